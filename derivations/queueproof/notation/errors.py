"""The one error that bad input raises, and the one warning for input that had to be guessed at."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_EXCERPT_REACH = 36


class InputError(ValueError):
    """Input that cannot be used. The message names the place and what is allowed."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(visible(part) if isinstance(part, str) else part for part in parts))


class InputWarning(UserWarning):
    """Input that was used, though it may not have been read as it was meant."""


def visible(text: str) -> str:
    """Control characters as their escapes, so that a file cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def error_at(text: str, position: int, problem: str) -> InputError:
    """An error that shows the text around `position` (from 0) with a caret under it."""
    start = max(0, position - _EXCERPT_REACH)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : position + _EXCERPT_REACH])
    return InputError(f"position {position + 1}: {problem}\n    {excerpt}\n    {' ' * (position - start)}^")


def suggestion(word: str, allowed: Iterable[str]) -> str:
    by_lower_case = {name.lower(): name for name in allowed}
    close = get_close_matches(word.lower(), list(by_lower_case), n=1, cutoff=0.7)
    return f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""


def unknown(kind: str, word: str, allowed: Iterable[str]) -> InputError:
    names = list(allowed)
    listing = ", ".join(names) or "none"
    return InputError(f"unknown {kind} {word!r}.{suggestion(word, names)} Allowed: {listing}")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the name of a file or key in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None
