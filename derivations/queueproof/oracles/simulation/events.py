"""Markov processes, event by event, with all runs advancing together."""

import numpy as np
import sympy as sp

from queueproof.models.base import T
from queueproof.models.processes import JumpProcess
from queueproof.models.tandem import Tandem
from queueproof.notation.errors import InputError
from queueproof.oracles.floats import Array, vectorised
from queueproof.oracles.simulation.customers import Simulator
from queueproof.oracles.simulation.draws import Outcomes, pick, sampler
from queueproof.oracles.tandem_chain import TandemChain

_MAX_EVENTS = 1_000_000
_VALUES_AT_ONCE = 400_000
_LEAST_STEPS = 100
_REACHED = 1e-7  # of an event's threshold on the integrated rate


class _Process:
    """An event comes when the integrated total rate reaches an exponential threshold.

    Where rates change between events, that integral and the drift advance by Runge-Kutta steps.
    """

    def __init__(self, process: JumpProcess, horizon: float) -> None:
        variables, drift = (T, *process.states), dict(process.drift)
        self.rates = [vectorised(move.rate, *variables) for move in process.transitions]
        self.draws = [[sampler(law) for _, law in move.draws] for move in process.transitions]
        self.jumps = [
            [(process.states.index(x), vectorised(change, *variables, *dict(move.draws))) for x, change in move.jump]
            for move in process.transitions
        ]
        total = sp.Add(*(move.rate for move in process.transitions))
        self.slopes = [vectorised(f, *variables) for f in (*(drift.get(x, 0) for x in process.states), total)]
        self.flowing, self.longest = bool(drift) or total.has(T), np.inf
        if self.flowing:
            pulls = [sp.S(f).diff(x) for f in drift.values() for x in process.states]
            self.longest = 1 / max(
                _LEAST_STEPS / max(horizon, 1e-300), 4 * sum(abs(float(p)) for p in pulls if p.is_number)
            )

    def _slope(self, times: Array, states: Array) -> Array:
        return np.array([slope(times, *states[:-1]) for slope in self.slopes])

    def advance(self, generator: np.random.Generator, start: Array, begin: float, end: float) -> Array:
        final, alive = start.copy(), np.arange(start.shape[1])
        times, states = np.full(len(alive), begin), np.vstack([start, -generator.standard_exponential(len(alive))])
        for _ in range(_MAX_EVENTS):
            first = self._slope(times, states)
            with np.errstate(divide="ignore"):
                step = np.clip(-states[-1] / np.maximum(first[-1], 1e-300), -self.longest, self.longest)
            step = np.minimum(
                np.where((states[-1] > 0) & (step <= -self.longest), -self.longest / 2, step), end - times
            )
            if self.flowing:
                second = self._slope(times + step / 2, states + step / 2 * first)
                third = self._slope(times + step / 2, states + step / 2 * second)
                first = (first + 2 * second + 2 * third + self._slope(times + step, states + step * third)) / 6
            times, states = times + step, states + step * first
            self._jump(generator, times, states, np.flatnonzero(np.abs(states[-1]) < _REACHED))
            done = (times >= end * (1 - 1e-15)) & (states[-1] < 0)
            final[:, alive[done]] = states[:-1, done]
            alive, times, states = alive[~done], times[~done], states[:, ~done]
            if not len(alive):
                return final
            if not np.all(np.isfinite(states)):
                break
        raise InputError(f"a run exploded, or needed more than {_MAX_EVENTS:,} steps, which is the limit")

    def _jump(self, generator: np.random.Generator, times: Array, states: Array, due: Array) -> None:
        rates = np.array([rate(times[due], *states[:-1, due]) for rate in self.rates])
        if np.any(rates < -1e-9):
            raise InputError(f"transition {np.argmin(rates.min(axis=1)) + 1}: the rate became negative in a run")
        chosen = pick(generator, list(rates[:-1] / np.maximum(rates.sum(axis=0), 1e-300)), len(due))
        for index in np.unique(chosen):
            runs = due[chosen == index]
            sizes = [draw(generator, times[runs]) for draw in self.draws[index]]
            before = states[:-1, runs]
            for i, change in self.jumps[index]:
                states[i, runs] += change(times[runs], *before, *sizes)
        states[-1, due] = -generator.standard_exponential(len(due)) - 2 * _REACHED


def process_simulator(process: JumpProcess, t: float, lag: float) -> Simulator:
    stepper = _Process(process, t + lag)
    vectors = np.array([vector for _, vector in process.starts], dtype=float)

    def simulate(generator: np.random.Generator, runs: int) -> Outcomes:
        picks = generator.multinomial(int(process.copies), [float(p) for p, _ in process.starts], runs)
        now = stepper.advance(generator, (picks @ vectors).T, 0.0, t)
        return Outcomes(now.T, (stepper.advance(generator, now, t, t + lag) if lag else now).T)

    return simulate, max(500, _VALUES_AT_ONCE // (len(process.states) + len(process.transitions)))


def tandem_simulator(tandem: Tandem) -> Simulator:
    """The uniformised chain, run from empty for many times its relaxation time."""
    chain = TandemChain.of(tandem)
    streams = [
        (kind, j, rates)
        for kind, group in enumerate(([chain.arriving], chain.leaving, chain.special))
        for j, rates in enumerate(group)
        if rates is not None
    ]
    kinds, nodes, sizes, rates = np.array([(a, j, k, r[k]) for a, j, r in streams for k in np.flatnonzero(r)]).T
    spread = min(own @ np.arange(len(own)) ** 2 for own in chain.leaving)
    relaxation = sum(
        4 / (spread * np.log(ratio) ** 2) + 1 / own.sum()
        for ratio, own in zip(chain.decay_ratios(), chain.leaving, strict=True)
    )
    steps = int(10 * relaxation * rates.sum()) + 50
    if steps > _MAX_EVENTS:
        raise InputError(f"this tandem needs about {steps:.1e} steps to settle; the limit is {_MAX_EVENTS:,}")

    def simulate(generator: np.random.Generator, runs: int) -> Outcomes:
        lengths, every = np.zeros((runs, len(chain.leaving) + 1)), np.arange(runs)
        for _ in range(steps):
            event = np.searchsorted(np.cumsum(rates)[:-1] / rates.sum(), generator.random(runs))
            kind, node, size = kinds[event], nodes[event].astype(int), sizes[event]
            here = lengths[every, node]
            served = np.minimum(here, size) * (kind == 1)
            lengths[every, node] += size * ((kind == 0) | ((kind == 2) & (here == 0))) - served
            lengths[every, node + 1] += served if chain.forward_partial else served * (served == size)
        return Outcomes(lengths[:, :-1], lengths[:, :-1])

    return simulate, 20_000
