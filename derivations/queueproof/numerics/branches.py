"""An expression with its kinks and jumps taken out: each branch is chosen by a symbol, the side of a switch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from queueproof.algebra.ranges import BINDERS, with_children


@dataclass(frozen=True)
class Switch:
    """`side` stands for the sign of `value` or, if it has `levels`, for its floor."""

    side: sp.Symbol
    value: sp.Expr
    levels: bool


@dataclass
class Branches:
    """While no side changes, a rewritten expression is smooth in the variables. Inner switches come first."""

    variables: tuple[sp.Symbol, ...]
    switches: list[Switch] = field(default_factory=list)
    _sides: dict[tuple[sp.Expr, bool], sp.Symbol] = field(default_factory=dict)

    @property
    def sides(self) -> list[sp.Symbol]:
        return [switch.side for switch in self.switches]

    def side_of(self, value: sp.Expr, levels: bool = False) -> sp.Expr:
        if not levels and value.could_extract_minus_sign():
            return -self._side(-value, levels)
        return self._side(value, levels)

    def _side(self, value: sp.Expr, levels: bool) -> sp.Symbol:
        if (value, levels) not in self._sides:
            self._sides[value, levels] = sp.Dummy("side", integer=True)
            self.switches.append(Switch(self._sides[value, levels], value, levels))
        return self._sides[value, levels]

    def rewrite(self, expr: sp.Basic) -> sp.Basic:
        if not expr.has(*self.variables) or isinstance(expr, (*BINDERS, sp.Lambda, sp.Derivative, sp.Subs)):
            return expr
        if expr.is_Relational:
            return expr.func(self.side_of(self.rewrite(expr.lhs - expr.rhs)), 0)
        if isinstance(expr, sp.Piecewise):
            return sp.Piecewise(*(tuple(map(self.rewrite, pair.args)) for pair in expr.args), evaluate=False)
        if isinstance(expr, sp.Min | sp.Max):
            first, rest = self.rewrite(expr.args[0]), self.rewrite(expr.func(*expr.args[1:]))
            return self.larger(first, rest) if isinstance(expr, sp.Max) else -self.larger(-first, -rest)
        if not isinstance(expr, _STEPPED) or expr.has(sp.I) or not all(x.is_real for x in expr.free_symbols):
            return with_children(expr, self.rewrite)
        value, *others = map(self.rewrite, expr.args)
        if isinstance(expr, sp.Abs):
            return self.larger(value, -value)
        if isinstance(expr, sp.acot):
            turn = sp.Piecewise((sp.pi / 2, self.side_of(value) >= 0), (-sp.pi / 2, True), evaluate=False)
            return turn - sp.atan(value)
        if isinstance(expr, sp.sign | sp.Heaviside):
            side = self.side_of(value)
            return side if isinstance(expr, sp.sign) else sp.Heaviside(side, *others)
        if isinstance(expr, sp.KroneckerDelta):
            return 1 - self.side_of(value - others[0]) ** 2
        if isinstance(expr, sp.floor | sp.ceiling):
            return self.side_of(value, True) if isinstance(expr, sp.floor) else -self.side_of(-value, True)
        period = others[0] if others else sp.S.One
        return value - period * self.side_of(value / period, True)

    def larger(self, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return sp.Piecewise((first, self.side_of(first - second) >= 0), (second, True), evaluate=False)


_STEPPED = (sp.Abs, sp.sign, sp.Heaviside, sp.KroneckerDelta, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.acot)
ANGLES = (sp.atan2, sp.arg)  # these jump by a full turn, which neither a switch nor their slope shows


def has_branches(expr: sp.Basic, *variables: sp.Symbol) -> bool:
    """Also under a sum or an integral."""
    return any(node.has(*variables) for node in expr.atoms(*_STEPPED, *ANGLES, sp.Min, sp.Max, sp.Rel))


def chosen(expr: sp.Basic, sides: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """The smooth form of a rewritten expression. Sides that matter only in other branches may be missing."""
    if not expr.has(sp.Piecewise):
        return expr.xreplace(sides)
    if isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            holds = condition.xreplace(sides)
            if holds == sp.true:
                return chosen(value, sides)
            if holds != sp.false:  # it rests on a parameter, or on a side of another kind
                return sp.Piecewise(*((chosen(v, sides), c.xreplace(sides)) for v, c in expr.args), evaluate=False)
        return sp.nan
    return with_children(expr, lambda part: chosen(part, sides))
