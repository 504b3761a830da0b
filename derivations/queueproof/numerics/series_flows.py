"""Probabilities as the Taylor coefficients of a generating function that differential equations define."""

from collections.abc import Callable
from functools import reduce
from operator import add, mul

import sympy as sp
from flint import acb, arb, arb_mat, arb_series, ctx

from queueproof.numerics.compiler import Compiler, Frame
from queueproof.numerics.counts import Distribution, Table
from queueproof.numerics.flows import TIME, Terms, column, follow, real
from queueproof.numerics.integrals import Integration
from queueproof.numerics.values import Undefined, Unreliable

Z = sp.Dummy("z", real=True)
_MAX_COUNT = 1_000
OnSeries = Callable[[list[arb_series], list[arb]], arb_series | arb]


class GeneratingFlow(Distribution):
    """GeneratingFlow(trajectory): the trajectory starts from Z in one place, and its value is E Z**count."""

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.args[0].free_symbols - {Z}

    def table(self, compiler: Compiler) -> Callable[[Frame], Table]:
        t, field, start, value = self.args[0].args
        varying: dict[sp.Expr, int] = {}
        fixed: dict[sp.Expr, int] = {}
        slopes = [_on_series(slope, value.variables, varying) for slope in field.expr]
        first, last = [_on_series(x, (Z,), fixed) for x in start], _on_series(value.expr, value.variables, fixed)
        clock, constants = Integration(list(varying), TIME, sp.S.Zero, t, compiler), list(map(compiler.compile, fixed))

        def coefficients(frame: Frame, length: int) -> list[arb]:
            def unpacked(state: list[arb]) -> list[arb_series]:
                return [arb_series(state[i : i + length], prec=length) for i in range(0, len(state), length)]

            def packed(parts: list[arb_series | arb]) -> list[arb]:
                rows = (part.coeffs() if isinstance(part, arb_series) else [part] for part in parts)
                return [x for row in rows for x in (row + [arb(0)] * length)[:length]]

            def slope(terms: Terms, time: arb, state: arb_mat) -> arb_mat:
                unknowns, scalars = unpacked(state.entries()), [real(term(acb(time))) for term in terms]
                return arb_mat(state.nrows(), 1, packed([part(unknowns, scalars) for part in slopes]))

            scalars, previous = [real(constant(frame)) for constant in constants], ctx.cap
            ctx.cap = length
            try:
                z = [arb_series([0, 1], prec=length)]
                state, error = follow(clock, slope, column(packed([part(z, scalars) for part in first])), frame)
                return packed([last(unpacked([x + arb(0, error) for x in state.entries()]), scalars)])
            finally:
                ctx.cap = previous

        return lambda frame: _FlowTable(lambda length: coefficients(frame, length))


class _FlowTable(Table):
    relative = False

    def __init__(self, coefficients: Callable[[int], list[arb]]) -> None:
        self.coefficients = coefficients

    def upto(self, k: int) -> list[arb]:
        if k > _MAX_COUNT:
            raise Unreliable(f"for this family, distributions are computed for counts up to {_MAX_COUNT:,}")
        return self.coefficients(k + 1)


def _on_series(expr: sp.Expr, unknowns: tuple[sp.Symbol, ...], scalars: dict[sp.Expr, int]) -> OnSeries:
    """Parts free of the unknowns are listed in `scalars`, for the ordinary evaluator."""
    if not expr.has(*unknowns):
        index = scalars.setdefault(expr, len(scalars))
        return lambda series, values: values[index]
    if expr in unknowns:
        index = unknowns.index(expr)
        return lambda series, values: series[index]
    if expr.is_Pow and not expr.exp.is_Integer:
        expr = sp.exp(expr.exp * sp.log(expr.base), evaluate=False)
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.log)):
        raise Unreliable("the distribution of this process cannot be expanded; its moments can")
    parts = [_on_series(part, unknowns, scalars) for part in (expr.args[:1] if expr.is_Pow else expr.args)]

    def evaluate(series: list[arb_series], values: list[arb]) -> arb_series:
        found = [part(series, values) for part in parts]
        try:
            if expr.is_Pow:
                power = _power(found[0], abs(int(expr.exp)))
                return power if expr.exp > 0 else 1 / power
            return (
                reduce(add if expr.is_Add else mul, found)
                if len(found) > 1
                else getattr(found[0], expr.func.__name__)()
            )
        except (ValueError, ZeroDivisionError):
            raise Undefined from None

    return evaluate


def _power(series: arb_series, exponent: int) -> arb_series:
    """By squaring: FLINT's own power takes a logarithm, which fails without a constant term."""
    if exponent == 1:
        return series
    half = _power(series, exponent // 2)
    return half * half * series if exponent % 2 else half * half
