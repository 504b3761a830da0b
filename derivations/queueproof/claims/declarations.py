"""What `where` says of each name: a domain, an unknown, a matrix or a law."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from queueproof.claims.chance.laws import LAW_NAMES, law_name
from queueproof.notation.domains import NAMED_DOMAINS, POSITIVE, REAL, Domain, integers
from queueproof.notation.errors import InputError, located, suggestion
from queueproof.notation.names import canonical_name, is_name, unpasted
from queueproof.notation.reading import read_domain

MAX_MATRIX_SIZE = 6
_KINDS = {"function": "function", "sequence": "sequence", "random variable": "random", "event": "event"}
_UNKNOWN = re.compile(rf"(?:an? )?(.*?) ?({'|'.join(_KINDS)})s?(?: (?:in|on) (.*))?")
_MATRIX = re.compile(r"(\d+) ?(?:x|\*|by) ?(\d+) matrix|(?:(row|column) )?vector of (\d+)")
_LAW = re.compile(r"~?\s*(\\?[A-Za-z][\w -]*?)\s*(\(.*\))", re.S)


@dataclass
class Declarations:
    """`ranges` holds the values that an unknown takes; `words` is what the user wrote for all but numbers."""

    domains: dict[str, Domain] = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    ranges: dict[str, Domain] = field(default_factory=dict)
    shapes: dict[str, tuple[int, int]] = field(default_factory=dict)
    laws: dict[str, tuple[str, str]] = field(default_factory=dict)  # the law's name, and its bracket of parameters
    words: dict[str, str] = field(default_factory=dict)


def by_name(table: object) -> dict[str, object]:
    if not isinstance(table, Mapping):
        raise InputError('expected a table such as { n = "positive integer" }')
    found: dict[str, object] = {}
    for name, value in table.items():
        with located(str(name)):
            if not isinstance(name, str) or not is_name(name) or not isinstance(value, str | Mapping):
                raise InputError('expected a name and its domain, such as n = "positive integer"')
            if canonical_name(name) in found:
                raise InputError("this name is declared twice")
            found[canonical_name(name)] = value
    return found


def declared(table: Mapping[str, object]) -> Declarations:
    found = Declarations()
    for name, value in table.items():
        with located(name):
            _declare(found, name, _law_as_text(value) if isinstance(value, Mapping) else str(value))
    return found


def _law_as_text(table: Mapping[str, object]) -> str:
    """A law as a model file writes it."""

    def text(value: object) -> str:
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list) else str(value)

    if "type" not in table:
        raise InputError('expected a domain, or a law such as { type = "exponential", rate = "mu" }')
    return f"{table['type']}({', '.join(f'{key} = {text(value)}' for key, value in table.items() if key != 'type')})"


def _declare(found: Declarations, name: str, text: str) -> None:
    words = " ".join(unpasted(text).split())
    unknown, matrix, law = _UNKNOWN.fullmatch(words.lower()), _MATRIX.fullmatch(words.lower()), _LAW.fullmatch(words)
    if unknown:
        found.kinds[name] = _KINDS[unknown[2]]
        found.ranges[name] = _range(
            found.kinds[name], f"{unknown[1].removesuffix('-valued')} {unknown[3] or ''}".strip()
        )
    elif matrix:
        found.kinds[name], found.shapes[name] = "matrix", _shape(matrix)
    elif law and not law[1].lower().startswith("integer"):
        found.kinds[name], found.laws[name] = "random", (law_name(law[1]), law[2])
    else:
        found.domains[name] = _domain(text)
        return
    found.words[name] = words


def _range(kind: str, words: str) -> Domain:
    if kind == "event":
        return integers(0, 1)
    domain = read_domain(words) if words else REAL
    if domain.complex or (kind != "random" and domain not in (REAL, POSITIVE, NAMED_DOMAINS["nonnegative"])):
        raise InputError(
            "an unknown function or sequence is real, positive or nonnegative, and a random variable is real"
        )
    return domain


def _shape(match: re.Match[str]) -> tuple[int, int]:
    rows, columns = (match[1], match[2]) if match[1] else ("1", match[4]) if match[3] == "row" else (match[4], "1")
    if not all(len(size) == 1 and 1 <= int(size) <= MAX_MATRIX_SIZE for size in (rows, columns)):
        raise InputError(f"a matrix has 1 to {MAX_MATRIX_SIZE} rows and columns")
    return int(rows), int(columns)


def _domain(text: str) -> Domain:
    try:
        return read_domain(text)
    except InputError as error:
        if "Allowed" not in str(error):
            raise
        hint = (
            "" if "Did you mean" in str(error) else suggestion(text, [*_KINDS, *(f"{law}(...)" for law in LAW_NAMES)])
        )
        raise InputError(f"{error}, {', '.join(_KINDS)}, 2x2 matrix, a law such as exponential(a).{hint}") from None
