"""Appendix A: sojourn times."""

from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp

from queueproof.algebra.polynomials import factored
from queueproof.methods import sojourn
from queueproof.methods.rate_equations import GeometricQueue, Rates
from queueproof.models.batches import Geometric
from queueproof.models.tandem import Stream, Tandem
from queueproof.notation.domains import UNIT_INTERVAL, interval
from queueproof.oracles.floats import Array
from queueproof.oracles.tagged_task import through_two_nodes, time_left
from queueproof.oracles.tandem_chain import batch_rates
from queueproof.papers.evidence import R, named
from queueproof.papers.hhk import PAPER
from queueproof.papers.hhk.setting import (
    GENERAL,
    LISTED,
    NODE,
    ONE,
    PAIR,
    POINT,
    SMALL_BATCHES,
    A,
    D,
    a_,
    d_,
    rho,
    rho1,
    rho2,
    solved,
    statement,
    stream,
    theta,
    x,
    z,
)
from queueproof.verify.claims import Identity

TAGGED = "the absorbing chain of a tagged task"
delta, total, theta1, theta2, z1, z2 = (
    sp.Symbol(name, positive=True) for name in ["delta", "D(1)", "theta_1", "theta_2", "z_1", "z_2"]
)
GEOMETRIC = Stream(total, Geometric(1 - delta))
AT = {**POINT, delta: R(1, 4), total: R(7, 2), theta1: R(13, 10), theta2: R(7, 10), z1: R(7, 10), z2: R(2, 5)}
IN_UNIT = {delta: UNIT_INTERVAL, z1: UNIT_INTERVAL, z2: UNIT_INTERVAL}


def by_tagged_task(leaving: Array, ahead: int = 0, at: sp.Expr = x) -> float:
    """The sum over m of at**m times the transform with ahead + m tasks in front."""
    return float(time_left(leaving, float(AT[theta]), 150 + ahead)[ahead:] @ float(AT[at]) ** np.arange(150))


def tagged(subject: sp.Expr, derived: sp.Expr, printed: sp.Expr, value: float, **more: object) -> Identity:
    return statement(subject, derived, printed, value, **{"source": TAGGED, "at": AT, "where": IN_UNIT, **more})


def remaining(departures: Rates, m: int) -> sp.Expr:
    return sojourn.position_generating_function(departures, x, theta).diff(x, m).xreplace({x: 0}) / sp.factorial(m)


@PAPER.claim("prop-6/forward", "The generating function of the remaining sojourn times")
def forward() -> Identity:
    printed = (D(1) - D(x)) / ((1 - x) * (theta + D(1) - D(x)))
    derived = sojourn.position_generating_function(D, x, theta)
    return tagged(named("G_R", x, theta), derived, printed, by_tagged_task(batch_rates(NODE.nodes[0])))


@PAPER.claim("prop-6/reversed", "The same in the reversed queue")
def backward() -> Identity:
    step, (chain, law, _) = A(1 / rho) / (theta + A(1 / rho)), solved(NODE)
    printed = step * (A(1 / rho) - A(x / rho)) / ((1 - x) * (A(1 / rho) - A(x / rho) * step))
    reversed_rates = (chain.rates(law.shape).toarray().T * law / law[:, None])[9, 9:4:-1]
    derived = sojourn.position_generating_function(GENERAL.reversed().departures, x, theta)
    return tagged(named("G_R'", x, theta), derived, printed, by_tagged_task(reversed_rates))


@PAPER.claim("prop-6-proof", "The first-step equation, (A.1), and its sum", covers=SMALL_BATCHES)
def first_step() -> list[Identity]:
    own, leaving = LISTED.departures, batch_rates(NODE.nodes[0])
    share, values = 1 / (theta + own(ONE)), time_left(leaving, float(AT[theta]), 4)
    parts = [
        tagged(
            named("R_", m),
            remaining(own, m),
            share * (sp.Add(*d_[m:]) + sp.Add(*(d * remaining(own, m - i) for i, d in enumerate(d_[:m], 1)))),
            values[m],
        )
        for m in range(4)
    ]
    whole = sojourn.position_generating_function(own, x, theta)
    return [
        *parts,
        tagged(
            named("G_R", x), whole, share * ((own(ONE) - own(x)) / (1 - x) + own(x) * whole), by_tagged_task(leaving)
        ),
    ]


@PAPER.claim("app-a.1/geometric", "Geometric departure batches, (A.2)")
def geometric_batches() -> Identity:
    derived = sojourn.position_generating_function(GEOMETRIC, x, theta)
    printed = total / (theta * (1 - delta * x) + (1 - x) * total)
    return tagged(named("G_R", x), derived, printed, by_tagged_task(batch_rates(GEOMETRIC.given(AT))))


@PAPER.claim("app-a.2/middle-state", "The state and the batch that a task in transit sees")
def middle_state() -> list[Identity]:
    (chain, law, ratios), passing = solved(PAIR), GeometricQueue(A, D, rho1).reversed().arrivals
    flux = np.array([rate * law[size : size + 80] for size, rate in enumerate(chain.leaving[0])])
    flux, point = flux / flux.sum(), {**AT, rho1: sp.Rational(ratios[0]), rho2: sp.Rational(ratios[1])}
    left, ahead = sp.symbols("s_1 s_2", integer=True, nonnegative=True)
    product_form = (1 - rho1) * (1 - rho2) * rho1**left * rho2**ahead
    size = sp.Symbol("k", integer=True, positive=True)
    by_flux = product_form.xreplace({left: left + size}) / rho1**size  # the flux of batches of one size, normalised
    return [
        statement(
            named("E", z**size),
            passing(z) / passing(ONE),
            D(rho1 * z) / D(rho1),
            flux.sum(axis=(1, 2)) @ 0.7 ** np.arange(len(flux)),
            at=point,
        ),
        statement(
            named("Pr", left, ahead),
            by_flux,
            product_form,
            flux[:, 3, 2].sum(),
            at={**point, left: sp.S(3), ahead: sp.S(2), size: ONE},
        ),
    ]


e1, e2 = sp.symbols("e_1 e_2", positive=True)
STREAMS = stream(*a_[:2]), stream(*d_[:2]), stream(e1, e2)
AT_PAIR = {**AT, a_[0]: R(1, 2), a_[1]: R(2, 5), d_[0]: R(14, 5), d_[1]: R(3), e1: R(4), e2: R(9, 5)}
PAIRS = "for any rates of batches of up to 2"


@cache
def by_two_nodes(tandem: Tandem, position: str) -> tuple[float, dict[sp.Symbol, sp.Expr]]:
    chain, _, ratios = solved(tandem, 45)
    value = through_two_nodes(chain, (float(AT[theta1]), float(AT[theta2])), position, 36)
    return value, {rho1: sp.Rational(ratios[0]), rho2: sp.Rational(ratios[1])}


def position_law(position: str, rates: list[sp.Expr]) -> dict[tuple[int, int], sp.Expr]:
    """The paper's f_mk, for these rates of batches of 1, 2, ..."""
    if position == "random":
        mean = sp.Add(*(size * rate for size, rate in enumerate(rates, 1)))
        return {(m, size - 1 - m): rate / mean for size, rate in enumerate(rates, 1) for m in range(size)}
    return {
        (others, 0) if position == "first" else (0, others): rate / sp.Add(*rates) for others, rate in enumerate(rates)
    }


def through_the_pair(position: str, rates: list[sp.Expr]) -> Identity:
    def shifted(departures: Rates, at: sp.Expr, argument: sp.Expr, ahead: int) -> sp.Expr:
        whole = (departures(ONE) - departures(at)) / ((1 - at) * (argument + departures(ONE) - departures(at)))
        return (
            whole - sp.Add(*(remaining(departures, m).xreplace({theta: argument}) * at**m for m in range(ahead)))
        ) / at**ahead

    feed, first, second = STREAMS
    terms = (
        f * shifted(lambda u: feed(u / rho1), rho1, theta1, m) * shifted(second, rho2, theta2, k)
        for (m, k), f in position_law(position, rates).items()
    )
    value, ratios = by_two_nodes(Tandem(feed, (first, second)).given(AT_PAIR), position)
    derived = sojourn.joint_transform(feed, (first, second), (rho1, rho2), position, (theta1, theta2))
    positive = dict.fromkeys((*a_, *d_), interval(0, sp.oo))
    return tagged(
        named(f"T_{position}", theta1, theta2),
        derived,
        (1 - rho1) * (1 - rho2) * sp.Add(*terms),
        value,
        at={**AT_PAIR, **ratios},
        where=positive,
    )


TILTED = [d * rho1**size for size, d in enumerate(d_[:2], 1)]
TILTING = "A batch in transit has the rates d_s rho_1^s, as the paper itself says just before."


@PAPER.claim("app-a.2/position", "The law f_mk of the tagged task's place in its batch", error=TILTING, covers=PAIRS)
def positions() -> list[Identity]:
    return [
        replace(through_the_pair(p, list(d_[:2])), corrected=through_the_pair(p, TILTED).printed)
        for p in sojourn.POSITIONS
    ]


@PAPER.claim("prop-7", "The joint transform of the two sojourn times", covers=PAIRS)
def joint_transform() -> list[Identity]:
    notes = [
        "With f_mk corrected, and the reversed G at node 1. It averages over normal and special arrivals that"
        " reach node 2."
    ]
    return [replace(through_the_pair(position, TILTED), notes=notes) for position in sojourn.POSITIONS]


@PAPER.claim(
    "app-a.2.1/by-position", "Closed forms by position for geometric batches", covers="for up to 3 tasks ahead"
)
def geometric_positions() -> list[Identity]:
    leaving, ratio = batch_rates(GEOMETRIC.given(AT)), (theta * delta + total) / (theta + total)
    values = time_left(leaving, float(AT[theta]), 4)
    parts = [
        tagged(named("R_", m), remaining(GEOMETRIC, m), total / (theta + total) * ratio**m, values[m])
        for m in (0, 1, 3)
    ]
    derived = sojourn.waiting_transform(GEOMETRIC, x, 3, theta) / (1 - x)
    printed = ratio**3 * total / (theta + total - (theta * delta + total) * x)
    return [*parts, tagged(named("G_R", 3, x), derived, printed, by_tagged_task(leaving, 3))]


@PAPER.claim(
    "prop-8",
    "The joint transform for geometric batches",
    error="The reversed first node serves geometric batches with parameter alpha_1/rho_1, not alpha_1, in both places.",
)
def geometric_pair() -> Identity:
    alpha, arriving = sp.Symbol("alpha_1", positive=True), sp.Symbol("A_1(1)", positive=True)
    feed, first, point = (
        Stream(arriving, Geometric(1 - alpha)),
        stream(*d_[:2]),
        {**AT_PAIR, alpha: R(1, 10), arriving: ONE},
    )
    reversed_rate = feed(1 / rho1)

    def printed(parameter: sp.Expr) -> sp.Expr:
        one, two = (
            (theta1 * parameter + reversed_rate) / (theta1 + reversed_rate),
            (theta2 * delta + total) / (theta2 + total),
        )
        placed = sp.Add(*(f * one**m * two**k for (m, k), f in position_law("random", TILTED).items()))
        upstream = reversed_rate / (theta1 + reversed_rate - (theta1 * parameter + reversed_rate) * rho1)
        return (1 - rho1) * (1 - rho2) * upstream * total / (theta2 + total - (theta2 * delta + total) * rho2) * placed

    value, ratios = by_two_nodes(Tandem(feed, (first, GEOMETRIC)).given(point), "random")
    derived = sojourn.joint_transform(feed, (first, GEOMETRIC), (rho1, rho2), "random", (theta1, theta2))
    where = {**IN_UNIT, **dict.fromkeys(d_, interval(0, sp.oo))}
    return tagged(
        named("T_12", theta1, theta2),
        derived,
        printed(alpha),
        value,
        at={**point, **ratios},
        corrected=printed(alpha / rho1),
        given=[alpha < rho1],
        where=where,
        notes=["With f_mk corrected, for a random place in a batch of up to 2."],
    )


def place_generating_function(position: str, printed: sp.Expr, corrected: sp.Expr) -> Identity:
    places = sojourn.places(sojourn.tilted(stream(*d_), rho1), position)
    derived = factored(sp.Add(*(chance * z1**behind * z2**ahead for chance, behind, ahead in places)))
    chain, law, ratios = solved(NODE)
    flux = [(size, rate * law[size:].sum()) for size, rate in enumerate(chain.leaving[0]) if rate]
    spots = [
        (weight, size - 1 - k, k)
        for size, weight in flux
        for k in {"first": [0], "last": [size - 1]}.get(position, range(size))
    ]
    value = sum(w * 0.7**m * 0.4**k for w, m, k in spots) / sum(w for w, *_ in spots)
    where = {**IN_UNIT, **dict.fromkeys(d_, interval(0, sp.oo))}
    return statement(
        named(f"F_{position[0]}", z1, z2),
        derived,
        printed,
        value,
        at={**AT, rho1: sp.Rational(ratios[0])},
        corrected=corrected,
        where=where,
    )


@PAPER.claim("app-a.2.1/first-and-last", "The generating functions F_f and F_l", error=TILTING, covers=SMALL_BATCHES)
def first_and_last() -> list[Identity]:
    own = LISTED.departures
    return [
        place_generating_function(position, own(u) / (u * own(ONE)), own(rho1 * u) / (u * own(rho1)))
        for position, u in (("first", z1), ("last", z2))
    ]


@PAPER.claim(
    "app-a.2.1/random",
    "The generating function F_r",
    misprint="D_1(0) is zero. The derivative at 1 matches the printed f_mk; the true form is tilted by rho_1 as well.",
    covers=SMALL_BATCHES,
)
def random_place() -> Identity:
    own, unknown = LISTED.departures, sp.Function("D_1", real=True)
    corrected = (own(rho1 * z2) - own(rho1 * z1)) / (rho1 * own(rho1).diff(rho1) * (z2 - z1))
    found = place_generating_function("random", (own(z2) - own(z1)) / (unknown(0) * (z2 - z1)), corrected)
    return replace(found, instances={unknown: own})
