"""Real numbers without variables, between rational bounds from FLINT's ball arithmetic."""

import sympy as sp
from flint import arb, ctx, fmpq

from queueproof.kernel.functions import OWN, RGamma

_CONSTANTS = {sp.pi: arb.pi, sp.E: arb.const_e, sp.EulerGamma: arb.const_euler, sp.Catalan: arb.const_catalan}
_FUNCTIONS = {
    OWN[name]: name
    for name in ["exp", "log", "sin", "cos", "atan", "asin", "sinh", "cosh", "erf", "erfc", "gamma", "zeta"]
}
_FUNCTIONS |= {RGamma: "rgamma", OWN["Ei"]: "ei", sp.Abs: "__abs__"}
_LARGEST_EXPONENT = 5_000


def _ball(expr: sp.Expr) -> arb:
    """Not a number wherever a part is not real, or is not known here."""
    if expr.is_Rational:
        return arb(fmpq(expr.p, expr.q))
    if expr in _CONSTANTS:
        return _CONSTANTS[expr]()
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or (expr.func in _FUNCTIONS and len(expr.args) == 1)):
        return arb("nan")
    total, *rest = parts = [_ball(part) for part in expr.args]
    if not all(part.is_finite() for part in parts):
        return arb("nan")
    for part in rest:
        total = total + part if expr.is_Add else total * part if expr.is_Mul else total**part
    return total if rest else getattr(total, _FUNCTIONS[expr.func])()


def enclosure(expr: sp.Expr, bits: int) -> tuple[sp.Rational, sp.Rational] | None:
    if expr.free_symbols:
        return None
    with ctx.workprec(bits):
        ball = _ball(expr)
        ends = [end.man_exp() for end in (ball.lower(), ball.upper())] if ball.is_finite() else []
    if not ends or any(abs(exponent) > _LARGEST_EXPONENT for _, exponent in ends):
        return None
    low, high = (int(mantissa) * sp.Integer(2) ** int(exponent) for mantissa, exponent in ends)
    return low, high
