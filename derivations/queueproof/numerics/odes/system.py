"""Equations x' = F(s, x), with their switches in time and in the state taken out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from queueproof.algebra.ranges import written_out
from queueproof.numerics.branches import Branches, Switch, chosen, has_branches
from queueproof.numerics.compiler import Compiler
from queueproof.numerics.piecewise import Piecewise

TIME = sp.Dummy("s", nonnegative=True)


@dataclass
class _StateBranches(Branches):
    """At a kink, such as that of Min, the slope does not jump. The branch in use may then be a little off the true
    one, by the kink's `slack`."""

    slacks: dict[sp.Symbol, sp.Symbol] = field(default_factory=dict)
    jumps: set[sp.Symbol] = field(default_factory=set)

    def side_of(self, value: sp.Expr, levels: bool = False) -> sp.Expr:
        side = super().side_of(value, levels)
        self.jumps |= side.free_symbols
        return side

    def larger(self, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        side = super().side_of(first - second)
        (symbol,) = side.free_symbols
        slack = sp.Dummy("slack", real=True)
        self.slacks[slack] = symbol
        return sp.Piecewise((first, side >= 0), (second, True), evaluate=False) + slack


class System:
    """`continuous` names the states whose slopes must not jump where the path meets a switch."""

    def __init__(
        self, slopes: Mapping[sp.Symbol, sp.Expr], compiler: Compiler, continuous: Sequence[sp.Symbol] = ()
    ) -> None:
        self.states, self.continuous = tuple(slopes), tuple(continuous)
        self.slopes = written_out(sp.Tuple(*slopes.values()))
        self.autonomous = not self.slopes.has(TIME)
        timed = list(dict.fromkeys(self._timed_parts(self.slopes)))
        self.clock = Piecewise(timed, TIME, compiler)
        self._timed = dict(zip(timed, self.clock.smooth, strict=True))
        self._stages: dict[sp.Tuple, Stage] = {}

    def _timed_parts(self, expr: sp.Basic) -> list[sp.Expr]:
        if isinstance(expr, sp.Expr) and not expr.has(*self.states):
            return [expr] if has_branches(expr, TIME) else []
        return [part for argument in expr.args for part in self._timed_parts(argument)]

    def stage(self, sides: Mapping[int, object]) -> "Stage":
        """The equations between two switches in time."""
        values = {self.clock.switches[index].side: sp.Integer(int(side.p)) for index, side in sides.items()}  # type: ignore[attr-defined]
        slopes = self.slopes.xreplace({part: chosen(smooth, values) for part, smooth in self._timed.items()})
        if slopes not in self._stages:
            self._stages[slopes] = Stage(self.states, slopes)
        return self._stages[slopes]


@dataclass(frozen=True)
class Sliding:
    """Pushed back from these two sides, the path stays where this switch is at this level.

    A side is 0, the switch itself, where that is what stops the path, as with a rate that vanishes only at Q = 0.
    """

    index: int
    level: int
    sides: tuple[int, int]


class Stage:
    """Equations whose only switches depend on the state."""

    def __init__(self, states: tuple[sp.Symbol, ...], slopes: sp.Tuple) -> None:
        branches = _StateBranches((TIME, *states))
        self.states, self.slopes, self.rewritten = states, slopes, sp.Tuple(*map(branches.rewrite, slopes))
        self.switches, self.slacks = branches.switches, branches.slacks
        self.jumps = [switch.side in branches.jumps for switch in self.switches]
        self._fields: dict[tuple[tuple[int, ...], Sliding | None], Field] = {}

    def field(self, sides: Sequence[int], sliding: Sliding | None = None) -> "Field":
        key = tuple(sides), sliding
        if key not in self._fields:
            self._fields[key] = Field(self, *key)
        return self._fields[key]

    def value(self, index: int) -> sp.Expr:
        return self.switches[index].value.xreplace(dict.fromkeys(self.slacks, 0))

    def with_side(self, index: int, side: int) -> sp.Tuple:
        """The slopes on one side of a switch; the other sides stay symbols."""
        return chosen(
            self.rewritten.xreplace(dict.fromkeys(self.slacks, 0)), {self.switches[index].side: sp.Integer(side)}
        )

    def speed(self, index: int, side: int) -> sp.Expr:
        """How fast a switch's value changes on one side of it."""
        value, slopes = self.value(index), self.with_side(index, side)
        moving = (value.diff(x) * slope for x, slope in zip(self.states, slopes, strict=True) if value.has(x))
        return value.diff(TIME) + sp.Add(*moving)

    def sliding_slopes(self, sliding: Sliding) -> sp.Tuple:
        """The mixture of the two sides that keeps the switch's value constant (Filippov)."""
        below, above = sliding.sides
        up, down = self.speed(sliding.index, below), self.speed(sliding.index, above)
        pairs = zip(self.with_side(sliding.index, below), self.with_side(sliding.index, above), strict=True)
        return sp.Tuple(*(a if a == b else sp.expand_mul(up * b - down * a) / (up - down) for a, b in pairs))


def around(switch: Switch, level: int) -> tuple[int, int]:
    """The sides below and above a level."""
    return (level - 1, level) if switch.levels else (-1, 1)


class Field:
    """The smooth equations for one choice of sides."""

    def __init__(self, stage: Stage, sides: tuple[int, ...], sliding: Sliding | None) -> None:
        self.stage, self.states, self.sliding = stage, stage.states, sliding
        self.sides = {switch.side: sp.Integer(side) for switch, side in zip(stage.switches, sides, strict=True)}
        general = stage.rewritten if sliding is None else stage.sliding_slopes(sliding)
        jumping = {s.side: self.sides[s.side] for s, jumps in zip(stage.switches, stage.jumps, strict=True) if jumps}
        self.with_kinks = chosen(general, jumping)
        self.slopes = self.smooth(self.with_kinks)

    def smooth(self, expr: sp.Basic) -> sp.Basic:
        return chosen(expr, self.sides).xreplace(dict.fromkeys(self.stage.slacks, 0))

    @cached_property
    def derivatives(self) -> tuple[list[tuple[int, int]], sp.Tuple]:
        """The places and formulas of the nonzero derivatives: by each state, and then by each slack.

        The sides of kinks stay symbols, so that a range which holds one gives the derivatives of both branches.
        """
        variables = [*self.states, *self.stage.slacks]
        places = [(i, j) for i, f in enumerate(self.with_kinks) for j, x in enumerate(variables) if x in f.free_symbols]
        formulas = (self.with_kinks[i].diff(variables[j]) for i, j in places)
        return places, sp.Tuple(*(formula.xreplace(dict.fromkeys(self.stage.slacks, 0)) for formula in formulas))
