"""Ordinary differential equations to any precision, by Gragg-Bulirsch-Stoer extrapolation."""

from collections.abc import Callable

from flint import arb, arb_mat, ctx

from queueproof.numerics.values import Diverges, Meter, Undefined, Unreliable

Slope = Callable[[arb, arb_mat], arb_mat]
_GUARD_BITS = 40
_MAX_STEPS = 20_000


def norm(column: arb_mat) -> arb:
    return (column.transpose() * column)[0, 0].abs_upper().sqrt().upper()


def integrate(slope: Slope, state: arb_mat, start: arb, end: arb, meter: Meter) -> tuple[arb_mat, arb]:
    """The state at `end`, and an estimate of its error in norm. A solution that blows up raises Diverges."""
    meter.estimated = True
    bits = ctx.prec - 20
    columns, tolerance = max(6, bits // 7), arb(2) ** -bits
    with ctx.workprec(ctx.prec + _GUARD_BITS + 2 * columns):
        now, step, error, state = start.mid(), ((end - start) / 8).mid(), arb(0), state.mid()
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
                    raise Diverges
                continue
            # An error made earlier grows at most as the solution does.
            before, after = norm(state), norm(advanced)
            error = (error * (max(arb(1), (after / before).upper()) if before > 0 else 1) + tolerance * after).upper()
            now, state = (now + step).mid(), advanced
            if last:
                return state, 16 * error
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
