"""Infinite-server systems, customer by customer: nobody waits, so no events need ordering."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from queueproof.models.base import T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.shot_noise import ShotNoiseNetwork
from queueproof.notation.errors import InputError
from queueproof.oracles.floats import Array, vectorised
from queueproof.oracles.simulation.draws import Indices, Outcomes, PoissonPoints, pick, sampler

CUSTOMERS_AT_ONCE = 200_000
_MAX_CUSTOMERS_IN_A_RUN = 20_000_000
_MAX_VISITS = 100_000
Simulator = tuple[Callable[[np.random.Generator, int], Outcomes], int]  # and how many runs to make at once


def _runs_at_once(customers: float) -> int:
    if not customers <= _MAX_CUSTOMERS_IN_A_RUN:
        many = f"about {customers:.2g}" if np.isfinite(customers) else "too many"
        raise InputError(f"one run would hold {many} customers; the limit is {_MAX_CUSTOMERS_IN_A_RUN:,}")
    return max(1, int(CUSTOMERS_AT_ONCE / (customers + 1)))


class _Tally:
    def __init__(self, runs: int, nodes: int, t: float, lag: float) -> None:
        self.runs, self.t, self.lag = runs, t, lag
        now, later, departed, work = np.zeros((4, runs, nodes))
        self.outcomes = Outcomes(now, later if lag else now, {"departed": departed, "work": work})

    def add(self, node: int, run: Indices, start: Array, end: Array) -> None:
        def count(chosen: Indices | Array, weights: Array | None = None) -> Array:
            return np.bincount(run[chosen], weights, minlength=self.runs)

        present = np.flatnonzero((start <= self.t) & (end > self.t))
        self.outcomes.now[:, node] += count(present)
        self.outcomes.extras["work"][:, node] += count(present, end[present] - self.t)
        self.outcomes.extras["departed"][:, node] += count(end <= self.t)
        if self.lag:
            self.outcomes.later[:, node] += count((start <= self.t + self.lag) & (end > self.t + self.lag))


def batch_simulator(queue: BatchQueue, t: float, lag: float) -> Simulator:
    points, size, service = PoissonPoints(queue.arrival_rate, t + lag), sampler(queue.batch), sampler(queue.service)
    shared, initial = vectorised(queue.identical, T), int(queue.q0)

    def simulate(generator: np.random.Generator, runs: int) -> Outcomes:
        run, times = points.draw(generator, runs)
        sizes = size(generator, times).astype(np.intp)
        starts, tally = np.repeat(times, sizes), _Tally(runs, 1, t, lag)
        lengths = service(generator, starts)
        if queue.identical != 0:
            together = np.repeat(generator.random(len(times)) < shared(times), sizes)
            lengths = np.where(together, np.repeat(service(generator, times), sizes), lengths)
        tally.add(0, np.repeat(run, sizes), starts, starts + lengths)
        zeros = np.zeros(runs * initial)
        tally.add(0, np.repeat(np.arange(runs), initial), zeros, service(generator, zeros))
        return tally.outcomes

    typical_size = size(np.random.default_rng(0), np.linspace(0, t + lag, 1_000)).mean()
    return simulate, _runs_at_once(points.means.sum() * (1 + typical_size) + initial)


def shot_noise_simulator(network: ShotNoiseNetwork, t: float, lag: float) -> Simulator:
    points, horizon = PoissonPoints(network.shot_rate, t + lag), t + lag
    sizes, services = [*map(sampler, network.shot_sizes)], [*map(sampler, network.nodes)]
    routing = [[*map(float, row)] for row in network.routing]

    def travel(
        generator: np.random.Generator, tally: _Tally, run: Indices, times: Array, entry: tuple[sp.Expr, ...]
    ) -> None:
        node, now = pick(generator, [*map(float, entry[:-1])], len(run)), times.copy()
        for _ in range(_MAX_VISITS):
            inside = (node < len(services)) & (now <= horizon)
            run, node, now = run[inside], node[inside], now[inside]
            if not len(run):
                return
            for j, here in enumerate([np.flatnonzero(node == j) for j in range(len(services))]):
                ends = now[here] + services[j](generator, now[here])
                tally.add(j, run[here], now[here], ends)
                now[here], node[here] = ends, pick(generator, [*routing[j]], len(here))
        raise InputError(f"a job made more than {_MAX_VISITS:,} visits, which is the limit")

    def simulate(generator: np.random.Generator, runs: int) -> Outcomes:
        (run, times), tally = points.draw(generator, runs), _Tally(runs, len(services), t, lag)
        shots = [size(generator, times) for size in sizes]
        for intensity in network.intensities:
            decay = float(intensity.decay)
            arrivals = generator.poisson(shots[intensity.size] * float(intensity.scale) / decay)
            moments = np.repeat(times, arrivals) + generator.standard_exponential(arrivals.sum()) / decay
            for entry in intensity.entries:
                travel(generator, tally, np.repeat(run, arrivals), moments, entry)
        return tally.outcomes

    typical = [size(np.random.default_rng(0), np.zeros(1_000)).mean() for size in sizes]
    jobs = sum(typical[own.size] * float(own.scale / own.decay) for own in network.intensities)
    return simulate, _runs_at_once(points.means.sum() * (1 + jobs))
