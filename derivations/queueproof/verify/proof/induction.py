"""Induction on an integer: both sides obey one recurrence, and agree on enough initial values."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import RANGED, by_name, fresh, outer_range, outermost, ranged
from queueproof.notation.binding import Sum
from queueproof.notation.steps import Step
from queueproof.verify.proof.goal import Goal, Proof, by
from queueproof.verify.proof.recurrences import Recurrence, recurrence
from queueproof.verify.proof.regularity import nonvanishing, regular
from queueproof.verify.proof.telescoping import similar_parts

_MAX_EXTRA_BASE_CASES = 3


def by_induction(goal: Goal) -> Proof | None:
    nodes = outermost(goal.expr, RANGED)
    in_bounds = set().union(*(sp.Tuple(*outer_range(node)[2:]).free_symbols for node in nodes))
    integers = [s for s in by_name(set().union(*(node.free_symbols for node in nodes))) if s.is_integer]
    for symbol in sorted(integers, key=lambda s: s not in in_bounds):
        for start in _starts(symbol, goal.known):
            proof = _induct(goal, symbol, start)
            if proof:
                return proof
    return None


def _starts(n: sp.Symbol, known: Assumptions) -> Iterator[sp.Expr]:
    for fact in known.facts:
        line = linear_in(fact.expr, n)
        if line and line[0] == 1 and line[1].is_integer and line[1].free_symbols:
            yield -line[1] + int(fact.strict)
    if known.domain(n).low.is_finite:
        yield known.domain(n).low


def _induct(goal: Goal, symbol: sp.Symbol, start: sp.Expr) -> Proof | None:
    """The claim is shown for every n from `start`, so other conditions on n are dropped."""
    n, others = fresh(symbol), goal.known.without(symbol)
    expr = _separated(goal.expr.xreplace({symbol: n}), n, others.plus(Fact(n - start)))
    nodes = [node for node in outermost(expr, RANGED) if node.has(n)]
    if not regular(expr.xreplace({node: sp.Dummy(positive=True) for node in nodes}), others.plus(Fact(n - start))):
        return None
    for extra in range(_MAX_EXTRA_BASE_CASES + 1):
        known = others.plus(Fact(n - start - extra))
        rules = {node: rule for node in nodes if (rule := recurrence(node, n, known))}
        if len(rules) < len(nodes) and extra < _MAX_EXTRA_BASE_CASES:
            continue
        for node in sorted(rules, key=lambda node: -rules[node].order):
            line = linear_in(expr, node)
            if not line or any(line[0].has(other) for other in nodes) or not nonvanishing(line[0], known):
                continue
            rule, step = rules[node], rules[node].right
            for i, weight in enumerate(rule.weights):
                step += weight * _shifted(line[1], i, n, rules) / line[0].xreplace({n: n + i})
            if not regular(sp.Add(*rule.weights), known):
                continue
            opening = by("induction", Step(f"By induction on {n.name}.")) + sum(
                (r.proof for r in rules.values()), Proof()
            )
            at = Goal(expr, others, goal.prove).at
            base_cases = [at(n, start + i) for i in range(extra + rule.order)]
            heading = "The rest of the claim obeys the same recurrence:"
            proof = goal.follows_from(opening, *base_cases, (heading, step, known))
            if proof or extra > 0:
                return proof
            break
    return None


def _separated(expr: sp.Expr, n: sp.Symbol, known: Assumptions) -> sp.Expr:
    """Each finite sum as sums of one kind of term, with constant factors outside."""
    pieces = {}
    for node in outermost(expr, (sp.Sum,)):
        span = outer_range(node)
        if span.term.has(n) and not span.infinite:
            parts = similar_parts(span.term, span.variable, known.within(span))
            split = [sp.expand_power_exp(part).as_independent(span.variable, as_Add=False) for part in parts]
            split = [(c, t) if not t.has(n) else (1, part) for (c, t), part in zip(split, parts, strict=True)]
            total = sp.Add(*(constant * ranged(Sum, term, *span[1:]) for constant, term in split))
            pieces[node] = total if regular(total, known) else node
    return expr.xreplace(pieces)


def _shifted(expr: sp.Expr, shift: int, n: sp.Symbol, rules: dict[sp.Expr, Recurrence]) -> sp.Expr:
    """`expr` at n + shift, with each sum brought back down by its own recurrence."""

    def reduced(node: sp.Expr, by_how_much: int) -> sp.Expr:
        rule = rules[node]
        if by_how_much < rule.order:
            return node.xreplace({n: n + by_how_much})
        lag = by_how_much - rule.order
        *lower, lead = (weight.xreplace({n: n + lag}) for weight in rule.weights)
        earlier = sp.Add(*(weight * reduced(node, lag + j) for j, weight in enumerate(lower)))
        return (rule.right.xreplace({n: n + lag}) - earlier) / lead

    return expr.xreplace({n: n + shift} | {node: reduced(node, shift) for node in rules})
