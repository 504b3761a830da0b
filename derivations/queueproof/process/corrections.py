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


def _is_a_whole_product(product: sp.Mul) -> bool | None:
    """SymPy takes n (2m + 2)/6 to be whole, and 6/(2k + 1) never to be."""
    constant, rest = product.as_coeff_Mul()
    factors = sp.Mul.make_args(rest)
    if constant.is_Rational and all(own.is_integer for own in factors):
        if constant.q == 1 or (constant.q == 2 and any(own.is_even for own in factors)):
            return True
        if constant.q % 2 == 0 and all(own.is_odd for own in factors):
            return False
    return False if product._eval_is_rational() is False else None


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


def _answer(kind: Any, question: str, handler: Callable[[Any], bool | None]) -> None:
    setattr(kind, f"_eval_is_{question}", handler)
    kind._prop_handler[question] = handler


def _evaluate_only(kind: Any, is_safe: Callable[..., Any]) -> None:
    evaluate = kind.eval.__func__
    kind.eval = classmethod(lambda cls, *arguments: evaluate(cls, *arguments) if is_safe(*arguments) else None)


@cache
def correct_sympy() -> None:
    _distrust_decimals()
    _answer(sp.Mul, "integer", _is_a_whole_product)
    # It takes binomial(n, 2k + 1) to be negative, rf(1/2, k) never to be 1, and atan(n) never to be 0.
    doubted = {sp.binomial: "nonnegative", sp.rf: "integer", sp.ff: "integer"}
    for kind, question in (doubted | dict.fromkeys((sp.atan, sp.asin, sp.acos), "rational")).items():
        _answer(kind, question, lambda _: None)
    _evaluate_only(sp.sinc, lambda x: x.is_number or not x.has(sp.pi))  # it takes every n in pi n/2 to be odd
    _evaluate_only(sp.polylog, lambda s, x: (s - 1).is_positive or (x - 1).is_zero is False)  # zeta(s), for any s
    _evaluate_only(sp.acot, lambda x: x.is_zero is not None)  # odd, but not at 0
    _evaluate_only(sp.Mod, lambda x, _: not x.has(sp.Mod))  # it squares an inner remainder
    _evaluate_only(sp.sign, lambda x: x.is_extended_real)
    power_of_a_sign = sp.sign._eval_power
    sp.sign._eval_power = lambda own, order: power_of_a_sign(own, order) if own.args[0].is_extended_real else None
    clear_cache()
