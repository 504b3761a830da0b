"""Formulas of a model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import sympy as sp

from queueproof.api.arguments import Given, named, read_call
from queueproof.api.loading import ModelSource, load_model
from queueproof.models.base import Model
from queueproof.models.map_queue import MapQueue
from queueproof.models.validation import validate
from queueproof.notation.errors import InputError
from queueproof.process.turns import turn
from queueproof.quantities.catalogue import formula_for, has_time, parts_of, quantity_named, quantity_table
from queueproof.quantities.requests import Formula

_USUAL = {
    "batch": ("mean", "variance", "mgf"),
    "tandem": ("rho", "mean", "variance"),
    "map": ("mean", "variance"),
    "shot_noise": ("mean", "variance", "covariance"),
    "jump_process": ("mean", "variance", "covariance"),
}


@turn()
def quantities_of(model: ModelSource) -> dict[str, str]:
    """The names of a model's quantities, each with its meaning."""
    return {name: quantity.meaning for name, quantity in quantity_table(load_model(model)).items()}


@turn()
def derive(model: ModelSource, quantity: str, /, **arguments: object) -> Formula:
    """The formula of one quantity. Give `of` and `order` where needed; other names are optional."""
    call = read_call(load_model(model), quantity, arguments, complete=False)
    formula = formula_for(call.model, call.request)
    requirements = tuple(replace(r, value=r.value.xreplace(call.point)) for r in formula.requirements)
    validate(requirements)
    derivation = replace(formula.derivation.then(lambda expr: expr.xreplace(call.point)), requirements=requirements)
    return replace(formula, derivation=derivation, arguments=tuple(a for a in formula.arguments if a not in call.point))


def node_choices(model: Model, quantity: str) -> list[tuple[str, ...]]:
    """Every node, or every pair, that the quantity can be asked of; nothing where there is no choice."""
    parts, count = parts_of(model), quantity_named(model, quantity)[1].nodes
    if count == 1 and (len(parts) == 1 or isinstance(model, MapQueue)):
        return [()]
    return list(combinations(parts, count)) or [()]


def derive_all(source: ModelSource, names: Sequence[str] = (), given: Given | None = None) -> Iterator[Formula]:
    """Each named quantity, for every node unless `of` is given; by default the usual ones, now and in the long run."""
    model, values = load_model(source), named(given or {})
    usual = [name for name in _USUAL[model.family] if name in quantity_table(model)]
    if not names and (len(parts_of(model)) == 1 or "of" in values):
        usual = [name for name in usual if name != "covariance"]
    for name in names or usual:
        own = quantity_named(model, name)[1]
        arguments = {
            key: value
            for key, value in values.items()
            if key in own.arguments or not _is_others(key, model, names or usual)
        }
        for of in [values["of"]] if "of" in values else node_choices(model, name):
            yield derive(model, name, **{**arguments, "of": of})
            if not names and has_time(model) and "t" not in values and name != "mgf":
                try:
                    yield derive(model, name, **{**arguments, "of": of, "t": sp.oo})
                except InputError:
                    continue  # there is no steady state to show


def _is_others(key: str, model: Model, names: Sequence[str]) -> bool:
    return any(key in quantity_named(model, name)[1].arguments for name in names)
