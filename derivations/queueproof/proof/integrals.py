"""Closed forms of integrals: an antiderivative, or one of the kernel's standard integrals."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.convolution import Convolution, antiderivative_of_terms, exponential_terms
from queueproof.algebra.polynomials import cancelled, factored, factors, linear_in
from queueproof.kernel.context import Context
from queueproof.kernel.derivatives import formal_derivative
from queueproof.kernel.functions import adopted, log
from queueproof.kernel.goals import crossing
from queueproof.kernel.normal import normal_form
from queueproof.kernel.terms import Binder, Refused, SumOf
from queueproof.notation.unknown import Unknown, unknown
from queueproof.proof.display import in_sympy
from queueproof.proof.standard_integrals import gamma_shape, standard_integrals
from queueproof.proof.state import Script, Site, State, by_algebra, varies

_MOST_OPERATIONS_FOR_SYMPY, _LARGEST_GUESSED = 30, 80


def integral_scripts(site: Site, ask_sympy: bool) -> Iterator[Script]:
    node, x, context = site.node, site.node.variable, site.context
    if not context.is_ordered(node.low, node.high) and context.is_ordered(node.high, node.low):
        yield lambda state: state.on(site, "reverse")
        return
    inner = [own for own in node.term.atoms(Binder) if varies(own, x)]
    if any(isinstance(own, SumOf) and not own.endless for own in inner):
        yield lambda state: _sum_outside(state, site)
    if inner:
        return
    inside = context.within(node)
    term = normal_form(node.term, inside) if node.term.has(Convolution) else node.term
    rates = [rate for _, rate in exponential_terms(term, x) or {}]
    if any(rate != 0 and not context.is_nonzero(rate) for rate in rates):
        yield lambda state: with_gaps_open(state, rates)
    yield from standard_integrals(site)
    for guess in _antiderivatives(term, x, inside, ask_sympy):
        yield lambda state, own=guess: state.on(site, "antiderivative", own, by=by_algebra)
    pieces = sp.Add.make_args(sp.expand_mul(node.term, deep=False))
    if len(pieces) > 1 and not term.has(Unknown):
        yield lambda state: _in_pieces(state, site, pieces)


def with_gaps_open(state: State, gaps: list[sp.Expr]) -> State:
    """By continuity these may be taken not to be zero, which saves a case for each."""
    parts = {own for gap in gaps if gap != 0 for own, _ in factors(gap)}
    chosen = [own for own in parts if own.free_symbols <= state.context.variables and crossing(own)]
    chosen = sorted((own for own in chosen if not state.context.is_nonzero(own)), key=str)
    if not chosen:
        raise Refused("no gap may vanish")
    return state.step("generic", *chosen)


def _in_pieces(state: State, site: Site, pieces: tuple[sp.Expr, ...]) -> State:
    return state.on(site, "equal", sp.Add(*map(site.node.of, pieces)), by=by_algebra)


def _sum_outside(state: State, site: Site) -> State:
    inner = next((own for own in sp.Mul.make_args(site.node.term) if isinstance(own, SumOf)), None)
    if inner is None:
        raise Refused("the sum is no factor")
    return state.on(site, "exchange", inner.low, inner.high, site.node.low, site.node.high)


def _antiderivatives(term: sp.Expr, x: sp.Symbol, inside: Context, ask_sympy: bool) -> Iterator[sp.Expr]:
    terms = exponential_terms(term, x)
    if terms is not None:
        yield antiderivative_of_terms(terms, x)
        return
    for node in dict.fromkeys(sp.preorder_traversal(term)) if term.count_ops() < _LARGEST_GUESSED else ():
        if (
            isinstance(node, sp.Expr)
            and not node.has(Binder)
            and varies(node, x)
            and (guess := _primitive(node)) is not None
        ):
            slope = formal_derivative(guess, x, inside)
            weight = factored(normal_form(term / slope, inside)) if cancelled(slope) != 0 else x
            if not varies(weight, x):
                yield weight * guess
    if any(varies(own, x) for own in term.atoms(Unknown)):
        return
    if (gaussian := _of_a_gaussian(term, x)) is not None:
        yield gaussian
    shapes = [gamma_shape(part, x) for part in sp.Add.make_args(sp.expand_mul(term))]
    if all(shapes) and inside.is_positive(x):
        yield sp.Add(*(-c * sp.uppergamma(a / p, b * x**p) / (p * b ** (a / p)) for c, a, b, p in filter(None, shapes)))
    if ask_sympy and not term.has(Binder) and term.count_ops() <= _MOST_OPERATIONS_FOR_SYMPY:
        signed = {
            own: sp.Dummy(own.name, positive=True, integer=own.is_integer)
            for own in term.free_symbols
            if inside.is_positive(own)
        }
        found = sp.integrate(in_sympy(term).xreplace(signed), signed.get(x, x), conds="none", meijerg=False)
        if not found.has(sp.Integral, sp.RootSum, sp.exp_polar):
            yield found.xreplace({dummy: own for own, dummy in signed.items()})


def _primitive(node: sp.Expr) -> sp.Expr | None:
    """A function whose derivative has this factor."""
    if isinstance(node, Unknown) and node.orders[-1]:
        return unknown(node.key, node.args, (*node.orders[:-1], node.orders[-1] - 1))
    if node.is_Pow and not node.exp.free_symbols & node.base.free_symbols:
        return log(node.base) if node.exp == -1 else node * node.base if node.base.free_symbols else node
    if isinstance(node, sp.exp) and node.args[0].has(sp.exp):
        return adopted(sp.Ei(node.args[0]))
    return node if isinstance(node, sp.exp) else None


def _of_a_gaussian(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """A polynomial times exp(-(x - m)^2/(2 v)), by parts."""
    exponent = sp.Add(*(own.args[0] for own in sp.Mul.make_args(term) if isinstance(own, sp.exp)))
    polynomial = sp.Mul(*(own for own in sp.Mul.make_args(term) if not isinstance(own, sp.exp)))
    line = linear_in(exponent.diff(x), x)
    if not (line and line[0] != 0 and polynomial.is_polynomial(x)):
        return None
    outside, rest = sp.S.Zero, sp.Poly(polynomial, x)
    while rest.degree() > 0:
        piece = rest.LC() * x ** (rest.degree() - 1) / line[0]
        outside, rest = (
            outside + piece,
            sp.Poly(sp.expand(rest.as_expr() - piece.diff(x) - piece * exponent.diff(x)), x),
        )
    centre, width = -line[1] / line[0], sp.sqrt(-2 / line[0])
    height = rest.as_expr() * sp.exp(exponent.xreplace({x: centre})) * sp.sqrt(sp.pi) * width / 2
    return outside * sp.exp(exponent) + height * sp.erf((x - centre) / width)
