"""Transforms of the time that a task spends at one geometric batch queue, or at two in a row."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra.polynomials import factored, linear_in
from queueproof.methods.rate_equations import ONE, Rates, tail_rates
from queueproof.models.batches import Geometric, Tabulated
from queueproof.models.tandem import Stream
from queueproof.notation.errors import InputError

POSITIONS = ("random", "first", "last")
_MAX_BATCH = 40


@dataclass(frozen=True)
class GeometricCount:
    """P(k) = (1 - ratio) * ratio**k on 0, 1, ..."""

    ratio: sp.Expr


Count = int | GeometricCount


def position_generating_function(departures: Rates, x: sp.Expr, theta: sp.Expr) -> sp.Expr:
    """The sum over m of x**m times the transform of the time left to a task with m ahead of it.

    The next service either reaches the task, or moves it up by the batch's size.
    """
    unknown = sp.Dummy()
    reaching = departures(ONE) + tail_rates(departures, x)
    line = linear_in((theta + departures(ONE)) * unknown - reaching - departures(x) * unknown, unknown)
    assert line
    return factored(-line[1] / line[0])


def tilted(stream: Stream, factor: sp.Expr) -> Stream:
    """The stream whose rates have the generating function stream(factor * z)."""
    if isinstance(stream.batch, Geometric):
        return Stream(stream(factor), Geometric(1 - (1 - stream.batch.p) * factor))
    atoms = _listed(stream)
    return Stream(stream(factor), Tabulated(tuple((n, p * factor**n / stream.batch.pgf(factor)) for n, p in atoms)))


def _listed(stream: Stream) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
    atoms = stream.batch.atoms
    if atoms is None or not all(n.is_Integer and n <= _MAX_BATCH for n, _ in atoms):
        raise InputError(f"response times need batch sizes that are geometric, or numbers up to {_MAX_BATCH}")
    return atoms


def waiting_transform(node: Stream, rho: sp.Expr, ahead: Count, theta: sp.Expr) -> sp.Expr:
    """For a task behind a geometric queue and `ahead` more of its own batch."""
    x = sp.Dummy()
    generating = sp.Lambda(x, position_generating_function(node, x, theta))
    if isinstance(ahead, GeometricCount):
        c = ahead.ratio
        return (1 - c) * (1 - rho) * (c * generating(c) - rho * generating(rho)) / (c - rho)
    step, head = node.rate / (theta + node.rate), (1 - rho) * generating(rho)
    if isinstance(node.batch, Geometric):
        return head * (1 - node.batch.p * (1 - step)) ** ahead
    # After some services the task is within a batch's reach of the queue's own tasks, which are memoryless.
    total, chances, services = sp.S.Zero, {ahead: ONE}, 0
    while chances:
        following: dict[int, sp.Expr] = {}
        for place, chance in chances.items():
            if place <= 0:
                total += chance * step**services * (rho**-place * head + 1 - rho**-place)
            for n, p in _listed(node) if place > 0 else ():
                following[place - int(n)] = following.get(place - int(n), 0) + chance * p
        chances, services = following, services + 1
    return total


def places(stream: Stream, position: str) -> Iterator[tuple[sp.Expr, Count, Count]]:
    """The chance of each (behind, ahead) for the tagged task in its batch."""
    if isinstance(stream.batch, Geometric):
        rest = GeometricCount(1 - stream.batch.p)
        yield ONE, 0 if position == "last" else rest, 0 if position == "first" else rest
        return
    for n, p in _listed(stream):
        for ahead in {"first": [0], "last": [int(n) - 1], "random": range(n)}[position]:
            yield p / (stream.batch.moment(1) if position == "random" else 1), int(n) - 1 - ahead, ahead


def sojourn_transform(feed: Stream, node: Stream, rho: sp.Expr, position: str, theta: sp.Expr) -> sp.Expr:
    """For a task of a normal arriving batch."""
    return sp.Add(*(p * waiting_transform(node, rho, ahead, theta) for p, _, ahead in places(feed, position)))


def joint_transform(
    feed: Stream,
    nodes: tuple[Stream, Stream],
    rhos: tuple[sp.Expr, sp.Expr],
    position: str,
    thetas: tuple[sp.Expr, sp.Expr],
) -> sp.Expr:
    """For a task that passes from the first node to the second, placed in the batch in which it does.

    Seen from that moment, its past is a stay at the reversed first node, and its future one at the second.
    """
    backwards, passing = tilted(feed, 1 / rhos[0]), tilted(nodes[0], rhos[0])
    return sp.Add(
        *(
            p
            * waiting_transform(backwards, rhos[0], behind, thetas[0])
            * waiting_transform(nodes[1], rhos[1], ahead, thetas[1])
            for p, behind, ahead in places(passing, position)
        )
    )
