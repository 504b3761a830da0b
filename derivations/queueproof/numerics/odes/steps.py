"""One Taylor step, and why its error bound holds.

The step follows a polynomial P. Its defect d = F(P) - P' is bounded from the Taylor remainder over the whole step,
so no spike can hide in it. The error e = x - P then obeys |e|' <= M |e| + |d| in each component, where M holds the
upper bounds of the Jacobian's diagonal and the sizes of its other entries, over a tube around P. A stable system
thus forgets its errors, and a small component is not charged with those of a large one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import acb, arb, arb_mat, arb_poly, ctx, fmpq

from queueproof.numerics.compiler import Frame
from queueproof.numerics.isolation import side_over
from queueproof.numerics.odes.elements import Element, as_ball, inflated, midpoint, norm, radius
from queueproof.numerics.odes.system import TIME, Field, Stage
from queueproof.numerics.odes.taylor import Coefficients, Tape
from queueproof.numerics.values import Diverges, Mode, Undefined, Value, ball, hull, log2

_ERROR_BITS = 64
Matrix = dict[tuple[int, int], arb]


@dataclass
class Position:
    """Exact values, and how far the true ones may be from them."""

    time: fmpq
    values: list[Element]
    errors: list[arb]


class Evaluator:
    """Formulas over ranges of the time and the states. `length` is that of the series, if states are series."""

    def __init__(self, frame: Frame, states: Sequence[sp.Symbol], length: int | None) -> None:
        self.frame, self.states, self.length = frame, states, length
        self._tape = Tape(frame, (TIME, *states))

    def box(self, values: Sequence[Element], errors: Sequence[arb]) -> list[Element]:
        return [inflated(value, error, self.length) for value, error in zip(values, errors, strict=True)]

    def over(
        self, formulas: sp.Tuple, time: Value, box: Sequence[Element], stage: Stage | None = None
    ) -> list[Element]:
        """With a stage, the sides of its switches take every value that they have over the ranges."""
        self.frame.meter.spend(4 * len(formulas))
        if self.length is not None:
            jets = [self._tape.of(formula) for formula in formulas]
            self._tape.start({TIME: [ball(time).real]} | {x: [own] for x, own in zip(self.states, box, strict=True)})
            return [jet.upto(0)[0] for jet in jets]
        given = {TIME: time} | {x: acb(value) for x, value in zip(self.states, box, strict=True)}
        try:
            for index, switch in enumerate(stage.switches if stage else ()):
                side = side_over(self._ranged(stage.value(index), given), switch.levels)  # type: ignore[union-attr]
                given[switch.side] = side if switch.levels or side != 0 else hull(fmpq(-1), fmpq(1))
            values = map(ball, self._ranged(formulas, given))
        except (Undefined, Diverges, ZeroDivisionError):
            return [arb.nan()] * len(formulas)
        return [value.real if value.imag.contains(0) else arb.nan() for value in values]

    def _ranged(self, expr: sp.Basic, given: dict[sp.Symbol, Value]) -> Any:
        return self.frame.meter.under(Mode.RANGE, self.frame.evaluate, expr, given)

    def derivatives(self, field: Field, time: Value, box: Sequence[Element]) -> Matrix | None:
        places, formulas = field.derivatives
        entries = [as_ball(entry) for entry in self.over(formulas, time, box, field.stage)]
        return dict(zip(places, entries, strict=True)) if all(entry.is_finite() for entry in entries) else None


class Step:
    """The polynomial from a position. `watched` formulas are expanded along it too."""

    def __init__(self, tape: Tape, field: Field, watched: Sequence[sp.Expr], start: Position, order: int) -> None:
        self.tape, self.field, self.start, self.order = tape, field, start, order
        self.jets = [tape.of(formula) for formula in (*field.slopes, *watched)]
        self.path: list[Coefficients] = [[value] for value in start.values]
        self._rounding: list[list[arb]] = [[] for _ in self.path]
        tape.start({TIME: [arb(start.time), arb(1)], **dict(zip(field.states, self.path, strict=True))})
        for k in range(order):
            slopes = [jet.upto(k)[k] / (k + 1) for jet in self.jets[: len(self.path)]]
            for coefficients, rounding, slope in zip(self.path, self._rounding, slopes, strict=True):
                coefficients.append(midpoint(slope))
                rounding.append(radius(slope) * (k + 1))
        self.watched = [jet.upto(order - 1)[:order] for jet in self.jets[len(self.path) :]]

    def is_finite(self) -> bool:
        return all(sum(rounding, arb(0)).is_finite() for rounding in self._rounding)

    def noise(self, bits: int) -> list[arb]:
        """What each slope would be off by at so many bits. A state whose terms cancel can be had no better."""
        return [(rounding[0] * arb(2) ** (ctx.prec - bits)).upper() for rounding in self._rounding]

    def natural_length(self, allowed: Sequence[arb], bits: int) -> float:
        """The base-2 logarithm of a length at which the last terms are small."""
        scales = [*allowed, *(max(map(norm, own[:2])) * arb(2) ** -bits for own in self.watched)]
        lengths = [
            (log2(scale) - log2(norm(coefficients[k]))) / k
            for coefficients, scale in zip((*self.path, *self.watched), scales, strict=True)
            for k in (len(coefficients) - 2, len(coefficients) - 1)
            if not (norm(coefficients[k]).is_zero() or scale.is_zero())
        ]
        return min(lengths, default=math.inf)

    def at(self, offset: arb) -> list[Element]:
        return [_horner(coefficients, offset) for coefficients in self.path]

    def survey(self, length: fmpq) -> "Survey":
        """Expand again around every point of the step at once, which gives the remainders in Lagrange's form."""
        within = hull(fmpq(0), length).real
        moved = [_shifted(coefficients, within) for coefficients in self.path]
        self.tape.start({TIME: [self.start.time + within, arb(1)], **dict(zip(self.field.states, moved, strict=True))})
        last = [jet.upto(self.order)[self.order] for jet in self.jets]
        defects = [
            _horner([*rounding, norm(remainder)], arb(length)).upper()
            for rounding, remainder in zip(self._rounding, last, strict=False)
        ]
        watched = [arb_poly([*own, remainder]) for own, remainder in zip(self.watched, last[len(moved) :], strict=True)]
        return Survey([own[0] for own in moved], defects, watched)


@dataclass(frozen=True)
class Survey:
    """Over a step: the polynomial's range, bounds on its defect, and enclosures of the watched formulas."""

    ranges: list[Element]
    defects: list[arb]
    watched: list[arb_poly]


def _horner(coefficients: Sequence[Element], offset: arb) -> Element:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * offset + coefficient
    return total


def _shifted(coefficients: Coefficients, offset: arb) -> Coefficients:
    if all(type(coefficient) is arb for coefficient in coefficients):
        return arb_poly(coefficients)(arb_poly([offset, 1])).coeffs() or [arb(0)]
    moved = list(coefficients)
    for first in range(len(moved) - 1):
        for j in range(len(moved) - 2, first - 1, -1):
            moved[j] = moved[j] + moved[j + 1] * offset
    return moved


def fastest_decay(derivatives: Matrix) -> arb:
    return max([arb(0), *(-entry.upper() for (i, j), entry in derivatives.items() if i == j)])


def carried(derivatives: Matrix, start: Position, defects: Sequence[arb], length: fmpq) -> list[arb]:
    """The solution of e' = M e + d at the end of the step, from one matrix exponential.

    A large state is measured in units of its size, or its row of M would swamp the others' precision.
    """
    count, units = len(defects), [max(norm(value), arb(1)) for value in start.values]
    with ctx.workprec(_ERROR_BITS):
        gains = [(defect * length / unit).upper() for defect, unit in zip(defects, units, strict=True)]
        matrix, largest = arb_mat(count + 1, count + 1), max(gains)
        for (i, j), entry in derivatives.items():
            if j < count:
                matrix[i, j] = (entry.upper() if i == j else entry.abs_upper() * units[j] / units[i]) * length
        for i, gain in enumerate(gains):
            matrix[i, count] = (gain / largest).upper() if gain > 0 else 0
        errors = [error / unit for error, unit in zip(start.errors, units, strict=True)]
        column = matrix.exp() * arb_mat([[error] for error in (*errors, largest)])
        return [(column[i, 0] * unit).abs_upper() for i, unit in enumerate(units)]
