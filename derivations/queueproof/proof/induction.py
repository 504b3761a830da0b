"""Induction on an integer, and the mean value theorem for a real: the goal obeys a recurrence, or has no slope."""

from collections.abc import Iterator
from itertools import product

import sympy as sp

from queueproof.algebra.polynomials import factored, linear_in
from queueproof.kernel.context import Context, related
from queueproof.kernel.derivatives import formal_derivative
from queueproof.kernel.normal import normal_form
from queueproof.kernel.terms import Binder, IntegralOf, ProductOf, Refused, SumOf, fresh, put
from queueproof.notation.functions import Hypergeometric
from queueproof.proof.state import Script, State, by_algebra, domain_in, facts_of, varies
from queueproof.proof.structure import first_success, outermost
from queueproof.proof.sums import generic
from queueproof.proof.telescoping import similar_parts, telescoper

_HIGHEST_ORDER, _MOST_NESTED = 3, 2
# Functions whose derivatives are simpler than they are.
_NAMED_PRIMITIVES = "log atan atanh asin acos acot acosh asinh Ei expint erf erfc uppergamma lowergamma Si Ci polylog"
_PRIMITIVES = (IntegralOf, Hypergeometric, *(getattr(sp, name) for name in _NAMED_PRIMITIVES.split()))


def _starts(n: sp.Symbol, context: Context) -> Iterator[sp.Expr]:
    for fact in (own for own in facts_of(context) if own.is_Relational and own.rel_op not in ("==", "!=")):
        line = linear_in(fact.gts - fact.lts, n)
        if line and line[0] == 1 and line[1].is_integer and line[1].free_symbols:
            yield -line[1] + int("=" not in fact.rel_op)
    if domain_in(context, n).low.is_finite:
        yield domain_in(context, n).low


def _recurrence(node: Binder, n: sp.Symbol, context: Context, orders: range) -> list[sp.Expr] | None:
    """Weights with which the node's values at n, n + 1, ... add up to something simpler."""
    if isinstance(node, ProductOf):
        return None if varies(node.term, n) or varies(node.low, n) else [-node.at(node.high + 1), sp.S.One]
    if isinstance(node, IntegralOf) or not varies(node.term, n):
        return [-sp.S.One, sp.S.One]
    k, inside = node.variable, generic(node, context.given(related(n - 20, ">")))
    term = next(own for own in similar_parts(node.term, k, inside) if varies(own, n))
    term = sp.Mul(*(own for own in sp.Mul.make_args(term) if varies(own, n) or not own.has(sp.harmonic, sp.fibonacci)))
    ratio = factored(normal_form(put(term, {n: n + 1}) / term, inside))
    if not varies(ratio, k):
        return [-ratio, sp.S.One]
    for order in orders:
        if found := telescoper([put(term, {n: n + i}) for i in range(order, -1, -1)], k, inside):
            return found[0][::-1]
    return None


def _of_the_ranges(state: State, n: sp.Symbol, orders: range) -> Iterator[list[sp.Expr]]:
    nodes = [own for own in outermost(state.expr) if varies(own, n)]
    for node in sorted(nodes, key=lambda own: not varies(own.term, n))[:2]:
        line, weights = linear_in(state.expr, node), _recurrence(node, n, state.context, orders)
        if weights and line and not line[0].has(*nodes):
            ratios = [
                factored(normal_form(line[0] / put(line[0], {n: n + i}), state.context)) for i in range(len(weights))
            ]
            yield [weight * ratio for weight, ratio in zip(weights, ratios, strict=True)]


def _operators(state: State, n: sp.Symbol) -> Iterator[list[sp.Expr]]:
    """The simplest first."""
    yield from _of_the_ranges(state, n, range(1, 2))
    if state.goal.relation != "=":
        powers = sorted(state.expr.atoms(sp.Pow), key=str)
        yield from ([-own.base, sp.S.One] for own in powers if (own.exp - n).is_Integer)
    if state.goal.relation != "=" or any(varies(own, n) for own in outermost(state.expr)):
        yield [-sp.S.One, sp.S.One]
    yield from _of_the_ranges(state, n, range(2, _HIGHEST_ORDER + 1))


def by_induction(state: State) -> State:
    in_ends = sp.Tuple(*(end for node in outermost(state.expr) for end in node.args[2:])).free_symbols
    integers = sorted((x for x in state.expr.free_symbols if x.is_integer), key=lambda x: (x not in in_ends, x.name))

    def scripts() -> Iterator[Script]:
        for n in integers[:2]:
            m, tried = fresh(n.name, "integer", state.context.variables, state.expr), []
            for start in list(dict.fromkeys(_starts(n, state.context)))[:2]:
                for weights in (own for own in _operators(state, n) if (start, own) not in tried):
                    tried.append((start, weights))
                    moved = [put(own, {n: m}) for own in weights]
                    yield lambda own, given=(n, m, start, *moved): own.step("induction", *given)

    return _nested(state, scripts())


def by_generalising(state: State) -> State:
    """An induction on n fails while a parameter stands as theta/n, so that becomes a variable of its own."""
    in_ends = sp.Tuple(*(end for node in state.expr.atoms(Binder) for end in node.args[2:])).free_symbols
    counts = sorted(in_ends & state.expr.free_symbols, key=str)
    for n, theta in product(counts, sorted(state.expr.free_symbols - in_ends, key=str)):
        x = fresh(theta.name, "real", state.context.variables, state.expr)
        general = put(state.expr, {theta: n * x})
        if n.is_integer and general.count(n) < state.expr.count(n):
            return state.step("generalise", x, theta / n, general, by=by_algebra).closed()
    raise Refused("no parameter is scaled")


def _nested(state: State, scripts: Iterator[Script]) -> State:
    if state.prover.inductions >= _MOST_NESTED:
        raise Refused("that is deep enough")
    state.prover.inductions += 1
    try:
        return first_success(state, scripts)
    finally:
        state.prover.inductions -= 1


def _weight(expr: sp.Expr, x: sp.Symbol) -> int:
    nodes = [node for node in expr.atoms(*_PRIMITIVES) if varies(node, x)]
    return sum(10 if isinstance(node, IntegralOf | sp.polylog) else 1 for node in nodes)


def _anchors(context: Context, x: sp.Symbol, expr: sp.Expr) -> Iterator[tuple[sp.Expr, int]]:
    """Each with its `way`, as the kernel's rule takes it."""
    domain = domain_in(context, x)
    shrinking = [
        end for own in outermost(expr, IntegralOf) if x in own.args[2:] for end in own.args[2:] if not varies(end, x)
    ]
    points = [own for own in (*shrinking, domain.low, domain.high, *map(sp.S, (0, 1))) if own.is_finite]
    for point in list(dict.fromkeys(points))[:3]:
        way = 1 if context.is_ordered(point, x) else -1 if context.is_ordered(x, point) else 0
        yield point, way
    yield from ((end, way) for end, way in ((domain.low, 2), (domain.high, -2)))


def by_slope(state: State) -> State:
    is_an_equation = state.goal.relation == "="
    holders = list(state.expr.atoms(*_PRIMITIVES)) if is_an_equation else [state.expr]
    in_ends = sp.Tuple(*(end for own in state.expr.atoms(IntegralOf) for end in own.args[2:])).free_symbols
    reals = [x for x in sp.Tuple(*holders).free_symbols & state.expr.free_symbols if x.is_real and not x.is_integer]

    def freed(own: State, x: sp.Symbol) -> State:
        """Divided by the factor of an integral, so that differentiating removes the integral."""
        for holder in sorted(outermost(own.expr, _PRIMITIVES), key=lambda node: not isinstance(node, IntegralOf))[:1]:
            line = linear_in(own.expr, holder)
            if is_an_equation and line and varies(line[0], x) and not line[0].has(*_PRIMITIVES):
                return own.attempt(lambda inner: inner.step("multiply", 1 / line[0])) or own  # noqa: B023
        return own

    def script(own: State, x: sp.Symbol, anchor: sp.Expr, way: int) -> State:
        own = freed(own, x)
        slope = formal_derivative(own.expr, x, own.context)
        is_small = not own.expr.has(SumOf, IntegralOf) and slope.count_ops() < 3 * own.expr.count_ops() < 150
        if not (is_small or _weight(factored(normal_form(slope, own.context)), x) < _weight(own.expr, x)):
            raise Refused("the derivative is no simpler")
        if not way and not is_an_equation:
            return own.step("cases", related(x - anchor, ">="))
        return own.step("slope", x, fresh(x.name, "real", own.context.variables, own.expr), anchor, way)

    chosen = sorted(reals, key=lambda x: (x not in in_ends, x.name))[:2]
    choices = [(x, *anchor) for x in chosen for anchor in _anchors(state.context, x, state.expr)]
    return _nested(state, (lambda own, choice=choice: script(own, *choice) for choice in choices))
