"""The rules of differentiation, for a term that is smooth in the context. SymPy gives each function's own formula."""

import sympy as sp

from queueproof.kernel.context import Context
from queueproof.kernel.functions import adopted, log
from queueproof.kernel.terms import Binder, IntegralOf, SumOf, insist
from queueproof.kernel.values import require_value


def derivative(expr: sp.Expr, x: sp.Symbol, context: Context) -> sp.Expr:
    slope = formal_derivative(expr, x, context)
    require_value(slope, context)
    return slope


def formal_derivative(expr: sp.Expr, x: sp.Symbol, context: Context) -> sp.Expr:
    """It is the derivative wherever it has a value."""

    def of(part: sp.Expr) -> sp.Expr:
        return formal_derivative(part, x, context)

    if x not in expr.free_symbols or expr == x:
        return sp.Integer(expr == x)
    if expr.is_Add:
        return sp.Add(*map(of, expr.args))
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*expr.args[:i], of(own), *expr.args[i + 1 :]) for i, own in enumerate(expr.args)))
    if expr.is_Pow:
        return _of_a_power(expr, of(expr.base), of(expr.exp), context)
    if isinstance(expr, Binder):
        return _of_a_range(expr.apart_from(context.variables), x, context)
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(
            *((formal_derivative(own, x, inside), when) for own, when, inside in context.branches(expr))
        )
    if isinstance(expr, sp.re | sp.im | sp.conjugate):
        return expr.func(of(expr.args[0]))
    insist(isinstance(expr, sp.Function), "a derivative has no formula")
    slope = sp.Add(*(adopted(expr.fdiff(i)) * of(own) for i, own in enumerate(expr.args, 1) if x in own.free_symbols))
    insist(not slope.has(sp.Derivative, sp.Subs, sp.DiracDelta), "a derivative has no formula")
    return slope


def _of_a_power(power: sp.Pow, of_base: sp.Expr, of_exponent: sp.Expr, context: Context) -> sp.Expr:
    base, exponent = power.args
    slope = exponent * base ** (exponent - 1) * of_base
    if slope != 0 and not (exponent.is_Rational or context.is_nonzero(base) or context.is_nonzero(exponent)):
        slope = sp.Piecewise((0, sp.Eq(exponent, 0)), (slope, True))
    return slope + (power * log(base) * of_exponent if of_exponent != 0 else 0)


def _of_a_range(node: Binder, x: sp.Symbol, context: Context) -> sp.Expr:
    """Leibniz's rule."""
    ends = [(end, way) for end, way in ((node.high, 1), (node.low, -1)) if x in end.free_symbols]
    insist(isinstance(node, IntegralOf) or (isinstance(node, SumOf) and not ends), "a derivative has no formula")
    inside = formal_derivative(node.term, x, context.within(node, closed=True))
    at_the_ends = [way * node.at(end) * formal_derivative(end, x, context) for end, way in ends]
    return sp.Add(node.of(inside) if inside != 0 else 0, *at_the_ends)
