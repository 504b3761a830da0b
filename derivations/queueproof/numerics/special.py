"""SymPy's functions on exact rationals and balls."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import accumulate

import sympy as sp
from flint import acb, acb_mat, arb, ctx, fmpq, fmpz

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import Homogeneous, LogMix, LowerGamma, NormalTail, UpperGamma
from queueproof.numerics.values import NOT_A_NUMBER, Undefined, Unreliable, Value, ball, sign, whole

_MAX_EXACT_COUNT = 2_500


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
    return ball(base) ** exponent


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
    return ball(base) ** ball(exponent)


def _log(x: Value) -> Value:
    if ball(x).is_zero():
        raise Undefined
    return ball(x).log()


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


def _floor(x: Value) -> Value:
    if type(x) is fmpq:
        return fmpq(x.floor())
    low = x.real.floor()
    return fmpq(low.unique_fmpz()) if low.is_exact() and low.is_finite() and abs(low) < 2**4000 else acb(low)


def _by_sign(negative: fmpq, zero: fmpq, positive: fmpq) -> Callable[..., Value]:
    def evaluate(x: Value, at_zero: Value = zero) -> Value:
        side = sign(x)
        return ball(negative).union(ball(positive)) if side is None else (at_zero, positive, negative)[side]

    return evaluate


def _extreme(direction: int) -> Callable[..., Value]:
    def pick(a: Value, b: Value) -> Value:
        side = sign(a - b)
        return ball(a).union(ball(b)) if side is None else a if side == direction else b

    return lambda *values: reduce(pick, values)


def _sign(x: Value) -> Value:
    return _by_sign(fmpq(-1), fmpq(0), fmpq(1))(x) if ball(x).imag.is_zero() else ball(x).sgn()


def _convolution(t: Value, *rates: Value) -> Value:
    """A corner of the exponential of a bidiagonal matrix, which needs no case for equal rates."""
    slowest = min((ball(rate).real.mid() for rate in rates), key=float)
    matrix = acb_mat(len(rates), len(rates))
    for i, rate in enumerate(rates):
        matrix[i, i] = (slowest - ball(rate)) * t
        if i:
            matrix[i - 1, i] = 1
    return matrix.exp()[0, len(rates) - 1] * (-slowest * ball(t)).exp() * integer_power(t, len(rates) - 1)


def _expint(order: Value, z: Value) -> Value:
    """FLINT's Ei is far quicker than its generalised integral, which takes a limit at whole orders."""
    if whole(order) == 1 and sign(z) == 1 and ball(z).imag.is_zero():
        return -ball(-z).ei()
    return ball(z).expint(ball(order))


def _homogeneous(degree: Value, *points: Value) -> Value:
    count = whole(degree)
    if count is None or count > 10**6:
        raise Unreliable("a batch size must be a whole number up to a million")
    row, balls = [acb(count >= 0)] * len(points), list(map(ball, points))
    if count > 40:  # the corner of a power of a bidiagonal matrix
        rows = [[x if j == i else int(j == i + 1) for j in range(len(balls))] for i, x in enumerate(balls)]
        return (acb_mat(rows) ** (count + len(balls) - 1))[0, len(balls) - 1]
    for _ in range(count):
        row = list(accumulate(x * h for x, h in zip(balls, row, strict=True)))
    return row[-1]


def _method(name: str) -> Callable[..., Value]:
    """FLINT's method on the last argument, with the earlier ones as its parameters."""
    function = getattr(acb, name)
    return lambda *values: function(ball(values[-1]), *map(ball, values[:-1]))


def _methods(pairs: str) -> dict[type, Callable[..., Value]]:
    names = (pair.partition("=") for pair in pairs.split())
    return {getattr(sp, name): _method(method or name) for name, _, method in names}


MEROMORPHIC: dict[type, Callable[..., Value]] = {
    **_methods("exp sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc erf erfc erfi Si=si Shi=shi"),
    **_methods("airyai=airy_ai airybi=airy_bi"),
    sp.gamma: _gamma,
    sp.factorial: lambda n: _gamma(n + 1),
    sp.binomial: _binomial,
    sp.rf: _rising,
    sp.ff: lambda x, k: _rising(x - k + 1, k),
    sp.beta: lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b),
    sp.catalan: lambda n: _binomial(2 * n, n) / (n + 1),
    sp.fibonacci: _fibonacci,
    sp.lucas: lambda n: _fibonacci(n - 1) + _fibonacci(n + 1),
    Convolution: _convolution,
    Homogeneous: _homogeneous,
    NormalTail: lambda x: ball(x).erfc() / 2,
}
# Analytic while the last argument has a positive real part.
CUT_ON_THE_LEFT: dict[type, Callable[..., Value]] = {
    **_methods("loggamma=lgamma Ei=ei Ci=ci Chi=chi uppergamma=gamma_upper lowergamma=gamma_lower"),
    **_methods("polygamma besselj=bessel_j bessely=bessel_y besseli=bessel_i besselk=bessel_k"),
    **_methods("atan asinh LambertW=lambertw"),
    UpperGamma: lambda a, x: ball(x).gamma_upper(ball(a), regularized=1),
    LowerGamma: lambda a, x: ball(x).gamma_lower(ball(a), regularized=1),
    sp.expint: _expint,
    sp.log: _log,
    sp.harmonic: _harmonic,
}
OTHERS: dict[type, Callable[..., Value]] = {
    **_methods("asin acos acosh atanh li elliptic_k elliptic_e polylog conjugate"),
    **_methods("legendre=legendre_p hermite=hermite_h laguerre=laguerre_l"),
    **_methods("chebyshevt=chebyshev_t chebyshevu=chebyshev_u"),
    LogMix: lambda theta, p, q: _log(q + p * ball(theta).exp()) if not ball(theta).is_zero() else fmpq(0),
    sp.acot: lambda x: acb.pi() / 2 if ball(x).is_zero() else ball(1 / x).atan(),
    sp.atan2: lambda y, x: acb(arb.atan2(ball(y).real, ball(x).real)),
    sp.zeta: lambda s, a=1: ball(s).zeta(ball(a)),
    sp.bell: _sequence(fmpz.bell_number),
    sp.bernoulli: _bernoulli,
    sp.factorial2: lambda n: fmpq(1) if whole(n) == -1 else _sequence(lambda m: math.prod(range(m, 0, -2)))(n),
    sp.subfactorial: _sequence(lambda n: reduce(lambda d, m: m * d + (-1) ** m, range(1, n + 1), 1)),
    sp.Abs: lambda x: abs(x) if type(x) is fmpq else acb(abs(x)),
    sp.re: lambda x: x if type(x) is fmpq else acb(x.real),
    sp.im: lambda x: acb(ball(x).imag),
    sp.arg: lambda x: acb(ball(x).arg()),
    sp.sign: _sign,
    sp.Heaviside: _by_sign(fmpq(0), fmpq(1, 2), fmpq(1)),
    sp.KroneckerDelta: lambda i, j: 1 - _sign(i - j) ** 2,
    sp.Min: _extreme(-1),
    sp.Max: _extreme(1),
    sp.floor: _floor,
    sp.ceiling: lambda x: -_floor(-x),
    sp.frac: lambda x: x - _floor(x),
    sp.Mod: lambda x, m: x - m * _floor(x * integer_power(m, -1)),
}
FUNCTIONS = MEROMORPHIC | CUT_ON_THE_LEFT | OTHERS
