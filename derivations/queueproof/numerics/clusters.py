"""The rates at which clusters of 1, 2, 3, ... customers are present, as parts of a formula."""

from itertools import accumulate

import sympy as sp
from flint import arb

from queueproof.notation.binding import Integral, Sum


class Clusters(sp.Function):
    """A sequence of rates, the first for clusters of one."""

    @property
    def largest(self) -> sp.Expr:
        return sp.oo

    def term(self, j: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    @staticmethod
    def rates(count: int, *parameters: arb) -> list[arb]:
        raise NotImplementedError


def binomial_probabilities(n: int, p: arb, q: arb, count: int) -> list[arb]:
    """P(0), ..., P(count). It runs from the end that needs no division by a tiny probability."""
    if p.mid() <= q.mid():
        odds = p / q
        values = list(accumulate(range(min(n, count)), lambda x, j: x * odds * (n - j) / (j + 1), initial=q**n))
    else:
        odds, top = q / p, min(n, count)
        first = arb.bin_uiui(n, top) * p**top * q ** (n - top)
        values = list(accumulate(range(top, 0, -1), lambda x, j: x * odds * j / (n - j + 1), initial=first))[::-1]
    return values + [arb(0)] * (count - n)


class Survivors(Clusters):
    """Survivors(weight, n, p, q): j of n remain, each with probability p = 1 - q."""

    @property
    def largest(self) -> sp.Expr:
        return self.args[1]

    def term(self, j: sp.Expr) -> sp.Expr:
        weight, n, p, q = self.args
        return weight * sp.binomial(n, j) * p**j * q ** (n - j)

    @staticmethod
    def rates(count: int, *parameters: arb) -> list[arb]:
        weight, n, p, q = parameters
        return [weight * x for x in binomial_probabilities(int(n.unique_fmpz()), p, q, count)[1:]]


class HarmonicSurvivors(Survivors):
    """weight / j times the chance that fewer than j of n remain: the time that a batch has spent at size j."""

    def term(self, j: sp.Expr) -> sp.Expr:
        weight, n, p, q = self.args
        i = sp.Dummy("i", integer=True)
        fewer = 1 if p == 0 else Sum(Survivors(1, n, p, q).term(i), (i, 0, j - 1))
        return sp.Piecewise((weight / j * fewer, j <= n), (0, True))

    @staticmethod
    def rates(count: int, *parameters: arb) -> list[arb]:
        weight, size, p, q = parameters
        n = int(size.unique_fmpz())
        below = accumulate(binomial_probabilities(n, p, q, count - 1))
        return [weight * x / j if j <= n else arb(0) for j, x in enumerate(below, 1)]


class RatioClusters(Clusters):
    """RatioClusters(first, a, b): rate j is a + b/j times rate j - 1, as for Poisson and geometric counts."""

    def term(self, j: sp.Expr) -> sp.Expr:
        first, a, b = self.args
        if a == 0:
            return first * b ** (j - 1) / sp.factorial(j)
        shape = sp.cancel(b / a)
        return first * a ** (j - 1) * {0: 1, -1: 1 / j}.get(shape, sp.rf(2 + shape, j - 1) / sp.factorial(j))

    @staticmethod
    def rates(count: int, *parameters: arb) -> list[arb]:
        first, a, b = parameters
        return list(accumulate(range(2, count + 1), lambda x, j: x * (a + b / j), initial=first))


class MixedClusters(Clusters):
    """MixedClusters(weight, g, Lambda(b, density)): Poisson counts with mean b g, mixed over b."""

    def term(self, j: sp.Expr) -> sp.Expr:
        (weight, g, density), b = self.args, self.args[2].variables[0]
        return weight * Integral(density.expr * (b * g) ** j * sp.exp(-b * g), (b, 0, sp.oo)) / sp.factorial(j)
