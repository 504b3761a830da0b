"""What `verify` prints: each paper's counts on the way, and then a summary or the full listing."""

import shutil
import sys
from collections import Counter
from collections.abc import Sequence

from queueproof.papers.catalogue import selected_claims
from queueproof.verify.results import Result, Verdict
from queueproof.verify.runner import Progress
from queueproof_cli.console import print_columns, say
from queueproof_cli.progress import Meter
from queueproof_cli.verdicts import mutant_counts, print_total, styled_verdict, tally, witness_text

_ALWAYS_LISTED = 8  # so few claims fit on a screen in full
_WIDTH_OF_A_LOG = 120


def _paper_of(claim_id: str) -> str:
    return claim_id.partition("/")[0]


def counts_as_they_finish(selection: Sequence[str], meter: Meter) -> Progress:
    wanted = Counter(_paper_of(claim.id) for claim in selected_claims(selection))
    found: dict[str, list[Result]] = {key: [] for key in wanted}

    def finished(result: Result, done: int, total: int) -> None:
        key = _paper_of(result.id)
        found[key].append(result)
        meter.reach(done, total)
        meter.doing(key)
        if len(found[key]) == wanted[key] and len(wanted) > 1 and not all(own.cached for own in found[key]):
            print(f"{key}: {tally(found[key])}", file=sys.stderr)

    return finished


def print_outcome(results: Sequence[Result], mutate: bool, every: bool) -> None:
    in_full = every or len(results) <= _ALWAYS_LISTED
    if in_full:
        _print_listing(results)
    else:
        _print_errors(results)
        _print_by_paper(results)
    for result in (result for result in results if not result.as_catalogued):
        say((f"{result.id} is {result.verdict} ({result.method}); the catalogue has {result.expected}.", "yellow"))
    if mutate:
        _print_mutants(results)
    print_total(results)
    if not in_full:
        say("`queueproof show ID` explains a claim, and `queueproof verify --all` lists them all.")


def _print_errors(results: Sequence[Result]) -> None:
    errors = [result for result in results if result.erratum_kind == "error"]
    if not errors:
        return
    say(("Errors in the texts that we checked; each has a witness and a correction", "bold"))
    column = max(len(result.id) for result in errors) + 2
    room = max(20, shutil.get_terminal_size((_WIDTH_OF_A_LOG, 0)).columns - column)
    for result in errors:
        title = result.title if len(result.title) <= room else result.title[: room - 3].rpartition(" ")[0] + "..."
        say((result.id.ljust(column), "red"), title)
    say()


def _print_by_paper(results: Sequence[Result]) -> None:
    rows = [["paper", "claims", "proved", "checked", "errors", "misprints", "undecided"]]
    for key in dict.fromkeys(_paper_of(result.id) for result in results):
        own = [result for result in results if _paper_of(result.id) == key]
        counts = Counter(result.erratum_kind or str(result.verdict) for result in own)
        errors = counts["error"] + counts["refuted"]  # the second are not in the catalogue, and are named below
        numbers = [len(own), counts["proved"], counts["checked"], errors, counts["misprint"], counts["undecided"]]
        rows.append([key, *map(str, numbers)])
    print_columns(rows)


def _print_listing(results: Sequence[Result]) -> None:
    standing = [result for result in results if result.verdict is not Verdict.REFUTED]
    errata = [result for result in results if result.verdict is Verdict.REFUTED]
    if standing:
        print_columns([("claim", "verdict", "statement"), *((r.id, styled_verdict(r), r.title) for r in standing)])
        say()
    if errata:
        say(("Errata", "bold"))
        for result in errata:
            _print_erratum(result)
        say()


def _print_erratum(result: Result) -> None:
    kind = f" ({result.erratum_kind})" if result.erratum else ""
    say(result.id, "  ", styled_verdict(result), f"  {result.title}{kind}")
    say(f"    {witness_text(result, 'true', 'printed')}")
    if result.correction:
        say(f"    {result.erratum} Correction: ", styled_verdict(result.correction), ".")


def _print_mutants(results: Sequence[Result]) -> None:
    mutants = mutant_counts(results)
    for outcome, label in (("equivalent", "not counted, proved equal"), ("survivors", "SURVIVED")):
        for mutant in mutants[outcome]:
            say(f"{mutant['id']}: {mutant['change']} mutant {label}: {mutant['formula'][:200]}")
    say(f"{mutants['killed']} of {mutants['total']} mutants killed")
