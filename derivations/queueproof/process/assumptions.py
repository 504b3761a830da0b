"""What SymPy may say of the kind of a value: whole, rational, real or imaginary.

A wrong "not whole" or "not real" implies "not zero", on which Eq and sign then act. SymPy 1.14 has many such rules:
it takes (3/2)^p never to be 2, and (-1)^(k/2) to be imaginary. So powers and products get short rules of our own,
and a function may only say that it is of a kind, never that it is not.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

Answer = bool | None
_KINDS = ("integer", "even", "odd", "rational", "algebraic", "real", "extended_real")


def _verdict(yes: object, no: object = None) -> Answer:
    return True if yes else False if no else None


def _is_whole_power(power: sp.Pow) -> Answer:
    base, exponent = power.args
    is_whole = base.is_integer and exponent.is_integer and (exponent.is_nonnegative or base == -1)
    return _verdict(is_whole, exponent.is_negative and base.is_positive and (base - 1).is_positive)


def _is_rational_power(power: sp.Pow) -> Answer:
    base, exponent = power.args
    is_rational = base.is_rational and exponent.is_integer and (base.is_nonzero or exponent.is_nonnegative)
    is_a_root = base.is_Rational and exponent.is_Rational and not exponent.is_Integer and (base**exponent).is_Pow
    return _verdict(is_rational, is_a_root)


def _is_algebraic_power(power: sp.Pow) -> Answer:
    base, exponent = power.args
    return _verdict(exponent.is_Rational and base.is_algebraic and (exponent > 0 or base.is_zero is False))


def _is_real_power(power: sp.Pow) -> Answer:
    base, exponent = power.args
    has_a_value = base.is_zero is False or exponent.is_extended_nonnegative
    is_real = (
        (base.is_extended_nonnegative and exponent.is_extended_real)
        or (base.is_extended_real and exponent.is_integer)
        or (base.is_imaginary and exponent.is_even)
    )
    return _verdict(has_a_value and is_real, base.is_negative and exponent.is_real and exponent.is_integer is False)


def _is_imaginary_power(power: sp.Pow) -> Answer:
    base, exponent = power.args
    return _verdict((base.is_imaginary and exponent.is_odd) or (base.is_negative and (2 * exponent).is_odd))


def _is_whole_product(product: sp.Mul) -> Answer:
    constant, rest = product.as_coeff_Mul()
    factors = sp.Mul.make_args(rest)
    if constant.is_Rational and all(own.is_integer for own in factors):
        if constant.q == 1 or (constant.q == 2 and any(own.is_even for own in factors)):
            return True
        if constant.q % 2 == 0 and all(own.is_odd for own in factors):
            return False
    return False if product._eval_is_rational() is False else None


def _is_real_product(product: sp.Mul) -> Answer:
    others = [own for own in product.args if not own.is_extended_real]
    if len(others) % 2 == 0 and all(own.is_imaginary for own in others):
        return True
    is_turned = len(others) == 1 and others[0].is_extended_real is False
    return _verdict(False, is_turned and all(own.is_zero is False and own.is_finite for own in product.args))


def _is_imaginary_product(product: sp.Mul) -> Answer:
    others = [own for own in product.args if not own.is_nonzero]
    return _verdict(len(others) % 2 == 1 and all(own.is_imaginary for own in others))


def answer(kind: Any, question: str, handler: Callable[[Any], Answer]) -> None:
    setattr(kind, f"_eval_is_{question}", handler)
    kind._prop_handler[question] = handler


def _ask_only(kind: Any, question: str, is_safe: Callable[[Any], object]) -> None:
    handler = kind._prop_handler[question]
    answer(kind, question, lambda own: handler(own) if is_safe(own) else None)


def _trust_only_yes(kind: Any, question: str) -> None:
    handler = kind._prop_handler[question]
    answer(kind, question, lambda own: handler(own) or None)


def correct_assumptions() -> None:
    answer(sp.Pow, "integer", _is_whole_power)
    answer(sp.Pow, "rational", _is_rational_power)
    answer(sp.Pow, "algebraic", _is_algebraic_power)
    answer(sp.Pow, "extended_real", _is_real_power)
    answer(sp.Pow, "imaginary", _is_imaginary_power)
    for question in ("even", "odd"):
        _ask_only(sp.Pow, question, lambda own: own.base.is_integer)
    _ask_only(sp.Pow, "extended_positive", lambda own: own.base.is_extended_real)
    answer(sp.Mul, "integer", _is_whole_product)
    answer(sp.Mul, "extended_real", _is_real_product)
    answer(sp.Mul, "imaginary", _is_imaginary_product)
    answer(sp.Mul, "even", lambda _: None)  # it follows from "whole" and "not odd"
    for kind in (own for own in vars(sp.functions).values() if isinstance(own, sp.FunctionClass)):
        for question in set(_KINDS) & set(kind._prop_handler):
            _trust_only_yes(kind, question)
    answer(sp.binomial, "nonnegative", lambda _: None)  # it takes binomial(n, 2k + 1) to be negative
