"""Judge many claims at once."""

import pickle
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from sympy.core.cache import clear_cache

from queueproof.notation.errors import InputError, InputWarning
from queueproof.numerics.evaluate import compiled
from queueproof.process.workers import Job, Stopped, run_jobs
from queueproof.verify.ambiguity import arbitrated
from queueproof.verify.claims import Claim
from queueproof.verify.judge import judge, labelled
from queueproof.verify.mutation import mutants_of
from queueproof.verify.results import Result, Verdict

DEFAULT_TIMEOUT = 60.0
MEMORY_LIMIT = 2 * 1024**3
_MUTATION_ALLOWANCE = 6  # a claim and its five mutants each get the time limit
Progress = Callable[[Result, int, int], None]


def run_built_in(
    claims: Sequence[Claim], timeout: float | None = None, mutate: bool = False, progress: Progress | None = None
) -> list[Result]:
    """For claims that are known to end: no limit but the one asked for. Results come in the claims' order."""
    seconds = None if timeout is None else allowed(timeout) * (_MUTATION_ALLOWANCE if mutate else 1)
    jobs = [Job(partial(_judged, claim, known_to_end=True, mutate=mutate), seconds) for claim in claims]
    return _collected(claims, dict(enumerate(jobs)), {}, timeout, progress)


def run_claims(
    claims: Sequence[Claim], timeout: float = DEFAULT_TIMEOUT, progress: Progress | None = None
) -> list[Result]:
    """For users' claims. All are read before any is judged, so that the first bad input is reported at once.

    Reading and judging share one allowance of processor time.
    """
    timeout = allowed(timeout)
    readings = dict(run_jobs([Job(partial(_read, claim), timeout, MEMORY_LIMIT) for claim in claims]))
    jobs, stopped = {}, {}
    for index, reading in sorted(readings.items()):
        if isinstance(reading, InputError):
            raise reading
        if isinstance(reading, Stopped):
            stopped[index] = reading
            continue
        for remark in reading.remarks:
            warnings.warn(remark, InputWarning, stacklevel=1)
        claim = replace(claims[index], state=partial(pickle.loads, reading.parts))
        jobs[index] = Job(partial(_judged, claim), timeout - reading.seconds, MEMORY_LIMIT)
    return _collected(claims, jobs, stopped, timeout, progress)


def allowed(timeout: float) -> float:
    if not 0 < timeout <= 1e6:
        raise InputError(f"the timeout is {timeout}; give a positive number of seconds, up to a million")
    return float(timeout)


@dataclass(frozen=True)
class _Reading:
    """`parts` stays pickled in the parent, which has no limits to unpickle it under."""

    parts: bytes
    seconds: float
    remarks: list[str]


def _read(claim: Claim) -> _Reading | InputError | Stopped:
    started = time.process_time()
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        try:
            parts = pickle.dumps(claim.readings())
        except InputError as error:
            return error
        except (MemoryError, RecursionError):
            raise
        except Exception as failure:
            return _failed(failure)
    remarks = [str(warning.message) for warning in caught if warning.category is InputWarning]
    return _Reading(parts, time.process_time() - started, remarks)


def _judged(claim: Claim, known_to_end: bool = False, mutate: bool = False) -> Result | Stopped:
    started = time.perf_counter()
    try:
        readings = claim.readings()
        # What an earlier claim left in a cache would lower the count of work, and so could change the verdict.
        compiled.cache_clear()
        if not known_to_end:
            clear_cache()
        result = arbitrated(readings, partial(judge, claim, known_to_end=known_to_end))
        if mutate and result.holds:
            result = replace(result, mutants=mutants_of(claim.id, readings.usual))
    except (InputError, MemoryError, RecursionError):
        raise
    except Exception as failure:
        return _failed(failure)
    return replace(result, seconds=time.perf_counter() - started)


def _failed(failure: Exception) -> Stopped:
    """SymPy can fail in any way on an unusual formula; the other claims go on."""
    return Stopped(f"the checker failed on this claim ({type(failure).__name__}: {str(failure)[:200]})")


def _collected(
    claims: Sequence[Claim],
    jobs: dict[int, Job[Result | Stopped]],
    stopped: dict[int, Stopped],
    timeout: float | None,
    progress: Progress | None,
) -> list[Result]:
    """`progress` gets each result, the number done and the total."""
    results: dict[int, Result] = {}

    def record(index: int, outcome: Result | Stopped) -> None:
        results[index] = _undecided(claims[index], outcome, timeout) if isinstance(outcome, Stopped) else outcome
        if progress:
            progress(results[index], len(results), len(claims))

    for index, outcome in stopped.items():
        record(index, outcome)
    indices = list(jobs)
    for position, answer in run_jobs(list(jobs.values())):
        record(indices[position], answer)
    return [results[index] for index in range(len(claims))]


def _undecided(claim: Claim, stop: Stopped, timeout: float | None) -> Result:
    if stop.out_of_time and timeout is not None:
        reason = f"{stop.reason} of {timeout:g} s of processor time"
        return labelled(claim, Result("", Verdict.UNDECIDED, reason, seconds=timeout))
    return labelled(claim, Result("", Verdict.UNDECIDED, stop.reason))
