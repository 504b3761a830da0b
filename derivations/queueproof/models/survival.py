"""A law that the user gives by its survival function."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.models.base import Requirement, nonnegative
from queueproof.models.laws import AGE, Law
from queueproof.numerics.branches import Branches, has_branches

_BESIDE = sp.Rational(1, 2**40)  # relative, and within what a double can tell apart


@dataclass(frozen=True)
class Survival(Law):
    """P(S > x) as a formula in AGE."""

    function: sp.Expr

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self.function.xreplace({AGE: x})

    def _switches(self) -> tuple[list[sp.Expr], bool]:
        """The places of those that are straight lines in x, and whether those are all."""
        branches = Branches((AGE,))
        branches.rewrite(self.function)
        plain = [own.value for own in branches.switches if not own.levels and not own.value.has(*branches.sides)]
        lines = [line for value in plain if (line := linear_in(value, AGE))]
        places = dict.fromkeys(-intercept / slope for slope, intercept in lines)
        return list(places), len(lines) == len(branches.switches)

    @property
    def atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...] | None:
        places, complete = self._switches()
        may_coincide = len(places) > 1 and any(place.free_symbols for place in places)
        if may_coincide or not complete:
            return None
        found = [(sp.S.Zero, 1 - self._beside(sp.S.Zero, 1))]
        for place in (place for place in places if not place.is_nonpositive):
            drop = self._beside(place, -1) - self._beside(place, 1)
            found.append((place, drop if place.is_positive else sp.Piecewise((drop, place > 0), (0, True))))
        return tuple((place, chance) for place, chance in found if chance != 0)

    def _beside(self, place: sp.Expr, side: int) -> sp.Expr:
        """The limit from one side."""
        if not has_branches(self.function, AGE) and (value := self.survival(place)).is_finite:
            return value
        h = sp.Dummy("h", positive=True)
        return sp.Limit(self.survival(place + side * h), h, 0, "+")

    def requirements(self) -> Iterator[Requirement]:
        yield nonnegative(self.function, "the survival function")
        yield Requirement(1 - self.function, "nonnegative", "the survival function must be at most 1")
        yield from (
            Requirement(fall, "nonnegative", "the survival function must not increase") for fall in self._falls()
        )
        stretch = self.function - self.survival(AGE * sp.Rational(21, 20))
        yield Requirement(stretch, "nonnegative", "the survival function must not increase from x to 1.05 x")

    def _falls(self) -> Iterator[sp.Expr]:
        """Across each switch that can be placed and, once all is in numbers, at a point."""
        for place in (sp.Abs(own) for own in self._switches()[0] if not own.is_nonpositive):
            yield self.survival(place * (1 - _BESIDE)) - self.survival(place * (1 + _BESIDE))
        if self.function.free_symbols == {AGE} and not self.density(AGE).has(sp.Derivative, sp.Subs):
            yield self.density(AGE)
