"""What generated code watches between its samples, and formulas for the range of each over a span.

A span is an array whose first axis holds a least and a greatest value.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import combinations

import sympy as sp

from queueproof.algebra.distribution_functions import LowerGamma, NormalTail, UpperGamma
from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import BINDERS, RANGED
from queueproof_codegen.python.passes import call
from queueproof_codegen.python.printers import Unsupported

_SIGMOIDS = (sp.tanh, sp.erf, sp.erfc, NormalTail)
_MONOTONE = (*_SIGMOIDS, sp.exp, sp.sinh, sp.atan, sp.asinh, sp.floor, sp.ceiling, sp.sign, sp.Heaviside)
_DOMAINS = {sp.log: (0, sp.oo), sp.acosh: (1, sp.oo), sp.asin: (-1, 1), sp.acos: (-1, 1), sp.atanh: (-1, 1)}
_BLUNT_POWERS = (-1, 8)


def _nodes(expr: sp.Basic, *variables: sp.Symbol) -> Iterator[sp.Basic]:
    if expr.has(*variables) and not isinstance(expr, (*BINDERS, sp.Lambda)):
        for child in expr.args:
            yield from _nodes(child, *variables)
        yield expr


def switches(expr: sp.Basic, *variables: sp.Symbol) -> list[tuple[sp.Expr, bool]]:
    """The expression bends or jumps where one of these values is zero or, if it is marked, any integer."""
    found = []
    for node in _nodes(expr, *variables):
        if isinstance(node, sp.Rel | sp.Min | sp.Max | sp.KroneckerDelta):
            found += [(a - b, False) for a, b in combinations(node.args, 2)]
        elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside | sp.floor | sp.ceiling | sp.frac):
            found.append((node.args[0], isinstance(node, sp.floor | sp.ceiling | sp.frac)))
        elif isinstance(node, sp.Mod):
            found.append((node.args[0] / node.args[1], True))
    return [own for own in dict.fromkeys(found) if own[0].has(*variables) and not own[0].has(sp.I)]


def peaks(expr: sp.Basic, x: sp.Symbol) -> list[sp.Expr]:
    """Logarithms of the factors that can be too narrow for samples: a rule must see each of these near its top."""
    found = []
    for node in _nodes(expr, x):
        if node.func.__name__ in ("exp", "expm1"):
            found.append(node.args[0])
        elif isinstance(node, (*_SIGMOIDS, sp.cosh, sp.sinh)):
            found.append(-sp.Abs(node.args[0], evaluate=False))
        elif isinstance(node, UpperGamma | LowerGamma):
            found.append(-((node.args[1] - node.args[0]) ** 2) / (node.args[1] + node.args[0]))
        elif node.is_Pow and not (node.exp.is_Rational and _BLUNT_POWERS[0] <= node.exp <= _BLUNT_POWERS[1]):
            found.append(node.exp * sp.log(_size_of_base(node), evaluate=False))
    return [own for own in dict.fromkeys(found) if not own.has(sp.I) and has_a_span(own, x)]


def humps_in_the_state(field: sp.Basic, spans: Mapping[sp.Symbol, sp.Symbol], time: sp.Symbol) -> list[sp.Tuple]:
    """What a step could pass over with no trace at its ends: (span, 0 for a peak, 1 for a switch, 2 if periodic)."""
    found = []
    for x, span in spans.items():
        features = [(value, 0) for value in peaks(field, x)]
        features += [(value, 1 + periodic) for value, periodic in switches(field, x) if has_a_span(value, x)]
        for value, kind in features:
            if linear_in(value, x) is None and not value.has(time, *(spans.keys() - {x})):
                found.append(sp.Tuple(spanned(value.xreplace({x: span}), span), kind))
    return found


def hides_features(expr: sp.Basic, variables: set[sp.Symbol]) -> bool:
    """Whether a kink or a peak stands under a sum or an integral, where none is looked for."""
    for node in expr.atoms(*RANGED):
        for x in node.free_symbols & variables:
            if switches(node.function, x) or any(linear_in(peak, x) is None for peak in peaks(node.function, x)):
                return True
    return False


def _size_of_base(power: sp.Pow) -> sp.Expr:
    """Where terms cancel, a positive power has a trough and no peak, but its span is too wide to show that."""
    size = sp.Abs(power.base, evaluate=False)
    if not power.base.is_Add or power.exp.is_negative:
        return size
    terms = sp.Add(*(sp.Abs(term, evaluate=False) for term in power.base.args))
    return sp.Max(size, terms / 64, evaluate=False)


def halves(expr: sp.Basic, x: sp.Symbol, end: sp.Expr) -> list[tuple[sp.Basic, sp.Expr]]:
    """The range from 0 as one piece, or as two if something sharp depends on end - x: each with its own end.

    Near the end, end - x has few digits in a double, so that half is measured from there.
    """
    sharp = [value for value, _ in switches(expr, x)] + peaks(expr, x)
    sharp += [node.args[0] for node in _nodes(expr, x) if isinstance(node, sp.log) or _may_be_singular(node)]
    times, mirror = end.free_symbols, {x: end - x}
    if any(own.has(*times) and not own.xreplace(mirror).has(*times) for own in sharp):
        return [(expr, end / 2), (expr.xreplace(mirror), end / 2)]
    return [(expr, end)]


def _may_be_singular(node: sp.Basic) -> bool:
    return node.is_Pow and not (node.exp.is_integer and node.exp.is_nonnegative)


def has_a_span(expr: sp.Expr, x: sp.Symbol) -> bool:
    try:
        spanned(expr, x)
    except Unsupported:
        return False
    return True


def spanned(expr: sp.Basic, x: sp.Symbol) -> sp.Expr:
    """The span of the expression, where x is a span. That of a condition is made of zeros and ones."""
    if not expr.has(x):
        return call("_span_of", expr, x)
    if expr == x:
        return x
    if expr.is_Add or expr.is_Mul:
        constant, rest = expr.as_independent(x)
        parts = [spanned(part, x) for part in expr.func.make_args(rest)]
        if expr.is_Add:
            return call("_span_sum", constant, *parts)
        product = reduce(lambda a, b: call("_span_product", a, b), parts)
        return product if constant == 1 else call("_ordered", constant * product)
    if expr.is_Pow:
        if expr.exp.has(x):
            return call("exp", spanned(expr.exp * sp.log(expr.base, evaluate=False), x))
        return call("_span_power", spanned(expr.base, x), expr.exp)
    if isinstance(expr, sp.Piecewise):
        span = spanned(sp.S.Zero, x)
        for value, condition in reversed(expr.args):
            own = spanned(value, x)
            span = own if condition == sp.true else call("_span_choice", spanned(condition, x), own, span)
        return span
    return _of_a_condition(expr, x) if isinstance(expr, sp.logic.boolalg.Boolean) else _of_a_function(expr, x)


def _of_a_condition(condition: sp.Basic, x: sp.Symbol) -> sp.Expr:
    if isinstance(condition, sp.And | sp.Or):
        joint = "Min" if isinstance(condition, sp.And) else "Max"
        return reduce(lambda a, b: call(joint, a, b), (spanned(part, x) for part in condition.args))
    if isinstance(condition, sp.Not):
        return call("_ordered", 1 - spanned(condition.args[0], x))
    if not isinstance(condition, sp.Rel):
        raise Unsupported("a condition of this shape")
    gap = spanned(condition.lhs - condition.rhs, x)
    if isinstance(condition, sp.Eq | sp.Ne):
        gap = call("_span_abs", gap)
    return call("_ordered", call(condition.rel_op, gap, 0))


def _of_a_function(expr: sp.Basic, x: sp.Symbol) -> sp.Expr:
    name = expr.func.__name__
    if isinstance(expr, sp.Min | sp.Max):
        return reduce(lambda a, b: call(name, a, b), (spanned(part, x) for part in expr.args))
    if isinstance(expr, UpperGamma | LowerGamma) and not expr.args[0].has(x):
        return call("_ordered", call(name, expr.args[0], spanned(expr.args[1], x)))
    if not isinstance(expr, sp.Function) or any(part.has(x) for part in expr.args[1:]):
        raise Unsupported(f"a switch that rests on {name}")
    inner = spanned(expr.args[0], x)
    if isinstance(expr, _MONOTONE) or name in ("expm1", "log1p"):
        return call("_ordered", call(name, inner, *expr.args[1:]))
    if expr.func in _DOMAINS:
        low, high = _DOMAINS[expr.func]
        return call("_ordered", call(name, call("Min", call("Max", inner, low), high)))
    if isinstance(expr, sp.Mod | sp.frac):
        return call("_span_mod", inner, (*expr.args, 1)[1])
    sine, cosine = call("_span_wave", inner, 0), call("_span_wave", inner, 1)
    others = {
        "Abs": call("_span_abs", inner),
        "cosh": call("cosh", call("_span_abs", inner)),
        "sin": sine,
        "cos": cosine,
        "tan": call("_span_product", sine, call("_span_power", cosine, -1)),
    }
    if name not in others:
        raise Unsupported(f"a switch that rests on {name}")
    return others[name]
