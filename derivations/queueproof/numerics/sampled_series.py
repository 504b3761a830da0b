"""Estimates of a series whose tail cannot be bounded, mostly because another sum or an integral stands inside."""

from collections.abc import Callable

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.growth import Growth, oscillates
from queueproof.algebra.ranges import BINDERS, Range
from queueproof.numerics import acceleration
from queueproof.numerics.branches import has_branches
from queueproof.numerics.compiler import Frame
from queueproof.numerics.kinks import horizons
from queueproof.numerics.values import Diverges, MayDiverge, Unreliable, Value, ball, sign, size, tolerance, widened
from queueproof.numerics.waves import pure_waves

_PATIENCE = 150  # terms before asking whether the series converges at all
_MOST_TERMS = 30_000
_QUIET_TERMS = 8
_MAX_ACCELERATED_BITS = 1_500


class SampledSeries:
    def __init__(self, span: Range, frame: Frame, term: Callable[[Value], Value]) -> None:
        self.span, self.frame, self.term = span, frame, term
        self.cheap = not span.term.has(*BINDERS, sp.bell, sp.bernoulli, sp.factorial2, sp.subfactorial)

    def from_index(self, start: int) -> acb:
        frame, k = self.frame, self.span.variable
        frame.meter.estimate()
        frame.meter.doubtful |= has_branches(self.span.term, k)
        formulas = horizons(self.span.term, k)
        places = frame.defined(lambda frame, formula=formula: frame.evaluate(formula) for formula in formulas)
        horizon = max([arb(0), *(ball(place).real.upper() - start for place in places)])
        if not horizon < _MOST_TERMS:
            raise Unreliable("a series changes its behaviour too far out")
        least = int(float(horizon)) + 2 * _QUIET_TERMS
        total = self._directly(start, least, least + _PATIENCE)
        if total is not None:
            return total
        term, growth = frame.exact(self.span.term, k), Growth(k, Assumptions())
        if term is not None and growth.diverges(term, series=True):
            far = self.term(fmpq(start + 100 * (least + _PATIENCE))) if self.cheap else fmpq(0)
            raise Diverges(None if oscillates(term, k) else sign(far) or None)
        if term is not None and ctx.prec < _MAX_ACCELERATED_BITS and self._converges(growth, term):
            total = self._by_levin(start, least)
        if total is None:
            total = self._directly(start, least, 20 * _PATIENCE if self.cheap else 4 * _PATIENCE)
        if total is None:
            raise MayDiverge("a series may diverge, or converges too slowly to be summed with confidence")
        return total

    def _converges(self, growth: Growth, term: sp.Expr) -> bool:
        """Dirichlet's test is taken to cover a wave times a vanishing term; Levin fails if it does not."""
        return growth.series_converges(term) or (term.has(sp.sin, sp.cos) and growth.vanishes(term))

    def _directly(self, start: int, least: int, most: int) -> acb | None:
        total, largest, quiet, small = acb(0), arb(0), 0, tolerance() / 4
        for count in range(most):
            value = ball(self.term(fmpq(start + count)))
            if not value.is_finite():
                return value
            total, largest = total + value, max(largest, size(value))
            quiet = quiet + 1 if largest > 0 and value.abs_lower() * (count + 1) <= largest * small else 0
            if quiet >= _QUIET_TERMS and count >= least:
                # A second hump further out would go unseen, so look there before stopping.
                far = [count << j for j in range(1, 11 if self.cheap else 2)]
                probes = [ball(self.term(fmpq(start + j + i))).abs_lower() * j for j in far for i in (0, 1)]
                if max(probes) <= largest * small:
                    return widened(total, 256 * (largest * small + size(value) * count))
                quiet = -count
        if largest.is_zero() and not has_branches(self.span.term, self.span.variable):
            self.frame.meter.doubtful = True
            return total
        return None

    def _by_levin(self, start: int, least: int) -> acb | None:
        total, k = acb(0), self.span.variable
        for piece in pure_waves(self.span.term, k):
            value = acceleration.levin(lambda j, piece=piece: self.frame.evaluate(piece, {k: fmpq(start + j)}), least)  # type: ignore[misc]
            if value is None:
                return None
            total += value
        return total
