"""Laws of a time or a size. Their parameters may involve t, the time of arrival."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import LowerGamma, NormalTail, UpperGamma, with_definitions
from queueproof.algebra.linear_systems import has_loops, response
from queueproof.algebra.signals import NOTHING
from queueproof.models.base import Data, Requirement, T, counting, nonnegative, positive, probabilities
from queueproof.notation.binding import Integral
from queueproof.numerics.flows import LinearFlow

AGE = sp.Dummy("x", positive=True)
Phases = tuple[sp.Matrix, sp.Matrix]  # the starting row and the sub-generator
_MAX_PHASES = 12


def at_age(expr: sp.Expr, age: sp.Expr) -> sp.Expr:
    """With a time that may be 0 put in for AGE, which is positive; a lognormal tail needs its limit there."""

    def guarded(tail: sp.Expr) -> sp.Expr:
        (logarithm,) = [own for own in tail.atoms(sp.log) if own.has(AGE)]
        time = logarithm.args[0].xreplace({AGE: age})
        falls = tail.args[0].xreplace({logarithm: AGE}).diff(AGE)
        return sp.Piecewise((sp.Heaviside(falls), time <= 0), (tail.xreplace({AGE: age}), True))

    return expr.xreplace({AGE: age} | {tail: guarded(tail) for tail in expr.atoms(NormalTail) if tail.has(AGE)})


@dataclass(frozen=True)
class Law(Data):
    """A law needs only `survival`; the rest are integrals of it unless a closed form is given."""

    def survival(self, x: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def cdf(self, x: sp.Expr) -> sp.Expr:
        """Written so that it does not cancel near 0."""
        return 1 - self.survival(x)

    def density(self, x: sp.Expr) -> sp.Expr:
        """Of the part without atoms."""
        slope = with_definitions(self.survival(AGE)).diff(AGE).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
        return -slope.xreplace({AGE: x})

    @property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...] | None:
        """(value, probability) for each value that has one; None if they cannot be listed."""
        return ()

    @property
    def phases(self) -> Phases | None:
        return None

    @property
    def mgf_bound(self) -> sp.Expr:
        """The moment generating function is finite below this, and at 0."""
        return sp.S.Zero

    def moment(self, order: int) -> sp.Expr:
        y = sp.Dummy("y", positive=True)
        return Integral(order * y ** (order - 1) * self.survival(y), (y, 0, sp.oo)) if order else sp.S.One

    def limited_mean(self, x: sp.Expr) -> sp.Expr | None:
        """E min(S, x), where convolutions do not already give it."""
        return None

    def excess(self, x: sp.Expr) -> sp.Expr:
        """E max(S - x, 0)."""
        y = sp.Dummy("y", positive=True)
        return Integral(self.survival(x + y), (y, 0, sp.oo))

    def residual_transform(self, alpha: sp.Expr, x: sp.Expr) -> sp.Expr:
        """E[exp(-alpha (S - x)); S > x]."""
        y = sp.Dummy("y", positive=True)
        return self.survival(x) - alpha * Integral(sp.exp(-alpha * y) * self.survival(x + y), (y, 0, sp.oo))

    def mgf_excess(self, theta: sp.Expr) -> sp.Expr:
        """E exp(theta S) - 1."""
        y = sp.Dummy("y", positive=True)
        return theta * Integral(sp.exp(theta * y) * self.survival(y), (y, 0, sp.oo))

    def mgf(self, theta: sp.Expr) -> sp.Expr:
        return 1 + self.mgf_excess(theta)


@dataclass(frozen=True)
class Phased(Law):
    """The time to absorption of a Markov chain."""

    @property
    def phases(self) -> Phases:
        raise NotImplementedError

    def _weighted(self, x: sp.Expr, weights: sp.Matrix, absorbed: int = 0) -> sp.Expr:
        """The chances of each phase at time x, and of absorption, times these weights."""
        start, inner = self.phases
        flow = inner.row_join(-inner * sp.ones(inner.rows, 1)).col_join(sp.zeros(1, inner.rows + 1)).T
        signals = None if has_loops(inner) else response(flow, [*start, 0])
        if signals is None:
            return LinearFlow.of(x, flow, [*start, 0], [*weights, absorbed])
        return sum((s.scaled(w) for s, w in zip(signals, [*weights, absorbed], strict=True)), NOTHING).at(x)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self._weighted(x, sp.ones(self.phases[1].rows, 1))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return self._weighted(x, sp.zeros(self.phases[1].rows, 1), 1)

    def density(self, x: sp.Expr) -> sp.Expr:
        return self._weighted(x, -self.phases[1] * sp.ones(self.phases[1].rows, 1))

    def _remaining(self, shift: sp.Expr, of: sp.Matrix | None = None) -> sp.Matrix:
        inner = self.phases[1]
        right = sp.ones(inner.rows, 1) if of is None else of
        return (shift * sp.eye(inner.rows) - inner).LUsolve(right, iszerofunc=lambda entry: entry == 0)

    def moment(self, order: int) -> sp.Expr:
        column = sp.ones(self.phases[1].rows, 1)
        for j in range(1, order + 1):
            column = j * self._remaining(sp.S.Zero, column)
        return (self.phases[0] * column)[0]

    def excess(self, x: sp.Expr) -> sp.Expr:
        return self._weighted(x, self._remaining(sp.S.Zero))

    def residual_transform(self, alpha: sp.Expr, x: sp.Expr) -> sp.Expr:
        inner = self.phases[1]
        return self._weighted(x, self._remaining(alpha, -inner * sp.ones(inner.rows, 1)))

    def mgf_excess(self, theta: sp.Expr) -> sp.Expr:
        return theta * (self.phases[0] * self._remaining(-theta))[0]

    @property
    def mgf_bound(self) -> sp.Expr:
        inner = self.phases[1]
        return sp.S.Zero if has_loops(inner) else sp.Min(*(-inner.diagonal()))


@dataclass(frozen=True)
class Exponential(Phased):
    rate: sp.Expr

    @property
    def phases(self) -> Phases:
        return sp.Matrix([[1]]), sp.Matrix([[-self.rate]])

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-self.rate * x)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return self.rate * Convolution(x, 0, self.rate)

    def mgf(self, theta: sp.Expr) -> sp.Expr:
        return self.rate / (self.rate - theta)

    def requirements(self) -> Iterator[Requirement]:
        yield positive(self.rate, "rate")


@dataclass(frozen=True)
class Hyperexponential(Phased):
    probs: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]

    @property
    def phases(self) -> Phases:
        return sp.Matrix([self.probs]), -sp.diag(*self.rates)

    def requirements(self) -> Iterator[Requirement]:
        yield from probabilities(self.probs, "probs")
        yield from (positive(rate, "each entry of rates") for rate in self.rates)


def sub_generator_requirements(matrix: sp.Matrix, name: str) -> Iterator[Requirement]:
    for (i, j), entry in matrix.todok().items():
        if i != j:
            yield nonnegative(entry, f"row {i + 1} of {name}: entry {j + 1}, off the diagonal,")
    for i in range(matrix.rows):
        yield Requirement(-matrix[i, i], "positive", f"row {i + 1} of {name} must have a negative diagonal entry")
        yield Requirement(-sum(matrix.row(i)), "nonnegative", f"row {i + 1} of {name} must sum to 0 or less")


@dataclass(frozen=True)
class PhaseType(Phased):
    alpha: tuple[sp.Expr, ...]
    S: tuple[tuple[sp.Expr, ...], ...]

    @property
    def phases(self) -> Phases:
        return sp.Matrix([self.alpha]), sp.Matrix(self.S)

    def requirements(self) -> Iterator[Requirement]:
        yield from probabilities(self.alpha, "alpha")
        yield from sub_generator_requirements(sp.Matrix(self.S), "S")
        yield Requirement((-sp.Matrix(self.S)).det(), "positive", "S must let service end from every phase")


@dataclass(frozen=True)
class Gamma(Law):
    shape: sp.Expr
    rate: sp.Expr

    @property
    def _stages(self) -> Phased | None:
        if not (self.shape.is_Integer and 1 <= self.shape <= _MAX_PHASES):
            return None
        stages = range(self.shape)
        inner = [[self.rate * ((j == i + 1) - (j == i)) for j in stages] for i in stages]
        return PhaseType(tuple(sp.Integer(i == 0) for i in stages), tuple(map(tuple, inner)))

    @property
    def phases(self) -> Phases | None:
        return self._stages.phases if self._stages else None

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self._stages.survival(x) if self._stages else UpperGamma(self.shape, self.rate * x)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return self._stages.cdf(x) if self._stages else LowerGamma(self.shape, self.rate * x)

    def moment(self, order: int) -> sp.Expr:
        return sp.rf(self.shape, order) / self.rate**order

    def density(self, x: sp.Expr) -> sp.Expr:
        return self.rate**self.shape * x ** (self.shape - 1) * sp.exp(-self.rate * x) / sp.gamma(self.shape)

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        return self.moment(1) * LowerGamma(self.shape + 1, self.rate * x) + x * self.survival(x)

    def excess(self, x: sp.Expr) -> sp.Expr:
        if self._stages:
            return self._stages.excess(x)
        return self.moment(1) * UpperGamma(self.shape + 1, self.rate * x) - x * self.survival(x)

    def residual_transform(self, alpha: sp.Expr, x: sp.Expr) -> sp.Expr:
        if self._stages:
            return self._stages.residual_transform(alpha, x)
        return sp.exp(alpha * x) * self.mgf(-alpha) * UpperGamma(self.shape, (self.rate + alpha) * x)

    def mgf_excess(self, theta: sp.Expr) -> sp.Expr:
        return (1 - theta / self.rate) ** -self.shape - 1

    @property
    def mgf_bound(self) -> sp.Expr:
        return self.rate

    def requirements(self) -> Iterator[Requirement]:
        yield from (positive(self.shape, "shape"), positive(self.rate, "rate"))


@dataclass(frozen=True)
class Erlang(Gamma):
    def requirements(self) -> Iterator[Requirement]:
        yield from (*counting(self.shape, "shape", 1), positive(self.rate, "rate"))


@dataclass(frozen=True)
class Deterministic(Law):
    value: sp.Expr

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1, x < self.value), (0, True))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((0, x < self.value), (1, True))

    def density(self, x: sp.Expr) -> sp.Expr:
        return sp.S.Zero

    @property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
        return ((self.value, sp.S.One),)

    def moment(self, order: int) -> sp.Expr:
        return self.value**order

    def excess(self, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self.value - x, x < self.value), (0, True))

    def residual_transform(self, alpha: sp.Expr, x: sp.Expr) -> sp.Expr:
        return sp.Piecewise((sp.exp(-alpha * (self.value - x)), x < self.value), (0, True))

    def mgf_excess(self, theta: sp.Expr) -> sp.Expr:
        return sp.exp(theta * self.value) - 1

    @property
    def mgf_bound(self) -> sp.Expr:
        return sp.oo

    def requirements(self) -> Iterator[Requirement]:
        yield (nonnegative if self.value.has(T) else positive)(self.value, "value")


@dataclass(frozen=True)
class Uniform(Law):
    low: sp.Expr
    high: sp.Expr

    def _pieces(self, x: sp.Expr, before: sp.Expr | int, inside: sp.Expr, after: int) -> sp.Expr:
        return sp.Piecewise((before, x < self.low), (inside / (self.high - self.low), x < self.high), (after, True))

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self._pieces(x, 1, self.high - x, 0)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return self._pieces(x, 0, x - self.low, 1)

    def moment(self, order: int) -> sp.Expr:
        return sp.Add(*(self.low**j * self.high ** (order - j) for j in range(order + 1))) / (order + 1)

    def excess(self, x: sp.Expr) -> sp.Expr:
        return self._pieces(x, self.moment(1) - x, (self.high - x) ** 2 / 2, 0)

    def mgf_excess(self, theta: sp.Expr) -> sp.Expr:
        width = self.high - self.low
        within = theta * Convolution(width, 0, 0, -theta) / width
        return (sp.exp(theta * self.low) - 1) + sp.exp(theta * self.low) * within

    @property
    def mgf_bound(self) -> sp.Expr:
        return sp.oo

    def requirements(self) -> Iterator[Requirement]:
        yield nonnegative(self.low, "low")
        width = self.high - self.low
        yield Requirement(width, "nonnegative" if width.has(T) else "positive", "high must be above low")


@dataclass(frozen=True)
class Lognormal(Law):
    """`mu` and `sigma` are the mean and standard deviation of the logarithm."""

    mu: sp.Expr
    sigma: sp.Expr

    def _normal_tail(self, x: sp.Expr, side: int, shift: sp.Expr | int = 0) -> sp.Expr:
        score = (sp.log(x) - self.mu - shift) / (self.sigma * sp.sqrt(2))
        return sp.Piecewise(((1 + side) // 2, x <= 0), (NormalTail(side * score), True))

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self._normal_tail(x, 1)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return self._normal_tail(x, -1)

    def moment(self, order: int) -> sp.Expr:
        return sp.exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        return self.moment(1) * self._normal_tail(x, -1, self.sigma**2) + x * self.survival(x)

    def excess(self, x: sp.Expr) -> sp.Expr:
        return self.moment(1) * self._normal_tail(x, 1, self.sigma**2) - x * self.survival(x)

    def requirements(self) -> Iterator[Requirement]:
        yield positive(self.sigma, "sigma")


@dataclass(frozen=True)
class Weibull(Law):
    shape: sp.Expr
    scale: sp.Expr

    def survival(self, x: sp.Expr) -> sp.Expr:
        return sp.exp(-((x / self.scale) ** self.shape))

    def moment(self, order: int) -> sp.Expr:
        return self.scale**order * sp.gamma(1 + order / self.shape)

    def limited_mean(self, x: sp.Expr) -> sp.Expr:
        return self.moment(1) * LowerGamma(1 / self.shape, (x / self.scale) ** self.shape)

    def excess(self, x: sp.Expr) -> sp.Expr:
        return self.moment(1) * UpperGamma(1 / self.shape, (x / self.scale) ** self.shape)

    @property
    def mgf_bound(self) -> sp.Expr:
        return sp.oo if (self.shape - 1).is_positive else 1 / self.scale if self.shape == 1 else sp.S.Zero

    def requirements(self) -> Iterator[Requirement]:
        yield from (positive(self.shape, "shape"), positive(self.scale, "scale"))


@dataclass(frozen=True)
class AnyLaw(Law):
    """A law left general: known by its first moments, and by its Laplace transform as an unnamed function."""

    moments: tuple[sp.Expr, ...] = ()
    transform: sp.FunctionClass = sp.Function("beta", real=True)

    def moment(self, order: int) -> sp.Expr:
        return (sp.S.One, *self.moments)[order]

    def mgf_excess(self, theta: sp.Expr) -> sp.Expr:
        return self.transform(-theta) - 1
