"""Estimates of an integral over one panel without kinks, from samples, for what cannot be enclosed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from flint import acb, arb, ctx

from queueproof.numerics import gauss
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    MayDiverge,
    Meter,
    TooCostly,
    Undefined,
    Unreliable,
    Value,
    ball,
    size,
    tolerance,
    widened,
)

VectorIntegrand = Callable[[acb], Sequence[Value]]
_MAX_PANELS = 600
_MOST_TRIPLINGS = 24
# At u, a tanh-sinh node is about exp(-1.6 * exp(u)) from an end: 1e-5, 1e-60 and 1e-2000 for these.
_LEAST_REACH, _USUAL_REACH, _MAX_REACH = 2, 4.5, 8


@dataclass
class _Panel:
    low: arb
    high: arb
    values: list[acb]
    errors: list[arb]
    masses: list[arb]


def estimated(
    f: VectorIntegrand,
    a: Value,
    b: Value,
    meter: Meter,
    others: Sequence[arb] = (),
    ends: tuple[bool, bool] = (True, True),
) -> list[acb]:
    """Each component to a tolerance relative to its size, here and in the `others` parts of the range.

    Panels at the `ends`, which may be singular, use tanh-sinh, whose nodes crowd into any boundary layer. The rest
    use Gauss-Legendre.
    """
    meter.estimate()
    width = ball(b) - a

    def panel(low: arb, high: arb) -> _Panel:
        left, right = ball(a) + width * low, ball(b) - width * (1 - high)
        rule = _tanh_sinh if (low == 0 and ends[0]) or (high == 1 and ends[1]) else _gauss
        return _Panel(low, high, *rule(f, left, right, width * (high - low)))

    panels = [panel(arb(0), arb(1))]
    for _ in range(_MAX_PANELS):
        masses = [sum(column) for column in zip(*(p.masses for p in panels), *filter(None, [others]), strict=True)]
        shares = [
            max((error / mass).upper() if error > 0 else arb(0) for error, mass in zip(p.errors, masses, strict=True))
            for p in panels
        ]
        worst = max(range(len(panels)), key=shares.__getitem__)
        stuck = panels[worst].high - panels[worst].low < arb(2) ** (-ctx.prec // 2)
        if shares[worst] < 64 * tolerance() or (stuck and shares[worst] < 2**-20):
            return [
                widened(sum(p.values[i] for p in panels), 16 * sum(p.errors[i] for p in panels))
                for i in range(len(masses))
            ]
        if stuck:
            break
        old = panels.pop(worst)
        middle = (old.low + old.high) / 2
        panels += [panel(old.low, middle), panel(middle, old.high)]
    raise MayDiverge("an integral did not settle")


Rule = tuple[list[acb], list[arb], list[arb]]


def _outcome(fine: list[acb], coarse: list[acb], masses: list[arb], width: acb) -> Rule:
    """The gap between two rules is the error; what the balls already carry is left out of it."""
    gaps = [(x - y).abs_lower() for x, y in zip(fine, coarse, strict=True)]
    if not all(value.is_finite() for value in fine):
        raise MayDiverge("an integrand is not finite")
    scale = size(width)
    return [x * width for x in fine], [(g * scale).upper() for g in gaps], [(m * scale).upper() for m in masses]


def _gauss(f: VectorIntegrand, left: acb, right: acb, width: acb) -> Rule:
    sums = []
    for count in (ctx.prec // 4, ctx.prec // 4 + 9):
        rows = [[w * ball(y) for y in f(left + width * x)] for x, w in gauss.nodes(count)]
        sums.append([sum(column) for column in zip(*rows, strict=True)])
    masses = [sum(map(acb.abs_upper, column)) for column in zip(*rows, strict=True)]
    return _outcome(sums[1], sums[0], masses, width)


@lru_cache(maxsize=20_000)
def _tanh_sinh_node(u: float, bits: int) -> tuple[arb, arb]:
    """The distance from the nearer end as a share of the width, and the weight."""
    small = (-arb.pi() * arb(u).sinh()).exp()
    return small / (1 + small), arb.pi() * arb(u).cosh() * small / (1 + small) ** 2


def _tanh_sinh(f: VectorIntegrand, left: acb, right: acb, width: acb) -> Rule:
    def row(u: float) -> list[acb]:
        distance, weight = _tanh_sinh_node(abs(u), ctx.prec)
        return [weight * ball(y) for y in f(left + width * distance if u < 0 else right - width * distance)]

    step, centre = 0.25, row(0.0)
    sides = [_towards_an_end(lambda j, side=side: row(side * j * step), centre, step) for side in (-1, 1)]  # type: ignore[misc]
    rows, reach = [centre, *sides[0], *sides[1]], [len(side) for side in sides]
    cut_off = [4 * (size(a) + size(b)) for a, b in zip(sides[0][-1], sides[1][-1], strict=True)]
    masses = [step * sum(map(acb.abs_upper, column)) for column in zip(*rows, strict=True)]
    far = max(reach) * step >= _MAX_REACH - 1
    if not all(cut <= mass * 2.0**-30 for cut, mass in zip(cut_off, masses, strict=True) if mass > 0) and far:
        raise MayDiverge("an integrand has not faded at an end")
    fine = coarse = [step * sum(column) for column in zip(*rows, strict=True)]
    for _ in range(ctx.prec.bit_length() - 3):
        step, reach = step / 2, [2 * count for count in reach]
        columns = list(zip(*(row(j * step) for j in range(1 - reach[0], reach[1], 2)), strict=True))
        if not columns:
            raise MayDiverge("an integrand is not finite")
        coarse, fine = fine, [x / 2 + step * sum(column) for x, column in zip(fine, columns, strict=True)]
        masses = [m / 2 + step * sum(map(acb.abs_upper, c)) for m, c in zip(masses, columns, strict=True)]
        compared = zip(fine, coarse, masses, cut_off, strict=True)
        if all(acb(x - y).abs_lower() <= m * 64 * tolerance() + cut for x, y, m, cut in compared):
            break
    return _outcome([widened(x, cut) for x, cut in zip(fine, cut_off, strict=True)], coarse, masses, width)


def _towards_an_end(row: Callable[[int], list[acb]], centre: list[acb], step: float) -> list[list[acb]]:
    """The terms out to where they stop mattering, looking well beyond that for a thin layer."""
    rows, largest, needed, small = [centre], [size(y) for y in centre], 1, tolerance()
    for j in range(1, int(_MAX_REACH / step)):
        try:
            terms = row(j)
        except TooCostly:
            raise
        except (Undefined, Unreliable):  # an inner integral fails where its range has shrunk to rounding
            terms = [NOT_A_NUMBER] * len(centre)
        # Past the working precision a node is its end, and the integrand a wide ball or none.
        compared = list(zip(rows[-1], terms, largest, strict=True))
        lost = not all(y.is_finite() and y.rad() <= size(x) + top * small + y.abs_lower() for x, y, top in compared)
        if lost and j * step > _LEAST_REACH and all(size(x) <= top / 1024 for x, _, top in compared):
            break
        if not all(y.is_finite() for y in terms):
            raise MayDiverge("an integrand is not finite")
        rows.append(terms)
        largest = [max(top, size(y)) for _, y, top in compared]
        if any(size(y) > top * small for y, top in zip(terms, largest, strict=True)):
            needed = j + 1
        elif j * step > _USUAL_REACH:
            break
    return rows[1 : max(needed, int(_LEAST_REACH / step)) + 1]


def estimated_to_infinity(f: VectorIntegrand, a: Value, masses: Sequence[arb], meter: Meter) -> list[acb]:
    """From a positive `a`, over ever longer panels until two in a row add nothing; a slow tail is mapped to (0, 1)."""
    totals, quiet = [acb(0)] * len(masses), 0
    for _ in range(_MOST_TRIPLINGS):
        part = estimated(f, a, 3 * a, meter, masses, ends=(False, False))
        faded = all(value.abs_lower() <= mass * tolerance() for value, mass in zip(part, masses, strict=True))
        quiet = quiet + 1 if faded and any(mass > 0 for mass in masses) else 0
        totals, a = [total + value for total, value in zip(totals, part, strict=True)], 3 * a
        masses = [mass + size(value) for mass, value in zip(masses, part, strict=True)]
        if quiet == 2:
            return [widened(total, size(value)) for total, value in zip(totals, part, strict=True)]

    def mapped(y: acb) -> list[Value]:
        return [value * a / (y * y) for value in f(a / y)]

    rest = estimated(mapped, acb(0), acb(1), meter, masses)
    return [total + value for total, value in zip(totals, rest, strict=True)]
