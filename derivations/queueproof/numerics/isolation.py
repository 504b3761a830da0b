"""Where a real function changes its sign, or its floor, found by interval evaluation: no crossing can be missed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from queueproof.numerics import special
from queueproof.numerics.values import Value, ball, hull, is_finite, is_real, rational, sign, size


class Stretch(NamedTuple):
    """`side` holds throughout it, but for single points. A `sliver` is as narrow as the precision allows."""

    low: Value
    high: Value
    side: fmpq | None = None
    sliver: bool = False


def side_over(values: Value, levels: bool) -> Value:
    """The sign or the floor: exact if it is the same for all the values."""
    return special.floor(values) if levels else special.real_sign(values)


def middle(low: Value, high: Value) -> fmpq:
    """Exact. Where the ends differ by orders of magnitude, it halves those."""
    a, b = (end if type(end) is fmpq else rational(end.real) for end in (low, high))
    if a < 0 < b or a * b == 0 or max(a / b, b / a) < 8:
        return (a + b) / 2
    near, far = sorted((a, b), key=abs)
    return near * 2 ** (int((far / near).floor()).bit_length() // 2)


@dataclass
class Isolator:
    """`value` and `slope` enclose the function and its derivative over a ball."""

    value: Callable[[Value], Value]
    slope: Callable[[Value], Value]
    levels: bool

    def split(self, low: Value, high: Value) -> list[Stretch]:
        """One step: the stretch with its side, or cut at a crossing, or halved. Ends must be in order."""
        whole_range, centre = hull(low, high), middle(low, high)
        at_centre, slope = self.value(centre), self.slope(whole_range)
        if not all(is_finite(own) and is_real(own) for own in (at_centre, slope)):
            return _halves(low, centre, high)
        spread = slope * (whole_range - centre)  # by the mean value theorem
        side = side_over(at_centre + spread, self.levels)
        if type(side) is fmpq:
            return [Stretch(low, high, side)]
        if sign(slope) is not None:
            return self._monotonic(low, high, at_centre, slope)
        if size(spread) <= 4 * ball(at_centre).rad():  # it touches a level, within the rounding
            return [Stretch(low, high, sliver=True)]
        return _halves(low, centre, high)

    def _monotonic(self, low: Value, high: Value, at_centre: Value, slope: Value) -> list[Stretch]:
        least, most = [self.value(low), self.value(high)][:: sign(slope) or 1]
        level = fmpq(0)
        if self.levels:
            level = fmpq(rational(ball(at_centre).real).floor())
            if sign(least - level) in (0, 1):
                if sign(most - level - 1) in (0, -1):
                    return [Stretch(low, high, level)]
                level += 1
        elif sign(least) in (0, 1) or sign(most) in (0, -1):
            return [Stretch(low, high, fmpq(1 if sign(least) in (0, 1) else -1))]
        centre = middle(low, high)
        root = centre - (at_centre - level) / slope if type(slope) is fmpq else self._enclosed(low, high, level)
        if type(root) is fmpq and sign(root - low) == 1 and sign(high - root) == 1:
            return [Stretch(low, root), Stretch(root, high)]
        if root is None or not ball(root).rad() < size(high - low) / 8:
            noisy = size(most - least) <= 16 * ball(at_centre).rad()
            return [Stretch(low, high, sliver=True)] if noisy else _halves(low, centre, high)
        margin = 4 * ball(root).rad() + (size(root) + size(high - low)) * arb(2) ** (4 - ctx.prec)
        before, after = (rational(ball(root).real.mid() + shift) for shift in (-margin, margin))
        first, last = (before if sign(before - low) == 1 else low), (after if sign(high - after) == 1 else high)
        if sign(last - first) != 1:
            return [Stretch(low, high, sliver=True)]
        stretches = [Stretch(low, first), Stretch(first, last, sliver=True), Stretch(last, high)]
        return [stretch for stretch in stretches if stretch.low is not stretch.high]

    def _enclosed(self, low: Value, high: Value, level: fmpq) -> Value | None:
        """By interval Newton steps, each of which keeps any root inside."""
        region, finest = hull(low, high).real, size(high - low) * arb(2) ** -ctx.prec
        for _ in range(2 * ctx.prec):
            centre = rational(region)
            gap = self.value(centre) - level
            if ball(gap).is_zero():
                return centre
            step = (centre - ball(gap) / self.slope(acb(region))).real
            if not step.is_finite() or not step.overlaps(region):
                return None
            region, before = region.intersection(step), region
            if not region.rad() < 0.75 * before.rad() or region.rad() < finest:
                break
        return acb(region)


def _halves(low: Value, centre: fmpq, high: Value) -> list[Stretch]:
    return [Stretch(low, centre), Stretch(centre, high)]
