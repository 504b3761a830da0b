"""The series that define the standard functions. Other sums are reduced to these by telescoping."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.polynomials import factored, factors, linear_in
from queueproof.verify.proof.telescoping import rational_in


class StandardSeries(NamedTuple):
    """The sum of `term` from k = `start` is `value`, wherever it converges."""

    term: sp.Expr
    start: int
    value: sp.Expr


Family = tuple[sp.Expr, int, Callable[[sp.Expr], sp.Expr]]


def _even(positive: Callable[[sp.Expr], sp.Expr], negative: Callable[[sp.Expr], sp.Expr]) -> Callable[..., sp.Expr]:
    """For even functions of w, where z = w**2 or -w**2: either root will do."""

    def value(z: sp.Expr) -> sp.Expr:
        (constant, _), *rest = factors(z)
        root = sp.sqrt(abs(constant)) * sp.Mul(*(f ** (count // 2) for f, count in rest))
        root *= sp.sqrt(sp.Mul(*(f for f, count in rest if count % 2)))
        return (positive if constant > 0 else negative)(root)

    return value


def families(k: sp.Symbol, known: Assumptions, uppers: list[sp.Expr], lowers: list[sp.Expr]) -> Iterator[Family]:
    """Coefficients of z**k, the first k, and the sum as a function of z."""
    factorial = sp.factorial
    yield 1 / factorial(k), 0, sp.exp
    yield 1 / k, 1, lambda z: -sp.log(1 - z)
    for order in (2, 3, 4):
        yield k**-order, 1, lambda z, order=order: sp.polylog(order, z)  # type: ignore[misc]
    yield 1 / (k * factorial(k)), 1, lambda z: _entire_exponential_integral(z, known)
    yield 1 / factorial(2 * k), 0, _even(sp.cosh, sp.cos)
    yield 1 / factorial(2 * k + 1), 0, _even(lambda w: sp.sinh(w) / w, lambda w: sp.sin(w) / w)
    yield 1 / (2 * k + 1), 0, _even(lambda w: sp.atanh(w) / w, lambda w: sp.atan(w) / w)
    half_root = sp.sqrt(sp.pi) / 2
    yield (
        1 / (factorial(k) * (2 * k + 1)),
        0,
        _even(lambda w: half_root * sp.erfi(w) / w, lambda w: half_root * sp.erf(w) / w),
    )
    for a in uppers:
        yield sp.rf(a, k) / factorial(k), 0, lambda z, a=a: (1 - z) ** -a  # type: ignore[misc]
    for b in lowers:
        yield 1 / sp.gamma(k + b), 0, lambda z, b=b: _lower_gamma_series(b, z, known)  # type: ignore[misc]
        yield 1 / (factorial(k) * sp.gamma(k + b)), 0, _bessel_series(b - 1, known)


def _entire_exponential_integral(z: sp.Expr, known: Assumptions) -> sp.Expr:
    return sp.Ei(z) - sp.log(sp.Abs(z)) - sp.EulerGamma if known.real(z) else sp.nan


def _lower_gamma_series(b: sp.Expr, z: sp.Expr, known: Assumptions) -> sp.Expr:
    if not (known.positive(z) and known.positive(b)):
        return sp.nan
    return (z ** (1 - b) * sp.exp(z) * sp.lowergamma(b, z) + 1) / sp.gamma(b)


def _bessel_series(order: sp.Expr, known: Assumptions) -> Callable[[sp.Expr], sp.Expr]:
    def scaled(kind: type) -> Callable[[sp.Expr], sp.Expr]:
        return lambda w: kind(order, 2 * w) / w**order if order.is_integer or known.positive(w) else sp.nan

    return _even(scaled(sp.besseli), scaled(sp.besselj))


def series_like(term: sp.Expr, k: sp.Symbol, known: Assumptions, top: sp.Expr) -> list[StandardSeries]:
    """The standard series up to `top` whose terms are `term` times a rational function."""
    ratio = rational_in(term.xreplace({k: k + 1}) / term, k, known)
    if ratio is None:
        return []
    binomials = sorted((b for b in term.atoms(sp.binomial) if not b.args[0].has(k)), key=sp.default_sort_key)
    tops = [b.args[0] for b in binomials] if top == sp.oo else [top]
    candidates: list[Family] = [(sp.binomial(a, k), 0, lambda z, a=a: (1 + z) ** a) for a in tops]  # type: ignore[misc]
    if top == sp.oo:
        lines = [(linear_in(factor, k), count) for factor, count in factors(ratio) if factor.has(k)]
        roots = [(line[1] / line[0], count) for line, count in lines if line]
        uppers = [root for root, count in roots if count > 0 and not root.is_Integer]
        lowers = [root for root, count in roots if count < 0]
        candidates += families(k, known, uppers, list(dict.fromkeys(lowers)))
    found: list[StandardSeries] = []
    for coefficient, start, value in candidates:
        z = _limit(rational_in(ratio * coefficient / coefficient.xreplace({k: k + 1}), k, known), k)
        if z is not None and rational_in(term / (coefficient * z**k), k, known) is not None:
            total = value(z)
            found += [] if total.has(sp.nan, sp.zoo, sp.oo) else [StandardSeries(coefficient * z**k, start, total)]
    return found


def _limit(ratio: sp.Expr | None, k: sp.Symbol) -> sp.Expr | None:
    if ratio is None:
        return None
    parts = [(sp.Poly(factor, k), count) for factor, count in factors(ratio)]
    if sum(polynomial.degree() * count for polynomial, count in parts) != 0:
        return None
    return factored(sp.Mul(*(polynomial.LC() ** count for polynomial, count in parts)))
