"""Expressions in one variable, evaluated on one stretch of it at a time, with their branches fixed there."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import sympy as sp
from flint import acb, arb, ctx, fmpq

from queueproof.algebra.ranges import BINDERS
from queueproof.numerics.branches import Branches, has_branches
from queueproof.numerics.compiler import Compiler, Frame
from queueproof.numerics.isolation import Isolator, Stretch, side_over
from queueproof.numerics.values import (
    NOT_A_NUMBER,
    Diverges,
    Mode,
    Undefined,
    Value,
    hull,
    is_finite,
    is_real,
    size,
)


@dataclass
class Panel:
    """A stretch, and the sides that are known to hold on it. A side is worked out when a formula first needs it."""

    low: Value
    high: Value
    sides: dict[int, Value] = field(default_factory=dict)
    sliver: bool = False
    undecided: dict[int, Value] = field(default_factory=dict)

    def part(self, stretch: Stretch, switch: int = 0) -> "Panel":
        found = {} if stretch.side is None else {switch: stretch.side}
        return Panel(stretch.low, stretch.high, self.sides | found, stretch.sliver)


class Piecewise:
    """Compiled once; `enter` gives the functions at one point of the other variables."""

    def __init__(self, terms: Sequence[sp.Expr], x: sp.Symbol, compiler: Compiler) -> None:
        branches = Branches((x,))
        self.terms, self.x, self.smooth = tuple(terms), x, [branches.rewrite(term) for term in terms]
        self.switches, self.slot = branches.switches, compiler.slot()
        for index, side in enumerate(branches.sides):
            compiler.on_demand[side] = partial(self._side, index)
        self.switch_loops = [compiler.loop(switch.value, x, *branches.sides) for switch in self.switches]
        self.loop = compiler.loop(sp.Tuple(*self.smooth), x, *branches.sides)
        self.slope = cache(lambda index: self.switches[index].value.diff(x))

    def _side(self, index: int, frame: Frame) -> Value:
        return frame.slots[self.slot].side(index)

    def enter(self, frame: Frame) -> "Entered":
        frame.slots[self.slot] = Entered(self, frame)
        return frame.slots[self.slot]


class Entered:
    def __init__(self, compiled: Piecewise, frame: Frame) -> None:
        self.compiled, self.frame, self.meter = compiled, frame, frame.meter
        self.at = compiled.loop.enter(frame)  # within the panel that was last selected
        self.panel = Panel(fmpq(0), fmpq(0))
        self.wide = Mode.ANALYTIC if frame.meter.mode is Mode.ANALYTIC else Mode.RANGE
        self._switches = [loop.enter(frame) for loop in compiled.switch_loops]

    def side(self, index: int) -> Value:
        panel = self.panel
        if index in panel.sides:
            return panel.sides[index]
        if index not in panel.undecided:
            slots, slot = self.frame.slots, self.compiled.loop.slot
            place = slots[slot]
            values = self._quietly(self.wide, self._switches[index], hull(panel.low, panel.high))
            slots[slot] = place
            if not is_real(values) and self.wide is Mode.ANALYTIC:
                side = side_over(acb(values.real), self.compiled.switches[index].levels)
                side = side if type(side) is fmpq else NOT_A_NUMBER
            else:
                side = side_over(values, self.compiled.switches[index].levels) if is_real(values) else NOT_A_NUMBER
            (panel.sides if type(side) is fmpq else panel.undecided)[index] = side
            return side
        return panel.undecided[index]

    def _quietly(self, mode: Mode, function: Callable[..., Value], *arguments: object) -> Value:
        try:
            return self.meter.under(mode, function, *arguments)
        except (Undefined, Diverges, ZeroDivisionError):
            return NOT_A_NUMBER

    def enclosed(self, values: Value, mode: Mode) -> list[Value] | None:
        """The terms over a range or a box, if they are finite there."""
        found = self._quietly(mode, self.at, values)
        return found if isinstance(found, list) and all(map(is_finite, found)) else None

    def over(self, panel: Panel) -> list[Value] | None:
        """Selects the panel, and finds out which of the sides that matter are undecided on it."""
        self.panel = panel
        return self.enclosed(hull(panel.low, panel.high), self.wide)

    def split_at_a_switch(self, panel: Panel) -> list[Panel]:
        """The innermost undecided one."""
        self.panel, index = panel, min(panel.undecided)
        slope, sides = self.compiled.slope(index), [switch.side for switch in self.compiled.switches]
        inner = {side: self.side(sides.index(side)) for side in slope.free_symbols.intersection(sides)}

        def slope_over(values: Value) -> Value:
            if slope.has(sp.Derivative, sp.Subs, sp.DiracDelta) or not self._is_continuous(index, values):
                return NOT_A_NUMBER
            return self._quietly(self.wide, self.frame.evaluate, slope, {self.compiled.x: values, **inner})

        def value_at(place: Value) -> Value:
            return self._quietly(self.meter.mode, self._switches[index], place)

        isolator = Isolator(value_at, slope_over, self.compiled.switches[index].levels)
        return [panel.part(stretch, index) for stretch in isolator.split(panel.low, panel.high)]

    def _is_continuous(self, index: int, values: Value) -> bool:
        """A finite slope does not show that: the one of atan(tan(x)) is 1."""
        value, x = self.compiled.switches[index].value, self.compiled.x
        inner = [node for node in value.atoms(sp.Function, *BINDERS) if node.has(x)]
        if all(isinstance(node, sp.exp | sp.sin | sp.cos | sp.Piecewise) for node in inner):
            return True
        if any(isinstance(node, BINDERS) and has_branches(node, x) for node in inner):
            return False
        around = values + acb(0, arb(0, size(values) * arb(2) ** -ctx.prec))
        return is_finite(self._quietly(Mode.ANALYTIC, self._switches[index], around))

    def smooth_panels(self, low: Value, high: Value, all_switches: bool = False) -> Iterator[Panel]:
        """From left to right, with slivers at the switches: those that the terms meet, or all."""
        joined: Panel | None = None
        for panel in self._decided_panels(low, high, all_switches):
            if joined is not None and not (joined.sliver or panel.sliver) and joined.sides == panel.sides:
                joined.high = panel.high
                continue
            if joined is not None:
                yield joined
            joined = panel
        if joined is not None:
            yield joined

    def _decided_panels(self, low: Value, high: Value, all_switches: bool) -> Iterator[Panel]:
        pending, finest = [Panel(low, high)], size(high - low) * arb(2) ** (-ctx.prec)
        while pending:
            self.panel = panel = pending.pop()
            if all_switches:
                for index in range(len(self._switches)):
                    self.side(index)
            else:
                self.over(panel)
            panel.sliver |= bool(panel.undecided) and size(panel.high - panel.low) < finest
            if panel.sliver or not panel.undecided:
                yield panel
            else:
                pending += reversed(self.split_at_a_switch(panel))
