"""Users' own claims, typed or in a claims file."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from queueproof.api.model_claims import about_a_model
from queueproof.claims.context import Keys
from queueproof.claims.equations import identities
from queueproof.claims.files import OWN_KEYS, keys_in, tables_in, text_under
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
    lists = {"given": given, "let": let, "independent": independent}
    table = {"equation": equation, "where": dict(where or {}), **({"as": as_} if as_ else {})}
    table |= {key: [texts] if isinstance(texts, str) else list(texts) for key, texts in lists.items()}
    table |= keyed(keys, [], ["as"])
    return run_claims([Claim("claim", "", partial(_readings, table, Keys(), Path(), ""))], timeout)[0]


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
        Claim(label, text_under(table, "title"), partial(_readings, table, shared, folder, f"{name}: claim {label!r}"))
        for label, table in tables.items()
    ]


def _readings(table: Mapping[str, Any], shared: Keys, folder: Path, place: str) -> Readings:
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
