"""The laws that a claim can name: those of model files, the normal, and the common discrete ones."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling
from sympy.logic.boolalg import Boolean

from queueproof.algebra.convolution import closed_form
from queueproof.algebra.distribution_functions import with_definitions
from queueproof.models import batches, laws
from queueproof.models.base import Data
from queueproof.notation.domains import NONNEGATIVE, POSITIVE, REAL, Domain, integers, interval
from queueproof.notation.errors import unknown
from queueproof.notation.files import folded

Formula = Callable[[sp.Expr], sp.Expr]
_CHANCE, _SOME_CHANCE = interval(0, 1, "[]"), interval(0, 1, "(]")


@dataclass(frozen=True)
class NamedLaw:
    """By its density or mass on [low, high], or by `atoms`. `values` is the widest range of its family."""

    values: Domain
    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.oo
    weight: Formula | None = None
    moment: Callable[[int], sp.Expr] | None = None
    survival: Formula | None = None
    atoms: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    conditions: tuple[Boolean, ...] = ()


def _conditions(law: Data) -> tuple[Boolean, ...]:
    relations = {"positive": sp.Gt, "nonnegative": sp.Ge, "zero": sp.Eq}
    needed = [own for own in law.requirements() if own.kind in relations and not own.value.has(laws.AGE)]
    return tuple(relations[own.kind](own.value, 0) for own in needed)


def _of_a_time(make: Callable[..., laws.Law]) -> Callable[..., NamedLaw]:
    def named(*parameters: Any) -> NamedLaw:
        law = make(*parameters)

        def plain(formula: Formula) -> Formula:
            return lambda x: laws.at_age(with_definitions(formula(laws.AGE)), x)

        density = plain(lambda x: closed_form(law.density(x)) if isinstance(law, laws.Exponential) else law.density(x))
        return NamedLaw(POSITIVE, weight=density, moment=law.moment, survival=law.survival, conditions=_conditions(law))

    return named


def _uniform(low: sp.Expr, high: sp.Expr) -> NamedLaw:
    moment = laws.Uniform(low, high).moment
    return NamedLaw(REAL, low, high, lambda x: 1 / (high - low), moment, conditions=(low < high,))


def _normal(mean: sp.Expr, variance: sp.Expr) -> NamedLaw:
    spread = sp.sqrt(2 * variance)

    def moment(order: int) -> sp.Expr:
        even = range(0, order + 1, 2)
        return sp.Add(
            *(sp.binomial(order, j) * sp.factorial2(j - 1) * variance ** (j // 2) * mean ** (order - j) for j in even)
        )

    def density(x: sp.Expr) -> sp.Expr:
        return sp.exp(-((x - mean) ** 2) / (2 * variance)) / (sp.sqrt(sp.pi) * spread)

    def survival(x: sp.Expr) -> sp.Expr:
        return sp.erfc((x - mean) / spread) / 2

    return NamedLaw(REAL, -sp.oo, sp.oo, density, moment, survival, conditions=(variance > 0,))


def _beta(a: sp.Expr, b: sp.Expr) -> NamedLaw:
    def density(x: sp.Expr) -> sp.Expr:
        return x ** (a - 1) * (1 - x) ** (b - 1) / sp.beta(a, b)

    return NamedLaw(interval(0, 1), sp.S.Zero, sp.S.One, density, lambda order: sp.rf(a, order) / sp.rf(a + b, order))


def _counting(low: int, high: sp.Expr, mass: Formula, factorial_moment: Callable[[int], sp.Expr]) -> NamedLaw:
    def moment(order: int) -> sp.Expr:
        return sp.Add(*(stirling(order, j) * factorial_moment(j) for j in range(order + 1)))

    return NamedLaw(integers(low), sp.Integer(low), high, mass, moment)


def _poisson(mean: sp.Expr) -> NamedLaw:
    return _counting(0, sp.oo, lambda k: sp.exp(-mean) * mean**k / sp.factorial(k), lambda j: mean**j)


def _binomial(n: sp.Expr, p: sp.Expr) -> NamedLaw:
    return _counting(0, n, lambda k: sp.binomial(n, k) * p**k * (1 - p) ** (n - k), lambda j: sp.ff(n, j) * p**j)


def _geometric(p: sp.Expr) -> NamedLaw:
    law = batches.Geometric(p)
    return _counting(1, sp.oo, law.probability, law.factorial_moment)


def _negative_binomial(r: sp.Expr, p: sp.Expr) -> NamedLaw:
    """The failures before success number r."""

    def mass(k: sp.Expr) -> sp.Expr:
        return sp.binomial(k + r - 1, k) * p**r * (1 - p) ** k

    return _counting(0, sp.oo, mass, lambda j: sp.rf(r, j) * ((1 - p) / p) ** j)


def _discrete_uniform(low: sp.Expr, high: sp.Expr) -> NamedLaw:
    return NamedLaw(Domain(integer=True), low, high, lambda k: 1 / (high - low + 1), conditions=(low <= high,))


def _hypergeometric(total: sp.Expr, marked: sp.Expr, drawn: sp.Expr) -> NamedLaw:
    def mass(k: sp.Expr) -> sp.Expr:
        return sp.binomial(marked, k) * sp.binomial(total - marked, drawn - k) / sp.binomial(total, drawn)

    return NamedLaw(integers(0), sp.S.Zero, drawn, mass, conditions=(marked <= total, drawn <= total))


def _constant(value: sp.Expr) -> NamedLaw:
    return NamedLaw(REAL, atoms=((value, sp.S.One),))


# Each with its parameters and their domains; None is for a list or a formula.
FAMILIES: dict[str, tuple[Callable[..., NamedLaw], dict[str, Domain | None]]] = {
    "exponential": (_of_a_time(laws.Exponential), {"rate": POSITIVE}),
    "erlang": (_of_a_time(laws.Erlang), {"shape": integers(1), "rate": POSITIVE}),
    "gamma": (_of_a_time(laws.Gamma), {"shape": POSITIVE, "rate": POSITIVE}),
    "weibull": (_of_a_time(laws.Weibull), {"shape": POSITIVE, "scale": POSITIVE}),
    "lognormal": (_of_a_time(laws.Lognormal), {"mu": REAL, "sigma": POSITIVE}),
    "hyperexponential": (_of_a_time(laws.Hyperexponential), {"probs": None, "rates": None}),
    "phase_type": (_of_a_time(laws.PhaseType), {"alpha": None, "S": None}),
    "deterministic": (_constant, {"value": REAL}),
    "fixed": (_constant, {"size": integers(1)}),
    "uniform": (_uniform, {"low": REAL, "high": REAL}),
    "normal": (_normal, {"mean": REAL, "variance": POSITIVE}),
    "beta": (_beta, {"a": POSITIVE, "b": POSITIVE}),
    "poisson": (_poisson, {"mean": NONNEGATIVE}),
    "bernoulli": (lambda p: NamedLaw(integers(0, 1), atoms=((sp.S.Zero, 1 - p), (sp.S.One, p))), {"p": _CHANCE}),
    "binomial": (_binomial, {"n": integers(0), "p": _CHANCE}),
    "geometric": (_geometric, {"p": _SOME_CHANCE}),
    "negative_binomial": (_negative_binomial, {"r": POSITIVE, "p": _SOME_CHANCE}),
    "discrete_uniform": (_discrete_uniform, {"low": Domain(integer=True), "high": Domain(integer=True)}),
    "hypergeometric": (_hypergeometric, {"total": integers(1), "marked": integers(0), "drawn": integers(0)}),
}
LAW_NAMES = tuple(FAMILIES)
MEANINGS = {
    "geometric": "counts the trials up to the first success: 1, 2, ...",
    "negative_binomial": "counts the failures before success number r: 0, 1, ...",
    "gamma": "has its shape and then its rate",
    "lognormal": "has the mean and the standard deviation of its logarithm",
}
_SHORT = """exp=exponential expo=exponential erl=erlang gam=gamma u=uniform unif=uniform ucal=uniform n=normal
    ncal=normal norm=normal gaussian=normal poi=poisson pois=poisson po=poisson poiss=poisson ber=bernoulli
    bern=bernoulli bin=binomial binom=binomial geo=geometric geom=geometric nb=negative_binomial
    negbin=negative_binomial"""
_SPELLINGS = {folded(name): name for name in FAMILIES} | dict(pair.split("=") for pair in _SHORT.split())


def law_name(word: str) -> str:
    if folded(word) not in _SPELLINGS:
        raise unknown("law", word, LAW_NAMES)
    return _SPELLINGS[folded(word)]
