"""Tactics that rearrange sums and integrals over unknown functions: their order, their variables and their terms."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.kernel.terms import Binder, IntegralOf, Refused, SumOf, is_infinite
from queueproof.notation.unknown import Unknown
from queueproof.proof.state import Script, Site, State, by_algebra, varies
from queueproof.proof.structure import first_success


def _exchanged_ends(node: Binder, inner: Binder) -> tuple[sp.Expr, ...] | None:
    """Of a rectangle or a triangle."""
    x, y = node.variable, inner.variable
    if not varies(inner.low, x) and not varies(inner.high, x):
        return inner.low, inner.high, node.low, node.high
    if not varies(inner.low, x) and not varies(step := inner.high - x, x):
        return inner.low, node.high + step, y - step, node.high
    if not varies(inner.high, x) and not varies(step := inner.low - x, x):
        return node.low + step, inner.high, node.low, y - step
    return None


def by_exchange(state: State) -> State:
    def scripts() -> Iterator[Script]:
        for site in state.sites(SumOf | IntegralOf)[::-1]:
            inner = [own for own in sp.Mul.make_args(site.node.term) if isinstance(own, SumOf | IntegralOf)]
            if inner and (ends := _exchanged_ends(site.node, inner[0])):
                yield lambda own, place=site, new=ends: own.on(place, "exchange", *new)

    if state.prover.has_exchanged:
        raise Refused("once is enough")
    state.prover.has_exchanged = True
    try:
        return first_success(state, scripts())
    finally:
        state.prover.has_exchanged = False


def _distributed(expr: sp.Expr) -> sp.Expr:
    if isinstance(expr, SumOf | IntegralOf):
        return sp.Add(*map(expr.of, sp.Add.make_args(_distributed(expr.term))))
    if expr.has(Binder, Unknown) and (expr.is_Add or expr.is_Mul):
        return sp.expand_mul(expr.func(*map(_distributed, expr.args)), deep=False)
    return expr


def by_distribution(state: State) -> State:
    """So that each term of a double range can be exchanged by itself."""
    is_nested = any(own.term.has(Binder) for own in state.expr.atoms(SumOf, IntegralOf))
    if state.prover.has_exchanged or not is_nested or _distributed(state.expr) == state.expr:
        raise Refused("there is nothing to distribute")
    return by_exchange(state.step("equal", _distributed(state.expr), by=by_algebra))


def _with_a_plain_argument(state: State, site: Site) -> State | None:
    node, x = site.node, site.node.variable
    arguments = {part for own in node.term.atoms(Unknown) for part in own.args if varies(part, x)}
    line = linear_in(arguments.pop(), x) if len(arguments) == 1 else None
    if line is None or line == (1, 0) or not sp.Tuple(*line).free_symbols <= site.context.variables:
        return None
    slope, offset = line
    if slope in (1, -1):
        return state.on(site, "shift", slope, -slope * offset)
    ends = [end if is_infinite(end) else slope * end + offset for end in node.args[2:]]
    return state.attempt(lambda own: own.on(site, "change_variable", IntegralOf((x - offset) / slope, x, *ends)))


def by_plain_arguments(state: State) -> State:
    """Each range's variable becomes the argument of its unknown functions, so that like ranges look alike."""
    for site in state.sites(SumOf | IntegralOf):
        if found := _with_a_plain_argument(state, site):
            return found.closed()
    raise Refused("the arguments are plain")
