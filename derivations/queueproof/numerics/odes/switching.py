"""Which side of each switch in the state the path is on, and how it gets across one.

At a kink the slope is continuous, so the path may overshoot by a rounding error, which counts as a defect. At a
jump the true path may arrive a little earlier or later, so a sliver of time is crossed with the slopes of both sides.
"""

from dataclasses import dataclass, field

import sympy as sp
from flint import acb, arb, arb_poly, ctx, fmpq

from queueproof.numerics.isolation import Isolator, Stretch, side_over
from queueproof.numerics.odes.elements import midpoint, norm, radius
from queueproof.numerics.odes.steps import Evaluator, Position
from queueproof.numerics.odes.system import TIME, Field, Sliding, Stage, System, around
from queueproof.numerics.values import Unreliable, Value, ball, hull, rational, sign, whole

_NEAR = 8  # times its uncertainty, within which a switch counts as reached
_ATTEMPTS = 6


@dataclass(frozen=True)
class Watch:
    """The choice of sides holds while `formula` is positive. It belongs to a switch at one of its levels."""

    formula: sp.Expr
    index: int
    level: int
    at_a_jump: bool


@dataclass
class Switching:
    system: System
    stage: Stage
    evaluator: Evaluator
    rounding: arb  # relative
    sides: list[int] = field(default_factory=list)
    leaving: dict[int, int] = field(default_factory=dict)  # the level that the path has just left, by switch
    sliding: Sliding | None = None
    _moving: tuple[list[arb] | None, list[arb]] = (None, [])  # the last values asked about, and their slopes

    def settle(self, position: Position) -> tuple[Position, Field, list[Watch]]:
        """Cross whatever has been reached."""
        for _ in range(2 * len(self.stage.switches) + _ATTEMPTS):
            self._choose_sides(position)
            current = self.stage.field(self.sides, self.sliding)
            watches = self._watches(current)
            reached = [watch for watch in watches if watch.at_a_jump and not self._is_clear(watch.formula, position)]
            if not reached:
                return position, current, watches
            position = self._cross(position, current, reached[0])
        raise self._resting(position)

    def _ball(self, position: Position) -> list[arb]:
        """Widened by the rounding of each value, and by its movement within the rounding of the time."""
        if self._moving[0] is not position.values:
            self._moving = position.values, self.evaluator.over(self.stage.slopes, position.time, position.values)
        moves = (norm(slope) * position.time if slope.is_finite() else arb(0) for slope in self._moving[1])
        parts = zip(position.values, position.errors, moves, strict=True)
        return [value + arb(0, (error + (abs(value) + move) * self.rounding).upper()) for value, error, move in parts]

    def uncertainty(self, formula: sp.Expr, position: Position, with_errors: bool) -> arb:
        exact = Position(position.time, position.values, [arb(0)] * len(position.values))
        time = position.time * arb(1, self.rounding)
        (value,) = self.evaluator.over(sp.Tuple(formula), acb(time), self._ball(position if with_errors else exact))
        return (value.rad() + self.rounding**2).upper()

    def _is_clear(self, formula: sp.Expr, position: Position) -> bool:
        (value,) = self.evaluator.over(sp.Tuple(formula), position.time, position.values)
        return bool(value > _NEAR * self.uncertainty(formula, position, True))

    def _choose_sides(self, position: Position) -> None:
        self.sides += [1] * (len(self.stage.switches) - len(self.sides))
        for index, switch in enumerate(self.stage.switches):
            if self.sliding is not None and self.sliding.index == index:
                continue
            value = self.stage.field(self.sides).smooth(self.stage.value(index))
            if index in self.leaving:
                if not self._is_clear(self._away(index, self.leaving[index]) * (value - self.leaving[index]), position):
                    continue
                del self.leaving[index]
            (now,) = self.evaluator.over(sp.Tuple(value), position.time, position.values)
            if not now.is_finite():
                raise Unreliable("a condition on the state has no value along the path")
            self.sides[index] = whole(side_over(acb(now.mid()), switch.levels)) or (0 if switch.levels else 1)

    def _away(self, index: int, level: int) -> int:
        """1 if the path is above the level, and -1 if below."""
        return 1 if self.sides[index] == around(self.stage.switches[index], level)[1] else -1

    def _watches(self, current: Field) -> list[Watch]:
        watches = []
        for index, (switch, side) in enumerate(zip(self.stage.switches, self.sides, strict=True)):
            value, jumps = current.smooth(self.stage.value(index)), self.stage.jumps[index]
            if self.sliding is not None and self.sliding.index == index:
                for beside, towards in zip(self.sliding.sides, (1, -1), strict=True):
                    push = current.smooth(self.stage.speed(index, beside)) * towards
                    watches += [Watch(push, index, self.sliding.level, True)] if _may_turn(push) else []
                continue
            for level in (side, side + 1) if switch.levels else (0,):
                just_left = self.leaving.get(index) == level
                formula = current.smooth(self.stage.speed(index, side)) if just_left else value - level
                watches.append(Watch(formula * self._away(index, level), index, level, jumps))
        return watches

    def _cross(self, position: Position, current: Field, watch: Watch) -> Position:
        index, stage = watch.index, self.stage
        on_it = index in self.leaving or (self.sliding is not None and self.sliding.index == index)
        if not on_it and self.sliding is not None:
            raise Unreliable("the path slides along one switch and meets another")
        exactly = self.evaluator.over(
            sp.Tuple(watch.formula), position.time, self.evaluator.box(position.values, position.errors)
        )
        released = on_it and exactly[0] < 0  # a switch in time has turned the push around
        if not released and (on_it or not exactly[0].is_zero()):
            position = self._past(position, current, watch, on_it)
        sides = around(stage.switches[index], watch.level)
        below, above, on = self._directions(position, index, (*sides, 0))
        would_pass = below == above and below in (1, -1)
        if would_pass and on != below and not stage.switches[index].levels:  # the switch itself stops it
            sides, below, above = ((-1, 0), below, on) if below == 1 else ((0, 1), on, above)
        self._require_continuity(position, index, sides)
        self.leaving.pop(index, None)
        if self.sliding is not None and self.sliding.index == index:
            self.sliding = None
        if below == above and below:
            self.sides[index], self.leaving[index] = sides[below == 1], watch.level
        elif (
            below in (0, 1)
            and above in (0, -1)
            and below != above
            and self.sliding is None
            and not self.system.continuous
        ):
            self.sliding = Sliding(index, watch.level, sides)
        else:
            raise self._resting(position)
        return position

    def _directions(self, position: Position, index: int, sides: tuple[int, ...]) -> list[int | None]:
        speeds = sp.Tuple(*(self.stage.speed(index, side) for side in sides))
        box = self.evaluator.box(position.values, position.errors)
        return [sign(acb(speed)) for speed in self.evaluator.over(speeds, position.time, box, self.stage)]

    def _past(self, position: Position, current: Field, watch: Watch, on_it: bool) -> Position:
        """Far enough for the watched formula to have reached zero, or the path to be leaving."""
        formula = watch.formula
        moving = (
            formula.diff(x) * slope for x, slope in zip(current.states, current.slopes, strict=True) if formula.has(x)
        )
        both = sp.Tuple(formula, formula.diff(TIME) + sp.Add(*moving))
        value, speed = self.evaluator.over(both, position.time, self._ball(position))
        if speed.contains(0):
            raise self._resting(position)
        doubt = self.uncertainty(formula, position, True) if on_it else value.rad()
        length = rational(((value.abs_upper() + _NEAR * doubt) / speed.abs_lower()).upper() * (4 if on_it else 2))
        after, box = across(self.evaluator, self.stage.slopes, position, length)
        _, throughout = self.evaluator.over(both, hull(position.time, after.time), box)
        if not throughout.abs_lower() * 2 > speed.abs_lower():
            raise self._resting(position)
        return after

    def _require_continuity(self, position: Position, index: int, sides: tuple[int, int]) -> None:
        places = [self.stage.states.index(x) for x in self.system.continuous]
        below, above = (self.stage.with_side(index, side) for side in sides)
        gaps = sp.Tuple(*(below[i] - above[i] for i in places))
        box = self.evaluator.box(
            position.values,
            [
                2**20 * (error + self.rounding * abs(value))
                for value, error in zip(position.values, position.errors, strict=True)
            ],
        )
        time = acb(position.time * arb(1, 2**20 * self.rounding))
        if not all(gap.contains(0) for gap in self.evaluator.over(gaps, time, box, self.stage)):
            raise Unreliable(
                f"near t = {float(position.time):.6g} the drift jumps with the state, which this limit does not cover"
            )

    def _resting(self, position: Position) -> Unreliable:
        what = (
            "a kink of the rates, where the limit need not be Gaussian"
            if self.system.continuous
            else "a switch of the rates"
        )
        return Unreliable(f"near t = {float(position.time):.6g} the fluid path rests on, or only touches, {what}")


def _may_turn(push: sp.Expr) -> bool:
    """Not if it is a constant with waves that together are no larger, as 1 + sin(t), which only touches zero."""
    constant, waves = push.as_coeff_Add()
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(waves) if term != 0]
    return not (all(isinstance(own, sp.sin | sp.cos) for _, own in terms) and constant >= sum(abs(c) for c, _ in terms))


def across(evaluator: Evaluator, slopes: sp.Tuple, position: Position, length: Value) -> tuple[Position, list[arb]]:
    """A step so short that the range of the slopes, on all their branches, is enough. Also a box that holds it."""
    start, offsets = evaluator.box(position.values, position.errors), hull(fmpq(0), length).real
    time, reach = position.time + acb(offsets), [arb(0)] * len(start)
    for _ in range(_ATTEMPTS + len(start)):
        box = evaluator.box(start, reach)
        speeds = evaluator.over(slopes, time, box)
        needed = [norm(speed * offsets) for speed in speeds]
        if all(own < room or own.is_zero() for own, room in zip(needed, reach, strict=True)):
            ends = [value + speed * ball(length).real for value, speed in zip(position.values, speeds, strict=True)]
            errors = [(error + radius(end)).upper() for error, end in zip(position.errors, ends, strict=True)]
            arrival = position.time + (length if type(length) is fmpq else rational(length.real))
            return Position(arrival, list(map(midpoint, ends)), errors), box
        if not all(own.is_finite() for own in needed):
            break
        reach = [(4 * own).upper() for own in needed]
    raise Unreliable(f"the slopes cannot be bounded near t = {float(position.time):.6g}")


def safe_until(watched: arb_poly, margin: arb, length: fmpq) -> fmpq:
    """How far a watched formula certainly stays above the margin."""
    gap, slope = watched - margin, watched.derivative()
    isolator = Isolator(lambda at: acb(gap(ball(at).real)), lambda at: acb(slope(ball(at).real)), levels=False)
    pending: list[Stretch] = [Stretch(fmpq(0), length)]
    while pending:
        stretch = pending.pop()
        if stretch.side == 1:
            continue
        if stretch.sliver or stretch.side is not None or stretch.high - stretch.low < length / 2**ctx.prec:
            return stretch.low
        pending += reversed(isolator.split(stretch.low, stretch.high))
    return length
