"""Sums and products, finite or not."""

from typing import TYPE_CHECKING

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.growth import Growth, oscillates
from queueproof.algebra.ranges import BINDERS, Range, outer_range
from queueproof.notation.binding import Product, Sum
from queueproof.numerics import acceleration, quadrature
from queueproof.numerics.kinks import landmarks
from queueproof.numerics.values import (
    Diverges,
    Undefined,
    Unreliable,
    Value,
    ball,
    sign,
    size,
    whole,
    widened,
)

if TYPE_CHECKING:
    from queueproof.numerics.compiler import Compiler, Evaluator, Frame

_PATIENCE = 150  # terms before asking whether the series converges at all
_MAX_DIRECT_TERMS = 30_000
_QUIET_TERMS = 8
_MAX_ACCELERATED_BITS = 1_500


def compile_sum(node: sp.Expr, compiler: "Compiler") -> "Evaluator":
    span = outer_range(node)
    term, k, low, high = span
    if not span.infinite:
        return _finite(span, compiler, isinstance(node, sp.Product))
    if isinstance(node, sp.Product):
        return _infinite_product(span, compiler)
    if low == sp.oo or high == -sp.oo:
        return lambda frame: fmpq(0)
    if low == -sp.oo:
        mirrored = Sum(span.at(-k), (k, -high if high != sp.oo else 1, sp.oo))
        return compiler.compile(mirrored + (Sum(term, (k, 0, sp.oo)) if high == sp.oo else 0))
    return _Series(span, compiler)


def _bound(value: Value) -> int:
    number = whole(value)
    if number is None:
        raise Unreliable("the bound of a sum is not a whole number")
    return number


def _finite(span: Range, compiler: "Compiler", multiply: bool) -> "Evaluator":
    """A range that runs backwards is empty."""
    low, high, loop = compiler.compile(span.low), compiler.compile(span.high), compiler.loop(span.term, span.variable)

    def evaluate(frame: "Frame") -> Value:
        indices = range(_bound(low(frame)), _bound(high(frame)) + 1)
        frame.meter.spend(max(0, indices.stop - indices.start - 1))
        term, total = loop.enter(frame), fmpq(int(multiply))
        for k in indices:
            total = total * term(fmpq(k)) if multiply else total + term(fmpq(k))
            if type(total) is fmpq and total.height_bits() > 32 * ctx.prec:
                total = ball(total)
        return total

    return evaluate


def _infinite_product(span: Range, compiler: "Compiler") -> "Evaluator":
    """The first factors are multiplied, since one may be zero; the rest go through their logarithms."""
    term, k, low, high = span
    if high != sp.oo or low.is_infinite:
        raise Unreliable("an infinite product must run upwards from a finite index")
    head = compiler.compile(Product(term, (k, low, low + 19)))
    logs = compiler.compile(Sum(sp.log(term), (k, low + 20, sp.oo)))

    def evaluate(frame: "Frame") -> Value:
        first = head(frame)
        try:
            return first if ball(first).is_zero() else first * ball(logs(frame)).exp()
        except (Diverges, Undefined):
            raise Unreliable("an infinite product tends to zero or diverges") from None

    return evaluate


class _Series:
    def __init__(self, span: Range, compiler: "Compiler") -> None:
        self.span, self.compiler = span, compiler
        self.low, self.loop = compiler.compile(span.low), compiler.loop(span.term, span.variable)
        self.landmarks = [compiler.compile(place) for place in landmarks(span.term, span.variable)]
        self.closed = not span.term.has(*BINDERS, sp.bell, sp.bernoulli, sp.factorial2, sp.subfactorial)
        waves = [w for w in span.term.atoms(sp.sin, sp.cos) if w.has(span.variable)]
        exponentials = span.term.xreplace({wave: wave.rewrite(sp.exp) for wave in waves})
        pieces = sp.Add.make_args(sp.expand_mul(sp.expand_multinomial(exponentials), deep=False))
        split = len(pieces) > 1 and len(pieces) < 12 and oscillates(span.term, span.variable)
        self.pieces = [compiler.loop(piece, span.variable) for piece in pieces] if split else [self.loop]

    def __call__(self, frame: "Frame") -> Value:
        frame.meter.estimated = True
        start = _bound(self.low(frame))
        places = [ball(value).real for value in frame.defined(self.landmarks)]
        horizon = max([arb(0), *(place.upper() - start for place in places)])
        if not horizon < _MAX_DIRECT_TERMS:
            raise Unreliable("a series changes its behaviour too far out")
        least = int(float(horizon)) + 2 * _QUIET_TERMS
        total = self._directly(frame, start, least, least + _PATIENCE)
        if total is not None:
            return total
        term = frame.exact(self.span.term, self.span.variable)
        growth = Growth(self.span.variable, Assumptions())
        if term is not None and growth.diverges(term, series=True):
            far = self.loop.enter(frame)(fmpq(start + 100 * (least + _PATIENCE))) if self.closed else fmpq(0)
            raise Diverges(None if oscillates(term, self.span.variable) else sign(far))
        order = growth.order(term) if term is not None else None
        algebraic = order is not None and all(s < (1, 0) or sp.expand(w) == 0 for s, w in order.weights.items())
        waves = term is None or oscillates(term, self.span.variable)
        if not algebraic and not (waves and self._is_slow(frame, start + least + _PATIENCE)):
            total = self._directly(frame, start, least, _MAX_DIRECT_TERMS if self.closed else 4 * _PATIENCE)
        if total is None and term is not None and ctx.prec < _MAX_ACCELERATED_BITS and self._converges(growth, term):
            total = self._by_levin(frame, start, least)
            if total is None and not waves and self.closed:
                total = self._by_integral(frame, start, least + ctx.prec)
        if total is None:
            raise Unreliable("a series converges too slowly to be summed with confidence")
        return total

    def _converges(self, growth: Growth, term: sp.Expr) -> bool:
        """Dirichlet's test is taken to cover a wave times a vanishing term; Levin fails if it does not."""
        return growth.series_converges(term) or (term.has(sp.sin, sp.cos) and growth.vanishes(term))

    def _is_slow(self, frame: "Frame", k: int) -> bool:
        term = self.loop.enter(frame)
        near, far = (max(size(term(fmpq(j + i))) for i in range(3)) for j in (k, _MAX_DIRECT_TERMS // 3))
        return bool(far > near * quadrature.tolerance()) if self.closed else False

    def _directly(self, frame: "Frame", start: int, least: int, most: int) -> acb | None:
        term, total, largest, quiet = self.loop.enter(frame), acb(0), arb(0), 0
        tolerance = quadrature.tolerance() / 256
        for count in range(most):
            value = ball(term(fmpq(start + count)))
            if not value.is_finite():
                return value
            total, largest = total + value, max(largest, size(value))
            quiet = quiet + 1 if value.abs_lower() * (count + 1) <= largest * tolerance else 0
            if quiet >= _QUIET_TERMS and count >= least:
                # A second hump further out would go unseen, so look there before stopping.
                far = [count << j for j in range(1, 11 if self.closed else 2)]
                probes = [ball(term(fmpq(start + j + i))).abs_lower() * j for j in far for i in (0, 1)]
                if max(probes) <= largest * tolerance:
                    return widened(total, 256 * (largest * tolerance + size(value) * count))
                quiet = -count
        return None

    def _by_levin(self, frame: "Frame", start: int, least: int) -> acb | None:
        total = acb(0)
        for piece in self.pieces:
            with ctx.workprec(4 * ctx.prec + 2000):
                term = piece.enter(frame)
                term(fmpq(start))  # fixes the parts that do not vary, at this precision
            value = acceleration.levin(lambda j, term=term: term(fmpq(start + j)), least)  # type: ignore[misc]
            if value is None:
                return None
            total += value
        return total

    def _by_integral(self, frame: "Frame", start: int, count: int) -> acb:
        term, end = self.loop.enter(frame), start + count
        head = sum((ball(term(fmpq(k))) for k in range(start, end)), acb(0))
        (tail,) = quadrature.estimated_to_infinity(lambda x: [term(x)], fmpq(end), fmpq(count), frame.meter)
        return head + tail + acceleration.gregory_correction(lambda k: term(fmpq(k)), end)
