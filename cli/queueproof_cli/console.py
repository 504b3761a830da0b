"""The terminal. Users' text is printed as text: never as markup, and never with control characters."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar
from rich.text import Text

from queueproof.verify.results import Result
from queueproof.verify.runner import Progress

_UPDATES_IN_A_LOG = 10


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(*parts: str | tuple[str, str]) -> None:
    """A part is text, or text and its style. Long lines are left for the terminal to wrap."""
    pieces = [printable(part) if isinstance(part, str) else (printable(part[0]), part[1]) for part in parts]
    Console(soft_wrap=True).print(Text.assemble(*pieces))


def print_document(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2))


def print_columns(rows: Sequence[Sequence[str | tuple[str, str]]]) -> None:
    """The first row is the heading."""
    cells = [
        [(cell, "" if i else "bold") if isinstance(cell, str) else cell for cell in row] for i, row in enumerate(rows)
    ]
    widths = [max(len(text) for text, _ in column) + 2 for column in zip(*cells, strict=True)]
    for row in cells:
        say(*((text.ljust(width), style) for (text, style), width in zip(row[:-1], widths, strict=False)), row[-1])


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar on a terminal, and a few lines in a log; both on standard error."""
    if not sys.stderr.isatty():

        def log(result: Result, done: int, total: int) -> None:
            if total > 1 and (done % max(1, total // _UPDATES_IN_A_LOG) == 0 or done == total):
                print(f"{done} of {total} claims done", file=sys.stderr)

        yield log
        return
    columns = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False))
    with Bar(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda result, done, total: bar.update(
            task, completed=done, total=total, description=printable(result.id), refresh=True
        )
