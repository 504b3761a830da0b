"""What all models and laws share: time, parameters, and the requirements that make them possible."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, Self

import sympy as sp

from queueproof.algebra.ranges import by_name
from queueproof.notation.domains import Domain, domain_of
from queueproof.notation.typesetting import as_latex

T = sp.Symbol("t", nonnegative=True)
Kind = Literal["positive", "nonnegative", "zero", "whole"]


@dataclass(frozen=True)
class Requirement:
    """`value` must be of this kind, at every time if it involves t; otherwise `problem` is the error."""

    value: sp.Expr
    kind: Kind
    problem: str

    def under(self, place: str) -> "Requirement":
        return replace(self, problem=f"{place}: {self.problem}")


def positive(value: sp.Expr, name: str) -> Requirement:
    return Requirement(value, "positive", f"{name} must be positive")


def nonnegative(value: sp.Expr, name: str) -> Requirement:
    return Requirement(value, "nonnegative", f"{name} must not be negative")


def counting(value: sp.Expr, name: str, least: int) -> Iterator[Requirement]:
    problem = f"{name} must be a whole number, {least} or more"
    yield Requirement(value, "positive" if least else "nonnegative", problem)
    yield Requirement(value, "whole", problem)


def probabilities(values: tuple[sp.Expr, ...], name: str) -> Iterator[Requirement]:
    yield from (nonnegative(value, f"each entry of {name}") for value in values)
    yield Requirement(sp.Add(*values) - 1, "zero", f"{name} must sum to 1")


def _mapped(value: Any, change: Callable[[sp.Basic], sp.Basic]) -> Any:
    if isinstance(value, Data):
        return value.mapped(change)
    if isinstance(value, tuple):
        return tuple(_mapped(item, change) for item in value)
    return change(value) if isinstance(value, sp.Basic) else value


def _exact(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_exact, value))
    return sp.Rational(str(value)) if isinstance(value, int | float) and not isinstance(value, bool) else value


@dataclass(frozen=True)
class Data:
    """Fields hold expressions, other data, or tuples of them; Python numbers are made exact."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            object.__setattr__(self, entry.name, _exact(getattr(self, entry.name)))

    def mapped(self, change: Callable[[sp.Basic], sp.Basic]) -> Self:
        return replace(self, **{entry.name: _mapped(getattr(self, entry.name), change) for entry in fields(self)})

    def given(self, values: Mapping[sp.Basic, object]) -> Self:
        exact = {key: _exact(value) for key, value in values.items()}
        return self.mapped(lambda expr: expr.xreplace(exact)) if exact else self

    def at(self, time: sp.Expr) -> Self:
        return self.given({T: time})

    def expressions(self) -> list[sp.Basic]:
        found: list[sp.Basic] = []

        def noted(expr: sp.Basic) -> sp.Basic:
            found.append(expr)
            return expr

        self.mapped(noted)
        return found

    def parts(self) -> Iterator["Data"]:
        """The data within it, at any depth."""
        pending = [getattr(self, entry.name) for entry in fields(self)]
        while pending:
            value = pending.pop()
            if isinstance(value, Data):
                yield from (value, *value.parts())
            pending += value if isinstance(value, tuple) else ()

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set().union(*(expr.free_symbols for expr in self.expressions()))

    def requirements(self) -> Iterator[Requirement]:
        return iter(())


@dataclass(frozen=True)
class Model(Data):
    """`domains` narrows parameters beyond what their symbols assume."""

    family: ClassVar[str]
    domains: Mapping[sp.Symbol, Domain] = field(default_factory=dict, kw_only=True, compare=False)

    @property
    def parameters(self) -> dict[sp.Symbol, Domain]:
        free = [symbol for symbol in by_name(self.symbols) if symbol != T and not isinstance(symbol, sp.Dummy)]
        return {symbol: self.domains.get(symbol) or domain_of(symbol) for symbol in free}

    def _repr_markdown_(self) -> str:
        entries = [(entry.name, getattr(self, entry.name)) for entry in fields(self) if entry.compare]
        lines = [
            f"- {name.replace('_', ' ')}: {_described(value)}" for name, value in entries if value not in ((), None)
        ]
        return "\n".join([f"**{self.family.replace('_', ' ')} model**", "", *lines])


def _described(value: Any) -> str:
    if isinstance(value, Data):
        given = [(entry.name, getattr(value, entry.name)) for entry in fields(value)]
        return f"{type(value).__name__} ({', '.join(f'{name} {_described(own)}' for name, own in given if own != ())})"
    if isinstance(value, tuple):
        return f"({', '.join(map(_described, value))})"
    return f"${as_latex(value)}$" if isinstance(value, sp.Basic) else str(value)
