"""Campbell's formula for batch queues with general service.

Batches are the points of a Poisson process and never interact. So the logarithm of any transform, and
every cumulant, is the integral over arrival times of the arrival rate times a mean over one batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.distribution_functions import LogMix
from queueproof.algebra.polynomials import linear_in
from queueproof.methods.convolving import as_integral, convolved
from queueproof.methods.derivation import Derivation
from queueproof.models.base import Model, T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.laws import AGE, Law, at_age
from queueproof.notation.binding import Integral
from queueproof.notation.steps import Step


def known_of(model: Model) -> Assumptions:
    """What a possible model's parameters satisfy."""
    usable = [r for r in model.requirements() if r.kind in ("positive", "nonnegative") and not r.value.has(T, AGE)]
    facts = (Fact(r.value, r.kind == "positive") for r in usable if r.value.free_symbols)
    return Assumptions.of(model.parameters).plus(*facts)


@dataclass(frozen=True)
class Campbell:
    """In every kernel, AGE is the age of a batch at time t, and T the time at which it arrived."""

    queue: BatchQueue
    t: sp.Expr

    @cached_property
    def present(self) -> sp.Expr:
        return self.queue.service.survival(AGE)

    @cached_property
    def gone(self) -> sp.Expr:
        return self.queue.service.cdf(AGE)

    def initially(self, per_customer: sp.Expr) -> sp.Expr:
        if self.t == sp.oo or self.queue.q0 == 0:
            return sp.S.Zero
        return self.queue.q0 * at_age(per_customer.xreplace({T: 0}), self.t)

    def over_batches(self, kernel: sp.Expr, rate: sp.Expr | None = None) -> sp.Expr:
        rate, law = self.queue.arrival_rate if rate is None else rate, self.queue.service
        total = convolved(rate, kernel, self.t, known_of(self.queue))
        if not total.has(sp.Integral) or sp.Tuple(rate, kernel).has(T):
            return total
        line = linear_in(kernel, self.present)
        in_service = law.moment(1) if self.t == sp.oo and type(law).moment is not Law.moment else None
        in_service = law.limited_mean(self.t) if self.t != sp.oo else in_service
        if line and line[1] == 0 and not line[0].has(AGE) and in_service is not None:
            return rate * line[0] * in_service
        return total

    def _derivation(self, what: str, terms: Sequence[sp.Expr], per_initial_customer: sp.Expr) -> Derivation:
        step = Step(
            f"By Campbell's formula, with x the age of a batch, the arrivals add to {what}",
            as_integral(self.queue.arrival_rate, sp.Add(*terms), self.t),
        )
        total = sp.Add(*(self.over_batches(term) for term in terms if term != 0))
        return Derivation(self.initially(per_initial_customer) + total, (step,))

    def mean(self, per_customer: sp.Expr) -> Derivation:
        return self._derivation("the mean", [self.queue.batch.moment(1) * per_customer], per_customer)

    def covariance(self, first: sp.Expr, second: sp.Expr, together: sp.Expr, alone: sp.Expr) -> Derivation:
        """Of two sums over customers, whose terms have these means, this mean product and this covariance."""
        batch, shared = self.queue.batch, self.queue.identical
        pairs = batch.factorial_moment(2)
        terms = [(batch.moment(1) + shared * pairs) * together, (1 - shared) * pairs * first * second]
        return self._derivation("the covariance", terms, alone)

    def cumulant(self, order: int, departed: bool = False) -> Derivation:
        p, q = (self.gone, self.present) if departed else (self.present, self.gone)
        batch, shared = self.queue.batch, self.queue.identical
        terms = [(1 - shared) * stirling(order, j) * batch.factorial_moment(j) * p**j for j in range(1, order + 1)]
        return self._derivation("the cumulant", [*terms, shared * batch.moment(order) * p], _bernoulli(order, p, q))

    def autocovariance(self, lag: sp.Expr, departed: bool = False) -> Derivation:
        later = self.queue.service.survival(AGE + lag)
        if departed:
            gone_later = self.queue.service.cdf(AGE + lag)
            return self.covariance(self.gone, gone_later, self.gone, self.gone * later)
        return self.covariance(self.present, later, later, later * self.gone)

    def log_mgf(self, theta: sp.Expr) -> Derivation:
        batch, shared, w = self.queue.batch, self.queue.identical, sp.exp(theta) - 1
        terms = [(1 - shared) * batch.pgf_excess(w * self.present), shared * batch.pgf_excess(w) * self.present]
        return self._transform("log E exp(theta Q)", terms, LogMix(theta, self.present, self.gone))

    def _transform(self, name: str, terms: list[sp.Expr], initial: sp.Expr) -> Derivation:
        """The closed form is an alternating sum, so floats take the integral."""
        integral = as_integral(self.queue.arrival_rate, sp.Add(*terms), self.t)
        return replace(self._derivation(name, terms, initial), stable=self.initially(initial) + integral)

    def log_joint_transform(self, alpha: sp.Expr, beta: sp.Expr, gamma: sp.Expr) -> Derivation:
        """log E exp(-alpha W - beta Q - gamma D)."""

        def together(count: sp.Expr) -> sp.Expr:
            staying = self.queue.service.residual_transform(count * alpha, AGE) if alpha != 0 else self.present
            return sp.exp(-count * gamma) * (1 - self.present) + sp.exp(-count * beta) * staying

        batch, shared, one = self.queue.batch, self.queue.identical, together(sp.S.One)
        kernel = (1 - shared) * batch.pgf(one) + (shared * batch.expect(together) if shared != 0 else 0) - 1
        return self._transform("the logarithm of the transform", [kernel], sp.log(one))

    def log_all_gone(self, within: sp.Expr) -> Derivation:
        """log P(everyone present at t has left within this time)."""
        batch, shared, late = self.queue.batch, self.queue.identical, self.queue.service.survival(AGE + within)
        terms = [(1 - shared) * batch.pgf_excess(-late), shared * batch.pgf_excess(-sp.S.One) * late]
        return self._transform("the logarithm of the probability", terms, sp.log(self.queue.service.cdf(AGE + within)))


def _bernoulli(order: int, p: sp.Expr, q: sp.Expr) -> sp.Expr:
    """A cumulant of one indicator, by the recursion kappa' = p q d(kappa)/dp."""
    a, b = sp.Dummy(), sp.Dummy()
    value = a
    for _ in range(order - 1):
        value = sp.expand(a * b * (value.diff(a) - value.diff(b)))
    return value.xreplace({a: p, b: q})


def cells(law: Law, ages: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The chances of leaving before the first age, between each two, and after the last."""
    return [a - b for a, b in pairwise([1, *map(law.survival, ages), 0])]


def label_probability(
    queue: BatchQueue, size: sp.Expr, departed: Sequence[sp.Expr], ages: Sequence[sp.Expr]
) -> sp.Expr:
    """P(a batch has this size, and exactly so many have left by each age). Thinning by it gives Poisson counts."""
    counts, chances = [b - a for a, b in pairwise([0, *departed, size])], cells(queue.service, ages)
    apart = sp.factorial(size) * sp.Mul(*(p**n / sp.factorial(n) for p, n in zip(chances, counts, strict=True)))
    as_one = sp.Add(*(p * sp.KroneckerDelta(n, size) for p, n in zip(chances, counts, strict=True)))
    return queue.batch.probability(size) * ((1 - queue.identical) * apart + queue.identical * as_one)


def log_transform_at_epochs(
    queue: BatchQueue, epochs: Sequence[sp.Expr], alphas: Sequence[sp.Expr], betas: Sequence[sp.Expr]
) -> sp.Expr:
    """log E exp(-sum of alpha_k Q(t_k) + beta_k D(t_k)), from an empty start."""
    total, s = sp.S.Zero, sp.Dummy("s", positive=True)
    for k, (begin, end) in enumerate(pairwise([0, *epochs])):
        now = queue.at(s)
        chances = cells(now.service, [epoch - s for epoch in epochs[k:]])
        costs = [sp.Add(*alphas[k:leaves], *betas[leaves:]) for leaves in range(k, len(epochs) + 1)]
        apart = now.batch.pgf(sp.Add(*(p * sp.exp(-cost) for p, cost in zip(chances, costs, strict=True))))
        as_one = sp.Add(*(p * now.batch.mgf(-cost) for p, cost in zip(chances, costs, strict=True)))
        total += Integral(
            now.arrival_rate * ((1 - now.identical) * apart + now.identical * as_one - 1), (s, begin, end)
        )
    return total


def log_transform_of_shot_noise(rate: sp.Expr, size: Law, response: sp.Expr, theta: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The limit of large batches: by the law of large numbers a batch of size B adds B * response(AGE)."""
    return convolved(rate, size.mgf_excess(theta * response), t)
