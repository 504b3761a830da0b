"""Verdicts on the terminal, as JSON, and as an exit status."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from queueproof.notation.steps import Step
from queueproof.quantities.display import step_text, tidy_text
from queueproof.verify.results import Result, Verdict
from queueproof_cli.console import print_document, say
from queueproof_cli.statuses import Status

_STYLES = {Verdict.PROVED: "green", Verdict.CHECKED: "cyan", Verdict.REFUTED: "red", Verdict.UNDECIDED: "yellow"}
_READINGS_SHOWN = 6


def check_status(results: Sequence[Result]) -> Status:
    verdicts = {result.verdict for result in results}
    if Verdict.REFUTED in verdicts:
        return Status.REFUTED
    return Status.UNDECIDED if Verdict.UNDECIDED in verdicts else Status.OK


def verify_status(results: Sequence[Result]) -> Status:
    decided = [result for result in results if result.verdict is not Verdict.UNDECIDED]
    if mutant_counts(results)["survivors"] or not all(result.as_catalogued for result in decided):
        return Status.REFUTED
    return Status.UNDECIDED if len(decided) < len(results) else Status.OK


def mutant_counts(results: Sequence[Result]) -> dict[str, Any]:
    def listed(outcome: str) -> list[dict[str, str]]:
        found = [(result, mutant) for result in results for mutant in result.mutants if mutant.outcome == outcome]
        return [{"id": result.id, "change": mutant.change, "formula": mutant.formula} for result, mutant in found]

    killed, survivors = len(listed("killed")), listed("survived")
    return {
        "total": killed + len(survivors),
        "killed": killed,
        "survivors": survivors,
        "equivalent": listed("equivalent"),
    }


def print_json(results: Sequence[Result], mutate: bool, steps: bool = False) -> None:
    claims = [result.to_json() for result in results]
    for claim, result in zip(claims, results, strict=True) if steps else ():
        claim["steps"] = [step_text(step) for step in (*result.derivation, *result.proof)]
    print_document({"claims": claims} | ({"mutants": mutant_counts(results)} if mutate else {}))


def styled_verdict(result: Result) -> tuple[str, str]:
    return str(result.verdict), _STYLES[result.verdict]


def tally(results: Sequence[Result]) -> str:
    counts = Counter(result.verdict for result in results)
    verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
    return f"{len(results)} {'claim' if len(results) == 1 else 'claims'}: {verdicts}"


def print_total(results: Sequence[Result]) -> None:
    cached = sum(result.cached for result in results)
    say(tally(results), f" ({cached} cached; --no-cache derives them again)" if cached else "")


def witness_text(result: Result, left: str, right: str) -> str:
    witness = result.witness
    assert witness
    gap = f", a difference of {witness.difference}" if witness.lhs == witness.rhs and witness.difference != "0" else ""
    return f"{f'at {witness.place}: ' if witness.at else ''}{right} {witness.rhs}, {left} {witness.lhs}{gap}"


def _print_steps(heading: str, steps: Sequence[Step]) -> None:
    if steps:
        say(f"  {heading}")
    for step in steps:
        say(f"    {step_text(step)}")


def _print_parts(result: Result, steps: bool) -> None:
    """A domain or a note that an earlier step had is not said again."""
    said = {("", "")}
    if result.title:
        say(f"  {result.title}")
    for part in result.parts:
        say((f"  step {part.id:<5}", "dim"), styled_verdict(part), f"  {part.method}")
        lines = [("where", reading.domain) for reading in part.readings[:1]] + [("note", note) for note in part.notes]
        new = [line for line in lines if line not in said]
        said |= set(lines)
        witness = [("witness", witness_text(part, "left", "right"))] if part.witness else []
        _print_lines([*(("read as", str(reading)) for reading in part.readings[:1]), *witness, *new])
        _print_steps("Proof", part.proof if steps else ())


def _print_lines(lines: Sequence[tuple[str, str]]) -> None:
    for label, text in lines:
        if text:
            say((f"  {label:<10}" if label else "  ", "dim"), text)


def _print_one(result: Result, steps: bool, of_paper: bool) -> None:
    say((result.id, "bold"), "  ", styled_verdict(result), f"  {result.method}", " (cached)" * result.cached)
    if result.parts:
        _print_parts(result, steps)
        return
    derived = of_paper or any(reading.subject is not None for reading in result.readings)
    lines = [("", result.title), ("", result.erratum)]
    for reading in result.readings[:_READINGS_SHOWN]:
        if derived:
            lines += [("about", tidy_text(reading.subject) if reading.subject is not None else "")]
            lines += [("printed" if of_paper else "yours", tidy_text(reading.rhs))]
            lines += [("derived", tidy_text(reading.lhs) if reading.lhs is not None else "")]
            lines += [("measured", reading.measured)]
        else:
            lines.append(("read as", str(reading)))
        lines.append(("where", reading.domain))
    lines.append(
        ("", f"... and {len(result.readings) - _READINGS_SHOWN} more parts" * (len(result.readings) > _READINGS_SHOWN))
    )
    if result.witness:
        sides = ("true", "printed" if of_paper else "yours") if derived else ("left", "right")
        lines.append(("witness", witness_text(result, *sides)))
    if result.correction:
        lines += [("corrected", tidy_text(reading.rhs)) for reading in result.correction.readings[:_READINGS_SHOWN]]
        lines.append(("", f"The correction is {result.correction.verdict} ({result.correction.method})."))
    lines += [("note", note) for note in result.notes] + [("evidence", line) for line in result.evidence if steps]
    _print_lines(lines)
    if steps:
        _print_steps("Derivation", result.derivation)
        _print_steps("Proof", result.proof)
        _print_steps("Proof of the correction", result.correction.proof if result.correction else ())


def print_details(results: Sequence[Result], steps: bool, of_paper: bool) -> None:
    for result in results:
        _print_one(result, steps, of_paper)
        if len(results) > 1:
            say()
    if len(results) > 1:
        print_total(results)
