"""Printed against true, through the witnesses of the errors that can be drawn."""

from collections.abc import Sequence

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.notation.reading import read_number
from queueproof.notation.typesetting import name_latex
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import ball
from queueproof.verify.results import Result
from queueproof_codegen.figures.drawing import Figure, finished, panels

_SWEPT = {"t": (0.01, 4.0), "theta": (-1.5, 0.5), "theta_1": (0.05, 3.0)}
_MOST_PANELS, _POINTS, _BITS = 3, 24, 64


def _swept(result: Result) -> sp.Symbol | None:
    reading = result.readings[0]
    if result.erratum_kind != "error" or reading.lhs is None or reading.rhs.is_number:
        return None
    sides = sp.Tuple(reading.lhs, reading.rhs)
    symbols = {} if sides.has(AppliedUndef, sp.Limit, sp.sign) else {x.name: x for x in sides.free_symbols}
    return next((symbols[name] for name in _SWEPT if name in symbols), None)


def _value(expr: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> float:
    try:
        return float(ball(compiled(expr).at(point, _BITS).value).real)
    except ArithmeticError:
        return np.nan


def figures_of(key: str, results: Sequence[Result]) -> list[Figure]:
    own = [(result, x) for result in results if result.id.startswith(f"{key}/") and (x := _swept(result)) is not None]
    if not own:
        return []
    chosen = own[:_MOST_PANELS]
    canvas, row = panels(len(chosen), size=(max(5, 3 * len(chosen)), 2.8))
    for axes, (result, x) in zip(row, chosen, strict=True):
        assert result.witness
        reading, values = result.readings[0], np.linspace(*_SWEPT[x.name], _POINTS)
        at = {
            symbol: read_number(result.witness.at[symbol.name])
            for symbol in sp.Tuple(reading.lhs, reading.rhs).free_symbols
        }
        for side, style, label in ((reading.lhs, "-", "true"), (reading.rhs, "r--", "as printed")):
            axes.plot(values, [_value(side, at | {x: sp.Rational(value)}) for value in values], style, label=label)
        axes.set(xlabel=f"${name_latex(x.name)}$")
        axes.set_title(result.id.partition("/")[2], fontsize=10)
    row[0].legend(frameon=False)
    return [finished(canvas, f"{key}-errata", "Printed against true. The other parameters are those of each witness.")]
