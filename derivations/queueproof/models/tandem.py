"""Single-server queues in series, with batch arrivals and batch service."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from queueproof.models.base import Data, Model, Requirement, positive
from queueproof.models.batches import BatchLaw

VARIANTS = ("product_form", "standard", "discard")


@dataclass(frozen=True)
class Stream(Data):
    """Batches at the moments of a Poisson process."""

    rate: sp.Expr
    batch: BatchLaw

    def __call__(self, z: sp.Expr) -> sp.Expr:
        """The generating function of the rates by batch size."""
        return self.rate * self.batch.pgf(sp.S(z)) if z != 1 else self.rate

    @property
    def task_rate(self) -> sp.Expr:
        return self.rate * self.batch.moment(1)

    def requirements(self) -> Iterator[Requirement]:
        yield positive(self.rate, "rate")
        yield from (requirement.under("batch") for requirement in self.batch.requirements())


@dataclass(frozen=True)
class Tandem(Model):
    """`product_form` adds special arrivals to idle nodes and discards partial batches; `discard` only
    discards them; `standard` forwards them."""

    family: ClassVar[str] = "tandem"
    arrivals: Stream
    nodes: tuple[Stream, ...]
    variant: str = "product_form"

    def requirements(self) -> Iterator[Requirement]:
        yield from (requirement.under("arrivals") for requirement in self.arrivals.requirements())
        for number, node in enumerate(self.nodes, 1):
            yield from (requirement.under(f"node {number}") for requirement in node.requirements())
