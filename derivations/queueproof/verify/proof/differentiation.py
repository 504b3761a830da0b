"""A function on an interval is zero if its derivative is, and its value at one point."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.ranges import by_name, outer_range, outermost
from queueproof.notation.binding import Integral
from queueproof.notation.domains import Domain
from queueproof.notation.steps import Step
from queueproof.verify.proof.goal import Case, Goal, Proof, by
from queueproof.verify.proof.regularity import regular

# Functions whose derivatives are simpler than they are.
_PRIMITIVES = (
    sp.Integral,
    sp.log,
    sp.atan,
    sp.asin,
    sp.acos,
    sp.acot,
    sp.acosh,
    sp.Ei,
    sp.expint,
    sp.erf,
    sp.erfc,
    sp.uppergamma,
    sp.lowergamma,
    sp.Si,
    sp.Ci,
    sp.polylog,
)


def by_derivative(goal: Goal) -> Proof | None:
    holders = outermost(goal.expr, _PRIMITIVES)
    in_bounds = set().union(*(sp.Tuple(*outer_range(h)[2:]).free_symbols for h in holders if h.func is Integral))
    candidates = [x for x in by_name(set().union(*(h.free_symbols for h in holders))) if x.is_real and not x.is_integer]
    for symbol in sorted(candidates, key=lambda x: x not in in_bounds)[:2]:
        for expr in _forms(goal.expr, holders, symbol, goal.known):
            proof = _on_interval(replace(goal, expr=expr), symbol)
            if proof:
                return proof
    return None


def _forms(expr: sp.Expr, holders: list[sp.Expr], x: sp.Symbol, known: Assumptions) -> Iterator[sp.Expr]:
    """Divided by the factor of an integral, so that differentiating removes the integral."""
    marker = sp.Dummy()
    for holder in sorted(holders, key=lambda h: h.func is not Integral)[:1]:
        weight = expr.xreplace({holder: marker}).diff(marker)
        if weight.has(x) and not weight.has(marker, *_PRIMITIVES) and known.nonzero(weight):
            yield holder + expr.xreplace({holder: sp.S.Zero}) / weight
            return
    yield expr


def _on_interval(goal: Goal, symbol: sp.Symbol) -> Proof | None:
    """Conditions that tie the variable to others are dropped, which only asks for more."""
    domain, x = goal.known.domain(symbol), sp.Dummy(symbol.name, real=True)
    expr, others = goal.expr.xreplace({symbol: x}), goal.known.without(symbol)

    def over(interval: Domain) -> Assumptions:
        return others.plus(*Assumptions.of({x: interval}).facts)

    inside = over(replace(domain, low_open=True, high_open=True))
    if not regular(expr, over(domain), x):
        return None
    derivative = expr.diff(x)
    if not _simpler(derivative, expr, x) or not regular(derivative, inside, x):
        return None
    opening = by("derivative and one point", Step(f"The difference has derivative zero in {x.name}:"))
    slope = goal.follows_from(opening, ("", derivative, inside))
    if slope is None:
        return None
    anchors: list[Case] = []
    for end, side in ((domain.low, "low"), (domain.high, "high")):
        if end.is_finite and regular(expr, over(replace(domain, **{f"{side}_open": False})), x):
            anchors.append(Goal(expr, others, goal.prove).at(x, end))
    points = [p for p in map(sp.Rational, (0, 1, "1/2", -1)) if domain.contains(p)]
    anchors += [Goal(expr, others, goal.prove).at(x, point) for point in points[:3]]
    for end, direction in ((domain.low, "+"), (domain.high, "-")):
        anchors.append((f"As {x.name} tends to {end}:", _limit(expr, x, end, direction, inside), others))
    return next((proof for anchor in anchors if (proof := goal.follows_from(slope, anchor))), None)


def _limit(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, direction: str, known: Assumptions) -> sp.Expr:
    """A convergent integral whose range shrinks to nothing at this end tends to zero."""
    spans = {node: outer_range(node) for node in outermost(expr, (sp.Integral,))}
    shrinking = [node for node, s in spans.items() if {s.low, s.high} == {x, end} and not s.term.has(x)]
    marker = sp.Dummy()
    fixed = [node for node in shrinking if not expr.xreplace({node: marker}).diff(marker).has(x, marker)]
    return sp.Limit(expr.xreplace(dict.fromkeys(fixed, sp.S.Zero)), x, end, direction)


def _simpler(derivative: sp.Expr, expr: sp.Expr, x: sp.Symbol) -> bool:
    def weight(e: sp.Expr) -> int:
        nodes = [node for node in e.atoms(*_PRIMITIVES) if node.has(x)]
        return sum(10 if isinstance(node, sp.Integral | sp.polylog) else 1 for node in nodes)

    return weight(derivative) < weight(expr) or (
        weight(derivative) == weight(expr)
        and not expr.has(sp.Integral)
        and derivative.count_ops() < 3 * expr.count_ops() < 150
    )
