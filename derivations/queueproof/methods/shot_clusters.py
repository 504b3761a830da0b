"""Campbell's formula for shot-noise networks.

A shot of size B and age x has put a Poisson number of jobs, with mean B g(x), into a node. The response
g is the intensity's decay convolved with the chance that a job is at that node.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import sympy as sp
from sympy.utilities.iterables import multiset_partitions

from queueproof.algebra.linear_systems import has_loops, response
from queueproof.algebra.signals import NOTHING, Signal
from queueproof.methods.campbell import known_of
from queueproof.methods.characteristics import INFINITE_MGF
from queueproof.methods.convolving import as_integral, convolved
from queueproof.methods.derivation import Derivation
from queueproof.methods.scaled_poissons import compound_poisson
from queueproof.models import laws
from queueproof.models.base import Requirement, T
from queueproof.models.laws import AGE
from queueproof.models.processes import Transition
from queueproof.models.shot_noise import Intensity, ShotNoiseNetwork
from queueproof.models.survival import Survival
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step
from queueproof.numerics.clusters import Clusters, MixedClusters, RatioClusters, SurvivalClusters
from queueproof.numerics.counts import CompoundPoisson
from queueproof.numerics.flows import LinearFlow

Row = Sequence[sp.Expr]
_LATER = sp.Dummy("y", positive=True)


@dataclass(frozen=True)
class ShotClusters:
    network: ShotNoiseNetwork
    t: sp.Expr

    @cached_property
    def has_loops(self) -> bool:
        routing = sp.Matrix(self.network.routing)
        return has_loops(routing) or any(routing.diagonal())

    @cached_property
    def _sizes(self) -> list[sp.Symbol]:
        return [sp.Dummy("B", positive=True) for _ in self.network.shot_sizes]

    def _routes(self, row: Row, node: int) -> Iterator[tuple[sp.Expr, list[laws.Law]]]:
        """Each way to reach the node: its probability, and the services on the way."""
        if self.has_loops:
            raise InputError("with a loop in the routing, this needs phase-type service at every node")
        for first, chance in enumerate(row):
            if chance != 0 and first == node:
                yield chance, []
            elif chance != 0:
                for rest, services in self._routes(self.network.routing[first], node):
                    yield chance * rest, [self.network.nodes[first], *services]

    def reaching(self, row: Row, node: int, last: sp.Expr, decay: sp.Expr | None = None) -> sp.Expr:
        """`last`, a function of the time since reaching the node, convolved with the way there and the decay."""
        total = sp.S.Zero
        for chance, services in self._routes(row, node):
            for ways in product(*map(_ways_to_last, services)):
                delay, weight = sp.Add(*(way[0] for way in ways)), sp.Mul(*(way[1] for way in ways))
                parts = [way[2] for way in ways if way[2] is not None]
                parts += [last] if decay is None else [sp.exp(-decay * AGE), last]
                parts.sort(key=lambda part: Signal.of(part, AGE) is None)
                value = reduce(self._convolved, parts)
                if delay != 0:
                    value = sp.Piecewise((0, delay > AGE), (value.xreplace({AGE: AGE - delay}), True))
                total += chance * weight * value
        return total

    def _convolved(self, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return convolved(first.xreplace({AGE: T}), second, _LATER, known_of(self.network)).xreplace({_LATER: AGE})

    def occupancy(self, row: Row, node: int, decay: sp.Expr | None = None) -> sp.Expr:
        """The chance that a job of age AGE is at the node; with a decay, the response to a unit shot."""
        if not (self.has_loops and self.network.is_markov):
            return self.reaching(row, node, self.network.nodes[node].survival(AGE), decay)
        generator, starts, spans = self.network.job_chain()
        matrix, start = generator.T, list(sp.Matrix([row]) * starts)
        if decay is not None:
            matrix, start = sp.diag(matrix, -decay), [0] * len(start) + [1]
            matrix[:-1, -1] = (sp.Matrix([row]) * starts).T
        signals = response(matrix, start) if matrix.free_symbols else None
        if signals is None:
            return LinearFlow.of(AGE, matrix, start, [int(i in spans[node]) for i in range(len(start))])
        return sum((signals[i] for i in spans[node]), NOTHING).at(AGE)

    def _response(self, intensity: Intensity, nodes: Sequence[int]) -> sp.Expr:
        """The mean number of ways that one arrival's own jobs, all different, fill these nodes."""
        if len(nodes) == 1:
            return sp.Add(*(self.occupancy(row, nodes[0], intensity.decay) for row in intensity.entries))
        rows = [
            picked
            for picked in product(enumerate(intensity.entries), repeat=len(nodes))
            if len({i for i, _ in picked}) == len(nodes)
        ]
        together = sp.Add(
            *(
                sp.Mul(*(self.occupancy(row, node) for (_, row), node in zip(picked, nodes, strict=True)))
                for picked in rows
            )
        )
        return self._convolved(sp.exp(-intensity.decay * AGE), together) if together != 0 else sp.S.Zero

    def _per_shot(self, responses: Sequence[sp.Expr]) -> sp.Expr:
        pairs = zip(self.network.intensities, responses, strict=True)
        return sp.Add(*(own.scale * self._sizes[own.size] * g for own, g in pairs))

    def _over_shots(self, products: Sequence[Sequence[Sequence[sp.Expr]]]) -> Derivation:
        """The integral of the mean of a sum of products, each factor given by its response per intensity."""
        marks = {g: sp.Dummy() for factors in products for responses in factors for g in responses if g != 0}
        polynomial = sp.Add(*(sp.Mul(*(self._per_shot([marks.get(g, 0) for g in f]) for f in fs)) for fs in products))
        draws = Transition(sp.S.One, (), tuple(zip(self._sizes, self.network.shot_sizes, strict=True)))
        mean = sp.collect(sp.expand(draws.expect(polynomial)), list(marks.values()), sp.factor)
        terms = [term.xreplace({mark: g for g, mark in marks.items()}) for term in sp.Add.make_args(mean)]
        rate = self.network.shot_rate
        step = Step("By Campbell's formula, with x the age of a shot,", as_integral(rate, sp.Add(*terms), self.t))
        return Derivation(sp.Add(*(convolved(rate, term, self.t, known_of(self.network)) for term in terms)), (step,))

    def joint_cumulant(self, nodes: Sequence[int]) -> Derivation:
        """Split the places by job, then the jobs by arrival: two rounds of set partitions."""
        products = []
        for by_job in multiset_partitions(list(range(len(nodes)))):
            if all(len({nodes[i] for i in places}) == 1 for places in by_job):
                jobs = [nodes[places[0]] for places in by_job]
                for by_arrival in multiset_partitions(list(range(len(jobs)))):
                    products.append([self._responses(tuple(jobs[i] for i in group)) for group in by_arrival])
        return self._over_shots(products)

    @cached_property
    def _found(self) -> dict[tuple[int, ...], list[sp.Expr]]:
        return {}

    def _responses(self, nodes: tuple[int, ...]) -> list[sp.Expr]:
        if nodes not in self._found:
            self._found[nodes] = [self._response(own, nodes) for own in self.network.intensities]
        return self._found[nodes]

    def _reached(self, node: int, last: sp.Expr) -> list[sp.Expr]:
        return [
            sp.Add(*(self.reaching(row, node, last, own.decay) for row in own.entries))
            for own in self.network.intensities
        ]

    def mean_of(self, node: int, per_job: sp.Expr) -> Derivation:
        return self._over_shots([[self._reached(node, per_job)]])

    def autocovariance(self, node: int, lag: sp.Expr) -> Derivation:
        self._require_one_job(node)
        now, staying = self._responses((node,)), self._reached(node, self.network.nodes[node].survival(AGE + lag))
        return self._over_shots([[now, [g.xreplace({AGE: AGE + lag}) for g in now]], [staying]])

    def _require_one_job(self, node: int) -> None:
        if any(self._responses((node, node))):
            raise InputError("this needs that only one of an arrival's simultaneous jobs can reach the node")

    def log_transform(self, zs: Mapping[int, sp.Expr], ss: Sequence[sp.Expr] | None = None) -> Derivation:
        """log E[prod z_j**N_j * exp(-sum s_i Lambda_i)]."""
        arguments = []
        for own, s in zip(self.network.intensities, ss or [0] * len(self.network.intensities), strict=True):
            if len(own.entries) == 1:
                pushed = sp.Add(*((z - 1) * self.occupancy(own.entries[0], node, own.decay) for node, z in zs.items()))
            else:
                jobs = (1 + sp.Add(*((z - 1) * self.occupancy(row, j) for j, z in zs.items())) for row in own.entries)
                pushed = self._convolved(sp.exp(-own.decay * AGE), math.prod(jobs) - 1)
            arguments.append(pushed - s * sp.exp(-own.decay * AGE))
        exponent, kernel, requirements = self._per_shot(arguments), sp.S.Zero, []
        for size, law in zip(self._sizes, self.network.shot_sizes, strict=True):
            argument = exponent.xreplace({other: int(other == size) for other in self._sizes})
            kernel = kernel + law.mgf_excess(argument) + kernel * law.mgf_excess(argument)
            if law.mgf_bound != sp.oo:
                margin = (law.mgf_bound - argument).xreplace({AGE: T})
                requirements.append(
                    Requirement(margin, "positive" if law.mgf_bound != 0 else "nonnegative", INFINITE_MGF)
                )
        integral = as_integral(self.network.shot_rate, kernel, self.t)
        step = Step("By Campbell's formula, with x the age of a shot, the logarithm of the transform is", integral)
        return Derivation(integral, (step,), tuple(requirements))

    def law(self, node: int) -> CompoundPoisson:
        self._require_one_job(node)
        mean = self._per_shot(self._responses((node,)))
        feeding = [i for i, size in enumerate(self._sizes) if mean.has(size)] or [0]
        if len(feeding) > 1:
            raise InputError("a distribution needs that the node is fed through one shot size")
        law, g, rate = (
            self.network.shot_sizes[feeding[0]],
            mean.xreplace({self._sizes[feeding[0]]: 1}),
            self.network.shot_rate,
        )
        total = as_integral(-rate, law.mgf_excess(-g), self.t)
        return compound_poisson(total, [], list(_mixed_poisson(law, g, rate)), self.t, sp.Tuple(0, 0, 1))


def _ways_to_last(law: laws.Law) -> list[tuple[sp.Expr, sp.Expr, sp.Expr | None]]:
    """A service on the way takes a fixed time with some chance, or a time with a density: (delay, chance, density)."""
    if law.atoms is None:
        raise InputError(
            "before a route's last node, a survival function may switch only at values of x that are given"
        )
    density = law.density(AGE)
    spread = [] if density == 0 else [(sp.S.Zero, sp.S.One, density)]
    return [*((value, chance, None) for value, chance in law.atoms), *spread]


def _mixed_poisson(law: laws.Law, g: sp.Expr, weight: sp.Expr) -> Iterator[Clusters]:
    """A Poisson count whose mean is g times a draw from the law."""
    if isinstance(law, laws.Hyperexponential):
        for p, rate in zip(law.probs, law.rates, strict=True):
            yield from _mixed_poisson(laws.Exponential(rate), g, weight * p)
    elif isinstance(law, laws.Gamma | laws.Exponential):
        shape, ratio = getattr(law, "shape", 1), g / (law.rate + g)
        yield RatioClusters(weight * shape * ratio * (law.rate / (law.rate + g)) ** shape, ratio, (shape - 1) * ratio)
    elif isinstance(law, laws.Deterministic):
        yield RatioClusters(weight * law.value * g * sp.exp(-law.value * g), 0, law.value * g)
    else:
        size = sp.Dummy("b", positive=True)
        if isinstance(law, Survival):
            yield SurvivalClusters(weight, g, sp.Lambda(size, law.survival(size)))
        else:
            yield MixedClusters(weight, g, sp.Lambda(size, law.density(size)))
