"""Run jobs in processes that can be killed, each job under its own limits."""

import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Generic, TypeVar

from queueproof.process.cores import usable_cores
from queueproof.process.corrections import correct_sympy
from queueproof.process.endings import cause_of_death, end_with
from queueproof.process.turns import turn

_MAX_WORKERS = 8
_LAST_WORDS = 200
_COUNTS_PROCESSOR_TIME = hasattr(signal, "setitimer")  # on Windows the parent watches the clock instead
T = TypeVar("T")


@dataclass(frozen=True)
class Job(Generic[T]):
    """`seconds` is processor time, so a busy machine takes none of it. `memory` is in bytes. None is no limit."""

    run: Callable[[], T]
    seconds: float | None = None
    memory: int | None = None


@dataclass(frozen=True)
class Stopped:
    """A job that was ended, or died, before it had an answer."""

    reason: str
    out_of_time: bool = False


def run_jobs(jobs: Sequence[Job[T]]) -> Iterator[tuple[int, T | Stopped]]:
    """Each job's index and outcome, as they finish. An exception in a job is raised here."""
    waiting, most = deque(range(len(jobs))), min(usable_cores(), _MAX_WORKERS)
    workers: list[_Worker[T]] = []
    try:
        while waiting or workers:
            while waiting and len(workers) < most:
                workers.append(_Worker(jobs))
                workers[-1].begin(waiting.popleft())
            worker = _first_to_finish(workers)
            index, outcome = worker.index, worker.outcome()
            if waiting and not isinstance(outcome, Stopped):
                worker.begin(waiting.popleft())
            else:
                worker.end()
                workers.remove(worker)
            yield index, outcome
    finally:
        for worker in workers:
            worker.end()


def _first_to_finish(workers: Sequence["_Worker[T]"]) -> "_Worker[T]":
    while True:
        ready = wait([worker.answers for worker in workers], None if _COUNTS_PROCESSOR_TIME else 0.1)
        for worker in workers:
            if worker.answers in ready or worker.is_late():
                return worker


class _Worker(Generic[T]):
    def __init__(self, jobs: Sequence[Job[T]]) -> None:
        self.jobs, self.index, self.started = jobs, 0, 0.0
        # A forked worker starts with SymPy imported. Forking in our turn, no other thread is halfway through it.
        context = (
            multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")
        )
        with turn():
            self.answers, theirs = context.Pipe()
            self.printed, their_output = context.Pipe(duplex=False)
            self.process = context.Process(target=_serve, args=(jobs, theirs, their_output, os.getpid()), daemon=True)
            # A member of a Pool may have no children, lest they outlive it. Ours end with their parent.
            current = multiprocessing.current_process()
            was_daemon, current.daemon = current.daemon, False
            try:
                self.process.start()
            finally:
                current.daemon = was_daemon
                theirs.close()
                their_output.close()

    def begin(self, index: int) -> None:
        self.index, self.started = index, time.monotonic()
        with suppress(OSError):  # it has died, which outcome() will report
            self.answers.send(index)

    def is_late(self) -> bool:
        seconds = self.jobs[self.index].seconds
        return not _COUNTS_PROCESSOR_TIME and seconds is not None and time.monotonic() > self.started + seconds

    def outcome(self) -> T | Stopped:
        if self.is_late():
            return Stopped("no answer within the time limit", out_of_time=True)
        try:
            message = self.answers.recv_bytes()
        except (EOFError, OSError):
            return self._post_mortem()
        with turn():  # SymPy evaluates as it unpickles
            answer, failure = pickle.loads(message)
        self._last_words()  # dropped, so that they are not taken for a later job's
        if failure is not None:
            raise failure
        return answer

    def _post_mortem(self) -> Stopped:
        with turn():
            self.process.join()
        if _COUNTS_PROCESSOR_TIME and self.process.exitcode == -signal.SIGPROF:
            return Stopped("no answer within the time limit", out_of_time=True)
        reason, words = f"the worker {cause_of_death(self.process.exitcode)}", self._last_words()
        return Stopped(f"{reason}: {words}" if words else reason)

    def _last_words(self) -> str:
        """What a library printed during this job; FLINT says there why it gives up."""
        said = b""
        while os.name == "posix" and self.printed.poll() and (more := os.read(self.printed.fileno(), 65_536)):
            said += more
        return " ".join(said.decode(errors="replace").split())[-_LAST_WORDS:]

    def end(self) -> None:
        self.process.kill()
        with turn():
            self.process.join()
        self.answers.close()
        self.printed.close()


def _serve(jobs: Sequence[Job[T]], parents: Connection, output: Connection, parent: int) -> None:
    end_with(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if os.name == "posix":
        os.set_blocking(output.fileno(), False)
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
        signal.signal(signal.SIGPROF, signal.SIG_DFL)  # the kernel then ends the process, even inside FLINT
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each idle thread would count against the limits
    correct_sympy()
    with suppress(EOFError):
        while True:
            parents.send_bytes(_answer(jobs[parents.recv()]))


def _answer(job: Job[T]) -> bytes:
    """A pickled pair: the outcome, or the exception that the job raised."""
    try:
        with _time_limit(job.seconds), _memory_limit(job.memory), turn():
            return pickle.dumps((job.run(), None))
    except MemoryError:
        limit = f"the limit of {job.memory / 2**30:g} GB" if job.memory else "the system gave"
        return pickle.dumps((Stopped(f"it needs more memory than {limit}"), None))
    except RecursionError:
        return pickle.dumps((Stopped("the expression is nested too deeply to work with"), None))
    except Exception as failure:
        try:
            message = pickle.dumps((None, failure))
            pickle.loads(message)
        except Exception:
            return pickle.dumps((None, RuntimeError(f"{type(failure).__name__}: {failure}")))
        return message


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    if seconds is None or not _COUNTS_PROCESSOR_TIME:
        yield
        return
    signal.setitimer(signal.ITIMER_PROF, max(seconds, 1e-6))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


@contextmanager
def _memory_limit(memory: int | None) -> Iterator[None]:
    """On top of what the process holds already, and never above the system's own limit."""
    if memory is None or sys.platform != "linux":
        yield
        return
    import resource

    before, ceiling = resource.getrlimit(resource.RLIMIT_AS)
    with suppress(OSError):
        wanted = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + memory
        if before == resource.RLIM_INFINITY or wanted < before:
            resource.setrlimit(resource.RLIMIT_AS, (wanted, ceiling))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (before, ceiling))
