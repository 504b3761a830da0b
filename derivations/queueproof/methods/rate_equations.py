"""Geometric batch queues from their balance equations. Rates are given by their generating functions."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra.polynomials import factored, factors, linear_in
from queueproof.methods.derivation import Derivation
from queueproof.models.base import Requirement
from queueproof.models.tandem import Stream, Tandem
from queueproof.notation.steps import Step
from queueproof.numerics.roots import Root

Rates = Callable[[sp.Expr], sp.Expr]
ONE = sp.S.One
_LARGEST_MULTIPLIED_OUT = 64


def tail_rates(rates: Rates, z: sp.Expr) -> sp.Expr:
    """The generating function, from k = 1, of the total rate of batches larger than k: the partial batches."""
    return (z * rates(ONE) - rates(z)) / (1 - z)


@dataclass(frozen=True)
class GeometricQueue:
    """A node whose length is to be geometric with parameter `rho`."""

    arrivals: Rates
    departures: Rates
    rho: sp.Expr

    def imbalance(self, special: sp.Expr, z: sp.Expr) -> sp.Expr:
        """Flow into each length i >= 1 less the flow out, times z**i and summed."""
        empty, total = 1 - self.rho, (1 - self.rho) / (1 - self.rho * z)
        inflow = self.arrivals(z) * total + empty * special + self.departures(self.rho) * (total - empty)
        return inflow - (self.arrivals(ONE) + self.departures(ONE)) * (total - empty)

    def special_arrivals(self, z: sp.Expr) -> sp.Expr:
        unknown = sp.Dummy()
        line = linear_in(self.imbalance(unknown, z), unknown)
        assert line
        return factored(-line[1] / line[0])

    @property
    def rate_equation(self) -> sp.Expr:
        """Zero when the special rates have no pole at 1/rho, which makes them as small as they can be."""
        z = sp.Dummy("z")
        return sp.expand(-factored(self.special_arrivals(z) * (1 - self.rho * z)).xreplace({z: 1 / self.rho}))

    def reversed(self) -> "GeometricQueue":
        """A reversed rate is the forward one times the ratio of the two states' probabilities."""
        return GeometricQueue(lambda z: self.departures(self.rho * z), lambda z: self.arrivals(z / self.rho), self.rho)

    def _mean_rate(self, generating: Rates) -> sp.Expr:
        z = sp.Dummy("z")
        return (1 - self.rho) * generating(z).diff(z).subs(z, 1).doit()

    @property
    def special_task_rate(self) -> sp.Expr:
        return self._mean_rate(self.special_arrivals)

    @property
    def discarded_task_rate(self) -> sp.Expr:
        return self._mean_rate(lambda z: tail_rates(self.departures, self.rho * z))

    def next_node(self, departures: Rates, rho: sp.Expr) -> "GeometricQueue":
        """Full batches leave at the reversed queue's arrival rates, whatever the length they leave behind."""
        return GeometricQueue(self.reversed().arrivals, departures, rho)


def deflated(feed: Stream, kept: sp.Expr, node: Stream, odds: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The rate equation as (increasing function of the odds) = (spare capacity), with no subtraction on the left.

    The odds are (1 - rho)/rho, and batches arrive at the rates feed(kept * z). Divided differences take
    out the root at rho = 1.
    """
    rho, far = 1 / (1 + odds), kept * (1 + odds)
    arriving = feed.rate * kept * (feed.batch.pgf_divided(far, kept) + kept * feed.batch.pgf_divided(far, kept, kept))
    leaving = node.rate * rho * node.batch.pgf_divided(rho, ONE, ONE)
    offered, served = feed.rate * kept * feed.batch.pgf_divided(kept, kept), node.batch.pgf_divided(rho, ONE)
    # odds * (arriving + leaving) has the same root, but in light traffic it levels off just above the right side.
    rising = odds * (node.batch.moment(1) * arriving + offered * leaving / node.rate) / served
    return rising, node.task_rate - offered


def odds_of(tandem: Tandem, number: int) -> Derivation:
    """(1 - rho)/rho at a node, counted from 1, which is also one over its mean length."""
    w, v = sp.Dummy("w", positive=True), sp.Dummy("v", positive=True)
    kept, steps, requirements = ONE, [], []
    for j, (feed, node) in enumerate(zip((tandem.arrivals, *tandem.nodes), tandem.nodes[:number], strict=False), 1):
        rising, spare = deflated(feed, v if j > 1 else ONE, node, w)
        unstable = f"node {j} is unstable: tasks arrive at least as fast as it can serve them"
        requirements.append(Requirement(spare.xreplace({v: kept}), "positive", unstable))
        bound = feed.batch.radius / (v if j > 1 else 1) - 1 if feed.batch.radius != sp.oo else sp.oo
        if feed.batch.atoms is None and feed.batch.pgf(v).has(sp.Sum) and bound != sp.oo:
            requirements += _existence(feed, node, kept, j)
        before, rho = sp.Symbol(f"rho_{j - 1}") if j > 1 else ONE, sp.Symbol(f"rho_{j}")
        equation = _rate_equation(feed, before, node, rho)
        steps.append(Step(f"The balance equations of node {j} give its rate equation:", equation, sp.S.Zero))
        shown = [side.xreplace({v: before}) for side in (rising, spare)]
        steps.append(Step(f"With w = (1 - {rho})/{rho} and the root at 1 divided out:", *shown))
        line = linear_in(rising, w) if bound == sp.oo else None
        odds = (
            (spare / line[0]).xreplace({v: kept})
            if line and not kept.has(Root)
            else Root(sp.Lambda((w, v), sp.Tuple(rising, spare, bound)), kept)
        )
        kept = 1 / (1 + odds)
    return Derivation(odds, tuple(steps), tuple(requirements))


def _rate_equation(feed: Stream, kept: sp.Expr, node: Stream, rho: sp.Symbol) -> sp.Expr:
    """Large batches go in after the algebra, which would otherwise factor polynomials of their degree."""
    sizes = [size for stream in (feed, node) for size, _ in stream.batch.atoms or () if size.is_Integer]
    if max(sizes, default=0) <= _LARGEST_MULTIPLIED_OUT:
        return GeometricQueue(lambda z: feed(kept * z), node, rho).rate_equation
    arriving, leaving = sp.Function("A"), sp.Function("D")
    general = GeometricQueue(arriving, leaving, rho).rate_equation
    return general.replace(arriving, lambda z: feed(kept * z)).replace(leaving, node)


def _existence(feed: Stream, node: Stream, kept: sp.Expr, number: int) -> list[Requirement]:
    """A(1/rho) must be finite, and large enough at the edge of convergence for the equation to have a root."""
    problem = f"node {number} has no geometric form: its arriving batches' sizes have too heavy a tail"
    edge = feed.batch.radius
    if number == 1 and edge == 1:
        return [Requirement(sp.S.Zero, "positive", f"{problem}, so A(1/rho) is infinite for every rho < 1")]
    gap = feed(edge) + node(kept / edge) - feed(kept) - node(ONE)
    return [Requirement(gap, "nonnegative", f"{problem}, so the rate equation has no root below 1")]


def without_trivial_root(equation: sp.Expr, rho: sp.Symbol) -> sp.Expr:
    """The numerator of a rational rate equation with its factor rho - 1 taken out."""
    return sp.Mul(*(f**n for f, n in factors(equation / (rho - 1)) if n > 0))
