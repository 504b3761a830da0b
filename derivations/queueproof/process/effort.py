"""Give up on a search after a count of work, which is the same on a slow or busy machine.

SymPy's own searches, such as `limit` and `integrate`, take no budget. So the unit is a call of a Python function.
"""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from queueproof.process.turns import turn


class _Spent(BaseException):
    """Not an Exception, so that no library swallows it."""


@contextmanager
def give_up_after(calls: int) -> Iterator[None]:
    """Leaves the block, without an error, once it has made this many calls. Counting slows it two or three times."""

    def count(frame: FrameType, *_: object) -> None:
        nonlocal calls
        calls -= 1
        if calls < 0 and _can_stop(frame):
            raise _Spent

    previous = sys.gettrace()
    with turn():
        try:
            sys.settrace(count)
            yield
        except _Spent:
            pass
        finally:
            sys.settrace(previous)


def _can_stop(frame: FrameType) -> bool:
    """Not in clean-up code, where Python would drop the exception, nor in the machinery of imports."""
    code = frame.f_code
    if code.co_flags & inspect.CO_GENERATOR or code.co_name in ("__del__", "__exit__"):
        return False
    return "importlib" not in code.co_filename and "weakref" not in code.co_filename


@contextmanager
def uncounted() -> Iterator[None]:
    """For filling a cache, which would otherwise make the count depend on what came before."""
    previous = sys.gettrace()
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(previous)
