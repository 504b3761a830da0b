"""Replace sums, products and integrals by closed forms, innermost first."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.kernel.context import related
from queueproof.kernel.functions import RGamma
from queueproof.kernel.normal import settled
from queueproof.kernel.terms import Binder, IntegralOf, ProductOf, Refused, SumOf, fresh, put
from queueproof.proof.integrals import integral_scripts
from queueproof.proof.state import GIVING_UP, Script, Site, State, by_algebra, facts_of, varies
from queueproof.proof.sums import product_scripts, sum_scripts

_MOST_REWRITINGS = 40


def tidied(state: State) -> State:
    if not state.goal.is_a_pair:
        return state if settled(state.expr, state.context) == state.expr else state.step("branches")
    for site in state.sites(sp.Min | sp.Max | sp.Abs | sp.Piecewise):
        if (value := settled(site.node, site.context)) != site.node:
            return tidied(state.on(site, "equal", value, by=by_algebra))
    return state


def switches(expr: sp.Basic) -> Iterator[sp.Rel]:
    """The condition of each branch, inner ones first."""
    for node in sp.postorder_traversal(expr):
        if isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
            yield related(node.args[0], ">")
            yield related(node.args[0], "<")
        elif isinstance(node, sp.Min | sp.Max):
            yield related(node.args[0] - node.args[1], ">")
        elif isinstance(node, sp.sinc):
            yield related(node.args[0], "=")
        elif isinstance(node, sp.KroneckerDelta):
            yield related(node.args[0] - node.args[1], "=")
        elif isinstance(node, sp.Rel):
            yield node


def _cuts(site: Site) -> Iterator[sp.Expr]:
    """Where a branch of the term changes. For a sum, the last index before that."""
    node, x = site.node, site.node.variable
    inside = site.context.within(node)
    tests = list(switches(node.term))
    for inner in node.term.atoms(Binder):  # a branch of an inner range comes in when one of its ends passes it
        ends = [end for end in inner.args[2:] if varies(end, x)]
        tests += [put(own, {inner.variable: end}) for own in switches(inner.term) for end in ends]
    if isinstance(node, SumOf) and node.endless:  # 1/n! is 0 for negative n
        tests += [related(own.args[0] - 1, ">=") for own in sorted(node.term.atoms(RGamma), key=str)]
    for test in tests:
        gap = test.lhs - test.rhs
        if (
            not varies(gap, x)
            or not gap.free_symbols <= inside.variables
            or inside.holds(test)
            or inside.holds(sp.Not(test))
        ):
            continue
        line = linear_in(gap, x)
        roots = (
            [-line[1] / line[0]]
            if line
            else [own for own in sp.solve(gap, x) if site.context.is_real(own)]
            if gap.count_ops() < 8
            else []
        )
        for root in roots:
            if isinstance(node, IntegralOf):
                yield root
            else:
                before, at = sp.ceiling(root) - 1, sp.floor(root)
                rises = line is not None and site.context.is_positive(line[0])
                yield from (
                    (before, at)
                    if test.rel_op in ((">=", "<") if rises else ("<=", ">")) or test.rel_op in ("==", "!=")
                    else (at, before)
                )


def _period(node: Binder) -> sp.Expr | None:
    """The size of the blocks in which a floor or a remainder is plain, or the signs of a series of powers repeat."""
    x, is_a_sum = node.variable, isinstance(node, SumOf)
    if isinstance(node, ProductOf) or (is_a_sum and node.high != sp.oo):
        return None
    for step in sorted(node.term.atoms(sp.floor), key=str):
        line = linear_in(step.args[0], x)
        if line and line[0] != 0:
            return line[0].as_numer_denom()[1] if is_a_sum else 1 / (-line[0] if line[0].is_negative else line[0])
    signs = [own for own in sp.Mul.make_args(node.term) if own.is_Pow and own.base == -1 and varies(own, x)]
    powers = [own.as_base_exp() for own in sp.Mul.make_args(node.term) if varies(own, x) and own not in signs]
    is_plain = all(base.is_polynomial(x) and not varies(exponent, x) for base, exponent in powers)
    return sp.Integer(2) if is_a_sum and signs and is_plain else None


def _scripts(site: Site, ask_sympy: bool) -> Iterator[Script]:
    node = site.node
    step = int(not isinstance(node, IntegralOf))
    for cut in _cuts(site):
        gaps = [gap for gap in (cut - node.low + step, node.high - cut) if not gap.has(sp.oo, -sp.oo)]
        if not any(site.context.holds(related(gap, "<=")) for gap in gaps):
            yield lambda state, own=cut: state.on(site, "split", own)
    if any(varies(own, node.variable) for own in switches(node.term)):
        return
    if size := _period(node):
        block = fresh("q", "integer", site.context.variables, node)
        yield lambda state: state.on(site, *(("regroup", size, block) if node.low == 0 else ("shift", 1, node.low)))
        return
    if isinstance(node, IntegralOf):
        yield from integral_scripts(site, ask_sympy)
    else:
        yield from product_scripts(site) if isinstance(node, ProductOf) else sum_scripts(site)


def _one_rewritten(state: State, site: Site, ask_sympy: bool) -> State | None:
    try:
        return next((found for script in _scripts(site, ask_sympy) if (found := state.attempt(script))), None)
    except (Refused, *GIVING_UP):
        return None


def with_closed_forms(state: State, ask_sympy: bool = False) -> State:
    if ask_sympy and state.expr.has(IntegralOf):
        state.prover.goes_far()
    tried = set()
    for _ in range(_MOST_REWRITINGS):
        state = tidied(state)
        for site in state.sites(Binder):
            key = site.node, facts_of(site.context)
            found = None if key in tried else _one_rewritten(state, site, ask_sympy)
            if found:
                state = found
                break
            tried.add(key)
        else:
            break
    return state


def by_closed_forms(state: State, ask_sympy: bool = False) -> State:
    found = with_closed_forms(state, ask_sympy)
    if found.steps == state.steps:
        raise Refused("nothing has a closed form")
    return found.closed()


def by_sympys_antiderivatives(state: State) -> State:
    """Late, because SymPy may search for a long time."""
    if not state.expr.has(IntegralOf):
        raise Refused("there is no integral")
    return by_closed_forms(state, ask_sympy=True)
