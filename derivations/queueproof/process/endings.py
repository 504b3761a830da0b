"""How a child process ends: with its parent, and for a cause that can be named."""

import os
import signal
import sys
import threading
import time

_PR_SET_PDEATHSIG = 1
_MEANINGS = {
    "SIGKILL": "from outside, as when the system runs out of memory",
    "SIGSEGV": "a crash in a library",
    "SIGBUS": "a crash in a library",
    "SIGILL": "a crash in a library",
    "SIGFPE": "a crash in a library",
    "SIGABRT": "a library gave up",
    "SIGXCPU": "the system's own limit on processor time",
}


def end_with(parent: int) -> None:
    """On Linux the kernel sees to it, so it holds even inside a long call into C."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)
        return

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def cause_of_death(status: int | None) -> str:
    """`status` is an exit status, or minus the number of a signal."""
    if status is None:
        return "ended for no known cause"
    if status >= 0:
        return f"exited with status {status}"
    name = next((own.name for own in signal.Signals if own == -status), f"signal {-status}")
    return f"was ended by {name} ({_MEANINGS[name]})" if name in _MEANINGS else f"was ended by {name}"
