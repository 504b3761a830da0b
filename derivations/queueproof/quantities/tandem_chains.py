"""Quantities of the standard and discard tandems, which have no formula and come from a truncated chain."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.held import Held
from queueproof.methods.derivation import Derivation
from queueproof.methods.truncated_tandem import Law, TruncatedTandem, number, rates_by_size
from queueproof.models.tandem import Tandem
from queueproof.notation.steps import Step
from queueproof.numerics.compiler import Compiler, Computed, Evaluator, Frame
from queueproof.numerics.values import NOT_A_NUMBER, Unreliable, Value, log2, rational, real, to_sympy, whole
from queueproof.oracles import tandem_chain
from queueproof.quantities.requests import ARGUMENTS, Quantity, Request
from queueproof.quantities.tandem import HEAVY_TRAFFIC, QUANTITIES, node_numbers

_AIM_BELOW_THE_PRECISION = 28
_BITS_THAT_MAKE_A_TIE = 50


@dataclass(frozen=True)
class _Asked:
    quantity: str
    tandem: Tandem
    nodes: tuple[int, ...]


class ChainValue(Computed):
    """ChainValue(what is asked, argument, *values of the tandem's parameters)."""

    method, limited = "truncated chain", True

    def evaluator(self, compiler: Compiler) -> Evaluator:
        asked: _Asked = self.args[0].held
        argument, *values = (compiler.compile(x) for x in self.args[1:])

        def evaluate(frame: Frame) -> Value:
            frame.meter.estimate()
            numbers = (own if type(own := value(frame)) is fmpq else rational(real(own)) for value in values)
            tandem = asked.tandem.given(dict(zip(asked.tandem.parameters, map(to_sympy, numbers), strict=True)))
            if tandem.variant == "standard":
                TruncatedTandem(tandem, frame.meter).decay_ratios()  # refuses an unstable node downstream too
            chain = TruncatedTandem(replace(tandem, nodes=tandem.nodes[: max(asked.nodes) + 1]), frame.meter)
            return _answer(asked.quantity, chain, asked.nodes, argument(frame))

        return evaluate

    def by_another_method(self, point: Mapping[sp.Symbol, sp.Expr]) -> float | None:
        asked: _Asked = self.args[0].held
        argument, *values = (x.xreplace(point) for x in self.args[1:])
        tandem = asked.tandem.given(dict(zip(asked.tandem.parameters, values, strict=True)))
        return tandem_chain.measured(tandem, asked.quantity, asked.nodes, float(argument))


def _answer(quantity: str, chain: TruncatedTandem, nodes: tuple[int, ...], argument: Value) -> Value:
    bits, k = ctx.prec - _AIM_BELOW_THE_PRECISION, whole(argument) or 0
    if quantity == "throughput" and chain.forwards:
        return acb(number(chain.tandem.arrivals.task_rate))
    if quantity == "discard_rate" and (chain.forwards or chain.tandem.nodes[-1].batch.moment(1) == 1):
        return fmpq(0)
    if quantity == "quantile":
        return _quantile(chain, argument, bits)
    # A long queue at a node may come from a long one upstream.
    depth = k if quantity in ("pmf", "tail") else 0
    measure = _MEASURES[quantity]
    bits += 6 * k if quantity == "cumulant" else 0
    return acb(chain.settled(lambda law: [measure(chain, law, nodes, k)], bits, [depth] * len(chain.tandem.nodes))[0])


def _quantile(chain: TruncatedTandem, level: Value, bits: int) -> Value:
    """From the tails. A level that one of them meets to all its digits is taken for a tie."""
    rest, ratios = real(1 - level), chain.decay_ratios()
    depths = [log2(rest) / math.log2(max(ratios[j:])) for j in range(len(ratios))]
    reach = int(depths[-1] + bits / -math.log2(max(ratios))) + 2

    def tails(law: Law) -> list[arb]:
        lengths = law.marginal(law.weights.ndim - 1)
        return (list(accumulate(reversed(lengths[1:])))[::-1] + [arb(0)] * reach)[:reach]

    for k, tail in enumerate(chain.settled(tails, bits, depths)):
        if not tail > rest:
            return fmpq(k) if tail <= rest or tail.rel_accuracy_bits() > _BITS_THAT_MAKE_A_TIE else NOT_A_NUMBER
    raise Unreliable("this level lies too far into the tail for the truncated chain")


def _cumulant(lengths: Sequence[arb], order: int) -> arb:
    mean = sum((j * p for j, p in enumerate(lengths)), arb(0)).mid()
    central = [sum((p * (j - mean) ** power for j, p in enumerate(lengths)), arb(0)) for power in range(order + 1)]
    found = [arb(0)]
    for n in range(2, order + 1):
        found.append(central[n] - sum(math.comb(n - 1, j) * found[j] * central[n - 1 - j] for j in range(1, n - 1)))
    return mean if order == 1 else found[-1]


def _covariance(chain: TruncatedTandem, law: Law, nodes: tuple[int, ...], _: int) -> arb:
    first, second = (_cumulant(law.marginal(node), 1) for node in nodes)
    return law.mean_product(*nodes) - first * second


def _within(law: Law, nodes: tuple[int, ...], k: int) -> list[arb]:
    lengths = law.marginal(nodes[0])
    if k + 2 >= len(lengths):
        raise Unreliable("this k lies too far into the tail for the truncated chain")
    return lengths


def _discarded(chain: TruncatedTandem, law: Law, nodes: tuple[int, ...], _: int) -> arb:
    lengths = law.marginal(nodes[0])
    below = list(accumulate(j * p for j, p in enumerate(lengths)))
    return sum(
        (rate * below[size - 1] for size, rate in rates_by_size(chain.tandem.nodes[-1], len(lengths)).items()), arb(0)
    )


_MEASURES: dict[str, Callable[[TruncatedTandem, Law, tuple[int, ...], int], arb]] = {
    "mean": lambda _, law, nodes, k: _cumulant(law.marginal(nodes[0]), 1),
    "variance": lambda _, law, nodes, k: _cumulant(law.marginal(nodes[0]), 2),
    "cumulant": lambda _, law, nodes, order: _cumulant(law.marginal(nodes[0]), order),
    "covariance": _covariance,
    "idle": lambda _, law, nodes, k: law.marginal(nodes[0])[0],
    "pmf": lambda _, law, nodes, k: _within(law, nodes, k)[k],
    "cdf": lambda _, law, nodes, k: sum(law.marginal(nodes[0])[: k + 1], arb(0)),
    "tail": lambda _, law, nodes, k: sum(_within(law, nodes, k)[k + 1 :], arb(0)),
    "throughput": lambda chain, law, nodes, k: chain.passing_rate(law),
    "discard_rate": _discarded,
}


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


def _log_pmf(tandem: Tandem, request: Request) -> Derivation:
    chance = _quantity("pmf").derive(tandem, request)
    return replace(chance, expr=sp.log(chance.expr))


CHAIN_QUANTITIES = {
    **{name: _quantity(name) for name in (*_MEASURES, "quantile")},
    "log_pmf": replace(QUANTITIES["log_pmf"], derive=_log_pmf),
    **HEAVY_TRAFFIC,
}
