"""Numbers of a model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from queueproof.api.arguments import Call, Given, Grid, named, number, read_call
from queueproof.api.loading import ModelSource, load_model
from queueproof.methods.derivation import Derivation
from queueproof.models.base import Model, T
from queueproof.models.validation import validate
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.numerics import evaluate as numerics
from queueproof.numerics.compiler import Computed
from queueproof.numerics.values import Diverges, Undefined, Unreliable, ball, decimal_text, whole
from queueproof.process.turns import turn
from queueproof.quantities.catalogue import formula_for
from queueproof.quantities.requests import Formula, Request

DEFAULT_DIGITS, MAX_DIGITS = 15, 1_000
_LONGEST_ALTERNATING_SUM = 40


@dataclass(frozen=True)
class Evaluation:
    """`value` is text, because it may have more digits, or a smaller exponent, than a float."""

    quantity: str
    arguments: Mapping[str, str]
    value: str
    digits: int
    method: str
    note: str = ""

    def __float__(self) -> float:
        return float(self.value)

    def to_json(self) -> dict[str, Any]:
        fields = {"value": self.value, "quantity": self.quantity, "arguments": dict(self.arguments)}
        return fields | {"digits": self.digits, "method": self.method} | ({"note": self.note} if self.note else {})


@turn()
def evaluate(model: ModelSource, quantity: str, /, digits: int = DEFAULT_DIGITS, **arguments: object) -> Evaluation:
    """One value, correct to `digits` digits. Decimals are exact; `t="inf"` is the steady state."""
    if Grid(arguments).ranges:
        raise InputError("evaluate takes single values; tabulate takes ranges")
    return value_at(model, quantity, arguments, digits)


def value_at(model: ModelSource, quantity: str, arguments: Given, digits: int) -> Evaluation:
    """The arguments come as a table, so that a parameter may have any name."""
    return next(evaluations(model, quantity, Grid(arguments), digits))


@turn()
def tabulate(
    model: ModelSource, quantity: str, /, digits: int = DEFAULT_DIGITS, **arguments: object
) -> list[Evaluation]:
    """One value for each combination of the arguments that are lists, or ranges such as "0:24:0.5"."""
    return list(evaluations(model, quantity, Grid(arguments), digits))


def evaluations(model: ModelSource, quantity: str, grid: Grid, digits: int) -> Iterator[Evaluation]:
    """Each row as it is computed."""
    if not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS:,}")
    loaded = load_model(model)
    return (_evaluated(read_call(loaded, quantity, row), shown(row), digits) for row in grid)


def shown(row: Mapping[str, object]) -> dict[str, str]:
    def text(value: object) -> str:
        if isinstance(value, tuple | list):
            return ",".join(map(str, value))
        if not isinstance(value, sp.Expr):
            return str(value)
        decimal = value.is_Rational and not value.is_Integer and 1e-300 < abs(value) < 1e300
        return f"{float(value):.15g}" if decimal else as_text(number(value))

    return {name: text(value) for name, value in named(row).items()}


@lru_cache(maxsize=16)
def _formula(model: Model, request: Request) -> Formula:
    return formula_for(model, request)


def _form_for_numbers(derivation: Derivation) -> sp.Expr:
    """The closed form, unless it is a long alternating sum whose cancellation would cost thousands of digits."""
    long = any(
        s.limits[-1][2] > _LONGEST_ALTERNATING_SUM for s in derivation.expr.atoms(sp.Sum) if s.limits[-1][2].is_Integer
    )
    return derivation.stable if derivation.stable is not None and long else derivation.expr


def _evaluated(call: Call, arguments: dict[str, str], digits: int) -> Evaluation:
    formula, name = _formula(call.model, call.request), call.request.quantity
    others = {symbol: value for symbol, value in call.point.items() if symbol != T}
    validate((replace(r, value=r.value.xreplace(others)) for r in formula.requirements), call.horizon)
    expr, note = _form_for_numbers(formula.derivation), ""
    try:
        if any(node.in_doubles for node in expr.atoms(Computed)):
            estimate = numerics.compiled(expr).at(call.point, 64)
            reached = max((d for d in range(1, digits + 1) if estimate.has_digits(d)), default=0)
            if reached < 3 and not ball(estimate.value).is_zero():
                raise Unreliable("the chain did not settle within its size limit")
            note, digits = f"the chain settles only to {reached} digits" * (reached < digits), max(reached, 1)
        else:
            estimate = numerics.evaluate(expr, call.point, digits)
    except Diverges:
        raise InputError(f"{name} is infinite at these values") from None
    except Undefined:
        if name == "log_pmf" and evaluate(call.model, "pmf", **_same_point(call)).value == "0":
            return Evaluation(name, arguments, "-inf", digits, _method(expr))
        raise InputError(f"{name} has no finite value at these values") from None
    except Unreliable as doubt:
        raise InputError(f"{name} cannot be given to {digits} digits here: {doubt}") from None
    if not ball(estimate.value).imag.contains(0):
        raise InputError(f"{name} has no real value here; check the model's formulas at these values")
    if estimate.vanishes:
        note = f"it cannot be told from zero: its size is below {decimal_text(ball(estimate.value).abs_upper(), 1)}"
    count = whole(estimate.value) if name == "quantile" else None
    return Evaluation(
        name, arguments, estimate.text(digits) if count is None else str(count), digits, _method(expr), note
    )


def _same_point(call: Call) -> dict[str, Any]:
    values = {symbol.name: value for symbol, value in call.point.items()}
    return values | {"of": call.request.of} | ({"t": sp.oo} if call.request.steady else {})


def _method(expr: sp.Expr) -> str:
    used = ["quadrature"] * expr.has(sp.Integral) + sorted({node.method for node in expr.atoms(Computed)} - {""})
    return " and ".join(used) or "closed form"
