"""Derivatives: by the rules of calculus where they are sure to hold, and otherwise from differences."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.ranges import BINDERS
from queueproof.numerics import acceleration
from queueproof.numerics.branches import ANGLES, Branches, has_branches
from queueproof.numerics.compiler import Compiler, Evaluator, Frame
from queueproof.numerics.isolation import side_over
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    Diverges,
    Mode,
    NoBound,
    TooCostly,
    Undefined,
    Unreliable,
    Value,
    ball,
    disc,
    is_finite,
    is_real,
    rational,
    size,
    whole,
    widened,
)

_REACHES = (2**4, 2**16, 2**48)  # by how much the disc of analyticity is smaller than the point


def compile_derivative(node: sp.Derivative, compiler: Compiler) -> Evaluator:
    if not set(node.variables) <= node.expr.free_symbols:
        return compiler.compile(sp.S.Zero)
    return _Derivative(node, compiler)


def compile_at_a_point(node: sp.Subs, compiler: Compiler) -> Evaluator:
    (x,), point = node.variables, compiler.compile(node.point[0])
    for symbol in node.free_symbols:
        compiler.slot(symbol)
    return lambda frame: frame.evaluate(node.expr, {x: point(frame)})


class _Derivative:
    def __init__(self, node: sp.Derivative, compiler: Compiler) -> None:
        *earlier, (self.x, order) = node.variable_count
        self.node, self.order = node, int(order)
        self.inner = sp.Derivative(node.expr, *earlier) if earlier else node.expr
        for symbol in node.free_symbols | {self.x}:
            compiler.slot(symbol)
        self.under_an_integral = any(own.has(*node.variables) for own in node.atoms(sp.Integral))
        self.branches = Branches(tuple(node.variables))
        done = self._by_rules()
        self.formula = None if done is None or self.branches.switches else compiler.compile(done)
        self.by_branch = done if self.branches.switches else None

    def _by_rules(self) -> sp.Expr | None:
        """Not through an infinite range, nor past a jump that moves under a sum or an integral."""
        expr, variables = self.node.expr, self.node.variables
        inside = [node for node in expr.atoms(*BINDERS, *ANGLES, sp.Derivative) if node.has(*variables)]
        if any(node.has(sp.oo, -sp.oo, sp.Limit) or has_branches(node, *variables) for node in inside):
            return None
        done = self.branches.rewrite(expr).diff(*self.node.variable_count)
        return None if done.has(sp.Derivative, sp.Subs, sp.DiracDelta, sp.nan, sp.zoo) else done

    def __call__(self, frame: Frame) -> Value:
        with suppress(Undefined, Diverges, ZeroDivisionError):  # differentiating can bring 0/0, or an improper integral
            value = self.formula(frame) if self.formula else self._on_one_branch(frame)
            if value is not None and is_finite(value):
                if self.under_an_integral and frame.meter.mode is Mode.POINT and self._disc(frame) is None:
                    frame.meter.estimate()  # nothing shows that the two may change places
                return value
        if frame.meter.mode is not Mode.POINT:
            raise NoBound("a derivative cannot be bounded over a range")
        return self._by_differences(frame)

    def _on_one_branch(self, frame: Frame) -> Value | None:
        """None at a switch, or near enough to one that it cannot be told."""
        if self.by_branch is None:
            return None
        sides: dict[sp.Symbol, Value] = {}
        for switch in self.branches.switches:
            value = frame.evaluate(switch.value, sides)
            sides[switch.side] = side_over(value, switch.levels)
            at_it = whole(value) is not None if switch.levels else ball(value).is_zero()
            if at_it or not is_real(value) or type(sides[switch.side]) is not fmpq:
                return None
        return frame.evaluate(self.by_branch, sides)

    def _at(self, frame: Frame, place: Value) -> Value:
        return frame.evaluate(self.inner, {self.x: place})

    def _disc(self, frame: Frame) -> tuple[arb, arb] | None:
        """The radius of one around the point on which the function is analytic, and a bound there."""
        centre = frame.value_of(self.x)
        for reach in _REACHES:
            radius = (size(centre) if not ball(centre).contains(0) else arb(1)) / reach
            height = _bound(frame, partial(self._at, frame), centre + disc(radius))
            if height is not None:
                return radius, height
        return None

    def _by_differences(self, frame: Frame) -> acb:
        centre, f = frame.value_of(self.x), partial(self._at, frame)
        at_centre = f(centre)  # where that has no value, neither has the derivative
        if not is_finite(at_centre):
            return NOT_A_NUMBER
        if (found := self._disc(frame)) is not None:
            return self._enclosed(f, centre, *found)
        frame.meter.estimate()
        try:
            return self._from_both_sides(f, centre, size(at_centre))
        except (Undefined, Diverges):
            raise Unreliable("the function has no value on one side of the point") from None

    def _difference(self, f: Callable[[Value], Value], first: Value, step: fmpq) -> acb:
        weights = ((-1) ** (self.order - j) * math.comb(self.order, j) for j in range(self.order + 1))
        return sum(weight * ball(f(first + j * step)) for j, weight in enumerate(weights)) / step**self.order

    def _enclosed(self, f: Callable[[Value], Value], centre: Value, radius: arb, height: arb) -> acb:
        """A central difference is off by at most n h**2 / 24 times the derivative of order n + 2 nearby, and
        Cauchy's estimate bounds that."""
        order, halvings = self.order, ctx.prec // 2 + 8
        step = rational(radius) / 2**halvings
        with ctx.workprec(ctx.prec + order * (halvings + 16)):
            value = self._difference(f, centre - step * order / 2, step)
        return widened(value, order * arb(step) ** 2 * height * math.factorial(order + 2) / (radius / 2) ** (order + 2))

    def _from_both_sides(self, f: Callable[[Value], Value], centre: Value, scale: arb) -> acb:
        bits = ctx.prec
        with ctx.workprec(bits * (self.order + 1) + 40):
            step = (rational(size(centre)) if not ball(centre).contains(0) else fmpq(1)) / 2**bits
            right, left = (self._difference(f, centre, way * step) for way in (1, -1))
            value = acceleration.agreed(right, left, bits, scale)
        if value is None:
            raise Unreliable("the derivatives from the two sides differ")
        return value


def _bound(frame: Frame, f: Callable[[Value], Value], box: Value) -> arb | None:
    try:
        values = frame.meter.under(Mode.ANALYTIC, f, box)
    except TooCostly:
        raise
    except ArithmeticError:
        return None
    return size(values) if is_finite(values) else None
