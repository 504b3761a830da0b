"""Tandems in heavy traffic: Taylor expansions of the rate equations, and the reflected Brownian motion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from queueproof.algebra.polynomials import factored
from queueproof.methods.rate_equations import GeometricQueue, Rates
from queueproof.methods.scaling import Diffusion
from queueproof.models.processes import JumpProcess, Transition, starting_at, state
from queueproof.models.tandem import Stream, Tandem

_FACTORED_ORDERS = 2


def _taylor(stream: Stream, degree: int) -> Rates:
    """The rates' generating function about z = 1, which needs only that many moments."""
    weights = [stream.batch.factorial_moment(j) / sp.factorial(j) for j in range(degree + 1)]
    return lambda z: stream.rate * sp.Add(*(weight * (z - 1) ** j for j, weight in enumerate(weights)))


def _times(first: Sequence[sp.Expr], second: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [sp.Add(*(first[i] * second[k - i] for i in range(k + 1))) for k in range(len(first))]


def expansions(tandem: Tandem, h: sp.Symbol, order: int) -> list[list[sp.Expr]]:
    """For each node, the coefficients of h, ..., h**order in rho - 1, if every node saturates as h -> 0."""
    result: list[list[sp.Expr]] = []
    before, (x, y) = [sp.S.Zero] * (order + 1), sp.symbols("x y", cls=sp.Dummy)
    for feed, node in zip((tandem.arrivals, *tandem.nodes), tandem.nodes, strict=False):
        arrivals, departures = _taylor(feed, order + 1), _taylor(node, order + 1)
        equation = GeometricQueue(lambda z, a=arrivals: a((1 + x) * z), departures, 1 + y).rate_equation  # type: ignore[misc]
        polynomial = sp.Poly(factored(equation / y).as_numer_denom()[0], x, y, h)
        weights = {powers: factored(c) for powers, c in polynomial.terms() if sum(powers) <= order}
        own = [sp.S.Zero] * (order + 1)
        for power in range(1, order + 1):
            known = sp.Add(
                *(
                    weight * reduce(_times, [before] * i + [own] * j, [sp.S.One] + [sp.S.Zero] * order)[power - k]
                    for (i, j, k), weight in weights.items()
                    if k <= power
                )
            )
            # Multiplied out, higher terms in many parameters run to pages.
            own[power] = (factored if power <= _FACTORED_ORDERS else sp.S)(-known / weights[0, 1, 0])
        result.append(own[1:])
        before = own
    return result


def approaching(tandem: Tandem, h: sp.Symbol) -> Tandem:
    """The tandem at h = 1, with every node's spare capacity shrinking in proportion to h."""
    load = tandem.arrivals.task_rate
    nodes = (Stream((load + h * (node.task_rate - load)) / node.batch.moment(1), node.batch) for node in tandem.nodes)
    return Tandem(tandem.arrivals, tuple(nodes))


@dataclass(frozen=True)
class ReflectedBrownianMotion:
    drift: sp.Matrix
    covariance: sp.Matrix
    reflection: sp.Matrix

    @classmethod
    def of(cls, tandem: Tandem) -> "ReflectedBrownianMotion":
        """From the net input, in which every node always serves; service that finds no task is taken back."""
        queues, size = [state(f"Q_{j + 1}") for j in range(len(tandem.nodes))], sp.Dummy("B", positive=True)
        moves = []
        for j, stream in enumerate((tandem.arrivals, *tandem.nodes)):
            jump = [(queue, -size) for queue in queues[j - 1 : j] if j] + [(queue, size) for queue in queues[j : j + 1]]
            moves.append(Transition(stream.rate, tuple(jump), ((size, stream.batch),)))
        net = Diffusion.of(JumpProcess(tuple(queues), tuple(moves), starting_at(*[0] * len(queues))))
        undone = [[-dict(service.jump).get(queue, 0) / size for service in moves[1:]] for queue in queues]
        return cls(net.drift, net.noise, sp.Matrix(undone))

    @property
    def loads(self) -> sp.Matrix:
        """All negative exactly if there is a stationary law."""
        return self.reflection.inv() * self.drift

    @property
    def skew_target(self) -> sp.Matrix:
        """The stationary law has product form exactly if this is twice the covariance (Harrison and Williams)."""
        diagonal = sp.diag(*self.covariance.diagonal())
        return self.reflection * diagonal + diagonal * self.reflection.T

    @property
    def product_form_means(self) -> Sequence[sp.Expr]:
        """With idle time at the rates -loads, the drift of each Q_j**2 vanishes at these means."""
        return [self.covariance[j, j] / (-2 * load) for j, load in enumerate(self.loads)]
