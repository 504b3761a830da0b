"""Parts of a claim that wait until its unknowns have a form: means, and values at a point.

Each holds its body in a Lambda, out of which SymPy pulls no Piecewise.
"""

from typing import Any

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import BINDERS, RANGED, outer_range, with_children
from queueproof.notation.unknown import Unknown
from queueproof.numerics.branches import has_branches


class Mean(sp.Function):
    """E[body], or given the further arguments, which are random variables."""

    is_commutative = True

    @property
    def body(self) -> sp.Expr:
        return self.args[0].expr

    def _eval_is_extended_real(self) -> bool | None:
        return self.body.is_extended_real or None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return mean(self.body.diff(x), *self.args[1:])

    def _sympystr(self, printer: Any) -> str:
        body = self.body
        if isinstance(body, sp.Piecewise) and [value for value, _ in body.args] == [1, 0]:
            return f"P({printer._print(body.args[0].cond)})"
        return f"E[{' | '.join(map(printer._print, (body, *self.args[1:])))}]"


def mean(body: sp.Expr, *given: sp.Expr) -> sp.Expr:
    return body if body.is_number and not body.has(Mean) else Mean(sp.Lambda((), body), *given)


class At(sp.Function):
    """A function of one variable at a point. Where it has no value there, its limit from the side in the last place."""

    is_commutative = True


def at(body: sp.Expr, x: sp.Symbol, value: sp.Expr, side: int = 0) -> sp.Expr:
    if not body.has(x):
        return body
    return _value_at(At(sp.Lambda(x, body), value, side), is_last_chance=False)


def with_values_taken(expr: sp.Basic) -> sp.Basic:
    if not expr.has(At):
        return expr
    expr = with_children(expr, with_values_taken)
    return _value_at(expr, is_last_chance=True) if isinstance(expr, At) else expr


def _value_at(node: At, is_last_chance: bool) -> sp.Expr:
    (x,), value, side = node.args[0].variables, node.args[1], node.args[2]
    body = differentiated(node.args[0].expr, x)
    still_differentiates = any(x in own.variables for own in body.atoms(sp.Derivative))
    is_a_variable = value.is_Symbol and not value.is_integer and not body.has(value)
    if is_a_variable or not (still_differentiates or value.is_infinite):
        try:
            result = body.xreplace({x: value})
            if not result.has(sp.nan, sp.zoo, sp.AccumBounds) and result.count(sp.oo) == body.count(sp.oo):
                return result
        except (TypeError, ValueError):  # a condition that has no value there
            pass
    if not is_last_chance:
        return node
    if side == 0 and _is_endless(body):  # a transform is often defined on one side only
        side = -1 if value == 1 else 1
    return sp.Limit(body, x, value, {1: "+", -1: "-", 0: "+-"}[int(side)])


def _is_endless(expr: sp.Expr) -> bool:
    return any(node.has(sp.oo, -sp.oo, sp.Limit) for node in expr.atoms(*BINDERS))


def _has_only_transforms(expr: sp.Expr, variables: tuple[sp.Symbol, ...]) -> bool:
    """Power series and Laplace transforms are differentiated term by term, by Abel's theorem also at their edge."""
    for node in (own for own in expr.atoms(*RANGED) if own.has(*variables) and _is_endless(own)):
        term, k, low, high = outer_range(node)
        steady, varying = term.as_independent(*variables, as_Add=False)
        base, exponent = varying.as_base_exp()
        is_a_power = base in variables and not exponent.has(*variables) and linear_in(exponent, k) is not None
        is_a_decay = base == sp.E and all(linear_in(exponent, x) for x in (*variables, k))
        alternates = steady.has(sp.sin, sp.cos) or any(own.base.is_negative for own in steady.atoms(sp.Pow))
        if (
            isinstance(node, sp.Product)
            or sp.Tuple(low, high).has(*variables)
            or alternates
            or not (is_a_power or is_a_decay)
        ):
            return False
    return True


def differentiated(expr: sp.Basic, x: sp.Symbol | None = None) -> sp.Basic:
    """With each derivative done that the rules of calculus are sure of. Unknowns are as regular as that needs."""
    if not expr.has(sp.Derivative):
        return expr
    expr = with_children(expr, lambda child: differentiated(child, x))
    if not isinstance(expr, sp.Derivative) or (x is not None and x not in expr.variables):
        return expr
    body = expr.expr
    if has_branches(body, *expr.variables) or body.has(At, sp.Limit, sp.Derivative):
        return expr
    if _is_endless(body) and not body.has(Unknown) and not _has_only_transforms(body, expr.variables):
        return expr
    done = body.diff(*expr.variable_count)
    return expr if done.has(sp.Derivative, sp.Subs) else done
