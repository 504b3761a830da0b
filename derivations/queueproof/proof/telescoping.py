"""Gosper's algorithm with parameters, the search behind every summation certificate."""

import sys

import sympy as sp
from flint import fmpq_mpoly

from queueproof.algebra.polynomials import Fractions, cancelled, factored, factors
from queueproof.kernel.context import Context
from queueproof.kernel.normal import normal_form

_MAX_DEGREE = 40


def rational_in(expr: sp.Expr, k: sp.Symbol, known: Context) -> sp.Expr | None:
    """`expr` as a rational function of `k`, if it is one."""
    form = factored(normal_form(expr, known))
    return form if form.is_rational_function(k) and form != 0 else None


def similar_parts(term: sp.Expr, k: sp.Symbol, known: Context) -> list[sp.Expr]:
    """`term` as a sum of parts, no two of which have a rational quotient."""
    groups: list[list[sp.Expr]] = []
    for piece in _distributed(term, k):
        group = next((group for group in groups if rational_in(piece / group[0], k, known) is not None), None)
        if group is None:
            groups.append([piece])
        else:
            group.append(piece)
    return [sp.Add(*group) for group in groups]


def _distributed(term: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    if term.is_rational_function(k):
        return [term]
    if term.is_Add:
        return [piece for argument in term.args for piece in _distributed(argument, k)]
    if term.is_Mul or (term.is_Pow and term.exp.is_Integer and 1 < term.exp < 6):
        pieces = [sp.S.One]
        for factor in term.args if term.is_Mul else [term.base] * int(term.exp):
            pieces = [a * b for a in pieces for b in _distributed(factor, k)]
        return pieces
    return [term]


def telescoper(terms: list[sp.Expr], k: sp.Symbol, known: Context) -> tuple[list[sp.Expr], sp.Expr] | None:
    """Weights free of k, the first not zero, and G with sum(weight * term) = G(k + 1) - G(k)."""
    base = _distributed(terms[0], k)[0]
    ratio = rational_in(base.xreplace({k: k + 1}) / base, k, known)
    multipliers = [rational_in(term / base, k, known) for term in terms]
    if ratio is None or None in multipliers:
        return None
    poles: dict[sp.Expr, int] = {}
    for factor, count in (pair for multiplier in multipliers for pair in factors(multiplier)):
        poles[factor] = max(poles.get(factor, 0), -count if factor.has(k) else 0)
    denominator = sp.Mul(*(factor**count for factor, count in poles.items()))
    a, b, c = _gosper_form(ratio * denominator / denominator.xreplace({k: k + 1}), k)
    b = b.xreplace({k: k - 1})
    sides = [cancelled(c * multiplier * denominator) for multiplier in multipliers]
    degree = _degree_bound(a, b, max(sp.degree(side.as_numer_denom()[0], k) for side in sides), k)
    if degree > _MAX_DEGREE:
        return None
    columns = [b * k**j - a * (k + 1) ** j for j in range(degree + 1)] + sides[::-1]
    solution = _last_column_dependency(columns, k)
    if solution is None:
        return None
    polynomial = sp.Add(*(weight * k**j for j, weight in enumerate(solution[: degree + 1])))
    weights = [factored(weight) for weight in reversed(solution[degree + 1 :])]
    rational = sp.Mul(*(own for own in sp.Mul.make_args(base) if own.is_rational_function(k)))
    return weights, factored(rational * b * polynomial / (c * denominator)) * (base / rational)


def _gosper_form(ratio: sp.Expr, k: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """ratio = a(k)/b(k) * c(k + 1)/c(k), where no factor of a is one of b shifted forwards."""
    above = [factor for factor, count in factors(ratio) for _ in range(count)]
    below = [factor for factor, count in factors(ratio) for _ in range(-count)]
    c = sp.S.One
    for top in [factor for factor in above if factor.has(k)]:
        shifts = [(_shift(top, bottom, k), i) for i, bottom in enumerate(below)]
        usable = [(shift, i) for shift, i in shifts if shift is not None]
        if usable:
            shift, index = min(usable)
            bottom = below.pop(index)
            above[above.index(top)] = cancelled(top / bottom.xreplace({k: k + shift}))
            c *= sp.Mul(*(bottom.xreplace({k: k + j}) for j in range(shift)))
    return sp.Mul(*above), sp.Mul(*below), c


def _shift(top: sp.Expr, bottom: sp.Expr, k: sp.Symbol) -> int | None:
    if not bottom.has(k) or sp.degree(top, k) != sp.degree(bottom, k):
        return None
    first, second = (sp.Poly(p, k).all_coeffs() for p in (top, bottom))
    shift = cancelled((first[1] / first[0] - second[1] / second[0]) / (len(first) - 1))
    if not shift.is_Integer or not 0 <= shift <= _MAX_DEGREE:
        return None
    return None if cancelled(top / bottom.xreplace({k: k + shift})).has(k) else int(shift)


def _degree_bound(a: sp.Expr, b: sp.Expr, right_degree: int, k: sp.Symbol) -> int:
    first, second = (sp.Poly(p, k).all_coeffs() + [0] for p in (a, b))
    bound = int(right_degree) - (max(len(first), len(second)) - 2) + 1
    if len(first) == len(second) and cancelled(first[0] - second[0]) == 0:
        special = cancelled(sp.S(second[1] - first[1]) / first[0])
        bound = max(bound, int(special)) if special.is_Integer else bound
    return max(bound, 0)


def _last_column_dependency(columns: list[sp.Expr], k: sp.Symbol) -> list[sp.Expr] | None:
    """Weights, the last not zero, that combine polynomials in k to zero: elimination without fractions."""
    ring = Fractions(*columns, k)
    zero = 0 * ring.one
    basis: list[tuple[int, dict[int, fmpq_mpoly]]] = []
    for index, column in enumerate(columns):
        top, bottom = ring.of(column)
        # Negative keys record which columns the vector is made of.
        vector = ring.coefficients(top, (k, None)) | {-1 - index: bottom}
        for pivot, other in basis:
            if pivot in vector:
                mine, theirs = vector[pivot], other[pivot]
                vector = {key: vector.get(key, zero) * theirs - other.get(key, zero) * mine for key in vector | other}
                content = zero
                for entry in vector.values():
                    content = content.gcd(entry)
                vector = {key: entry / content for key, entry in vector.items() if not entry.is_zero()}
        pivot = max((key for key, entry in vector.items() if not entry.is_zero()), default=-sys.maxsize)
        if pivot >= 0:
            basis.append((int(pivot), vector))
    if pivot >= 0:
        return None
    return [ring.expression(vector.get(-1 - index, zero)) for index in range(len(columns))]
