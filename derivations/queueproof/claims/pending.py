"""Parts of a claim that wait until its unknowns have a form: means, and values at a point.

Each holds its body in a Lambda, out of which SymPy pulls no Piecewise.
"""

from typing import Any

import sympy as sp

from queueproof.algebra.ranges import BINDERS, RANGED, outer_range, with_children
from queueproof.claims.differentiation import goes_under_a_mean, goes_under_its_ranges, may_jump, stand_in, with_a_cut
from queueproof.notation.unknown import Unknown, unknown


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


def at(body: sp.Expr, x: sp.Symbol, value: sp.Expr, side: int = 0) -> tuple[sp.Expr, list[sp.Expr]]:
    """With what this presupposes."""
    if not body.has(x):
        return body, []
    node = At(sp.Lambda(x, body), value, side)
    return _value_at(node, is_last_chance=False), presupposed_at(node)


def with_values_taken(expr: sp.Basic) -> sp.Basic:
    if not expr.has(At):
        return expr
    expr = with_children(expr, with_values_taken)
    return _value_at(expr, is_last_chance=True) if isinstance(expr, At) else expr


def may_hide_a_jump(expr: sp.Basic) -> bool:
    """A derivative at a point is taken as its limit there, which is right only where the function is continuous."""
    for node in (own for own in expr.atoms(At) if isinstance(_value_at(own, is_last_chance=False), At)):
        (x,), body = node.args[0].variables, node.args[0].expr
        slopes = [own for own in body.atoms(sp.Derivative) if x in own.variables]
        may_jump_there = any(
            with_a_cut(own.expr, (x,)) or own.has(*RANGED) or differentiated(own).has(sp.Derivative) for own in slopes
        )
        if may_jump_there and not _stays_at_its_point(node):
            return True
    return False


def presupposed_at(node: At) -> list[sp.Expr]:
    """What must have a value, if the derivatives in this are taken and the point is put in."""
    (x,), body, value = node.args[0].variables, node.args[0].expr, node.args[1]
    if isinstance(_value_at(node, is_last_chance=False), At):
        return []
    found = [own for slope in body.atoms(sp.Derivative) if x in slope.variables for own in presupposed_by(slope)]
    return [sp.Subs(own, x, value) if isinstance(own, sp.Derivative) else own.xreplace({x: value}) for own in found]


def presupposed_by(slope: sp.Derivative) -> list[sp.Expr]:
    """That its function is smooth, and that each transform in it converges."""
    transforms: list[sp.Expr] = []

    def plain(part: sp.Basic) -> sp.Basic:
        if not part.has(*slope.variables):
            return unknown("constant", (0,)) if part.has(Mean, At) else part
        if isinstance(part, Mean) or (isinstance(part, RANGED) and outer_range(part).infinite):
            transforms.extend([] if part.has(Unknown) else [part])
            return stand_in(plain(part.body if isinstance(part, Mean) else part.function), slope.variables)
        return with_children(part, plain)

    is_taken = not differentiated(slope).has(sp.Derivative)
    return [sp.Derivative(plain(slope.expr), *slope.variable_count), *transforms] if is_taken else []


def _value_at(node: At, is_last_chance: bool) -> sp.Expr:
    (x,), value, side = node.args[0].variables, node.args[1], node.args[2]
    body = differentiated(node.args[0].expr, x)
    still_differentiates = any(x in own.variables for own in body.atoms(sp.Derivative))
    is_a_variable = value.is_Symbol and not value.is_integer and not body.has(value)
    if is_a_variable or not (still_differentiates or value.is_infinite):
        try:
            result = body.xreplace({x: value})
            is_finite = not result.has(sp.nan, sp.zoo, sp.AccumBounds) and result.count(sp.oo) == body.count(sp.oo)
            if is_finite and not _hides_a_pole(body, x, value):
                return result
        except (TypeError, ValueError):  # a condition that has no value there
            pass
    if not is_last_chance:
        return node
    if _stays_at_its_point(node):
        return sp.Subs(body, x, value)
    if side == 0 and _is_endless(body):  # a transform is often defined on one side only
        side = -1 if value == 1 else 1
    return sp.Limit(body, x, value, {1: "+", -1: "-", 0: "+-"}[int(side)])


def _hides_a_pole(body: sp.Expr, x: sp.Symbol, value: sp.Expr) -> bool:
    """Behind a factor 0, as sin(pi x) gamma(x) does at -n."""
    for product in (own for own in body.atoms(sp.Mul) if own.has(x)):
        factors = [own.xreplace({x: value}) for own in product.args if own.has(x) and not own.has(Mean, *BINDERS)]
        if any(own.is_zero for own in factors) and not all(own.is_finite for own in factors):
            return True
    return False


def _stays_at_its_point(node: At) -> bool:
    """As a derivative does that no rule takes, unless it may be at the edge of where a series converges."""
    (x,), value, side = node.args[0].variables, node.args[1], node.args[2]
    body = differentiated(node.args[0].expr, x)
    is_a_slope = isinstance(body, sp.Derivative) and x in body.variables
    return is_a_slope and side == 0 and not value.is_infinite and not _is_endless(body)


def _is_endless(expr: sp.Expr) -> bool:
    return any(node.has(sp.oo, -sp.oo, sp.Limit) for node in expr.atoms(*BINDERS))


def differentiated(expr: sp.Basic, x: sp.Symbol | None = None) -> sp.Basic:
    """With each derivative done that the rules of calculus are sure of. Unknowns are as regular as that needs."""
    if not expr.has(sp.Derivative):
        return expr
    expr = with_children(expr, lambda child: differentiated(child, x))
    if not isinstance(expr, sp.Derivative) or (x is not None and x not in expr.variables):
        return expr
    body = expr.expr
    if may_jump(body, expr.variables) or body.has(At, sp.Limit, sp.Derivative):
        return expr
    means_allow = all(goes_under_a_mean(own.body, expr.variables) for own in body.atoms(Mean))
    if not (means_allow and goes_under_its_ranges(body, expr.variables)):
        return expr
    done = body.diff(*expr.variable_count)
    return expr if done.has(sp.Derivative, sp.Subs) else done
