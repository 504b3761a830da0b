"""Limits: enclosed by an expansion where there is one, and otherwise estimated from far out."""

from functools import partial

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.growth import Growth, oscillates
from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import RANGED, outer_range, outermost, with_children
from queueproof.notation.binding import Sum
from queueproof.numerics import acceleration
from queueproof.numerics.branches import has_branches
from queueproof.numerics.compiler import Compiler, Evaluator, Frame
from queueproof.numerics.kinks import horizons
from queueproof.numerics.tails import ORDERS, Tail, leading_term
from queueproof.numerics.values import (
    Diverges,
    MayDiverge,
    NoBound,
    Unreliable,
    Value,
    ball,
    is_real,
    sign,
    size,
    widened,
)

_LATEST_START = 2_000  # of an extrapolation over partial sums


def compile_limit(node: sp.Limit, compiler: Compiler) -> Evaluator:
    term, x, point, direction = node.args
    sides = [1] if point == sp.oo else [-1] if point == -sp.oo else [int(f"{s}1") for s in str(direction)]
    approaches = [_Approach(term, x, point, side, compiler) for side in sides]

    def evaluate(frame: Frame) -> Value:
        try:
            first, *others = (approach(frame) for approach in approaches)
        except Diverges as divergence:
            raise Diverges(divergence.direction if len(sides) == 1 else None) from None
        if any((first - other).abs_lower() > 2**30 * (first - other).rad() for other in others):
            raise MayDiverge("the two sides of a limit seem to differ") if frame.meter.estimated else Diverges
        return first.union(others[0]) if others else first

    return evaluate


class _Approach:
    """The expression as a function of y, which tends to infinity."""

    def __init__(self, term: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int, compiler: Compiler) -> None:
        self.y = sp.Dummy("y", positive=True, integer=x.is_integer or None)
        place = side * self.y if point.is_infinite else point + side / self.y
        self.term = _without_idle_conditions(term).xreplace({x: place})
        self.loop = compiler.loop(self.term, self.y)
        self.series = _as_series(self.term, self.y)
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

    def __call__(self, frame: Frame) -> acb:
        if self.series is not None:
            return ball(frame.evaluate(self.series))
        value = self._enclosed(frame)
        return self._estimated(frame) if value is None else value

    def _enclosed(self, frame: Frame) -> acb | None:
        """A constant, plus terms that tend to zero."""
        tail = Tail(frame, [self.term], self.y, summed=bool(self.y.is_integer))
        for tail.order in ORDERS:
            try:
                (form,) = tail.forms(fmpq(2) ** (8 * ctx.prec + 400))
            except NoBound:
                continue
            (constant, rest), lead = form.centred(), leading_term(form)
            if constant.steady and all(form.far.trend(term.exponent) == -1 for term in rest.terms):
                return ball(constant.factor)
            if lead is not None and form.far.trend(lead.exponent) == 1:
                raise Diverges(sign(lead.factor) if is_real(lead.factor) and form.far.is_real(lead.exponent) else None)
        return None

    def _estimated(self, frame: Frame) -> acb:
        frame.meter.estimate()
        frame.meter.doubtful |= has_branches(self.term, self.y)
        outside = self.term.xreplace(dict.fromkeys(outermost(self.term, RANGED), sp.Dummy(real=True)))
        if has_branches(outside, self.y) or any(oscillates(own, self.y) for own in outside.atoms(sp.sin, sp.cos)):
            raise MayDiverge("a limit may keep switching or swinging between its samples")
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
        raise MayDiverge("a limit did not settle")

    def _from_afar(self, frame: Frame) -> acb | None:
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

    def _extrapolated(self, frame: Frame) -> acb | None:
        bits, order = ctx.prec, min(24, ctx.prec // 5)
        # A sum may start, or change its ways, at any of the numbers in it.
        places = (partial(Frame.evaluate, expr=place) for place in horizons(self.term, self.y))
        latest = max([arb(0), *(size(value) for value in frame.defined([*self.constants, *places]))])
        if not latest < _LATEST_START:
            raise Unreliable("a limit of sums may settle too far out")
        start = 40 + 2 * int(float(latest))
        with ctx.workprec(bits + 10 * order):
            term = self.loop.enter(frame)
            first, second = (
                acceleration.richardson(lambda n: term(fmpq(n)), n, order) for n in (start, 2 * start + 11)
            )
            return acceleration.agreed(first, second, min(bits, 150), size(term(fmpq(start))))


def _without_idle_conditions(expr: sp.Basic) -> sp.Basic:
    """A condition that only repeats the range of its sum would pass for a kink."""
    if not isinstance(expr, sp.Sum):
        return with_children(expr, _without_idle_conditions)
    term, k, low, high = outer_range(expr)
    idle = [sp.Le(k, high), sp.Ge(high, k), sp.Ge(k, low), sp.Le(low, k)] if term.has(sp.Piecewise) else []
    return Sum(_without_idle_conditions(term).xreplace(dict.fromkeys(idle, sp.true)), (k, low, high))


def _as_series(term: sp.Expr, n: sp.Symbol) -> sp.Expr | None:
    """A constant plus a multiple of one partial sum, which takes its terms one at a time, tends to the series."""
    moving = [node for node in outermost(term, (sp.Sum,)) if node.has(n)]
    if len(moving) != 1:
        return None
    span, line = outer_range(moving[0]), linear_in(term, moving[0])
    if line is None or sp.Tuple(*line, span.term, span.low, span.high - n).has(n) or line[0].is_zero is not False:
        return None
    return line[0] * Sum(span.term, (span.variable, span.low, sp.oo)) + line[1]
