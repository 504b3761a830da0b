"""Many runs of any model, a bounded number at a time."""

from collections.abc import Callable

import numpy as np

from queueproof.models.base import Model
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.map_queue import MapQueue
from queueproof.models.processes import JumpProcess
from queueproof.models.shot_noise import ShotNoiseNetwork
from queueproof.models.tandem import Tandem
from queueproof.oracles.floats import Array, within_floats
from queueproof.oracles.simulation import customers, events
from queueproof.oracles.simulation.draws import Outcomes


def _simulator(model: Model, t: float, lag: float) -> customers.Simulator:
    if isinstance(model, BatchQueue):
        return customers.batch_simulator(model, t, lag)
    if isinstance(model, ShotNoiseNetwork):
        return customers.shot_noise_simulator(model, t, lag)
    if isinstance(model, Tandem):
        return events.tandem_simulator(model)
    if isinstance(model, JumpProcess):
        return events.process_simulator(model, t, lag)
    assert isinstance(model, MapQueue)
    simulate, at_once = events.process_simulator(model.process(count_departures=True), t, lag)
    served = slice(len(model.D0), -1)

    def service_phases(generator: np.random.Generator, runs: int) -> Outcomes:
        found = simulate(generator, runs)
        return Outcomes(found.now[:, served], found.later[:, served], {"departed": found.now[:, -1:]})

    return service_phases, at_once


def sample(model: Model, t: float, lag: float, runs: int, seed: int, keep: Callable[[Outcomes], Array]) -> Array:
    """What `keep` takes from each run, one row per run. The model's parameters must be numbers."""
    model.mapped(lambda expr: within_floats(expr, "simulation"))
    with np.errstate(all="ignore"):
        (simulate, at_once), generator = _simulator(model, t, lag), np.random.default_rng(seed)
        return np.concatenate(
            [keep(simulate(generator, min(at_once, runs - done))) for done in range(0, runs, at_once)]
        )
