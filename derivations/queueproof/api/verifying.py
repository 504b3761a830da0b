"""The built-in papers' claims."""

from queueproof.api import cache as verdict_cache
from queueproof.papers.catalogue import selected_claims
from queueproof.verify.results import Result
from queueproof.verify.runner import DEFAULT_TIMEOUT, Progress, run_claims


def verify_papers(
    *selection: str,
    mutate: bool = False,
    timeout: float = DEFAULT_TIMEOUT,
    cache: bool = True,
    progress: Progress | None = None,
) -> list[Result]:
    """Derive and judge the claims under these papers or ids, by default all of them."""
    claims = selected_claims(selection)
    found = {claim.id: result for claim in claims if cache and (result := verdict_cache.remembered(claim.id, mutate))}

    def finished(result: Result, done: int, total: int) -> None:
        found[result.id] = result
        if cache:
            verdict_cache.remember(result, mutate)
        if progress:
            progress(result, len(found), len(claims))

    run_claims([claim for claim in claims if claim.id not in found], timeout, mutate, finished)
    return [found[claim.id] for claim in claims]
