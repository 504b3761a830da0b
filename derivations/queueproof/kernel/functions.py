"""The kernel's own classes for SymPy's functions, of which SymPy may guess nothing.

SymPy 1.14 takes binomial(n, 2k + 1) to be negative and log(erf(30)) to be 0, and uses the parity of a polynomial at
any degree. So these classes answer no question about signs or kinds, have no decimal value, and evaluate less.
"""

from typing import Any

import sympy as sp
from sympy.functions.special.bessel import BesselBase
from sympy.functions.special.polynomials import OrthogonalPolynomial

from queueproof.notation.functions import FUNCTIONS

_PLAIN = (sp.exp, sp.Abs, sp.re, sp.im, sp.conjugate, sp.Max, sp.Min, sp.Heaviside, sp.KroneckerDelta)
_WRITTEN_WITH_FLOOR = (sp.Mod, sp.ceiling, sp.frac)


class RGamma(sp.Function):
    """1/gamma, which has a value everywhere."""

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return (sp.S.Zero if x <= 0 else 1 / sp.factorial(x - 1)) if x.is_Integer and x < 1000 else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self * sp.polygamma(0, self.args[0])


def _evaluated(cls: Any, *arguments: sp.Expr) -> sp.Expr | None:
    first = arguments[0]
    if issubclass(cls, sp.floor):
        whole = sp.Add(*(own for own in sp.Add.make_args(first) if own.is_integer))
        return sp.floor(first) if first.is_Rational else None if whole == 0 else whole + cls(first - whole)
    if issubclass(cls, sp.sign):
        return sp.sign(first) if first.is_Rational else None
    if issubclass(cls, BesselBase | OrthogonalPolynomial) and not (first.is_Integer and abs(first) < 100):
        return None
    value = cls.__base__.eval.__func__(cls, *arguments)
    return None if value is None else adopted(sp.S(value))


def _own(function: Any) -> Any:
    questions = [name for name in dir(function) if name.startswith("_eval_is_") and name[9:] in function._prop_handler]
    silent = dict.fromkeys(name for name in questions if name != "_eval_is_commutative")
    silent |= dict.fromkeys(("_eval_evalf", "_eval_conjugate", "_eval_power"), lambda *_: None)
    whole = {"is_integer": True} if function is sp.floor else {}
    members = {"is_number": False, "eval": classmethod(_evaluated), "nargs": function._nargs}
    return type(function.__name__, (function,), silent | whole | members)


_SYMPYS = {own for own, _ in FUNCTIONS.values() if isinstance(own, type) and own not in _WRITTEN_WITH_FLOOR}
OWN = {own.__name__: own if own in _PLAIN else _own(own) for own in _SYMPYS - {sp.digamma, sp.trigamma}}
floor, log, sign = OWN["floor"], OWN["log"], OWN["sign"]


def applied(function: Any, *arguments: sp.Basic) -> sp.Basic:
    """With the kernel's class for this function, if it has one."""
    if function in _WRITTEN_WITH_FLOOR:
        x, modulus = (*arguments, sp.S.One)[:2]
        return -floor(-x) if function is sp.ceiling else x - modulus * floor(x / modulus)
    is_known = any(own in _SYMPYS for own in function.__mro__)
    value = (OWN.get(function.__name__, function) if is_known else function)(*arguments)
    return adopted(value) if function in _PLAIN and value.func is not function else value


def adopted(expr: sp.Basic) -> sp.Basic:
    """What SymPy returned, in the kernel's classes."""
    parts = tuple(map(adopted, expr.args))
    is_foreign = expr.func in _WRITTEN_WITH_FLOOR or (expr.func in _SYMPYS and expr.func not in _PLAIN)
    return applied(expr.func, *parts) if is_foreign or parts != expr.args else expr
