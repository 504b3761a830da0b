"""Add up enclosures of the parts of a sum or an integral, improving the least certain part first."""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count

from flint import acb, arb

from queueproof.numerics.values import Meter, Mode, NoBound, log2, tolerance

_ROUGH_TOLERANCE = 2.0**-16
_ROUGH_STEPS = 80


@dataclass(slots=True)
class Part:
    """`values` enclose each component, if that can be done yet. A part that cannot be improved is final.

    `improve` gets the error that each component may have. `masses` are the sizes before any cancellation.
    """

    values: list[acb] | None
    improve: Callable[[list[arb]], Iterable["Part"]] | None = None
    masses: list[arb] | None = None


def goal(meter: Meter) -> arb:
    return tolerance() if meter.mode is Mode.POINT else arb(_ROUGH_TOLERANCE)


def total_of(parts: Iterable[Part], length: int, meter: Meter) -> list[acb]:
    """Every part's error is added in, so the result is an enclosure whatever the tolerance steers."""
    totals, masses, share = [acb(0)] * length, [arb(0)] * length, goal(meter)
    waiting: list[tuple[float, int, Part]] = []
    order = count()

    def accept(part: Part) -> None:
        if part.values is None:
            raise NoBound("a part of the range cannot be bounded")
        sizes = part.masses or [value.abs_lower() for value in part.values]
        for i, value in enumerate(part.values):
            totals[i] += value
            masses[i] += sizes[i]

    def take(new: Iterable[Part]) -> None:
        for part in new:
            if part.values is not None and not all(value.is_finite() for value in part.values):
                part.values = None
            # A part that is good enough by itself counts at once, since its mass sets the aim for the others.
            if part.improve is None or (part.values is not None and _is_within(part.values, [arb(0)] * length, share)):
                accept(part)
            else:
                doubt = math.inf if part.values is None else max(log2(value.rad()) for value in part.values)
                heapq.heappush(waiting, (-doubt, next(order), part))

    take(parts)
    for step in count():
        if not waiting:
            break
        part = heapq.heappop(waiting)[2]
        allowed = [(mass * share).mid() for mass in masses]
        enough = meter.mode is not Mode.POINT and step > _ROUGH_STEPS
        if enough or part.improve is None or (part.values is not None and _is_within(part.values, allowed, share)):
            accept(part)
        else:
            take(part.improve(allowed))
    return totals


def _is_within(values: list[acb], allowed: list[arb], share: arb) -> bool:
    return all(value.rad() <= most + value.abs_lower() * share for value, most in zip(values, allowed, strict=True))
