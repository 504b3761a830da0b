"""Estimates with confidence intervals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from queueproof.oracles.floats import Array

CONFIDENCE = 0.99
_GROUPS = 50


class Interval(NamedTuple):
    estimate: float
    low: float
    high: float


def by_jackknife(statistic: Callable[[Array], float], rows: Array, confidence: float = CONFIDENCE) -> Interval:
    """Leaving out one group of runs at a time serves any smooth statistic."""
    edges = np.linspace(0, len(rows), _GROUPS + 1).astype(int)
    without = [statistic(np.delete(rows, slice(a, b), axis=0)) for a, b in zip(edges, edges[1:], strict=False)]
    reach = float(special.stdtrit(_GROUPS - 1, (1 + confidence) / 2) * np.std(without) * np.sqrt(_GROUPS - 1))
    estimate = float(statistic(rows))
    return Interval(estimate, estimate - reach, estimate + reach)


def of_probability(hits: int, runs: int) -> Interval:
    """Clopper and Pearson's interval, which is honest about events that never happened."""
    side = (1 - CONFIDENCE) / 2
    low = float(special.betaincinv(hits, runs - hits + 1, side)) if hits else 0.0
    return Interval(
        hits / runs, low, float(special.betaincinv(hits + 1, runs - hits, 1 - side)) if hits < runs else 1.0
    )


def of_quantile(values: Array, level: float) -> Interval:
    ordered, runs = np.sort(values), len(values)
    reach = special.ndtri((1 + CONFIDENCE) / 2) * np.sqrt(runs * level * (1 - level)) + 1
    ranks = [int(np.ceil(runs * level + shift)) - 1 for shift in (0, -reach, reach)]
    return Interval(*(float(ordered[max(rank, 0)]) if rank < runs else np.inf for rank in ranks))
