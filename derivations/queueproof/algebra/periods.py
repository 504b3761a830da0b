"""The period of an expression, read off its structure."""

from functools import lru_cache

import sympy as sp

from queueproof.algebra.ranges import BINDERS

Climb = tuple[sp.Expr, sp.Expr | None]  # expr - slope * x has this period; None stands for any


class _NotPeriodic(Exception):
    pass


@lru_cache(maxsize=1024)
def period_of(expr: sp.Basic, x: sp.Symbol) -> sp.Expr | None:
    """A period, not always the least. It may be negative, or divide by a parameter that is zero."""
    try:
        slope, period = _climb(expr, x)
    except _NotPeriodic:
        return None
    return period if slope == 0 else None


def common_period(*periods: sp.Expr | None) -> sp.Expr | None:
    try:
        return _common(*periods)
    except _NotPeriodic:
        return None


def _common(*periods: sp.Expr | None) -> sp.Expr | None:
    first, *others = [period for period in periods if period is not None] or [None]
    for other in others:
        ratio = other / first
        if not ratio.is_Rational:
            raise _NotPeriodic
        first *= abs(ratio.p)
    return first


def _climb(expr: sp.Basic, x: sp.Symbol) -> Climb:
    if not expr.has(x):
        return sp.S.Zero, None
    if expr == x:
        return sp.S.One, None
    if isinstance(expr, (*BINDERS, sp.Lambda, sp.Derivative, sp.Subs)):
        raise _NotPeriodic
    if expr.is_Mul and (split := expr.as_independent(x, as_Add=False))[0] != 1:
        slope, period = _climb(split[1], x)
        return split[0] * slope, period
    slopes, periods = zip(*(_climb(part, x) for part in expr.args), strict=True)
    period = _common(*periods)
    if expr.is_Add:
        return sp.Add(*slopes), period
    if all(slope == 0 for slope in slopes) or (expr.is_Relational and slopes[0] == slopes[1]):
        return sp.S.Zero, period
    if isinstance(expr, sp.floor | sp.ceiling):
        return slopes[0], _common(period, 1 / slopes[0])
    if isinstance(expr, sp.sin | sp.cos | sp.tan | sp.cot | sp.sec | sp.csc):
        return sp.S.Zero, _common(period, 2 * sp.pi / slopes[0])
    if isinstance(expr, sp.frac) or (isinstance(expr, sp.Mod) and not expr.args[1].has(x)):
        return sp.S.Zero, _common(period, (*expr.args, 1)[1] / slopes[0])
    if expr.is_Pow and expr.base == -1:
        return sp.S.Zero, _common(period, 2 / slopes[1])
    raise _NotPeriodic
