"""The rates at which clusters of 1, 2, 3, ... customers are present, as parts of a formula."""

from itertools import accumulate
from operator import mul
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from queueproof.notation.binding import Integral, Sum
from queueproof.numerics.expansions import Expansion
from queueproof.numerics.values import NoBound, hull, whole

Number = Any  # a ball, or an expansion far out


class Clusters(sp.Function):
    """A sequence of rates, the first for clusters of one."""

    @property
    def largest(self) -> sp.Expr:
        return sp.oo

    def term(self, j: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    @staticmethod
    def rates(count: int, *parameters: Number) -> list[Number]:
        """No rate may fall if a parameter is replaced by its size, so that sizes give a bound on a complex box."""
        raise NotImplementedError


def binomial_probabilities(n: int, p: Number, q: Number, count: int) -> list[Number]:
    """P(0), ..., P(count), with no division, as either chance may be zero."""
    top = min(n, count)
    ways = accumulate(range(top), lambda x, j: x * (p * fmpq(n - j, j + 1)), initial=p * 0 + 1)
    rests = list(accumulate([q] * top, mul, initial=q ** (n - top)))
    return [*map(mul, ways, reversed(rests)), *[p * 0] * (count - top)]


def _size(n: Number) -> int | None:
    if isinstance(n, Expansion):
        n = n.range()
    return whole(n if type(n) is not arb else acb(n))


class Survivors(Clusters):
    """Survivors(weight, n, p, q): j of n remain, each with probability p = 1 - q."""

    @property
    def largest(self) -> sp.Expr:
        return self.args[1]

    def term(self, j: sp.Expr) -> sp.Expr:
        weight, n, p, q = self.args
        if q == 0:
            return weight * sp.KroneckerDelta(n, j)
        chance = weight * sp.binomial(n, j) * p**j * q ** (n - j)
        return sp.Piecewise((chance, j <= n), (0, True)) if q.has(sp.Piecewise) else chance  # there q can be 0

    @staticmethod
    def rates(count: int, *parameters: Number) -> list[Number]:
        weight, n, p, q = parameters
        size = _size(n)
        if size is not None:
            return [weight * x for x in binomial_probabilities(size, p, q, count)[1:]]
        if isinstance(weight, Expansion):
            raise NoBound("the batch size keeps changing")
        return [weight * hull(fmpq(0), fmpq(1))] * count  # over a range in which the size changes


class HarmonicSurvivors(Survivors):
    """weight / j times the chance that fewer than j of n remain: the time that a batch has spent at size j."""

    def term(self, j: sp.Expr) -> sp.Expr:
        weight, n, p, q = self.args
        i = sp.Dummy("i", integer=True)
        fewer = 1 if p == 0 else Sum(Survivors(1, n, p, q).term(i), (i, 0, j - 1))
        return sp.Piecewise((weight / j * fewer, j <= n), (0, True))

    @staticmethod
    def rates(count: int, *parameters: Number) -> list[Number]:
        weight, size, p, q = parameters
        n = _size(size) or 0
        below = accumulate(binomial_probabilities(n, p, q, count - 1))
        return [weight * x / j if j <= n else x * 0 for j, x in enumerate(below, 1)]


class RatioClusters(Clusters):
    """RatioClusters(first, a, b): rate j is a + b/j times rate j - 1, as for Poisson and geometric counts."""

    def term(self, j: sp.Expr) -> sp.Expr:
        first, a, b = self.args
        if a == 0:
            return first * b ** (j - 1) / sp.factorial(j)
        shape = sp.cancel(b / a)
        return first * a ** (j - 1) * {0: 1, -1: 1 / j}.get(shape, sp.rf(2 + shape, j - 1) / sp.factorial(j))

    @staticmethod
    def rates(count: int, *parameters: Number) -> list[Number]:
        first, a, b = parameters
        return list(accumulate(range(2, count + 1), lambda x, j: x * (a + b / j), initial=first))


class MixedClusters(Clusters):
    """MixedClusters(weight, g, Lambda(b, density)): Poisson counts with mean b g, mixed over b."""

    def term(self, j: sp.Expr) -> sp.Expr:
        (weight, g, density), b = self.args, self.args[2].variables[0]
        return weight * Integral(density.expr * (b * g) ** j * sp.exp(-b * g), (b, 0, sp.oo)) / sp.factorial(j)


class SurvivalClusters(MixedClusters):
    """The same with P(size > b) in the density's place. Integrating by parts counts any atoms too."""

    def term(self, j: sp.Expr) -> sp.Expr:
        (weight, g, survival), b = self.args, self.args[2].variables[0]
        slope = g * (j - b * g) * (b * g) ** (j - 1) * sp.exp(-b * g)
        return weight * Integral(survival.expr * slope, (b, 0, sp.oo)) / sp.factorial(j)
