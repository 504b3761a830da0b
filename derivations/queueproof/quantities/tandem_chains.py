"""Quantities of the standard and discard tandems, which have no formula and come from the truncated chain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import acb, arb

from queueproof.algebra.held import Held
from queueproof.methods.derivation import Derivation
from queueproof.models.tandem import Tandem
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step
from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.values import Value, ball
from queueproof.oracles.floats import Array
from queueproof.oracles.tandem_chain import TandemChain, cumulant, marginal, task_rate
from queueproof.quantities.requests import ARGUMENTS, Quantity, Request
from queueproof.quantities.tandem import HEAVY_TRAFFIC, QUANTITIES, node_numbers

_TOLERANCE = 1e-12
_ROUNDING = 1e-13  # of the solve, to be divided by the distance from instability
Measure = Callable[[TandemChain, Array, list[int], float], float]


@dataclass(frozen=True)
class _Asked:
    quantity: str
    tandem: Tandem
    nodes: tuple[int, ...]


class ChainValue(Computed):
    """ChainValue(what is asked, argument, *values of the tandem's parameters)."""

    method, in_doubles = "truncated chain", True

    def evaluator(self, compiler: Compiler) -> Evaluator:
        asked: _Asked = self.args[0].held
        parameters, nodes, measure = list(asked.tandem.parameters), list(asked.nodes), _MEASURES[asked.quantity]
        argument, *values = (compiler.compile(x) for x in self.args[1:])

        def evaluate(frame: Frame) -> Value:
            frame.meter.estimated = True
            numbers = [sp.Rational(float(ball(value(frame)).real)) for value in values]
            whole = TandemChain.of(asked.tandem.given(dict(zip(parameters, numbers, strict=True))))
            chain, at = whole.first(max(nodes) + 1), float(ball(argument(frame)).real)
            if whole.forward_partial:
                whole.decay_ratios()  # refuses an unstable node downstream too, at no cost
            value, change = map(float, chain.settled(lambda law: np.array(measure(chain, law, nodes, at)), _TOLERANCE))
            return acb(arb(value, change + abs(value) * _ROUNDING / (1 - max(chain.decay_ratios()))))

        return evaluate


def _quantity(name: str) -> Quantity:
    like = QUANTITIES[name]

    def derive(tandem: Tandem, request: Request) -> Derivation:
        nodes = tuple(number - 1 for number in node_numbers(tandem, request, like.nodes))
        argument = request.needed_order if like.ordered else ARGUMENTS[like.arguments[0]] if like.arguments else 0
        step = Step(
            "This variant has no product form. Its chain is truncated and solved, ever larger until the answer settles."
        )
        return Derivation(ChainValue(Held(_Asked(name, tandem, nodes)), argument, *tandem.parameters), (step,))

    return Quantity(like.meaning, derive, like.arguments, like.nodes, like.ordered)


def _covariance(chain: TandemChain, law: Array, nodes: list[int], _: float) -> float:
    first, second = (np.indices(law.shape)[j] - cumulant(marginal(law, j), 1) for j in nodes)
    return float((law * first * second).sum())


def _within(law: Array, nodes: list[int], k: float) -> Array:
    lengths = marginal(law, nodes[0])
    if k > 0.6 * len(lengths):
        raise InputError("this k is too far into the tail for the truncated chain")
    return lengths


def _discarded(chain: TandemChain, law: Array, nodes: list[int], _: float) -> float:
    lengths, rates = marginal(law, nodes[0]), chain.leaving[-1]
    larger = np.cumsum(rates[::-1])[::-1][1:][: len(lengths)]
    return 0.0 if chain.forward_partial else task_rate(lengths[: len(larger)] * larger)


_MEASURES: dict[str, Measure] = {
    "mean": lambda c, law, nodes, _: cumulant(marginal(law, nodes[0]), 1),
    "variance": lambda c, law, nodes, _: cumulant(marginal(law, nodes[0]), 2),
    "cumulant": lambda c, law, nodes, order: cumulant(marginal(law, nodes[0]), int(order)),
    "covariance": _covariance,
    "idle": lambda c, law, nodes, _: marginal(law, nodes[0])[0],
    "pmf": lambda c, law, nodes, k: _within(law, nodes, k)[int(k)],
    "cdf": lambda c, law, nodes, k: marginal(law, nodes[0])[: int(k) + 1].sum(),
    "tail": lambda c, law, nodes, k: _within(law, nodes, k)[int(k) + 1 :].sum(),
    "quantile": lambda c, law, nodes, level: float(np.searchsorted(marginal(law, nodes[0]).cumsum(), level)),
    "throughput": lambda chain, law, nodes, _: float(chain.passing_rate(law)),
    "discard_rate": _discarded,
}
CHAIN_QUANTITIES = {**{name: _quantity(name) for name in _MEASURES}, **HEAVY_TRAFFIC}
