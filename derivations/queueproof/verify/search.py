"""The search for a counterexample."""

from collections import Counter

import sympy as sp

from queueproof.numerics.evaluate import Point
from queueproof.verify.claims import Identity
from queueproof.verify.comparison import Comparer, Comparison, Outcome, point_text
from queueproof.verify.descent import Descent
from queueproof.verify.order import NOT_REAL, OrderComparer
from queueproof.verify.points import Region
from queueproof.verify.results import Witness

DIGITS = 30
ORDERS = ("<", "<=", ">", ">=", "!=")
# The first points are ordinary ones and may cost a lot; a later one that does is left open.
_EARLY_POINTS, _EARLY_WORK, _LATE_WORK = 3, 3_000_000, 50_000
_WORK_ON_AN_EXAMPLE, _PATIENCE = 600_000, 100
_SHRINKING_WORK = 400_000
_DEEP_POINTS, _DEEP_WORK = 3, 50_000
_OPEN_POINTS_FOLLOWED, _OPEN_NEIGHBOURS, _WORK_BESIDE_AN_OPEN_POINT = 3, 2, 1_500_000
_ORDINARY, _MODERATE = 12, 100  # factors away from 1, and from the claim's largest number


class Search:
    """Can be continued: a few points come before the proof is tried, and the rest after."""

    def __init__(self, identity: Identity, of_an_example: bool = False) -> None:
        lhs, rhs = identity.concrete(identity.derived), identity.concrete(identity.printed)
        self.is_an_equation = identity.relation == "="
        crossing = (
            [sp.Lt(lhs, rhs, evaluate=False)] if identity.relation in ORDERS and sp.Tuple(lhs, rhs).free_symbols else []
        )
        self.region = Region(identity.domains, identity.given, sp.Tuple(lhs, rhs, *crossing))
        work = _WORK_ON_AN_EXAMPLE if of_an_example else _EARLY_WORK
        self.comparer = Comparer(lhs, rhs, work)
        if not self.is_an_equation:
            self.comparer = OrderComparer(lhs, rhs, work, identity.relation, identity.margins)
        # An unknown is as regular as the claim needs, so an example that makes a side diverge is not one of them.
        is_local = isinstance(lhs, sp.Limit) and not rhs.has(sp.Limit)
        self.needs_values = of_an_example and (sp.Tuple(lhs, rhs).has(sp.Sum, sp.Integral) or not is_local)
        self.of_an_example = of_an_example
        self.seems_to_fail = False  # by an estimate that is no witness
        self.ties: list[Point] = []
        self.not_real: list[Point] = []
        patience = _PATIENCE // 20 if self.region.condition.has(sp.Integral, sp.Sum) else _PATIENCE
        self._points = self.region.points(patience if of_an_example else None)
        self.agreeing: list[Point] = []
        self.isolated: list[Point] = []
        self.open: Counter[str] = Counter()
        self._suspects: list[Point] = []  # left open, and not just for their size
        self.exhausted = False
        self.failing: Point = {}

    @property
    def tried(self) -> int:
        return len(self.agreeing) + len(self.isolated) + len(self.not_real) + self.open.total()

    def until(self, points: int, work: int, at_least: int = 0) -> Witness | None:
        while self.tried < points and (self.comparer.work < work or self.tried < at_least):
            point = next(self._points, None)
            if point is None:
                self.exhausted = True
                break
            if self.tried == _EARLY_POINTS:
                self.comparer.work_per_value = max(_LATE_WORK, self.comparer.work // 2)
            comparison = self._compared(point)
            if comparison.outcome is Outcome.DIFFER:
                self.failing = point
                return comparison.witness
            self.ties += [point] if comparison.is_a_tie else []
            self.seems_to_fail |= comparison.seem_unequal
            if comparison.outcome is Outcome.ISOLATED and comparison.reason == NOT_REAL:
                self.not_real.append(point)
            elif comparison.outcome is Outcome.OPEN:
                self.open[comparison.reason] += 1
                self._suspects += [point] if self._is_suspect(point, comparison) else []
            else:
                (self.agreeing if comparison.outcome is Outcome.AGREE else self.isolated).append(point)
        return None

    def _compared(self, point: Point) -> Comparison:
        found = self.comparer.compare(point, DIGITS)
        has_no_gap = found.witness is not None and not found.witness.difference
        if (
            has_no_gap
            and found.witness
            and (self.needs_values or (self.of_an_example and found.witness.lhs != "diverges"))
        ):
            return Comparison(Outcome.ISOLATED)
        return self.comparer.confirmed(found, point)

    def by_descent(self) -> Witness | str | None:
        """For an inequality: a witness where it is tightest, or why a strict one is in doubt there."""
        if not isinstance(self.comparer, OrderComparer) or self.comparer.relation not in ORDERS:
            return None
        descent, doubt = Descent(self.comparer, self.region), None
        for points in descent.tightest(self.agreeing):
            for point in points:
                comparison = self._compared(point)
                if comparison.outcome is Outcome.DIFFER:
                    self.failing = point
                    return comparison.witness
                self.ties += [point] if comparison.is_a_tie else []
            if points and self.comparer.relation in ("<", ">", "!=") and descent.touches(points[-1]):
                place = ", ".join(f"{x.name} = {float(value):.6g}" for x, value in points[-1].items())
                doubt = f"the sides seem to meet near {place}"
                self.ties[:0] = filter(None, [descent.exactly(points[-1])])
        return doubt

    def _is_suspect(self, point: Point, comparison: Comparison) -> bool:
        """Far out, or very near an end of the domain, size alone explains why a point is left open."""
        if comparison.seem_unequal or self.region.is_within(point, _ORDINARY):
            return True
        numbers = (max(abs(own.p), own.q) for own in self.region.formula.atoms(sp.Rational))
        return comparison.may_diverge and self.region.is_within(point, _MODERATE * max(numbers, default=1))

    def around_open_points(self) -> Witness | str | None:
        """A witness beside a point that was left open, or the reason why all around such a point is open too."""
        self.comparer.work_per_value = _WORK_BESIDE_AN_OPEN_POINT
        for point in self._suspects[:_OPEN_POINTS_FOLLOWED]:
            reasons = []
            for near in self.region.neighbours(point):
                comparison = self._compared(near)
                if comparison.outcome is Outcome.DIFFER:
                    self.failing = near
                    return comparison.witness
                reasons += [comparison.reason] if comparison.outcome is Outcome.OPEN else []
                if len(reasons) == _OPEN_NEIGHBOURS:
                    place = ", ".join(f"{name} = {value}" for name, value in point_text(point).items())
                    return f"all around {place}, {reasons[0]}"
        return None

    def hidden_gap(self) -> Witness | None:
        if not self.is_an_equation or sp.Tuple(*self.comparer.sides).has(sp.Integral, sp.Limit, sp.Derivative):
            return None
        self.comparer.work_per_value = _DEEP_WORK
        for point in self.agreeing[:_DEEP_POINTS]:
            comparison = self.comparer.hidden_gap(point)
            if comparison:
                self.failing = point
                return comparison.witness
        return None

    def shrunk(self, witness: Witness) -> Witness:
        """The simplest values that still refute, and for the same kind of reason if that was a plain gap."""
        point, budget = {s: self.failing[s] for s in self.region.symbols}, self.comparer.work + _SHRINKING_WORK
        first, simplest = witness, None
        for symbol in self.region.symbols:
            for value in self.region.simple_values(symbol):
                if value == point[symbol] or self.comparer.work > budget:
                    break
                full = self.region.completed({**point, symbol: value})
                found = Comparison(Outcome.OPEN) if full is None else self.comparer.compare(full, DIGITS)
                if found.witness and (found.witness.difference or not witness.difference):
                    point[symbol], witness, simplest = value, found.witness, (found, full)
                    break
        if simplest is None or simplest[1] is None:
            return first
        return self.comparer.confirmed(simplest[0], simplest[1]).witness or first
