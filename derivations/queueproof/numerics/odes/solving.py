"""Follow a system from time 0 to its end, stopping at switches in time and in the state."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from flint import arb, fmpq

from queueproof.numerics.compiler import Frame
from queueproof.numerics.odes.elements import Element, midpoint, norm, radius
from queueproof.numerics.odes.equilibria import Equilibrium
from queueproof.numerics.odes.steps import Evaluator, Position, Step, Survey, carried, fastest_decay
from queueproof.numerics.odes.switching import Switching, Watch, across, safe_until
from queueproof.numerics.odes.system import TIME, Field, Stage, System
from queueproof.numerics.odes.taylor import Tape
from queueproof.numerics.values import (
    NoBound,
    Undefined,
    Unreliable,
    Value,
    ball,
    hull,
    log2,
    rational,
    sign,
    simple_fraction,
)

GUARD_BITS = 50
_MOST_DECAY = 14  # the fastest rate of decay, times the step
_TUBE = 2**26  # its width in errors so far, which leaves room for exp(_MOST_DECAY)
_SLACK = 2**12  # by which a step's defect may exceed its aim
_STEPS_BETWEEN_LOOKS = 4
_LONGEST_TIME = 2**300
_LOST = 2.0**-40  # errors of this relative size leave no room for the tube


class Lost(Unreliable):
    """The error bounds have grown too wide to go on. More precision starts them smaller."""


def solved(
    system: System, start: Sequence[Element], end: Value | None, frame: Frame, bits: int, length: int | None = None
) -> list[Element]:
    """Enclosures of the states at the end, which is None for the limit. `length` is that of series as states.

    It aims at `bits` bits, and needs a working precision that is GUARD_BITS above them.
    """
    solver = _Solver(system, frame, bits, length)
    position = Position(fmpq(0), list(map(midpoint, start)), list(map(radius, start)))
    if end is None:
        return solver.follow(system.stage({}), position, None)[1] or []
    last = end if type(end) is fmpq else rational(end.real.lower())
    panels = system.clock.enter(frame).smooth_panels(fmpq(0), last) if last > 0 else ()
    for panel in panels:
        if panel.sliver:
            position, _ = across(solver.evaluator, system.slopes, position, panel.high - position.time)
            continue
        position, for_ever = solver.follow(system.stage(panel.sides), position, panel.high)
        if for_ever is not None:
            return for_ever
    if not ball(end - position.time).is_zero():
        if (
            sign(end - position.time) == -1
            and not ball(end - position.time).abs_upper() < ball(end).abs_upper() * 2.0**-20
        ):
            raise Unreliable("the path ends too near a switch")
        position, _ = across(solver.evaluator, system.slopes, position, end - position.time)
    return solver.evaluator.box(position.values, position.errors)


class _Solver:
    def __init__(self, system: System, frame: Frame, bits: int, length: int | None) -> None:
        self.system, self.frame, self.bits = system, frame, bits
        self.order, self.share = bits * 3 // 10 + 6, arb(2) ** -bits
        self.evaluator = Evaluator(frame, system.states, length)
        self.weight = 1 if length is None else 6 + length
        self.peaks = [arb(0)] * len(system.states)
        self.last_length, self.growth = math.inf, 4.0  # base-2 logarithms
        self._tapes: dict[Field, Tape] = {}
        self._before: Switching | None = None
        self._left_singular_point: fmpq | None = None

    def follow(self, stage: Stage, position: Position, end: fmpq | None) -> tuple[Position, list[Element] | None]:
        """To the end. Or, if the path is seen to stay put, also the enclosure that holds from then on."""
        if stage.switches and self.evaluator.length is not None:
            raise Unreliable("the distribution of this process cannot be expanded; its moments can")
        switching, first = Switching(self.system, stage, self.evaluator, self.share / 256), position
        self._carry_over(switching)
        if self.system.autonomous and not self.system.continuous and self._starts_at_rest(stage, position):
            return position, list(position.values)
        for count in range(10**9):
            if end is not None and position.time >= end:
                return position, None
            position, field, watches = switching.settle(position)
            if end is not None and position.time >= end:
                return position, None
            if self.system.autonomous and count % _STEPS_BETWEEN_LOOKS == 0 and (end is None or count):
                jumps = [watch.formula for watch in watches if watch.at_a_jump]
                found = Equilibrium(self.evaluator, field, jumps).limit(position, self._allowed(position), end is None)
                found = found or (self._at_a_rational(stage, first, position) if end is None else None)
                if found is not None:
                    return position, found
            if end is None and position.time > _LONGEST_TIME:
                break
            position = self._step(switching, field, watches, position, end)
        raise Unreliable("the path is not shown to settle")

    def _starts_at_rest(self, stage: Stage, position: Position) -> bool:
        """Exactly, so that it does not matter whether the rest point is stable."""
        if self.evaluator.length is not None or not all(error.is_zero() for error in position.errors):
            return False
        exact = {x: rational(value) for x, value in zip(stage.states, position.values, strict=True)}
        try:
            return all(ball(slope).is_zero() for slope in self.frame.evaluate(stage.slopes, exact))
        except (Undefined, ZeroDivisionError):
            return False

    def _carry_over(self, switching: Switching) -> None:
        """A path that slides along a switch is still exactly on it after a switch in time."""
        before, self._before = self._before, switching
        if before is not None and before.sliding is not None:
            values = [switching.stage.value(index) for index in range(len(switching.stage.switches))]
            if (value := before.stage.value(before.sliding.index)) in values:
                switching.sliding = replace(before.sliding, index=values.index(value))

    def _allowed(self, position: Position) -> list[arb]:
        """Relative to each component, down to a floor far below the largest that any has been.

        One that grows huge does not raise the floor of those that drive it.
        """
        sizes = list(map(norm, position.values))
        self.peaks = [max(peak, size) for peak, size in zip(self.peaks, sizes, strict=True)]
        largest = max(*self.peaks, self.share**4) if max(self.peaks) > 0 else arb(1)
        floors = (min(largest, max(peak, arb(1))) * self.share**2 for peak in self.peaks)
        return [(size * self.share + floor).upper() for size, floor in zip(sizes, floors, strict=True)]

    def _step(
        self, switching: Switching, field: Field, watches: list[Watch], start: Position, end: fmpq | None
    ) -> Position:
        if field.slopes.has(sp.nan):
            raise Undefined
        if end is not None and end - start.time < end * self.share * _SLACK and not field.stage.switches:
            return across(self.evaluator, field.slopes, start, end - start.time)[0]  # the end may be singular
        tape = self._tapes.setdefault(field, Tape(self.frame, (TIME, *field.states)))
        step = Step(tape, field, [watch.formula for watch in watches], start, self.order)
        if not step.is_finite():
            return self._off_a_singular_point(field, watches, start, end)
        lately = arb(2) ** self.last_length if math.isfinite(self.last_length) else arb(0)
        aims = [
            own + (noise + norm(path[1]) * self.share) * lately
            for own, noise, path in zip(self._allowed(start), step.noise(self.bits), step.path, strict=True)
        ]
        aims = [
            max(own, norm(path[1]) * self.share) if norm(path[0]).is_zero() else own
            for own, path in zip(aims, step.path, strict=True)
        ]
        exponent = min(step.natural_length(aims, self.bits), self.last_length + self.growth)
        self.growth = min(4.0, 2 * self.growth)
        exponent = min(
            exponent, log2(arb(end - start.time)) + 1 if end is not None else max(0, log2(arb(start.time))) + 4
        )
        while exponent > log2(arb(start.time)) - self.bits or (not start.time and exponent > -10 * self.bits):
            self.frame.meter.spend(self.weight * len(tape) * self.order**2 // 8)
            length = rational(arb(2) ** math.floor(exponent) * math.floor(16 * 2 ** (exponent % 1))) / 16
            length = length if end is None else min(length, end - start.time)
            found = self._attempt(switching, step, watches, length)
            if isinstance(found, Position):
                self.last_length = math.inf if found.time == end else exponent
                self._raise_if_blowing_up(found, exponent)
                return found
            exponent, self.growth = min(exponent, log2(arb(length))) - found, 0.05
        if max(start.errors) > max(self.peaks) * _LOST:
            raise Lost(f"the error bounds grow too wide near t = {float(start.time):.6g}")
        raise Unreliable(f"the path cannot be followed past t = {float(start.time):.6g}, where it may blow up")

    def _off_a_singular_point(self, field: Field, watches: list[Watch], start: Position, end: fmpq | None) -> Position:
        """Such as that of sqrt(t), where the slope has a bound but no Taylor series."""
        if end is not None and start.time != self._left_singular_point and not any(own.at_a_jump for own in watches):
            length = min(end - start.time, rational(end * self.share * _SLACK))
            slopes = self.system.slopes if watches else field.slopes
            with suppress(Unreliable):
                position = across(self.evaluator, slopes, start, length)[0]
                self._left_singular_point = position.time
                return position
        raise NoBound(f"the equations are not smooth near t = {float(start.time):.6g}")

    def _raise_if_blowing_up(self, position: Position, exponent: float) -> None:
        if exponent < log2(arb(position.time)) - 60 and max(map(norm, position.values)) > max(self.peaks) * 1.01:
            raise Unreliable(f"the path seems to blow up near t = {float(position.time):.6g}, so this may be infinite")

    def _attempt(self, switching: Switching, step: Step, watches: list[Watch], length: fmpq) -> Position | float:
        """The position after the step, or by how many halvings to shorten it."""
        start, survey = step.start, step.survey(length)
        aims = [
            max(allowed, (norm(value) * self.share).upper()) + noise * length
            for allowed, value, noise in zip(
                self._allowed(start), step.at(arb(length)), step.noise(self.bits), strict=True
            )
        ]
        excess = max(log2(defect * length / (aim * _SLACK)) for defect, aim in zip(survey.defects, aims, strict=True))
        if excess > 0:
            return min(3.0, 0.3 + excess / self.order)
        slack = {}
        for watch, enclosure in zip(watches, survey.watched, strict=True):
            doubt = switching.uncertainty(watch.formula, start, with_errors=watch.at_a_jump)
            length = safe_until(enclosure, 4 * doubt if watch.at_a_jump else -256 * doubt, length)
            if not watch.at_a_jump and safe_until(enclosure, arb(0), length) < length:
                slack[switching.stage.switches[watch.index].side] = 256 * doubt
        if length == 0:
            return 1.0
        return self._bounded(step, survey, watches, slack, length)

    def _bounded(
        self, step: Step, survey: Survey, watches: list[Watch], slack: dict[sp.Symbol, arb], length: fmpq
    ) -> Position | float:
        start, count = step.start, len(step.path)
        time, slack_sides = hull(start.time, start.time + length), list(step.field.stage.slacks.values())
        tube = [
            ((error + defect * length) * _TUBE).upper()
            for error, defect in zip(start.errors, survey.defects, strict=True)
        ]
        for _ in range(3):
            derivatives = self.evaluator.derivatives(step.field, time, self.evaluator.box(survey.ranges, tube))
            if derivatives is None:
                return 1.0
            decay = fastest_decay(derivatives) * length
            if decay > _MOST_DECAY:
                return log2(decay / _MOST_DECAY) + 0.1
            defects = list(survey.defects)
            for (i, j), entry in derivatives.items():
                if j >= count and slack_sides[j - count] in slack:
                    defects[i] = (defects[i] + entry.abs_upper() * slack[slack_sides[j - count]]).upper()
            errors = carried(derivatives, start, defects, length)
            on_the_way = [(error * decay.exp()).upper() for error in errors]
            if all(own < width or own.is_zero() for own, width in zip(on_the_way, tube, strict=True)):
                break
            tube = [(own * 256).upper() for own in on_the_way]
        else:
            return 1.0
        safe = self._clear_of_jumps(step, survey, watches, on_the_way, length)
        if safe < length:
            return self._bounded(step, survey, watches, slack, safe) if safe > length / 4 else 2.0
        ends = step.at(arb(length))
        errors = [(error + radius(value)).upper() for error, value in zip(errors, ends, strict=True)]
        return Position(start.time + length, list(map(midpoint, ends)), errors)

    def _clear_of_jumps(
        self, step: Step, survey: Survey, watches: list[Watch], errors: list[arb], length: fmpq
    ) -> fmpq:
        """How far the true path, and not only the polynomial, stays on its side of each jump."""
        time = hull(step.start.time, step.start.time + length)
        for watch, enclosure in zip(watches, survey.watched, strict=True):
            if watch.at_a_jump:
                gradient = self.evaluator.over(
                    _gradient(watch.formula, step.field.states), time, self.evaluator.box(survey.ranges, errors)
                )
                margin = sum(
                    (norm(slope) * error for slope, error in zip(gradient, errors, strict=True)), arb(0)
                ).upper()
                if safe_until(enclosure, margin, length) < length:
                    length = safe_until(enclosure, 2 * margin, length)
        return length

    def _at_a_rational(self, stage: Stage, first: Position, position: Position) -> list[Element] | None:
        """One state moves one way, and cannot pass a rest point; this finds such a limit at a kink."""
        if len(stage.states) > 1 or any(stage.jumps) or self.evaluator.length is not None:
            return None
        (origin,), (now,), (error,) = first.values, position.values, position.errors
        rest = simple_fraction(now, self.bits // 3)
        if not abs(now - rest) <= 2**20 * (error + self._allowed(position)[0]):
            return None
        (slope,) = self.frame.evaluate(stage.slopes, {stage.states[0]: rest})
        (setting_out,) = self.evaluator.over(stage.slopes, fmpq(0), self.evaluator.box(first.values, first.errors))
        if not (ball(slope).is_zero() and (rest - origin - arb(0, first.errors[0])) * setting_out > 0):
            return None
        return [arb(rest).union(now + arb(0, error))]


@lru_cache(maxsize=256)
def _gradient(formula: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Tuple:
    return sp.Tuple(*(formula.diff(x) for x in states))
