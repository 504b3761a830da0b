"""Rules of SymPy 1.14 that are false, switched off in our own worker processes, where claims are read and judged.

The caller's process is left alone.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import sympy as sp
from sympy.core import relational
from sympy.core.cache import clear_cache
from sympy.core.evalf import pure_complex

from queueproof.process.assumptions import correct_assumptions

_MAY_BRING_A_POLE = (sp.Abs, sp.re, sp.im, sp.binomial, sp.polygamma, sp.besselj, sp.besseli)
# These have a value wherever their arguments have.
_TOTAL = (
    *(sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.Si, sp.Shi),
    *(sp.Abs, sp.re, sp.im, sp.conjugate, sp.sign, sp.floor, sp.ceiling, sp.Max, sp.Min),
)


def _agree(rough: sp.Expr, close: sp.Expr) -> bool:
    gap, size = (max(map(abs, pure_complex(own, or_real=True))) for own in (rough - close, close))
    return bool(8 * gap < size)


@lru_cache(maxsize=10_000)
def _has_a_sure_decimal(constant: sp.Expr) -> bool:
    """SymPy takes signs from two digits, even of log(1 + exp(-20)), which it then finds to be 0."""
    if constant.has(sp.Sum, sp.Product, sp.Integral, sp.Limit):
        return False
    if not constant.is_number or constant.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        return True
    try:
        pairs = [(own.evalf(2), own.evalf(30, strict=True)) for own in constant.atoms(sp.Add, sp.Function)]
        return all(_agree(*pair) for pair in pairs)
    except (ArithmeticError, TypeError, ValueError):
        return False


def _distrust_decimals() -> None:
    sign_of, gap_of = sp.Expr._eval_is_extended_positive_negative, relational._n2

    def sure_sign(own: sp.Expr, positive: bool) -> bool | None:
        return sign_of(own, positive) if own.is_number and _has_a_sure_decimal(own) else None

    def sure_gap(left: sp.Expr, right: sp.Expr) -> sp.Expr | None:
        gap = gap_of(left, right)
        return gap if gap is not None and _has_a_sure_decimal(left - right) else None

    sp.Expr._eval_is_extended_positive_negative, relational._n2 = sure_sign, sure_gap


def _evaluate_only(kind: Any, is_safe: Callable[..., Any]) -> None:
    evaluate = kind.eval.__func__
    kind.eval = classmethod(lambda cls, *arguments: evaluate(cls, *arguments) if is_safe(*arguments) else None)


def _has_a_value(part: sp.Basic, kind: Any, given: set[sp.Basic]) -> bool:
    """Wherever a function of this kind has one, and with it the `given` parts of its arguments."""
    if part in given or not part.free_symbols:
        return True
    if part.is_Pow or isinstance(part, sp.log):
        base = part.args[0].args[0] if isinstance(part.args[0], sp.Abs) else part.args[0]
        is_safe = base.is_zero is False or part.func(base, *part.args[1:], evaluate=False) in given
        is_safe = is_safe or (part.is_Pow and part.exp.is_nonnegative)
    else:
        is_safe = isinstance(part, (*_TOTAL, kind))
    return bool(is_safe) and all(_has_a_value(own, kind, given) for own in part.args)


def _bring_no_pole(kind: Any) -> None:
    """SymPy turns besselj(1, -x - 1) into a fraction over x + 1, and Abs(x^-y) into one over Abs(x^y)."""
    evaluate = kind.eval.__func__

    def evaluated(cls: Any, *arguments: Any) -> Any:
        value = evaluate(cls, *arguments)
        if not isinstance(value, sp.Expr) or not value.free_symbols:
            return value
        given = {part for own in arguments for part in sp.preorder_traversal(own)}
        return value if _has_a_value(value, kind, given) else None

    kind.eval = classmethod(evaluated)


def _as_a_condition(_: sp.Piecewise, *branches: Any, **options: Any) -> sp.Basic:
    """A Piecewise of truth values. SymPy would solve each of its conditions, over the reals."""
    *others, (condition, otherwise) = branches
    if otherwise != sp.true:
        raise NotImplementedError("a Piecewise in a condition must end in a branch that always holds")
    for value, when in reversed(others):
        condition = sp.ITE(when, value, condition)
    return condition


@cache
def correct_sympy() -> None:
    _distrust_decimals()
    correct_assumptions()
    sp.Piecewise._eval_rewrite_as_ITE = _as_a_condition
    for kind in _MAY_BRING_A_POLE:
        _bring_no_pole(kind)
    for kind in (sp.sin, sp.cos):
        _evaluate_only(kind, lambda x: not x.has(sp.acot))  # it divides by the argument of acot
    _evaluate_only(sp.sinc, lambda x: x.is_number or not x.has(sp.pi))  # it takes every n in pi n/2 to be odd
    _evaluate_only(sp.polylog, lambda s, x: (s - 1).is_positive or (x - 1).is_zero is False)  # zeta(s), for any s
    _evaluate_only(sp.acot, lambda x: x.is_zero is not None)  # odd, but not at 0
    _evaluate_only(sp.Mod, lambda x, _: not x.has(sp.Mod))  # it squares an inner remainder
    _evaluate_only(sp.sign, lambda x: x.is_extended_real)
    power_of_a_sign = sp.sign._eval_power
    sp.sign._eval_power = lambda own, order: power_of_a_sign(own, order) if own.args[0].is_extended_real else None
    clear_cache()
