"""Tactics that follow the shape of a goal: equal exponents, equal arguments and equal terms."""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.kernel.terms import Binder, IntegralOf, ProductOf, Refused, is_infinite
from queueproof.proof.closed_forms import tidied, with_closed_forms
from queueproof.proof.sampling import is_clearly_not_zero
from queueproof.proof.state import Script, Site, State, by_algebra
from queueproof.proof.sums import cut_down

_MOST_PEELED = 4


def first_success(state: State, scripts: Iterator[Script]) -> State:
    for script in scripts:
        if found := state.attempt(lambda own, run=script: run(own).closed()):
            return found
    raise Refused("no way leads on")


def outermost(expr: sp.Basic, kind: type | tuple[type, ...] = Binder) -> list[sp.Expr]:
    """Those that the expression is a rational function of."""
    if isinstance(expr, kind):
        return [expr]
    is_rational = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)
    return list(dict.fromkeys(node for part in expr.args if is_rational for node in outermost(part, kind)))


def by_exponents(state: State) -> State:
    """Two products of powers are equal if their logarithms are."""
    terms = sp.Add.make_args(state.expr)
    powers = [[own for own in sp.Mul.make_args(term) if isinstance(own, sp.exp)] for term in terms]
    if len(terms) != 2 or not any(powers):
        raise Refused("these are not two exponentials")
    mine, other = (0, 1) if any(own.has(Binder) for own in powers[0]) or not powers[1] else (1, 0)
    node = max(powers[mine], key=sp.count_ops)
    parts = [own.as_base_exp() for own in sp.Mul.make_args(-terms[other] * node / terms[mine])]
    value = sp.Add(*(power * sp.log(base) for base, power in parts))
    if is_clearly_not_zero(node.args[0] - value, state.context):
        raise Refused("the exponents differ")
    site = state.find(node)
    return state.step("equal", value, at=(*site.path, 0)).step("normal")


def by_equal_arguments(state: State) -> State:
    """Two uses of one function are the same atom if their arguments are shown equal."""

    def scripts() -> Iterator[Script]:
        holders = [
            own
            for own in outermost(state.expr, sp.Function) + outermost(state.expr, sp.Pow)
            if not isinstance(own, sp.Piecewise)
        ]
        for first, second in combinations(holders, 2):
            places = [i for i, pair in enumerate(zip(first.args, second.args, strict=False)) if pair[0] != pair[1]]
            if first.func == second.func and len(first.args) == len(second.args) and len(places) == 1:
                old, new = first.args[places[0]], second.args[places[0]]
                if (old.has(Binder) or new.has(Binder)) and not is_clearly_not_zero(old - new, state.context):
                    yield lambda own, node=first, i=places[0], value=new: own.step(
                        "equal", value, at=(*own.find(node).path, i)
                    )

    return first_success(state, scripts())


def _moved_like(state: State, node: Binder, model: Binder, move: str) -> tuple[State, Binder] | None:
    """With the node's range brought within a few terms of the model's: as it stands, shifted, or reflected."""
    if move != "same" and node != model:
        if is_infinite(model.low) or is_infinite(node.low if move == "shift" else node.high):
            return None
        way, offset = (1, node.low - model.low) if move == "shift" else (-1, node.high + model.low)
        if (way, offset) != (1, 0):
            state = state.on(state.find(node), "shift", way, offset)
            node = state.last
    gaps = [sp.S.Zero if a == b else sp.expand(a - b) for a, b in zip(node.args[2:], model.args[2:], strict=True)]
    reach = 0 if isinstance(node, IntegralOf) else _MOST_PEELED
    return (state, node) if all(gap.is_Integer and abs(gap) <= reach for gap in gaps) else None


def _over_one_range(state: State, model: Binder, move: str) -> tuple[State, list[Binder]]:
    nodes: list[Binder] = []
    for node in [own for own in outermost(state.expr) if own.func == model.func]:
        if state.expr.has(node) and (found := _moved_like(state, node, model, move)) is not None:
            state, nodes = found[0], [*nodes, found[1]]
    if len(nodes) < 2 and (move != "same" or not nodes):
        raise Refused("no other range is like it")
    low = max((own.low for own in nodes), key=lambda end: 0 if end == model.low else sp.expand(end - model.low))
    high = min((own.high for own in nodes), key=lambda end: 0 if end == model.high else sp.expand(end - model.high))
    cores = []
    for node in (own for own in dict.fromkeys(nodes) if state.expr.has(own)):
        state, core = cut_down(state, state.find(node), low, high)
        if core.args[2:] != (low, high) and state.expr.has(core):
            state = state.on(state.find(core), "equal", core.over(low, high), by=by_algebra)
        cores.append(core.over(low, high))
    return tidied(state), cores


def _gathered(state: State, cores: list[Binder]) -> tuple[State, Site]:
    rest, weighted = state.expr, list[sp.Expr]()
    for core in (own for own in dict.fromkeys(cores) if state.expr.has(own)):
        line = linear_in(rest, core)
        if line is None or line[0].has(*cores):
            raise Refused("the goal is not linear in these")
        rest, weighted = line[1], [*weighted, line[0], core]
    state = state.step("gather", rest, *weighted, by=by_algebra)
    merged = [own for own in sp.Add.make_args(state.last - rest) if isinstance(own, Binder)]
    if len(merged) != 1:
        raise Refused("the gathered range has cancelled")
    return state, state.find(merged[0])


def by_terms(state: State) -> State:
    """Sums or integrals over one range cancel if their terms do, and may have a closed form together."""

    def script(own: State, model: Binder, move: str) -> State:
        before = len(outermost(own.expr))
        own, cores = _over_one_range(own, model, move)
        if closed := own.attempt(by_algebra):
            return closed
        if isinstance(model, ProductOf) and own.expr == state.expr:
            raise Refused("no factor comes off")
        if isinstance(model, ProductOf) or not own.expr.has(*cores):
            return own
        own, site = _gathered(own, cores)
        if own.goal.relation != "=":
            return own.step("signs")
        if not is_clearly_not_zero(site.node.term, site.context.within(site.node)):
            found = own.attempt(lambda inner: tidied(inner.step("equal", 0, at=(*site.path, 0))))
            if found:
                return found
        own = with_closed_forms(own)
        if len(outermost(own.expr)) >= before:
            raise Refused("nothing is gained")
        return own

    models = outermost(state.expr)
    ranges = list({(own.func, *own.args[2:]): own for own in reversed(models)}.values())[::-1][:2]
    moves = ("same", "shift", "reflect") if len(models) > 1 and not state.expr.has(ProductOf) else ("same",)
    return first_success(state, (lambda own, a=model, b=move: script(own, a, b) for model in ranges for move in moves))
