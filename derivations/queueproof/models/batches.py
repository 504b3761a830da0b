"""Laws of a batch's size."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.distribution_functions import Homogeneous
from queueproof.algebra.growth import Growth
from queueproof.models.base import Data, Requirement, counting, nonnegative, positive, probabilities
from queueproof.models.laws import AGE
from queueproof.notation.binding import Sum

SIZE = sp.Dummy("k", integer=True, positive=True)


@dataclass(frozen=True)
class BatchLaw(Data):
    @property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...] | None:
        """(size, probability) for each size, if there are finitely many."""
        return None

    @property
    def radius(self) -> sp.Expr:
        """The generating function is finite below this."""
        return sp.oo

    def expect(self, f: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        if self.atoms is None:
            n = sp.Dummy("n", integer=True, positive=True)
            return Sum(self.probability(n) * f(n), (n, 1, sp.oo))
        return sp.Add(*(probability * f(size) for size, probability in self.atoms))

    def probability(self, n: sp.Expr) -> sp.Expr:
        return self.expect(lambda size: sp.KroneckerDelta(size, n))

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self.expect(lambda size: z**size)

    def pgf_excess(self, u: sp.Expr) -> sp.Expr:
        """pgf(1 + u) - 1, in a form whose terms have one sign."""
        return self.expect(lambda size: (1 + u) ** size - 1)

    def pgf_divided(self, *points: sp.Expr) -> sp.Expr:
        """The divided difference of the generating function, as a sum of positive terms."""
        return self.expect(lambda size: Homogeneous(size - len(points) + 1, *points))

    def mgf(self, theta: sp.Expr) -> sp.Expr:
        return self.pgf(sp.exp(theta))

    def factorial_moment(self, order: int) -> sp.Expr:
        return self.expect(lambda size: sp.Mul(*(size - j for j in range(order))))

    def moment(self, order: int) -> sp.Expr:
        if self.atoms is not None:
            return self.expect(lambda size: size**order)
        return sp.Add(*(stirling(order, j) * self.factorial_moment(j) for j in range(order + 1)))


@dataclass(frozen=True)
class Fixed(BatchLaw):
    size: sp.Expr

    @property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
        return ((self.size, sp.S.One),)

    def requirements(self) -> Iterator[Requirement]:
        return counting(self.size, "size", 1)


@dataclass(frozen=True)
class Tabulated(BatchLaw):
    pmf: tuple[tuple[sp.Expr, sp.Expr], ...]

    @property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
        return self.pmf

    def requirements(self) -> Iterator[Requirement]:
        return probabilities(tuple(probability for _, probability in self.pmf), "pmf")


@dataclass(frozen=True)
class Geometric(BatchLaw):
    """On 1, 2, ..., with mean 1/p."""

    p: sp.Expr

    @property
    def radius(self) -> sp.Expr:
        return sp.oo if self.p == 1 else 1 / (1 - self.p)

    def probability(self, n: sp.Expr) -> sp.Expr:
        return self.p * (1 - self.p) ** (n - 1)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self.p * z / (1 - (1 - self.p) * z)

    def pgf_excess(self, u: sp.Expr) -> sp.Expr:
        return u / (self.p - (1 - self.p) * u)

    def pgf_divided(self, *points: sp.Expr) -> sp.Expr:
        return self.p * (1 - self.p) ** (len(points) - 2) / sp.Mul(*(self.p + (1 - self.p) * (1 - z) for z in points))

    def factorial_moment(self, order: int) -> sp.Expr:
        return sp.factorial(order) * (1 - self.p) ** (order - 1) / self.p**order if order else sp.S.One

    def requirements(self) -> Iterator[Requirement]:
        yield positive(self.p, "p")
        yield Requirement(1 - self.p, "nonnegative", "p must be at most 1")


@dataclass(frozen=True)
class ByFormula(BatchLaw):
    """P(size = SIZE) as a formula, on 1, 2, ..."""

    formula: sp.Expr

    @property
    def radius(self) -> sp.Expr:
        order = Growth(SIZE, Assumptions()).order(self.formula)
        weights = {scale: weight for scale, weight in order.weights.items() if weight != 0} if order else {}
        if any(scale > (1, 0) for scale in weights):
            return sp.oo
        return sp.exp(-sp.S(weights.get((1, 0), 0)))

    def probability(self, n: sp.Expr) -> sp.Expr:
        return self.formula.xreplace({SIZE: n})

    def requirements(self) -> Iterator[Requirement]:
        yield from (nonnegative(self.probability(sp.Integer(n)), f"the pmf at {n}") for n in range(1, 40))
        if self.formula.free_symbols == {SIZE} and not self.formula.is_nonnegative:
            yield nonnegative(self.probability(sp.ceiling(AGE)), "the pmf at the ceiling of x")
        yield Requirement(self.expect(lambda size: sp.S.One) - 1, "zero", "pmf must sum to 1")


@dataclass(frozen=True)
class AnyBatch(BatchLaw):
    """A law left general: known by its first moments, and by its generating function as an unnamed one."""

    moments: tuple[sp.Expr, ...]
    generating: sp.FunctionClass = sp.Function("P", real=True)

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self.generating(z)

    def pgf_excess(self, u: sp.Expr) -> sp.Expr:
        return self.generating(1 + u) - 1

    def moment(self, order: int) -> sp.Expr:
        return (sp.S.One, *self.moments)[order]

    def factorial_moment(self, order: int) -> sp.Expr:
        return sp.Add(*(stirling(order, j, kind=1, signed=True) * self.moment(j) for j in range(order + 1)))


@dataclass(frozen=True)
class SumOf(BatchLaw):
    """The sum of `count` independent copies of `part`."""

    count: sp.Expr
    part: BatchLaw

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self.part.pgf(z) ** self.count
