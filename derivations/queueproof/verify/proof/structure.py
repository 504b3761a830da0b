"""Tactics that follow the shape of a claim: algebra, equal exponents, equal terms."""

from collections.abc import Iterator
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.algebra.polynomials import factors, linear_in
from queueproof.algebra.ranges import BINDERS, RANGED, Range, by_name, fresh, outer_range, outermost
from queueproof.notation.binding import Integral, Sum
from queueproof.notation.steps import Step
from queueproof.numerics.evaluate import compiled
from queueproof.verify.proof.goal import Goal, Proof, by
from queueproof.verify.proof.normal_form import vanishes
from queueproof.verify.proof.regularity import regular
from queueproof.verify.proof.sampling import clearly_not_zero
from queueproof.verify.proof.sums import terms_between

_MAX_PEELED = 4


def by_algebra(goal: Goal) -> Proof | None:
    if vanishes(goal.expr, goal.known):
        return by("normal form", Step("Both sides have the same normal form."))
    return None


def by_arithmetic(goal: Goal) -> Proof | None:
    """For a claim without variables: exact rationals, or the minimal polynomial of an algebraic number."""
    if goal.expr.free_symbols or goal.expr.has(sp.oo, sp.Integral, sp.Limit):
        return None
    estimate = compiled(goal.expr).at({}, 2_000, 300_000)
    if estimate.exact and estimate.value == 0:
        return by("exact arithmetic", Step("Both sides are the same rational number."))
    if not estimate.exact and goal.expr.is_algebraic and goal.expr.count_ops() < 40:
        x = sp.Dummy("x")
        if sp.minimal_polynomial(goal.expr, x) == x:
            return by("exact arithmetic", Step("The difference is algebraic, with minimal polynomial x."))
    return None


def by_abstraction(goal: Goal) -> Proof | None:
    """What holds for any real number holds for the value of an unnamed function."""
    values = sorted(goal.expr.atoms(AppliedUndef), key=sp.default_sort_key)
    bound = {limit[0] for node in goal.expr.atoms(*RANGED) for limit in node.limits}
    if not values or any(value.free_symbols & bound for value in values) or goal.expr.has(sp.Derivative, sp.Limit):
        return None
    general = goal.expr.xreplace({value: sp.Dummy(value.func.__name__.rstrip("_"), real=True) for value in values})
    return goal.follows_from(Proof(), ("", general, goal.known))


def by_rescaling(goal: Goal) -> Proof | None:
    """If x ranges over a cone, so does x/n: a claim in x/n may be made in x."""
    divisors = [p.base for p in goal.expr.atoms(sp.Pow) if p.exp == -1 and p.base.is_Symbol and p.base.is_integer]
    for n, x in product(by_name(set(divisors) & goal.expr.free_symbols), by_name(goal.expr.free_symbols)):
        only_signed = all((fact.expr / x).is_Rational for fact in goal.known.facts if fact.expr.has(x))
        if not x.is_integer and only_signed and goal.known.positive(n) and not sp.Tuple(*goal.known.nonzeros).has(x):
            rescaled = goal.expr.xreplace({x: n * x}) if not goal.expr.has(sp.Derivative) else goal.expr
            if rescaled.count(n) < goal.expr.count(n):
                return goal.follows_from(
                    by("", Step(f"Write {x.name} for {x.name}/{n.name}.")), ("", rescaled, goal.known)
                )
    return None


def by_exponents(goal: Goal) -> Proof | None:
    """Two products of powers are equal if their logarithms are."""
    if not goal.expr.is_Add or len(goal.expr.args) != 2 or not goal.expr.has(sp.exp):
        return None
    exponent, rest = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(-goal.expr.args[0] / goal.expr.args[1]):
        if isinstance(factor, sp.exp):
            exponent += factor.args[0]
        elif factor.is_Pow and not factor.exp.is_Integer and goal.known.positive(factor.base):
            exponent += factor.exp * sp.log(factor.base)
        else:
            rest *= factor
    outside = goal.expr.xreplace({node: sp.Dummy(positive=True) for node in goal.expr.atoms(sp.exp)})
    if exponent == 0 or not regular(outside, goal.known):
        return None
    if not rest.has(*BINDERS) and goal.known.positive(rest):
        exponent, rest = exponent + sp.log(rest), sp.S.One
    if clearly_not_zero(exponent, goal.known):
        return None
    cases = [("", rest - 1, goal.known)] if rest != 1 else []
    return goal.follows_from(by("", Step("Compare the exponents.")), ("", exponent, goal.known), *cases)


def by_equal_arguments(goal: Goal) -> Proof | None:
    """Two uses of one function are the same atom if their arguments are shown equal."""
    holders = [node for node in _holders(goal.expr) if node.has(*BINDERS)]
    for i, first in enumerate(holders):
        for second in holders[i + 1 :]:
            if first.func != second.func or len(first.args) != len(second.args):
                continue
            gaps = [a - b for a, b in zip(first.args, second.args, strict=True) if a != b]
            if not any(clearly_not_zero(gap, goal.known) for gap in gaps):
                cases = [("", gap, goal.known) for gap in (*gaps, goal.expr.xreplace({second: first}))]
                proof = goal.follows_from(by("", Step("First show that", first, second)), *cases)
                if proof:
                    return proof
    return None


def _holders(expr: sp.Expr) -> list[sp.Expr]:
    if expr.is_Add or expr.is_Mul:
        return list(dict.fromkeys(node for argument in expr.args for node in _holders(argument)))
    return [expr] if expr.is_Pow or (isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise)) else []


def by_merging(goal: Goal) -> Proof | None:
    """Terms with no closed form of their own may have one together."""
    return by_terms(goal, merge=True)


def by_terms(goal: Goal, merge: bool = False) -> Proof | None:
    """Sums or integrals over one range cancel if their terms do."""
    nodes = outermost(goal.expr, (sp.Sum, sp.Integral))
    for first in nodes[:4]:
        same_kind = [node for node in nodes if node.func is first.func]
        for group, core, edges in _alignments(first, same_kind, goal):
            weights, rest = _linear_parts(goal.expr, list(group))
            if weights is None or not all(
                regular(w * node, goal.known) for w, node in zip(weights, group, strict=True)
            ):
                continue
            term = sp.Add(*(weight * group[node] for weight, node in zip(weights, group, strict=True)))
            rest += sp.Add(*(weight * edges[node] for weight, node in zip(weights, group, strict=True)))
            ordered = first.func is Sum or core.infinite or goal.known.nonnegative(core.high - core.low)
            inside = goal.known.within(core, strict=first.func is Integral) if ordered else goal.known
            if merge and len(group) > 1:
                merged = first.func(term, core[1:]) + rest
                return goal.follows_from(by("", Step("Gather the terms under one sign.")), ("", merged, goal.known))
            if merge or clearly_not_zero(term, inside):
                continue
            what = "terms of the sums" if first.func is Sum else "integrands"
            opening = by("term by term", Step(f"Compare the {what} over {core.variable.name}."))
            proof = goal.follows_from(opening, ("", term, inside), *([("", rest, goal.known)] if rest != 0 else []))
            if proof:
                return proof
    return None


def _linear_parts(expr: sp.Expr, nodes: list[sp.Expr]) -> tuple[list[sp.Expr] | None, sp.Expr]:
    weights = []
    for node in nodes:
        line = linear_in(expr, node)
        if not line or line[0].has(*nodes):
            return None, expr
        weights.append(line[0])
        expr = line[1]
    return weights, expr


Alignment = tuple[dict[sp.Expr, sp.Expr], Range, dict[sp.Expr, sp.Expr]]


def _alignments(first: sp.Expr, nodes: list[sp.Expr], goal: Goal) -> Iterator[Alignment]:
    """Each node's term on a common range, and what is left over: as it stands, shifted, or reflected."""
    own = outer_range(first)
    x = fresh(own.variable)
    seen = []
    for move in ("same", "shift", "reflect"):
        spans = {}
        for node in nodes:
            span = outer_range(node)
            if node is first or move == "same":
                span = Range(span.at(x), x, span.low, span.high)
            elif own.low.is_infinite or span.low.is_infinite or (move == "reflect" and span.infinite):
                continue
            else:
                moved = span.low + x - own.low if move == "shift" else span.high - x + own.low
                span = Range(span.at(moved), x, own.low, sp.expand(own.low + span.high - span.low))
            gaps = [sp.S.Zero if a == b else sp.expand(a - b) for a, b in zip(span[2:], own[2:], strict=True)]
            if all(gap.is_Integer and abs(gap) <= _MAX_PEELED * (first.func is Sum) for gap in gaps):
                spans[node] = span, gaps
        if (len(spans) < 2 and move != "same") or spans in seen:
            continue
        seen.append(spans)
        low, high = own.low + max(g[0] for _, g in spans.values()), own.high + min(g[1] for _, g in spans.values())
        peeled = any(gap != 0 for _, gaps in spans.values() for gap in gaps)
        if peeled and not own.infinite and not goal.known.nonnegative(high - low + 1):
            continue
        edges = {node: _left_over(span, low, high) for node, (span, _) in spans.items()}
        yield {node: span.term for node, (span, _) in spans.items()}, Range(sp.S.Zero, x, low, high), edges


def _left_over(span: Range, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    before = terms_between(span, span.low, low - 1) if span.low != low else 0
    return sp.S(before + (terms_between(span, high + 1, span.high) if span.high != high else 0))


def by_a_factor(goal: Goal) -> Proof | None:
    """A product is zero if one factor is, which frees sums from a common factor."""
    if len(outermost(goal.expr)) < 2:
        return None
    parts = factors(goal.expr)
    holders = [factor for factor, count in parts if factor.has(*BINDERS)]
    if len(holders) < 2 or not regular(goal.expr, goal.known):
        return None
    for factor, count in parts:
        if count > 0 and factor.is_Add and factor in holders and not clearly_not_zero(factor, goal.known):
            return goal.follows_from(by("", Step("It is enough that", factor, sp.S.Zero)), ("", factor, goal.known))
    return None
