"""Estimates by Gragg-Bulirsch-Stoer extrapolation, for equations that have no Taylor series here.

That is mostly for the transform of a law which is itself an integral.
"""

from collections.abc import Callable, Sequence

import sympy as sp
from flint import acb, arb, arb_mat, ctx

from queueproof.algebra.convolution import exponential_terms
from queueproof.numerics.branches import has_branches
from queueproof.numerics.compiler import Frame
from queueproof.numerics.odes.system import TIME, System
from queueproof.numerics.values import Meter, Undefined, Unreliable, Value, real

Slope = Callable[[arb, arb_mat], arb_mat]
_GUARD_BITS = 40
_MAX_STEPS = 20_000
_SECOND_RUN = 30  # more bits
_MOST_DOUBLINGS = 60


def estimated(system: System, start: Sequence[arb], end: Value | None, frame: Frame) -> list[arb]:
    """Each component's error is taken from the gap between two runs."""
    frame.meter.estimate()
    timed = [part for slope in system.slopes for part in sp.preorder_traversal(slope) if part.is_Function]
    may_hide = (p for p in timed if p.has(TIME) and not p.has(*system.states) and exponential_terms(p, TIME) is None)
    frame.meter.doubtful |= any(True for _ in may_hide) or has_branches(system.slopes, TIME, *system.states)

    def slope(time: arb, state: arb_mat) -> arb_mat:
        given = {TIME: acb(time)} | {x: acb(value) for x, value in zip(system.states, state.entries(), strict=True)}
        return arb_mat([[real(value)] for value in frame.evaluate(system.slopes, given)])

    def run(bits: int) -> list[arb]:
        with ctx.workprec(bits):
            state = arb_mat([[value] for value in start])
            if end is not None:
                return _integrate(slope, state, arb(0), real(end), frame.meter).entries()
            now, speed = arb(0), norm(slope(arb(0), state))
            later = ((1 + norm(state)) / speed).mid() if speed > 0 else arb(1)
            for _ in range(_MOST_DOUBLINGS):
                state, before = _integrate(slope, state, now, later, frame.meter), state
                if norm(state - before) <= norm(state) * arb(2) ** (30 - bits):
                    return state.entries()
                now, later = later, 2 * later
        raise Unreliable("the path is not seen to settle")

    coarse, fine = run(ctx.prec), run(ctx.prec + _SECOND_RUN)
    return [b + arb(0, (abs(a - b) + abs(b) * arb(2) ** -ctx.prec).upper()) for a, b in zip(coarse, fine, strict=True)]


def norm(column: arb_mat) -> arb:
    return (column.transpose() * column)[0, 0].abs_upper().sqrt().upper()


def _integrate(slope: Slope, state: arb_mat, start: arb, end: arb, meter: Meter) -> arb_mat:
    bits = ctx.prec - 20
    columns, tolerance = max(6, bits // 7), arb(2) ** -bits
    with ctx.workprec(ctx.prec + _GUARD_BITS + 2 * columns):
        now, step, state = start.mid(), ((end - start) / 8).mid(), state.mid()
        scale = 1 + norm(state) + norm(slope(now, state)) * (end - start)
        for _ in range(_MAX_STEPS):
            last = step >= end.mid() - now
            step = (end.mid() - now).mid() if last else step
            meter.spend(columns**2 * (4 + state.nrows() // 4))
            advanced, used = _extrapolated_step(slope, now, state, step, columns, tolerance)
            if advanced is None:
                step = (step * 0.4).mid()
                # Where the slope only jumps, a step that is short enough gets across.
                soaring = norm(slope(now, state)) * (end - start) > 2**20 * scale
                if step < (end - start) * (2.0**-48 if soaring else tolerance * 2.0**-30):
                    raise Unreliable("the path cannot be followed where it turns sharply, or perhaps blows up")
                continue
            now, state = (now + step).mid(), advanced
            if last:
                return state
            step = (step * (2 if used < columns - 2 else 1.2 if used < columns else 0.9)).mid()
    raise Unreliable("the differential equations are too stiff to integrate")


def _extrapolated_step(
    slope: Slope, now: arb, state: arb_mat, step: arb, columns: int, tolerance: arb
) -> tuple[arb_mat | None, int]:
    previous: list[arb_mat] = []
    first = slope(now, state)
    for column in range(1, columns + 2):
        h = (step / (2 * column)).mid()
        behind, ahead = state, state + first * h
        try:
            for j in range(1, 2 * column):
                behind, ahead = ahead, (behind + slope(now + j * h, ahead) * (2 * h)).mid()
            row = [(behind + ahead + slope(now + step, ahead) * h) / 2]
        except Undefined:
            return None, column
        for j, older in enumerate(previous, 1):
            row.append(row[-1] + (row[-1] - older) * (arb((column - j) ** 2) / (column**2 - (column - j) ** 2)))
        size = norm(row[-1].mid())
        if not size.is_finite() or not row[-1][0, 0].is_finite():
            return None, column
        if column > 2 and norm((row[-1] - previous[-1]).mid()) <= tolerance * size:
            return row[-1].mid(), column
        previous = row
    return None, columns
