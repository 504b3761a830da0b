"""Progress on standard error: one line that a terminal redraws, and that gives way to whatever is printed."""

import shutil
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from queueproof_cli.streams import status_line

if TYPE_CHECKING:
    from queueproof import Result

_QUIET_SECONDS, _REDRAW_SECONDS = 0.5, 0.2
_BAR_WIDTH = 20
_UPDATES_IN_A_LOG = 10
Item = TypeVar("Item")


class Meter:
    def __init__(self, step: str, total: int | None) -> None:
        self.step, self.done, self.total, self.started = step, 0, total, time.monotonic()

    def doing(self, step: str) -> None:
        self.step = step

    def advance(self, count: int) -> None:
        self.done += count

    def reach(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def counting(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            self.advance(1)
            yield item

    def claim_done(self, result: "Result", done: int, total: int) -> None:
        """A log, where no line is redrawn, gets a few lines instead."""
        self.step = "claims"
        self.reach(done, total)
        if not sys.stderr.isatty() and total > 1 and (done % max(1, total // _UPDATES_IN_A_LOG) == 0 or done == total):
            print(f"{done} of {total} claims done", file=sys.stderr)

    def __str__(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self.started), 60)
        count = f"{self.done:,} done  " if self.done else ""
        if self.total and self.total > 1:
            bar = "#" * (_BAR_WIDTH * self.done // self.total)
            count = f"[{bar:<{_BAR_WIDTH}}] {self.done:,} of {self.total:,}  "
        return f"{minutes}:{seconds:02}  {count}{self.step}"


@contextmanager
def shown(step: str, total: int | None = None) -> Iterator[Meter]:
    meter, finished = Meter(step, total), threading.Event()
    if not sys.stderr.isatty():
        yield meter
        return

    def redraw() -> None:
        pause = _QUIET_SECONDS
        while not finished.wait(pause):
            status_line.draw(str(meter)[: shutil.get_terminal_size().columns - 1])
            pause = _REDRAW_SECONDS

    drawing = threading.Thread(target=redraw, daemon=True)
    drawing.start()
    try:
        yield meter
    finally:
        finished.set()
        drawing.join()
        status_line.draw("")
