"""Run jobs in processes that can be killed, each under a limit on time and on memory."""

import contextlib
import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pebble import ProcessExpired, ProcessPool

MEMORY_LIMIT = 2 * 1024**3
_MAX_WORKERS = 8
T = TypeVar("T")


@dataclass(frozen=True)
class Stopped:
    """A job that was ended, or died, before it had an answer."""

    reason: str


def _prepare(parent: int) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # FLINT reports a failed allocation on standard output
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (held + MEMORY_LIMIT, resource.getrlimit(resource.RLIMIT_AS)[1]))

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def run_jobs(jobs: Sequence[Callable[[], T]], seconds: float) -> Iterator[tuple[int, T | Stopped]]:
    """Each job's index and outcome, as they finish. An exception in a job is raised here."""
    if not jobs:
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # Forked workers start with SymPy already imported.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    warnings.filterwarnings("ignore", ".*use of fork.*", DeprecationWarning)
    pool = ProcessPool(
        min(cores, len(jobs), _MAX_WORKERS), initializer=_prepare, initargs=(os.getpid(),), context=context
    )
    try:
        futures = {pool.schedule(job, timeout=seconds): index for index, job in enumerate(jobs)}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except TimeoutError:
                yield futures[future], Stopped(f"no answer within the time limit of {seconds:g} s")
            except (MemoryError, ProcessExpired):
                yield futures[future], Stopped(f"stopped, most likely at the memory limit of {MEMORY_LIMIT >> 30} GB")
            except RecursionError:
                yield futures[future], Stopped("the expression is nested too deeply to work with")
    finally:
        pool.stop()
        pool.join()
