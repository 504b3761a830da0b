"""Limits and derivatives, by evaluating very near the point at very high precision."""

import math
from typing import TYPE_CHECKING

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.growth import Growth, oscillates
from queueproof.algebra.ranges import RANGED, outer_range, outermost
from queueproof.numerics import acceleration
from queueproof.numerics.values import Diverges, Unreliable, Value, ball, sign, size, widened

if TYPE_CHECKING:
    from queueproof.numerics.compiler import Compiler, Evaluator, Frame


def compile_limit(node: sp.Limit, compiler: "Compiler") -> "Evaluator":
    term, x, point, direction = node.args
    sides = [1] if point == sp.oo else [-1] if point == -sp.oo else [int(f"{s}1") for s in str(direction)]
    approaches = [_Approach(term, x, point, side, compiler) for side in sides]

    def evaluate(frame: "Frame") -> Value:
        frame.meter.estimated = True
        try:
            first, *others = (approach(frame) for approach in approaches)
        except Diverges as divergence:
            raise Diverges(divergence.direction if len(sides) == 1 else None) from None
        if any(size(first - other) > 2**30 * (first - other).rad() for other in others):
            raise Diverges
        return first.union(others[0]) if others else first

    return evaluate


class _Approach:
    """The expression as a function of y, which tends to infinity."""

    def __init__(self, term: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, compiler: "Compiler") -> None:
        self.y = sp.Dummy("y", positive=True, integer=x.is_integer or None)
        self.term = term.xreplace({x: side * self.y if point.is_infinite else point + side / self.y})
        self.loop = compiler.loop(self.term, self.y)
        self.far_is_cheap = not any(
            limit.has(self.y) for node in self.term.atoms(sp.Sum, sp.Product) for limit in node.limits
        )
        constants = [n for n in sp.preorder_traversal(self.term) if isinstance(n, sp.Expr)]
        outside = self.term.free_symbols - {self.y}
        self.constants = [
            compiler.compile(c)
            for c in dict.fromkeys(constants)
            if c.free_symbols <= outside and not c.has(*RANGED) and c.is_finite is not False
        ]

    def __call__(self, frame: "Frame") -> acb:
        term, growth = frame.exact(self.term, self.y), Growth(self.y, Assumptions())
        inner = [outer_range(node) for node in outermost(term, (sp.Sum,))] if term is not None else []
        if any(s.high == sp.oo and Growth(s.variable, Assumptions()).diverges(s.term, True) for s in inner):
            raise Diverges
        value = self._from_afar(frame) if self.far_is_cheap else self._extrapolated(frame)
        if value is not None:
            return value
        order = growth.order(term) if term is not None else None
        if order is not None and growth.trend(order) == 1:
            raise Diverges(None if oscillates(term, self.y) else sign(self.loop.enter(frame)(fmpq(10**6))))
        raise Unreliable("a limit did not settle")

    def _from_afar(self, frame: "Frame") -> acb | None:
        bits = ctx.prec
        sizes = [abs(size(c).log()) for c in frame.defined(self.constants) if size(c) > 0]
        step = bits // 2 + 2 * int(float(max([arb(0), *sizes]).min(arb(10**6))))
        if step > 20_000:
            return None
        for factor in (1, 4) if self.term.has(*RANGED) else (8, 32):
            with ctx.workprec(factor * step + bits):
                term = self.loop.enter(frame)
                # Both parities, and no round number, so that nothing periodic looks constant.
                places = [fmpq(3 ** (j * step * 2 // 3) + j) for j in (1, 2, 3)]
                a, b, c = (ball(term(y if self.y.is_integer else y / 7)) for y in places)
            near, nearer = size(a - b), size(b - c)
            noise = c.rad() + b.rad()
            settling = nearer <= near * 2**-12 + 4 * noise or nearer <= size(c) * arb(2) ** -bits
            if c.is_finite() and settling and nearer <= (size(a) + 1) * arb(2) ** (-bits // 4):
                return widened(c, 16 * nearer)
        return None

    def _extrapolated(self, frame: "Frame") -> acb | None:
        bits, order = ctx.prec, min(24, ctx.prec // 5)
        with ctx.workprec(bits + 10 * order):
            term = self.loop.enter(frame)
            first, second = (acceleration.richardson(lambda n: term(fmpq(n)), n, order) for n in (40, 91))
            return acceleration.agreed(first, second, min(bits, 150), size(term(fmpq(40))))


def compile_derivative(node: sp.Derivative, compiler: "Compiler") -> "Evaluator":
    """Symbolically, except through an infinite range, where that may not be allowed."""
    inner = node.expr
    if not inner.has(sp.oo, -sp.oo, sp.Limit):
        done = inner.diff(*node.variable_count)
        if not done.has(sp.Derivative, sp.Subs, sp.DiracDelta):
            return compiler.compile(done)
    *earlier, (x, order) = node.variable_count
    moved = sp.Dummy(x.name, real=True)
    if inner.has(sp.Derivative) or earlier:
        raise Unreliable("a mixed derivative of this kind cannot be evaluated")
    loop, centre = compiler.loop(inner.xreplace({x: moved}), moved), compiler.compile(x)
    weights = [(-1) ** (order - j) * math.comb(order, j) for j in range(order + 1)]

    def evaluate(frame: "Frame") -> Value:
        frame.meter.estimated = True
        bits = ctx.prec
        with ctx.workprec(bits * (int(order) + 2) // 2 + 40):
            f, at = loop.enter(frame), centre(frame)
            steps = (fmpq(1, 2 ** (bits // 2)), fmpq(-1, 2 ** (bits // 2)))
            right, left = (sum(int(w) * ball(f(at + j * h)) for j, w in enumerate(weights)) / h**order for h in steps)
            value = acceleration.agreed(right, left, bits, size(f(at)))
        if value is None:
            raise Unreliable("a derivative did not settle")
        return value

    return evaluate
