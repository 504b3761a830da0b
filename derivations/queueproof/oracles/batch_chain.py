"""A batch queue with phase-type service as a Markov chain on groups of customers."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp

from queueproof.models.base import T
from queueproof.models.batch_queue import BatchQueue
from queueproof.oracles.chains import CONSTANT, Chain, Move, size_probabilities
from queueproof.oracles.floats import Array


class BatchChain(Chain):
    """A state counts the groups of each size in each phase, then the departed. A group shares one service.

    The starting row of the service may depend on the arrival time; its sub-generator may not.
    """

    def __init__(self, queue: BatchQueue, most: int, count_departures: bool = False) -> None:
        assert queue.service.phases
        start, matrix = queue.service.phases
        self.inner = np.array(matrix.tolist(), dtype=float)
        sizes = size_probabilities(queue.batch, most)
        group_sizes = [1] * (queue.identical != 1) + [n for n, _ in sizes if n and queue.identical != 0]
        self.groups = [(n, phase) for n in dict.fromkeys(group_sizes) for phase in range(len(start))]
        self._counting = count_departures
        self._arrivals: list[Any] = [
            (jump, *rate.as_independent(T, as_Add=False)) for jump, rate in self._arriving(queue, sizes, start)
        ]
        weights = [n for n, _ in self.groups] + [1]
        first = {self._changed((0,) * len(weights), {(1, 0): int(queue.q0)} if queue.q0 else {}): 1.0}
        super().__init__(first, self._moves, lambda state: sum(map(int.__mul__, weights, state)) <= most)  # type: ignore[arg-type]
        self.queue_length, self.departed = self.states[:, :-1] @ weights[:-1], self.states[:, -1]

    def _arriving(
        self, queue: BatchQueue, sizes: list[tuple[int, sp.Expr]], start: sp.Matrix
    ) -> Iterator[tuple[dict[tuple[int, int], int], sp.Expr]]:
        open_phases = [phase for phase, chance in enumerate(start) if chance != 0]
        for n, probability in sizes:
            rate = queue.arrival_rate * probability
            for phase in open_phases if queue.identical != 0 and n else ():
                yield {(n, phase): 1}, rate * queue.identical * start[phase]
            for picked in map(Counter, combinations_with_replacement(open_phases, n) if queue.identical != 1 else ()):
                ways = math.factorial(n) // math.prod(map(math.factorial, picked.values()))
                chance = ways * sp.Mul(*(start[phase] ** count for phase, count in picked.items()))
                yield {(1, phase): count for phase, count in picked.items()}, rate * (1 - queue.identical) * chance

    def _changed(self, state: tuple[int, ...], changes: dict[tuple[int, int], int], left: int = 0) -> tuple[int, ...]:
        counts = list(state)
        for group, change in changes.items():
            counts[self.groups.index(group)] += change
        counts[-1] += left * self._counting
        return tuple(counts)

    def _moves(self, state: tuple[int, ...]) -> Iterator[Move]:
        for changes, scale, clock in self._arrivals:
            yield self._changed(state, changes), float(scale), clock
        for (n, phase), count in zip(self.groups, state, strict=False):
            if count:
                yield self._changed(state, {(n, phase): -1}, n), -count * self.inner[phase].sum(), CONSTANT
                for other, rate in enumerate(self.inner[phase]):
                    if other != phase and rate:
                        yield self._changed(state, {(n, phase): -1, (n, other): 1}), count * rate, CONSTANT

    def per_group(self, values: list[float]) -> Array:
        """For each state, the product over its groups of a value given for each kind of group."""
        return np.prod(np.array(values) ** self.states[:, :-1], axis=1)

    def workload_transform(self, alpha: float) -> Array:
        exits, identity = -self.inner.sum(axis=1), np.eye(len(self.inner))
        return self.per_group([np.linalg.solve(n * alpha * identity - self.inner, exits)[i] for n, i in self.groups])

    @property
    def workload(self) -> Array:
        remaining = np.linalg.solve(-self.inner, np.ones(len(self.inner)))
        return self.states[:, :-1] @ [n * remaining[phase] for n, phase in self.groups]
