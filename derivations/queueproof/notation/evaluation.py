"""Functions applied in a way that keeps SymPy 1.14 from the rules that it gets wrong."""

from collections.abc import Callable, Sequence
from itertools import combinations

import sympy as sp
from sympy.functions.special.polynomials import OrthogonalPolynomial

_WITH_A_CUT = (sp.loggamma, sp.li, sp.uppergamma, sp.lowergamma, sp.expint, OrthogonalPolynomial)
_UNBOUNDED = (sp.Sum, sp.Integral, sp.Product, sp.Limit, sp.oo, -sp.oo, sp.zoo, sp.nan)
_CONJUGATING = (sp.conjugate, sp.Abs, sp.sign, sp.arg)


class Unsafe(Exception):
    """SymPy would give this a wrong value."""


class binomial(sp.binomial):
    _eval_is_nonnegative = None  # SymPy says no for every odd k, unless it knows the sign of n


class RisingFactorial(sp.RisingFactorial):
    _eval_is_integer = None  # SymPy says no wherever an argument is not whole


class FallingFactorial(sp.FallingFactorial):
    _eval_is_integer = None


CAREFUL = {own.__base__: own for own in (binomial, RisingFactorial, FallingFactorial)}


def refuse_a_close_call(gap: sp.Expr) -> None:
    """SymPy decides the sign of a constant from a decimal that may have no right digit."""
    if not (gap.is_number and gap.has(sp.Function)) or gap.has(*_UNBOUNDED) or sp.expand(gap) == 0:
        return
    try:
        is_clear = all(own.evalf(15, strict=True) != 0 for own in (gap, *gap.atoms(sp.Function)))
    except ArithmeticError:
        is_clear = False
    if not is_clear:
        raise Unsafe("this constant is too close to where the answer changes for it to be decided here")


def _refuse_a_guess(function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr], value: sp.Expr) -> None:
    first = arguments[0]
    if function in (sp.floor, sp.ceiling) and value.is_Integer:
        for whole in (value - 1, value, value + 1):
            refuse_a_close_call(first - whole)
    elif function in (sp.Abs, sp.sign, sp.Heaviside) and value.func is not function:
        refuse_a_close_call(first)
    elif function in (sp.Max, sp.Min, sp.KroneckerDelta) and value.func is not function:
        for a, b in combinations(arguments, 2):
            refuse_a_close_call(a - b)


def applied(function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr]) -> sp.Expr:
    first = arguments[0]
    if function is sp.Mod and first.has(sp.Mod):  # it squares an inner remainder
        return first - arguments[1] * sp.floor(first / arguments[1])
    if function is sp.acot and first.could_extract_minus_sign() and first.is_zero is None:  # odd, except at 0
        return sp.Piecewise((sp.pi / 2, sp.Eq(first, 0)), (sp.acot(first), True))
    if function is sp.lowergamma and arguments[1] == 0 and not first.is_positive:
        raise Unsafe("this integral diverges unless its first argument is positive; declare that")
    if function in _CONJUGATING and not all(map(_is_off_its_cut, first.atoms(*_WITH_A_CUT))):
        may_be_complex = first.has(sp.I) or not all(x.is_real for x in first.free_symbols)
        if function is sp.conjugate or may_be_complex:
            raise Unsafe("a function in here may be on its branch cut; declare its argument positive")
    if function in (sp.frac, sp.Mod) and first.is_number and arguments[-1].is_number and arguments[-1] != 0:
        applied(sp.floor, [first / (*arguments, 1)[1]])
    value = function(*arguments)
    _refuse_a_guess(function, arguments, value)
    if function in CAREFUL and value.func is function and False in (value.is_nonnegative, value.is_integer):
        return CAREFUL[function](*arguments)
    is_a_polynomial = isinstance(function, type) and issubclass(function, OrthogonalPolynomial)
    if is_a_polynomial and not first.is_Integer and not _is_natural(first) and value.args[1:] != tuple(arguments[1:]):
        raise Unsafe("at this argument the degree must be declared a nonnegative integer")
    return value


def _is_natural(degree: sp.Expr) -> bool:
    return bool(degree.is_integer and degree.is_nonnegative)


def _is_off_its_cut(node: sp.Expr) -> bool:
    return _is_natural(node.args[0]) if isinstance(node, OrthogonalPolynomial) else bool(node.args[-1].is_positive)
