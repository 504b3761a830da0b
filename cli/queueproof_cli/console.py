"""The terminal. Users' text is printed as text: never as markup, and never with control characters."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from rich.console import Console
from rich.text import Text

Cell = str | tuple[str, str]  # text, or text and its style


@cache
def _console() -> Console:
    return Console(soft_wrap=True)


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(*parts: Cell) -> None:
    """Long lines are left for the terminal to wrap."""
    pieces = [printable(part) if isinstance(part, str) else (printable(part[0]), part[1]) for part in parts]
    _console().print(Text.assemble(*pieces))


def print_document(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2))


def print_columns(rows: Iterable[Sequence[Cell]], widths: Sequence[int] | None = None) -> None:
    """The first row is the heading. With `widths`, each row is printed as it comes, and a longer cell widens them."""
    if widths is None:
        rows = list(rows)
        widths = [max(len(_text(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for number, row in enumerate(rows):
        widths = [max(width, len(_text(cell))) for width, cell in zip(widths, row, strict=True)]
        *first, last = [(cell, "" if number else "bold") if isinstance(cell, str) else cell for cell in row]
        say(*((text.ljust(width + 2), style) for (text, style), width in zip(first, widths, strict=False)), last)


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell[0]
