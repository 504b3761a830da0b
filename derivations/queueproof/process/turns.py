"""One thread computes at a time.

FLINT's precision is one value for the whole process, and so is the precision that SymPy sets in mpmath.
Python runs one thread at a time anyway, so taking turns costs no speed.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import mpmath
from flint import ctx

_STARTING_BITS = 53
_lock = threading.RLock()


@contextmanager
def turn() -> Iterator[None]:
    """Also a decorator. The work starts from one precision, whatever the calling program has set."""
    with _lock, ctx.workprec(_STARTING_BITS), mpmath.workprec(_STARTING_BITS):
        yield


def _free_the_lock() -> None:
    """The thread that held it does not exist in a forked child."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_the_lock)
