"""Two convergent power series are equal if their coefficients are."""

from typing import NamedTuple

import sympy as sp

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.growth import Growth
from queueproof.algebra.polynomials import Fractions, linear_in
from queueproof.algebra.ranges import by_name, outer_range, outermost
from queueproof.algebra.simplification import simplified
from queueproof.notation.binding import Sum
from queueproof.notation.steps import Step
from queueproof.verify.proof.goal import Goal, Proof, by
from queueproof.verify.proof.regularity import regular

_MAX_EXPLICIT_COEFFICIENTS = 12


class _Series(NamedTuple):
    """The sum of coefficient(k) * x**k from k = start."""

    coefficient: sp.Lambda
    start: int


def by_coefficients(goal: Goal) -> Proof | None:
    infinite = [node for node in outermost(goal.expr, (sp.Sum,)) if outer_range(node).high == sp.oo]
    if not infinite or not regular(goal.expr, goal.known):
        return None
    for x in by_name(infinite[0].free_symbols):
        monomials = None if x.is_integer else _monomials(goal.expr, infinite, x, goal.known)
        if not monomials:
            continue
        first = max(shift + sum(series.start for series in parts) + (not parts) for _, shift, parts in monomials)
        lowest = min(shift for _, shift, _ in monomials)
        if first - lowest > _MAX_EXPLICIT_COEFFICIENTS:
            continue
        m, others = sp.Dummy("m", integer=True), goal.known.without(x)
        cases = [
            (f"The coefficient of {x.name}^{power}:", _coefficient(monomials, sp.S(power)), others)
            for power in range(lowest, first)
        ]
        general = (
            f"The coefficient of {x.name}^m, m >= {first}:",
            _coefficient(monomials, m),
            others.plus(Fact(m - first)),
        )
        opening = by("power series", Step(f"Every series in {x.name} here converges absolutely on the domain."))
        proof = goal.follows_from(opening, *cases, general)
        if proof:
            return proof
    return None


Monomial = tuple[sp.Expr, int, list[_Series]]  # constant * x**shift * the product of these series


def _monomials(expr: sp.Expr, sums: list[sp.Expr], x: sp.Symbol, known: Assumptions) -> list[Monomial] | None:
    """The claim with denominators cleared, and divided by what multiplies its first series."""
    k = sp.Dummy("k", integer=True)
    replacements = {}
    for node in sums:
        span = outer_range(node)
        constant, term = sp.expand_power_exp(span.term).as_independent(span.variable, as_Add=False)
        replacements[node] = constant * Sum(term, span[1:])
    for node in expr.atoms(sp.Ei, sp.expint):
        z = node.args[0] if isinstance(node, sp.Ei) else -node.args[1]
        if known.real(z) and (isinstance(node, sp.Ei) or (node.args[0] == 1 and known.negative(z))):
            ei = Sum(z**k / (k * sp.factorial(k)), (k, 1, sp.oo)) + sp.log(simplified(sp.Abs(z), known)) + sp.EulerGamma
            replacements[node] = ei if isinstance(node, sp.Ei) else -ei
    first = outermost(replacements[sums[0]], (sp.Sum,))[0]
    expr = sp.expand_log(expr.xreplace(replacements))
    ring = Fractions(expr)
    terms = ring.terms(ring.of(expr)[0])
    holder = next((term for term in terms if term.has(first)), sp.S.One)
    divisor = sp.Mul(*(f for f in sp.Mul.make_args(holder) if f != first and not f.is_polynomial(x)))
    monomials = []
    for term in terms:
        constant, varying = sp.powsimp(term / divisor).as_independent(x, as_Add=False)
        shift, parts = 0, []
        for factor in sp.Mul.make_args(varying):
            base, exponent = factor.as_base_exp()
            if base == x and exponent.is_Integer:
                shift += int(exponent)
            elif factor != 1:
                series = _as_series(factor, x, known)
                if series is None:
                    return None
                parts.append(series)
        monomials.append((constant, shift, parts))
    return monomials if regular(1 / divisor, known) and all(len(parts) <= 2 for *_, parts in monomials) else None


def _as_series(factor: sp.Expr, x: sp.Symbol, known: Assumptions) -> _Series | None:
    k = sp.Dummy("k", integer=True)
    base, exponent = factor.as_base_exp()
    line = linear_in(factor.args[0], x) if isinstance(factor, sp.exp | sp.log | sp.Pow) else None
    if isinstance(factor, sp.Sum):
        span = outer_range(factor)
        if span.high != sp.oo or not span.low.is_Integer or span.low < 0:
            return None
        y = sp.Dummy(positive=True)  # powers are whole, so what holds for a positive x holds for all
        coefficient, start = sp.powsimp(sp.expand_power_base(span.at(k).xreplace({x: y})) / y**k), int(span.low)
        powers = [p for p in span.term.atoms(sp.Pow) if p.has(x)]
        if coefficient.has(y) or span.term.xreplace(dict.fromkeys(powers, 1)).has(x):
            return None
        if not all(p.exp.is_integer and p.base.as_independent(x, as_Add=False)[1] == x for p in powers):
            return None
    elif line and isinstance(factor, sp.exp):
        coefficient, start = sp.exp(line[1]) * line[0] ** k / sp.factorial(k), 0
    elif line and isinstance(factor, sp.log) and line[1] == 1:
        coefficient, start = -((-line[0]) ** k) / k, 1
    elif line and factor.is_Pow and not exponent.has(x) and known.positive(line[1]):
        rising = sp.rf(-exponent, k) / sp.factorial(k)
        coefficient, start = line[1] ** exponent * rising * (-line[0] / line[1]) ** k, 0
    else:
        return None
    return _Series(sp.Lambda(k, coefficient), start) if Growth(k, known).summable(coefficient * x**k) else None


def _coefficient(monomials: list[Monomial], power: sp.Expr) -> sp.Expr:
    total = sp.S.Zero
    for constant, shift, parts in monomials:
        index = power - shift
        if not parts:
            total += constant if index == 0 else 0
        elif len(parts) == 1:
            total += 0 if index.is_Integer and index < parts[0].start else constant * parts[0].coefficient(index)
        else:
            j, (first, second) = sp.Dummy("j", integer=True), parts
            term = first.coefficient(j) * second.coefficient(index - j)
            total += constant * Sum(term, (j, first.start, index - second.start))
    return total
