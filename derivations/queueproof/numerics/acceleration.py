"""Limits of slowly converging sequences. Each method runs twice, apart, and the two must agree."""

import math
from collections.abc import Callable, Sequence

from flint import acb, arb, ctx, fmpq

from queueproof.numerics.values import Undefined, Value, ball, size, widened


def agreed(first: acb, second: acb, bits: int, scale: arb | None = None) -> acb | None:
    """`second` with the gap to `first` as its error, if they share a third of `bits`."""
    gap = size(first - second)
    if gap.is_finite() and gap <= max(size(second), scale or arb(0)) * arb(2) ** (-bits // 3):
        return widened(second, 16 * gap)
    return None


def levin(term: Callable[[int], Value], skip: int) -> acb | None:
    """The sum of term(0), term(1), ... by Levin's u transform, started after `skip` terms."""
    bits = ctx.prec
    order = bits // 3
    with ctx.workprec(3 * bits + order * (2 * skip).bit_length()):
        terms = [ball(term(k)) for k in range(2 * skip + 2 * order + 1)]
        try:
            first, second = (_levin_from(terms, start, order) for start in (skip, 2 * skip + order))
        except (Undefined, ZeroDivisionError):
            return None
    return agreed(first, second, bits, size(terms[0]))


def _levin_from(terms: Sequence[acb], start: int, order: int) -> acb:
    partial, top, bottom = sum(terms[:start], acb(0)), acb(0), acb(0)
    for j in range(order + 1):
        partial += terms[start + j]
        weight = (-1) ** j * math.comb(order, j) * arb(start + j + 1) ** (order - 2) / terms[start + j]
        top, bottom = top + weight * partial, bottom + weight
    return top / bottom


def richardson(value: Callable[[int], Value], first: int, order: int) -> acb:
    """The limit of a sequence with an expansion in 1/n, from the even n from `first` on."""
    nodes = [first + 2 * j for j in range(order + 1)]
    weights = (math.prod(fmpq(n, n - m) for m in nodes if m != n) for n in nodes)
    return sum((weight * ball(value(n)) for weight, n in zip(weights, nodes, strict=True)), acb(0))
