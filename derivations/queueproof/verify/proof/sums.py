"""Closed forms of sums: a telescoping part, plus multiples of standard series."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.growth import Growth
from queueproof.algebra.polynomials import factored, linear_in
from queueproof.algebra.ranges import BINDERS, Range, fresh
from queueproof.notation.binding import Sum
from queueproof.notation.steps import Step
from queueproof.verify.proof.goal import Lemma, Proof, by
from queueproof.verify.proof.limits import limit_at_infinity
from queueproof.verify.proof.normal_form import vanishes
from queueproof.verify.proof.regularity import nonvanishing, regular
from queueproof.verify.proof.standard_series import StandardSeries, series_like
from queueproof.verify.proof.telescoping import similar_parts, telescoper

# How many terms to take off each end, where a certificate may have a pole.
MARGINS = ((0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 2))


def closed_sum(span: Range, known: Assumptions) -> Lemma | None:
    term, k, low, high = span
    if low.is_infinite or high == -sp.oo or any(node.has(k) for node in term.atoms(*BINDERS)):
        return None
    if not regular(term, known.within(span)):
        return None
    if span.infinite and not low.is_Integer:
        j = fresh(k)
        return closed_sum(Range(span.at(j + low), j, sp.S.Zero, high), known)
    waves = {w: w.rewrite(sp.exp) for w in term.atoms(sp.sin, sp.cos, sp.sinh, sp.cosh) if w.has(k)}
    value, proof = sp.S.Zero, Proof()
    for part in similar_parts(term.xreplace(waves), k, known.within(span)):
        if vanishes(part, known.within(span)):
            continue
        piece = span._replace(term=part)
        lemma = (
            _harmonic_sum(piece, known)
            or _zeta_sum(piece, known)
            or _telescoped(piece, known)
            or _rational_series(piece, known)
        )
        if lemma is None:
            return None
        value, proof = value + lemma.value, proof + lemma.proof
    return Lemma(value, proof)


def terms_between(span: Range, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The few terms from `low` to `high`, written out."""
    return sp.Add(*(span.at(low + j) for j in range(int(sp.expand(high - low)) + 1)))


def _choices(span: Range, known: Assumptions) -> Iterator[list[StandardSeries]]:
    yield []
    standard = series_like(span.term, span.variable, known.within(span), span.high)
    if span.infinite:
        standard = [s for s in standard if Growth(span.variable, known).series_converges(s.term)]
    elif not (span.low.is_Integer and span.low >= 0 and known.nonnegative(span.high)):
        return
    yield from ([series] for series in standard[:6])
    if len(standard) > 1:
        yield standard


def _telescoped(span: Range, known: Assumptions) -> Lemma | None:
    term, k, low, high = span
    for standard in _choices(span, known):
        found = telescoper([term, *(series.term for series in standard)], k, known.within(span))
        if found is None or not nonvanishing(found[0][0], known):
            continue
        (lead, *others), antidifference = found
        weights, g = [factored(-weight / lead) for weight in others], antidifference / lead
        rest = term - sp.Add(*(weight * series.term for weight, series in zip(weights, standard, strict=True)))
        for skip_low, skip_high in MARGINS:
            first = max([low, *(sp.S(series.start) for series in standard)]) + skip_low
            inner = Range(rest, k, first, high - skip_high)
            if not span.infinite and not known.nonnegative(inner.high - first + 1):
                continue
            if not (vanishes(g.xreplace({k: k + 1}) - g - rest, known.within(inner)) and _ends(g, inner, known)):
                continue
            end = limit_at_infinity(g, k, known) if span.infinite else g.xreplace({k: inner.high + 1})
            if end is None:
                break
            value = end - g.xreplace({k: first}) + terms_between(span, low, first - 1)
            value += 0 if span.infinite else terms_between(span, inner.high + 1, high)
            for weight, series in zip(weights, standard, strict=True):
                other = span._replace(term=series.term)
                value += weight * (series.value - terms_between(other, sp.S(series.start), first - 1))
                value -= 0 if span.infinite else weight * terms_between(other, inner.high + 1, high)
            steps = [Step("A standard series:", Sum(s.term, (k, s.start, high)), s.value) for s in standard]
            difference = sp.Add(g.xreplace({k: k + 1}), -g, evaluate=False)
            steps += [Step("This telescopes, as algebra confirms:", rest, difference)] if g != 0 else []
            return Lemma(value, by("standard series" if standard else "telescoping", *steps))
    return None


def _ends(g: sp.Expr, span: Range, known: Assumptions) -> bool:
    return regular(g, known.within(span._replace(high=span.high + 1)))


def _harmonic_sum(span: Range, known: Assumptions) -> Lemma | None:
    """The finite sum of (k + b)**-s, which defines the harmonic numbers."""
    term, k, low, high = span
    constant, varying = term.as_independent(k, as_Add=False)
    base, exponent = varying.as_base_exp()
    if span.infinite or (base - k).has(k) or not (exponent.is_Integer and exponent < 0):
        return None
    if not (known.positive(base.xreplace({k: low})) and known.nonnegative(high - low + 1)):
        return None
    last, before = (sp.harmonic(base.xreplace({k: end}), -exponent) for end in (high, low - 1))
    return Lemma(constant * (last - before), by("standard series"))


def _zeta_sum(span: Range, known: Assumptions) -> Lemma | None:
    """The sum of (a*k + b)**-s, which defines Hurwitz's zeta function."""
    term, k, low, _ = span
    constant, varying = term.as_independent(k, as_Add=False)
    base, exponent = sp.powsimp(varying).as_base_exp()
    if base.is_Pow and known.within(span).positive(base.base):
        base, exponent = base.base, base.exp * exponent
    line = linear_in(base, k)
    if not span.infinite or exponent.has(k) or exponent.is_Integer or not line:
        return None
    if not all(map(known.positive, (line[0], line[0] * low + line[1], -exponent - 1))):
        return None
    value = constant * line[0] ** exponent * sp.zeta(-exponent, low + line[1] / line[0])
    return Lemma(value, by("standard series", Step("By definition,", Sum(term, span[1:]), value)))


def _rational_series(span: Range, known: Assumptions) -> Lemma | None:
    """Partial fractions turn a convergent rational series, alternating or not, into polygamma values."""
    term, k, low, _ = span
    if not span.infinite or not Growth(k, known).series_converges(term):
        return None
    paired = term.xreplace({k: k + low})
    if not term.is_rational_function(k):
        paired = sp.expand_power_exp(span.at(low + 2 * k) + span.at(low + 2 * k + 1))
    if not paired.is_rational_function(k):
        return None
    fractions, value = sp.apart(sp.together(paired), k), sp.S.Zero
    for fraction in sp.Add.make_args(fractions):
        weight, pole = sp.factor(fraction).as_independent(k, as_Add=False)
        base, exponent = pole.as_base_exp()
        line = linear_in(base, k)
        if not line or not exponent.is_negative or not known.positive(line[1] / line[0]):
            return None
        order = -exponent - 1
        scale = weight * (-line[0]) ** exponent / sp.factorial(order)
        value += scale * sp.polygamma(order, line[1] / line[0])
    if not vanishes(fractions - paired, known.within(span._replace(low=sp.S.Zero))):
        return None
    return Lemma(value, by("standard series", Step("In partial fractions, from k = 0:", paired, fractions)))
