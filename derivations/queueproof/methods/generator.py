"""From a process's generator to the equation of its cumulant generating function."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.models.base import T
from queueproof.models.batches import BatchLaw
from queueproof.models.laws import Law
from queueproof.models.processes import JumpProcess, Transition
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.notation.steps import Step

Guard = tuple[sp.Expr, sp.Expr]  # an argument of a jump's transform, and the bound below which that is finite


def generator(process: JumpProcess, f: sp.Expr) -> sp.Expr:
    """The rate at which E f changes, as a function of the state. Random jumps need a polynomial f."""
    total = sp.Add(*(speed * f.diff(x) for x, speed in process.drift))
    for transition in process.transitions:
        after = f.xreplace({x: x + change for x, change in transition.jump})
        total += transition.rate * (transition.expect(after) - f)
    return total


def affine_parts(expr: sp.Expr, states: Sequence[sp.Symbol]) -> dict[sp.Symbol | None, sp.Expr]:
    """The coefficient of each state, and under None the constant."""
    parts: dict[sp.Symbol | None, sp.Expr] = {}
    rest = expr
    for x in (x for x in states if expr.has(x)):
        line = linear_in(rest, x)
        if line is None or line[0].has(*states):
            raise not_closed(f"{as_text(expr)} is not affine in the states")
        parts[x], rest = line
    return parts | ({None: rest} if rest != 0 else {})


def not_closed(cause: str) -> InputError:
    return InputError(
        f"the moment equations do not close in general where {cause}. "
        "The quantities fluid, diffusion_variance and diffusion_covariance give its limits; simulate samples it"
    )


def require_fixed_jumps(process: JumpProcess) -> None:
    for transition in process.transitions:
        if any(change.has(*process.states) for _, change in transition.jump):
            raise not_closed("a jump depends on the state")


@dataclass(frozen=True)
class TransformPde:
    """dG/dt = source + sum of velocity_i * dG/dtheta_i, where G = log E exp(theta . X) starts as `initial`."""

    thetas: tuple[sp.Symbol, ...]
    source: sp.Expr
    velocities: tuple[sp.Expr, ...]
    initial: sp.Expr
    guards: tuple[Guard, ...] = ()

    def time_derivative(self, cgf: sp.Expr) -> sp.Expr:
        return self.source + sp.Add(
            *(v * sp.Derivative(cgf, x) for v, x in zip(self.velocities, self.thetas, strict=True))
        )

    def mgf_time_derivative(self, mgf: sp.Expr) -> sp.Expr:
        return self.time_derivative(mgf) - self.source + self.source * mgf

    @property
    def steps(self) -> tuple[Step, ...]:
        mgf, cgf = (sp.Function(name)(*self.thetas, T) for name in "MG")
        return (
            Step("Dynkin's formula gives the moment generating function", mgf.diff(T), self.mgf_time_derivative(mgf)),
            Step("Its logarithm satisfies", cgf.diff(T), self.time_derivative(cgf)),
            Step("and starts from", cgf.func(*self.thetas, 0), self.initial),
        )


def transform_pde(process: JumpProcess, thetas: Sequence[sp.Symbol] | None = None) -> TransformPde:
    """A jump multiplies exp(theta . X) by its own transform, and a factor X_i in a rate is d/dtheta_i."""
    require_fixed_jumps(process)
    thetas = thetas or [sp.Dummy(f"theta_{x.name}", real=True) for x in process.states]
    theta = dict(zip(process.states, thetas, strict=True))
    terms: dict[sp.Symbol | None, list[sp.Expr]] = {key: [] for key in (None, *process.states)}
    guards: list[Guard] = []
    for transition in process.transitions:
        factor = _jump_transform(transition, theta, guards) - 1
        for key, weight in affine_parts(transition.rate, process.states).items():
            terms[key].append(weight * factor)
    for x, speed in process.drift:
        for key, weight in affine_parts(speed, process.states).items():
            terms[key].append(weight * theta[x])
    exponents = [(p, sp.Add(*(a * b for a, b in zip(thetas, start, strict=True)))) for p, start in process.starts]
    initial = exponents[0][1] if len(exponents) == 1 else sp.log(sp.Add(*(p * sp.exp(e) for p, e in exponents)))
    velocities = tuple(sp.Add(*terms[x]) for x in process.states)
    return TransformPde(tuple(thetas), sp.Add(*terms[None]), velocities, process.copies * initial, tuple(guards))


def _jump_transform(transition: Transition, theta: dict[sp.Symbol, sp.Symbol], guards: list[Guard]) -> sp.Expr:
    exponent, transform = sp.Add(*(theta[x] * change for x, change in transition.jump)), sp.S.One
    for symbol, law in transition.draws:
        argument, exponent = exponent.diff(symbol), exponent.xreplace({symbol: 0})
        transform *= law.mgf(argument)
        guards += [(argument, bound) for bound in [mgf_bound(law)] if bound != sp.oo]
    return transform * sp.exp(exponent)


def mgf_bound(law: Law | BatchLaw) -> sp.Expr:
    return law.mgf_bound if isinstance(law, Law) else sp.log(law.radius)
