"""Helpers that the papers share: names for quantities, and oracles' values as observations."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import TypeVar

import sympy as sp

from queueproof.algebra.assumptions import Assumptions
from queueproof.models.base import Data
from queueproof.models.processes import JumpProcess
from queueproof.numerics.evaluate import Point
from queueproof.oracles.chains import Chain, extrapolated, lattice_chain
from queueproof.oracles.floats import Array
from queueproof.proof.prover import in_closed_form
from queueproof.verify.claims import Observation

D = TypeVar("D", bound=Data)
R = sp.Rational
E, Var, Cov, Corr, Pr = map(sp.Function, ("E", "Var", "Cov", "Corr", "Pr"))
CHAIN = "the forward equations of a truncated chain"


def named(name: str, *arguments: sp.Expr) -> sp.Expr:
    """What a statement is about, in the paper's symbols."""
    return sp.Function(name)(*arguments) if arguments else sp.Symbol(name)


def index(name: str) -> sp.Dummy:
    return sp.Dummy(name, integer=True)


def variable(name: str) -> sp.Dummy:
    return sp.Dummy(name, real=True)


def concrete(model: D, point: Point, instances: Mapping[sp.FunctionClass, sp.Lambda] | None = None) -> D:
    """The model with numbers for its parameters, and these forms for its unnamed functions."""

    def instantiated(expr: sp.Basic) -> sp.Basic:
        for function, instance in (instances or {}).items():
            expr = expr.replace(function, instance)
        return expr

    return model.mapped(instantiated).given({symbol: value for symbol, value in point.items() if symbol.name != "t"})


def seen(source: str, at: Point, value: float, relative: float = 1e-8, absolute: float = 1e-11) -> list[Observation]:
    return [Observation(source, at, float(value), relative * abs(float(value)) + absolute)]


def seen_in_the_limit(
    source: str, at: Point, steps: Iterable[float], value: Callable[[float], float]
) -> list[Observation]:
    """`value` is found at each step, and extrapolated to step 0."""
    sizes = list(steps)
    limit, change = extrapolated(sizes, map(value, sizes))
    return [Observation(f"{source}, extrapolated", at, limit, 3 * change + 1e-7 * abs(limit) + 1e-10)]


@cache
def chain_of(process: JumpProcess, most: int) -> Chain:
    return lattice_chain(process, most)


def covariance(law: Array, first: Array, second: Array) -> float:
    return float(law @ (first * second) - (law @ first) * (law @ second))


def integrated(expr: sp.Expr, known: Assumptions | None = None) -> sp.Expr:
    """With the integrals that the prover can certify carried out, since nested quadrature is slow."""
    return in_closed_form(expr, known or Assumptions())
