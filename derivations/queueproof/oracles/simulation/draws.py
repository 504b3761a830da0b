"""Random draws from a model's laws and arrival processes."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import sympy as sp
from flint import acb, arb
from numpy.typing import NDArray

from queueproof.models import batches, laws
from queueproof.models.base import T
from queueproof.notation.errors import InputError
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import ball
from queueproof.oracles.chains import size_probabilities
from queueproof.oracles.floats import Array, vectorised

Indices = NDArray[np.intp]
Sampler = Callable[[np.random.Generator, Array], Array]  # one draw for each time given
_RATE_CELLS = 64
_LISTED_SIZES = 3_000


@dataclass
class Outcomes:
    """What each run showed: one column per node or state, at time t and after the lag."""

    now: Array
    later: Array
    extras: dict[str, Array] = field(default_factory=dict)


def _parameter(expr: sp.Expr) -> Callable[[Array], Array | float]:
    value = None if expr.has(T) else float(expr)
    return vectorised(expr, T) if value is None else lambda times: value


def pick(generator: np.random.Generator, weights: list[Array | float], count: int) -> Indices:
    """An index by these weights; the number of weights itself if they leave something over."""
    levels, total, chosen = generator.random(count), 0.0, np.zeros(count, dtype=np.intp)
    for weight in weights:
        total = total + weight
        chosen += levels >= total
    return chosen


def _mixture(weights: list[sp.Expr]) -> Callable[[np.random.Generator, Array], Indices]:
    chances = [_parameter(weight) for weight in weights[:-1]]
    return lambda generator, times: pick(generator, [chance(times) for chance in chances], len(times))


def sampler(law: laws.Law | batches.BatchLaw) -> Sampler:
    direct: dict[type, Callable[..., Array]] = {
        laws.Exponential: lambda g, n, rate: g.standard_exponential(n) / rate,
        laws.Gamma: lambda g, n, shape, rate: g.standard_gamma(shape, n) / rate,
        laws.Erlang: lambda g, n, shape, rate: g.standard_gamma(shape, n) / rate,
        laws.Weibull: lambda g, n, shape, scale: scale * g.weibull(shape, n),
        laws.Deterministic: lambda g, n, value: np.full(n, value),
        laws.Uniform: lambda g, n, low, high: g.uniform(low, high, n),
        laws.Lognormal: lambda g, n, mu, sigma: g.lognormal(mu, sigma, n),
        batches.Fixed: lambda g, n, size: np.full(n, size),
        batches.Geometric: lambda g, n, p: g.geometric(p, n),
    }
    if type(law) in direct:
        parameters = [_parameter(getattr(law, name)) for name in law.__dataclass_fields__]
        return lambda g, times: direct[type(law)](g, len(times), *(value(times) for value in parameters))
    if isinstance(law, batches.BatchLaw):
        sizes, weights = zip(*size_probabilities(law, _LISTED_SIZES), strict=True)
        if not sp.Add(*weights).has(T) and sum(map(float, weights)) < 1 - 1e-9:
            raise InputError(f"simulation needs batch sizes that stay below {_LISTED_SIZES:,} almost surely")
        which = _mixture(list(weights))
        return lambda g, times: np.array(sizes, dtype=float)[which(g, times)]
    return _by_phases(*law.phases) if law.phases else _by_inversion(law)


def _by_phases(start: sp.Matrix, inner: sp.Matrix) -> Sampler:
    first, entries = _mixture(list(start)), [[_parameter(entry) for entry in row] for row in inner.tolist()]

    def draw(generator: np.random.Generator, times: Array) -> Array:
        phase, total = first(generator, times), np.zeros(len(times))
        while np.any(phase < len(entries)):
            for i, row in enumerate(entries):
                here = np.flatnonzero(phase == i)
                rates = [entry(times[here]) for entry in row]
                total[here] -= generator.standard_exponential(len(here)) / rates[i]
                phase[here] = pick(generator, [-r / rates[i] * (j != i) for j, r in enumerate(rates)], len(here))
        return total

    return draw


def _by_inversion(law: laws.Law) -> Sampler:
    survival = vectorised(law.survival(laws.AGE), laws.AGE, T)

    def draw(generator: np.random.Generator, times: Array) -> Array:
        levels, low, high = generator.random(len(times)), np.full(len(times), -40.0), np.full(len(times), 40.0)
        for _ in range(40):  # bisection on the logarithm of the time
            middle = (low + high) / 2
            longer = survival(np.exp(middle), times) > levels
            low, high = np.where(longer, middle, low), np.where(longer, high, middle)
        return np.exp(high)

    return draw


class PoissonPoints:
    """By thinning, under bounds on the rate that ball arithmetic guarantees."""

    def __init__(self, rate: sp.Expr, horizon: float) -> None:
        self.rate = vectorised(rate, T) if rate.has(T) else None
        self.edges = np.linspace(0, horizon, _RATE_CELLS + 1 if self.rate else 2)
        cells = (acb(arb(a).union(arb(b))) for a, b in zip(self.edges.tolist(), self.edges[1:].tolist(), strict=False))
        self.bounds = np.array([float(ball(compiled(rate).over({T: cell})).abs_upper()) for cell in cells])
        if not np.all(np.isfinite(self.bounds)):
            raise InputError("simulation needs an arrival rate that is bounded")
        self.means = self.bounds * np.diff(self.edges)

    def draw(self, generator: np.random.Generator, runs: int) -> tuple[Indices, Array]:
        """The run and the time of each point."""
        counts = generator.poisson(self.means * runs)
        times = np.repeat(self.edges[:-1], counts) + self.edges[1] * generator.random(counts.sum())
        if self.rate:
            times = times[generator.random(len(times)) * np.repeat(self.bounds, counts) < self.rate(times)]
        return generator.integers(runs, size=len(times), dtype=np.intp), times
