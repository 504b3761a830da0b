"""The rules that take a limit or a derivative which a claim states."""

import sympy as sp

from queueproof.kernel.context import Context, related
from queueproof.kernel.derivatives import formal_derivative
from queueproof.kernel.goals import Goal, nearby, same_nearby
from queueproof.kernel.normal import is_zero
from queueproof.kernel.rewriting import Rewritten, end_value
from queueproof.kernel.terms import (
    Binder,
    IntegralOf,
    LimitOf,
    Refused,
    SlopeOf,
    SumOf,
    insist,
    is_infinite,
    kind_of,
    put,
)
from queueproof.kernel.values import require_condition, require_continuous, require_smooth, require_value, with_parts

HIGHEST_ORDER = 50


def limit(context: Context, node: Binder, near: sp.Expr, term: sp.Expr) -> Rewritten:
    """Of a term that equals the node's own near the point."""
    insist(isinstance(node, LimitOf), "this is no limit")
    premises, (x, point, side) = nearby(context, node, near, term), node.args[1:]
    if (
        isinstance(term, SumOf)
        and point == sp.oo
        and x.is_integer
        and (term.high - x).is_Integer
        and x not in term.over(term.low, 0).free_symbols
    ):
        found = [term.over(term.low, sp.oo)]  # the partial sums of a series
    else:
        found = [end_value(term, x, point, own, context) for own in ([int(side)] if side else [1, -1])]
    for value in (own for own in found if not is_infinite(own)):
        require_value(value, context)
    insist(
        found[0] == found[-1] or (not any(map(is_infinite, found)) and is_zero(found[0] - found[-1], context)),
        "the two sides differ",
    )
    return Rewritten(found[0], tuple(premises))


def riemann(context: Context, node: Binder, near: sp.Expr, mean: Binder, integral: Binder) -> Rewritten:
    """The mean of f(j/n), over the range of the sum `mean`, tends to the integral of a continuous f over (0, 1)."""
    insist(
        isinstance(node, LimitOf) and node.low == sp.oo and node.variable.is_integer, "this is no limit of a sequence"
    )
    n = node.variable
    insist(isinstance(mean, SumOf) and mean.low in (0, 1) and mean.high in (n - 1, n), "this is no Riemann sum")
    insist(
        isinstance(integral, IntegralOf) and integral.args[2:] == (0, 1) and kind_of(integral.variable) == "real",
        "the integral is over (0, 1)",
    )
    require_continuous(integral.term, context.within(integral, closed=True), integral.variable)
    context.with_variable(n).with_variable(mean.variable)
    return Rewritten(integral, (same_nearby(context, node, near, mean.of(integral.at(mean.variable / n) / n)),))


def differentiate(context: Context, node: Binder) -> Rewritten:
    insist(isinstance(node, SlopeOf), "this is no derivative")
    value = _near(node, (), context)
    require_value(value, context)
    return Rewritten(value)


def locally(context: Context, node: Binder, near: sp.Expr, term: sp.Expr) -> Rewritten:
    """A derivative depends only on its term within some distance of the point."""
    insist(isinstance(node, SlopeOf), "this is no derivative")
    return Rewritten(node.of(term), (same_around(context, node, near, term),))


def same_around(context: Context, node: Binder, near: sp.Expr, term: sp.Expr) -> Goal:
    require_value(near, context)
    context.require(related(near, ">"))
    around = [related(near + way * (node.variable - node.low), ">") for way in (1, -1)]
    return Goal(context.with_variable(node.variable).given(*around), sp.Tuple(node.term, term))


def at_its_point(node: Binder, context: Context) -> Context:
    x, point = node.variable, node.low
    # The solver cannot carry an inequation between complex values over to x.
    unequal = [fact for fact, _ in context.chain() if isinstance(fact, sp.Ne) and point.is_Symbol]
    moved = [related(put(own.lhs - own.rhs, {point: x}), "!=") for own in unequal]
    return context.with_variable(x).given(related(x - point, "="), *moved)


def _near(expr: sp.Basic, moving: tuple[sp.Symbol, ...], there: Context) -> sp.Basic:
    """The same function of these variables near the point, with derivatives taken and branches chosen."""
    if isinstance(expr, SlopeOf):
        return _slope(expr, moving, there)
    if isinstance(expr, Binder) or not (expr.free_symbols & set(moving) or expr.has(SlopeOf)):
        return expr
    if isinstance(expr, sp.Abs) and there.without_facts().is_real(expr.args[0]):
        expr = sp.Piecewise((expr.args[0], expr.args[0] > 0), (-expr.args[0], True))
    if not isinstance(expr, sp.Piecewise):
        return with_parts(expr, [_near(child, moving, there) for child in expr.args], there) if expr.args else expr
    for value, when in expr.args:
        require_condition(when, there)
        for test in (own for own in when.atoms(sp.Rel) if own.free_symbols & set(moving)):
            require_continuous(test.lhs - test.rhs, there, *moving)
            there.require(related(test.lhs - test.rhs, "!="))
        if there.holds(when):
            return _near(value, moving, there)
        there.require(sp.Not(when))
    raise Refused("no branch holds")


def _slope(node: Binder, moving: tuple[sp.Symbol, ...], context: Context) -> sp.Expr:
    x, point, order = node.args[1:]
    require_smooth(point, context, *moving)
    insist(order in range(HIGHEST_ORDER + 1), "the order of a derivative is a small whole number")
    insist(context.is_real(point), "a derivative is taken at a real point")
    there = at_its_point(node, context)
    term = _near(node.term, (*moving, x), there)
    for _ in range(order):
        require_smooth(term, there, *moving, x, regular=True)
        term = formal_derivative(term, x, there)
    require_value(term, there)
    return put(term, {x: point})
