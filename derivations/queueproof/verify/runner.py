"""Judge many claims at once."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from queueproof.notation.errors import InputError
from queueproof.verify.claims import Claim
from queueproof.verify.judge import judge, labelled
from queueproof.verify.mutation import mutants_of
from queueproof.verify.results import Result, Verdict
from queueproof.verify.workers import Stopped, run_jobs

DEFAULT_TIMEOUT = 20.0
_MUTATION_ALLOWANCE = 6  # a claim and its five mutants each get the time limit
Progress = Callable[[Result, int, int], None]


def _judged(claim: Claim, seconds: float, mutate: bool) -> Result:
    started = time.perf_counter()
    try:
        parts = claim.parts()
        result = judge(claim, parts, seconds)
    except (InputError, MemoryError, RecursionError):
        raise
    except Exception as failure:  # SymPy can fail in any way on an unusual formula; the other claims go on
        reason = f"the checker failed on this claim ({type(failure).__name__}: {str(failure)[:200]})"
        return labelled(claim, Result("", Verdict.UNDECIDED, reason))
    if mutate and result.holds:
        result = replace(result, mutants=mutants_of(claim.id, parts, seconds / 2))
    return replace(result, seconds=time.perf_counter() - started)


def run_claims(
    claims: Sequence[Claim], timeout: float = DEFAULT_TIMEOUT, mutate: bool = False, progress: Progress | None = None
) -> list[Result]:
    """Results in the order of the claims. `progress` gets each one, the number done and the total."""
    if not 0 < timeout <= 1e6:
        raise InputError(f"the timeout is {timeout}; give a positive number of seconds, up to a million")
    results: dict[int, Result] = {}
    jobs = [partial(_judged, claim, timeout, mutate) for claim in claims]
    for index, outcome in run_jobs(jobs, timeout * (_MUTATION_ALLOWANCE if mutate else 1)):
        if isinstance(outcome, Stopped):
            outcome = labelled(claims[index], Result("", Verdict.UNDECIDED, outcome.reason, seconds=timeout))
        results[index] = outcome
        if progress:
            progress(outcome, len(results), len(claims))
    return [results[index] for index in range(len(claims))]
