"""The global balance of a truncated tandem, in all three variants."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from queueproof.models.tandem import Stream, Tandem
from queueproof.notation.errors import InputError
from queueproof.oracles.chains import size_probabilities, stationary_vector
from queueproof.oracles.floats import Array

# The factors fill in much faster with each further node.
MAX_STATES = {1: 2_000_000, 2: 500_000, 3: 70_000}
_MAX_STATES_BEYOND = 20_000
_MAX_MOVES = 30_000_000
_LARGEST_BATCH = 2_000


def batch_rates(stream: Stream, negligible: float = 1e-18) -> Array:
    """Entry k is the rate of batches of size k."""
    listed = size_probabilities(stream.batch, _LARGEST_BATCH, negligible)
    largest = max(size for size, _ in listed)
    if largest > MAX_STATES[1]:
        raise InputError(f"a tandem's chain takes batches of up to {MAX_STATES[1]:,}")
    rates = np.zeros(largest + 1)
    for size, probability in listed:
        rates[size] = float(stream.rate * probability)
    return rates


def task_rate(rates: Array) -> float:
    return float(rates @ np.arange(len(rates)))


def decay_ratio(arriving: Array, leaving: Array) -> float:
    """The ratio of a lone node's probabilities far out, where the boundary no longer matters."""
    up, down = (np.cumsum(rates[::-1])[::-1][1:] for rates in (arriving, leaving))

    def net_flow(y: float) -> float:
        return float(
            up @ np.exp(np.minimum(y * np.arange(1, len(up) + 1), 600)) - down @ np.exp(-y * np.arange(len(down)))
        )

    return math.exp(-brentq(net_flow, 0, 700, xtol=1e-300, rtol=1e-15)) if net_flow(0) < 0 else 1.0


@dataclass(frozen=True)
class TandemChain:
    """`special[j][k]` is the rate of special batches of size k to node j while it is idle."""

    arriving: Array
    leaving: Sequence[Array]
    forward_partial: bool
    special: Sequence[Array | None]

    @classmethod
    def of(cls, tandem: Tandem, special_at: Collection[int] | None = None) -> "TandemChain":
        # The rate equation weights large arriving batches by 1/rho to their size.
        rarest = 1e-40 if tandem.variant == "product_form" else 1e-18
        arriving, leaving = batch_rates(tandem.arrivals, rarest), [batch_rates(node) for node in tandem.nodes]
        wanted = (
            special_at if special_at is not None else range(len(leaving)) if tandem.variant == "product_form" else ()
        )
        plain = cls(arriving, leaving, tandem.variant == "standard", [None] * len(leaving))
        if not wanted:
            return plain
        nodes = enumerate(zip(plain._feeds(), leaving, strict=True))
        special = [
            special_rates(feed, rates, rho, len(feed)) if j in wanted else None for j, ((feed, rho), rates) in nodes
        ]
        return replace(plain, special=special)

    def _feeds(self) -> Iterator[tuple[Array, float]]:
        """If every length is geometric: the rates at which batches reach each node, and its ratio."""
        feed = self.arriving
        for rates in self.leaving:
            rho = decay_ratio(feed, rates)
            yield feed, rho
            feed = rates * rho ** np.arange(len(rates))

    def geometric_ratios(self) -> list[float]:
        return [rho for _, rho in self._feeds()]

    def first(self, count: int) -> "TandemChain":
        return TandemChain(self.arriving, self.leaving[:count], self.forward_partial, self.special[:count])

    def rates(self, shape: Sequence[int]) -> sparse.csr_matrix:
        """What would overflow a node stops at its last level."""
        count, limit = math.prod(shape), MAX_STATES.get(len(shape), _MAX_STATES_BEYOND)
        kinds = sum(np.count_nonzero(rates) for rates in (self.arriving, *self.leaving))
        if count > limit or count * kinds > _MAX_MOVES:
            raise InputError(
                f"the chain would need about {count:,} states and {count * kinds:,} moves; the limits for {len(shape)} "
                f"node(s) are {limit:,} and {_MAX_MOVES:,}. The product_form variant has no such limit"
            )
        levels, rows, columns, values = np.indices(shape).reshape(len(shape), -1), [], [], []

        def add(rate: float, changes: dict[int, Array | int], where: Array | bool = True) -> None:
            moved = [np.minimum(level + changes.get(j, 0), shape[j] - 1) for j, level in enumerate(levels)]
            target = np.ravel_multi_index(moved, tuple(shape))
            chosen = np.flatnonzero((target != np.arange(count)) & where)
            rows.append(chosen)
            columns.append(target[chosen])
            values.append(np.full(len(chosen), rate))

        for k in np.flatnonzero(self.arriving):
            add(self.arriving[k], {0: int(k)})
        for j, (rates, special) in enumerate(zip(self.leaving, self.special, strict=True)):
            for k in np.flatnonzero(rates):
                served = np.minimum(levels[j], k)
                add(rates[k], {j: -served, j + 1: served if self.forward_partial else served * (served == k)})
            for k in np.flatnonzero(special) if special is not None else ():
                add(special[k], {j: int(k)}, levels[j] == 0)  # type: ignore[index]
        return sparse.csr_matrix(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))), (count, count)
        )

    def stationary(self, shape: Sequence[int]) -> Array:
        return stationary_vector(self.rates(shape)).reshape(shape)

    def settled(self, measure: Callable[[Array], Array], tolerance: float) -> tuple[Array, Array]:
        """A measure of the stationary law and its last change, with the truncation grown until that is small.

        The mass at the boundary would understate the error. If the size limit stops the growth, the change is larger.
        """
        shape = [max(12, math.ceil(0.8 * math.log(tolerance) / math.log(ratio))) for ratio in self.decay_ratios()]
        limit = MAX_STATES.get(len(shape), _MAX_STATES_BEYOND)
        shrink = min(1.0, (limit / math.prod(shape)) ** (1 / len(shape)) / 1.35)
        shape = [int(n * shrink) for n in shape] if shrink > 0.3 else shape
        value, change = measure(self.stationary(shape)), None
        while change is None or np.any(change > tolerance * 30 * np.abs(value)):
            shape = [math.ceil(1.3 * n) for n in shape]
            if change is not None and math.prod(shape) > limit:
                break
            previous, value = value, measure(self.stationary(shape))
            change = np.abs(value - previous)
        return value, change

    def decay_ratios(self) -> list[float]:
        """Rough ones, for a first truncation. Stability is tested here, node by node."""
        ratios, feed = [], self.arriving
        for j, rates in enumerate(self.leaving):
            load = task_rate(self.arriving) if j == 0 or self.forward_partial else self.first(j).throughput()
            if load >= task_rate(rates) * (1 - 1e-14):
                raise InputError(f"node {j + 1} is unstable: tasks arrive at least as fast as it can serve them")
            ratios.append(decay_ratio(feed * load / task_rate(feed), rates))
            feed = rates * ratios[-1] ** np.arange(len(rates))
        return ratios

    def passing_rate(self, law: Array) -> Array:
        """Tasks per unit time that the last node passes on."""
        last, rates = marginal(law, law.ndim - 1), self.leaving[-1]
        levels, sizes = np.arange(len(last))[:, None], np.arange(len(rates))
        passed = np.minimum(levels, sizes) if self.forward_partial else sizes * (levels >= sizes)
        return np.array(last @ passed @ rates)

    def throughput(self) -> float:
        return float(self.settled(self.passing_rate, 1e-8)[0])


def special_rates(arriving: Array, leaving: Array, rho: float, count: int) -> Array:
    """The rates that balance each length below `count` if the law is geometric, state by state."""
    rates = np.zeros(count)
    down = leaving @ rho ** np.arange(len(leaving))
    for i in range(1, count):
        sizes = np.arange(1, min(i, len(arriving) - 1) + 1)
        rates[i] = (arriving.sum() + leaving.sum() - down) * rho**i - arriving[sizes] @ rho ** (i - sizes)
    return np.where(np.abs(rates) < 1e-14 * arriving.sum() * rho ** np.arange(count), 0.0, rates)


def marginal(law: Array, node: int) -> Array:
    return law.sum(axis=tuple(j for j in range(law.ndim) if j != node))


def cumulant(probabilities: Array, order: int) -> float:
    levels = np.arange(len(probabilities))
    mean, found = probabilities @ levels, [0.0]
    central = [float(probabilities @ (levels - mean) ** j) for j in range(order + 1)]
    for n in range(2, order + 1):
        found.append(central[n] - sum(math.comb(n - 1, j) * found[j] * central[n - 1 - j] for j in range(1, n - 1)))
    return float(mean) if order == 1 else found[-1]


def measured(tandem: Tandem, quantity: str, nodes: Sequence[int], argument: float) -> float:
    """A quantity of the standard or the discard tandem, to about ten digits. Nodes count from 0."""
    chain, k = TandemChain.of(tandem).first(max(nodes) + 1), int(argument)

    def measure(law: Array) -> Array:
        lengths = marginal(law, nodes[0])
        if quantity in ("mean", "variance", "cumulant"):
            return cumulant(lengths, {"mean": 1, "variance": 2}.get(quantity, k))
        if quantity == "covariance":
            first, second = (np.indices(law.shape)[j] - cumulant(marginal(law, j), 1) for j in nodes)
            return (law * first * second).sum()
        if quantity == "quantile":
            return np.searchsorted(lengths.cumsum(), argument - 1e-12)
        if quantity == "throughput":
            return chain.passing_rate(law)
        if quantity == "discard_rate":
            larger = np.cumsum(chain.leaving[-1][::-1])[::-1][1:][: len(lengths)]
            return 0.0 if chain.forward_partial else task_rate(lengths[: len(larger)] * larger)
        return lengths[
            {"idle": slice(1), "pmf": slice(k, k + 1), "cdf": slice(k + 1), "tail": slice(k + 1, None)}[quantity]
        ].sum()

    return float(chain.settled(lambda law: np.array(measure(law), float), 1e-11)[0])
