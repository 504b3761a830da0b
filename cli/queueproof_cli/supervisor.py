"""A command runs in a child process, so that it can be ended at any moment.

Python runs no signal handler and no thread during a long call into FLINT. The parent does nothing but wait, so it
always answers, and it can name the cause if a library crashes the child.
"""

import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress

from queueproof.notation.errors import InputError
from queueproof.process.endings import cause_of_death, end_with
from queueproof_cli.statuses import Status

_OUT_OF_TIME = "error: no answer within the time limit; --timeout sets it"
_CLEAR_THE_LINE = "\r\x1b[2K"  # of any progress shown
_supervised = False


def limit_time(seconds: float | None) -> None:
    """End this command with status 3 after so many seconds on the clock."""
    if seconds is None:
        return
    if not 0 < seconds <= 1e6:
        raise InputError(f"the timeout is {seconds}; give a positive number of seconds, up to a million")
    if _supervised:
        signal.setitimer(signal.ITIMER_REAL, max(seconds, 1e-6))
        return

    def expire() -> None:
        _last_word(_OUT_OF_TIME)
        os._exit(Status.UNDECIDED)

    timer = threading.Timer(seconds, expire)
    timer.daemon = True
    timer.start()


def supervised(command: Callable[[], int]) -> int:
    """The command's exit status. Where there is no safe fork, the signals' default actions end it."""
    endings = [own for own in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(own) is not signal.SIG_IGN]
    for ending in endings:
        signal.signal(ending, signal.SIG_DFL)
    if sys.platform != "linux":
        return command()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, endings)
    parent, scratch = os.getpid(), _scratch_folder()
    if (child := os.fork()) == 0:
        os._exit(_as_the_child(command, parent, scratch, endings))
    try:
        return _awaited(child, endings)
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


def _scratch_folder() -> str | None:
    """For the child's temporary files, which it cannot remove once it is killed."""
    with suppress(OSError):
        return tempfile.mkdtemp(prefix="queueproof-")
    return None


def _as_the_child(command: Callable[[], int], parent: int, scratch: str | None, endings: list[signal.Signals]) -> int:
    global _supervised
    _supervised, tempfile.tempdir = True, scratch
    end_with(parent)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [*endings, signal.SIGALRM])
    return command()


def _awaited(child: int, endings: list[signal.Signals]) -> int:
    for ending in endings:
        signal.signal(ending, lambda number, _: os.kill(child, number))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, endings)
    os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)  # its number stays ours until the handlers are off
    signal.pthread_sigmask(signal.SIG_BLOCK, endings)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status >= 0:
        return status
    if -status in endings:
        _last_word("")
        return 128 - status
    if -status == signal.SIGALRM:
        _last_word(_OUT_OF_TIME)
        return Status.UNDECIDED
    _last_word(f"error: the computation {cause_of_death(status)}")
    return Status.FAILED


def _last_word(message: str) -> None:
    with suppress(OSError):
        os.write(2, ((_CLEAR_THE_LINE if os.isatty(2) else "") + (f"{message}\n" if message else "")).encode())
