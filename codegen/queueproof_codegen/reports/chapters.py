"""The chapters of a report, from papers and from a user's files. The papers' parts are cached."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from queueproof.api import cache as store
from queueproof.api.checking import check_file
from queueproof.api.deriving import derive_all
from queueproof.api.verifying import verify_papers
from queueproof.notation.errors import located
from queueproof.notation.files import folded, read_toml
from queueproof.papers.catalogue import PAPERS, selected_claims
from queueproof.papers.paper import Paper
from queueproof.process.turns import turn
from queueproof.process.workers import Job, run_jobs
from queueproof.verify.results import Result, Verdict
from queueproof.verify.runner import Progress
from queueproof_codegen.figures.drawing import Figure
from queueproof_codegen.reports.cards import Card, card_of_formula, card_of_result

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Chapter:
    key: str
    title: str
    cards: list[Card]
    paper: Paper | None = None
    figures: list[Figure] = field(default_factory=list)


@cache
def _version() -> str:
    return store.digest_of(Path(__file__).parents[1])


@turn()
def _kept(name: str, make: Callable[[], Kept], use_cache: bool = True) -> Kept:
    found = store.load(f"{_version()}/{name}") if use_cache else None
    if found is None:
        found = make()
        if use_cache:
            store.save(f"{_version()}/{name}", found)
    return found


def _card(result: Result, use_cache: bool = True) -> Card:
    settled = result.verdict is not Verdict.UNDECIDED and result.as_catalogued
    return _kept(result.id, partial(card_of_result, result), use_cache and settled)


def _figures(key: str, results: Callable[[], Sequence[Result]], use_cache: bool = True) -> list[Figure]:
    def drawn() -> list[Figure]:
        from queueproof_codegen.figures import errata, papers  # Matplotlib is slow to import

        return [*papers.figures_of(key), *errata.figures_of(key, results())]

    return _kept(f"{key}/figures", drawn, use_cache)


def prepare(results: Sequence[Result]) -> None:
    """Typeset fresh verdicts ahead, so that a report after them is quick."""
    fresh, jobs = [result for result in results if not result.cached], []
    for key in dict.fromkeys(result.id.partition("/")[0] for result in fresh):
        own = [result for result in results if result.id.startswith(f"{key}/")]
        if len(own) == len(selected_claims([key])) and all(result.as_catalogued for result in own):
            jobs.append(partial(_ahead, partial(_figures, key, partial(list, own))))
    jobs += [partial(_ahead, partial(_card, result)) for result in fresh]
    list(run_jobs([Job(job) for job in jobs]))


def _ahead(job: Callable[[], object]) -> None:
    with suppress(Exception):  # the report meets it again, and says so
        job()


def paper_chapters(
    selection: Sequence[str], timeout: float | None, use_cache: bool, progress: Progress | None
) -> list[Chapter]:
    ids = [claim.id for claim in selected_claims(selection)]
    cards = {own: card for own in ids if use_cache and (card := store.load(f"{_version()}/{own}"))}
    missing = [own for own in ids if own not in cards]
    results = verify_papers(*missing, timeout=timeout, cache=use_cache, progress=progress) if missing else []
    cards |= {result.id: _card(result, use_cache) for result in results}
    chapters = []
    for key in dict.fromkeys(own.partition("/")[0] for own in ids):
        chosen = [cards[own] for own in ids if own.startswith(f"{key}/")]
        whole = len(chosen) == len(selected_claims([key])) and all(card.verdict != "undecided" for card in chosen)
        verdicts = partial(verify_papers, key, timeout=timeout) if use_cache else partial(list, results)
        chapters.append(
            Chapter(key, PAPERS[key].title, chosen, PAPERS[key], _figures(key, verdicts, use_cache) if whole else [])
        )
    return chapters


def file_chapter(path: Path, timeout: float, progress: Progress | None) -> Chapter:
    with located(str(path)):
        table = read_toml(path)
    if "claim" in map(folded, table):
        results = check_file(path, timeout, progress)
        with turn():
            cards = [card_of_result(result) for result in results]
    else:
        with turn():
            cards = [card_of_formula(formula, path.stem) for formula in derive_all(path)]
    title = next((value for key, value in table.items() if folded(key) == "title"), path.name)
    return Chapter(path.name, str(title), cards)
