"""Give up on a proof in time to report what the numbers say."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _OutOfTime(BaseException):
    """Not an Exception, so that no library swallows it."""


@contextmanager
def give_up_after(seconds: float) -> Iterator[None]:
    """Counts processor time, so that a busy machine does not change a verdict."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def expire(*_: object) -> None:
        raise _OutOfTime

    previous = signal.signal(signal.SIGPROF, expire)
    try:
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds, 0.5)
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except _OutOfTime:
        pass
    finally:
        signal.signal(signal.SIGPROF, previous)
