"""Two sides at one point: do they agree, differ, or leave it open?"""

from dataclasses import dataclass
from enum import Enum, auto

import mpmath
import sympy as sp
from flint import acb, arb, ctx

from queueproof.algebra.ranges import BINDERS, outer_range
from queueproof.notation.binding import Integral
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.numerics.evaluate import Estimate, Point, compiled
from queueproof.numerics.reference import reference_value
from queueproof.numerics.values import (
    Diverges,
    MayDiverge,
    Undefined,
    Unreliable,
    ball,
    bits_for,
    decimal_text,
    log2,
    size,
)
from queueproof.verify.results import Witness

Side = Estimate | ArithmeticError
SAFETY = 2**20  # how far below a gap an estimated error must lie
_NUDGE = sp.Rational(1, 2**70)
_WORK_OF_A_SECOND_OPINION = 200_000
_SHOWN_DIGITS, _MOST_SHOWN_DIGITS = 12, 60
ESTIMATED = "estimates that two methods agree on"


class Outcome(Enum):
    AGREE = auto()
    DIFFER = auto()
    ISOLATED = auto()  # a side has no value here, but has one nearby
    OPEN = auto()


@dataclass(frozen=True)
class Comparison:
    outcome: Outcome
    witness: Witness | None = None
    reason: str = ""
    may_diverge: bool = False
    seem_unequal: bool = False  # by an estimate that cannot serve as a witness
    estimates: tuple[tuple[sp.Expr, Estimate], ...] = ()  # the sides that a witness has only estimates of
    gap: acb | None = None
    is_a_tie: bool = False  # the sides of a strict inequality agree to every digit tried


def point_text(point: Point) -> dict[str, str]:
    return {symbol.name: as_text(value) for symbol, value in point.items()}


class Comparer:
    def __init__(self, lhs: sp.Expr, rhs: sp.Expr, work_per_value: int) -> None:
        self.sides, self.work_per_value, self.work = (lhs, rhs), work_per_value, 0
        self.closed = not sp.Tuple(lhs, rhs).has(*BINDERS)
        self._cost = [sum(1 for _ in sp.preorder_traversal(side)) for side in self.sides]

    def value(self, expr: sp.Expr, point: Point, bits: int) -> Side:
        try:
            estimate = compiled(expr).at(point, bits, self.work_per_value)
        except (Diverges, Undefined) as failure:
            return failure
        except (ArithmeticError, ValueError) as failure:
            self.work += min(self.work_per_value, 200_000) // 2
            if isinstance(failure, Unreliable):
                return failure
            return Unreliable(str(failure) if isinstance(failure, InputError) else "a number is too large")
        self.work += (estimate.work + max(self._cost)) * (1 + bits // 500)
        return estimate

    def compare(self, point: Point, digits: int) -> Comparison:
        """By relative error. Precision rises until the sides part, or agree to `digits` digits."""
        suspected = None
        for bits in (bits_for(digits + 4) * factor for factor in ((1, 4, 16, 64) if self.closed else (1, 2, 5))):
            left, right = (self.value(side, point, bits) for side in self.sides)
            if not (isinstance(left, Estimate) and isinstance(right, Estimate)):
                return self._without_values(point, left, right)
            with ctx.workprec(bits):
                a, b = ball(left.value), ball(right.value)
                gap, rigorous = ball(left.value - right.value), left.rigorous and right.rigorous
                if not gap.is_finite():
                    continue
                if gap.abs_lower() > (0 if rigorous else SAFETY * gap.rad()):
                    if left.doubtful or right.doubtful:
                        reason = "the sides seem to differ, but one cannot be bounded"
                        return Comparison(Outcome.OPEN, reason=reason, seem_unequal=True)
                    # An estimate must find the same gap twice, at two precisions.
                    if rigorous or (suspected is not None and size(gap - suspected) < size(gap) / 1024):
                        return self._differing(point, left, right, bits)
                    suspected = gap
                elif size(gap) <= max(a.abs_lower(), b.abs_lower()) * arb(10) ** -digits:
                    return Comparison(Outcome.AGREE)
        if not gap.is_finite():
            return self._without_values(point, left, right)
        if a.contains(0) and b.contains(0) and size(gap) < arb(10) ** (-2 * digits):
            return Comparison(Outcome.AGREE)
        return Comparison(Outcome.OPEN, reason="the sides could not be evaluated to enough digits")

    def hidden_gap(self, point: Point) -> Comparison | None:
        """A difference far below the sides' size, which shows once their common terms are cancelled."""
        difference = self.sides[0] - self.sides[1]
        endless = any(outer_range(node).infinite for node in difference.atoms(sp.Sum, sp.Product))
        gap = self.value(difference, point, 600 if endless else 2_400)
        if not (isinstance(gap, Estimate) and gap.rigorous and gap.has_digits(7) and not ball(gap.value).is_zero()):
            return None
        left, right = (self.value(side, point, 400) for side in self.sides)
        if not (isinstance(left, Estimate) and isinstance(right, Estimate)):
            return None
        shown = (left.text(_MOST_SHOWN_DIGITS), right.text(_MOST_SHOWN_DIGITS))
        return Comparison(Outcome.DIFFER, Witness(point_text(point), *shown, _confirmation(gap), gap.text(6)))

    def _differing(self, point: Point, left: Estimate, right: Estimate, bits: int) -> Comparison:
        if not all(ball(side.value).imag.contains(0) for side in (left, right)) and self._mpmath_dissents(point):
            return Comparison(Outcome.OPEN, reason="the value depends on the side of a branch cut")
        gap, digits = ball(left.value - right.value), _SHOWN_DIGITS
        while digits < _MOST_SHOWN_DIGITS and size(gap) < size(left.value) * arb(10) ** (4 - digits):
            digits += 6
        shown = []
        for expr, side in zip(self.sides, (left, right), strict=True):
            better = side if side.has_digits(digits) else self.value(expr, point, 3 * bits)
            side = better if isinstance(better, Estimate) else side
            shown.append(side.text(max(d for d in range(1, digits + 1) if d == 1 or side.has_digits(d))))
        accurate = max(1, min(6, gap.rel_accuracy_bits() * 3 // 10))
        witness = Witness(
            point_text(point), shown[0], shown[1], _confirmation(left, right), decimal_text(gap, accurate)
        )
        estimates = tuple(pair for pair in zip(self.sides, (left, right), strict=True) if not pair[1].rigorous)
        return Comparison(Outcome.DIFFER, witness, estimates=estimates, gap=gap)

    def confirmed(self, comparison: Comparison, point: Point) -> Comparison:
        """A witness that rests on an estimate stands only if mpmath, by its own methods, finds the same value."""
        for expr, estimate in comparison.estimates:
            assert comparison.gap is not None
            room = comparison.gap.abs_lower() / 100
            digits = max(15, 8 + int(0.31 * log2(size(estimate.value) / room + 1)))
            try:
                other = reference_value(expr, point, digits)
            except (ArithmeticError, InputError):
                other = mpmath.nan
            with ctx.workprec(bits_for(digits)):
                second = acb(*(mpmath.nstr(part, digits) for part in (other.real, other.imag)))
                if not size(second - estimate.value) < room:
                    self.work += _WORK_OF_A_SECOND_OPINION
                    reason = "an estimate finds the sides unequal, but a second method does not confirm it"
                    return Comparison(Outcome.OPEN, reason=reason, seem_unequal=True)
        return comparison

    def _mpmath_dissents(self, point: Point) -> bool:
        try:
            a, b = (reference_value(side, point, 50) for side in self.sides if self.closed)
        except (ArithmeticError, ValueError):
            return False
        return bool(abs(a - b) < 1e-40 * abs(a))

    def _without_values(self, point: Point, left: Side, right: Side) -> Comparison:
        sides = (left, right)
        for infinite, expr, other in zip(self.sides, self.sides[::-1], sides[::-1], strict=True):
            if infinite in (sp.oo, -sp.oo):
                if isinstance(other, Diverges):
                    if other.direction is None or not isinstance(expr, sp.Sum | sp.Limit):
                        return Comparison(Outcome.OPEN, reason="the direction of a divergence is not known")
                    if other.direction == sp.sign(infinite):
                        return Comparison(Outcome.AGREE)
                if isinstance(other, Diverges) or _is_finite(other):
                    return self._refuted(point, sides, "one side is infinite")
        if any(isinstance(side, Diverges) for side in sides):
            return self._refuted(point, sides, "the order of growth shows the divergence")
        doubt = next((side for side in sides if isinstance(side, Unreliable)), None)
        if doubt is not None:
            return Comparison(Outcome.OPEN, reason=str(doubt), may_diverge=isinstance(doubt, MayDiverge))
        return self._singular(point, sides)

    def _singular(self, point: Point, sides: tuple[Side, Side]) -> Comparison:
        broken = [expr for expr, side in zip(self.sides, sides, strict=True) if not _is_finite(side)]
        for direction in (1, -1):
            near = _nudged(point, direction, integers=False)
            nearby = [self.value(expr, near, 600) for expr in broken] if near != point else []
            if nearby and all(map(_is_finite, nearby)):
                return Comparison(Outcome.ISOLATED)
            if any(isinstance(side, Unreliable) for side in nearby):
                return Comparison(Outcome.OPEN, reason="a side has no value here, and could not be evaluated nearby")
        certain = any(isinstance(side, Undefined) for side in sides)
        sound = next((side for side in sides if _is_finite(side)), None)
        if not isinstance(sound, Estimate):
            return Comparison(Outcome.ISOLATED if certain else Outcome.OPEN, reason="the values are too large")
        limit = self.value(broken[0], _nudged(point, 1, integers=True), 600)
        if isinstance(limit, Estimate) and _is_finite(limit):
            if size(limit.value - sound.value) < (size(sound.value) + 1) * 2.0**-40:
                return Comparison(Outcome.ISOLATED)
            certain = certain or limit.has_digits(10)
        if certain and self._is_zero_over_zero(broken[0], point):
            return Comparison(Outcome.ISOLATED)
        if certain:
            return self._refuted(point, sides, "one side has no value, and this is not removable")
        return Comparison(Outcome.OPEN, reason="the values are too large")

    def _is_zero_over_zero(self, expr: sp.Expr, point: Point) -> bool:
        """Also where the quotient is one term or one argument among others, whose value is all that is missing."""
        top, bottom = expr.as_numer_denom()
        values = [self.value(part, point, 200) for part in (top, bottom)] if bottom != 1 else []
        if values and all(isinstance(own, Estimate) for own in values):
            return all(ball(own.value).contains(0) for own in values if isinstance(own, Estimate))
        if isinstance(expr, sp.Integral):  # a factor inside it may be the zero that its range makes up for
            span = outer_range(expr)
            constant, varying = span.term.as_independent(span.variable, as_Add=False)
            return constant != 1 and self._is_zero_over_zero(constant * Integral(varying, span[1:]), point)
        parts = [] if isinstance(expr, (*BINDERS, sp.Piecewise, sp.Derivative, sp.Subs)) else expr.args
        broken = [
            part for part in parts if isinstance(part, sp.Expr) and isinstance(self.value(part, point, 200), Undefined)
        ]
        return bool(broken) and all(self._is_zero_over_zero(part, point) for part in broken)

    def _refuted(self, point: Point, sides: tuple[Side, Side], why: str) -> Comparison:
        def shown(expr: sp.Expr, side: Side) -> str:
            if isinstance(side, Estimate):
                return side.text(_SHOWN_DIGITS)
            words = {Diverges: "diverges", Undefined: "undefined"}
            return as_text(expr) if expr in (sp.oo, -sp.oo) else words.get(type(side), "unknown")

        lhs, rhs = map(shown, self.sides, sides)
        return Comparison(Outcome.DIFFER, Witness(point_text(point), lhs, rhs, why))


def _is_finite(side: Side) -> bool:
    return isinstance(side, Estimate) and bool(ball(side.value).is_finite())


def _nudged(point: Point, direction: int, integers: bool) -> Point:
    moved = [symbol for symbol in point if integers or not symbol.is_integer]
    return {**point, **{symbol: point[symbol] + direction * _NUDGE * sp.prime(i + 1) for i, symbol in enumerate(moved)}}


def _confirmation(*estimates: Estimate) -> str:
    if all(estimate.exact for estimate in estimates):
        return "exact arithmetic"
    return "ball arithmetic" if all(e.rigorous for e in estimates) else ESTIMATED
