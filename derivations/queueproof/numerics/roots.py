"""Roots of increasing functions, and inverse Laplace transforms, as parts of a formula."""

from collections.abc import Callable

import sympy as sp
from flint import acb, arb, ctx

from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.values import NOT_A_NUMBER, Undefined, Value, ball, real, simple_fraction, size, widened

_MAX_ITERATIONS = 400


class Root(Computed):
    """Root(Lambda((x, v), (f, target, bound)), v): the x in (0, bound) where f, rising from 0, meets the target.

    `v` passes in an earlier root, so that a chain of them stays small.
    """

    method = "root finding"

    def evaluator(self, compiler: Compiler) -> Evaluator:
        (x, v), (f, target, bound) = self.args[0].variables, self.args[0].expr
        earlier, slot = compiler.compile(self.args[1]), compiler.volatile(v)
        loop, limit = compiler.loop(f - target, x), None if bound == sp.oo else compiler.compile(bound)

        def evaluate(frame: Frame) -> Value:
            frame.slots[slot] = earlier(frame)
            gap, top = loop.enter(frame), real(limit(frame)).lower() if limit else None
            root = _enclosed_root(lambda at: real(gap(acb(at))), top)
            return _if_rational(root, gap) if root.is_finite() else root

        return evaluate


def _enclosed_root(gap: Callable[[arb], arb], top: arb | None) -> acb:
    """Bracket it, close in by the Illinois method, then widen until the signs at both ends are certain."""

    def place(u: int) -> arb:
        odds = arb(2) ** u
        return (odds if top is None else top * odds / (1 + odds)).mid()

    low = high = 0
    while not gap(place(high)).mid() > 0:
        low, high = high, 2 * high + 1
        if high > (4_000 if top is None else ctx.prec // 2):
            if top is None and gap(place(low)) < 0:
                raise Undefined
            return NOT_A_NUMBER
    while not gap(place(low)).mid() < 0:
        low, high = min(low - 1, 2 * low - 1), low if gap(place(low)).mid() > 0 else high
        if low < -4 * ctx.prec:
            return NOT_A_NUMBER
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if gap(place(middle)).mid() < 0 else (low, middle)
    a, b = place(low), place(high)
    fa, fb = gap(a).mid(), gap(b).mid()
    for _ in range(_MAX_ITERATIONS):
        c = (b - fb * (b - a) / (fb - fa)).mid()
        value = gap(c)
        if value.contains(0) or abs(c - b) <= c * arb(2) ** (8 - ctx.prec):
            break
        a, fa = (b, fb) if (value.mid() > 0) != (fb > 0) else (a, fa / 2)
        b, fb = c, value.mid()
    for bits in range(ctx.prec - 4, 2, -2):
        reach = c * arb(2) ** -bits
        if gap((c - reach).mid()) < 0 < gap((c + reach).mid()):
            return acb((c - reach).mid().union((c + reach).mid()))
    return NOT_A_NUMBER


def _if_rational(root: acb, gap: Callable[[Value], Value]) -> Value:
    """An exact root lets a quantile be told at a tie."""
    guess = simple_fraction(root.real, ctx.prec // 3)
    return guess if guess > 0 and root.overlaps(acb(guess)) and ball(gap(guess)).is_zero() else root


class InverseLaplace(Computed):
    """InverseLaplace(Lambda(s, F), x) on Talbot's contour; the singularities must be real and not positive."""

    method = "transform inversion"

    def evaluator(self, compiler: Compiler) -> Evaluator:
        loop, place = compiler.loop(self.args[0].expr, self.args[0].variables[0]), compiler.compile(self.args[1])

        def evaluate(frame: Frame) -> Value:
            frame.meter.estimate()
            x, nodes = real(place(frame)), ctx.prec // 2
            with ctx.workprec(2 * ctx.prec):
                transform = loop.enter(frame)
                coarse, fine = (_talbot(transform, x, count) for count in (nodes, nodes + 12))
            return widened(fine, size(fine - coarse))

        return evaluate


def _talbot(transform: Callable[[Value], Value], x: arb, nodes: int) -> arb:
    radius = 2 * nodes / (5 * x)
    total = ball(transform(acb(radius))).real * (radius * x).exp() / 2
    for k in range(1, nodes):
        angle = arb.pi() * k / nodes
        cotangent = angle.cot()
        s = radius * angle * acb(cotangent, 1)
        total += ((s * x).exp() * transform(s) * acb(1, angle + (angle * cotangent - 1) * cotangent)).real
    return total * radius / nodes
