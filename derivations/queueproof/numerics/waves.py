"""Tails that fade only like a power, and may oscillate: exp(rate * x), which must not grow, times a smooth g.

If g is analytic and at most C |x|**A in a sector around the real line, Cauchy's estimate bounds all its derivatives.
That bounds the remainders of Gregory's formula and of Euler's transform, and lets an integral turn into the sector.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpq_poly

from queueproof.notation.binding import Integral
from queueproof.numerics import gauss
from queueproof.numerics.branches import has_branches
from queueproof.numerics.compiler import Frame
from queueproof.numerics.scales import LINEAR, LOG, combined, exact, power_of_x
from queueproof.numerics.tails import ORDERS, Tail, eulers_transform, leading_term, very_far
from queueproof.numerics.values import Diverges, NoBound, Value, ball, disc, is_real, log2, sign, size, tolerance

_MOST_PIECES = 24
_START, _DIRECTION, _ALONG = sp.Dummy("start", positive=True), sp.Dummy("direction"), sp.Dummy("u", positive=True)
Step = Callable[[], acb]  # the work for one piece, put off until all are known to succeed
_ELLIPSE = 3  # that of a panel from x to 2x lies inside the sector, and beyond x/2


@lru_cache(maxsize=256)
def pure_waves(term: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...]:
    """The term as a sum of parts with one frequency each."""
    waves = [wave for wave in term.atoms(sp.sin, sp.cos) if wave.has(x) and not wave.args[0].diff(x).has(x)]
    signs = [power for power in term.atoms(sp.Pow) if power.exp.has(x) and not power.base.is_positive]
    marks = {node: sp.Dummy() for node in (*waves, *signs)}
    if not marks or not term.xreplace(marks).is_polynomial(*marks.values()):
        return (term,)
    polynomial = sp.Poly(term.xreplace(marks), *marks.values())
    pieces: dict[sp.Expr, sp.Expr] = {}
    for degrees, weight in polynomial.terms():
        turning = sp.Mul(*((n.rewrite(sp.exp) if n in waves else n) ** d for n, d in zip(marks, degrees, strict=True)))
        for part in sp.Add.make_args(sp.expand(turning, power_exp=False)):
            constant, wave = sp.powsimp(part).as_independent(x, as_Add=False)
            pieces[wave] = pieces.get(wave, sp.S.Zero) + constant * weight
    return tuple(wave * weight for wave, weight in pieces.items()) if len(pieces) <= _MOST_PIECES else (term,)


@dataclass(frozen=True)
class _Envelope:
    """The function is exp(rate * x) * g(x), with |g| at most height * |x|**power in the sector."""

    rate: acb
    height: arb
    power: Fraction

    def derivatives(self, order: int, start: int) -> arb:
        """A bound on the sum, over k from the start, of the largest derivative of this order beyond k."""
        power = arb(exact(self.power))
        if not order > power + 2:
            raise NoBound("the terms grow too fast")
        each = self.height * 2 ** abs(power) * 2**order * math.factorial(order) * arb(start) ** (power - order)
        return (each * (1 + start / (order - power - 1))).upper()


class Waves:
    def __init__(self, frame: Frame, pieces: tuple[sp.Expr, ...], x: sp.Symbol, summed: bool) -> None:
        self.frame, self.x, self.summed = frame, x, summed
        self.tails = [Tail(frame, [piece], x, summed) for piece in pieces]

    def converge(self, start: Value) -> bool:
        """Whether each piece is shown to. Raises Diverges if some keep their size and cannot cancel each other."""
        if self.x == _ALONG:  # this integral has been turned already
            return False
        lasting, fading = [], []
        for tail in self.tails:
            try:
                tail.survey(start)
                continue
            except (NoBound, Diverges) as outcome:
                diverges = isinstance(outcome, Diverges)
            rate, trend = self._far_out(tail, start)
            if rate is None:
                return False
            if trend == -1 and self._turns(rate):
                fading.append(tail)
                continue
            if not (diverges or (trend in (0, 1) and self._turns(rate))):
                return False
            lasting.append(rate)
        if lasting and all(self._turns(a - b) for i, a in enumerate(lasting) for b in lasting[:i]):
            with suppress(NoBound):  # an amplitude that is not smooth may swing along, and cancel what lasts
                for tail in fading:
                    self._envelope(tail, very_far(start))
                raise Diverges
        return not lasting

    def _turns(self, rate: acb) -> bool:
        return not (rate.imag / (2 * arb.pi())).contains_integer() if self.summed else not rate.imag.contains(0)

    def _far_out(self, tail: Tail, start: Value) -> tuple[acb | None, int | None]:
        for tail.order in ORDERS:
            try:
                (form,) = tail.forms(very_far(start))
            except NoBound:
                continue
            lead = leading_term(form)
            weights = dict(form.far.weights(lead.exponent)) if lead else {}
            if lead and all(is_real(weight) for scale, weight in weights.items() if scale != LINEAR):
                return weights.get(LINEAR, acb(0)), form.far.trend(lead.exponent)
        return None, None

    def _envelope(self, tail: Tail, start: Value) -> _Envelope:
        (form,) = tail.forms(start, in_sector=True)
        if not form.terms:
            return _Envelope(acb(0), arb(0), Fraction(-2))
        far, lead = form.far, form.collapsed().terms[0]
        linear = frozenset(part for part in lead.exponent if part[0][0] == LINEAR)
        weights = dict(far.weights(lead.exponent))
        power = Fraction(
            math.floor(8 * float(weights.get(LOG, acb(0)).real.mid().min(arb(1000)).max(arb(-1000)))) + 1, 8
        )
        height = arb(0)
        for term in form.terms:
            peak = far.peak(combined(combined(term.exponent, linear, -1), power_of_x(power), -1))
            if peak is None:
                raise NoBound("a term is no power times an exponential")
            height += size(term.factor) * peak
        return _Envelope(weights.get(LINEAR, acb(0)), height.upper(), power)

    def have_envelopes(self) -> bool:
        try:
            envelopes = [
                (tail, self._envelope(tail, very_far(fmpq(0)))) for tail in self.tails if not tail.falls_like(-8)
            ]
        except NoBound:
            return False
        smooth = (own.rate.is_zero() and not tail.needs_whole_numbers for tail, own in envelopes)
        return all(plain or not own.rate.expm1().contains(0) for plain, (_, own) in zip(smooth, envelopes, strict=True))

    def beyond(self, start: int, allowed: arb) -> acb | None:
        """None if the remainder from this start would be more than is allowed. The pieces must converge."""
        try:
            steps = [(self._summed if self.summed else self._integrated)(tail, start, allowed) for tail in self.tails]
        except NoBound:
            return None
        return sum((step() for step in steps), acb(0))

    def _integrated(self, tail: Tail, start: int, allowed: arb) -> Step:
        (piece,), envelope = tail.terms, self._envelope(tail, fmpq(start))
        side = None if has_branches(piece, self.x) else sign(acb(envelope.rate.imag))
        if side is None or (side and not (size(envelope.rate) * start > 4 and envelope.rate.real <= 0)):
            raise NoBound("the wave is too slow yet")
        turned = _DIRECTION * Integral(piece.xreplace({self.x: _START + _DIRECTION * _ALONG}), (_ALONG, 0, sp.oo))
        direction = acb(2, side) if side else fmpq(1)
        return lambda: ball(self.frame.evaluate(turned, {_START: fmpq(start), _DIRECTION: direction}))

    def _summed(self, tail: Tail, start: int, allowed: arb) -> Step:
        direct = tail.attempt(fmpq(start))
        if direct is not None and direct[0].rad() <= allowed:
            return lambda: direct[0]
        envelope, order = self._envelope(tail, fmpq(start, 2)), ctx.prec // 3
        rate, remainder = envelope.rate, envelope.derivatives(order, start)
        if not rate.real <= 0:  # as before the top of a bell, whose fall is no part of the rate
            raise NoBound("the terms still grow")
        if not rate.is_zero():
            remainder *= (abs(rate.exp() / rate.expm1()) ** order * (rate.real * start).exp()).upper()
        if not remainder <= allowed or (rate.is_zero() and (tail.needs_whole_numbers or direct is None)):
            raise NoBound("the remainder is too large yet")

        def step() -> acb:
            self.frame.meter.spend(order**2 // 4)
            with ctx.workprec(
                ctx.prec + order * (2 + (0 if rate.is_zero() else max(0, int(-log2(size(rate.expm1()))))))
            ):
                fine = rate if rate.is_zero() else self._rate(tail, fmpq(start, 2))
                values = [self._at(tail, fmpq(start + j)) * (-fine * j).exp() for j in range(order)]
                head = _gregorys_correction(values) if rate.is_zero() else eulers_transform(values, fine)
            return head + disc(remainder) + (self._integral(tail, start, envelope, allowed) if rate.is_zero() else 0)

        return step

    def _rate(self, tail: Tail, start: Value) -> acb:
        """Afresh, at the present precision: differences of high order magnify its rounding."""
        fresh = Tail(self.frame, tail.terms, self.x, self.summed)
        fresh.order = tail.order
        return self._envelope(fresh, start).rate

    def _at(self, tail: Tail, place: Value) -> acb:
        return ball(self.frame.evaluate(tail.terms[0], {self.x: place}))

    def _integral(self, tail: Tail, start: int, envelope: _Envelope, allowed: arb) -> acb:
        """Over doubling panels. The envelope bounds each ellipse, as a box would not for a ratio of gammas."""
        rest, total, low = Tail(self.frame, tail.terms, self.x, summed=False), acb(0), start
        rest.order, allowed, bits = max(tail.order, ORDERS[1]), allowed.max(tolerance() ** 4), ctx.prec
        for doubling in range(4 * bits):
            beyond = rest.attempt(fmpq(low)) if doubling % 8 == 0 else None
            if beyond is not None and beyond[0].rad() <= allowed:
                return total + beyond[0]
            height = (
                envelope.height * 3 ** abs(arb(exact(envelope.power))) * arb(low) ** exact(envelope.power) * low / 2
            )
            count = gauss.nodes_needed(height / allowed, _ELLIPSE)
            with ctx.workprec(bits + 2 * low.bit_length()):
                nodes = gauss.nodes(count)
                total += low * sum(weight * self._at(tail, acb(low * (1 + place))) for place, weight in nodes)
            total, low = total + disc(gauss.error(height, _ELLIPSE, count)), 2 * low
        raise NoBound("a series converges too slowly")


@lru_cache(maxsize=16)
def gregorys_coefficients(count: int) -> list[fmpq]:
    """Those of z / log(1 + z), which are the integrals of binomial(x, j) from 0 to 1."""
    coefficients, binomial = [], fmpq_poly([1])
    for j in range(count):
        coefficients.append(binomial.integral()(1))
        binomial = binomial * fmpq_poly([-j, 1]) / (j + 1)
    return coefficients


def _gregorys_correction(values: list[acb]) -> acb:
    """A sum less its integral. With m values, the error is at most the sum of the largest m-th derivatives."""
    total, differences = acb(0), values
    for coefficient in gregorys_coefficients(len(values))[1:]:
        total += coefficient * differences[0]
        differences = [b - a for a, b in zip(differences, differences[1:], strict=False)]
    return total
