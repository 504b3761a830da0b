"""Two sides at one point, where the claim is not that they are equal."""

from dataclasses import replace

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.numerics.compiler import TRUE_AT
from queueproof.numerics.evaluate import Estimate, Point
from queueproof.numerics.values import Diverges, MayDiverge, Undefined, Unreliable, Value, ball, bits_for, sign, size
from queueproof.verify.comparison import SAFETY, Comparer, Comparison, Outcome, Side

NOT_REAL = "a side is not real"


class OrderComparer(Comparer):
    """`relation` is an inequality, ≈ with its margins below and above the right side, or `finite`, of the left side."""

    def __init__(
        self, lhs: sp.Expr, rhs: sp.Expr, work_per_value: int, relation: str, margins: tuple[sp.Expr, ...]
    ) -> None:
        super().__init__(lhs, rhs, work_per_value)
        self.relation = relation
        # Each is (offset, the signs that left - right - offset may have).
        self.tests = [(fmpq(0), TRUE_AT.get(relation, ()))]
        if relation == "≈":
            below, above = (fmpq(own.p, own.q) for own in margins)
            self.tests = [(-below, TRUE_AT[">="]), (above, TRUE_AT["<="])]

    def compare(self, point: Point, digits: int) -> Comparison:
        suspected = False
        for bits in (bits_for(digits + 4) * factor for factor in ((1, 4, 16) if self.closed else (1, 2))):
            left, right = (self._side(side, point, bits) for side in self.sides)
            if not (isinstance(left, Estimate) and isinstance(right, Estimate)):
                return self._with_an_infinity(point, left, right)
            with ctx.workprec(bits):
                found = self._ordered(point, left, right, bits, digits)
            if found is not None and found.outcome is Outcome.DIFFER and found.estimates and not suspected:
                suspected = True  # an estimate must fail twice, at two precisions
            elif found is not None and not found.is_a_tie:
                return found
        return (
            found
            if found and found.is_a_tie
            else Comparison(Outcome.OPEN, reason="the sides could not be evaluated to enough digits")
        )

    def _side(self, expr: sp.Expr, point: Point, bits: int) -> Side:
        return Diverges(int(sp.sign(expr))) if expr in (sp.oo, -sp.oo) else self.value(expr, point, bits)

    def _ordered(self, point: Point, left: Estimate, right: Estimate, bits: int, digits: int) -> Comparison | None:
        """None if more precision is needed."""
        a, b, rigorous = ball(left.value), ball(right.value), left.rigorous and right.rigorous
        if not (a - b).is_finite():
            return None
        if not (a.imag.contains(0) and b.imag.contains(0)):
            if self.relation != "!=":
                return Comparison(Outcome.ISOLATED, reason=NOT_REAL)
            if not (a - b).contains(0):
                return Comparison(Outcome.AGREE)
        for offset, allowed in self.tests:
            gap = left.value - right.value - offset
            side = _sure_sign(gap, rigorous)
            if side is None:
                is_close = size(gap) <= max(a.abs_lower(), b.abs_lower(), arb(10) ** -digits) * arb(10) ** -digits
                if not is_close:
                    return None
                if 0 not in allowed:
                    return Comparison(Outcome.OPEN, reason="the sides cannot be told apart", is_a_tie=True)
            elif side not in allowed:
                if left.doubtful or right.doubtful:
                    return Comparison(
                        Outcome.OPEN, reason="the claim seems to fail, but a side cannot be bounded", seem_unequal=True
                    )
                return replace(self._differing(point, left, right, bits), gap=ball(gap))
        return Comparison(Outcome.AGREE)

    def _with_an_infinity(self, point: Point, left: Side, right: Side) -> Comparison:
        doubt = next((side for side in (left, right) if isinstance(side, Unreliable)), None)
        if doubt is not None:
            return Comparison(Outcome.OPEN, reason=str(doubt), may_diverge=isinstance(doubt, MayDiverge))
        if any(isinstance(side, Undefined) for side in (left, right)):
            return Comparison(Outcome.ISOLATED)
        if any(isinstance(side, Estimate) and not ball(side.value).is_finite() for side in (left, right)):
            return Comparison(Outcome.OPEN, reason="the values are too large")
        if self.relation in ("finite", "≈"):
            holds = self.relation == "finite" and isinstance(left, Estimate)
        else:
            heights = [_height(expr, side) for expr, side in zip(self.sides, (left, right), strict=True)]
            if heights[0] is None or heights[1] is None:
                return Comparison(Outcome.OPEN, reason="the direction of a divergence is not known")
            holds = sign(fmpq(heights[0] - heights[1])) in TRUE_AT[self.relation]
        if holds:
            return Comparison(Outcome.AGREE)
        return self._refuted(
            point,
            (left, right),
            "the order of growth shows the divergence" if isinstance(left, Diverges) else "one side is infinite",
        )

    def room(self, point: Point) -> float | None:
        """By how much the inequality holds, against the size of its sides; negative where it fails."""
        left, right = (self.value(side, point, 120) for side in self.sides)
        if not (isinstance(left, Estimate) and isinstance(right, Estimate)):
            return None
        with ctx.workprec(120):
            gap = ball(left.value - right.value)
            share = gap.real / (1 + size(left.value) + size(right.value))
        if not (share.is_finite() and gap.imag.contains(0)):
            return None
        return abs(float(share)) if self.relation == "!=" else float(share) * (1 if ">" in self.relation else -1)


def _sure_sign(gap: Value, rigorous: bool) -> int | None:
    number = ball(gap)
    if rigorous and number.is_zero():
        return 0
    real = acb(number.real)
    return sign(real) if real.abs_lower() > (0 if rigorous else SAFETY * real.rad()) else None


def _height(expr: sp.Expr, side: Side) -> int | None:
    """0 for a finite value. Only a whole side's divergence has a known direction."""
    if not isinstance(side, Diverges):
        return 0
    return side.direction if expr.is_infinite or isinstance(expr, sp.Sum | sp.Limit | sp.Integral) else None
