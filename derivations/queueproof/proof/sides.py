"""From the two sides of a claim to their difference: limits and derivatives are taken, and values shown to exist."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.polynomials import factored
from queueproof.kernel.approaching import same_around
from queueproof.kernel.goals import Goal, same_nearby
from queueproof.kernel.normal import normal_form, settled
from queueproof.kernel.terms import Binder, IntegralOf, LimitOf, Refused, SlopeOf, SumOf, fresh, is_infinite
from queueproof.notation.domains import REAL
from queueproof.proof.closed_forms import switches, with_closed_forms
from queueproof.proof.state import Script, Site, State, domain_in, facts_of, varies


def _near(node: Binder) -> sp.Expr:
    """Past every parameter at which the term may change its ways."""
    ends = [end for own in node.term.atoms(Binder) for end in own.args[2:]]
    names = sp.Tuple(*ends, *switches(node.term)).free_symbols & node.free_symbols
    far = 3 + sp.Add(*map(sp.Abs, names))
    return far if is_infinite(node.low) else 1 / far


def _closed_term(state: State, site: Site) -> sp.Expr:
    """The limit's term without sums, integrals or derivatives, as far as that goes."""
    node = site.node
    if not any(varies(own, node.variable) for own in node.term.atoms(Binder)):
        return node.term
    goal = same_nearby(site.context, node, _near(node), sp.S.Zero)
    return with_closed_forms(with_values(State(state.prover, goal)), ask_sympy=True).expr


def _riemann_sum(state: State, site: Site) -> State:
    node, n = site.node, site.node.variable
    context = same_nearby(site.context, node, sp.S.One, sp.S.Zero).context
    weight, mean = settled(node.term, context).as_independent(SumOf, as_Add=False)
    if not isinstance(mean, SumOf):
        raise Refused("this is no Riemann sum")
    x = fresh("x", "real", context.variables, node)
    inside = context.with_variable(x).given(sp.Gt(x, 0))
    term = sp.powsimp(factored(normal_form(n * weight * mean.at(n * x), inside)))
    return state.on(site, "riemann", 1, mean, IntegralOf(term, x, 0, 1))


def _in_closed_form_nearby(state: State, site: Site) -> State:
    """Within half the way to the ends of the point's domain."""
    node = site.node
    domain = domain_in(site.context, node.low) if node.low.is_Symbol else REAL
    gaps = [
        own.gts - own.lts for own in facts_of(site.context) if isinstance(own, sp.Gt | sp.Lt) and varies(own, node.low)
    ]
    gaps += [gap for gap in (node.low - domain.low, domain.high - node.low) if not gap.has(sp.oo, -sp.oo)]
    near = sp.Min(*(gap for gap in gaps if site.context.is_positive(gap)), sp.Rational(1, 100)) / 2
    around = with_values(State(state.prover, same_around(site.context, node, near, sp.S.Zero)))
    closed = with_closed_forms(around, ask_sympy=True).expr
    if closed == node.term:
        raise Refused("the term has no closed form")
    return state.on(site, "locally", near, closed)


def _scripts(site: Site) -> Iterator[Script]:
    node = site.node
    if isinstance(node, SlopeOf):
        yield lambda state: state.on(site, "differentiate")
        if node.term.has(Binder):
            yield lambda state: _in_closed_form_nearby(state, site)
        return
    if not node.term.has(SlopeOf, LimitOf):
        yield lambda state: state.on(site, "limit", _near(node), node.term)
    if node.term.has(Binder):
        yield lambda state: state.on(site, "limit", _near(node), _closed_term(state, site))
        yield lambda state: _riemann_sum(state, site)


def _divergence(state: State, which: int) -> State:
    node = state.expr[which]
    if not isinstance(node, SumOf | IntegralOf):
        raise Refused("only a sum or an integral diverges")
    cut = sp.S.Zero if node.low == -sp.oo else node.low + 1 if node.endless else (node.low + node.high) / 2
    return state.step("diverges", which, cut)


def with_limits_taken(state: State) -> State:
    """And derivatives."""
    while pending := state.sites(LimitOf | SlopeOf):
        found = next((own for script in _scripts(pending[0]) if (own := state.attempt(script))), None)
        if found is None:
            raise Refused("a limit or a derivative is not found")
        state = found
    return state


def with_values(state: State) -> State:
    goal: Goal = state.goal
    if goal.relation == "finite" and isinstance(goal.expr[0], LimitOf):
        site = Site(goal.expr[0], goal.context, (0,))
        state = state.step("bounded", _near(site.node), _closed_term(state, site))
    state = with_limits_taken(state)
    for which in (0, 1):
        if is_infinite(state.expr[1 - which]) and state.goal.relation != "finite":
            state = state.attempt(lambda own, side=which: _divergence(own, side)) or state
    return state.step("values")


def by_values(state: State) -> State:
    return with_values(state).closed()


def by_closed_sides(state: State) -> State:
    """A closed form may show that a sum or an integral converges, where its expansion does not."""
    found = None if state.expr.has(LimitOf, SlopeOf) or state.attempt(with_values) else with_closed_forms(state)
    if found is None or found.expr == state.expr:
        raise Refused("no side has a closed form")
    return found.closed()
