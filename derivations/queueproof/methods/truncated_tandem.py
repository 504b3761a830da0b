"""The stationary law of a tandem with no product form, on a truncated chain, to any precision.

One factorisation in doubles serves to correct a solution that is kept in whole numbers, with exact residuals.
The error of the truncation is estimated from a second, larger chain.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import splu

from queueproof.models.tandem import Stream, Tandem
from queueproof.notation.errors import InputError
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import Meter, Unreliable, rational, real

# The factors fill in much faster with each further node.
_MAX_STATES, _MAX_STATES_BEYOND = {1: 2_000_000, 2: 500_000, 3: 70_000}, 20_000
_MAX_MOVES = 30_000_000
_MOST_SIZES = 3_000
_GROWTH = 1.2
_SAFETY = 8
_SPARE_BITS = 40
Array = Any


@dataclass(frozen=True)
class Law:
    """Weights in whole numbers, in proportion to the probabilities."""

    weights: Array

    def marginal(self, node: int) -> list[arb]:
        own = self.weights.sum(axis=tuple(j for j in range(self.weights.ndim) if j != node))
        total = own.sum()
        return [arb(weight) / total for weight in own]

    def mean_product(self, first: int, second: int) -> arb:
        levels = np.indices(self.weights.shape)
        return arb((self.weights * (levels[first] * levels[second]).astype(object)).sum()) / self.weights.sum()


def number(expr: sp.Expr) -> arb:
    return real(compiled(expr).at({}, ctx.prec).value)


def rates_by_size(stream: Stream, most: int) -> dict[int, arb]:
    """All larger sizes go under `most`; sizes so rare that they do not show at this precision go under the last."""
    rate = number(stream.rate)
    rates: dict[int, Any] = {}
    if stream.batch.atoms is not None:
        for size, chance in stream.batch.atoms:
            rates[min(int(size), most)] = rates.get(min(int(size), most), 0) + rate * number(chance)
        return {size: own for size, own in rates.items() if not own.is_zero()}
    left, size = rate, sp.Dummy(integer=True, positive=True)
    chance_of = compiled(stream.batch.probability(size))
    for n in range(1, most):
        rates[n] = rate * real(chance_of.at({size: sp.Integer(n)}, ctx.prec).value)
        left -= rates[n]
        if not left > 0:
            return rates
    return rates | {most: left}


@dataclass(frozen=True)
class TruncatedTandem:
    tandem: Tandem
    meter: Meter

    def settled(self, measure: Callable[[Law], Sequence[arb]], bits: int, depths: Sequence[float]) -> list[arb]:
        """To about so many bits, as far as the limit on size allows. `depths` are levels that are needed in full."""
        ratios = self.decay_ratios()
        shape = [max(12, math.ceil(d + (bits + 10) / -math.log2(r))) for d, r in zip(depths, ratios, strict=True)]
        limit = _MAX_STATES.get(len(shape), _MAX_STATES_BEYOND)
        shrink = min(1.0, (limit / math.prod(shape)) ** (1 / len(shape)) / _GROWTH**1.1)
        shape = [int(n * shrink) for n in shape] if shrink > 0.15 else shape
        scale = bits + _SPARE_BITS + int(max(d * -math.log2(r) for d, r in zip(depths, ratios, strict=True)))
        with ctx.workprec(scale + _SPARE_BITS):
            values, found = measure(self._stationary(shape, scale)), None
            for _ in range(4):
                shape = [math.ceil(_GROWTH * n) for n in shape]
                if found is not None and math.prod(shape) > limit:
                    break
                values, before = measure(self._stationary(shape, scale)), values
                noise = arb(2) ** (_SPARE_BITS // 2 - scale)
                found = [
                    new + arb(0, (_SAFETY * abs(new - old) + noise).upper())
                    for new, old in zip(values, before, strict=True)
                ]
                if all(own.rel_accuracy_bits() >= bits or own.contains(0) for own in found[:1]):
                    break
        assert found is not None
        return found

    def decay_ratios(self) -> list[float]:
        """Rough ones, for a first truncation. Stability is tested here, node by node."""
        ratios, feed = [], _floats(self.tandem.arrivals)
        for j, node in enumerate(self.tandem.nodes):
            load, rates = self._load(j), _floats(node)
            if not number(node.task_rate) > load:
                certain = (
                    "" if number(node.task_rate) <= load or j == 0 or self.forwards else ", or too near it to tell"
                )
                raise InputError(
                    f"node {j + 1} is unstable{certain}: tasks arrive at least as fast as it can serve them"
                )
            share = float(load) / sum(size * rate for size, rate in feed.items())
            ratios.append(_decay_ratio({size: rate * share for size, rate in feed.items()}, rates))
            feed = {size: max(rate * ratios[-1] ** size, 1e-300) for size, rate in rates.items()}
        return ratios

    @property
    def forwards(self) -> bool:
        return self.tandem.variant == "standard"

    def _load(self, node: int) -> arb:
        if node == 0 or self.forwards:
            return number(self.tandem.arrivals.task_rate)
        before = TruncatedTandem(replace(self.tandem, nodes=self.tandem.nodes[:node]), self.meter)
        return before.settled(lambda law: [before.passing_rate(law)], 30, [0] * node)[0]

    def passing_rate(self, law: Law) -> arb:
        """Tasks per unit time that the last node passes on in whole batches."""
        lengths = law.marginal(law.weights.ndim - 1)
        at_least = list(accumulate(reversed(lengths)))[::-1]
        rates = rates_by_size(self.tandem.nodes[-1], len(lengths))
        return sum((size * rate * at_least[size] for size, rate in rates.items() if size < len(lengths)), arb(0))

    def _moves(self, shape: Sequence[int]) -> Iterator[tuple[arb, Array, Array]]:
        """Each rate, with the states that it leads from and to. What would overflow a node stops at its last level."""
        streams = [
            rates_by_size(own, n)
            for own, n in zip((self.tandem.arrivals, *self.tandem.nodes), (shape[0], *shape), strict=True)
        ]
        count, limit, kinds = math.prod(shape), _MAX_STATES.get(len(shape), _MAX_STATES_BEYOND), sum(map(len, streams))
        if count > limit or count * kinds > _MAX_MOVES:
            raise InputError(
                f"the chain would need about {count:,} states and {count * kinds:,} moves; the limits for {len(shape)} "
                f"node(s) are {limit:,} and {_MAX_MOVES:,}. The product_form variant has no such limit"
            )
        self.meter.spend(count * kinds // 4)
        levels = np.indices(shape).reshape(len(shape), -1)
        for node, rates in enumerate(streams, -1):
            for size, rate in rates.items():
                served = size if node < 0 else np.minimum(levels[node], size)
                changes = {node: -served, node + 1: served if self.forwards or node < 0 else served * (served == size)}
                moved = [np.minimum(level + changes.get(j, 0), shape[j] - 1) for j, level in enumerate(levels)]
                targets = np.ravel_multi_index(moved, tuple(shape))
                sources = np.flatnonzero(targets != np.arange(count))
                yield rate, sources, targets[sources]

    def _stationary(self, shape: Sequence[int], scale: int) -> Law:
        moves, count = list(self._moves(shape)), math.prod(shape)
        fastest = max(rate.mid() for rate, _, _ in moves)
        exact = [(int((rational(rate / fastest) * 2**scale).floor()), a, b) for rate, a, b in moves]
        flows = [
            np.concatenate(own)
            for own in zip(*((np.full(len(a), rate / 2**scale), a, b) for rate, a, b in exact), strict=True)
        ]
        inflow = sparse.csc_matrix((flows[0], (flows[2], flows[1])), (count, count))
        balance = (sparse.diags(np.asarray(inflow.sum(axis=0)).ravel()) - inflow).tocsc()[1:, 1:]
        factors = splu(balance, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        weights = np.zeros(count, dtype=object)
        weights[0] = 1 << scale
        for _ in range(scale // 10 + 3):
            residual = np.zeros(count, dtype=object)
            for rate, sources, targets in exact:
                flow = weights[sources] * rate
                residual[sources] -= flow
                np.add.at(residual, targets, flow)
            shift = max(0, int(np.abs(residual).max()).bit_length() - 900)
            correction = factors.solve((residual[1:] >> shift).astype(float))
            weights[1:] += (np.frompyfunc(int, 1, 1)(correction) << shift) >> scale
            if np.abs(correction).max() < 2.0 ** min(1000, scale - shift + _SPARE_BITS):
                return Law(weights.reshape(shape))
        raise Unreliable("the chain's equations are too ill-conditioned")


def _floats(stream: Stream) -> dict[int, float]:
    with ctx.workprec(64):
        rates = rates_by_size(stream, _MOST_SIZES if stream.batch.atoms is None else 10**15)
    return {size: float(rate) for size, rate in rates.items()}


def _decay_ratio(arriving: dict[int, float], leaving: dict[int, float]) -> float:
    """The ratio of a lone node's probabilities far out, where the boundary no longer matters."""

    def net_flow(y: float) -> float:
        rising = sum(rate * math.expm1(min(y * size, 600)) for size, rate in arriving.items())
        return (rising + sum(rate * math.expm1(-y * size) for size, rate in leaving.items())) / y

    if net_flow(1e-15) >= 0:
        return 1 - 1e-15
    return math.exp(-brentq(net_flow, 1e-15, 600, xtol=1e-300) if net_flow(600) > 0 else -600)
