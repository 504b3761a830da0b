"""One sample path of a standard tandem, event by event and as a reflected random walk."""

import numpy as np

from queueproof.models.tandem import Tandem
from queueproof.oracles.floats import Array
from queueproof.oracles.tandem_chain import TandemChain, batch_rates


def net_input(chain: TandemChain, horizon: float, runs: int) -> Array:
    """Each node's input less its potential output, one row per run."""
    generator = np.random.default_rng(0)
    totals = [
        generator.poisson(rates * horizon, (runs, len(rates))) @ np.arange(len(rates))
        for rates in (chain.arriving, *chain.leaving)
    ]
    return -np.diff(totals, axis=0).T


def queue_and_walk(chain: TandemChain, events: int) -> tuple[Array, Array]:
    """The lengths after each event, and the free walk X that the same events drive."""
    kinds = [
        (j, k, rate) for j, rates in enumerate((chain.arriving, *chain.leaving)) for k, rate in enumerate(rates) if rate
    ]
    weights = np.array([rate for *_, rate in kinds])
    lengths, walk = np.zeros((2, events + 1, len(chain.leaving) + 2))  # a source before the nodes, a sink after
    for step, kind in enumerate(np.random.default_rng(0).choice(len(kinds), events, p=weights / weights.sum()), 1):
        j, size, _ = kinds[kind]
        lengths[step], walk[step] = lengths[step - 1], walk[step - 1]
        moved = min(size, lengths[step, j]) if j else size
        lengths[step, j : j + 2] += -moved, moved
        walk[step, j : j + 2] += -size, size
    return lengths[:, 1:-1], walk[:, 1:-1]


def long_run_lengths(tandem: Tandem, events: int, seed: int) -> Array:
    """The share of time that the standard tandem's last node has each length, along one path."""
    streams = [batch_rates(stream) for stream in (tandem.arrivals, *tandem.nodes)]
    owners = np.repeat(np.arange(len(streams)), [len(rates) for rates in streams])
    sizes, rates = np.concatenate([np.arange(len(own)) for own in streams]), np.concatenate(streams)
    kinds = np.random.default_rng(seed).choice(len(rates), events, p=rates / rates.sum()).astype(np.int16)
    passed = np.cumsum((sizes * (owners == 0)).astype(np.int32)[kinds], dtype=np.int32)
    for node in range(1, len(streams)):
        walk = passed - np.cumsum((sizes * (owners == node)).astype(np.int32)[kinds], dtype=np.int32)
        lengths = walk - np.minimum(np.minimum.accumulate(walk), 0)
        passed = passed - lengths
    return np.bincount(lengths) / events
