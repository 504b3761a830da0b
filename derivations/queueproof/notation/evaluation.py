"""Functions applied in a way that keeps SymPy 1.14 from the rules that it gets wrong."""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.functions.special.polynomials import OrthogonalPolynomial

_WITH_A_CUT = (sp.loggamma, sp.li, sp.uppergamma, sp.lowergamma, sp.expint, OrthogonalPolynomial)
_CONJUGATING = (sp.conjugate, sp.Abs, sp.sign, sp.arg)


class Unsafe(Exception):
    """SymPy would give this a wrong value."""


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
    value = function(*arguments)
    is_a_polynomial = isinstance(function, type) and issubclass(function, OrthogonalPolynomial)
    if is_a_polynomial and not first.is_Integer and not _is_natural(first) and value.args[1:] != tuple(arguments[1:]):
        raise Unsafe("at this argument the degree must be declared a nonnegative integer")
    return value


def _is_natural(degree: sp.Expr) -> bool:
    return bool(degree.is_integer and degree.is_nonnegative)


def _is_off_its_cut(node: sp.Expr) -> bool:
    return _is_natural(node.args[0]) if isinstance(node, OrthogonalPolynomial) else bool(node.args[-1].is_positive)
