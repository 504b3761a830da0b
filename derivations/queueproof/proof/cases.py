"""Tactics that split the domain, or use an equation that holds on it."""

import math
from collections.abc import Iterator
from itertools import combinations

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.polynomials import linear_in
from queueproof.kernel.context import Context, related
from queueproof.kernel.terms import Binder, Refused, unguarded
from queueproof.notation.unknown import Unknown
from queueproof.proof.closed_forms import switches
from queueproof.proof.integrals import with_gaps_open
from queueproof.proof.state import State, domain_in, facts_of, varies

_MOST_VALUES, _LARGEST_MODULUS, _MOST_SPLITS = 40, 6, 2


def _solutions(context: Context, expr: sp.Expr) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    names = sorted(expr.free_symbols, key=lambda x: (bool(x.is_integer), x.name))
    for fact in facts_of(context):
        is_tight = (
            fact.is_Relational
            and fact.rel_op in ("<=", ">=")
            and fact.free_symbols & expr.free_symbols
            and fact == context.fact
        )
        if not (isinstance(fact, sp.Eq) or is_tight and context.holds(related(fact.lhs - fact.rhs, "="))):
            continue
        for x in sorted((own for own in names if varies(fact, own)), key=lambda own: own != fact.lhs):
            line = linear_in(fact.lhs - fact.rhs, x)
            if line and context.is_nonzero(line[0]) and (not x.is_integer or (line[1] / line[0]).is_integer):
                yield x, -line[1] / line[0]
                break


def with_equations_used(state: State) -> State:
    """Each variable that an equation fixes goes. The same equation is not then solved for another."""
    for x, value in list(_solutions(state.context, state.expr)):
        if varies(state.expr, x) and _is_its_first_variable(state.context, x, value):
            state = state.attempt(lambda own, y=x, v=value: own.step("substitute", y, v)) or state
    for fact in (own for own in facts_of(state.context) if isinstance(own, sp.Eq) and isinstance(own.lhs, Unknown)):
        for site in [own for own in state.sites(Unknown) if own.node == fact.lhs][:1]:
            state = (
                state.attempt(lambda own, s=site, v=fact.rhs: own.on(s, "equal", v, by=lambda p: p.step("signs")))
                or state
            )
    return state


def _is_its_first_variable(context: Context, x: sp.Symbol, value: sp.Expr) -> bool:
    everything = sp.Add(x, *value.free_symbols)
    return any(own == x for own, _ in _solutions(context, everything))


def _is_open(condition: Boolean, context: Context) -> bool:
    is_plain = condition.free_symbols and condition.free_symbols <= context.variables and not condition.has(Binder)
    return bool(is_plain) and not context.holds(condition) and not context.holds(sp.Not(condition))


def _split(state: State, condition: Boolean) -> State:
    return state.step("cases", condition).closed()


def with_distinct_rates(state: State) -> State:
    nodes = state.expr.atoms(Convolution)
    return with_gaps_open(state, [a - b for own in nodes for a, b in combinations(own.args[1:], 2)])


def by_branches(state: State) -> State:
    for condition in switches(state.expr):
        if _is_open(condition, state.context):
            return _split(state, condition)
    for node in (own for own in unguarded(state.expr) if isinstance(own, Convolution)):
        for condition in (related(a - b, "=") for a in node.args[1:] for b in node.args[1:] if a != b):
            if _is_open(condition, state.context):
                return _split(state, condition)
    raise Refused("there is no branch")


def by_wanted_conditions(state: State) -> State:
    """A step that failed for want of a condition may succeed where it holds, and be needless where it does not."""
    wanted = [own.args[0] if isinstance(own, sp.Or) else own for own in state.prover.wanted]
    useful = [own for own in dict.fromkeys(wanted) if own.is_Relational and own.free_symbols <= state.expr.free_symbols]
    for condition in [own for own in useful if own.count_ops() < 12 and _is_open(own, state.context)][:_MOST_SPLITS]:
        if found := state.attempt(lambda own, test=condition: _split(own, test)):
            return found
    raise Refused("no condition helps")


def _one_by_one(state: State, n: sp.Symbol, values: range) -> State:
    for value in values:
        state = state.step("cases", sp.Eq(n, value))
    return state


def by_enumeration(state: State, most: int = _MOST_VALUES) -> State:
    for n in sorted((x for x in state.expr.free_symbols if x.is_integer), key=str):
        domain = domain_in(state.context, n)
        if domain.high - domain.low < most and not any(
            isinstance(own, sp.Eq) and own.lhs == n for own in facts_of(state.context)
        ):
            return _one_by_one(state, n, range(domain.low, domain.high + 1)).step("empty")
    raise Refused("no range is short")


def by_a_few_values(state: State) -> State:
    return by_enumeration(state, most=3)


def by_residues(state: State) -> State:
    """floor(n/2) and the like go away in each residue class."""
    for n in sorted((x for x in state.expr.free_symbols if x.is_integer), key=str):
        steps = [own.args[0] for own in state.expr.atoms(sp.floor)]
        lines = [linear_in(own, n) for own in steps if varies(own, n)]
        modulus = math.lcm(*(line[0].q for line in lines if line and line[0].is_Rational))
        if 1 < modulus <= _LARGEST_MODULUS:
            m = sp.Symbol(f"{n.name}_by_{modulus}", integer=True)
            return state.step("residues", n, m, modulus).closed()
    raise Refused("there is no step function of an integer")
