"""Expressions as fractions of polynomials in their atoms, on FLINT.

Every step holds for all complex values, so it needs no assumptions: b**(x + y) = b**x * b**y,
exp(c*log(z)) = z**c, and the defining relations of roots and of (-1)**integer.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Fraction = tuple[fmpq_mpoly, fmpq_mpoly]
Power = tuple[sp.Expr, sp.Expr]  # base ** monomial, or (atom, None) for anything opaque
_MAX_DEGREE = 5_000


class TooLarge(ArithmeticError):
    """Multiplying this out would take too long."""


class Fractions:
    """One polynomial ring that holds all the given expressions."""

    def __init__(self, *expressions: sp.Expr) -> None:
        self.roots: dict[Power, int] = {}
        self._seen: set[sp.Expr] = set()
        for expr in expressions:
            self._scan(expr)
        self.keys = sorted(self.roots, key=lambda key: sp.default_sort_key(_power(key, sp.S.One)))
        self.ring = fmpq_mpoly_ctx.get(("x", max(1, len(self.keys))), "lex")
        self.generators = dict(zip(self.keys, self.ring.gens(), strict=False))
        self.one = self.ring.constant(1)
        self._converted: dict[sp.Expr, Fraction] = {}

    def _scan(self, expr: sp.Expr) -> None:
        if expr.is_Rational or expr in self._seen:
            return
        self._seen.add(expr)
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            for argument in expr.args:
                self._scan(argument)
            return
        for key, exponent in _powers(expr):
            if _is_root(key):
                self._scan(key[0])
            if not (_is_root(key) and exponent.is_Integer):
                self.roots[key] = math.lcm(self.roots.get(key, 1), exponent.q)

    def of(self, expr: sp.Expr) -> Fraction:
        """Numerator and denominator, with no common factor."""
        if expr not in self._converted:
            self._converted[expr] = self._convert(expr)
        return self._converted[expr]

    def _convert(self, expr: sp.Expr) -> Fraction:
        if expr.is_Rational:
            return self.ring.constant(fmpq(expr.p, expr.q)), self.one
        if expr.is_Add:
            top, bottom = self.of(expr.args[0])
            for other_top, other_bottom in map(self.of, expr.args[1:]):
                common = bottom.gcd(other_bottom)
                top = top * (other_bottom / common) + other_top * (bottom / common)
                bottom *= other_bottom / common
            return _lowest(top, bottom)
        if expr.is_Mul:
            parts = [self.of(factor) for factor in expr.args]
        elif expr.is_Pow and expr.exp.is_Integer:
            parts = [_raised(self.of(expr.base), int(expr.exp))]
        else:
            parts = [part for key, exponent in _powers(expr) for part in self._generator_power(key, exponent)]
        return _lowest(*(math.prod(side, start=self.one) for side in zip((1, 1), *parts, strict=True)))

    def _generator_power(self, key: Power, exponent: sp.Rational) -> Iterator[Fraction]:
        if _is_root(key):
            yield _raised(self.of(key[0]), int(sp.floor(exponent)))
            exponent %= 1
        if exponent:
            yield _raised((self.generators[key], self.one), int(exponent * self.roots[key]))

    def expression(self, polynomial: fmpq_mpoly) -> sp.Expr:
        return sp.Add(*self.terms(polynomial))

    def terms(self, polynomial: fmpq_mpoly) -> list[sp.Expr]:
        return [
            sp.Mul(
                sp.Rational(int(coefficient.p), int(coefficient.q)),
                *(
                    _power(key, sp.Rational(int(degree), self.roots[key]))
                    for key, degree in zip(self.keys, degrees, strict=False)
                    if degree
                ),
            )
            for degrees, coefficient in polynomial.terms()
        ]

    def coefficients(self, polynomial: fmpq_mpoly, key: Power) -> dict[int, fmpq_mpoly]:
        """The polynomial by powers of one generator."""
        if key not in self.generators:
            return {0: polynomial}
        index = self.keys.index(key)
        grouped: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for degrees, coefficient in polynomial.terms():
            rest = (*degrees[:index], 0, *degrees[index + 1 :])
            grouped.setdefault(int(degrees[index]), {})[rest] = coefficient
        return {degree: self.ring.from_dict(terms) for degree, terms in grouped.items()}

    def is_zero(self, polynomial: fmpq_mpoly) -> bool:
        return bool(self.reduced(polynomial)[0].is_zero())

    def _relations(self) -> Iterator[tuple[Power, int, Fraction]]:
        """Each generator with the power of it that is known. Outer roots first: their relations mention inner ones."""
        for key in reversed(self.roots):
            if _is_root(key):
                yield key, self.roots[key], self.of(key[0])
            elif key[0] == -1 and key[1].is_integer:
                yield key, 2 * self.roots[key], (self.one, self.one)

    def reduced(self, polynomial: fmpq_mpoly) -> Fraction:
        """By the relations of roots and of (-1)**integer."""
        divisor = self.one
        for key, order, (top, bottom) in self._relations():
            parts = self.coefficients(polynomial, key)
            highest, polynomial = max(parts, default=0) // order, 0 * self.one
            for degree, part in parts.items():
                whole, rest = divmod(degree, order)
                polynomial += part * self.generators[key] ** rest * top**whole * bottom ** (highest - whole)
            divisor *= bottom**highest
        return polynomial, divisor

    def divides_zero(self, polynomial: fmpq_mpoly) -> bool:
        """Whether it is zero for some choice of roots and signs, as 1 + (-1)**n is: whether a factor's norm is."""
        if polynomial.is_zero():
            return True
        relations = list(self._relations())
        for norm, _ in polynomial.factor()[1] if relations else ():
            for key, order, (top, bottom) in relations:
                index = self.keys.index(key)
                if norm.degrees()[index] > 0:
                    norm = norm.resultant(self.generators[key] ** order * bottom - top, index)
            if norm.is_zero():
                return True
        return False


def _is_root(key: Power) -> bool:
    return key[1] == 1 and key[0] is not sp.E


def _power(key: Power, exponent: sp.Rational) -> sp.Expr:
    return key[0] ** (exponent if key[1] is None else key[1] * exponent)


def _raised(fraction: Fraction, exponent: int) -> Fraction:
    top, bottom = fraction if exponent >= 0 else fraction[::-1]
    if bottom.is_zero():
        raise ZeroDivisionError
    if abs(exponent) * (len(top) + len(bottom) - 2) > _MAX_DEGREE or abs(exponent) > 100 * _MAX_DEGREE:
        raise TooLarge
    return top ** abs(exponent), bottom ** abs(exponent)


def _lowest(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Fraction:
    common = top.gcd(bottom)
    common *= (bottom / common).leading_coefficient()
    return top / common, bottom / common


@lru_cache(maxsize=20_000)
def _powers(atom: sp.Expr) -> tuple[tuple[Power, sp.Rational], ...]:
    if atom in (sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise ZeroDivisionError
    base, exponent = (sp.S.NegativeOne, sp.S.Half) if atom is sp.I else atom.as_base_exp()
    if atom.is_Pow:
        base, exponent = atom.args
    if (exponent == 1 and base is not sp.E) or base == 0 or (base.has(sp.Add) and _divides_zero(base)):
        return (((atom, None), sp.S.One),)
    found: list[tuple[Power, sp.Rational]] = []
    for term in (term for part in sp.Add.make_args(exponent) for term in additive_terms(part)):
        coefficient, monomial = term.as_coeff_Mul()
        root = base
        logs = [factor for factor in sp.Mul.make_args(monomial) if isinstance(factor, sp.log)]
        if base is sp.E and logs:
            root, monomial = logs[0].args[0], monomial / logs[0]
        elif base is sp.E and {sp.I, sp.pi} <= set(sp.Mul.make_args(monomial)):
            root, monomial = sp.S.NegativeOne, monomial / (sp.I * sp.pi)
        primes = sp.factorrat(root, limit=10_000) if root.is_Rational else {root: 1}
        found += [((sp.S(prime), monomial), coefficient * count) for prime, count in primes.items()]
    return tuple(found)


def additive_terms(expr: sp.Expr) -> list[sp.Expr]:
    """Monomials, then the monomials of the remainder over their one denominator."""
    if expr.is_Atom:
        return [expr] if expr != 0 else []
    ring = Fractions(expr)
    top, bottom = ring.of(expr)
    whole, remainder = divmod(top, bottom)
    denominator = ring.expression(bottom)
    return ring.terms(whole) + [term / denominator for term in ring.terms(remainder)]


def cancelled(expr: sp.Expr) -> sp.Expr:
    """One fraction in lowest terms, multiplied out: equal expressions mostly come out the same."""
    if expr.is_Atom:
        return expr
    ring = Fractions(expr)
    top, bottom = ring.of(expr)
    return ring.expression(top) / ring.expression(bottom)


@lru_cache(maxsize=20_000)
def factors(expr: sp.Expr) -> tuple[tuple[sp.Expr, int], ...]:
    """A rational constant, then the irreducible factors, with negative counts for a denominator."""
    ring = Fractions(expr)
    (top, above), (bottom, below) = (side.factor() for side in ring.of(expr))
    constant = sp.Rational(int((top / bottom).p), int((top / bottom).q))
    counted = [*above, *((factor, -count) for factor, count in below)]
    return ((constant, 1), *((ring.expression(factor), int(count)) for factor, count in counted))


def factored(expr: sp.Expr) -> sp.Expr:
    return sp.Mul(*(factor**count for factor, count in factors(expr)))


def is_identically_zero(expr: sp.Expr) -> bool:
    ring = Fractions(expr)
    top, bottom = ring.of(expr)
    return bool(top.is_zero()) or (ring.is_zero(top) and not ring.divides_zero(bottom))


def _divides_zero(expr: sp.Expr) -> bool:
    ring = Fractions(expr)
    return ring.divides_zero(ring.of(expr)[0])


def linear_in(expr: sp.Expr, x: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(slope, intercept) if `expr` is affine in `x`."""
    variable = x if x.is_Symbol else sp.Dummy()
    expr = expr.xreplace({x: variable})
    if not expr.is_polynomial(variable):
        return None
    slope = expr.diff(variable)
    slope = sp.expand(slope) if slope.has(variable) else slope
    return None if slope.has(variable) else (slope, expr.xreplace({variable: sp.S.Zero}))
