"""The tables of a claims file, and the keys that stand around a claim's formula."""

import re
from collections.abc import Mapping
from typing import Any

from queueproof.claims.context import Keys
from queueproof.claims.declarations import by_name
from queueproof.models.entries import field
from queueproof.notation.errors import InputError, located
from queueproof.notation.files import folded, formula_text, keyed
from queueproof.notation.names import canonical_name, is_name

MAX_CLAIMS, MAX_LISTED = 5_000, 200
SHARED_KEYS = ("where", "let", "given")
OWN_KEYS = ("id", "title", *SHARED_KEYS, "independent", "as")


def tables_in(document: Mapping[str, Any]) -> tuple[Keys, dict[str, Mapping[str, Any]]]:
    """What holds for all claims, and each claim by its id."""
    found = keyed(document, ["claim"], ["title", *SHARED_KEYS])
    tables = [found["claim"]] if isinstance(found["claim"], Mapping) else found["claim"]
    if not isinstance(tables, list) or not 0 < len(tables) <= MAX_CLAIMS:
        raise InputError(f"expected 1 to {MAX_CLAIMS:,} tables, each under its own [[claim]]")
    by_id: dict[str, Mapping[str, Any]] = {}
    for position, table in enumerate(tables, 1):
        with located(f"claim {position}"):
            if not isinstance(table, Mapping):
                raise InputError("expected a table under [[claim]]")
            label = text_under(table, "id", f"claim-{position}")
            if label in by_id:
                raise InputError(f"the id {label!r} is used twice")
        by_id[label] = table
    return keys_in(found), by_id


def text_under(table: Mapping[str, Any], key: str, default: str = "") -> str:
    return next((str(value) for own, value in table.items() if folded(own) == key), default)


def keys_in(table: Mapping[str, Any]) -> Keys:
    return Keys(
        where=field(table, "where", by_name, {}),
        let=field(table, "let", _texts, []),
        given=field(table, "given", _texts, []),
        independent=field(table, "independent", _names, []),
        approach=field(table, "as", formula_text, ""),
    )


def _texts(value: object) -> tuple[str, ...]:
    texts = value if isinstance(value, list | tuple) else [value]
    if len(texts) > MAX_LISTED:
        raise InputError(f"this list has {len(texts):,} entries; the limit is {MAX_LISTED}")
    return tuple(map(formula_text, texts))


def _names(value: object) -> tuple[str, ...]:
    texts = value if isinstance(value, list | tuple) else [value]
    names = [name for text in texts for name in re.split(r"[,\s]+", re.sub("[{}]", "", str(text)).strip())]
    has_groups = sum("," in str(text) for text in texts) > 1  # which would be taken for one
    if has_groups or not all(map(is_name, names)):
        raise InputError('expected one list of names, such as ["X", "Y"]')
    return tuple(dict.fromkeys(map(canonical_name, names)))
