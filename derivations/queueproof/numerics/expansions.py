"""Arithmetic on enclosures of functions far out: sums of balls times exp(exponent), valid for all x beyond a point.

For each such x, the function's value is the sum for some choice of numbers in the balls. Nothing is ever dropped:
a small term, or a Taylor remainder, widens the ball of a larger one. The balls shrink as the start moves out.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cmp_to_key
from typing import NamedTuple

from flint import acb, arb, fmpq

from queueproof.numerics import special
from queueproof.numerics.scales import FLAT, LINEAR, LOG, LOG_LOG, Beyond, Exponent, Scale, combined, exact, power_of_x
from queueproof.numerics.values import (
    NoBound,
    Undefined,
    Value,
    ball,
    disc,
    hull,
    is_finite,
    is_real,
    sign,
    size,
    whole,
)

_MAX_TERMS = 60
_WORK_PER_TERM = 12
_ZERO, _ONE = fmpq(0), fmpq(1)
UNIT = hull(_ZERO, _ONE)


class Term(NamedTuple):
    """A `steady` factor is one number for all x; any other may move about within its ball."""

    factor: Value
    exponent: Exponent
    steady: bool


def _unbounded() -> NoBound:
    return NoBound("a function cannot be bounded far out")


class Expansion:
    def __init__(self, far: Beyond, terms: Iterable[Term]) -> None:
        gathered: dict[Exponent, Term] = {}
        for term in terms:
            far.meter.spend(_WORK_PER_TERM)
            if (old := gathered.get(term.exponent)) is not None:
                term = Term(old.factor + term.factor, term.exponent, old.steady and term.steady)
            gathered[term.exponent] = term
        self.far, self.terms = far, [term for term in gathered.values() if not ball(term.factor).is_zero()]
        if not all(is_finite(term.factor) for term in self.terms):
            raise _unbounded()
        if len(self.terms) > 2 * far.order + 4:
            self.terms = self._shortened(2 * far.order + 4)

    @classmethod
    def constant(cls, far: Beyond, value: Value, steady: bool = True) -> "Expansion":
        return cls(far, [Term(value, FLAT, steady)])

    def varying(self, values: Value) -> "Expansion":
        """Some function with its values in this ball."""
        return Expansion.constant(self.far, values, steady=False)

    def _lifted(self, other: "Expansion | Value | int") -> "Expansion":
        if isinstance(other, Expansion):
            return other
        return Expansion.constant(self.far, fmpq(other) if isinstance(other, int) else other)

    def __add__(self, other: "Expansion | Value | int") -> "Expansion":
        return Expansion(self.far, [*self.terms, *self._lifted(other).terms])

    def __mul__(self, other: "Expansion | Value | int") -> "Expansion":
        pairs = ((a, b) for b in self._lifted(other).terms for a in self.terms)
        products = (
            Term(a.factor * b.factor, combined(a.exponent, b.exponent), a.steady and b.steady) for a, b in pairs
        )
        return Expansion(self.far, products)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Expansion":
        return self * -1

    def __sub__(self, other: "Expansion | Value | int") -> "Expansion":
        return self + -self._lifted(other)

    def __rsub__(self, other: Value | int) -> "Expansion":
        return -self + other

    def __truediv__(self, other: "Expansion | Value | int") -> "Expansion":
        return self * self._lifted(other) ** -1

    def _largest_first(self) -> list[Term]:
        def order(a: Term, b: Term) -> int:
            return self.far.trend(combined(b.exponent, a.exponent, -1)) or 0

        return sorted(self.terms, key=cmp_to_key(order))

    def _shortened(self, length: int) -> list[Term]:
        ordered = self._largest_first()
        kept = ordered[:length]
        for term in ordered[length:]:
            for i in reversed(range(len(kept))):
                share = self._range_of(combined(term.exponent, kept[i].exponent, -1))
                if share is not None:
                    kept[i] = Term(kept[i].factor + term.factor * share, kept[i].exponent, False)
                    break
            else:
                kept.append(term)
        if len(kept) > _MAX_TERMS:
            raise _unbounded()
        return kept

    def collapsed(self) -> "Expansion":
        """In as few terms as can be."""
        return Expansion(self.far, self._shortened(1))

    def _range_of(self, exponent: Exponent) -> Value | None:
        if not exponent:
            return _ONE
        peak = self.far.peak(exponent)
        if peak is None:
            return None
        return UNIT * peak if self.far.is_real(exponent) and not self.far.in_sector else disc(peak)

    def range(self) -> Value:
        """A ball that holds all the values."""
        total: Value = _ZERO
        for term in self.terms:
            share = self._range_of(term.exponent)
            if share is None:
                raise _unbounded()
            total += term.factor * share
        return total

    @property
    def is_real(self) -> bool:
        return all(is_real(term.factor) and self.far.is_real(term.exponent) for term in self.terms)

    @property
    def is_bounded(self) -> bool:
        """In the end; `range` may still fail at this start."""
        return all(self.far.trend(term.exponent) in (-1, 0) for term in self.terms)

    def factored(self) -> tuple[Term, "Expansion"]:
        """The leading term and d, such that the function is that term times 1 + d."""
        if not self.terms:
            raise Undefined
        lead, *rest = self._largest_first()
        if ball(lead.factor).contains(0):
            raise _unbounded()
        shares = (
            Term(term.factor / lead.factor, combined(term.exponent, lead.exponent, -1), term.steady and lead.steady)
            for term in rest
        )
        return lead, Expansion(self.far, shares)

    def sign(self) -> int | None:
        """Of a real function, if it is the same for all x."""
        if not self.terms:
            return 0
        if not self.is_real:
            return None
        signs = {sign(term.factor) for term in self.terms}
        if len(signs) == 1 and None not in signs:
            return signs.pop()
        try:
            lead, rest = self.factored()
            return sign(lead.factor * (1 + rest.range()))
        except NoBound:
            return None

    def centred(self) -> tuple[Term, "Expansion"]:
        """The constant term, and the others."""
        centre = next((term for term in self.terms if not term.exponent), Term(_ZERO, FLAT, True))
        return centre, Expansion(self.far, (term for term in self.terms if term.exponent))

    def taylor(self, coefficient: Callable[[int, Value], Value]) -> "Expansion":
        """f(self), where coefficient(j, at) is f's j-th Taylor coefficient at a point or over a ball around zero."""
        if not self.terms:
            return self._lifted(coefficient(0, _ZERO))
        total = self.varying(coefficient(self.far.order, hull(_ZERO, self.range())))
        for j in reversed(range(self.far.order)):
            total = total * self + coefficient(j, _ZERO)
        return total

    def __pow__(self, power: Value | int) -> "Expansion":
        exponent = fmpq(power) if isinstance(power, int) else power
        count = whole(exponent)
        if count is not None and 0 <= count <= 2 * self.far.order + 4:
            return math.prod([self] * count, start=self._lifted(1))
        try:
            return self._power_of_the_lead(exponent)
        except (NoBound, Undefined):
            if not (is_real(exponent) and sign(exponent) == 1) or (self.far.in_sector and count is None):
                raise
        # |a + b + ...|**s is at most n**s times the largest of the n sizes to that power.
        if self.far.in_sector:
            shape = disc(arb(1))
        else:
            shape = UNIT if self.sign() == 1 else hull(-_ONE, _ONE) if self.is_real and count else disc(arb(1))
        sizes = (special.power(acb(size(term.factor) * len(self.terms)), exponent) for term in self.terms)
        parts = zip(sizes, self.terms, strict=True)
        return Expansion(self.far, (Term(shape * s, self.far.times(t.exponent, exponent), False) for s, t in parts))

    def _power_of_the_lead(self, exponent: Value) -> "Expansion":
        lead, rest = self.factored() if whole(exponent) is not None else self._on_the_principal_branch()
        if not size(rest.range()) < 1 and not (rest.is_real and sign(1 + rest.range()) == 1):
            raise _unbounded()

        def coefficient(j: int, at: Value) -> Value:
            falling = math.prod((exponent - i for i in range(j)), start=_ONE)
            return falling / math.factorial(j) * (_ONE if at is _ZERO else special.power(1 + at, exponent - j))

        first = Term(special.power(lead.factor, exponent), self.far.times(lead.exponent, exponent), lead.steady)
        return rest.taylor(coefficient) * Expansion(self.far, [first])

    def _on_the_principal_branch(self) -> tuple[Term, "Expansion"]:
        """As `factored`, if the logarithm of the product is the sum of the logarithms."""
        lead, rest = self.factored()
        if not self.far.is_real(lead.exponent):
            raise _unbounded()
        if self.is_real and not self.far.in_sector:
            if sign(1 + rest.range()) != 1:
                raise _unbounded()
            return lead, rest
        turn = abs(ball(lead.factor).arg()) + abs(ball(1 + rest.range()).arg())
        if self.far.in_sector:
            if not self.far.is_algebraic(lead.exponent):
                raise _unbounded()
            turn += sum(abs(weight) for _, weight in self.far.weights(lead.exponent)) * arb.pi() / 6
        if not turn < arb.pi():
            raise _unbounded()
        return lead, rest

    def log(self) -> "Expansion":
        lead, rest = self._on_the_principal_branch()

        def coefficient(j: int, at: Value) -> Value:
            return special.integer_power(-1 - at, -j) / -j if j else special.log(1 + at)

        terms = [Term(special.log(lead.factor), FLAT, lead.steady)]
        for (scale, constant), multiple in lead.exponent:
            weight = self.far.weights(frozenset({((scale, constant), multiple)}))[0][1] if constant else exact(multiple)
            if scale != LOG_LOG:
                terms.append(Term(weight, power_of_x(*scale), True))
            elif self.far.in_sector:
                raise _unbounded()
            else:  # 0 < log(u) < 8 * u**(1/16)
                terms.append(Term(8 * UNIT * weight, power_of_x(0, Fraction(1, 16)), False))
        return rest.taylor(coefficient) + Expansion(self.far, terms)

    def exp(self) -> "Expansion":
        centre, rest = self.centred()
        factor = _ONE if ball(centre.factor).is_zero() else ball(centre.factor).exp()
        exponent, steady, small = FLAT, centre.steady, []
        for term in rest.terms:
            scale = _scale_of(term.exponent)
            if self.far.trend(term.exponent) in (-1, 0):
                small.append(term)
            elif scale is not None and term.steady:
                exponent = combined(exponent, self.far.exponent(scale, term.factor))
            else:
                exponent, steady = combined(exponent, self._at_most(term, scale)), False
                factor *= UNIT if is_real(term.factor) else disc(arb(1))

        def coefficient(j: int, at: Value) -> Value:
            return (_ONE if at is _ZERO else ball(at).exp()) / math.factorial(j)

        return Expansion(self.far, small).taylor(coefficient) * Expansion(self.far, [Term(factor, exponent, steady)])

    def _at_most(self, term: Term, scale: Scale | None) -> Exponent:
        """An exponent above the real part of a growing term that cannot itself be one."""
        most = acb(ball(term.factor).real.upper())
        if self.far.in_sector or not self.far.is_real(term.exponent):
            raise _unbounded()
        if scale is not None:
            return self.far.exponent(scale, most)
        for slower in (LINEAR, LOG) if most.real <= 0 else ():
            share = self.far.peak(combined(power_of_x(*slower), term.exponent, -1))
            if share is not None:
                return self.far.exponent(slower, acb((most.real / share).upper()))
        raise _unbounded()


def _scale_of(exponent: Exponent) -> Scale | None:
    weights = dict(exponent)
    if not weights.keys() <= {(LOG, 0), (LOG_LOG, 0)}:
        return None
    return weights.get((LOG, 0), 0), weights.get((LOG_LOG, 0), 0)
