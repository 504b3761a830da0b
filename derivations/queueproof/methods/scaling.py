"""Fluid, diffusion and batch-scaling limits, by Taylor expansion of the generator."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy as sp

from queueproof.algebra.polynomials import cancelled
from queueproof.methods.derivation import Derivation
from queueproof.methods.generator import TransformPde, generator
from queueproof.methods.linear_odes import LinearOde
from queueproof.models.base import T
from queueproof.models.batches import AnyBatch
from queueproof.models.processes import JumpProcess
from queueproof.notation.steps import Step
from queueproof.numerics.branches import has_branches
from queueproof.numerics.flows import TIME, Trajectory


def scaled_pde(pde: TransformPde, spread: sp.Expr, centre: sp.Expr = sp.S.Zero) -> TransformPde:
    """The equation for (X - centre) / spread, in one dimension."""
    (theta,), shrink = pde.thetas, {pde.thetas[0]: pde.thetas[0] / spread}
    velocity = pde.velocities[0].xreplace(shrink)
    initial = pde.initial.xreplace(shrink) - theta * centre / spread
    return TransformPde(pde.thetas, pde.source.xreplace(shrink) + velocity * centre, (spread * velocity,), initial)


def limit_pde(pde: TransformPde, n: sp.Symbol, general: AnyBatch | None = None) -> TransformPde:
    """As n grows: the constant term of each coefficient's expansion in 1/sqrt(n)."""
    h = sp.Dummy(positive=True)

    def constant_term(expr: sp.Expr) -> sp.Expr:
        if general:
            powers = range(len(general.moments) + 1)
            expr = expr.replace(
                general.generating,
                lambda z: sp.Add(*(general.moment(j) * sp.log(z) ** j / sp.factorial(j) for j in powers)),
            )
        series = sp.series(expr.xreplace({n: h**-2}), h, 0, 1).removeO()
        if sp.expand(series).has(h):
            raise ValueError("this scaling has no limit")
        return sp.factor(series)

    velocities = tuple(map(constant_term, pde.velocities))
    return TransformPde(pde.thetas, constant_term(pde.source), velocities, constant_term(pde.initial))


@dataclass(frozen=True)
class Diffusion:
    """The generator to second order: the drift F of the fluid limit, and the covariance rate G of the noise."""

    process: JumpProcess
    drift: sp.Matrix
    noise: sp.Matrix

    @classmethod
    def of(cls, process: JumpProcess) -> "Diffusion":
        noise = sp.zeros(len(process.states))
        for transition in process.transitions:
            jump = [(process.states.index(x), change) for x, change in transition.jump]
            for i, a in jump:
                for j, b in jump:
                    noise[i, j] += transition.rate * transition.expect(a * b)
        return cls(process, sp.Matrix([sp.expand_mul(generator(process, x)) for x in process.states]), noise)

    @property
    def jacobian(self) -> sp.Matrix:
        """Between switches. The solver refuses a path that rests on a kink, or meets a jump of the drift."""
        return sp.Matrix([[_slope(f, x) for x in self.process.states] for f in self.drift])

    def covariance_slope(self, covariance: sp.Matrix) -> sp.Matrix:
        return self.jacobian * covariance + covariance * self.jacobian.T + self.noise

    def limit(self, first: Sequence[sp.Expr], second: Sequence[sp.Expr] | None, t: sp.Expr) -> Derivation:
        """The fluid path of one weighted sum of the states, or the limit's covariance of two."""
        states, count = self.process.states, len(self.process.states)
        pairs = list(combinations_with_replacement(range(count), 2)) if second else []
        unknowns = {(i, j): sp.Dummy(f"Sigma_{i + 1}{j + 1}", real=True) for i, j in pairs}
        slopes, start = dict(zip(states, self.drift, strict=True)), self.process.initial_mean
        value = sp.Matrix([first]) * sp.Matrix(states)
        if second:
            covariance = sp.Matrix(count, count, lambda i, j: unknowns[min(i, j), max(i, j)])
            slope, value = self.covariance_slope(covariance), sp.Matrix([first]) * covariance * sp.Matrix(second)
            slopes |= {unknown: slope[pair] for pair, unknown in unknowns.items()}
            start += [self._initial_covariance(*pair) for pair in pairs]
        steps = [
            Step("" if i else "To second order in the jumps, the generator gives", sp.Derivative(x, T), slope)
            for i, (x, slope) in enumerate(slopes.items())
        ]
        names, field = list(slopes), sp.Matrix(list(slopes.values()))
        matrix = None if has_branches(field, *names) else field.jacobian(names)
        if matrix is None or matrix.has(*names):
            timed = {x: f.xreplace({T: TIME}) for x, f in slopes.items()}
            # A step in the drift has no slope, so the covariances alone would never lead to it.
            asked = [x for x, *weights in zip(states, first, second or first, strict=True) if any(weights)]
            watched = asked if has_branches(self.drift, *states) else []
            path = Trajectory.of(t, timed, start, value[0], count if second else 0, watched)
            return Derivation(path, (*steps, Step("These equations are integrated numerically.")))
        ode = LinearOde(matrix, list(field.xreplace(dict.fromkeys(names, 0))), start, names)
        weights = list(value.jacobian(names))
        if t != sp.oo:
            return ode.solution(weights, t).after(*steps)
        kept = ode.unknowns_that_matter(weights)
        involved = sorted({j for i in kept for j in ([i] if i < count else pairs[i - count])})
        return ode.steady_state(weights, self.jacobian.extract(involved, involved)).after(*steps)

    def _initial_covariance(self, i: int, j: int) -> sp.Expr:
        process, means = self.process, self.process.initial_mean
        mixed = sp.Add(*(p * start[i] * start[j] for p, start in process.starts))
        return cancelled(process.copies * mixed - means[i] * means[j] / process.copies)


def _slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Steps count as constant."""
    steps = {node: sp.Dummy(real=True) for node in expr.atoms(sp.floor, sp.ceiling, sp.sign, sp.Heaviside)}
    slope = expr.xreplace(steps).diff(x).xreplace({mark: node for node, mark in steps.items()})
    return slope.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
