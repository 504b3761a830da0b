"""Quantities of the tandem family in product form, where each node's length is geometric."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from queueproof.algebra.polynomials import linear_in
from queueproof.methods import heavy_traffic, sojourn
from queueproof.methods.characteristics import INFINITE_MGF
from queueproof.methods.derivation import Derivation
from queueproof.methods.rate_equations import ONE, odds_of
from queueproof.models.base import Requirement
from queueproof.models.tandem import Stream, Tandem
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step
from queueproof.numerics.roots import InverseLaplace, Root
from queueproof.quantities import requests
from queueproof.quantities.requests import LEVEL, THETA, K, Quantity, Request, X

WHAT = "a node's length"


def node_numbers(tandem: Tandem, request: Request, count: int = 1) -> list[int]:
    return [j + 1 for j in request.picked([str(j + 1) for j in range(len(tandem.nodes))], count, "node")]


def _odds(tandem: Tandem, number: int) -> Derivation:
    """The model has a steady state only if every node is stable."""
    return replace(odds_of(tandem, number), requirements=odds_of(tandem, len(tandem.nodes)).requirements)


def _from_odds(formula: Callable[[sp.Expr], sp.Expr]) -> Callable[..., Derivation]:
    return lambda tandem, request: _odds(tandem, *node_numbers(tandem, request)).then(formula)


def _cumulant(tandem: Tandem, request: Request, order: int) -> Derivation:
    """A geometric law's factorial cumulants are (j - 1)! times the powers of its mean."""
    terms = [(j, stirling(order, j) * sp.factorial(j - 1)) for j in range(1, order + 1)]
    return _from_odds(lambda w: sp.Add(*(weight / w**j for j, weight in terms)))(tandem, request)


def _covariance(tandem: Tandem, request: Request) -> Derivation:
    first, second = node_numbers(tandem, request, 2)
    variance = _cumulant(tandem, replace(request, of=(str(first),)), 2)
    return (
        variance if first == second else replace(variance, expr=sp.S.Zero, steps=(Step("The law has product form."),))
    )


def _log_mgf(tandem: Tandem, request: Request) -> Derivation:
    odds = _odds(tandem, *node_numbers(tandem, request))
    finite = Requirement(odds.expr - (sp.exp(THETA) - 1), "positive", INFINITE_MGF)
    return replace(odds.then(lambda w: -sp.log(1 - (sp.exp(THETA) - 1) / w)), requirements=(*odds.requirements, finite))


def _feed(tandem: Tandem, number: int) -> tuple[Stream, sp.Expr]:
    """Batches reach this node at the rates stream(kept * z)."""
    return (
        (tandem.arrivals, ONE)
        if number == 1
        else (tandem.nodes[number - 2], 1 / (1 + odds_of(tandem, number - 1).expr))
    )


def _flow(kind: str) -> Callable[..., Derivation]:
    """Tasks per unit time, by divided differences, so that nothing cancels in heavy traffic."""

    def derive(tandem: Tandem, request: Request) -> Derivation:
        (number,) = node_numbers(tandem, request)
        node, (feed, kept) = tandem.nodes[number - 1], _feed(tandem, number)

        def formula(w: sp.Expr) -> sp.Expr:
            rho = 1 / (1 + w)
            if kind == "special":
                return w * kept**2 * feed.rate * feed.batch.pgf_divided(kept * (1 + w), kept, kept)
            if kind == "discarded":
                return node.rate * w * rho**2 * node.batch.pgf_divided(rho, rho, ONE)
            return node.rate * rho * node.batch.pgf_divided(rho, rho)

        return _odds(tandem, number).then(formula)

    return derive


def _response(formula: Callable[[sp.Expr, sp.Symbol], sp.Expr]) -> Callable[..., Derivation]:
    """`formula` gets the transform of the time at one node, or at two in a row."""

    def derive(tandem: Tandem, request: Request) -> Derivation:
        numbers = node_numbers(tandem, request, 2 if len(request.of) > 1 else 1)
        if numbers != list(range(numbers[0], numbers[0] + len(numbers))):
            raise InputError("a response time is of one node, or of two in a row, such as of=1,2")
        s, kept, *rhos = (sp.Dummy(name, positive=True) for name in ("s", "v", *(f"rho_{j}" for j in numbers)))
        (stream, before), nodes = _feed(tandem, numbers[0]), tandem.nodes[numbers[0] - 1 :]
        feed = stream if before == 1 else sojourn.tilted(stream, kept)
        if len(numbers) == 1:
            transform = sojourn.sojourn_transform(feed, nodes[0], rhos[0], request.position, s)
        else:
            transform = sojourn.joint_transform(
                feed, (nodes[0], nodes[1]), (rhos[0], rhos[1]), request.position, (s, s)
            )
        found = _odds(tandem, numbers[-1])
        values = {kept: before} | {rho: 1 / (1 + odds_of(tandem, j).expr) for rho, j in zip(rhos, numbers, strict=True)}
        step = Step(f"For the {request.position} task of a batch, the response time has the transform", transform)
        return replace(found, expr=formula(transform, s).xreplace(values), steps=(*found.steps, step))

    return derive


def _inverted(transform: sp.Expr, s: sp.Symbol, x: sp.Expr, at_zero: int) -> sp.Expr:
    return sp.Piecewise((at_zero, sp.Eq(x, 0)), (InverseLaplace(sp.Lambda(s, transform / s), x), True))


def _response_tail(transform: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """With the slowest decay taken out first, a far tail keeps its digits."""
    lines = [linear_in(power.base, s) for power in transform.atoms(sp.Pow) if power.exp.is_negative and power.has(s)]
    if not all(lines):
        return _inverted(1 - transform, s, X, 1)
    decay = sp.Min(*sorted({line[1] / line[0] for line in lines if line}, key=sp.default_sort_key), evaluate=False)
    moved = InverseLaplace(sp.Lambda(s, ((1 - transform) / s).xreplace({s: s - decay})), X)
    return sp.Piecewise((1, sp.Eq(X, 0)), (sp.exp(-decay * X) * moved, True))


def _response_quantile(transform: sp.Expr, s: sp.Symbol) -> sp.Expr:
    x = sp.Dummy("x", positive=True)
    return Root(sp.Lambda((x, sp.Dummy()), sp.Tuple(_inverted(transform, s, x, 0), LEVEL, sp.oo)), 0)


def _expansion(tandem: Tandem, request: Request) -> Derivation:
    (number,), h = node_numbers(tandem, request), sp.Dummy("h", positive=True)
    family = heavy_traffic.approaching(replace(tandem, nodes=tandem.nodes[:number]), h)
    terms = heavy_traffic.expansions(family, h, request.order or 1)[-1]
    step = Step("With every node's spare capacity scaled by h, the rate equation is solved in powers of h, at h = 1.")
    return Derivation(-sp.Add(*terms), (step,), odds_of(tandem, number).requirements)


def _brownian_mean(tandem: Tandem, request: Request) -> Derivation:
    (number,), h = node_numbers(tandem, request), sp.Dummy("h", positive=True)
    upstream = replace(tandem, nodes=tandem.nodes[:number])
    limit = heavy_traffic.ReflectedBrownianMotion.of(heavy_traffic.approaching(upstream, h).given({h: 0}))
    motion = replace(limit, drift=heavy_traffic.ReflectedBrownianMotion.of(upstream).drift)
    gaps = 2 * motion.covariance - motion.skew_target
    requirements = [Requirement(-load, "positive", f"node {j} is unstable") for j, load in enumerate(motion.loads, 1)]
    skew = "has no closed form here: E[size^2]/E[size] must be the same for the arrivals and at node"
    requirements += [Requirement(gaps[j - 1, j], "zero", f"rbm_mean {skew} {j}") for j in range(1, number)]
    steps = [Step(f"The reflected Brownian motion has {name}", matrix) for name, matrix in vars(motion).items()]
    return Derivation(motion.product_form_means[-1], tuple(steps), tuple(requirements))


HEAVY_TRAFFIC = {
    "rbm_mean": Quantity("A node's mean length in the Brownian approximation of the standard tandem", _brownian_mean)
}
_TIME = "T, the response time at a node or at two in a row"
QUANTITIES = {
    "rho": Quantity("The parameter of a node's geometric length", _from_odds(lambda w: 1 / (1 + w))),
    "idle": Quantity("1 - rho, the chance that a node is empty", _from_odds(lambda w: w / (1 + w))),
    **requests.moment_quantities(_cumulant, WHAT),
    **requests.transform_quantities(_log_mgf, WHAT),
    "covariance": Quantity("The covariance of two nodes' lengths", _covariance, nodes=2),
    "pmf": Quantity(f"P(Q = k), for Q {WHAT}", _from_odds(lambda w: w * (1 + w) ** (-K - 1)), ("k",)),
    "log_pmf": Quantity(
        f"log P(Q = k), for Q {WHAT}", _from_odds(lambda w: -sp.log(1 + 1 / w) - K * sp.log(1 + w)), ("k",)
    ),
    "cdf": Quantity(f"P(Q <= k), for Q {WHAT}", _from_odds(lambda w: 1 - (1 + w) ** (-K - 1)), ("k",)),
    "tail": Quantity(f"P(Q > k), for Q {WHAT}", _from_odds(lambda w: (1 + w) ** (-K - 1)), ("k",)),
    "quantile": Quantity(
        f"The least k with P(Q <= k) >= level, for Q {WHAT}",
        _from_odds(lambda w: sp.ceiling(-sp.log(1 - LEVEL) / sp.log(1 + w)) - 1),
        ("level",),
    ),
    "throughput": Quantity("Tasks per unit time that a node passes on", _flow("passed")),
    "special_rate": Quantity("Tasks per unit time in a node's special arrivals", _flow("special")),
    "discard_rate": Quantity("Tasks per unit time in a node's discarded partial batches", _flow("discarded")),
    "response_mean": Quantity(f"The mean of {_TIME}", _response(lambda f, s: -f.diff(s).xreplace({s: 0}))),
    "response_cdf": Quantity(f"P(T <= x), for {_TIME}", _response(lambda f, s: _inverted(f, s, X, 0)), ("x",)),
    "response_tail": Quantity(f"P(T > x), for {_TIME}", _response(_response_tail), ("x",)),
    "response_quantile": Quantity(
        f"The x with P(T <= x) = level, for {_TIME}", _response(_response_quantile), ("level",)
    ),
    "heavy_traffic_idle": Quantity("The heavy-traffic expansion of 1 - rho, to an order", _expansion, ordered=True),
    **HEAVY_TRAFFIC,
}
