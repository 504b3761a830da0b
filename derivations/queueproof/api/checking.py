"""Users' own claims, typed or in a claims file."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from queueproof.api.model_claims import about_a_model
from queueproof.claims.context import Keys
from queueproof.claims.equations import identities
from queueproof.claims.files import OWN_KEYS, SHARED_KEYS, keys_in, tables_in, text_under
from queueproof.claims.rivals import readings
from queueproof.models.entries import field
from queueproof.notation.errors import InputError, located
from queueproof.notation.files import folded, formula_text, keyed, read_toml
from queueproof.verify.claims import Claim, Readings
from queueproof.verify.results import Result
from queueproof.verify.runner import DEFAULT_TIMEOUT, Progress, run_claims


def check(
    equation: str,
    where: Mapping[str, str] | None = None,
    given: Sequence[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    *,
    let: Sequence[str] = (),
    independent: Sequence[str] = (),
    as_: str = "",
    **keys: str,
) -> Result:
    """The verdict on an identity or an inequality, in plain text or LaTeX.

    The arguments are the keys of a claim. `as` is a word of Python, so it is `as_`, or `**{"as": ...}`.
    """
    table = table_of(equation, where, given, let, independent, keyed(keys, [], ["as"]).get("as", as_))
    return check_table(table, timeout)


def check_table(table: Mapping[str, Any], timeout: float) -> Result:
    return run_claims([Claim("claim", "", partial(read_claim, table, Keys(), Path(), ""))], timeout)[0]


def table_of(
    equation: str,
    where: Mapping[str, str] | None,
    given: Sequence[str],
    let: Sequence[str],
    independent: Sequence[str],
    approach: str,
) -> dict[str, Any]:
    """As a claims file would have it."""

    def listed(texts: Sequence[str]) -> list[str]:
        return [texts] if isinstance(texts, str) else list(texts)

    optional = {"let": listed(let), "independent": listed(independent), "as": approach}
    return {"equation": equation, "where": dict(where or {}), "given": listed(given)} | {
        key: own for key, own in optional.items() if own
    }


def check_file(
    source: str | PathLike[str] | Mapping[str, Any], timeout: float = DEFAULT_TIMEOUT, progress: Progress | None = None
) -> list[Result]:
    """The verdicts on the claims of a claims file, or of a dict with the same keys."""
    return run_claims(claims_in(source), timeout, progress)


def claims_in(source: str | PathLike[str] | Mapping[str, Any]) -> list[Claim]:
    name, folder = ("claims", Path()) if isinstance(source, Mapping) else (str(source), Path(source).parent)
    with located(name):
        shared, tables = tables_in(source if isinstance(source, Mapping) else read_toml(Path(source)))
    return [
        Claim(label, text_under(table, "title"), partial(read_claim, table, shared, folder, f"{name}: claim {label!r}"))
        for label, table in tables.items()
    ]


def read_claim(table: Mapping[str, Any], shared: Keys, folder: Path, place: str) -> Readings:
    with located(place):
        if {"model", "quantity", "formula"} & set(map(folded, table)):
            found = keyed(table, ["model", "quantity"], ["formula", "latex", "at", *OWN_KEYS])
            return readings(partial(about_a_model, found, shared, folder), place)
        found = keyed(table, [], ["equation", "latex", *OWN_KEYS])
        if ("equation" in found) == ("latex" in found):
            raise InputError(
                "give exactly one of the keys equation and latex, or a model with a quantity and a formula"
            )
        key = "latex" if "latex" in found else "equation"
        return readings(partial(identities, key, field(found, key, formula_text), keys_in(found), shared), place)


def standing_alone(source: str | PathLike[str]) -> list[dict[str, Any]]:
    """Each claim of a file, with the file's own keys and its model written into it."""
    document, tables = keyed(read_toml(Path(source)), ["claim"], ["title", *SHARED_KEYS]), []
    shared, by_id = tables_in(document)
    for table in by_id.values():
        own = {folded(key): value for key, value in table.items()}
        keys = keys_in(own)
        own |= {"where": {**shared.where, **keys.where}, "given": [*shared.given, *keys.given]}
        own |= {"let": [*shared.let, *keys.let]} if shared.let else {}
        own |= {"model": read_toml(Path(source).parent / own["model"])} if isinstance(own.get("model"), str) else {}
        tables.append(own)
    return tables
