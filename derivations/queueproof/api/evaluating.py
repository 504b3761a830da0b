"""Numbers of a model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from queueproof.api.arguments import Call, Given, Grid, named, number, read_call, whole_number
from queueproof.api.loading import ModelSource, load_model
from queueproof.methods.derivation import Derivation
from queueproof.models.base import Model, T
from queueproof.models.validation import confirm, validate
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.numerics import evaluate as numerics
from queueproof.numerics.compiler import Computed
from queueproof.numerics.evaluate import Estimate
from queueproof.numerics.values import Diverges, TooCostly, Undefined, Unreliable, ball, bits_for, decimal_text, whole
from queueproof.process.turns import turn
from queueproof.quantities.catalogue import formula_for
from queueproof.quantities.requests import THETA, Formula, Request

DEFAULT_DIGITS, MAX_DIGITS = 15, 1_000
_LONGEST_ALTERNATING_SUM = 40
_FEWEST_DIGITS = 3
_CHANCES = ("pmf", "cdf", "tail", "joint_transform")
_NEVER_NEGATIVE = ("variance", "diffusion_variance", "pmf", "cdf", "tail")


@dataclass(frozen=True)
class Evaluation:
    """`value` is text, because it may have more digits, or a smaller exponent, than a float.

    It is `enclosed` if a proven bound backs every digit, and otherwise rests on an estimate of the error.
    """

    quantity: str
    arguments: Mapping[str, str]
    value: str
    digits: int
    method: str
    note: str = ""
    enclosed: bool = True

    def __float__(self) -> float:
        return float(self.value)

    def to_json(self) -> dict[str, Any]:
        fields = {"value": self.value, "quantity": self.quantity, "arguments": dict(self.arguments)}
        accuracy = {"digits": self.digits, "accuracy": "enclosed" if self.enclosed else "estimated"}
        return (
            fields
            | accuracy
            | {"enclosed": self.enclosed, "method": self.method}
            | ({"note": self.note} if self.note else {})
        )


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
    digits = whole_number("digits", digits)
    if not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS:,}")
    loaded = load_model(model)
    return (_evaluated(read_call(loaded, quantity, row), shown(row), digits) for row in grid)


def shown(row: Mapping[str, object]) -> dict[str, str]:
    def text(value: object) -> str:
        if isinstance(value, tuple | list):
            return ",".join(map(str, value))
        if not isinstance(value, sp.Expr):
            return as_text(number(value)) if type(value) is int else str(value)
        decimal = value.is_Rational and not value.is_Integer and 1e-300 < abs(value) < 1e300
        return f"{float(value):.15g}" if decimal else as_text(number(value))

    return {name: text(value) for name, value in named(row).items()}


@lru_cache(maxsize=16)
def _formula(model: Model, request: Request) -> Formula:
    return formula_for(model, request)


def _forms_for_numbers(derivation: Derivation) -> list[sp.Expr]:
    """The closed form first, unless it is a long alternating sum whose cancellation would cost thousands of digits.

    Either form may be 0/0 where the other has a value.
    """
    if derivation.stable is None:
        return [derivation.expr]
    ends = (own.limits[-1][2] for own in derivation.expr.atoms(sp.Sum))
    long = any(end > _LONGEST_ALTERNATING_SUM for end in ends if end.is_Integer)
    return [derivation.stable] if long else [derivation.expr, derivation.stable]


def _estimate(forms: list[sp.Expr], call: Call, digits: int) -> tuple[sp.Expr, Estimate]:
    expr, *others = forms
    try:
        if any(node.limited for node in expr.atoms(Computed)):
            return expr, numerics.compiled(expr).at(call.point, bits_for(digits + 3))
        return expr, numerics.evaluate(expr, call.point, digits)
    except (Undefined, Unreliable) as failure:
        if not others or isinstance(failure, TooCostly):
            raise
    return _estimate(others, call, digits)


def _evaluated(call: Call, arguments: dict[str, str], digits: int) -> Evaluation:
    formula, name = _formula(call.model, call.request), call.request.quantity
    others = {symbol: value for symbol, value in call.point.items() if symbol != T}
    requirements = [replace(r, value=r.value.xreplace(others)) for r in formula.requirements]
    validate(requirements, call.horizon)
    confirm(requirements)
    try:
        expr, estimate = _estimate(_forms_for_numbers(formula.derivation), call, digits)
        value, reached, note = _digits_of(estimate, name, digits)
    except Diverges:
        bounded = name.endswith(_CHANCES) or (name == "mgf" and call.point[THETA] < 0)
        problem = "rests on an integral or a series that diverges" if bounded else "is infinite"
        raise InputError(f"{name} {problem} at these values") from None
    except Undefined:
        chance = evaluate(call.model, "pmf", **_same_point(call)) if name == "log_pmf" else None
        if chance and chance.value == "0" and chance.digits:
            return Evaluation(name, arguments, "-inf", digits, chance.method, enclosed=chance.enclosed)
        raise InputError(f"{name} has no finite value at these values") from None
    except Unreliable as doubt:
        raise InputError(f"{name} cannot be given to {digits} digits here: {doubt}") from None
    return Evaluation(name, arguments, value, reached, _method(expr), note, estimate.rigorous and reached > 0)


def _digits_of(estimate: Estimate, name: str, digits: int) -> tuple[str, int, str]:
    """The value's text, how many of its digits hold, and a note if those are fewer than were asked for."""
    number = ball(estimate.value)
    if estimate.doubtful:
        raise Unreliable("a tail, an end or a kink in it cannot be bounded")
    if not number.imag.contains(0):
        raise InputError(f"{name} has no real value here; check the model's formulas at these values")
    if name in _NEVER_NEGATIVE and number.real < 0:
        raise InputError(f"{name} comes out negative, so some rate of the model turns negative")
    if name == "quantile" and (count := whole(estimate.value)) is not None:
        return as_text(sp.Integer(count)), digits, ""
    if estimate.has_digits(digits):
        return estimate.text(digits), digits, ""
    if estimate.vanishes or (number.contains(0) and number.abs_upper() < 10.0**-digits):
        return "0", 0, f"it cannot be told from zero: its size is below {decimal_text(2 * number.abs_upper(), 1)}"
    reached = max((d for d in range(1, digits) if estimate.has_digits(d)), default=0)
    if reached < _FEWEST_DIGITS:
        raise Unreliable("the chain did not settle within its size limit")
    return estimate.text(reached), reached, f"the chain settles only to {reached} digits"


def _same_point(call: Call) -> dict[str, Any]:
    values = {symbol.name: value for symbol, value in call.point.items()}
    return values | {"of": call.request.of} | ({"t": sp.oo} if call.request.steady else {})


def _method(expr: sp.Expr) -> str:
    used = ["quadrature"] * expr.has(sp.Integral) + sorted({node.method for node in expr.atoms(Computed)} - {""})
    return " and ".join(used) or "closed form"
