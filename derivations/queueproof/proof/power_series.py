"""A series against the product of two, by Cauchy's product and then term by term."""

import sympy as sp

from queueproof.algebra.polynomials import factored, linear_in
from queueproof.kernel.functions import RGamma
from queueproof.kernel.normal import normal_form, settled
from queueproof.kernel.terms import Binder, Refused, SumOf, fresh
from queueproof.proof.closed_forms import with_closed_forms
from queueproof.proof.state import State, by_algebra
from queueproof.proof.structure import by_terms, outermost
from queueproof.proof.sums import is_a_series


def _from_zero(state: State, node: Binder) -> tuple[State, Binder]:
    if node.low == 0:
        return state, node
    state = state.on(state.find(node), "shift", 1, node.low)
    return state, state.last


def _multiplied(state: State, first: Binder, second: Binder) -> State:
    state, first = _from_zero(state, first)
    state, second = _from_zero(state, second)
    site = next((own for own in state.sites(sp.Mul) if {first, second} <= set(own.node.args)), None)
    if site is None:
        raise Refused("the two are no product")
    n = fresh("n", "integer", state.context.variables, state.expr)
    return by_terms(state.on(site, "cauchy_product", site.node / first / second, first, second, n, by=by_algebra))


def by_a_product_of_series(state: State) -> State:
    for site in state.sites(sp.Mul):
        series = [own for own in site.node.args if is_a_series(own)]
        if len(series) == 2 and site.context.variables == state.context.variables:
            return _multiplied(state, *series)
        powers = [own for own in site.node.args if isinstance(own, sp.exp)]
        if len(series) == len(powers) == 1 and len(outermost(state.expr)) == 2:
            z = powers[0].args[0]
            state = state.on(state.find(powers[0]), "by_lemma", "the exponential series", -1, 1, z, by=by_algebra)
            return _multiplied(state, series[0], state.last)
    return _with_an_exponential_integral(state)


def _with_an_exponential_integral(state: State) -> State:
    """A series with no closed form may be exp times the series of Ei, as that of the harmonic numbers is."""
    series, integrals = list(filter(is_a_series, outermost(state.expr))), outermost(state.expr, (sp.Ei, sp.expint))
    if len(series) != 1 or len(integrals) != 1:
        raise Refused("there is no product of series")
    (node,), (integral,), context = series, integrals, state.context
    z, way = (integral.args[0], 1) if isinstance(integral, sp.Ei) else (-integral.args[1], -1)
    constant, term = sp.expand_power_exp(node.term).as_independent(node.variable, as_Add=False)
    mine, other = linear_in(state.expr, node), linear_in(state.expr, integral)
    if not mine or not other:
        raise Refused("the goal is not linear in these")
    weight = sp.powsimp(factored(normal_form(way * other[0] / (mine[0] * constant), context)))
    growth = sp.Add(*(own.args[0] for own in sp.Mul.make_args(weight) if isinstance(own, sp.exp)))
    j, k = (fresh(name, "integer", context.variables) for name in "jk")
    first, second = SumOf(z**k * RGamma(k + 1) / k, k, 1, sp.oo), SumOf(growth**j * RGamma(j + 1), j, 0, sp.oo)
    new = mine[0] * constant * node.of(term) + mine[0] * constant * weight / sp.exp(growth) * first * second
    state = state.step("equal", settled(new, context), by=lambda own: with_closed_forms(own).step("normal"))
    return _multiplied(state, first, second)
