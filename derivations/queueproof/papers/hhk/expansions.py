"""Sections 3.2, 4.2 and 4.3: geometric batch queues in heavy traffic."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from queueproof.algebra.polynomials import factored
from queueproof.methods.rate_equations import GeometricQueue, Rates
from queueproof.models.batches import BatchLaw
from queueproof.oracles.tandem_chain import TandemChain, task_rate
from queueproof.papers.evidence import E, named, seen_in_the_limit
from queueproof.papers.hhk import PAPER
from queueproof.papers.hhk.brownian_limits import LIMIT_MEAN, node_mean
from queueproof.papers.hhk.geometric_queue import special_tasks_by_chain
from queueproof.papers.hhk.setting import (
    BALANCE,
    DRIFTS,
    LISTED,
    LOPSIDED,
    NODE,
    ONE,
    ONE_OR_THREE,
    ONE_OR_TWO,
    POINT,
    RATIOS,
    SIGMAS,
    SKEW_SYMMETRIC,
    SMALL_BATCHES,
    STEPS,
    UNIT,
    A,
    a_,
    brownian,
    chains_in_the_limit,
    d_,
    first_terms,
    h,
    measured,
    nu,
    polynomial,
    regime_at,
    regime_point,
    rho,
    rho1,
    rho2,
    scaled_mean,
    solved,
    statement,
    under_skew_symmetry,
    z,
)
from queueproof.verify.claims import Identity, Observation

SLOPES = [nu] * 4  # each stream's first derivative at 1, in the limit
CURVATURES = [nu * (ratio - 1) for ratio in RATIOS]  # and its second
STABLE = [DRIFTS[0] < 0, DRIFTS[0] + DRIFTS[1] < 0]


def ratios_in_the_limit(
    laws: tuple[BatchLaw, ...], node: int, of: Callable[[float], float] = float
) -> list[Observation]:
    """A function of the limit of sqrt(n) (rho - 1), from the chains' decay ratios."""

    def at(step: float) -> float:
        return of((TandemChain.of(regime_at(laws, step)).geometric_ratios()[node] - 1) / step)

    return seen_in_the_limit("the chains' decay ratios", regime_point(laws), (0.04, 0.03, 0.02, 0.01, 0.005), at)


def derivative(rates: Rates, order: int) -> sp.Expr:
    return rates(z).diff(z, order).xreplace({z: 1})


@PAPER.claim("sec-3.2/taylor", "The Taylor expansion of f, and the leading term of rho - 1")
def leading_term() -> Identity:
    printed = 2 * DRIFTS[0] / (CURVATURES[0] + 2 * SLOPES[0] + CURVATURES[1])
    return Identity(first_terms(1)[0], printed, subject=named("epsilon") / h, observed=ratios_in_the_limit(LOPSIDED, 0))


@PAPER.claim("sec-3.2/limit", "The geometric queue has the standard queue's limit")
def same_limit() -> Identity:
    observed = chains_in_the_limit(LOPSIDED[:2], scaled_mean(0), "product_form")
    return Identity(-1 / first_terms(1)[0], LIMIT_MEAN, subject=1 / named("kappa"), observed=observed, given=STABLE[:1])


@PAPER.claim("sec-4.2/derivatives", "The gradient and the Hessian of f_j", covers=SMALL_BATCHES)
def derivatives() -> list[Identity]:
    own, following = polynomial(a_), polynomial(d_)
    f = GeometricQueue(A, own, rho1).next_node(following, rho2).rate_equation
    (d1, dd1), (d2, dd2) = ((derivative(rates, 1), derivative(rates, 2)) for rates in (own, following))
    printed = {(rho1,): 0, (rho2,): d2 - d1, (rho1, rho1): 0, (rho1, rho2): -d1 - dd1, (rho2, rho2): 2 * d1 + dd1 + dd2}
    return [
        Identity(f.diff(*by).xreplace({rho1: 1, rho2: 1}), value, subject=sp.Derivative(named("f_j", rho1, rho2), *by))
        for by, value in printed.items()
    ]


THREE = (*LOPSIDED, ONE_OR_THREE)


@PAPER.claim("sec-4.2/recurrence", "The recurrence for each node's leading term, (11)", covers="for three nodes")
def recurrence() -> list[Identity]:
    parts, before = [], sp.S.Zero
    for j, derived in enumerate(first_terms(3)):
        before = (DRIFTS[j] + before * (SLOPES[j] + CURVATURES[j])) / (
            SLOPES[j] + (CURVATURES[j] + CURVATURES[j + 1]) / 2
        )
        parts.append(
            Identity(derived, before, subject=named("epsilon_", j + 1) / h, observed=ratios_in_the_limit(THREE, j))
        )
    return parts


THREE_SKEW_SYMMETRIC = (ONE_OR_THREE, ONE_OR_TWO, ONE_OR_THREE, SKEW_SYMMETRIC[2])


@PAPER.claim("sec-4.2/solved-recurrence", "The recurrence solved under skew-symmetry", covers="for three nodes")
def solved_recurrence() -> list[Identity]:
    return [
        Identity(
            under_skew_symmetry(derived, 3),
            under_skew_symmetry(2 * sp.Add(*DRIFTS[: j + 1]) / (nu * SIGMAS[j]), 3),
            subject=named("epsilon_", j + 1) / h,
            observed=ratios_in_the_limit(THREE_SKEW_SYMMETRIC, j),
            notes=["The root in the denominator is read as covering n alone."],
        )
        for j, derived in enumerate(first_terms(3))
    ]


@PAPER.claim("sec-4.2/means", "Under (10) the product form has the Brownian means", covers="for two nodes")
def limit_means() -> list[Identity]:
    return [
        Identity(
            under_skew_symmetry(-1 / derived, 2),
            under_skew_symmetry(node_mean(j), 2),
            subject=E(named("Qbar_", j + 1)),
            observed=chains_in_the_limit(SKEW_SYMMETRIC, scaled_mean(j), "product_form"),
            given=STABLE,
        )
        for j, derived in enumerate(first_terms(2))
    ]


GENERAL_DRIFT = DRIFTS[1] + 2 * RATIOS[1] * DRIFTS[0] / SIGMAS[0]
REAL_BATCHES = [ratio >= 1 for ratio in RATIOS[:3]]


@PAPER.claim(
    "sec-4.2/always-a-limit",
    "The product forms still have a limit when (10) fails",
    error=(
        "It needs every epsilon_j in (11) to be negative, which (9) does not ensure: special arrivals can "
        "overload node 2."
    ),
)
def always_a_limit() -> Identity:
    return Identity(
        sp.sign(first_terms(2)[1]),
        -ONE,
        sp.sign(GENERAL_DRIFT),
        sp.sign(named("epsilon_2")),
        given=STABLE + REAL_BATCHES,
        observed=ratios_in_the_limit(LOPSIDED, 1, lambda term: float(term > 0) - float(term < 0)),
    )


@PAPER.claim(
    "sec-4.2/conjecture",
    "A new diffusion limit without skew-symmetry",
    covers="in the limit of the stationary mean, which differs from the standard tandem's",
)
def conjecture() -> list[Identity]:
    (geometric,), (standard,) = (
        chains_in_the_limit(LOPSIDED, scaled_mean(1), variant) for variant in ("product_form", "standard")
    )
    apart = abs(geometric.value - standard.value) > 3 * (geometric.error + standard.error)
    limit = Identity(
        -1 / first_terms(2)[1], -nu * SIGMAS[1] / (2 * GENERAL_DRIFT), subject=E(named("Qbar_2")), observed=[geometric]
    )
    return [limit, measured(named("differs"), 1, BALANCE, apart)]


@PAPER.claim("sec-4.3/special-arrivals", "Only node 1's special arrivals affect node 2's limit", checked=True)
def which_special_arrivals() -> list[Identity]:
    choices: list[tuple[int, ...]] = [(), (0,), (1,), (0, 1)]
    limits = {at: chains_in_the_limit(LOPSIDED, scaled_mean(1), "discard", at)[0] for at in choices}

    def effect(first: tuple[int, ...], second: tuple[int, ...]) -> tuple[float, float]:
        return limits[first].value - limits[second].value, limits[first].error + limits[second].error

    upstream, error = effect((0,), ())
    own = [measured(named("effect_2"), 0, BALANCE, *effect(*pair)) for pair in (((0, 1), (0,)), ((1,), ()))]
    return [*own, measured(sp.sign(named("effect_1")), 1, BALANCE, upstream > 3 * error)]


@PAPER.claim(
    "prop-5",
    "The limits agree exactly when special arrivals and discards balance",
    covers="for the sign of the gap at one node",
)
def balance_of_flows() -> Identity:
    gap = factored(first_terms(2)[1] + 1 / brownian(2).product_form_means[1])

    def excess(step: float) -> float:
        chain = TandemChain.of(regime_at(LOPSIDED[:2], step))
        law = chain.stationary([int(70 / step)])
        return law[0] * task_rate(chain.special[0]) / (law[1] * chain.leaving[0][2])

    (ratio,) = seen_in_the_limit(BALANCE, regime_point(LOPSIDED), STEPS, excess)
    return Identity(
        sp.sign(gap),
        sp.sign(CURVATURES[0] - CURVATURES[1]),
        subject=sp.sign(named("gap")),
        given=STABLE[:1],
        observed=[replace(ratio, value=float(sp.sign(ratio.value - 1)))],
        notes=["Both rates tend to 0; the balance is read as their ratio tending to 1."],
    )


def special_slope() -> sp.Expr:
    """With the last rate taken from the rate equation."""
    return factored((LISTED.special_task_rate / (1 - rho)).xreplace({d_[0]: sp.solve(LISTED.rate_equation, d_[0])[0]}))


@PAPER.claim("prop-5-proof/special-rate", "The special task rate, and its limit", covers=SMALL_BATCHES)
def special_rate() -> list[Identity]:
    own, subject = LISTED.arrivals, named("Adot_0", 1)
    printed = (rho * (own(1 / rho) - own(ONE)) - (1 - rho) * derivative(own, 1)) / (1 - rho) ** 2
    return [
        statement(subject, special_slope(), printed, special_tasks_by_chain() / float(1 - POINT[rho])),
        Identity(special_slope().xreplace({rho: 1}), derivative(own, 2) / 2, subject=sp.Limit(subject, rho, 1, "-")),
    ]


@PAPER.claim(
    "prop-5-proof/numerator",
    "The simplified Taylor numerator",
    misprint="The cubic term has a minus sign; the limit is not affected.",
)
def numerator() -> Identity:
    slope, curvature = sp.Symbol("Adot(1)", positive=True), sp.Symbol("Addot(1)", positive=True)
    taylor = GeometricQueue(
        lambda u: slope * (u - 1) + curvature * (u - 1) ** 2 / 2, lambda u: 0 * u, rho
    ).rate_equation
    expanded = sum(taylor.diff(rho, m).xreplace({rho: 1}) * (rho - 1) ** m / sp.factorial(m) for m in (1, 2))
    quadratic, cubic = curvature * rho * (1 - rho) ** 2 / 2, (1 - rho) ** 3 * slope
    return Identity(
        rho * expanded - (1 - rho) * slope, quadratic + cubic, quadratic - cubic, named("numerator"), where=UNIT
    )


@PAPER.claim("prop-5-proof/discards", "The rate of discarded tasks, line by line", covers=SMALL_BATCHES)
def discards() -> list[Identity]:
    own, (chain, law, _), subject = LISTED.departures, solved(NODE), named("discards")
    lines = [
        (1 - rho) * sp.Add(*(rho**i * i * sp.Add(*d_[i:]) for i in (1, 2))),
        rho / (1 - rho) * sp.Add(*(d * (1 - rho**k - (1 - rho) * k * rho ** (k - 1)) for k, d in enumerate(d_, 1))),
        rho * (own(ONE) - own(rho) - (1 - rho) * own(rho).diff(rho)) / (1 - rho),
    ]
    parts = [statement(subject, LISTED.discarded_task_rate, line, law[1] * chain.leaving[0][2]) for line in lines]
    leading = factored(LISTED.discarded_task_rate / (1 - rho)).xreplace({rho: 1})
    return [*parts, Identity(leading, derivative(own, 2) / 2, subject=sp.Limit(subject / (1 - rho), rho, 1, "-"))]
