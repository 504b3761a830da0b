"""The built-in papers' claims."""

from queueproof.api import cache as verdict_cache
from queueproof.papers.catalogue import selected_claims
from queueproof.process.turns import turn
from queueproof.verify.results import Result
from queueproof.verify.runner import Progress, run_built_in


def verify_papers(
    *selection: str,
    mutate: bool = False,
    timeout: float | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> list[Result]:
    """Derive and judge the claims under these papers or ids, by default all of them, with no limit on time."""
    with turn():
        claims = selected_claims(selection)
        kept = (verdict_cache.remembered(claim.id, mutate) for claim in claims if cache)
        remembered = [result for result in kept if result]
    found: dict[str, Result] = {}

    def finished(result: Result, *_: int) -> None:
        found[result.id] = result
        if cache and not result.cached:
            verdict_cache.remember(result, mutate)
        if progress:
            progress(result, len(found), len(claims))

    for result in remembered:
        finished(result)
    run_built_in([claim for claim in claims if claim.id not in found], timeout, mutate, finished)
    return [found[claim.id] for claim in claims]
