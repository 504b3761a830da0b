"""Enclosures of special functions far out, each from an inequality that holds for every argument in its range.

A rule returns None where it does not apply, as for an argument that stays bounded.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce

import sympy as sp
from flint import acb, arb, fmpq

from queueproof.algebra.distribution_functions import LowerGamma, UpperGamma
from queueproof.numerics import special
from queueproof.numerics.expansions import UNIT, Expansion, Term
from queueproof.numerics.scales import FLAT, LINEAR, LOG, combined, power_of_x
from queueproof.numerics.values import NoBound, Value, ball, disc, hull, is_real, sign, size, whole

_HALF = fmpq(1, 2)
_SIGNED_UNIT = 2 * UNIT - 1


def _line(z: Expansion) -> tuple[Value, Value] | None:
    """(slope, intercept) if z is exactly a straight line in x."""
    factors = {term.exponent: term.factor for term in z.terms}
    if not all(term.steady for term in z.terms) or not factors.keys() <= {FLAT, power_of_x(1)}:
        return None
    return factors.get(power_of_x(1), fmpq(0)), factors.get(FLAT, fmpq(0))


def _on_the_line(z: Expansion) -> bool:
    return z.is_real and not z.far.in_sector


def _grows(z: Expansion) -> int | None:
    """The sign of a real argument that grows without bound."""
    return z.sign() if _on_the_line(z) and not z.is_bounded else None


def exponential(base: Value, z: Expansion, at_whole_numbers: bool) -> Expansion:
    line, number = _line(z), ball(base)
    meets_the_cut = not number.imag.is_zero() and number.imag.contains(0) and not number.real > 0
    if number.contains(0) or meets_the_cut:
        if not (at_whole_numbers and z.sign() == 1) or z.far.in_sector:
            raise NoBound("a power cannot be bounded far out")
        return (z * acb(size(base)).log()).exp() * z.varying(_SIGNED_UNIT if is_real(base) else disc(arb(1)))
    if line is None:
        return (z * special.log(base)).exp()
    return Expansion(z.far, [Term(special.power(base, line[1]), z.far.logarithmic(LINEAR, base, line[0]), True)])


def absolute(z: Expansion) -> Expansion:
    sizes = []
    for term in z.terms:
        weights = (z.far.exponent(scale, acb(weight.real)) for scale, weight in z.far.weights(term.exponent))
        exponent = term.exponent if z.far.is_real(term.exponent) else FLAT.union(*weights)
        factor = special.FUNCTIONS[sp.Abs](term.factor)
        sizes.append(Term(factor if len(z.terms) == 1 else factor * UNIT, exponent, False))
    return Expansion(z.far, sizes)


def floor(z: Expansion) -> Expansion:
    if not z.is_bounded:
        return z - z.varying(UNIT)
    level = special.FUNCTIONS[sp.floor](acb(ball(z.range()).real.mid() + arb(1) / 2))
    for candidate in (level, level - 1):
        if type(candidate) is fmpq and (z - candidate).sign() in (0, 1) and (z - candidate - 1).sign() == -1:
            return Expansion.constant(z.far, candidate)
    return z.varying(special.FUNCTIONS[sp.floor](z.range()))


def gamma(z: Expansion) -> Expansion:
    """Stirling's formula, whose error in the logarithm lies in (0, 1/(12 z)), or within 1/(6 |z|) to the right of
    the imaginary axis (DLMF 5.11(ii)). The growth in a x is taken apart, so that it can cancel exactly."""
    line = _line(z)
    if line is None:
        if _grows(z) != 1:
            raise NoBound("a gamma function cannot be bounded far out")
        return ((z - _HALF) * z.log() - z + z.varying(UNIT / 12) / z).exp() * (2 * acb.pi()).sqrt()
    (slope, intercept), far = line, z.far
    if not (is_real(slope) and sign(slope) == 1 and size(intercept) < ball(slope).real * far.start / 2):
        raise NoBound("a gamma function cannot be bounded far out")
    parts = (far.exponent((1, 1), slope), far.exponent(LINEAR, -slope), far.exponent(LOG, intercept - _HALF))
    exponent = far.logarithmic(LINEAR, slope, slope)
    for part in parts:
        exponent = combined(exponent, part)
    factor = (2 * acb.pi()).sqrt() * special.power(slope, intercept - _HALF)
    # With u = intercept/(slope x), the logarithm has (z - 1/2) log(1 + u) - intercept and the error left.
    inverse = Expansion(far, [Term(1 / slope, power_of_x(-1), True)])
    error = z.varying(UNIT / 12 if _on_the_line(z) else disc(arb(1) / 6)) / z
    left = _log_over_its_argument(inverse * intercept) * (inverse * (intercept - _HALF) + 1) * intercept - intercept
    return (left + error).exp() * Expansion(far, [Term(factor, exponent, True)])


def _log_over_its_argument(u: Expansion) -> Expansion:
    """log(1 + u)/u for |u| < 1/2: a coefficient of its series is at most that of 1/(1 - |u|)."""

    def coefficient(j: int, at: Value) -> Value:
        first = fmpq((-1) ** j, j + 1)
        excess = (1 - size(at)) ** (-j - 1) - 1
        return first if ball(at).is_zero() else first + (_SIGNED_UNIT * excess if is_real(at) else disc(excess))

    return u.taylor(coefficient)


def convolution(t: Expansion, rates: Sequence[Value]) -> Expansion:
    """By divided differences; for rates that cannot be told apart, by a mean of exp(-r t) (Hermite and Genocchi)."""
    ordered = sorted(rates, key=lambda rate: (ball(rate).real.mid(), ball(rate).imag.mid()))

    @cache
    def between(first: int, last: int) -> Expansion:
        gap, own = ordered[last] - ordered[first], ordered[first : last + 1]
        if not t.is_bounded and not ball(gap).contains(0):
            return (between(first, last - 1) - between(first + 1, last)) / gap
        equal = all(ball(rate - own[0]).is_zero() for rate in own[1:])
        rate = own[0] if equal else t.varying(reduce(hull, own))
        return (-t * rate).exp() * t ** (last - first) / math.factorial(last - first)

    return between(0, len(ordered) - 1)


def homogeneous(degree: Expansion, points: Sequence[Value]) -> Expansion:
    """It has binomial(degree + n - 1, n - 1) monomials, each at most the largest point to the degree."""
    shape = _SIGNED_UNIT if all(map(is_real, points)) else disc(arb(1))
    count = math.prod((degree / j + 1 for j in range(1, len(points))), start=degree.varying(shape))
    return count * (degree * acb(max(map(size, points))).log()).exp()


def _wave(quarter_turns: int, z: Expansion) -> Expansion:
    """sin(z + quarter_turns * pi/2)."""
    if _on_the_line(z) and not z.is_bounded:
        return z.varying(_SIGNED_UNIT)
    centre, rest = z.centred()
    if not z.is_bounded:
        turned = (z + acb.pi() * quarter_turns / 2) * acb(0, 1)
        return (turned.exp() - (-turned).exp()) / acb(0, 2)
    if not centre.steady:
        return z.varying((ball(z.range()) + acb.pi() * quarter_turns / 2).sin())

    def coefficient(j: int, at: Value) -> Value:
        angle, turns = ball(centre.factor + at), (j + quarter_turns) % 4
        value = fmpq(turns % 2) if angle.is_zero() else angle.cos() if turns % 2 else angle.sin()
        return value * (-1) ** (turns // 2) / math.factorial(j)

    return rest.taylor(coefficient)


def _atan(z: Expansion) -> Expansion | None:
    if not z.is_bounded:
        lead, _ = z.factored()
        side = sign(lead.factor) if z.far.is_algebraic(lead.exponent) or _on_the_line(z) else None
        steep = z.far.in_sector and any(abs(weight) > 2 for _, weight in z.far.weights(lead.exponent))
        if not side or steep or not is_real(lead.factor) or not z.far.is_real(lead.exponent):
            raise NoBound("an arctangent cannot be bounded far out")
        inverse = _atan(z**-1)
        return None if inverse is None else acb.pi() * side / 2 - inverse
    if any(not term.exponent for term in z.terms):
        return None
    return _small_atan(z)


def _small_atan(z: Expansion) -> Expansion:
    """The j-th coefficient at u is the imaginary part of (-1)**(j - 1) / (j (u - i)**j), continued in u."""

    def coefficient(j: int, at: Value) -> Value:
        if ball(at).is_zero():
            return fmpq((-1) ** (j // 2), j) if j % 2 else fmpq(0)
        value = (-1) ** (j - 1) * ((at - acb(0, 1)) ** -j - (at + acb(0, 1)) ** -j) / acb(0, 2 * j)
        return acb(value.real) if is_real(at) else value

    if not size(z.range()) < 0.5:
        raise NoBound("an arctangent cannot be bounded far out")
    return z.taylor(coefficient)


def _upper_gamma(z: Expansion, order: Value) -> Expansion | None:
    """After n steps of its asymptotic series the error has the sign of the next term, and is at most that term
    over 1 - max(a - n - 1, 0)/z (DLMF 8.11(i))."""
    if _grows(z) != 1 or not is_real(order):
        lower = _lower_gamma(z, order) if z.is_bounded and sign(order) == 1 else None
        return None if lower is None else special.FUNCTIONS[sp.gamma](order) - lower
    inverse, steps = z**-1, z.far.order
    slack = 1 - inverse.range() * ball(order - steps - 1).real.max(arb(0))
    if sign(slack) != 1:
        raise NoBound("an incomplete gamma function cannot be bounded yet")
    series = z.varying(UNIT / slack)
    for j in range(steps, 0, -1):
        series = series * inverse * (order - j) + 1
    return z ** (order - 1) * (-z).exp() * series


def _lower_gamma(z: Expansion, order: Value) -> Expansion | None:
    """Near zero it is z**a/a times a mean of exp(-u z) over u in [0, 1]."""
    if not z.is_bounded:
        upper = _upper_gamma(z, order)
        return None if upper is None else special.FUNCTIONS[sp.gamma](order) - upper
    if any(not term.exponent for term in z.terms) or not (is_real(order) and sign(order) == 1):
        return None
    return z**order * z.varying(ball(-hull(fmpq(0), z.range())).exp() / order)


def _regularized(upper: bool, z: Expansion, order: Value) -> Expansion | None:
    """From the side that is small, so that the other is exactly 1 less that."""
    small = (_lower_gamma if z.is_bounded else _upper_gamma)(z, order)
    if small is None:
        return None
    share = small * special.reciprocal_gamma(order)
    return 1 - share if upper == z.is_bounded else share


def _expint(z: Expansion, order: Value) -> Expansion | None:
    """Near zero, E1(z) + log(z) + Euler's constant is z times a mean of exp(-u z)."""
    if not z.is_bounded:
        upper = _upper_gamma(z, 1 - order)
        return None if upper is None else upper * z ** (order - 1)
    if whole(order) != 1 or any(not term.exponent for term in z.terms):
        return None
    return z * z.varying(ball(-hull(fmpq(0), z.range())).exp()) - z.log() - acb(arb.const_euler())


def _ei(z: Expansion) -> Expansion | None:
    tail = _expint(-z, fmpq(1)) if _on_the_line(z) and z.sign() == -1 else None
    return None if tail is None else -tail


def _harmonic(z: Expansion, order: Value = fmpq(1)) -> Expansion | None:  # noqa: B008
    """Beyond an integral, what is left lies between 0 and the last term, or off the line within 4 times that."""
    line = _line(z)
    rising = _grows(z) == 1 if _on_the_line(z) else line is not None and is_real(line[0]) and sign(line[0]) == 1
    if not (rising and is_real(order) and sign(order) == 1):
        return None
    last = z**-order
    if not _on_the_line(z) and not (size(order) <= 2 and line and size(line[1]) < size(line[0]) * z.far.start / 4):
        return None
    rest = last * z.varying(UNIT if _on_the_line(z) else disc(arb(4)))
    if whole(order) == 1:
        return z.log() + acb(arb.const_euler()) + rest
    return last * z / (1 - order) + ball(order).zeta() + rest


def _polygamma(z: Expansion, order: Value) -> Expansion | None:
    count = whole(order)
    if count is None or count < 0 or z.is_bounded:
        return None
    if count == 0:
        partial_sum = _harmonic(z - 1)
        return None if partial_sum is None else partial_sum - acb(arb.const_euler())
    if _grows(z) != 1:
        return None
    return (z**-count / count + z ** (-count - 1) * z.varying(UNIT)) * (math.factorial(count) * (-1) ** (count + 1))


def _zeta(z: Expansion, *shift: Value) -> Expansion | None:
    """From 3 on, the terms after the first add up to between one and two times the second."""
    if shift or _grows(z) != 1 or (z - 3).sign() != 1:
        return None
    return exponential(_HALF, z, False) * z.varying(1 + UNIT) + 1


def _fibonacci(lucas: bool, z: Expansion) -> Expansion | None:
    if _grows(z) != 1:
        return None
    growth = exponential((1 + acb(5).sqrt()) / 2, z, False)
    both = growth + growth**-1 * z.varying(_SIGNED_UNIT)
    return both if lucas else both / acb(5).sqrt()


def _bessel_j(z: Expansion, order: Value) -> Expansion | None:
    """It is at most 1 in size for real arguments and orders from 0 (DLMF 10.14.1)."""
    applies = _grows(z) == 1 and is_real(order) and sign(order) in (0, 1)
    return z.varying(_SIGNED_UNIT) if applies else None


RULES: dict[type, Callable[..., Expansion | None]] = {
    sp.sin: partial(_wave, 0),
    sp.cos: partial(_wave, 1),
    sp.atan: _atan,
    sp.uppergamma: _upper_gamma,
    sp.lowergamma: _lower_gamma,
    UpperGamma: partial(_regularized, True),
    LowerGamma: partial(_regularized, False),
    sp.expint: _expint,
    sp.Ei: _ei,
    sp.harmonic: _harmonic,
    sp.polygamma: _polygamma,
    sp.zeta: _zeta,
    sp.fibonacci: partial(_fibonacci, False),
    sp.lucas: partial(_fibonacci, True),
    sp.besselj: _bessel_j,
    sp.loggamma: lambda z: gamma(z).log() if _grows(z) == 1 else None,
}
