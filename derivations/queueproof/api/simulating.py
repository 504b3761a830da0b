"""Simulated values beside derived ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from queueproof.api.arguments import Call, Grid, named, read_call, whole_number
from queueproof.api.deriving import node_choices
from queueproof.api.evaluating import evaluate, shown, value_at
from queueproof.api.loading import ModelSource, load_model
from queueproof.models.base import Model, T
from queueproof.notation.errors import InputError, unknown
from queueproof.oracles.floats import Array, within_floats
from queueproof.oracles.simulation import intervals
from queueproof.oracles.simulation.draws import Outcomes
from queueproof.oracles.simulation.runs import sample
from queueproof.process.turns import turn
from queueproof.quantities.catalogue import has_time, parts_of, quantity_named
from queueproof.quantities.long_run import in_the_long_run
from queueproof.quantities.requests import LAG, LEVEL, THETA, K

DEFAULT_RUNS, _LEAST_RUNS, _MOST_RUNS = 20_000, 200, 10_000_000
_MOST_RUNS_IN_ALL = 2_000_000_000
_SETTLED = 1e-4
_STATISTICS: dict[str, tuple[tuple[str, ...], Callable[[Array, Call], float] | None]] = {
    "mean": (("now",), lambda x, call: x.mean()),
    "variance": (("now",), lambda x, call: x.var(ddof=1)),
    "moment": (("now",), lambda x, call: (x**call.request.needed_order).mean()),
    "mgf": (("now",), lambda x, call: np.exp(float(call.point[THETA]) * x).mean()),
    "covariance": (("now", "now"), lambda x, call: np.cov(x.T)[0, 1]),
    "autocovariance": (("now", "later"), lambda x, call: np.cov(x.T)[0, 1]),
    "departures_mean": (("departed",), lambda x, call: x.mean()),
    "departures_variance": (("departed",), lambda x, call: x.var(ddof=1)),
    "cov_queue_departures": (("now", "departed"), lambda x, call: np.cov(x.T)[0, 1]),
    "workload_mean": (("work",), lambda x, call: x.mean()),
    "workload_variance": (("work",), lambda x, call: x.var(ddof=1)),
    **dict.fromkeys(("pmf", "cdf", "tail", "quantile"), (("now",), None)),
}


@dataclass(frozen=True)
class Simulated:
    """An estimate and its 99% confidence interval. `derived` is None where nothing can be derived."""

    quantity: str
    arguments: Mapping[str, str]
    estimate: float
    low: float
    high: float
    runs: int
    derived: str | None

    @property
    def agrees(self) -> bool | None:
        """Whether the derived value lies in the interval, as it does 99 times in 100."""
        slack = 1e-9 * abs(self.estimate)
        return None if self.derived is None else self.low - slack <= float(self.derived) <= self.high + slack

    def to_json(self) -> dict[str, Any]:
        numbers = {name: x if np.isfinite(x := getattr(self, name)) else None for name in ("estimate", "low", "high")}
        return {
            "quantity": self.quantity,
            "arguments": dict(self.arguments),
            **numbers,
            "runs": self.runs,
            "confidence": intervals.CONFIDENCE,
            "derived": self.derived,
            "agrees": self.agrees,
        }


@turn()
def simulate(
    model: ModelSource, /, *quantities: str, runs: int = DEFAULT_RUNS, seed: int = 0, **arguments: object
) -> list[Simulated]:
    """Estimate these quantities (by default the mean and variance of each node) from independent runs."""
    return list(simulations(model, quantities, Grid(arguments), runs, seed))


def simulations(
    model: ModelSource,
    quantities: Sequence[str],
    grid: Grid,
    runs: int,
    seed: int,
    advance: Callable[[int], None] = lambda runs: None,
) -> Iterator[Simulated]:
    """Each row as it is computed. `advance` is told of the runs as they are made."""
    runs, seed = whole_number("runs", runs), whole_number("seed", seed)
    if not _LEAST_RUNS <= runs <= _MOST_RUNS or seed < 0:
        raise InputError(f"runs must be from {_LEAST_RUNS} to {_MOST_RUNS:,}, and the seed 0 or more")
    if grid.size * runs > _MOST_RUNS_IN_ALL:
        raise InputError(
            f"{grid.size:,} rows of {runs:,} runs each are more than the limit of {_MOST_RUNS_IN_ALL:,} runs"
        )
    loaded = load_model(model)
    names = [quantity_named(loaded, name)[0] for name in quantities or ("mean", "variance")]
    for name in names:
        if name not in _STATISTICS:
            raise unknown("quantity to simulate", name, _STATISTICS)
    return (result for row in grid for result in _one_setting(loaded, names, row, runs, seed, advance))


def _one_setting(
    model: Model, names: Sequence[str], row: Mapping[str, object], runs: int, seed: int, advance: Callable[[int], None]
) -> list[Simulated]:
    wanted = {name: quantity_named(model, name)[1] for name in names}
    optional = {key for quantity in wanted.values() for key in (*quantity.arguments, *["order"] * quantity.ordered)}
    tasks = []
    for name, quantity in wanted.items():
        own = {*quantity.arguments, *["order"] * quantity.ordered}
        values = {key: value for key, value in named(row).items() if key in own or key not in optional}
        for of in [values["of"]] if "of" in values else node_choices(model, name):
            given = {**values, "of": of} if of else values
            tasks.append((given, read_call(model, name, given)))
    first = tasks[0][1]
    within_floats(sp.Tuple(*(value for _, call in tasks for value in call.point.values())), "simulation")
    columns = list(dict.fromkeys(column for _, call in tasks for column in _columns(call)))

    def keep(outcomes: Outcomes) -> Array:
        tables = {"now": outcomes.now, "later": outcomes.later, **outcomes.extras}
        if any(kind not in tables for kind, _ in columns):
            raise InputError(f"the workload of a {model.family} model is not simulated")
        advance(len(outcomes.now))
        return np.column_stack([tables[kind][:, list(parts)].sum(axis=1) for kind, parts in columns])

    lag = max(float(call.point.get(LAG, 0)) for _, call in tasks)
    subject = in_the_long_run(first.model) if first.request.steady else first.model
    horizon = _settling_time(subject) if first.request.steady else float(first.point.get(T, 0))
    table = sample(subject, horizon, lag, runs, seed, keep)
    results = []
    for given, call in tasks:
        with np.errstate(all="ignore"):
            interval = _interval(table[:, [columns.index(column) for column in _columns(call)]], call)
        results.append(Simulated(call.request.quantity, shown(given), *interval, runs, _derived(model, call, given)))
    return results


def _columns(call: Call) -> list[tuple[str, tuple[int, ...]]]:
    kinds, request, parts = _STATISTICS[call.request.quantity][0], call.request, parts_of(call.model)
    if call.model.family == "map" and request.quantity != "covariance":
        everyone = tuple(request.picked(parts, 1, "service phase") if request.of else range(len(parts)))
        return [(kind, (0,) if kind == "departed" else everyone) for kind in kinds]
    picked = request.picked(parts, 2 if request.quantity == "covariance" else 1, "node")
    return [(kind, (part,)) for kind, part in zip(kinds, picked * 2, strict=False)]


def _interval(values: Array, call: Call) -> intervals.Interval:
    name, statistic = call.request.quantity, _STATISTICS[call.request.quantity][1]
    if statistic is not None:
        return intervals.by_jackknife(lambda kept: statistic(kept, call), values)
    if name == "quantile":
        return intervals.of_quantile(values[:, 0], float(call.point[LEVEL]))
    happened = {"pmf": np.equal, "cdf": np.less_equal, "tail": np.greater}[name](values, float(call.point[K]))
    return intervals.of_probability(int(happened.sum()), len(values))


def _derived(model: Model, call: Call, given: Mapping[str, Any]) -> str | None:
    try:
        return value_at(model, call.request.quantity, given, 10).value
    except InputError as refusal:
        if "do not close" in str(refusal) or "cannot be given" in str(refusal) or "the limits for" in str(refusal):
            return None
        raise


def _settling_time(model: Model) -> float:
    """A time by which every derived mean and variance is within 0.01% of its steady state."""
    if not has_time(model):
        return 0.0
    checks = [(name, of) for name in ("mean", "variance") for of in node_choices(model, name)]
    targets = [float(evaluate(model, name, digits=8, t="inf", of=of)) for name, of in checks]
    for t in (2.0**power for power in range(-10, 24)):
        found = (float(evaluate(model, name, digits=8, t=t, of=of)) for name, of in checks)
        if all(
            abs(value - target) <= _SETTLED * (abs(target) or 1) for value, target in zip(found, targets, strict=True)
        ):
            return t
    raise InputError("this model settles too slowly to simulate its steady state; give a finite t")
