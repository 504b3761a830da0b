"""Try a generated function at hard points, against the formula as it was derived, at high precision."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import sympy as sp

from queueproof.models.base import T
from queueproof.models.validation import validate
from queueproof.notation.domains import Domain
from queueproof.notation.errors import InputError
from queueproof.numerics import evaluate as balls
from queueproof.numerics.compiler import Computed
from queueproof.numerics.flows import TIME, LinearFlow, Trajectory
from queueproof.numerics.reference import reference_value
from queueproof.numerics.values import ball
from queueproof.quantities.requests import Formula
from queueproof_codegen.python.module import Module, Variant

TARGET = 1e-12
Point = Mapping[sp.Symbol, float]
_ROUNDING, _NUDGE = 2.0**-53, 2.0**-40
_TINY, _HUGE, _ON_THE_EDGE = 1e-290, 1e300, 1e-14
_WORK_PER_REFERENCE = 700_000  # a point that costs more is passed over
_HARD = {
    "t": (0.7, 1e-9, math.inf, 1e3, 1e-4, 23.0),
    "theta": (-0.8, 1e-9, -1e-7, 0.003, -30.0),
    "k": (3, 0, 40, 1, 250),
    "level": (0.3, 0.999, 1 - 1e-9),
    "lag": (0.4, 0.0, 1e-7, 30.0),
}
# Stepping through differential equations is for moderate stiffness only.
_MILD = {**_HARD, "t": (0.7, 1e-9, 6.0, 1e-4)}


@dataclass(frozen=True)
class Trial:
    """`allowed` is the target, or ten times what the rounding of the inputs causes."""

    point: Point
    error: float
    allowed: float


def hard_points(
    domains: Mapping[sp.Symbol, Domain], arguments: Sequence[sp.Symbol], seed: str, mild: bool
) -> Iterator[Point]:
    """Ordinary values first; then rates that are equal, nearly equal or far apart, and large batches."""
    generator, table = random.Random(seed), _MILD if mild else _HARD
    for number in range(10**6):
        base = generator.uniform(0.4, 2.5)
        point = {}
        for x in arguments:
            domain = domains.get(x)
            if domain is None:
                listed = table.get(x.name, table["lag"])
                point[x] = listed[number % len(listed)] if x == T or not number else generator.choice(listed)
                continue
            low, high = float(domain.low), float(domain.high)
            if domain.integer:
                options: list[float] = [3, 1, 2, 20, *([] if mild else [200, 10_000])]
                point[x] = min(high, max(low + domain.low_open, generator.choice(options if number else options[:1])))
            elif math.isfinite(high - low):
                point[x] = low + (high - low) * generator.uniform(0.15, 0.95)
            else:
                spread = [1.0, 1.0, 1 + 1e-9, 1 + 1e-4, *([] if mild else [1e2, 1e-2])] * bool(number)
                size = base * generator.choice([*spread, generator.uniform(0.2, 5), generator.uniform(0.2, 5)])
                point[x] = (
                    low + size
                    if math.isfinite(low)
                    else high - size
                    if math.isfinite(high)
                    else size * generator.choice((0.1, -0.1))
                )
        yield point


def reference(module: Module, variant: Variant, point: Point) -> float | None:
    """By mpmath for a closed form, and by ball arithmetic where error control is needed. None outside the domain."""
    formula = variant.steady if point.get(T) == math.inf else variant.formula
    if not isinstance(formula, Formula):
        return None
    exact = {x: sp.Rational(value) for x, value in point.items() if value != math.inf}
    fixed = {x: value for x, value in exact.items() if x != T}
    expr, horizon = (
        formula.derivation.expr,
        exact.get(T, sp.Integer(1000)) + exact.get(sp.Symbol("lag", nonnegative=True), 0),
    )
    if (
        expr.has(sp.Sum)
        and formula.derivation.stable is not None
        and any(x.is_integer and v > 40 for x, v in exact.items())
    ):
        expr = formula.derivation.stable
    try:
        requirements = (*module.model.requirements(), *formula.requirements)
        validate((replace(r, value=r.value.xreplace(fixed)) for r in requirements), horizon)
        margins = (r.value for r in formula.requirements if r.kind == "positive" and not r.value.has(T))
        if any(balls.as_float(margin, exact) < _ON_THE_EDGE for margin in margins):
            return None
        if not expr.has(Computed, sp.Integral):
            rough, fine = (complex(reference_value(expr, exact, digits)).real for digits in (60, 120))
            if rough == fine:
                return fine
        return float(ball(balls.evaluate(expr, exact, 17, _WORK_PER_REFERENCE).value).real)
    except (InputError, ArithmeticError):
        return None


def trial(module: Module, variant: Variant, function: Callable[..., Any], point: Point) -> Trial | None:
    true = reference(module, variant, point)
    if true is None:
        return None
    request = variant.formula.request
    choices = {name: value for name, value in (("of", request.of), ("order", request.order)) if value}
    try:
        value = float(function(**{x.name: own for x, own in point.items()}, **choices))
    except (ValueError, ArithmeticError):
        return Trial(point, math.inf, TARGET)
    if (abs(true) < _TINY and abs(value) < _TINY) or (abs(true) > _HUGE and value * math.copysign(1, true) > _HUGE):
        return Trial(point, 0.0, TARGET)
    error, sensitivity = abs(value - true) / max(abs(true), _TINY), 0.0
    for x in (x for x in point if error > TARGET and not x.is_integer and math.isfinite(point[x])):
        for nudge in (_NUDGE, -_NUDGE, _NUDGE / 1024):
            moved = reference(module, variant, {**point, x: point[x] * (1 + nudge)})
            if moved is not None:
                sensitivity += abs((moved - true) / nudge) / max(abs(true), _TINY)
                break
    return Trial(point, error, max(TARGET, 10 * _ROUNDING * sensitivity))


def trials(module: Module, name: str, function: Callable[..., Any], count: int, seed: str = "") -> list[Trial]:
    """About `count` in all, shared among the choices of `of` and `order`."""
    found: list[Trial] = []
    for variant in module.variants[name]:
        expr = variant.formula.derivation.expr
        stepped = expr.has(Trajectory) or any(flow.args[1].expr.has(TIME) for flow in expr.atoms(LinearFlow))
        slow = module.backend == "mpmath" and expr.has(Computed, sp.Integral)
        points = hard_points(module.domains, module.arguments(name), f"{seed}{name}{variant.key}", stepped or slow)
        wanted = 1 if slow else max(2, count // len(module.variants[name]))
        tried = (trial(module, variant, function, point) for point in islice(points, 20 * count))
        found += islice(filter(None, tried), wanted)
    return found
