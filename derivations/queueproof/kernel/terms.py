"""The kernel's terms: SymPy's, but with symbols that assume no sign, and binders that SymPy cannot evaluate."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.kernel.functions import RGamma, applied, floor
from queueproof.notation.unknown import Unknown, unknown

NO_VALUES = (sp.nan, sp.zoo, sp.AccumBounds)
_STEPS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
_FOREIGN = (sp.Lambda, sp.ITE, sp.Float, sp.MatrixBase)


class Refused(Exception):
    """A step does not follow. `point` is where its `condition` fails, if that is known."""

    def __init__(
        self, reason: str, condition: sp.Basic | None = None, point: Mapping[str, sp.Expr] | None = None
    ) -> None:
        super().__init__(reason)
        self.condition, self.point = condition, point or {}


def insist(fact: object, reason: str) -> None:
    if not fact:
        raise Refused(reason)


def succeeds(demand: Callable[..., object], *arguments: Any) -> bool:
    try:
        demand(*arguments)
    except Refused:
        return False
    return True


class Binder(sp.Expr):
    """(term, variable, low, high). A sum or a product is empty if high < low."""

    is_commutative, is_number = True, False
    term = property(lambda self: self.args[0])
    variable = property(lambda self: self.args[1])
    low = property(lambda self: self.args[2])
    high = property(lambda self: self.args[3])

    def __new__(cls, *parts: Any) -> "Binder":
        return sp.Expr.__new__(cls, *(sp.sympify(part, strict=True) for part in parts))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return (self.term.free_symbols - {self.variable}) | self.low.free_symbols | self.high.free_symbols

    def has(self, *patterns: Any) -> bool:
        """SymPy asks this before it pulls a Piecewise out of a condition, which would free the bound variable."""
        return patterns != (sp.Piecewise,) and super().has(*patterns)

    @property
    def endless(self) -> bool:
        return is_infinite(self.low) or is_infinite(self.high)

    def at(self, value: sp.Expr | int) -> sp.Expr:
        return put(self.term, {self.variable: sp.S(value)})

    def over(self, low: sp.Expr, high: sp.Expr) -> "Binder":
        return self.func(self.term, self.variable, low, high)

    def of(self, term: sp.Expr) -> "Binder":
        return self.func(term, *self.args[1:])

    def apart_from(self, variables: frozenset[sp.Symbol]) -> "Binder":
        """The same, with a bound variable that is none of these."""
        if self.variable.name not in {own.name for own in variables}:
            return self
        x = fresh(self.variable.name, kind_of(self.variable), variables, self)
        return self.func(self.at(x), x, self.low, self.high)


class SumOf(Binder):
    pass


class ProductOf(Binder):
    pass


class IntegralOf(Binder):
    pass


class LimitOf(Binder):
    """`low` is the point, and `high` the side: 1 from above, -1 from below, 0 both."""


class SlopeOf(Binder):
    """The derivative of the term in its variable, at `low`, of order `high`."""


def is_infinite(end: sp.Expr) -> bool:
    return end in (sp.oo, -sp.oo)


def variable(name: str, kind: str) -> sp.Symbol:
    return sp.Symbol(name, **{kind: True})


def kind_of(x: sp.Symbol) -> str:
    return "integer" if x.is_integer else "real" if x.is_real else "complex"


def fresh(name: str, kind: str, *taken: sp.Basic | frozenset[sp.Symbol]) -> sp.Symbol:
    names = {x.name for own in taken for x in (own.atoms(sp.Symbol) if isinstance(own, sp.Basic) else own)}
    return variable(next(own for i in range(len(names) + 1) if (own := f"{name}{i or ''}") not in names), kind)


def rebuilt(expr: sp.Basic, change: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    children = tuple(map(change, expr.args))
    return expr if children == expr.args else applied(expr.func, *children)


def put(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Substitution, in which no binder captures a variable."""
    values = {x: value for x, value in values.items() if x in expr.free_symbols}
    if not values or expr.is_Symbol:
        return values.get(expr, expr)
    if not isinstance(expr, Binder):
        return rebuilt(expr, lambda child: put(child, values))
    x, inner = expr.variable, {own: value for own, value in values.items() if own != expr.variable}
    if any(x in value.free_symbols for value in inner.values()):
        x = fresh(x.name, kind_of(x), expr, *values.values())
        inner[expr.variable] = x
    return expr.func(put(expr.term, inner), x, put(expr.low, values), put(expr.high, values))


def unguarded(expr: sp.Basic) -> Iterator[sp.Basic]:
    """The parts that have a value wherever the whole has one."""
    if not is_infinite(expr):
        yield expr
    parts = expr.args[2:] if isinstance(expr, Binder) else expr.args
    for part in () if isinstance(expr, sp.Piecewise) else parts:
        yield from unguarded(part)


def key_of(function: AppliedUndef) -> str:
    return function.key if isinstance(function, Unknown) else function.func.__name__


def from_sympy(expr: sp.Basic, names: Mapping[sp.Symbol, sp.Symbol]) -> sp.Basic:
    """`names` has the free symbols. Each bound one gets a name that nothing around it has.

    A claim's 1/gamma and 1/n! are 0 at the poles, and become RGamma. In the kernel they are plain divisions.
    """
    if expr.is_Symbol:
        return names[expr]
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        *inner, (x, low, high) = expr.limits
        binder = SumOf if isinstance(expr, sp.Sum) else ProductOf if isinstance(expr, sp.Product) else IntegralOf
        term = expr.func(expr.function, *inner) if inner else expr.function
        return _bound(binder, term, x, "real" if binder is IntegralOf else "integer", (low, high), names)
    if isinstance(expr, sp.Limit):
        term, x, point, side = expr.args
        way = -sp.sign(point) if is_infinite(point) else {"+": 1, "-": -1, "+-": 0}[str(side)]
        return _bound(
            LimitOf, term, x, "integer" if x.is_integer and is_infinite(point) else "real", (point, way), names
        )
    if isinstance(expr, sp.Derivative | sp.Subs):
        return _slope(expr, names)
    insist(not isinstance(expr, _FOREIGN), "this is outside the kernel's terms")
    if expr.is_Pow and isinstance(expr.base, sp.gamma | sp.factorial) and expr.exp.is_Integer and expr.exp < 0:
        argument = from_sympy(expr.base.args[0], names)
        return RGamma(argument + int(isinstance(expr.base, sp.factorial))) ** -expr.exp
    parts = _kept_apart(expr.args, names)
    if isinstance(expr, AppliedUndef):
        return unknown(key_of(expr), parts, getattr(expr, "orders", ()))
    new = applied(expr.func, *parts) if parts else expr
    if expr.has(*_STEPS) and not new.atoms(floor) >= sp.Tuple(*parts).atoms(floor):
        insist(all(own.args[0].is_extended_real for own in expr.atoms(*_STEPS)), "a floor may not be of a real value")
    return new


def _slope(expr: sp.Derivative | sp.Subs, names: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
    derivative = expr.expr if isinstance(expr, sp.Subs) else expr
    insist(isinstance(derivative, sp.Derivative), "this is outside the kernel's terms")
    *inner, (x, order) = derivative.variable_count
    point = x if x in names else 0
    if isinstance(expr, sp.Subs):
        insist(expr.variables == (x,) and x.is_real, "this is outside the kernel's terms")
        point = expr.point[0]
    term = sp.Derivative(derivative.expr, *inner) if inner else derivative.expr
    return _bound(SlopeOf, term, x, "real", (point, order), names)


def _kept_apart(parts: tuple[sp.Basic, ...], names: Mapping[sp.Symbol, sp.Symbol]) -> tuple[sp.Basic, ...]:
    """A range that occurs again gets another variable, or SymPy would cancel two that may both diverge."""
    done: list[sp.Basic] = []
    for part in parts:
        new, earlier = from_sympy(part, names), sp.Tuple(*done).atoms(Binder)
        if new.atoms(Binder) & earlier:
            new = from_sympy(part, {**names, **{sp.Dummy(): own.variable for own in earlier}})
        done.append(new)
    return tuple(done)


def _bound(
    binder: type, term: sp.Expr, x: sp.Symbol, kind: str, ends: tuple[Any, ...], names: Mapping[sp.Symbol, sp.Symbol]
) -> sp.Expr:
    own = fresh(x.name, kind, frozenset(names.values()))
    return binder(from_sympy(term, {**names, x: own}), own, *(from_sympy(sp.S(end), names) for end in ends))
