"""Where an inequality comes closest to failing. It may fail in a stretch too short for any sample to hit."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import sympy as sp

from queueproof.numerics.evaluate import Point
from queueproof.verify.order import OrderComparer
from queueproof.verify.points import Region

_CANDIDATES, _STARTS, _STEPS, _WORK = 40, 4, 200, 400_000
_ORDINARY = 1_000
_TOUCHING, _BESIDE = 1e-11, sp.Rational(1, 50)


class Descent:
    def __init__(self, comparer: OrderComparer, region: Region) -> None:
        self.comparer, self.region = comparer, region
        self.moving = [x for x in region.symbols if not region.domains[x].integer and not region.domains[x].complex]
        self.budget = comparer.work + _WORK

    def _moved(self, start: Point, values: Sequence[float], denominator: int = 10**14) -> Point | None:
        if not all(abs(value) < 1e9 for value in values):
            return None
        near = {
            x: sp.Rational(Fraction(float(value)).limit_denominator(denominator))
            for x, value in zip(self.moving, values, strict=True)
        }
        inside = all(self.region.domains[x].contains(value) for x, value in near.items())
        return self.region.completed({x: near.get(x, start[x]) for x in self.region.symbols}) if inside else None

    def _room(self, point: Point | None) -> float:
        room = self.comparer.room(point) if point is not None and self.comparer.work < self.budget else None
        return 2.0 if room is None or math.isnan(room) else room

    def tightest(self, agreeing: Sequence[Point]) -> Iterator[list[Point]]:
        """For each local minimum of the room, the simple points near it, and last the minimum itself."""
        if not self.moving:
            return
        from scipy.optimize import minimize  # slow to import, and only inequalities without a proof need it

        ordinary = [point for point in agreeing if self.region.is_within(point, _ORDINARY)][:_CANDIDATES]
        by_room = sorted(ordinary, key=self._room)
        for start in [*ordinary[:1], *by_room[: _STARTS - 1], *by_room[len(by_room) // 2 :][:1]]:
            first = [float(start[x]) for x in self.moving]
            corners = [[v + (abs(v) + 0.5) / 3 * (i == j) for j, v in enumerate(first)] for i in range(-1, len(first))]
            options = {"maxfev": _STEPS, "initial_simplex": corners, "xatol": 1e-9, "fatol": 1e-18}
            found = minimize(
                lambda v, own=start: self._room(self._moved(own, v)), first, method="Nelder-Mead", options=options
            )
            points = [self._moved(start, found.x, denominator) for denominator in (1, 12, 1_000, 10**6, 10**14)]
            yield [point for point in points if point is not None]

    def touches(self, point: Point) -> bool:
        """Whether the sides all but meet here, and part on either side."""
        self.budget = self.comparer.work + _WORK
        room = self._room(point)
        if room > _TOUCHING or not self.region.is_within(point, _ORDINARY):
            return False
        for x in self.moving:
            beside = [
                self._room(self._moved(point, [float(point[y] + way * _BESIDE * int(y == x)) for y in self.moving]))
                for way in (1, -1)
            ]
            if all(1_000 * abs(room) < own < 2 for own in beside):
                return True
        return False

    def exactly(self, point: Point) -> Point | None:
        """With each value as a simple fraction, or its root, exponential, logarithm or multiple of pi."""
        guesses = {x: _recognised(float(point[x])) if x in self.moving else point[x] for x in self.region.symbols}
        inside = all(value is not None and self.region.domains[x].contains(value) for x, value in guesses.items())
        return self.region.completed(guesses) if inside else None


def _recognised(value: float) -> sp.Expr | None:
    side, height = (1 if value > 0 else -1), abs(value)
    forms: list[tuple[float, Callable[[sp.Expr], sp.Expr]]] = [
        (value, lambda own: own),
        (height**2, lambda own: side * sp.sqrt(own)),
        (value / math.pi, lambda own: own * sp.pi),
        (math.log(height or 1), lambda own: side * sp.exp(own)),
        (math.exp(min(value, 20)), sp.log),
    ]
    for image, back in forms:
        simple = Fraction(image).limit_denominator(60)
        if abs(simple - image) < 1e-6:
            return back(sp.Rational(simple))
    return None
