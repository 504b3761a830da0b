"""Integrals: cut the range at kinks and landmarks, then integrate each panel."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import sympy as sp
from flint import acb, ctx, fmpq

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.growth import Growth, towards_end
from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import Range, outer_range
from queueproof.notation.binding import Integral
from queueproof.numerics import acceleration, quadrature
from queueproof.numerics.kinks import Smoothed, inner_kinks, landmarks
from queueproof.numerics.special import FUNCTIONS
from queueproof.numerics.values import Diverges, Undefined, Unreliable, Value, ball, sign, size, whole

if TYPE_CHECKING:
    from queueproof.numerics.compiler import Compiler, Evaluator, Frame

_MAX_CUTS = 5_000
Panel = tuple[Value, Value | None]  # None is infinity


def compile_integral(node: sp.Integral, compiler: "Compiler") -> "Evaluator":
    if any(len(limit) != 3 for limit in node.limits):
        raise Unreliable("an integral has no limits")
    span = outer_range(node)
    term, x, low, high = span
    if low == high:
        return lambda frame: fmpq(0)
    if low == sp.oo or high == -sp.oo:
        return compiler.compile(-Integral(term, (x, high, low)))
    if low == -sp.oo:
        mirrored = Integral(span.at(-x), (x, -high if high != sp.oo else 0, sp.oo))
        return compiler.compile(mirrored + (Integral(term, (x, 0, sp.oo)) if high == sp.oo else 0))
    return _Integral(span, compiler)


class Integration:
    """Several expressions in one variable, and the panels on which all of them are smooth."""

    def __init__(self, terms: Sequence[sp.Expr], x: sp.Symbol, low: sp.Expr, high: sp.Expr, compiler: "Compiler"):
        smoothed, bundle = Smoothed(x), sp.Tuple(*terms)
        self.middle = compiler.volatile(smoothed.middle)
        self.loops = [compiler.loop(smoothed.rewrite(term), x, integrating=True) for term in terms]
        self.kinks = [(compiler.compile(k.slope), compiler.compile(k.intercept), k.periodic) for k in smoothed.kinks]
        places = (sp.S.Zero, *landmarks(bundle, x), *inner_kinks(bundle, x))
        self.landmarks = [compiler.compile(place) for place in places]
        self.low, self.high = compiler.compile(low), None if high == sp.oo else compiler.compile(high)

    def enter(self, frame: "Frame", panel: Panel) -> list[Callable[[Value], Value]]:
        self._centre(frame, panel)
        return [loop.enter(frame) for loop in self.loops]

    def _centre(self, frame: "Frame", panel: Panel) -> None:
        low, high = panel
        frame.slots[self.middle] = low + 1 if high is None else (low + high) / 2

    def panels(self, frame: "Frame") -> list[Panel]:
        """In the direction of integration, so a range that runs backwards has its sign."""
        low, high = self.low(frame), self.high(frame) if self.high else None
        backwards = high is not None and sign(high - low) == -1
        panels = _cut((high, low) if backwards else (low, high), frame.defined(self.landmarks))
        for slope, intercept, periodic in self.kinks:
            finer = []
            for panel in panels:
                self._centre(frame, panel)
                finer += _cut(panel, _crossings(slope(frame), intercept(frame), periodic, panel))
            panels = finer
        return [(b, a) for a, b in panels] if backwards else panels

    def vector(self, frame: "Frame", combine: Callable[[list[Value]], Sequence[Value]]) -> list[acb]:
        """The integral of each component of `combine(values of the terms)`."""
        parts = []
        for low, high in self.panels(frame):
            terms = self.enter(frame, (low, high))

            def f(x: acb, terms: list[Callable[[Value], Value]] = terms) -> Sequence[Value]:
                return combine([term(x) for term in terms])

            if high is None:
                parts.append(quadrature.estimated_to_infinity(f, low, ball(size(low) + 1), frame.meter))
            else:
                parts.append(quadrature.estimated(f, low, high, frame.meter))
        return [sum(column) for column in zip(*parts, strict=True)]


def _crossings(slope: Value, intercept: Value, periodic: bool, panel: Panel) -> list[Value]:
    if ball(slope).is_zero():
        return []
    if not periodic:
        return [-intercept / slope]
    ends = [whole(FUNCTIONS[sp.floor](ball(slope * end + intercept).mid())) for end in panel if end is not None]
    levels = sorted(level for level in ends if level is not None)
    if len(levels) < 2 or levels[1] - levels[0] > _MAX_CUTS:
        raise Unreliable("an integrand has too many jumps")
    return [(level - intercept) / slope for level in range(levels[0], levels[1] + 2)]


def _cut(panel: Panel, places: list[Value]) -> list[Panel]:
    low, high = panel
    real = [place for place in places if ball(place).is_finite() and ball(place).imag.is_zero()]
    ends: list[Value | None] = [low]
    for place in sorted(real, key=lambda place: ball(place).real.mid()):
        if sign(place - ends[-1]) == 1 and (high is None or sign(high - place) == 1):
            ends.append(place)
    return list(pairwise([*ends, high]))


class _Integral:
    def __init__(self, span: Range, compiler: "Compiler") -> None:
        self.span = span
        self.integration = Integration([span.term], span.variable, span.low, span.high, compiler)
        waves = [w for w in span.term.atoms(sp.sin, sp.cos) if w.has(span.variable)] if span.infinite else []
        lines = [linear_in(wave.args[0], span.variable) for wave in waves]
        slopes = {line[0] if line else None for line in lines}
        self.frequency = compiler.compile(slopes.pop()) if len(slopes) == 1 and None not in slopes else None

    def __call__(self, frame: "Frame") -> Value:
        total: Value = fmpq(0)
        for low, high in self.integration.panels(frame):
            try:
                total += self._finite(frame, low, high) if high is not None else self._to_infinity(frame, low)
            except (Unreliable, Undefined):
                self._raise_if_divergent(frame, low, high)
                raise Unreliable("an integral could not be evaluated with confidence") from None
        if not ball(total).rad() < (size(total) + 1) / 1024:
            for low, high in self.integration.panels(frame):
                self._raise_if_divergent(frame, low, high)
        return total

    def _finite(self, frame: "Frame", low: Value, high: Value) -> Value:
        if ball(high - low).is_zero():
            return fmpq(0)
        (f,) = self.integration.enter(frame, (low, high))
        value = quadrature.rigorous(f, low, high, frame.meter) if self.integration.loops[0].analytic else None
        return value if value is not None else quadrature.estimated(lambda x: [f(x)], low, high, frame.meter)[0]

    def _to_infinity(self, frame: "Frame", low: Value) -> Value:
        if self.frequency and not ball(self.frequency(frame)).is_zero():
            value = self._wave_by_wave(frame, low, acb.pi() / abs(ball(self.frequency(frame))))
            if value is not None:
                return value
        (f,) = self.integration.enter(frame, (low, None))
        return quadrature.estimated_to_infinity(lambda x: [f(x)], low, ball(size(low) + 1), frame.meter)[0]

    def _wave_by_wave(self, frame: "Frame", low: Value, half_period: acb) -> acb | None:
        """For an integrand that oscillates and fades like a power; None for any other."""
        term, x = frame.exact(self.span.term, self.span.variable), self.span.variable
        growth = Growth(x, Assumptions())
        if term is None or not growth.vanishes(term) or growth.vanishes(term * x**50):
            return None
        frame.meter.estimated = True
        bits = ctx.prec
        with ctx.workprec(max(64, bits // 2)):
            value = acceleration.levin(
                lambda j: self._finite(frame, low + j * half_period, low + (j + 1) * half_period), 4
            )
        if value is None:
            raise Unreliable("an oscillating integral did not settle")
        return value

    def _raise_if_divergent(self, frame: "Frame", low: Value, high: Value | None) -> None:
        term, x = frame.exact(self.span.term, self.span.variable), self.span.variable
        if term is None or type(low) is not fmpq or type(high) is acb:
            return
        ends = sorted(sp.oo if end is None else sp.Rational(int(end.p), int(end.q)) for end in (low, high))
        for upper in (False, True):
            tail, y = towards_end(Range(term, x, *ends), upper)
            if Growth(y, Assumptions()).diverges(tail, series=False):
                raise Diverges
