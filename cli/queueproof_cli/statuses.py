"""The exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    OK = 0
    REFUTED = 1  # or a verdict that differs from the catalogue's, and nothing else
    BAD_INPUT = 2
    UNDECIDED = 3  # or out of time
    FAILED = 4  # the program itself, or its output
    OUTPUT_CLOSED = 141  # what a shell reports for SIGPIPE


class Finished(BaseException):
    """Ends a command with a status. Typer's own exits also give 1 for other causes."""

    def __init__(self, status: Status) -> None:
        self.status = status
