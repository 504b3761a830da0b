"""A goal, and the rules that close it or reduce it to others."""

from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.polynomials import cancelled
from queueproof.kernel import limits
from queueproof.kernel.context import Context, related
from queueproof.kernel.derivatives import derivative
from queueproof.kernel.normal import is_zero, normal_form, settled
from queueproof.kernel.terms import (
    NO_VALUES,
    Binder,
    IntegralOf,
    LimitOf,
    SumOf,
    insist,
    is_infinite,
    kind_of,
    put,
)
from queueproof.kernel.values import require_condition, require_continuous, require_ends, require_smooth, require_value


@dataclass(frozen=True)
class Goal:
    """`expr` is in this relation to 0, one of = != > >=, throughout the context, and has a value there.

    A pair of sides has yet to be shown to have values. They may also be `finite`: the first stays bounded.
    """

    context: Context
    expr: sp.Basic
    relation: str = "="

    def __post_init__(self) -> None:
        insist(not self.expr.has(*NO_VALUES), "a part has no value")
        if not self.is_a_pair:
            object.__setattr__(self, "context", self.context.with_values(self.expr))

    @property
    def is_a_pair(self) -> bool:
        return isinstance(self.expr, sp.Tuple)


def cases(goal: Goal, condition: Boolean) -> list[Goal]:
    require_condition(condition, goal.context)
    return [replace(goal, context=goal.context.given(own)) for own in (condition, sp.Not(condition))]


def empty(goal: Goal) -> list[Goal]:
    goal.context.require(sp.false)
    return []


def values(goal: Goal) -> list[Goal]:
    """From here on, SymPy may cancel what the sides have in common."""
    insist(goal.relation != "finite" or goal.expr[1] == sp.oo, "a bound is needed")
    if goal.relation == "finite" or (goal.relation in (">", ">=", "!=") and goal.expr[0] == sp.oo):
        insist(not goal.context.assumed, "what is assumed to converge is not thereby shown to be finite")
        side = goal.expr[goal.relation != "finite"]
        require_value(side, goal.context)
        insist(goal.relation == "finite" or goal.context.is_real(side), "only real values are in order")
        return []
    if goal.relation in ("=", ">=") and goal.expr[0] == goal.expr[1] and is_infinite(goal.expr[0]):
        return []
    for side in goal.expr:
        require_value(side, goal.context)
        insist(goal.relation in ("=", "!=") or goal.context.is_real(side), "only real values are in order")
    return [replace(goal, context=goal.context.with_values(goal.expr), expr=goal.expr[0] - goal.expr[1])]


def bounded(goal: Goal, near: sp.Expr, term: sp.Expr) -> list[Goal]:
    node = goal.expr[0]
    insist(goal.relation == "finite" and isinstance(node, LimitOf) and node.high != 0, "this is no order of growth")
    limits.require_bounded(term, node.variable, node.low, int(node.high), goal.context)
    return [*nearby(goal.context, node, near, term), replace(goal, expr=sp.Tuple(0, sp.oo))]


def nearby(context: Context, node: Binder, near: sp.Expr, term: sp.Expr) -> list[Goal]:
    """That the limit's term is this one beyond `near`, or within that distance of a finite point.

    A term that has an expansion has a value near the point, if its constant parts have.
    """
    _require_constants(term, node.variable, context)
    premise = same_nearby(context, node, near, term)
    return [] if term == node.term else [premise]


def _require_constants(expr: sp.Basic, x: sp.Symbol, context: Context) -> None:
    if isinstance(expr, sp.Expr) and x not in expr.free_symbols:
        require_value(expr, context)
    elif not isinstance(expr, Binder):
        for part in expr.args:
            _require_constants(part, x, context)


def same_nearby(context: Context, node: Binder, near: sp.Expr, term: sp.Expr) -> Goal:
    x, point, side = node.args[1:]
    require_value(near, context)
    context.require(related(near, ">"))
    if is_infinite(point):
        facts = [related(-side * x - near, ">")]
    else:
        require_value(point, context)
        insist(context.is_real(point), "the point of a limit is real")
        gap = side * (x - point) if side else sp.Abs(x - point)
        facts = [related(gap, ">"), related(near - gap, ">")]
    return Goal(context.with_variable(x).given(*facts), sp.Tuple(node.term, term))


def normal(goal: Goal) -> list[Goal]:
    insist(goal.relation in ("=", ">=") and is_zero(goal.expr, goal.context), "the normal form is not zero")
    return []


def signs(goal: Goal) -> list[Goal]:
    if not goal.context.holds(related(goal.expr, goal.relation)):
        form = normal_form(goal.expr, goal.context)
        form = cancelled(form) if goal.context.divides_safely(cancelled(form)) else form
        require_value(form, goal.context)
        goal.context.require(related(form, goal.relation))
    return []


def branches(goal: Goal) -> list[Goal]:
    return [replace(goal, expr=settled(goal.expr, goal.context))]


def substitute(goal: Goal, x: sp.Symbol, value: sp.Expr) -> list[Goal]:
    insist(
        x in goal.context.variables and (value.is_integer or not x.is_integer),
        "the value is not of the variable's kind",
    )
    require_value(value, goal.context)
    goal.context.require(related(x - value, "="))
    facts = [_moved(fact, {x: value}) for fact, _ in goal.context.chain() if x in fact.free_symbols]
    return [replace(goal, context=goal.context.given(*facts), expr=put(goal.expr, {x: value}))]


def _moved(fact: Boolean, values: dict[sp.Symbol, sp.Expr]) -> Boolean:
    """Only a plain comparison is carried along."""
    moved = (
        related(put(fact.lhs - fact.rhs, values), fact.rel_op)
        if fact.is_Relational and not fact.has(sp.Piecewise)
        else sp.true
    )
    return sp.true if moved.has(*NO_VALUES) else moved


def generalise(goal: Goal, x: sp.Symbol, value: sp.Expr, general: sp.Expr) -> list[Goal]:
    """The goal is the general one at this value of a new real x."""
    require_value(value, goal.context)
    insist(x.is_real and not x.is_integer and goal.context.is_real(value), "a real value is generalised")
    wider = goal.context.with_variable(x)
    require_value(general, wider)
    return [Goal(goal.context, goal.expr - put(general, {x: value})), Goal(wider, general, goal.relation)]


def crossing(gap: sp.Expr) -> sp.Symbol | None:
    """A real variable x for which the gap is a rational multiple of x plus terms without it."""
    terms = sp.Add.make_args(gap)
    alone = [x for own in terms if (x := own.as_coeff_Mul(rational=True)[1]).is_Symbol and kind_of(x) == "real"]
    return min((x for x in alone if sum(x in own.free_symbols for own in terms) == 1), key=str, default=None)


def generic(goal: Goal, *gaps: sp.Expr) -> list[Goal]:
    """An equation between continuous functions holds on an open set if it does off the graphs of a few others."""
    moving = {crossing(own) for own in gaps}
    insist(goal.relation == "=" and moving <= goal.context.variables, "a gap is not linear in a real variable")
    for gap in gaps:
        require_continuous(gap, goal.context, *moving)
    for fact in (own for own, _ in goal.context.chain() if own.free_symbols & moving):
        insist(isinstance(fact, sp.Gt | sp.Lt | sp.Ne), "the domain is not open")
        insist(all(map(goal.context.without_facts().is_real, fact.args)), "the domain is not open")
        require_continuous(fact.lhs - fact.rhs, goal.context, *moving)
    require_continuous(goal.expr, goal.context, *moving)
    return [replace(goal, context=goal.context.given(*(related(own, "!=") for own in gaps)))]


def residues(goal: Goal, n: sp.Symbol, m: sp.Symbol, modulus: sp.Expr) -> list[Goal]:
    """n is modulus * m + r, for a whole m and one r below the modulus."""
    insist(
        n in goal.context.variables and n.is_integer and m.is_integer and modulus in range(2, 13),
        "an integer is divided",
    )
    context, values = goal.context.with_variable(m), [modulus * m + remainder for remainder in range(modulus)]
    facts = [[_moved(fact, {n: own}) for fact, _ in context.chain() if n in fact.free_symbols] for own in values]
    return [
        Goal(context.given(*known), put(goal.expr, {n: own}), goal.relation)
        for own, known in zip(values, facts, strict=True)
    ]


def multiply(goal: Goal, factor: sp.Expr) -> list[Goal]:
    require_value(factor, goal.context)
    goal.context.require(related(factor, "!=" if goal.relation in ("=", "!=") else ">"))
    return [replace(goal, expr=sp.Add(*(factor * term for term in sp.Add.make_args(goal.expr))))]


def _varied(goal: Goal, x: sp.Symbol, new: sp.Symbol) -> tuple[sp.Expr, Context]:
    insist(x in goal.context.variables and goal.relation != "!=", "this is no variable of the goal")
    return put(goal.expr, {x: new}), goal.context.with_variable(new)


def induction(goal: Goal, n: sp.Symbol, m: sp.Symbol, start: sp.Expr, *weights: sp.Expr) -> list[Goal]:
    """E(m) for m from `start` up to n, from its first r values and that of w0 E(m) + ... + wr E(m + r)."""
    expr, context = _varied(goal, n, m)
    order = len(weights) - 1
    insist(n.is_integer and m.is_integer and start.is_integer and order > 0, "an induction runs over integers")
    require_value(start, goal.context)
    goal.context.require(related(n - start, ">="))
    everywhere = context.given(related(m - start, ">="), related(n - m, ">="))
    require_value(expr, everywhere)
    stepping = context.given(related(m - start, ">="), related(n - m - order, ">="))
    for i, weight in enumerate(weights):
        require_value(weight, stepping)
        if goal.relation != "=":
            insist(everywhere.is_real(expr), "only real values are in order")
            stepping.require(related(weight, ">" if i == order else "<" if goal.relation == ">" else "<="))
    stepping.require(related(weights[-1], "!="))
    firsts = [
        Goal(goal.context.given(related(n - start - i, ">=")), put(expr, {m: start + i}), goal.relation)
        for i in range(order)
    ]
    step = sp.Add(*(weight * put(expr, {m: m + i}) for i, weight in enumerate(weights)))
    return [*firsts, Goal(stepping, step, "=" if goal.relation == "=" else ">=")]


def slope(goal: Goal, x: sp.Symbol, u: sp.Symbol, anchor: sp.Expr, way: sp.Expr) -> list[Goal]:
    """The mean value theorem, between the anchor and x. `way` is the sign of x - anchor, or 0 if that is not known.

    With `way` 2 or -2, x is not the anchor, and the goal need only have a limit there.
    """
    expr, context = _varied(goal, x, u)
    insist(
        x.is_real and not x.is_integer and u.is_real and not u.is_integer and way in range(-2, 3),
        "a slope is in a real variable",
    )
    is_open, side = abs(way) == 2, sp.sign(way)
    if not is_infinite(anchor):
        require_value(anchor, goal.context)
        insist(goal.context.is_real(anchor), "the anchor is not real")
    insist(is_open or not is_infinite(anchor), "infinity is only approached")
    span = IntegralOf(expr, u, *((x, anchor) if side < 0 else (anchor, x)))
    insist(
        not side or goal.context.is_ordered(span.low, span.high, strictly=is_open),
        "x is not on that side of the anchor",
    )
    closed = goal.context.within(span, closed=True)
    closed = closed.given(related(u - anchor, "!=")) if is_open and not is_infinite(anchor) else closed
    inside = goal.context.within(span)
    require_continuous(expr, closed, u)
    require_smooth(expr, inside, u)
    first = limits.limit(expr, u, anchor, int(side), goal.context) if is_open else put(expr, {u: anchor})
    require_value(first, goal.context)
    if goal.relation == "=":
        return [Goal(goal.context, first), Goal(inside, derivative(expr, u, inside))]
    insist(side and closed.is_real(expr), "an inequality needs real values, and to know the side")
    is_strict = goal.relation == ">" and goal.context.is_ordered(span.low, span.high, strictly=True)
    return [
        Goal(goal.context, first, ">=" if is_strict else goal.relation),
        Goal(inside, side * derivative(expr, u, inside), ">" if is_strict else ">="),
    ]


def diverges(goal: Goal, which: sp.Expr, cut: sp.Expr) -> list[Goal]:
    """One side, a sum or an integral, is infinite by its part after the cut, or with a finite top, before it."""
    insist(which in (0, 1), "a goal has two sides")
    node, context = goal.expr[int(which)], goal.context
    insist(isinstance(node, SumOf | IntegralOf) and goal.relation != "finite", "only a sum or an integral diverges")
    require_ends(node, context)
    require_value(cut, context)
    insist(
        context.is_ordered(node.low, cut, True) and context.is_ordered(cut, node.high, True),
        "the cut is not inside the range",
    )
    at_the_top = is_infinite(node.high) or isinstance(node, SumOf)
    end, side, rest = (
        (node.high, -1, node.over(node.low, cut)) if at_the_top else (node.low, 1, node.over(cut, node.high))
    )
    insist(is_infinite(end) or isinstance(node, IntegralOf), "a finite sum does not diverge")
    require_value(rest, context)
    if isinstance(node, IntegralOf):
        require_continuous(node.term, context.within(node), node.variable)
    require_value(node.term, context.within(node))
    sides = list(goal.expr)
    sides[int(which)] = limits.divergence(node, end, side, context)
    return [replace(goal, expr=sp.Tuple(*sides))]
