"""Enclosures of an integral or a series from some point to infinity, and proofs that it diverges."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.numerics import special
from queueproof.numerics.compiler import Frame
from queueproof.numerics.expanding import Expander
from queueproof.numerics.expansions import UNIT, Expansion, Term
from queueproof.numerics.scales import LINEAR, LOG, LOG_LOG, Beyond, combined, power_of_x
from queueproof.numerics.values import Diverges, NoBound, Undefined, Value, ball, disc, is_real, sign, size, whole

ORDERS = (1, 3, 8)
_VERY_FAR = fmpq(2) ** 400
_FAILURES_BEFORE_A_SURVEY = 2
_SPARE_BITS = 64  # a slow tail divides by a small difference, such as 1 - rho
_HIGHEST_EXACT_DEGREE = 12
_SMALL_EXCESS = Fraction(1, 16)
Combine = Callable[[list[Any]], Sequence[Any]]


class Tail:
    """Of `combine(terms)`, a list of functions of x: summed over whole x if `summed`, and otherwise integrated."""

    def __init__(
        self, frame: Frame, terms: Sequence[sp.Expr], x: sp.Symbol, summed: bool, combine: Combine | None = None
    ) -> None:
        self.frame, self.terms, self.x, self.summed, self.combine = frame, terms, x, summed, combine
        self.order, self.needs_whole_numbers = ORDERS[0], False
        self._failures = 0
        self._constants: dict[sp.Expr, Value] = {}

    def forms(self, start: Value, in_sector: bool = False) -> list[Expansion]:
        far = Beyond(start, self.frame.meter, self.order, in_sector)
        expander = Expander(self.frame, self.x, far, self.summed, self._constants)
        try:
            found = [expander.of(term) for term in self.terms]
            if self.combine is not None:
                found = list(self.combine([form.collapsed() for form in found]))
        except (Undefined, ZeroDivisionError):
            raise NoBound("a function may have no value far out") from None
        self.needs_whole_numbers = expander.needs_whole_numbers
        return found

    def beyond(self, start: Value) -> list[acb] | None:
        """None if the start is too early. Raises Diverges or NoBound if no start will do."""
        found = self.attempt(start)
        self._failures += found is None
        if found is None and self._failures == _FAILURES_BEFORE_A_SURVEY:
            self.survey(start)
            return self.attempt(start)
        return found

    def attempt(self, start: Value) -> list[acb] | None:
        one_term = _sum_of if self.summed else _integral_of
        try:
            with ctx.workprec(ctx.prec + _SPARE_BITS):
                return [sum((one_term(term, form.far) for term in form.terms), acb(0)) for form in self.forms(start)]
        except NoBound:
            return None

    def survey(self, start: Value) -> None:
        """Look from very far out, expanding further where terms cancel, for whether the tail can be bounded."""
        far_out = very_far(start)
        for self.order in ORDERS:  # noqa: B020
            if self.attempt(far_out) is not None:
                return
            try:
                forms = self.forms(far_out)
            except NoBound:
                continue
            for form in forms:
                self._raise_if_divergent(form)
        self.order = ORDERS[0]
        raise NoBound(f"the tail of {'a series' if self.summed else 'an integral'} cannot be bounded")

    def falls_like(self, power: int) -> bool:
        """Whether, in the end, it falls faster than this power of x."""
        try:
            (form,) = self.forms(very_far(fmpq(0)))
        except NoBound:
            return False
        return all(form.far.trend(combined(term.exponent, power_of_x(-power))) == -1 for term in form.terms)

    def _raise_if_divergent(self, form: Expansion) -> None:
        """Terms that do not tend to zero, or a function that keeps its direction and is no smaller than 1/(x log x)."""
        lead = leading_term(form)
        if lead is None:
            return
        far, straight = form.far, form.far.is_real(lead.exponent)
        too_large = straight and far.trend(combined(lead.exponent, power_of_x(1, 1))) in (0, 1)
        if too_large or (self.summed and far.trend(lead.exponent) in (0, 1)):
            raise Diverges(sign(lead.factor) if straight and is_real(lead.factor) else None)


def very_far(start: Value) -> Value:
    return (acb(size(start)) + 1) * _VERY_FAR


def leading_term(form: Expansion) -> Term | None:
    """The whole function as one term whose ball keeps away from zero, if it is one."""
    try:
        lead, rest = form.factored()
        factor = lead.factor * (1 + rest.range())
    except (NoBound, Undefined):
        return None
    return None if ball(factor).contains(0) else Term(factor, lead.exponent, lead.steady and not rest.terms)


def _integral_of(term: Term, far: Beyond) -> acb:
    """A power of x and of log(x) is integrated exactly, however slowly it falls; the ball is a mean value."""
    if far.is_algebraic(term.exponent) and far.is_real(term.exponent):
        weights = dict(far.weights(combined(term.exponent, power_of_x(1))))
        decay, logs = -weights.get(LOG, acb(0)), weights.get(LOG_LOG, acb(0))
        if sign(decay) == 1 and logs.is_zero():
            return term.factor * (-decay * far.log).exp() / decay
        if sign(decay) == 1:
            return term.factor * (decay * far.log).gamma_upper(logs + 1) / decay ** (logs + 1)
        if decay.is_zero() and sign(logs + 1) == -1:
            return -term.factor * acb(far.log) ** (logs + 1) / (logs + 1)
    return _below_a_power(term, far, summed=False)


def _sum_of(term: Term, far: Beyond) -> acb:
    """A falling power adds up to its integral and at most its first term. A polynomial times z**k has a formula."""
    if far.is_algebraic(term.exponent) and far.is_real(term.exponent):
        weights = dict(far.weights(term.exponent))
        power, logs = weights.get(LOG, acb(0)).real, weights.get(LOG_LOG, acb(0)).real
        if power < 0 and power * far.log + logs < 0:
            return _integral_of(term, far) + term.factor * UNIT * (power * far.log).exp() * far.log**logs
    weights = dict(far.weights(term.exponent))
    degree, rate = whole(weights.pop(LOG, acb(0))), weights.pop(LINEAR, acb(0))
    geometric = not weights and degree in range(_HIGHEST_EXACT_DEGREE) and sign(rate) == -1
    if geometric and degree is not None and (term.steady or is_real(rate)):
        with ctx.workprec(ctx.prec + 2 * degree * int(float(far.log) + 1)):
            powers = [special.integer_power(acb(far.start + j), degree) for j in range(degree + 1)]
            return term.factor * (rate * far.start).exp() * eulers_transform(powers, rate)
    return _below_a_power(term, far, summed=True)


def eulers_transform(values: Sequence[Value], rate: acb) -> acb:
    """The sum of z**j * p(j) over j from 0, for z = exp(rate) and the polynomial p that starts with these values."""
    total, weight, differences = acb(0), -1 / rate.expm1(), [ball(value) for value in values]
    step = rate.exp() * weight
    while differences:
        total, weight = total + weight * differences[0], weight * step
        differences = [b - a for a, b in zip(differences, differences[1:], strict=False)]
    return total


def _below_a_power(term: Term, far: Beyond, summed: bool) -> acb:
    """At most a constant times x**-(1 + e)."""
    for excess in (1, _SMALL_EXCESS):
        peak = far.peak(combined(term.exponent, power_of_x(1 + excess)))
        if peak is not None:
            power = arb(excess.numerator) / excess.denominator
            most = peak * far.start**-power * (1 / power + summed / far.start)
            return term.factor * (UNIT * most if far.is_real(term.exponent) else disc(most))
    raise NoBound("a term does not fall fast enough yet")
