"""Recurrences in an integer parameter for sums, products and integrals."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.ranges import Range, outer_range
from queueproof.notation.binding import Sum
from queueproof.notation.steps import Step
from queueproof.verify.proof.goal import Proof, by
from queueproof.verify.proof.integrals import closed_integral
from queueproof.verify.proof.normal_form import vanishes
from queueproof.verify.proof.regularity import nonvanishing, regular
from queueproof.verify.proof.sums import MARGINS, terms_between
from queueproof.verify.proof.telescoping import telescoper

_MAX_ORDER = 3


@dataclass(frozen=True)
class Recurrence:
    """sum of weights[i] * S(n + i) = right, where the last weight does not vanish."""

    weights: list[sp.Expr]
    right: sp.Expr
    proof: Proof

    @property
    def order(self) -> int:
        return len(self.weights) - 1


def recurrence(node: sp.Expr, n: sp.Symbol, known: Assumptions) -> Recurrence | None:
    span = outer_range(node)
    if isinstance(node, sp.Integral):
        return _of_integral(span, n, known)
    strides = [sp.expand(end.xreplace({n: n + 1}) - end) for end in (span.low, span.high)]
    if span.infinite or not all(stride.is_Integer and 0 <= stride <= 4 for stride in strides):
        return None
    if not regular(node, known):
        return None
    if span.term.has(n):
        return _by_creative_telescoping(span, n, known) if isinstance(node, sp.Sum) else None
    if not known.nonnegative(span.high - span.low + 1 - strides[0]):
        return None
    added = [span.at(span.high + 1 + j) for j in range(strides[1])]
    dropped = [span.at(span.low + j) for j in range(strides[0])]
    if isinstance(node, sp.Sum):
        return Recurrence([-sp.S.One, sp.S.One], sp.Add(*added) - sp.Add(*dropped), Proof())
    return None if dropped else Recurrence([-sp.Mul(*added), sp.S.One], sp.S.Zero, Proof())


def _of_integral(span: Range, n: sp.Symbol, known: Assumptions) -> Recurrence | None:
    """Both integrals converge once the first does and their difference has a closed form."""
    if span.low.has(n) or span.high.has(n):
        return None
    difference = sp.expand_mul(span.term.xreplace({n: n + 1}) - span.term, deep=False)
    lemma = closed_integral(span._replace(term=difference), known, ask_sympy=False)
    return Recurrence([-sp.S.One, sp.S.One], lemma.value, lemma.proof) if lemma else None


@lru_cache(maxsize=256)
def _zeilberger(term: sp.Expr, k: sp.Symbol, n: sp.Symbol, known: Assumptions) -> tuple[list[sp.Expr], sp.Expr] | None:
    for order in range(1, _MAX_ORDER + 1):
        found = telescoper([term.xreplace({n: n + i}) for i in range(order, -1, -1)], k, known)
        if found:
            return found[0][::-1], found[1]
    return None


def _by_creative_telescoping(span: Range, n: sp.Symbol, known: Assumptions) -> Recurrence | None:
    """A factor such as a harmonic number, free of n, is carried along by summation by parts."""
    k = span.variable
    slow = sp.Mul(*(f for f in sp.Mul.make_args(span.term) if f.has(sp.harmonic, sp.fibonacci) and not f.has(n)))
    term = span.term / slow
    found = _zeilberger(term, k, n, known.without(n))
    if found is None or not nonvanishing(found[0][-1], known):
        return None
    weights, g = found
    shifted = [Range(*(part.xreplace({n: n + i}) for part in span)) for i in range(len(weights))]
    left = sp.Add(*(weight * term.xreplace({n: n + i}) for i, weight in enumerate(weights)))
    g_next = g.xreplace({k: k + 1})
    for skip_low, skip_high in MARGINS:
        core = Range(left, k, shifted[-1].low + skip_low, span.high - skip_high)
        extended = known.within(core._replace(high=core.high + 1))
        if not known.nonnegative(core.high - core.low + 1) or not regular(g * slow, extended):
            continue
        if not vanishes(g_next - g - left, known.within(core)):
            continue
        right = (g * slow).xreplace({k: core.high + 1}) - (g * slow).xreplace({k: core.low})
        if slow.has(k):
            right -= Sum(g_next * _difference(slow, k), core[1:])
        for weight, own in zip(weights, shifted, strict=True):
            edges = terms_between(own, own.low, core.low - 1) + terms_between(own, core.high + 1, own.high)
            right += weight * edges
        if right.has(sp.nan, sp.zoo):
            continue
        s = sp.Function("S")
        return Recurrence(
            weights,
            right,
            by(
                "creative telescoping",
                Step("Let", s(n), Sum(span.term, span[1:])),
                Step(f"This combination of its terms equals G({k.name} + 1) - G({k.name}), as algebra confirms:", left),
                Step("where", sp.Function("G")(k), g),
                Step(
                    "Summing, with the boundary terms:",
                    sp.Add(*(weight * s(n + i) for i, weight in enumerate(weights))),
                    right,
                ),
            ),
        )
    return None


def _difference(slow: sp.Expr, k: sp.Symbol) -> sp.Expr:
    return sp.expand_func(slow.xreplace({k: k + 1}) - slow)
