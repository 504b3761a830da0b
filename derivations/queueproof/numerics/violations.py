"""Search a stretch for a place where an expression breaks a rule, guided by its enclosures."""

import heapq
import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import count

import sympy as sp
from flint import ctx, fmpq

from queueproof.algebra.periods import period_of
from queueproof.numerics.branches import has_branches
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.isolation import middle
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    Mode,
    Value,
    ball,
    hull,
    is_finite,
    is_real,
    log2,
    rational,
    sign,
    whole,
)

_BITS = 128
_WORK = 3_000_000
_NEGLIGIBLE = -50  # as a power of 2 of the largest value seen
_BAD_SIGNS = {"positive": (-1, 0), "nonnegative": (-1,), "zero": (-1, 1)}


def breaks(value: Value, kind: str) -> bool:
    """Certainly. The kinds are positive, nonnegative, zero and whole."""
    if not is_finite(value):
        return False
    if not ball(value).imag.contains(0):
        return True
    return not ball(value).contains_integer() if kind == "whole" else sign(value) in _BAD_SIGNS[kind]


def _doubt(values: Value, kind: str) -> float | None:
    """How far the values may break the rule, as a power of 2; None if they cannot."""
    if not is_finite(values) or not is_real(values):
        return math.inf
    number = ball(values).real
    if kind == "whole":
        return None if whole(values) is not None else 0.0
    if number > 0 if kind == "positive" else number.is_zero() or (kind == "nonnegative" and number >= 0):
        return None
    return log2(number if kind == "zero" else number.lower())


def first_found(
    expr: sp.Expr, kind: str, x: sp.Symbol, stretch: tuple[fmpq, fmpq], given: Mapping[sp.Symbol, Value], boxes: int
) -> fmpq | None:
    """Stretches are halved, the most doubtful first, until none is left or `boxes` of them have been opened."""
    with ctx.workprec(_BITS):
        search, (low, high) = _Search(expr, kind, x, given), stretch
        period = period_of(expr, x)
        length = None if period is None else search.at(period, low, Mode.POINT)
        if length is not None and is_finite(length):
            high = min(high, low + rational(ball(length).abs_upper()))
        return search.within(low, high, boxes)


class _Search:
    def __init__(self, expr: sp.Expr, kind: str, x: sp.Symbol, given: Mapping[sp.Symbol, Value]) -> None:
        self.expr, self.kind, self.x, self.given = expr, kind, x, given
        self.slope = _slope(expr, x)

    def at(self, expr: sp.Expr, place: Value, mode: Mode) -> Value:
        function = compiled(expr)
        frame = function.frame({**self.given, self.x: place}, _WORK)
        try:
            return frame.meter.under(mode, function.program.root, frame)
        except ArithmeticError:
            return NOT_A_NUMBER

    def within(self, low: fmpq, high: fmpq, boxes: int) -> fmpq | None:
        for end in (low, high):
            if breaks(self.at(self.expr, end, Mode.POINT), self.kind):
                return end
        order, largest = count(), -math.inf
        waiting = [(0.0, 0, 0, low, high)] if low < high else []
        for _ in range(boxes):
            if not waiting or (self.kind != "whole" and -waiting[0][0] < largest + _NEGLIGIBLE):
                break
            _, _, depth, a, b = heapq.heappop(waiting)
            cut = middle(a, b) if a else b / 4
            cut += min(cut - a, b - cut) / 23  # so that no whole number, and no symmetry, is favoured
            cut = rational(ball(cut).real)
            value = self.at(self.expr, cut, Mode.POINT)
            if breaks(value, self.kind):
                return cut
            largest = max(largest, log2(ball(value).abs_upper()) if is_finite(value) else largest)
            for ends in ((a, cut), (cut, b)):
                doubt = self._doubt_over(*ends, cut, value)
                if doubt is not None and ends[1] - ends[0] > ends[1] / 2**50 and depth < 200:
                    # Among equals, go deeper where a jump hides a sign, but wider where values must be whole.
                    tie = next(order) * (1 if self.kind == "whole" or doubt == math.inf else -1)
                    heapq.heappush(waiting, (-round(min(doubt, 1e9), 3), tie, depth + 1, *ends))
        return None

    def _doubt_over(self, low: fmpq, high: fmpq, cut: fmpq, value: Value) -> float | None:
        doubt = _doubt(self.at(self.expr, hull(low, high), Mode.RANGE), self.kind)
        if doubt is None or self.slope is None or self.kind == "whole":
            return doubt
        by_slope = _doubt(
            value + self.at(self.slope, hull(low, high), Mode.RANGE) * hull(low - cut, high - cut), self.kind
        )
        return None if by_slope is None else min(doubt, by_slope)


@lru_cache(maxsize=256)
def _slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if has_branches(expr, x) or expr.has(sp.Integral, sp.Sum, sp.Lambda):
        return None
    slope = expr.diff(x)
    return None if slope.has(sp.Derivative, sp.Subs) else slope
