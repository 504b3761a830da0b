"""The program: run a command, and turn however it ends into a message and an exit status."""

import os
import sys
import traceback
import warnings
from typing import Any

from queueproof.notation.errors import InputError, InputWarning, visible
from queueproof_cli.commands import app
from queueproof_cli.statuses import Finished, Status
from queueproof_cli.streams import OutputFailed, guard_streams
from queueproof_cli.supervisor import supervised


def run() -> None:
    sys.exit(supervised(_status))


def _status() -> int:
    try:
        guard_streams()
        status = _outcome()
        sys.stdout.flush()
    except OutputFailed as failure:
        if isinstance(failure.cause, BrokenPipeError):
            return Status.OUTPUT_CLOSED
        return _error(f"cannot write to standard output: {failure.cause.strerror}", Status.FAILED)
    return status


def _outcome() -> int:
    sys.set_int_max_str_digits(0)  # the reader has its own, higher limit
    warnings.showwarning = _warner()
    warnings.simplefilter("always", InputWarning)
    try:
        app(prog_name="queueproof")
    except Finished as finished:
        return finished.status
    except SystemExit as leaving:
        return Status.FAILED if leaving.code == 1 or isinstance(leaving.code, str) else leaving.code or Status.OK
    except InputError as error:
        return _error(str(error), Status.BAD_INPUT)
    except (MemoryError, RecursionError):
        return _error("this input is too large or too deeply nested to work with", Status.BAD_INPUT)
    except Exception as failure:
        if os.environ.get("QUEUEPROOF_TRACEBACK"):
            traceback.print_exc()
        cause = visible(f"{type(failure).__name__}: {str(failure)[:300]}")
        return _error(f"queueproof failed ({cause}). QUEUEPROOF_TRACEBACK=1 shows where", Status.FAILED)
    return Status.OK


def _error(message: str, status: Status) -> Status:
    print(f"error: {message}", file=sys.stderr, flush=True)
    return status


def _warner() -> Any:
    said: set[str] = set()

    def warn(message: object, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {visible(str(message))}", file=sys.stderr)

    return warn
