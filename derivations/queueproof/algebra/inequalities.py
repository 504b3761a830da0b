"""Whether linear inequalities can hold together, by Fourier-Motzkin elimination."""

from fractions import Fraction
from typing import NamedTuple

import sympy as sp

_MAX_ROWS = 200


class Inequality(NamedTuple):
    """constant + sum of coefficient * atom > 0 if strict, else >= 0."""

    coefficients: dict[sp.Expr, Fraction]
    constant: Fraction
    strict: bool


def inequality(expr: sp.Expr, strict: bool) -> Inequality:
    """Anything that is not a rational multiple or a sum counts as an atom of its own."""
    if strict and expr.is_integer:
        expr, strict = expr - 1, False
    weights = {atom: Fraction(w.p, w.q) for atom, w in expr.as_coefficients_dict().items() if w.is_Rational}
    constant = weights.pop(sp.S.One, Fraction(0))
    return Inequality({atom: weight for atom, weight in weights.items() if weight}, constant, strict)


def contradictory(rows: list[Inequality]) -> bool:
    """True only if no real values of the atoms satisfy every row."""
    while len(rows) <= _MAX_ROWS:
        if any(not r.coefficients and (r.constant < 0 or (r.strict and r.constant == 0)) for r in rows):
            return True
        atom = next((atom for row in rows for atom in row.coefficients), None)
        if atom is None:
            return False
        below = [row for row in rows if row.coefficients.get(atom, 0) > 0]
        above = [row for row in rows if row.coefficients.get(atom, 0) < 0]
        rows = [row for row in rows if row.coefficients and atom not in row.coefficients]
        rows += [_eliminated(first, second, atom) for first in below for second in above]
    return False


def _eliminated(first: Inequality, second: Inequality, atom: sp.Expr) -> Inequality:
    weight = -first.coefficients[atom] / second.coefficients[atom]
    merged = {
        key: first.coefficients.get(key, 0) + weight * second.coefficients.get(key, Fraction(0))
        for key in {**first.coefficients, **second.coefficients}
    }
    remaining = {key: value for key, value in merged.items() if value}
    return Inequality(remaining, first.constant + weight * second.constant, first.strict or second.strict)
