"""The tactic that replaces sums, integrals and limits by closed forms, innermost first."""

import sympy as sp

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.polynomials import factored
from queueproof.algebra.ranges import RANGED, outer_range, ranged, with_children
from queueproof.algebra.simplification import simplified
from queueproof.notation.binding import Integral
from queueproof.notation.steps import Step
from queueproof.verify.proof.goal import Goal, Lemma, Proof, by
from queueproof.verify.proof.integrals import closed_integral
from queueproof.verify.proof.limits import limit_from
from queueproof.verify.proof.normal_form import vanishes
from queueproof.verify.proof.regularity import regular
from queueproof.verify.proof.sums import closed_sum


def by_closed_forms(goal: Goal, ask_sympy: bool = False) -> Proof | None:
    lemma = with_closed_forms(goal.expr, goal.known, ask_sympy)
    return None if lemma.value == goal.expr else goal.follows_from(lemma.proof, ("", lemma.value, goal.known))


def by_sympys_antiderivatives(goal: Goal) -> Proof | None:
    """Last, because SymPy may search for a long time."""
    return by_closed_forms(goal, ask_sympy=True) if goal.expr.has(sp.Integral) else None


def with_closed_forms(expr: sp.Expr, known: Assumptions, ask_sympy: bool = False) -> Lemma:
    proofs: list[Proof] = []

    def visit(node: sp.Basic, known: Assumptions) -> sp.Basic:
        if isinstance(node, sp.Limit):
            term, x, point, direction = node.args
            far = known.plus(Fact(x - 10**9)) if point == sp.oo else known
            node = sp.Limit(visit(simplified(term, far), far), x, point, direction)
            lemma = _closed_limit(node, known)
        elif isinstance(node, RANGED):
            span = outer_range(node)
            ordered = not isinstance(node, sp.Integral) or span.infinite or known.nonnegative(span.high - span.low)
            inside = known.within(span, strict=isinstance(node, sp.Integral)) if ordered else known
            term = visit(span.term, inside)
            if term != span.term or isinstance(node, sp.Product):
                return ranged(node.func, term, *span[1:])
            is_sum = isinstance(node, sp.Sum)
            lemma = closed_sum(span, known) if is_sum else closed_integral(span, known, ask_sympy)
        else:
            return with_children(node, lambda child: visit(child, known))
        if lemma is None or lemma.value.has(sp.nan, sp.zoo):
            return node
        proofs.append(lemma.proof + by("", Step("So", node, lemma.value)))
        return lemma.value

    return Lemma(visit(expr, known), sum(proofs, Proof()))


def _closed_limit(node: sp.Limit, known: Assumptions) -> Lemma | None:
    term, x, point, direction = node.args
    if point == sp.oo and term.has(sp.Sum):
        return _riemann_sum(term, x, known)
    values = []
    for side in [1] if point.is_infinite else [int(f"{mark}1") for mark in str(direction)]:
        beside = known if point.is_infinite else known.plus(Fact(side * (x - point), strict=True))
        value = limit_from(simplified(term, beside), x, point, side, known)
        if value is None:
            return None
        values.append(value)
    return Lemma(values[0], by("limit by series")) if vanishes(values[0] - values[-1], known) else None


def _riemann_sum(term: sp.Expr, n: sp.Symbol, known: Assumptions) -> Lemma | None:
    """The mean of f(j/n) over j tends to the integral of a continuous f."""
    weight, node = term.as_independent(sp.Sum, as_Add=False)
    if not isinstance(node, sp.Sum) or (span := outer_range(node)).low not in (0, 1) or span.high not in (n, n - 1):
        return None
    positive, x = sp.Dummy("x", positive=True), sp.Dummy("x", real=True)
    f = sp.powsimp(factored(sp.expand_power_base(n * weight * span.at(n * positive)))).xreplace({positive: x})
    if f.has(n) or not regular(f, known.plus(Fact(x), Fact(1 - x)), x):
        return None
    return Lemma(Integral(f, (x, 0, 1)), by("Riemann sum"))
