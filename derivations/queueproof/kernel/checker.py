"""Replay a proof: a list of steps, each a rule with its arguments, its place, and the proofs of its premises."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean
from z3 import Z3Exception

from queueproof.kernel import approaching, functions, goals, rewriting
from queueproof.kernel.context import Context, related
from queueproof.kernel.derivatives import formal_derivative
from queueproof.kernel.encoding import MOST_DEPTH, decoded
from queueproof.kernel.goals import Goal
from queueproof.kernel.rewriting import Rewritten
from queueproof.kernel.solver import Solver
from queueproof.kernel.terms import (
    Binder,
    LimitOf,
    Refused,
    SlopeOf,
    fresh,
    from_sympy,
    insist,
    is_infinite,
    key_of,
    kind_of,
    put,
    variable,
)
from queueproof.kernel.values import needs, require_condition, require_value, with_parts
from queueproof.notation.domains import Domain
from queueproof.notation.unknown import Unknown


def _by_name(module: ModuleType, names: str) -> dict[str, Callable[..., Any]]:
    return {name: getattr(module, name) for name in names.split()}


# Rules that take a goal, and return the goals that remain.
_ON_ANY_GOAL = _by_name(goals, "cases empty")
_ON_SIDES = _by_name(goals, "values bounded diverges")
_ON_A_VALUE = _by_name(goals, "normal signs branches substitute generic generalise residues multiply induction slope")
# Rules that rewrite a part. These show that it has a value if what replaces it has one.
_IN_ANY_PART = {
    **_by_name(rewriting, "by_lemma reverse split shift telescope antiderivative change_variable"),
    **_by_name(approaching, "limit riemann differentiate locally"),
}
_IN_A_VALUE = _by_name(rewriting, "equal regroup separate gather exchange cauchy_product")
RULES = {**_ON_ANY_GOAL, **_ON_SIDES, **_ON_A_VALUE, **_IN_ANY_PART, **_IN_A_VALUE}
# How SymPy and FLINT say that they cannot, and how a malformed step shows.
_FAILURES = (
    ArithmeticError,
    AttributeError,
    LookupError,
    NotImplementedError,
    RecursionError,
    TypeError,
    ValueError,
    Z3Exception,
)
_MOST_STEPS = 5_000


@dataclass(frozen=True)
class Statement:
    """`relation` is = != < <= > >=, or `finite` of a limit on the left.

    `presupposed` are the terms and derivatives that the reader took to have a value, and that the sides no longer show.
    """

    left: sp.Expr
    right: sp.Expr
    relation: str
    domains: Mapping[sp.Symbol, Domain]
    given: Sequence[Boolean] = ()
    presupposed: Sequence[sp.Expr] = ()


@dataclass(frozen=True)
class Line:
    """One step as it was checked. A rewriting has the part before and after it."""

    depth: int
    rule: str
    arguments: tuple[Any, ...]
    goal: Goal
    conditions: tuple[Boolean, ...]
    before: sp.Basic | None = None
    after: sp.Basic | None = None


@dataclass(frozen=True)
class Theorem:
    """Only `check` makes one. The statement holds wherever `provided` does; elsewhere a side has no value."""

    provided: tuple[Boolean, ...]
    assumes_convergence: bool  # absolute, of its endless ranges over unknown functions
    lines: tuple[Line, ...]


def _is_unknown_in(term: sp.Basic, moving: set[sp.Symbol]) -> bool:
    """Whether an unknown function is taken at these variables, or at that of an inner range which has one."""
    if isinstance(term, Unknown | Binder) and term.free_symbols & moving:
        return isinstance(term, Unknown) or _is_unknown_in(term.term, moving | {term.variable})
    return any(_is_unknown_in(part, moving) for part in term.args)


def _hypotheses(expr: sp.Basic, context: Context) -> Iterator[tuple[Binder, tuple[Boolean, ...]]]:
    """The endless ranges over unknown functions, and those of their derivatives, each with the facts of its place."""
    if not expr.has(Unknown) or isinstance(expr, LimitOf):
        return
    if isinstance(expr, sp.Piecewise):
        for value, _, inside in context.branches(expr):
            yield from _hypotheses(value, inside)
    elif isinstance(expr, SlopeOf):
        term, there = expr.term, approaching.at_its_point(expr, context)
        yield from _hypotheses(term, there)
        with suppress(Refused):
            for _ in range(min(expr.high, approaching.HIGHEST_ORDER) if expr.high.is_Integer else 0):
                term = formal_derivative(term, expr.variable, there)
                yield from _hypotheses(term, there)
            yield from _hypotheses(put(term, {expr.variable: expr.low}), context)
    elif isinstance(expr, Binder):
        if expr.endless and _is_unknown_in(expr.term, {expr.variable}):
            yield expr, tuple(fact for fact, _ in context.chain())
        yield from _hypotheses(expr.term, context.within(expr))
    else:
        for part in expr.args:
            yield from _hypotheses(part, context)


def _require_presupposed(term: sp.Expr, names: dict[sp.Symbol, sp.Symbol], context: Context) -> None:
    """A variable that was bound around it may have any value."""
    for x in sorted(term.free_symbols - set(names), key=str):
        names = names | {x: fresh(x.name, kind_of(x), context.variables)}
        context = context.with_variable(names[x])
    own = from_sympy(term, names)
    require_value(approaching.differentiate(context, own).value if isinstance(own, SlopeOf) else own, context)


def first_goal(statement: Statement, solver: Solver) -> tuple[Goal, list[Boolean]]:
    """With the conditions that leave out the points where a side has no value."""
    symbols = sp.Tuple(statement.left, statement.right, *statement.given).free_symbols
    symbols |= {x for x in sp.Tuple(*statement.presupposed).free_symbols if not x.is_Dummy}
    names = {x: variable(x.name, kind_of(x)) for x in symbols}
    insist(len({x.name for x in symbols}) == len(symbols), "two variables have one name")
    sides = from_sympy(sp.Tuple(statement.left, statement.right), names)
    context = Context(frozenset(names.values()), solver)
    functions = sp.Tuple(statement.left, statement.right).atoms(AppliedUndef)
    signs = {key_of(own): ">" if own.is_positive else ">=" for own in functions if own.is_nonnegative}
    context = Context(context.variables, context.solver, frozenset(_hypotheses(sides, context)), signs)
    for x in sorted(symbols, key=str):
        domain = statement.domains[x]
        ends = ((names[x] - domain.low, domain.low_open), (domain.high - names[x], domain.high_open))
        context = context.given(
            *(related(gap, ">" if is_open else ">=") for gap, is_open in ends if not gap.has(sp.oo))
        )
    for condition in statement.given:
        try:
            context = context.given(from_sympy(condition, names))
        except Refused:
            continue  # to assume less is safe
    provided = []
    for condition in (own for side in sides for own in needs(side, context)):
        if not context.holds(condition) and not condition.has(LimitOf, SlopeOf):
            require_condition(condition, context)
            provided.append(condition)
            context = context.given(condition)
    insist(not context.holds(sp.false), "no point meets the conditions and gives both sides a value")
    for term in statement.presupposed:
        _require_presupposed(term, names, context)
    relation = statement.relation
    return Goal(context, sp.Tuple(*sides[:: -1 if "<" in relation else 1]), relation.replace("<", ">")), provided


def _inside(
    expr: sp.Basic, path: Sequence[int], context: Context, has_a_value: bool, rule: Callable[[Context, Any], Rewritten]
) -> tuple[sp.Basic, sp.Basic, Rewritten]:
    """The whole after the rule is applied at the path's end, in the context there; that part; and what it became."""
    context = context.with_values(expr) if has_a_value and isinstance(expr, sp.Expr) else context
    if not path:
        insist(isinstance(expr, sp.Expr) and not is_infinite(expr), "a rule rewrites a value")
        result = rule(context, expr)
        return result.value, expr, result
    outer, index, rest, parts = context, path[0], path[1:], list(expr.args)
    insist(type(index) is int and 0 <= index < len(parts), "the goal has no such part")
    insist(not isinstance(expr, LimitOf | SlopeOf), "no rule works inside a limit or a derivative")
    if isinstance(expr, Binder):
        insist(index != 1, "a bound variable is not rewritten")
        context = context.within(expr) if index == 0 else context
    if isinstance(expr, sp.Piecewise):
        value, when, context = list(context.branches(expr))[index]
        insist(rest and rest[0] == 0, "a condition is not rewritten")
        value, old, result = _inside(value, rest[1:], context, has_a_value, rule)
        parts[index] = (value, when)
    else:
        parts[index], old, result = _inside(parts[index], rest, context, has_a_value, rule)
    if has_a_value or isinstance(expr, sp.Tuple):
        return functions.applied(expr.func, *parts), old, result
    insist(not is_infinite(result.value), "only a whole side may be infinite")
    return with_parts(expr, parts, outer), old, result


def applied(goal: Goal, rule: str, path: Sequence[int], written: Sequence[Any]) -> tuple[list[Goal], Line]:
    """The goals that remain, of which the last continues this one, and what was done."""
    on_goals = _ON_ANY_GOAL | (_ON_SIDES if goal.is_a_pair else _ON_A_VALUE)
    insist(rule in on_goals or rule in _IN_ANY_PART or rule in _IN_A_VALUE, f"the rule {rule!r} does not apply here")
    goal.context.log.clear()

    def rewritten(context: Context, node: sp.Expr) -> Rewritten:
        if rule in _IN_A_VALUE:
            require_value(node, context)
        return RULES[rule](context, node, *arguments)

    try:
        arguments = [decoded(own) for own in written]
        if rule in on_goals:
            remaining, before, after = on_goals[rule](goal, *arguments), None, None
        else:
            insist(goal.relation != "finite", "an order of growth is not rewritten")
            expr, before, result = _inside(goal.expr, path, goal.context, not goal.is_a_pair, rewritten)
            remaining, after = [*result.premises, replace(goal, expr=expr)], result.value
    except _FAILURES as failure:
        raise Refused(f"the step cannot be carried out ({type(failure).__name__})") from failure
    return remaining, Line(0, rule, tuple(arguments), goal, tuple(dict.fromkeys(goal.context.log)), before, after)


def _replay(goal: Goal | None, proof: Any, depth: int, lines: list[Line]) -> None:
    insist(isinstance(proof, list) and depth < MOST_DEPTH, "a proof is a list of steps, not nested too deeply")
    for step in proof:
        insist(goal is not None and len(lines) < _MOST_STEPS, "there are too many steps")
        insist(isinstance(step, dict) and isinstance(step.get("rule"), str), "a step names its rule")
        assert goal
        remaining, line = applied(goal, step["rule"], step.get("at", []), step.get("with", []))
        lines.append(replace(line, depth=depth))
        premises = step.get("premises", [])
        insist(len(premises) == max(0, len(remaining) - 1), "each premise needs its proof")
        for own, its_proof in zip(remaining, premises, strict=False):
            _replay(own, its_proof, depth + 1, lines)
        goal = remaining[-1] if remaining else None
    insist(goal is None, "the proof ends before its goal is closed")


def check(statement: Statement, proof: Any, solver: Solver) -> Theorem:
    """Raises Refused unless the proof, as JSON, proves the statement."""
    lines: list[Line] = []
    try:
        goal, provided = first_goal(statement, solver)
        _replay(goal, proof, 0, lines)
    except _FAILURES as failure:
        raise Refused(f"the proof cannot be read ({type(failure).__name__})") from failure
    return Theorem(tuple(provided), bool(goal.context.assumed), tuple(lines))
