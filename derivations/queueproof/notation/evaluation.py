"""Functions and powers, refused where SymPy 1.14 would guess their value."""

from collections.abc import Callable, Sequence
from itertools import combinations

import sympy as sp
from sympy.functions.special.polynomials import OrthogonalPolynomial

_WITH_A_CUT = (sp.loggamma, sp.li, sp.uppergamma, sp.lowergamma, sp.expint, sp.atan2, OrthogonalPolynomial)
_UNBOUNDED = (sp.Sum, sp.Integral, sp.Product, sp.Limit, sp.oo, -sp.oo, sp.zoo, sp.nan)
_CONJUGATING = (sp.conjugate, sp.Abs, sp.sign, sp.arg)


class Unsafe(Exception):
    """SymPy would give this a wrong value."""


def refuse_a_close_call(gap: sp.Expr) -> None:
    """SymPy decides the sign of a constant from a decimal that may have no right digit."""
    if not isinstance(gap, sp.Expr) or not gap.has(sp.Function, sp.Pow) or gap.has(*_UNBOUNDED):
        return
    constants = [own for own in (gap, *gap.atoms(sp.Function, sp.Add)) if own.is_number and sp.expand(own) != 0]
    try:
        is_clear = all(own.evalf(15, strict=True) != 0 for own in constants)
    except ArithmeticError:
        is_clear = False
    if not is_clear:
        raise Unsafe("this constant is too close to where the answer changes for it to be decided here")


def _refuse_a_guess(function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr], value: sp.Expr) -> None:
    first = arguments[0]
    if function in (sp.floor, sp.ceiling) and value.is_Integer:
        for whole in (value - 1, value, value + 1):
            refuse_a_close_call(first - whole)
    elif function in (*_CONJUGATING, sp.re, sp.im, sp.Heaviside) and value.func is not function:
        refuse_a_close_call(first)
    elif function in (sp.Max, sp.Min, sp.KroneckerDelta) and value.func is not function:
        for a, b in combinations(arguments, 2):
            refuse_a_close_call(a - b)


def applied(function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr]) -> sp.Expr:
    first = arguments[0]
    if function in (sp.sqrt, sp.cbrt):
        return power(first, sp.Rational(1, 2 if function is sp.sqrt else 3))
    if function is sp.lowergamma and arguments[1] == 0 and not first.is_positive:
        raise Unsafe("this integral diverges unless its first argument is positive; declare that")
    if function in (sp.frac, sp.Mod) and first.is_number and arguments[-1].is_number and arguments[-1] != 0:
        applied(sp.floor, [first / (*arguments, 1)[1]])
    value = function(*arguments)
    _refuse_a_guess(function, arguments, value)
    has_conjugated = function in _CONJUGATING and (value.func is not function or function is sp.conjugate)
    if has_conjugated and not all(map(_is_off_its_cut, first.atoms(*_WITH_A_CUT))):
        raise Unsafe("a function in here may be on its branch cut; declare its argument positive")
    is_a_polynomial = isinstance(function, type) and issubclass(function, OrthogonalPolynomial)
    if is_a_polynomial and not first.is_Integer and not _is_natural(first) and value.args[1:] != tuple(arguments[1:]):
        raise Unsafe("at this argument the degree must be declared a nonnegative integer")
    return value


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    value = base**exponent
    if not exponent.is_integer and value.args != (base, exponent):
        refuse_a_close_call(base)
    return value


def _is_natural(degree: sp.Expr) -> bool:
    return bool(degree.is_integer and degree.is_nonnegative)


def _is_off_its_cut(node: sp.Expr) -> bool:
    if isinstance(node, sp.atan2):
        return all(own.is_extended_real for own in node.args)
    return _is_natural(node.args[0]) if isinstance(node, OrthogonalPolynomial) else bool(node.args[-1].is_positive)
