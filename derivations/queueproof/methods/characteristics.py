"""The method of characteristics for the equation of a cumulant generating function.

Going back from time t by an age x, theta moves with d theta/dx = velocity(theta), and
G(theta, t) = initial(theta(t)) + the integral of source(t - x, theta(x)).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.held import Held
from queueproof.algebra.linear_systems import response
from queueproof.algebra.polynomials import cancelled
from queueproof.methods.convolving import as_integral, convolved
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import TransformPde
from queueproof.models.base import Requirement, T
from queueproof.models.laws import AGE
from queueproof.notation.steps import Step
from queueproof.numerics.flows import TIME, Trajectory
from queueproof.numerics.series_flows import GeneratingFlow, Support, Z

INFINITE_MGF = "the moment generating function is infinite at this theta, or not known to be finite"


@dataclass(frozen=True)
class Coordinates:
    """u = exp(theta) - 1 for a state that moves in whole steps, and u = theta for the others."""

    pde: TransformPde
    us: tuple[sp.Symbol, ...]
    stepwise: tuple[bool, ...]

    @classmethod
    def of(cls, pde: TransformPde) -> "Coordinates":
        exponents = [e.args[0] for velocity in pde.velocities for e in velocity.atoms(sp.exp)]
        plain = sp.Tuple(*pde.velocities, pde.source).replace(sp.exp, lambda _: sp.Dummy())
        stepwise = tuple(any(e.has(x) for e in exponents) and not plain.has(x) for x in pde.thetas)
        return cls(pde, tuple(sp.Dummy("u" + x.name.removeprefix("theta"), real=True) for x in pde.thetas), stepwise)

    def rewritten(self, expr: sp.Expr) -> sp.Expr:
        pairs = list(zip(self.pde.thetas, self.us, self.stepwise, strict=True))

        def power(exponent: sp.Expr) -> sp.Expr:
            steps = [(x, u, exponent.diff(x)) for x, u, whole in pairs if whole and not exponent.diff(x).has(x)]
            return sp.Mul(*((1 + u) ** n for _, u, n in steps)) * sp.exp(exponent.xreplace({x: 0 for x, *_ in steps}))

        return expr.replace(sp.exp, power).xreplace({x: sp.log(1 + u) if whole else u for x, u, whole in pairs})

    def start(self, thetas: Sequence[sp.Expr]) -> list[sp.Expr]:
        return [sp.exp(theta) - 1 if whole else theta for theta, whole in zip(thetas, self.stepwise, strict=True)]

    @property
    def slopes(self) -> list[sp.Expr]:
        parts = zip(self.pde.velocities, self.us, self.stepwise, strict=True)
        return [
            sp.Add(*(_tidy(self.rewritten(term) * (1 + u if whole else 1), self.us) for term in sp.Add.make_args(v)))
            for v, u, whole in parts
        ]


def _tidy(term: sp.Expr, us: Sequence[sp.Symbol]) -> sp.Expr:
    constant, varying = term.as_independent(*us, as_Add=False)
    return constant * cancelled(varying) if varying.is_rational_function(*us) else term


def curves(coordinates: Coordinates, start: Sequence[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]] | None:
    """u at AGE in closed form, and what must stay positive for it to exist.

    Linear equations are solved as a system, and u' = a u + b u**2 by its reciprocal.
    """
    us, slopes = coordinates.us, sp.Matrix(coordinates.slopes)
    if slopes.has(T) or not all(slope.is_polynomial(*us) for slope in slopes):
        return None
    jacobian = slopes.jacobian(us).expand()
    if not jacobian.has(*us):
        signals = response(jacobian, start)
        return None if signals is None else ([signal.at(AGE) for signal in signals], [])
    if len(us) > 1 or sp.degree(slopes[0], us[0]) != 2:
        return None
    b, a, _ = sp.Poly(slopes[0], us[0]).all_coeffs()
    denominator = 1 - b * start[0] * Convolution(AGE, 0, -a)
    return [start[0] * sp.exp(a * AGE) / denominator], [denominator]


def solve(pde: TransformPde, thetas: Sequence[sp.Expr], t: sp.Expr) -> Derivation:
    """G at these thetas. For t = oo the caller vouches that a steady state exists."""
    coordinates = Coordinates.of(pde)
    us, start = coordinates.us, coordinates.start(thetas)
    steps = [*pde.steps]
    for theta, u, whole, slope in zip(pde.thetas, us, coordinates.stepwise, coordinates.slopes, strict=True):
        change = f"with {u.name} = exp({theta.name}) - 1" if whole else f"with {u.name} = {theta.name}"
        steps.append(Step(f"Along a characteristic, at age x and {change},", sp.Derivative(u, AGE), slope))
    found = curves(coordinates, start)
    moving_guards = any(sp.S(bound).has(T) for _, bound in pde.guards)
    if found is None or moving_guards or (t == sp.oo and _conserves(coordinates)):
        steps.append(Step("These equations have no closed solution here, and are integrated numerically."))
        return Derivation(_trajectory(coordinates, start, t), tuple(steps))
    path = dict(zip(us, found[0], strict=True))
    steps += [Step("so", sp.Function(u.name)(AGE), curve) for u, curve in path.items()]
    at_end = {u: 0 if t == sp.oo else curve.xreplace({AGE: t}) for u, curve in path.items()}
    closed = stable = coordinates.rewritten(pde.initial).xreplace(at_end)
    for term in sp.Add.make_args(coordinates.rewritten(pde.source)):
        rate, kernel = term.as_independent(*us, as_Add=False)
        if t == sp.oo:  # the terms' values at u = 0 add up to zero, but each would have no integral
            kernel -= kernel.xreplace(dict.fromkeys(us, 0))
        closed += convolved(rate, kernel.xreplace(path), t)
        stable += as_integral(rate, kernel.xreplace(path), t)
    steps.append(Step("The source is integrated along it:", sp.Function("G")(*thetas, t), stable))
    margins = [(margin, "positive") for margin in found[1]]
    margins += [
        (bound - coordinates.rewritten(x).xreplace(path), "positive" if bound != 0 else "nonnegative")
        for x, bound in pde.guards
    ]
    requirements = tuple(Requirement(margin.xreplace({AGE: T}), kind, INFINITE_MGF) for margin, kind in margins)  # type: ignore[arg-type]
    return Derivation(closed, tuple(steps), requirements, stable if closed.has(sp.Sum) else None)


def _conserves(coordinates: Coordinates) -> bool:
    """If so, the curves need not tend to zero."""
    jacobian = sp.Matrix(coordinates.slopes).jacobian(coordinates.us)
    return cancelled(jacobian.xreplace(dict.fromkeys(coordinates.us, 0)).det(method="berkowitz")) == 0


def _trajectory(coordinates: Coordinates, start: Sequence[sp.Expr], t: sp.Expr) -> sp.Expr:
    pde, gathered = coordinates.pde, sp.Dummy("g", real=True)
    finite = sp.And(
        *(coordinates.rewritten(x) < bound if bound != 0 else coordinates.rewritten(x) <= 0 for x, bound in pde.guards)
    )
    slopes = dict(zip(coordinates.us, coordinates.slopes, strict=True))
    slopes[gathered] = sp.Piecewise((coordinates.rewritten(pde.source), finite))
    backwards = {u: slope.xreplace({T: t - TIME}) for u, slope in slopes.items()}
    return Trajectory.of(t, backwards, [*start, 0], gathered + coordinates.rewritten(pde.initial))


def distribution(
    pde: TransformPde, weights: Sequence[int], whole: Sequence[bool], t: sp.Expr, support: Support
) -> sp.Expr:
    """The law of an offset plus a weighted sum of the states, from characteristics that start at a formal z."""
    coordinates = Coordinates(pde, Coordinates.of(pde).us, tuple(whole))
    gathered = sp.Dummy("g", real=True)
    slopes = dict(zip(coordinates.us, coordinates.slopes, strict=True)) | {gathered: coordinates.rewritten(pde.source)}
    copies, log_of_one = pde.initial.as_independent(*pde.thetas, as_Add=False)
    pgf = Z**support.offset * sp.exp(gathered) * coordinates.rewritten(sp.exp(log_of_one)) ** copies
    backwards = {u: slope.xreplace({T: t - TIME}) for u, slope in slopes.items()}
    return GeneratingFlow(Trajectory.of(t, backwards, [*(Z**weight - 1 for weight in weights), 0], pgf), Held(support))
