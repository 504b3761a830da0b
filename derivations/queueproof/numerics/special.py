"""SymPy's functions on exact rationals and balls."""

import math
from collections.abc import Callable
from functools import cache, partial, reduce
from itertools import accumulate

import sympy as sp
from flint import acb, acb_mat, arb, ctx, fmpq, fmpz

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import Homogeneous, LogMix, LowerGamma, NormalTail, UpperGamma
from queueproof.notation.functions import Hypergeometric
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    Undefined,
    Unreliable,
    Value,
    ball,
    disc,
    hull,
    is_real,
    sign,
    size,
    whole,
)

_MAX_EXACT_COUNT = 2_500
_NARROW = 12  # bits of relative accuracy, below which a ball counts as a range


def _count(value: Value) -> int | None:
    """A whole number small enough for exact work, which reaches further at higher precision."""
    number = whole(value)
    return number if number is not None and 0 <= number <= min(2 * ctx.prec, _MAX_EXACT_COUNT) else None


def _is_pole(value: Value) -> bool:
    number = whole(value)
    return number is not None and number <= 0


def integer_power(base: Value, exponent: int) -> Value:
    if exponent < 0 and ball(base).is_zero():
        raise Undefined
    if type(base) is fmpq and (base.height_bits() * abs(exponent) < 16 * ctx.prec or base in (0, 1, -1)):
        return base ** (exponent if abs(exponent) < 16 * ctx.prec else 2 + exponent % 2)
    number = ball(base)
    if number.rel_accuracy_bits() > _NARROW or abs(exponent) < 2 or not number.is_finite():
        return number**exponent
    if number.imag.is_zero() and (exponent > 0 or not number.contains(0)):  # monotonic on each side of zero
        ends = hull(acb(number.real.lower() ** exponent), acb(number.real.upper() ** exponent))
        return hull(ends, fmpq(0)) if number.contains(0) else ends
    if number.real > 0 or number.real < 0:  # multiplying boxes would widen them at every step
        side = 1 if number.real > 0 else -1
        return ((side * number).log() * exponent).exp() * side ** (exponent % 2)
    return number**exponent


def power(base: Value, exponent: Value) -> Value:
    count = whole(exponent)
    if count is not None:
        return integer_power(base, count)
    if ball(base).is_zero():
        if sign(exponent) == -1:
            raise Undefined
        return fmpq(0) if sign(exponent) == 1 else NOT_A_NUMBER
    if type(base) is fmpq and type(exponent) is fmpq and base > 0 and exponent.q <= 12:
        root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
        if root ** int(exponent.q) == base:
            return integer_power(root, int(exponent.p))
    if ball(base).contains(0) and is_real(exponent) and sign(exponent) == 1:
        largest = acb(size(base) ** ball(exponent).real)
        return hull(fmpq(0), largest) if is_real(base) and ball(base).real >= 0 else disc(size(largest))
    return ball(base) ** ball(exponent)


def _wave(function: Callable[[acb], acb], other: Callable[[acb], acb], turn: int, x: Value) -> Value:
    """The derivative is turn * other. Near a crest, the mean value theorem gives a much tighter range."""
    z = ball(x)
    plain = function(z)
    if not 0 < z.rel_accuracy_bits() < 3 * _NARROW:
        return plain
    centred = function(z.mid()) + turn * other(z) * (z - z.mid())
    return centred if centred.rad() < plain.rad() else plain


def log(x: Value) -> Value:
    if ball(x).is_zero():
        raise Undefined
    if whole(x) == 1:
        return fmpq(0)
    return ball(x).log()


def exact_exponent(ratio: Value, power: Value, base: Value) -> Value:
    """`ratio` encloses log(power)/log(base); this is it exactly, where it is a whole number."""
    nearest = ball(ratio).unique_fmpz() if type(power) is fmpq and type(base) is fmpq and base > 0 else None
    if nearest is None or abs(nearest) > 2 * power.height_bits():
        return ratio
    return fmpq(nearest) if base ** int(nearest) == power else ratio


def _gamma(x: Value) -> Value:
    if _is_pole(x):
        raise Undefined
    count = _count(x)
    return fmpq(fmpz.fac_ui(count - 1)) if count else ball(x).gamma()


def reciprocal_gamma(x: Value) -> Value:
    return fmpq(0) if _is_pole(x) else 1 / _gamma(x) if _count(x) else ball(x).rgamma()


def _rising(x: Value, k: Value) -> Value:
    count = _count(k)
    if count is not None and type(x) is fmpq:
        if x.q == 1:
            return fmpq(x.p.rising(count))
        return fmpq(math.prod((x.p + j * x.q for j in range(count)), start=fmpz(1)), x.q**count)
    return ball(x).rising(ball(k))


def _binomial(n: Value, k: Value) -> Value:
    top, bottom = whole(n), whole(k)
    if bottom is not None and (bottom < 0 or (top is not None and 0 <= top < bottom)):
        return fmpq(0)
    if top is not None and bottom is not None and top >= 0 and _count(fmpq(min(bottom, top - bottom))) is not None:
        return fmpq(math.comb(top, bottom))
    if bottom is not None and (bottom < 50 or _is_pole(n + 1)):
        return _rising(n - k + 1, k) / _gamma(k + 1)
    return _gamma(n + 1) * ball(k + 1).rgamma() * ball(n - k + 1).rgamma()


def _harmonic(n: Value, order: Value = fmpq(1)) -> Value:  # noqa: B008
    count, degree = _count(n), whole(order)
    if degree == 1:
        return fmpq.harmonic(count) if count is not None else ball(n + 1).digamma() + arb.const_euler()
    if count is not None and count <= 100:
        return sum((power(fmpq(j), -order) for j in range(1, count + 1)), fmpq(0))
    return ball(order).zeta() - ball(order).zeta(ball(n + 1))


def _sequence(exact: Callable[[int], fmpz | fmpq | int]) -> Callable[[Value], Value]:
    def evaluate(n: Value) -> Value:
        count = whole(n)
        if count is None or not 0 <= count <= _MAX_EXACT_COUNT:
            raise Unreliable(f"this sequence is evaluated at whole numbers from 0 to {_MAX_EXACT_COUNT}")
        return fmpq(exact(count))

    return evaluate


def _fibonacci(n: Value) -> Value:
    count = _count(n)
    if count is not None:
        return fmpq(fmpz.fib_ui(count))
    growth = acb((1 + arb(5).sqrt()) / 2) ** ball(n)
    return (growth - ball(n).cos_pi() / growth) / arb(5).sqrt()


def _bernoulli(n: Value, x: Value | None = None) -> Value:
    number = _sequence(fmpq.bernoulli)(n)
    if x is not None:
        return ball(x).bernoulli_poly(whole(n))
    return -number if whole(n) == 1 else number  # B_1 = +1/2, as in SymPy


def floor(x: Value) -> Value:
    if type(x) is fmpq:
        return fmpq(x.floor())
    low = x.real.floor()
    if not x.imag.is_zero():
        return acb(low, x.imag.floor())
    return fmpq(low.unique_fmpz()) if low.is_exact() and low.is_finite() and abs(low) < 2**4000 else acb(low)


def _fraction(x: Value) -> Value:
    low = floor(x)
    return x - low if type(low) is fmpq or not is_real(x) else hull(fmpq(0), fmpq(1))


def _absolute(x: Value) -> Value:
    if type(x) is fmpq:
        return abs(x)
    return hull(acb(x.abs_lower()), acb(x.abs_upper())) if x.contains(0) else acb(abs(x))


def _by_sign(negative: fmpq, zero: fmpq, positive: fmpq) -> Callable[..., Value]:
    def evaluate(x: Value, at_zero: Value = zero) -> Value:
        side = sign(x)
        return ball(negative).union(ball(positive)) if side is None else (at_zero, positive, negative)[side]

    return evaluate


def _extreme(direction: int) -> Callable[..., Value]:
    def pick(a: Value, b: Value) -> Value:
        side = sign(a - b)
        if side is None:
            return acb((arb.max if direction == 1 else arb.min)(ball(a).real, ball(b).real))
        return a if side == direction else b

    return lambda *values: reduce(pick, values)


real_sign = _by_sign(fmpq(-1), fmpq(0), fmpq(1))


def _sign(x: Value) -> Value:
    return real_sign(x) if ball(x).imag.is_zero() else ball(x).sgn()


def convolution(t: Value, *rates: Value) -> Value:
    """Divided differences of exp(-r t) in r, while the rates are far enough apart for them to keep their digits."""
    ordered, time = sorted(map(ball, rates), key=lambda rate: (rate.real.mid(), rate.imag.mid())), ball(t)

    @cache
    def between(first: int, last: int) -> acb:
        if first == last:
            return (-ordered[first] * time).exp()
        gap = ordered[last] - ordered[first]
        if gap.abs_lower() * time.abs_upper() > last - first:
            return (between(first, last - 1) - between(first + 1, last)) / gap
        return _close_convolution(time, ordered[first : last + 1])

    return between(0, len(ordered) - 1)


def _close_convolution(t: acb, rates: list[acb]) -> acb:
    """A corner of the exponential of a bidiagonal matrix, which needs no case for equal rates."""
    slowest, matrix = rates[0].mid(), acb_mat(len(rates), len(rates))
    for i, rate in enumerate(rates):
        matrix[i, i] = (slowest - rate) * t
        if i:
            matrix[i - 1, i] = 1
    return matrix.exp()[0, len(rates) - 1] * (-slowest * t).exp() * integer_power(t, len(rates) - 1)


def _incomplete_gamma(upper: bool, regularized: bool) -> Callable[[Value, Value], Value]:
    """FLINT sums a series that is useless on a wide ball. There, monotony or the mean value theorem serves."""
    method = acb.gamma_upper if upper else acb.gamma_lower

    def evaluate(order: Value, x: Value) -> Value:
        a, z = ball(order), ball(x)
        if z.rel_accuracy_bits() > _NARROW or not z.is_finite():
            return method(z, a, regularized=regularized)
        if z.imag.is_zero() and a.imag.is_zero() and z.real >= 0:
            return hull(*(method(acb(end), a, regularized=regularized) for end in (z.real.lower(), z.real.upper())))
        if not z.real > 0:
            return NOT_A_NUMBER
        slope = ((a - 1) * z.log() - z).exp() * (a.rgamma() if regularized else 1)
        return method(z.mid(), a, regularized=regularized) + (z.mid() - z if upper else z - z.mid()) * slope

    return evaluate


def _erfc(x: Value) -> Value:
    z = ball(x)
    if z.imag.is_zero() and z.is_finite() and z.rel_accuracy_bits() <= _NARROW:
        return hull(acb(z.real.lower().erfc()), acb(z.real.upper().erfc()))
    return z.erfc()


def _acot(x: Value) -> Value:
    if is_real(x) and ball(x).contains(0):
        return acb.pi() / 2 if ball(x).is_zero() else hull(-acb.pi() / 2, acb.pi() / 2)
    return ball(1 / x).atan()


def _expint(order: Value, z: Value) -> Value:
    """FLINT's Ei is far quicker than its generalised integral, which takes a limit at whole orders."""
    if whole(order) == 1 and sign(z) == 1 and ball(z).imag.is_zero():
        return -ball(-z).ei()
    return ball(z).expint(ball(order))


def _matrix_power(matrix: acb_mat, exponent: int) -> acb_mat:
    """FLINT's own takes only a machine word."""
    high, low = divmod(exponent, 2**30)
    return _matrix_power(matrix**2**30, high) * matrix**low if high else matrix**low


def _homogeneous(degree: Value, *points: Value) -> Value:
    count = whole(degree)
    if count is None:
        raise Unreliable("a batch size must be a whole number")
    row, balls = [fmpq(int(count >= 0))] * len(points), list(map(ball, points))
    if count > 40:  # the corner of a power of a bidiagonal matrix
        rows = [[x if j == i else int(j == i + 1) for j in range(len(balls))] for i, x in enumerate(balls)]
        return _matrix_power(acb_mat(rows), count + len(balls) - 1)[0, len(balls) - 1]
    for _ in range(count):
        row = list(accumulate(x * h for x, h in zip(points, row, strict=True)))
    return row[-1]


def _hypergeometric(count: Value, *values: Value) -> Value:
    upper, lower, z = values[: whole(count)], values[whole(count) : -1], ball(values[-1])
    degrees = [-degree for degree in map(whole, upper) if degree is not None and degree <= 0]
    if any(_is_pole(own) and not (degrees and min(degrees) <= -(whole(own) or 0)) for own in lower):
        raise Undefined
    if degrees and min(degrees) <= _MAX_EXACT_COUNT:  # a polynomial
        total = term = fmpq(1)
        for k in range(min(degrees)):
            term = term * math.prod(a + k for a in upper) * values[-1] / (math.prod(b + k for b in lower) * (k + 1))
            total = total + term
        return total
    if len(upper) > len(lower) + 1:
        raise Unreliable("this hypergeometric series does not converge")
    a, b = list(map(ball, upper)), list(map(ball, lower))
    if (len(a), len(b)) == (2, 1):
        return z.hypgeom_2f1(*a, *b, **_whole_differences(*upper, *lower))
    return z.hypgeom_1f1(*a, *b) if (len(a), len(b)) == (1, 1) else z.hypgeom(a, b)


def _whole_differences(a: Value, b: Value, c: Value) -> dict[str, bool]:
    """FLINT takes a limit where these are whole, which it cannot see from balls."""
    differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    return {name: whole(value) is not None for name, value in differences.items()}


def _method(name: str) -> Callable[..., Value]:
    """FLINT's method on the last argument, with the earlier ones as its parameters."""
    function = getattr(acb, name)
    return lambda *values: function(ball(values[-1]), *map(ball, values[:-1]))


def _methods(pairs: str) -> dict[type, Callable[..., Value]]:
    names = (pair.partition("=") for pair in pairs.split())
    return {getattr(sp, name): _method(method or name) for name, _, method in names}


MEROMORPHIC: dict[type, Callable[..., Value]] = {
    sp.sin: partial(_wave, acb.sin, acb.cos, 1),
    sp.cos: partial(_wave, acb.cos, acb.sin, -1),
    **_methods("exp tan cot sec csc sinh cosh tanh coth sech csch sinc erf erfi Si=si Shi=shi"),
    **_methods("airyai=airy_ai airybi=airy_bi"),
    sp.gamma: _gamma,
    sp.factorial: lambda n: _gamma(n + 1),
    sp.binomial: _binomial,
    sp.rf: _rising,
    sp.ff: lambda x, k: _rising(x - k + 1, k),
    sp.beta: lambda a, b: _gamma(a) * _gamma(b) * reciprocal_gamma(a + b),
    sp.erfc: _erfc,
    sp.catalan: lambda n: _binomial(2 * n, n) / (n + 1),
    sp.fibonacci: _fibonacci,
    sp.lucas: lambda n: _fibonacci(n - 1) + _fibonacci(n + 1),
    Convolution: convolution,
    Homogeneous: _homogeneous,
    NormalTail: lambda x: _erfc(x) / 2,
}
_WITH_CUTS: dict[type, Callable[..., Value]] = {
    **_methods("loggamma=lgamma Ei=ei Ci=ci Chi=chi"),
    **_methods("polygamma besselj=bessel_j bessely=bessel_y besseli=bessel_i besselk=bessel_k"),
    **_methods("atan asinh LambertW=lambertw"),
    sp.uppergamma: _incomplete_gamma(upper=True, regularized=False),
    sp.lowergamma: _incomplete_gamma(upper=False, regularized=False),
    UpperGamma: _incomplete_gamma(upper=True, regularized=True),
    LowerGamma: _incomplete_gamma(upper=False, regularized=True),
    sp.expint: _expint,
    sp.log: log,
    sp.harmonic: _harmonic,
}
_OTHERS: dict[type, Callable[..., Value]] = {
    **_methods("asin acos acosh atanh li elliptic_k elliptic_e polylog conjugate"),
    **_methods("legendre=legendre_p hermite=hermite_h laguerre=laguerre_l"),
    **_methods("chebyshevt=chebyshev_t chebyshevu=chebyshev_u"),
    LogMix: lambda theta, p, q: log(q + p * ball(theta).exp()) if not ball(theta).is_zero() else fmpq(0),
    Hypergeometric: _hypergeometric,
    sp.acot: _acot,
    sp.atan2: lambda y, x: acb(arb.atan2(ball(y).real, ball(x).real)),
    sp.zeta: lambda s, a=1: ball(s).zeta(ball(a)),
    sp.bell: _sequence(fmpz.bell_number),
    sp.bernoulli: _bernoulli,
    sp.factorial2: lambda n: fmpq(1) if whole(n) == -1 else _sequence(lambda m: math.prod(range(m, 0, -2)))(n),
    sp.subfactorial: _sequence(lambda n: reduce(lambda d, m: m * d + (-1) ** m, range(1, n + 1), 1)),
    sp.Abs: _absolute,
    sp.re: lambda x: x if type(x) is fmpq else acb(x.real),
    sp.im: lambda x: acb(ball(x).imag),
    sp.arg: lambda x: acb(ball(x).arg()),
    sp.sign: _sign,
    sp.Heaviside: _by_sign(fmpq(0), fmpq(1, 2), fmpq(1)),
    sp.KroneckerDelta: lambda i, j: 1 - _sign(i - j) ** 2,
    sp.Min: _extreme(-1),
    sp.Max: _extreme(1),
    sp.floor: floor,
    sp.ceiling: lambda x: -floor(-x),
    sp.frac: _fraction,
    sp.Mod: lambda x, m: m * _fraction(x * integer_power(m, -1)),
}
FUNCTIONS = MEROMORPHIC | _WITH_CUTS | _OTHERS
