"""Refuse impossible models, and values for which a quantity does not exist."""

import heapq
from collections.abc import Iterable

import sympy as sp
from flint import acb, arb, ctx

from queueproof.algebra.polynomials import cancelled
from queueproof.models.base import Requirement, T
from queueproof.models.laws import AGE
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.numerics.evaluate import as_float, compiled
from queueproof.numerics.kinks import landmarks
from queueproof.numerics.values import Diverges, Undefined, Unreliable, ball, sign

_AGES = [sp.Rational(3, 2) ** power for power in range(-45, 46)]
_MAX_BOXES = 1_500
_BAD_SIGNS = {"positive": (-1, 0), "nonnegative": (-1,), "zero": (-1, 1)}


def validate(requirements: Iterable[Requirement], horizon: sp.Expr = sp.S.Zero) -> None:
    """Over times up to `horizon`. What still holds parameters is refused only if it fails for all of them."""
    for requirement in requirements:
        value = requirement.value
        if value in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise InputError(f"{requirement.problem}, and finite")
        if value.free_symbols - {T, AGE}:
            if _fails_always(requirement):
                raise InputError(f"{requirement.problem}, but it involves {as_text(value)}")
            continue
        for time in _suspect_times(value, horizon):
            for age in _AGES if value.has(AGE) else [sp.S.One]:
                if _fails_at(requirement, {T: time, AGE: age}):
                    when = [f"{s.name} = {float(v):.6g}" for s, v in ((T, time), (AGE, age)) if value.has(s)]
                    off = f"; it is off by {as_float(value, {T: time}):.6g}" if requirement.kind == "zero" else ""
                    raise InputError(requirement.problem + (f" (it fails at {', '.join(when)})" if when else "") + off)


def _fails_always(requirement: Requirement) -> bool:
    value = requirement.value
    if requirement.kind == "whole":
        return value.is_integer is False
    if requirement.kind == "zero":
        return cancelled(value).is_zero is False
    return bool(value.is_negative if requirement.kind == "nonnegative" else value.is_nonpositive)


def _fails_at(requirement: Requirement, point: dict[sp.Symbol, sp.Expr]) -> bool:
    try:
        value = compiled(requirement.value).at(point, 200).value
    except Unreliable:
        return False
    except (Undefined, Diverges):
        return not requirement.value.free_symbols
    number = ball(value)
    if not number.is_finite():
        return False
    if not number.imag.contains(0):
        return True
    return not number.contains_integer() if requirement.kind == "whole" else sign(value) in _BAD_SIGNS[requirement.kind]


def _suspect_times(value: sp.Expr, horizon: sp.Expr) -> list[sp.Expr]:
    if not value.has(T) or horizon == 0:
        return [sp.S.Zero]
    grid = [horizon * sp.Rational(j, 7) for j in range(8)]
    if value.has(AGE):
        return grid
    places = [place for place in landmarks(value, T) if place.is_real and 0 < place < horizon]
    return [*grid, *places, *_where_negative(value, float(horizon))]


def _where_negative(value: sp.Expr, horizon: float) -> list[sp.Expr]:
    """Bisect, lowest bound first, every stretch of time on which ball arithmetic cannot exclude a negative value."""
    function = compiled(value)

    def bound(low: float, high: float) -> arb:
        with ctx.workprec(64):
            try:
                return ball(function.at({T: acb(arb(low).union(arb(high)))}, 64).value).real
            except ArithmeticError:
                return arb.nan()

    boxes = [(0.0, 0.0, horizon)]
    for _ in range(_MAX_BOXES):
        if not boxes:
            break
        _, low, high = heapq.heappop(boxes)
        middle = (low + high) / 2
        if bound(middle, middle) < 0:
            return [sp.Rational(middle)]
        for ends in ((low, middle), (middle, high)):
            enclosure = bound(*ends)
            if not enclosure >= 0 and ends[1] - ends[0] > horizon * 1e-12:
                heapq.heappush(boxes, (float(enclosure.lower()) if enclosure.is_finite() else -1e300, *ends))
    return []
