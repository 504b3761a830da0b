"""Sojourn times from the absorbing chain that follows one task, forwards in time."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from queueproof.oracles.floats import Array
from queueproof.oracles.tandem_chain import TandemChain


def time_left(leaving: Array, theta: float, count: int) -> Array:
    """The transform of the time until a task is served, with 0, 1, ... tasks ahead of it."""
    padded = np.concatenate([leaving, np.zeros(count + 1)])
    moves = sparse.diags(
        [np.full(count - k, padded[k]) for k in range(1, min(len(leaving), count))] or [np.zeros(count - 1)],
        [-k for k in range(1, max(2, min(len(leaving), count)))],
    )
    reached = np.cumsum(padded[::-1])[::-1][1 : count + 1]
    return spsolve((sparse.identity(count) * (theta + leaving.sum()) - moves).tocsc(), reached)


def through_two_nodes(chain: TandemChain, thetas: tuple[float, float], position: str, levels: int) -> float:
    """The joint transform for the tasks that pass to node 2, in this position of the batch that takes them there."""
    arriving, (first, second) = chain.arriving, chain.leaving
    shape = (levels, len(first), levels)  # ahead; behind, as far as it can matter; at node 2
    law, entering = chain.stationary((levels, levels)), np.zeros(shape)
    for rates, lengths in ((arriving, range(levels)), (chain.special[0], [0])):
        for length, size in product(lengths, np.flatnonzero(rates) if rates is not None else ()):
            for place in range(min(int(size), levels - length)):
                entering[length + place, min(int(size) - 1 - place, shape[1] - 1)] += rates[size] * law[length]  # type: ignore[index]

    def moves(ahead: int, behind: int, next_length: int) -> Iterator[tuple[tuple[int, int, int], float]]:
        refill = chain.special[1] if next_length == 0 and chain.special[1] is not None else ()
        yield from (((ahead, behind + k, next_length), rate) for k, rate in enumerate(arriving))
        yield from (((ahead - k, behind, next_length + k), rate) for k, rate in enumerate(first[: ahead + 1]))
        yield from (((ahead, behind, max(next_length - k, 0)), rate) for k, rate in enumerate(second))
        yield from (((ahead, behind, k), rate) for k, rate in enumerate(refill))

    states = list(np.ndindex(shape))
    entries = [
        (i, (min(a, levels - 1) * shape[1] + min(b, shape[1] - 1)) * levels + min(c, levels - 1), rate)
        for i, state in enumerate(states)
        for (a, b, c), rate in moves(*state)
        if rate
    ]
    rows, columns, values = zip(*entries, strict=True)
    inner = sparse.csr_matrix((values, (rows, columns)), shape=(len(states),) * 2)
    served = np.array([first[ahead + 1 :].sum() for ahead, _, _ in states])

    def passing(theta_1: float, theta_2: float) -> float:
        then, exits = time_left(second, theta_2, 2 * levels), np.zeros(len(states))
        for i, (ahead, behind, next_length) in enumerate(states):
            sizes = slice(ahead + 1, ahead + 2 + (0 if position == "last" else behind))
            exits[i] = first[sizes].sum() * then[next_length + ahead] * (position != "first" or ahead == 0)
        leaving = sparse.diags(theta_1 + served + inner @ np.ones(len(states)))
        return float(entering.ravel() @ spsolve((leaving - inner).tocsc(), exits))

    return passing(*thetas) / passing(0, 0)
