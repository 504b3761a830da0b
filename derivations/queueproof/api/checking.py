"""Users' own claims, typed or in a claims file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import sympy as sp

from queueproof.api.arguments import named, number
from queueproof.api.deriving import derive
from queueproof.api.loading import load_model
from queueproof.models.base import Model, Requirement, T
from queueproof.models.entries import field
from queueproof.models.laws import AGE
from queueproof.notation.domains import POSITIVE, Domain
from queueproof.notation.errors import InputError, located, suggestion
from queueproof.notation.files import folded, formula_text, keyed, read_toml
from queueproof.notation.printing import as_text
from queueproof.notation.reading import read_condition, read_domains, read_equation, read_expression
from queueproof.notation.scope import Scope
from queueproof.quantities.requests import ARGUMENT_DOMAINS, ARGUMENTS
from queueproof.verify.claims import Claim, Identity
from queueproof.verify.results import Result
from queueproof.verify.runner import DEFAULT_TIMEOUT, Progress, run_claims

MAX_CLAIMS = 5_000
_CHOICES = ("of", "order", "position")


def check(
    equation: str, where: Mapping[str, str] | None = None, given: Sequence[str] = (), timeout: float = DEFAULT_TIMEOUT
) -> Result:
    """The verdict on one identity, in plain text or LaTeX. `where` maps names to domains."""
    table = {
        "equation": equation,
        "where": dict(where or {}),
        "given": [given] if isinstance(given, str) else list(given),
    }
    return run_claims([Claim("claim", "", partial(_statement, table, Path(), ""))], timeout)[0]


def check_file(
    source: str | PathLike[str] | Mapping[str, Any], timeout: float = DEFAULT_TIMEOUT, progress: Progress | None = None
) -> list[Result]:
    """The verdicts on the claims of a claims file, or of a dict with the same keys."""
    return run_claims(claims_in(source), timeout, progress)


def claims_in(source: str | PathLike[str] | Mapping[str, Any]) -> list[Claim]:
    name, folder = ("claims", Path()) if isinstance(source, Mapping) else (str(source), Path(source).parent)
    with located(name):
        tables = keyed(source if isinstance(source, Mapping) else read_toml(Path(source)), ["claim"], ["title"])[
            "claim"
        ]
        tables = [tables] if isinstance(tables, Mapping) else tables
        if not isinstance(tables, list) or not 0 < len(tables) <= MAX_CLAIMS:
            raise InputError(f"expected 1 to {MAX_CLAIMS:,} tables, each under its own [[claim]]")
        claims: dict[str, Claim] = {}
        for position, table in enumerate(tables, 1):
            with located(f"claim {position}"):
                if not isinstance(table, Mapping):
                    raise InputError("expected a table under [[claim]]")
                labels = {folded(key): str(value) for key, value in table.items()}
                label = labels.get("id", f"claim-{position}")
                if label in claims:
                    raise InputError(f"the id {label!r} is used twice")
            claims[label] = Claim(
                label, labels.get("title", ""), partial(_statement, table, folder, f"{name}: claim {label!r}")
            )
    return list(claims.values())


def _statement(table: Mapping[str, Any], folder: Path, place: str) -> list[Identity]:
    if place:
        with located(place):
            return _statement(table, folder, "")
    optional = ["id", "title", "where", "given"]
    if {"model", "quantity", "formula"} & set(map(folded, table)):
        return [_about_a_model(keyed(table, ["model", "quantity"], ["formula", "latex", "at", *optional]), folder)]
    found = keyed(table, [], ["equation", "latex", *optional])
    if ("equation" in found) == ("latex" in found):
        raise InputError("give exactly one of the keys equation and latex, or a model with a quantity and a formula")
    scope, key = Scope(field(found, "where", _domains, {})), "latex" if "latex" in found else "equation"
    sides = field(found, key, lambda text: read_equation(formula_text(text), scope, key == "latex" or None))
    given = _conditions(found, scope)
    notes = [*scope.notes, *_undeclared(scope, "real"), *_unused(scope.declared, scope)]
    return [Identity(a, b, where=scope.domains, given=given, notes=notes) for a, b in pairwise(sides)]


def _domains(table: object) -> dict[str, Domain]:
    if not isinstance(table, Mapping):
        raise InputError('expected a table such as { n = "positive integer" }')
    return read_domains(table)


def _conditions(table: Mapping[str, Any], scope: Scope) -> list[sp.Basic]:
    texts = table.get("given", [])
    with located("given"):
        found = [read_condition(formula_text(text), scope) for text in (texts if isinstance(texts, list) else [texts])]
        if sp.And(*found) == sp.false:
            raise InputError("no value in the declared domains meets these conditions")
    return [condition for condition in found if condition != sp.true]


def _undeclared(scope: Scope, default: str) -> list[str]:
    return [f"Not declared, so taken as {default}: {', '.join(scope.undeclared)}."] if scope.undeclared else []


def _unused(declared: Iterable[str], scope: Scope) -> list[str]:
    """A misspelt name leaves the one that was meant with its default domain."""
    unused = [name for name in declared if name not in scope.met]
    return [f"Declared, but no free name of the claim: {name}.{suggestion(name, scope.undeclared)}" for name in unused]


@dataclass(frozen=True)
class _Setting:
    """A model with the claim's own domains and values put in."""

    model: Model
    scope: Scope
    values: dict[sp.Symbol, sp.Expr]
    choices: dict[str, object]


def _setting(table: Mapping[str, Any], folder: Path) -> _Setting:
    source = table["model"]
    if not isinstance(source, str | Mapping):
        raise InputError("model: expected the name of a model file, or a table")
    model = field({"model": source}, "model", lambda m: load_model(folder / m if isinstance(m, str) else m))
    old = {symbol.name: symbol for symbol in (*ARGUMENTS.values(), *model.parameters)}
    declared = {
        **ARGUMENT_DOMAINS,
        **{s.name: d for s, d in model.parameters.items()},
        **field(table, "where", _domains, {}),
    }
    at = table.get("at", {})
    if not isinstance(at, Mapping):
        raise InputError('at: expected a table such as { t = "inf" }')
    scope, choices, fixed = Scope(declared, POSITIVE), {key: table[key] for key in _CHOICES if key in table}, {}
    for name, value in named(at, old).items():
        with located(f"at: {name}"):
            if name in _CHOICES or (name == "t" and folded(str(value)) in ("inf", "oo", "infinity", "∞", "+inf")):
                choices[name] = value
            elif name not in old:
                raise InputError(f"this is no parameter or argument. Allowed: {', '.join([*old, *_CHOICES])}")
            else:
                fixed[name] = read_expression(formula_text(value), scope)
                choices |= {name: number(fixed[name])} if fixed[name].is_number else {}
    scope.fixed = fixed
    return _Setting(model, scope, {symbol: scope.resolve(name) for name, symbol in old.items()}, choices)


def _about_a_model(table: Mapping[str, Any], folder: Path) -> Identity:
    if ("formula" in table) == ("latex" in table):
        raise InputError("give exactly one of the keys formula and latex")
    setting, key = _setting(table, folder), "latex" if "latex" in table else "formula"
    model, scope = setting.model, setting.scope
    # Parameters tied to others go into the model first, so that equal rates are derived as equal.
    tied = {s: v for s, v in setting.values.items() if s in model.parameters and not v.is_number}
    subject = replace(model.given(tied), domains=scope.domains)
    formula = derive(subject, str(table["quantity"]), **setting.choices)
    printed = field(table, key, lambda text: read_expression(formula_text(text), scope, key == "latex" or None))
    derived = formula.derivation.expr.xreplace({s: v for s, v in setting.values.items() if s not in tied})
    given = _conditions(table, scope) + _possible([*subject.requirements(), *formula.requirements], setting.values)
    used = sp.Tuple(derived, printed).free_symbols
    unused = _unused(field(table, "where", _domains, {}), scope)
    notes = [*scope.notes, *_undeclared(scope, "positive"), *unused]
    given = [condition for condition in given if condition.free_symbols & used]
    return Identity(
        derived,
        printed,
        subject=sp.Symbol(formula.name),
        where=scope.domains,
        given=given,
        steps=formula.steps,
        notes=notes,
    )


def _possible(requirements: Sequence[Requirement], values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Basic]:
    """The claim is about possible models only. What varies with time is asked of it at both ends."""
    conditions = []
    for requirement in (r for r in requirements if r.kind != "whole" and not r.value.has(AGE)):
        relation = {"positive": sp.Gt, "nonnegative": sp.Ge, "zero": sp.Eq}[requirement.kind]
        for value in dict.fromkeys([requirement.value.xreplace({T: 0}), requirement.value]):
            try:
                conditions.append(relation(value.xreplace(values), 0))
            except TypeError:
                raise InputError(f"{requirement.problem}, but {as_text(value)} is not real") from None
            if conditions[-1] == sp.false:
                raise InputError(requirement.problem)
    return [condition for condition in dict.fromkeys(conditions) if condition != sp.true]
