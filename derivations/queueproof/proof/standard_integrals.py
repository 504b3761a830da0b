"""Which of the kernel's integrals a term is, perhaps after a change of variable."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from queueproof.algebra.convolution import exponential_terms
from queueproof.algebra.polynomials import cancelled, factored, linear_in
from queueproof.kernel.context import Context
from queueproof.kernel.normal import normal_form
from queueproof.kernel.terms import Binder, IntegralOf, Refused, fresh, is_infinite
from queueproof.notation.unknown import Unknown
from queueproof.proof.standard_series import Letters, Standard, applies, standard
from queueproof.proof.state import Script, Site, State, by_algebra, varies


def gamma_shape(term: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr] | None:
    """(c, a, b, p) if the term is c x^(a - 1) exp(-b x^p) for positive x."""
    y = sp.Dummy(positive=True)
    constant, power, exponent = sp.S.One, sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(sp.expand_power_base(term.xreplace({x: y}), force=True)):
        base, order = factor.as_base_exp()
        if not factor.has(y):
            constant *= factor
        elif base == y and not order.has(y):
            power += order
        elif base is sp.E:
            exponent += order
        else:
            return None
    offset, varying = sp.expand(exponent, force=True).as_independent(y, as_Add=True)
    rate, monomial = sp.factor_terms(varying).as_independent(y, as_Add=False)
    base, order = monomial.as_base_exp()
    return None if varying == 0 or base != y or order.has(y) else (constant * sp.exp(offset), power, -rate, order)


def _growth(term: sp.Expr, x: sp.Symbol, inside: Context) -> sp.Expr:
    """The derivative of the term's logarithm."""
    powers = [own.as_base_exp() for own in sp.Mul.make_args(term) if varies(own, x)]
    return normal_form(
        sp.Add(*((order * sp.expand_log(sp.log(base), force=True)).diff(x) for base, order in powers)), inside
    )


def _guesses(node: Binder, inside: Context) -> Iterator[tuple[str, Letters]]:
    x, (low, high) = node.variable, node.args[2:]
    growth, shape = _growth(node.term, x, inside), gamma_shape(node.term, x)
    if line := linear_in(cancelled(x * growth), x):
        shape = (sp.S.One, line[1] + 1, -line[0], sp.S.One)
    if shape and (low, high) == (0, sp.oo):
        yield "Euler's gamma integral", {"a": shape[1], "b": shape[2], "c": shape[3]}
    elif shape and (low == 0 or high == sp.oo):
        name = "the incomplete gamma integral" if low == 0 else "the upper incomplete gamma integral"
        yield name, {"a": shape[1], "b": shape[2], "x": high if low == 0 else low}
    if (low, high) == (0, 1) and (polynomial := cancelled(x * (1 - x) * growth)).is_polynomial(x):
        letters = {"a": polynomial.subs(x, 0) + 1, "b": 1 - polynomial.subs(x, 1), "x": -polynomial.diff(x, 2) / 2}
        yield "Kummer's integral" if letters["x"] != 0 else "Euler's beta integral", letters
    if (low, high) == (0, sp.oo):
        if line := linear_in(factored(x * (1 + x) * growth), x):
            yield "the beta integral on the half line", {"a": line[1] + 1, "b": -line[0] - 1}
        yield from (("Dirichlet's integral", {"a": own.args[0].diff(x)}) for own in node.term.atoms(sp.sin))
        if node.term.has(sp.exp(x) - 1):
            yield "the integral of the zeta function", {"s": cancelled(x * (growth + 1 / (1 - sp.exp(-x)))) + 1}


def _matches(node: Binder, context: Context) -> Iterator[tuple[Standard, sp.Expr]]:
    """Each with the constant by which the node exceeds it."""
    x, inside = node.variable, context.within(node)
    for name, letters in _guesses(node, inside):
        found = None if varies(sp.Tuple(*letters.values()), x) else standard(name, letters, x)
        if found and applies(found, context):
            weight = factored(normal_form(node.term / found.node.term, inside))
            if not varies(weight, x):
                yield found, weight


def _changes(node: Binder, y: sp.Symbol) -> Iterator[Binder]:
    """The old variable as a function of y, over y's range."""
    x, (low, high) = node.variable, node.args[2:]
    bases = [own.base for own in sorted(node.term.atoms(sp.Pow), key=str) if varies(own.base, x)]
    for base in bases:
        constant, varying = base.as_independent(x, as_Add=True)
        scale, core = varying.as_independent(x, as_Add=False)
        if isinstance(core, sp.exp) and (line := linear_in(core.args[0], x)) and (low, high) == (0, sp.oo):
            yield IntegralOf(sp.log(y) / line[0], y, 0, 1)
        elif isinstance(core, sp.log) and (low, high) == (0, 1):
            yield IntegralOf(sp.exp(-y), y, 0, sp.oo)
        elif isinstance(core, sp.sin | sp.cos) and (low, high) == (0, sp.pi / 2):
            yield IntegralOf(sp.atan(sp.sqrt(y)), y, 0, sp.oo)
        elif core.as_base_exp()[0] == x and constant != 0:
            order, ratio = core.as_base_exp()[1], constant / scale
            if low == 0:
                old = (ratio * y) ** (1 / order) if high == sp.oo else high * y ** (1 / order)
                yield IntegralOf(old, y, 0, sp.oo if high == sp.oo else 1)
            if order == 1 and high == sp.oo:
                yield IntegralOf(y - ratio, y, low + ratio, high)
    if not node.endless and (low, high) != (0, 1):
        yield IntegralOf(low + (high - low) * y, y, 0, 1)
    if (low, high) == (0, sp.oo) and (shape := gamma_shape(node.term, x)) and shape[3].is_negative:
        yield IntegralOf(1 / y, y, 0, sp.oo)


def _by_a_lemma(site: Site, state: State) -> State:
    for found, weight in _matches(site.node, site.context):
        return state.on(site, "by_lemma", found.name, 1, weight, *found.values, by=by_algebra)
    raise Refused("this is no standard integral")


def _changed(site: Site, change: Binder, state: State) -> State:
    state = state.on(site, "change_variable", change)
    return _by_a_lemma(state.find(state.last, site), state)


def _in_halves(site: Site, state: State) -> State:
    state = state.on(site, "split", 0)
    return state.on(state.find(site.node.over(-sp.oo, 0), site), "shift", -1, 0)


def standard_integrals(site: Site) -> Iterator[Script]:
    node, x = site.node, site.node.variable
    if node.term.has(Unknown) or node.term.is_Add or exponential_terms(node.term, x) is not None:
        return
    if not is_infinite(node.low):
        yield partial(_by_a_lemma, site)
        changes = _changes(node, fresh("y", "real", site.context.variables, node))
        yield from (partial(_changed, site, own) for own in dict.fromkeys(changes))
    elif node.high == sp.oo and any(own.base == x and own.exp.free_symbols for own in node.term.atoms(sp.Pow)):
        yield partial(_in_halves, site)
