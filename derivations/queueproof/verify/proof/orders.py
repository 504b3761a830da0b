"""Inequalities by the signs of their parts, and orders of growth by a finite limit."""

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.simplification import simplified
from queueproof.notation.steps import Step
from queueproof.numerics.compiler import TRUE_AT
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import is_real, sign
from queueproof.verify.proof.goal import Proof, by
from queueproof.verify.proof.limits import limit_from

_ELEMENTARY = (sp.exp, sp.log, sp.Abs, sp.Min, sp.Max, sp.sin, sp.cos, sp.cosh, sp.sinh)
_GIVING_UP = (ArithmeticError, NotImplementedError, sp.polys.polyerrors.BasePolynomialError, TypeError, ValueError)


def prove_order(
    lhs: sp.Expr, rhs: sp.Expr, relation: str, margins: tuple[sp.Expr, ...], known: Assumptions
) -> Proof | None:
    try:
        if relation == "finite":
            return _by_a_limit(lhs, known)
        if relation != "≈":
            return _by_signs(lhs - rhs, relation, known)
        below, above = _by_signs(lhs - rhs + margins[0], ">=", known), _by_signs(lhs - rhs - margins[1], "<=", known)
        return below + above if below and above else None
    except _GIVING_UP:
        return None


def _by_signs(gap: sp.Expr, relation: str, known: Assumptions) -> Proof | None:
    if gap.has(sp.nan, sp.zoo) or gap.is_infinite:
        return None
    if not gap.free_symbols:
        estimate = compiled(gap).at({}, 400, 3_000_000)
        if estimate.rigorous and is_real(estimate.value) and sign(estimate.value) in TRUE_AT[relation]:
            return by("ball arithmetic", Step(f"An enclosure shows that this is {relation} 0:", gap))
    is_elementary = all(isinstance(own, _ELEMENTARY) for own in gap.atoms(sp.Function))
    if not is_elementary or gap.has(sp.Sum, sp.Product, sp.Integral, sp.Limit, sp.Derivative):
        return None
    if known.signs(simplified(gap, known)) <= set(TRUE_AT[relation]):
        return by("signs", Step(f"By the signs of its parts on the domain, this is {relation} 0:", gap))
    return None


def _by_a_limit(expr: sp.Expr, known: Assumptions) -> Proof | None:
    if not isinstance(expr, sp.Limit):
        return (
            by("orders of growth", Step("The ratio does not depend on the variable:", expr)) if expr.is_finite else None
        )
    ratio, x, point, side = expr.args
    value = limit_from(ratio, x, point, -1 if str(side) == "-" else 1, known)
    return None if value is None else by("a finite limit", Step("The ratio is bounded, since", expr, value))
