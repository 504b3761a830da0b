"""The mean of a formula over one variable with a named law, as a sum or an integral."""

from collections.abc import Sequence

import sympy as sp

from queueproof.algebra.convolution import antiderivative_of_terms, exponential_terms
from queueproof.algebra.polynomials import linear_in
from queueproof.claims.chance.branches import indicator
from queueproof.claims.chance.laws import NamedLaw
from queueproof.notation.binding import Integral, Sum

_HIGHEST_MOMENT = 40


def integrated(law: NamedLaw, x: sp.Symbol, value: sp.Expr, relations: Sequence[sp.Rel]) -> sp.Expr:
    """E[value; relations]. A relation that is linear in x becomes an end of the range."""
    if law.atoms:
        whole = value * indicator(sp.And(*relations))
        return sp.Add(*(weight * whole.xreplace({x: atom}) for atom, weight in law.atoms))
    is_discrete, lows, highs = law.values.integer, [law.low], [law.high]
    for i, relation in enumerate(relations):
        line, others = linear_in(relation.lhs - relation.rhs, x), [*relations[:i], *relations[i + 1 :]]
        if line is None or not (line[0].is_positive or line[0].is_negative):
            value *= indicator(relation)
            continue
        root = -line[1] / line[0]
        if isinstance(relation, sp.Eq | sp.Ne):
            return _with_a_point(law, x, value, others, root, isinstance(relation, sp.Eq))
        is_strict = "=" not in relation.rel_op
        if (">" in relation.rel_op) == bool(line[0].is_positive):
            lows.append(root if not is_discrete else sp.floor(root) + 1 if is_strict else sp.ceiling(root))
        else:
            highs.append(root if not is_discrete else sp.ceiling(root) - 1 if is_strict else sp.floor(root))
    base, order = value.as_base_exp()
    is_a_moment = value == 1 or (base == x and order.is_Integer and 0 < order <= _HIGHEST_MOMENT)
    low, high = sp.Max(*lows), sp.Min(*highs)
    if (low, high) == (law.low, law.high) and is_a_moment and (law.moment or value == 1):
        return law.moment(int(order)) if law.moment and value != 1 else sp.S.One
    return _between(law, x, value, low, high)


def _with_a_point(
    law: NamedLaw, x: sp.Symbol, value: sp.Expr, others: list[sp.Rel], point: sp.Expr, at_it: bool
) -> sp.Expr:
    there = sp.S.Zero
    if law.values.integer and law.weight:
        whole = sp.true if point.is_integer else sp.Eq(sp.floor(point), point)
        inside = sp.And(whole, point >= law.low, point <= law.high, *(own.xreplace({x: point}) for own in others))
        if inside != sp.false:
            there = sp.Piecewise((value.xreplace({x: point}) * law.weight(point), inside), (0, True))
    return there if at_it else integrated(law, x, value, others) - there


def _between(law: NamedLaw, x: sp.Symbol, value: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    assert law.weight
    if law.values.integer:
        k = sp.Dummy("k", integer=True)
        return Sum(value.xreplace({x: k}) * law.weight(k), (k, low, high))
    high = sp.Max(low, high)
    if value == 1 and law.survival:
        return (1 if low == law.low else law.survival(low)) - (0 if high == law.high else law.survival(high))
    y = sp.Dummy(x.name.lower(), real=True)
    integrand = sp.powsimp(value.xreplace({x: y}) * law.weight(y), combine="exp")
    closed = _of_exponentials(integrand, y, low, high)
    return Integral(integrand, (y, low, high)) if closed is None else closed


def _of_exponentials(integrand: sp.Expr, y: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """Powers times exponentials, where the sign of each rate is known. Nested integrals would be slow."""
    terms = exponential_terms(integrand, y) if low.is_finite else None
    if terms is None or not all(rate.is_positive or (rate.is_zero and high != sp.oo) for _, rate in terms):
        return None
    antiderivative = antiderivative_of_terms(terms, y)
    return (0 if high == sp.oo else antiderivative.xreplace({y: high})) - antiderivative.xreplace({y: low})
