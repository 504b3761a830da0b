"""Rewriting that only uses what the domain says: decided branches, short sums, derivatives."""

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.polynomials import factors
from queueproof.algebra.ranges import RANGED, outer_range, ranged, with_children

_MAX_UNROLLED = 150
_TRUE_AT = {"==": {0}, "!=": {-1, 1, 2}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}


def simplified(expr: sp.Basic, known: Assumptions) -> sp.Basic:
    if expr.is_Atom or isinstance(expr, sp.Limit | sp.Subs):
        return expr
    if isinstance(expr, RANGED):
        return _ranged(expr, known)
    if isinstance(expr, sp.Derivative):
        inner = simplified(expr.expr, known)
        # Termwise differentiation of a series or an improper integral needs an argument of its own.
        risky = (inner.has(sp.oo, -sp.oo) and not inner.atoms(AppliedUndef)) or inner.has(sp.Limit, sp.Piecewise)
        return sp.Derivative(inner, *expr.variable_count) if risky else inner.diff(*expr.variable_count)
    if isinstance(expr, sp.Piecewise):
        pieces = []
        for value, condition in expr.args:
            decided = _decided(condition, known)
            pieces += [(simplified(value, known.given(decided)), decided)] if decided != sp.false else []
            if decided == sp.true:
                break
        return sp.Piecewise(*pieces) if pieces else sp.nan
    return _branch(with_children(expr, lambda child: simplified(child, known)), known)


def _decided(condition: Boolean, known: Assumptions) -> Boolean:
    if not condition.is_Relational:
        return with_children(condition, lambda part: _decided(part, known))
    signs, true_at = known.signs(simplified(condition.lhs - condition.rhs, known)), _TRUE_AT[condition.rel_op]
    return sp.true if signs <= true_at else sp.false if not signs & true_at else condition


def _branch(expr: sp.Basic, known: Assumptions) -> sp.Basic:
    if isinstance(expr, sp.Abs):
        return next((s * expr.args[0] for s in (1, -1) if known.nonnegative(s * expr.args[0])), expr)
    if isinstance(expr, sp.sign | sp.Heaviside):
        signs = known.signs(expr.args[0])
        return expr.func(*signs, *expr.args[1:]) if signs in ({1}, {0}, {-1}) else expr
    if isinstance(expr, sp.KroneckerDelta):
        return sp.S.Zero if known.nonzero(expr.args[0] - expr.args[1]) else expr
    if isinstance(expr, sp.Min | sp.Max):
        side = 1 if isinstance(expr, sp.Max) else -1
        for loser in expr.args:
            others = [argument for argument in expr.args if argument != loser]
            if any(known.nonnegative(side * (other - loser)) for other in others):
                return _branch(expr.func(*others), known)
    if expr.is_Pow and expr.exp.is_Rational and expr.exp.q == 2 and expr.base.is_Add:
        squares = [(f, count) for f, count in factors(expr.base) if count % 2 == 0 and known.real(f)]
        if squares:
            rest = sp.Mul(*(f**count for f, count in factors(expr.base) if (f, count) not in squares))
            return rest**expr.exp * sp.Mul(*(_branch(sp.Abs(f), known) ** (n * expr.exp) for f, n in squares))
    return expr


def _ranged(node: sp.Expr, known: Assumptions) -> sp.Expr:
    span = outer_range(node)
    span = span._replace(low=simplified(span.low, known), high=simplified(span.high, known))
    length = None if span.infinite else sp.expand(span.high - span.low)
    if isinstance(node, sp.Integral):
        if length == 0:
            return sp.S.Zero
        ordered = known.nonnegative(length) if length is not None else span.low != sp.oo and span.high != -sp.oo
        inside = known.within(span, strict=True) if ordered else known
    else:
        combine = sp.Add if isinstance(node, sp.Sum) else sp.Mul
        if length is not None and known.negative(length):
            return combine()
        if length is not None and length.is_Integer and length < _MAX_UNROLLED:
            return combine(*(simplified(span.at(span.low + j), known) for j in range(length + 1)))
        inside = known.within(span)
    return ranged(node.func, simplified(span.term, inside), *span[1:])
