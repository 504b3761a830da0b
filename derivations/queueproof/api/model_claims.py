"""A user's formula for a quantity of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import sympy as sp

from queueproof.api.arguments import named, number
from queueproof.api.deriving import derive
from queueproof.api.loading import load_model
from queueproof.claims.context import Built, Context, Keys, Sourced
from queueproof.claims.examples import with_examples
from queueproof.claims.files import keys_in
from queueproof.claims.matrices import is_matrix
from queueproof.claims.remarks import notes
from queueproof.models.base import Model, Requirement, T
from queueproof.models.entries import field
from queueproof.models.laws import AGE
from queueproof.notation.domains import POSITIVE
from queueproof.notation.errors import InputError, located
from queueproof.notation.files import folded, formula_text
from queueproof.notation.printing import as_text
from queueproof.notation.reading import parsed, read_expression
from queueproof.notation.scope import Scope
from queueproof.quantities.requests import ARGUMENT_DOMAINS, ARGUMENTS
from queueproof.verify.claims import Identity

_CHOICES = ("of", "order", "position")


@dataclass(frozen=True)
class _Setting:
    """The claim's own values for the model's parameters and the quantity's arguments."""

    values: dict[sp.Symbol, sp.Expr]
    choices: dict[str, object]


def _setting(at: object, model: Model, scope: Scope) -> _Setting:
    if not isinstance(at, Mapping):
        raise InputError('at: expected a table such as { t = "inf" }')
    old = {symbol.name: symbol for symbol in (*ARGUMENTS.values(), *model.parameters)}
    choices: dict[str, object] = {}
    fixed = {}
    for name, value in named(at, old).items():
        with located(f"at: {name}"):
            if name in _CHOICES or (name == "t" and folded(str(value)) in ("inf", "oo", "infinity", "∞", "+inf")):
                choices[name] = value
            elif name not in old:
                raise InputError(f"this is no parameter or argument. Allowed: {', '.join([*old, *_CHOICES])}")
            else:
                fixed[name] = read_expression(formula_text(value), replace(scope, of_a_claim=False))
                choices |= {name: number(fixed[name])} if fixed[name].is_number else {}
    scope.fixed = fixed
    return _Setting({symbol: scope.resolve(name) for name, symbol in old.items()}, choices)


def about_a_model(table: Mapping[str, Any], shared: Keys, folder: Path, scope: Scope) -> list[Identity]:
    if ("formula" in table) == ("latex" in table):
        raise InputError("give exactly one of the keys formula and latex")
    if not isinstance(table["model"], str | Mapping):
        raise InputError("model: expected the name of a model file, or a table")
    model = field(table, "model", lambda source: load_model(folder / source if isinstance(source, str) else source))
    key = "latex" if "latex" in table else "formula"
    scope.default, scope.declared = POSITIVE, {symbol.name: domain for symbol, domain in model.parameters.items()}
    context = Context(keys_in(table), shared, scope)
    # An argument's letter is free for a definition, since most quantities do not take it.
    scope.declared = {name: own for name, own in ARGUMENT_DOMAINS.items() if name not in scope.kinds} | dict(
        scope.declared
    )
    setting = _setting(table.get("at", {}), model, scope)
    # Parameters tied to others go into the model first, so that equal rates are derived as equal.
    tied = {s: v for s, v in setting.values.items() if s in model.parameters and not v.is_number}
    subject, domains = replace(model.given(tied), domains=dict(scope.domains)), dict(scope.domains)
    formula = derive(subject, str(table["quantity"]), **setting.choices)
    text = field(table, key, formula_text)
    with located(key):
        context.trees.append(parsed(text, scope, key == "latex" or None))
    context.settle()
    tree = context.resolved(Sourced(context.trees[-1], key, text)).tree
    derived = formula.derivation.expr.xreplace({s: v for s, v in setting.values.items() if s not in tied})
    if shadowed := sorted({symbol.name for symbol in derived.free_symbols} & set(context.definitions)):
        raise InputError(f"let: {shadowed[0]} is an argument of this quantity, so it cannot be defined; fix it with at")
    possible = _possible([*subject.requirements(), *formula.requirements], setting.values)

    def build(built: Built) -> list[Identity]:
        with located(key), built.builder.reading(text):
            printed = built.builder.expression(tree)
            if is_matrix(printed) or built.builder.orders or built.builder.antiderivatives:
                raise InputError("expected the formula of one number, without O, o or an integral that has no limits")
        used = sp.Tuple(derived, printed).free_symbols
        identity = Identity(
            derived,
            printed,
            subject=sp.Symbol(formula.name),
            where=domains | scope.domains,
            given=[condition for condition in built.conditions(possible) if condition.free_symbols & used],
            steps=formula.steps,
            presupposed=tuple(built.builder.presupposed),
            notes=notes(context, built.unknowns, printed),
        )
        return [with_examples(identity, built.unknowns)]

    return context.built([tree], [], build)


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
