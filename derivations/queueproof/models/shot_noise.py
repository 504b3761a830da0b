"""Networks of infinite-server queues whose arrival intensities are shot noise."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, product
from typing import ClassVar

import sympy as sp

from queueproof.models.base import Data, Model, Requirement, nonnegative, positive, probabilities
from queueproof.models.laws import Law
from queueproof.models.processes import JumpProcess, Transition, move, starting_at, state


@dataclass(frozen=True)
class Intensity(Data):
    """Each shot raises it by `scale` times shot size number `size`.

    Each arrival sends one job for every row of `entries`, which gives that job's chances over the nodes.
    """

    decay: sp.Expr
    entries: tuple[tuple[sp.Expr, ...], ...]
    size: sp.Expr = sp.S.Zero
    scale: sp.Expr = sp.S.One


@dataclass(frozen=True)
class ShotNoiseNetwork(Model):
    """All intensities jump at the same moments, by `shot_sizes` that are independent of each other."""

    family: ClassVar[str] = "shot_noise"
    shot_rate: sp.Expr
    shot_sizes: tuple[Law, ...]
    intensities: tuple[Intensity, ...]
    nodes: tuple[Law, ...]
    routing: tuple[tuple[sp.Expr, ...], ...]

    def requirements(self) -> Iterator[Requirement]:
        yield nonnegative(self.shot_rate, "shot_rate")
        for law in self.shot_sizes:
            yield from (requirement.under("shot_size") for requirement in law.requirements())
        for intensity in self.intensities:
            yield from (positive(intensity.decay, "decay"), nonnegative(intensity.scale, "shot_scale"))
            yield from (requirement for row in intensity.entries for requirement in probabilities(row, "split"))
        for number, (law, row) in enumerate(zip(self.nodes, self.routing, strict=True), 1):
            yield from (requirement.under(f"node {number}") for requirement in law.requirements())
            yield from (nonnegative(entry, f"each entry in row {number} of routing") for entry in row)
            yield Requirement(1 - sp.Add(*row), "nonnegative", f"row {number} of routing must sum to 1 or less")

    @property
    def is_markov(self) -> bool:
        return all(law.phases for law in self.nodes)

    def job_chain(self) -> tuple[sp.Matrix, sp.Matrix, list[range]]:
        """For phase-type service: a job's sub-generator, each node's starting row, and each node's phases."""
        phases = [phases for law in self.nodes if (phases := law.phases)]
        ends = list(accumulate((inner.rows for _, inner in phases), initial=0))
        starts, inner = sp.diag(*(start for start, _ in phases)), sp.diag(*(inner for _, inner in phases))
        exits = sp.diag(*(-own * sp.ones(own.rows, 1) for _, own in phases))
        return inner + exits * sp.Matrix(self.routing) * starts, starts, [*map(range, ends, ends[1:])]

    def process(self, initial_intensity: sp.Expr = sp.S.Zero) -> JumpProcess:
        """States: the intensities, then the jobs in each phase of each node."""
        generator, starts, spans = self.job_chain()
        rates = [state("Lambda" + f"_{i + 1}" * (len(self.intensities) > 1)) for i in range(len(self.intensities))]
        jobs = [
            state(f"N_{j}" + f"_{i + 1}" * (len(own) > 1)) for j, own in enumerate(spans, 1) for i in range(len(own))
        ]
        sizes = [sp.Dummy("B", positive=True) for _ in self.shot_sizes]
        jumps = tuple((x, own.scale * sizes[own.size]) for x, own in zip(rates, self.intensities, strict=True))
        moves = [Transition(self.shot_rate, jumps, tuple(zip(sizes, self.shot_sizes, strict=True)))]
        for x, intensity in zip(rates, self.intensities, strict=True):
            choices = [zip(sp.Matrix([row]) * starts, jobs, strict=True) for row in intensity.entries]
            for picked in product(*choices):
                moves.append(move(x * sp.Mul(*(p for p, _ in picked)), *((job, 1) for _, job in picked)))
        for i, old in enumerate(jobs):
            moves += [move(generator[i, j] * old, (old, -1), (new, 1)) for j, new in enumerate(jobs) if j != i]
            moves.append(move(sp.factor(-sum(generator.row(i))) * old, (old, -1)))
        drift = tuple((x, -own.decay * x) for x, own in zip(rates, self.intensities, strict=True))
        start = starting_at(*[initial_intensity] * len(rates), *[0] * len(jobs))
        return JumpProcess((*rates, *jobs), tuple(m for m in moves if m.rate != 0), start, drift)


def into(node: int, count: int) -> tuple[sp.Expr, ...]:
    """An entry row for a job that always starts at this node, counted from 1."""
    return tuple(sp.Integer(j == node) for j in range(1, count + 1))
