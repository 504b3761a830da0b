"""Linear equations for moments: in closed form where the structure allows, and numerically otherwise."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra import linear_systems
from queueproof.algebra.linear_systems import feeding
from queueproof.algebra.polynomials import TooLarge, factored
from queueproof.algebra.signals import NOTHING, Signal
from queueproof.methods.convolving import NO_STEADY_STATE, NONE_DERIVED, convolved
from queueproof.methods.derivation import Derivation
from queueproof.models.base import Requirement, T
from queueproof.notation.errors import InputError
from queueproof.notation.steps import Step
from queueproof.numerics.flows import TIME, LinearFlow

_MAX_CLOSED = 30


@dataclass(frozen=True)
class LinearOde:
    """x' = matrix * x + forcing, where both may involve T."""

    matrix: sp.Matrix
    forcing: Sequence[sp.Expr]
    start: Sequence[sp.Expr]
    names: Sequence[sp.Expr]

    def steps(self, heading: str) -> list[Step]:
        right = self.matrix * sp.Matrix(self.names) + sp.Matrix(self.forcing)
        return [Step("" if i else heading, sp.Derivative(name, T), right[i]) for i, name in enumerate(self.names)]

    @property
    def _homogeneous(self) -> sp.Matrix:
        """With one more unknown that stays at 1."""
        count = self.matrix.rows
        entries = self.matrix.todok() | {(i, count): term for i, term in enumerate(self.forcing) if term != 0}
        return sp.SparseMatrix(count + 1, count + 1, entries)

    def solution(self, weights: Sequence[sp.Expr], t: sp.Expr, since: sp.Expr = sp.S.Zero) -> Derivation:
        """weights . x after a time t, if it starts at time `since`."""
        flow = LinearFlow.of(t, self._homogeneous.xreplace({T: since + TIME}), [*self.start, 1], [*weights, 0])
        try:
            closed = None if self.matrix.has(T) or self.matrix.rows > _MAX_CLOSED else self._closed(weights, t)
        except TooLarge:
            closed = None
        if closed is None:
            how = "integrated numerically" if self._homogeneous.has(T) else "solved by the matrix exponential"
            return Derivation(flow, (Step(f"The system is {how}."),))
        step = Step("The system is solved in convolutions of exponentials, which need no case for equal rates.")
        # Roots of a loop's eigenvalues cancel in floats.
        return Derivation(closed, (step,), stable=flow if linear_systems.has_loops(self.matrix) else None)

    def _closed(self, weights: Sequence[sp.Expr], t: sp.Expr) -> sp.Expr | None:
        def answer(start: Sequence[sp.Expr]) -> Signal | None:
            signals = linear_systems.response(self.matrix, start)
            return sum(map(Signal.scaled, signals, weights), NOTHING) if signals else None

        by_shape: dict[sp.Expr, list[sp.Expr]] = {}
        for i, forcing in enumerate(self.forcing):
            for term in sp.Add.make_args(forcing) if forcing != 0 else ():
                weight, shape = term.as_independent(T, as_Add=False)
                by_shape.setdefault(shape, [sp.S.Zero] * len(self.forcing))[i] += weight
        free, driven = answer(self.start), {shape: answer(start) for shape, start in by_shape.items()}
        if free is None or None in driven.values():
            return None
        return free.at(t) + sp.Add(*(convolved(shape, signal, t) for shape, signal in driven.items()))

    def unknowns_that_matter(self, weights: Sequence[sp.Expr]) -> list[int]:
        """Those that have an effect on the weighted sum, and are not zero for ever."""
        stirred = feeding(
            self.matrix.T, [i for i, pair in enumerate(zip(self.start, self.forcing, strict=True)) if any(pair)]
        )
        return [i for i in feeding(self.matrix, [i for i, weight in enumerate(weights) if weight != 0]) if i in stirred]

    def steady_state(self, weights: Sequence[sp.Expr], mean_matrix: sp.Matrix) -> Derivation:
        """Higher cumulants decay at sums of the means' rates, so those of the states involved decide stability."""
        kept = self.unknowns_that_matter(weights)
        places, weights = [*kept, self.matrix.rows], [weights[i] for i in kept]
        limit = linear_systems.settled(self._homogeneous.extract(places, places), [*(self.start[i] for i in kept), 1])
        if limit is None:
            raise InputError(f"{NONE_DERIVED}: the equations of this quantity have a part that grows without bound")
        problem = f"{NO_STEADY_STATE}: the equations of the means are not stable at these values"
        conditions = linear_systems.stability_conditions(mean_matrix)
        value = factored(sp.Add(*(weight * x for weight, x in zip(weights, limit[:-1], strict=True))))
        requirements = tuple(Requirement(c, "positive", problem) for c in conditions if not c.is_positive)
        return Derivation(value, (Step("In the steady state each derivative is zero."),), requirements)
