"""The infinite-server queue with Markovian arrivals and phase-type service."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import sympy as sp

from queueproof.models.base import Model, Requirement, counting, nonnegative, probabilities
from queueproof.models.laws import sub_generator_requirements
from queueproof.models.processes import JumpProcess, move, state

Rows = tuple[tuple[sp.Expr, ...], ...]
Arrivals = tuple[Rows, Rows]  # D0 and D1


@dataclass(frozen=True)
class MapQueue(Model):
    """Row k of `beta` starts the service of an arrival that lands in phase k.

    There are `sources` independent copies of the arrival process, each starting by `initial`.
    """

    family: ClassVar[str] = "map"
    D0: Rows
    D1: Rows
    beta: Rows
    S: Rows
    initial: tuple[sp.Expr, ...]
    sources: sp.Expr = sp.S.One

    def requirements(self) -> Iterator[Requirement]:
        for j, (hidden, arriving) in enumerate(zip(self.D0, self.D1, strict=True), 1):
            for k, entry in enumerate(hidden, 1):
                if k != j:
                    yield nonnegative(entry, f"row {j} of D0: entry {k}, off the diagonal,")
            yield from (nonnegative(entry, f"row {j} of D1: entry {k}") for k, entry in enumerate(arriving, 1))
            yield Requirement(sp.expand(sp.Add(*hidden, *arriving)), "zero", f"row {j} of D0 + D1 must sum to 0")
        for j, row in enumerate(self.beta, 1):
            yield from (r.under("service") for r in probabilities(row, f"row {j} of beta"))
        yield from (r.under("service") for r in sub_generator_requirements(sp.Matrix(self.S), "S"))
        yield from probabilities(self.initial, "initial_phase")
        yield from counting(self.sources, "sources", 1)

    def process(self, count_departures: bool = False) -> JumpProcess:
        """States: the sources in each arrival phase, the customers in each service phase, then the departed."""
        phases = [state(f"U_{j + 1}") for j in range(len(self.D0))]
        served = [state(f"X_{i + 1}") for i in range(len(self.S))]
        departed = [state("D")] * count_departures
        moves = []
        for (j, old), (k, new) in product(enumerate(phases), repeat=2):
            moves += [move(self.D0[j][k] * old, (old, -1), (new, 1))] * (j != k)
            for x, share in zip(served, self.beta[k], strict=True):
                moves.append(move(self.D1[j][k] * share * old, (old, -1), (new, 1), (x, 1)))
        for old, row in zip(served, self.S, strict=True):
            moves += [
                move(rate * old, (old, -1), (new, 1)) for new, rate in zip(served, row, strict=True) if new != old
            ]
            moves.append(move(-sp.Add(*row) * old, (old, -1), *((counter, 1) for counter in departed)))
        states = (*phases, *served, *departed)
        starts = [(p, [int(x == own) for x in states]) for own, p in zip(phases, self.initial, strict=True) if p != 0]
        return JumpProcess(states, tuple(m for m in moves if m.rate != 0), tuple(starts), copies=self.sources)  # type: ignore[arg-type]


def _arrivals(hidden: sp.Matrix, arriving: sp.Matrix) -> Arrivals:
    """D0's diagonal is whatever makes each row of D0 + D1 sum to zero."""
    hidden = hidden - sp.diag(*((hidden + arriving) * sp.ones(hidden.rows, 1)))
    return tuple(map(tuple, hidden.tolist())), tuple(map(tuple, arriving.tolist()))


def renewal_arrivals(start: sp.Matrix, inner: sp.Matrix) -> Arrivals:
    """Phase-type gaps: this covers the Poisson, Erlang and hyperexponential cases."""
    return _arrivals(inner, -inner * sp.ones(inner.rows, 1) * start)


def modulated_arrivals(generator: Sequence[Sequence[sp.Expr]], rates: Sequence[sp.Expr]) -> Arrivals:
    hidden, arriving = sp.Matrix(generator), sp.diag(*rates)
    return tuple(map(tuple, (hidden - arriving).tolist())), tuple(map(tuple, arriving.tolist()))


def interrupted_arrivals(rate: sp.Expr, on_to_off: sp.Expr, off_to_on: sp.Expr) -> Arrivals:
    return modulated_arrivals([[-on_to_off, on_to_off], [off_to_on, -off_to_on]], [rate, sp.S.Zero])
