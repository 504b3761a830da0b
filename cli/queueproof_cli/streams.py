"""Standard output and standard error, whose failures must not pass for verdicts."""

import errno
import os
import sys
import threading
from contextlib import suppress
from typing import Any, TextIO


class OutputFailed(BaseException):
    """Not an OSError, which Typer and Rich would turn into exit status 1."""

    def __init__(self, cause: OSError) -> None:
        self.cause = cause


class _StatusLine:
    """The last line of the terminal. Rich's live display would send standard output to the terminal too."""

    def __init__(self) -> None:
        self.lock, self.width, self.after_a_whole_line = threading.RLock(), 0, True

    def draw(self, text: str) -> None:
        with self.lock, suppress(OSError):
            if self.after_a_whole_line and (text or self.width):
                os.write(2, f"\r{text:<{self.width}}\r".encode("ascii", "replace"))
                self.width = len(text)


status_line = _StatusLine()


class _Guarded:
    """After a failure the stream leads nowhere, so that Python's last flush does not fail again."""

    def __init__(self, stream: TextIO, essential: bool) -> None:
        self._stream, self._essential, self._on_the_terminal = stream, essential, stream.isatty()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with status_line.lock:
            if text and self._on_the_terminal:
                status_line.draw("")
                status_line.after_a_whole_line = text[-1] == "\n"
            self._guarded(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def _guarded(self, action: Any, *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if self._essential:
                raise OutputFailed(error) from None


def guard_streams() -> None:
    """Also has each line sent as it is written, so that rows reach a pipe as they come."""
    closed = sys.stdout is None
    for name in ("stdout", "stderr"):
        stream: Any = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
        setattr(sys, name, _Guarded(stream, essential=name == "stdout"))
    if closed:
        raise OutputFailed(OSError(errno.EBADF, "it is closed"))
