"""The infinite-server queue with batch Poisson arrivals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from queueproof.models.base import Model, Requirement, T, counting, nonnegative
from queueproof.models.batches import BatchLaw, Fixed
from queueproof.models.laws import Exponential, Law
from queueproof.models.processes import JumpProcess, Transition, move, starting_at, state

QUEUE = state("Q")
_SIZE = sp.Dummy("B", integer=True, nonnegative=True)


@dataclass(frozen=True)
class BatchQueue(Model):
    """With probability `identical` a batch shares one service time; otherwise its times are independent.

    The `q0` customers present at time 0 start fresh, independent services.
    """

    family: ClassVar[str] = "batch"
    arrival_rate: sp.Expr
    batch: BatchLaw
    service: Law
    q0: sp.Expr = sp.S.Zero
    identical: sp.Expr = sp.S.Zero

    def requirements(self) -> Iterator[Requirement]:
        yield nonnegative(self.arrival_rate, "arrival_rate")
        yield from (requirement.under("batch") for requirement in self.batch.requirements())
        yield from (requirement.under("service") for requirement in self.service.requirements())
        yield from counting(self.q0, "q0", 0)
        for share in (self.identical, 1 - self.identical):
            yield Requirement(share, "nonnegative", "dependence: the chance of identical times must lie in [0, 1]")

    @property
    def is_markov(self) -> bool:
        return isinstance(self.service, Exponential) and T not in self.service.symbols and self.identical == 0

    @property
    def _service_rate(self) -> sp.Expr:
        if not (self.is_markov and isinstance(self.service, Exponential)):
            raise ValueError("the queue length alone is Markovian only with independent exponential service")
        return self.service.rate

    def process(self) -> JumpProcess:
        if isinstance(self.batch, Fixed):
            arrival = move(self.arrival_rate, (QUEUE, self.batch.size))
        else:
            arrival = Transition(self.arrival_rate, ((QUEUE, _SIZE),), ((_SIZE, self.batch),))
        return JumpProcess((QUEUE,), (arrival, move(self._service_rate * QUEUE, (QUEUE, -1))), starting_at(self.q0))

    def sub_queues(self, starts: Sequence[sp.Expr]) -> JumpProcess:
        """Some of the queues that each take one member of every batch."""
        queues = tuple(state(f"Q_{name}") for name in "ijklm"[: len(starts)])
        arrival = move(self.arrival_rate, *((queue, 1) for queue in queues))
        departures = (move(self._service_rate * queue, (queue, -1)) for queue in queues)
        return JumpProcess(queues, (arrival, *departures), starting_at(*starts))
