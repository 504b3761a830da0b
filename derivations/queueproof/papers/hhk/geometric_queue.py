"""Section 2: geometric batch queues."""

from dataclasses import replace

import numpy as np
import sympy as sp
from sympy import oo

from queueproof.algebra.polynomials import factored
from queueproof.methods.rate_equations import GeometricQueue, tail_rates, without_trivial_root
from queueproof.models.batches import SIZE, ByFormula, Geometric
from queueproof.models.tandem import Tandem
from queueproof.notation.binding import Sum
from queueproof.notation.domains import UNIT_INTERVAL, interval
from queueproof.oracles.tandem_chain import TandemChain, batch_rates, special_rates, task_rate
from queueproof.papers.evidence import R, index, named
from queueproof.papers.hhk import PAPER
from queueproof.papers.hhk.setting import (
    A_RATES,
    D2,
    D_RATES,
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
    at_root,
    d_,
    polynomial,
    ratio_of,
    rho,
    rho1,
    rho2,
    solved,
    statement,
    stream,
    z,
)
from queueproof.verify.claims import Identity, listed

A0 = named("A_0", z)
lam1, lam2, mu1, mu2, p = sp.symbols("lambda_1 lambda_2 mu_1 mu_2 p", positive=True)


def special_by_chain(tandem: Tandem = NODE, at: sp.Expr = POINT[z]) -> float:
    return float(np.polynomial.polynomial.polyval(float(at), np.array(solved(tandem)[0].special[0])))


@PAPER.claim(
    "sec-3.2/existence",
    "Special arrivals can make a queue with any batch sizes geometric, as the abstract also says",
    error=(
        "The special rates are nonnegative only if A(1/rho) is finite for some rho < 1; finite moments are not enough."
    ),
)
def always_exists() -> Identity:
    subject, note = (
        sp.sign(named("R") - 1),
        "R is the radius of convergence of A; the witness has a_k proportional to k^-6.",
    )
    light = Identity(sp.sign(Geometric(p).radius - 1), ONE, subject=subject, where={p: UNIT_INTERVAL})
    return Identity(sp.sign(ByFormula(SIZE**-6 / sp.zeta(6)).radius - 1), ONE, light, subject, notes=[note])


@PAPER.claim("prop-1/special-arrivals", "The special rates that make the length geometric, (1)")
def special_arrivals() -> Identity:
    printed = ((A(1) + D(1) - D(rho)) * rho * z - A(z)) / (1 - rho * z)
    return statement(A0, GENERAL.special_arrivals(z), printed, special_by_chain())


@PAPER.claim(
    "prop-1/necessity",
    "If A(1/rho) is finite, rho must solve (2)",
    error="Only the inequality A(1/rho) + D(rho) <= A(1) + D(1) is forced: every rho from the root up to 1 works.",
)
def necessity() -> Identity:
    queue, arriving, leaving = GeometricQueue(lambda u: u, lambda u: 2 * u, rho), np.array([0, 1.0]), np.array([0, 2.0])
    special = special_rates(arriving, leaving, 0.75, 140)
    ratio = ratio_of(TandemChain(arriving, [leaving], False, [special * (special > 0)]).stationary([200]))
    common = {"where": {rho: interval(R(1, 2), 1, "[)")}, "at": {rho: R(3, 4)}}
    weaker = statement(
        sp.Max(A(1 / rho) + D(rho) - A(1) - D(1), 0), sp.Max(queue.rate_equation, 0), sp.S.Zero, 0, **common
    )
    return statement(
        A(1 / rho) + D(rho) - A(1) - D(1),
        queue.rate_equation,
        sp.S.Zero,
        1 / ratio + 2 * ratio - 3,
        **common,
        corrected=weaker,
        notes=["For A = z and D = 2z, (1) gives nonnegative rates for every rho >= 1/2."],
    )


def at_chain_ratios() -> dict[sp.Symbol, sp.Expr]:
    first, second = map(sp.Rational, solved(PAIR)[2])
    return {rho: first, rho1: first, rho2: second}


@PAPER.claim("prop-1/rate-equation", "The root of (2) gives a geometric queue")
def rate_equation() -> Identity:
    return statement(named("f", rho), GENERAL.rate_equation, A(1 / rho) + D(rho) - A(1) - D(1), 0, at=at_chain_ratios())


@PAPER.claim("prop-1/at-the-root", "The special rates at that root, (3)")
def special_at_root() -> Identity:
    return statement(
        A0, at_root(GENERAL.special_arrivals(z)), (A(1 / rho) * rho * z - A(z)) / (1 - rho * z), special_by_chain()
    )


def pi(i: int) -> sp.Expr:
    return (1 - rho) * rho**i


def partial(i: int) -> sp.Expr:
    return sp.Add(*d_[i:])


@PAPER.claim("prop-1-proof/balance", "The balance equations, (4) and (5)", covers=SMALL_BATCHES)
def balance() -> list[Identity]:
    special, chain = LISTED.special_arrivals(z), solved(NODE)[0]
    parts = []
    for i in range(1, 5):
        outflow = (sp.Add(*a_) + sp.Add(*d_[:i]) + partial(i)) * pi(i)
        inflow = sp.Add(
            *(a * pi(i - k) for k, a in enumerate(a_[:i], 1)), *(d * pi(i + k) for k, d in enumerate(d_, 1))
        )
        derived = special.diff(z, i).xreplace({z: 0}) / sp.factorial(i)
        parts.append(statement(named("a_", 0, i), derived, (outflow - inflow) / pi(0), [*chain.special[0], 0][i]))  # type: ignore[misc]
    emptying = sp.Add(*((d + partial(k)) * pi(k) for k, d in enumerate(d_, 1)))
    return [
        *parts,
        statement(named("A_0", 1), special.xreplace({z: 1}), emptying / pi(0) - sp.Add(*a_), special_by_chain(at=ONE)),
    ]


@PAPER.claim("prop-1-proof/transform", "The two forms of (1 - rho z) A_0(z)", covers=SMALL_BATCHES)
def transformed_balance() -> list[Identity]:
    arrivals, departures = LISTED.arrivals, LISTED.departures
    common = arrivals(ONE) * rho * z - arrivals(z) + departures(rho * z) - departures(rho) * rho * z
    first = (1 - rho * z) * sp.Add(*(d * (rho * z) ** i for k, d in enumerate(d_, 1) for i in range(1, k)))
    second = sp.Add(*(d * (rho * z - (rho * z) ** k) for k, d in enumerate(d_, 1)))
    derived, value = (1 - rho * z) * LISTED.special_arrivals(z), float(1 - POINT[rho] * POINT[z]) * special_by_chain()
    return [statement((1 - rho * z) * A0, derived, common + rest, value) for rest in (first, second)]


@PAPER.claim(
    "prop-1-proof/existence",
    "A root exists exactly when the queue is stable",
    error="It also needs f >= 0 somewhere within the radius of convergence, as holds for bounded or geometric batches.",
)
def root_exists() -> Identity:
    k, subject = index("k"), sp.sign(named("f_max"))
    queue = GeometricQueue(lambda u: Sum((u / 2) ** k / k**3, (k, 1, oo)), lambda u: 4 * u, rho)
    spare = 4 - Sum(R(1, 2) ** k / k**2, (k, 1, oo))
    root = sp.solve(
        without_trivial_root(GeometricQueue(lambda u: lam1 * u, lambda u: mu1 * u, rho).rate_equation, rho), rho
    )[0]
    bounded = Identity(sp.sign(1 - root), sp.sign(mu1 - lam1), subject=sp.sign(1 - rho))
    return Identity(
        sp.sign(queue.rate_equation.xreplace({rho: R(1, 2)})),
        sp.sign(spare),
        bounded,
        subject,
        notes=["For A = Li_3(z/2) and D = 4z. f is convex and 0 at 1, so a root needs f(1/2) >= 0."],
    )


@PAPER.claim(
    "sec-2/task-rates", "The derivatives at z = 0 are the task rates", misprint="They are the derivatives at z = 1."
)
def task_rates() -> Identity:
    slope = polynomial(a_)(z).diff(z)
    return statement(
        named("lambdabar"),
        factored(stream(*a_).task_rate),
        slope.xreplace({z: 0}),
        task_rate(batch_rates(NODE.arrivals)),
        corrected=slope.xreplace({z: 1}),
    )


@PAPER.claim("prop-2", "The reversed queue is a geometric batch queue")
def reversal() -> list[Identity]:
    k, i, (up, down) = (
        index("k"),
        sp.Symbol("i", integer=True, nonnegative=True),
        (sp.Function(f, real=True) for f in ("a_", "d_")),
    )
    (chain, law, _), powers = solved(NODE), float(POINT[z]) ** np.arange(5)
    backwards = chain.rates(law.shape).toarray().T * law / law[:, None]

    def by_flux(name: str, flux: sp.Expr, printed: sp.Expr, rates: np.ndarray) -> Identity:
        found = statement(
            named(name, z),
            Sum(flux * z**k, (k, 1, oo)),
            Sum(printed, (k, 1, oo)),
            rates @ powers,
            at={**POINT, i: sp.S(9)},
        )
        return replace(found, instances={up: listed(*A_RATES), down: listed(*D_RATES)})

    special = at_root(GENERAL.reversed().special_arrivals(z))
    return [
        by_flux("A'", down(k) * pi(i + k) / pi(i), down(k) * (rho * z) ** k, backwards[9, 9:14]),
        by_flux("D'", up(k) * pi(i) / pi(i + k), up(k) * (z / rho) ** k, backwards[9, 9:4:-1]),
        statement(
            named("A_0'", z),
            special,
            tail_rates(D, rho * z),
            (backwards[0, :5] - backwards[9, 9:14]) @ powers,
            notes=["D_0, which the paper does not define, is the generating function of the partial batches' rates."],
        ),
    ]


EXAMPLE = GeometricQueue(polynomial([lam1, lam2]), polynomial([mu1]), rho)
AT_EXAMPLE = {lam1: R(7, 10), lam2: R(3, 10), mu1: R(5, 2), mu2: R(2, 5), z: POINT[z]}
EXAMPLE_NODE = Tandem(stream(lam1, lam2), (stream(mu1),)).given(AT_EXAMPLE)
QUADRATIC = sp.cancel(rho**2 * EXAMPLE.rate_equation / (rho - 1))


def at_example_root() -> dict[sp.Symbol, sp.Expr]:
    return {**AT_EXAMPLE, rho: sp.Rational(solved(EXAMPLE_NODE)[2][0])}


@PAPER.claim("sec-2.2/cubic", "The example's rate equation")
def cubic() -> Identity:
    printed = mu1 * rho**3 - (lam1 + lam2 + mu1) * rho**2 + lam1 * rho + lam2
    return statement(rho**2 * named("f", rho), rho**2 * EXAMPLE.rate_equation, printed, 0, at=at_example_root())


@PAPER.claim(
    "sec-2.2/quadratic", "Its quadratic factor P", misprint="The leading coefficient is mu_1; mu_2 is not in the model."
)
def quadratic() -> Identity:
    rest = -(lam1 + lam2) * rho - lam2
    return statement(
        named("P", rho), QUADRATIC, (mu1 + mu2) * rho**2 + rest, 0, at=at_example_root(), corrected=mu1 * rho**2 + rest
    )


@PAPER.claim("sec-2.2/special-arrivals", "Only single special arrivals are needed; and P(1)")
def example_special_arrivals() -> list[Identity]:
    derived = EXAMPLE.special_arrivals(z).xreplace({mu1: sp.solve(QUADRATIC, mu1)[0]})
    return [
        statement(A0, derived, lam2 * z / rho, special_by_chain(EXAMPLE_NODE), at=at_example_root()),
        Identity(QUADRATIC.xreplace({rho: 1}), mu1 - lam1 - 2 * lam2, subject=named("P", 1)),
    ]


@PAPER.claim("sec-2.2/unit-arrivals", "Unit arrivals need no special arrivals")
def unit_arrivals() -> Identity:
    queue, node = replace(GENERAL, arrivals=lambda u: lam1 * u), replace(NODE, arrivals=stream(AT_EXAMPLE[lam1]))
    derived = queue.special_arrivals(z).xreplace({D(rho): sp.solve(queue.rate_equation, D(rho))[0]})
    return statement(
        A0, derived, sp.S.Zero, special_by_chain(node), at={**AT_EXAMPLE, rho: sp.Rational(solved(node)[2][0])}
    )


@PAPER.claim("sec-2.3/tandem", "The rate equation of each later node, (6)")
def tandem_equation() -> Identity:
    derived = GeometricQueue(A, D, rho1).next_node(D2, rho2).rate_equation
    return statement(
        named("f", rho1, rho2), derived, D(rho1 / rho2) + D2(rho2) - D(rho1) - D2(1), 0, at=at_chain_ratios()
    )


@PAPER.claim("sec-2.3/first-node", "The first node behaves as if alone, (7)")
def first_node() -> Identity:
    derived = GeometricQueue(A, D, rho1).rate_equation
    return statement(named("f", rho1), derived, A(1 / rho1) + D(rho1) - A(1) - D(1), 0, at=at_chain_ratios())


@PAPER.claim("sec-2.4/rewriting", "A_0 rewritten")
def rewriting() -> Identity:
    constant = A(1) + D(1) - D(rho)
    return statement(A0, GENERAL.special_arrivals(z), -constant + (constant - A(z)) / (1 - rho * z), special_by_chain())


def special_tasks_by_chain() -> float:
    chain, law, _ = solved(NODE)
    return law[0] * task_rate(chain.special[0])


@PAPER.claim("sec-2.4/throughput", "The special arrivals' throughput, and its limit", covers=SMALL_BATCHES)
def special_throughput() -> list[Identity]:
    arriving, leaving = (f(z).diff(z).xreplace({z: 1}) for f in (LISTED.arrivals, LISTED.departures))
    printed, subject = (
        (LISTED.departures(ONE) - LISTED.departures(rho)) * rho / (1 - rho) - arriving,
        (1 - rho) * named("Adot_0", 1),
    )
    near = sp.Dummy("rho", real=True)
    limit = sp.Limit(LISTED.special_task_rate.xreplace({rho: near}), near, 1, "-")
    return [
        statement(subject, LISTED.special_task_rate, printed, special_tasks_by_chain()),
        Identity(limit, leaving - arriving, subject=sp.Limit(subject, rho, 1, "-")),
    ]
