"""What is put on trial."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.ranges import by_name, outer_range
from queueproof.notation.domains import Domain, domain_of
from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.echo import Written
from queueproof.notation.steps import Step
from queueproof.numerics.evaluate import Point
from queueproof.verify.results import Verdict


@dataclass(frozen=True)
class Observation:
    """A value of the quantity found without the derivation, to within `error`."""

    source: str
    at: Point
    value: float
    error: float


@dataclass(frozen=True)
class Example:
    """A claim with concrete functions or laws, which `named` gives, for its unknown ones."""

    named: Mapping[str, str]
    derived: sp.Expr
    printed: sp.Expr
    given: Sequence[Boolean]
    free: Mapping[sp.Symbol, Domain] = field(default_factory=dict)  # its own numbers, which the search chooses


@dataclass(frozen=True)
class Display:
    """A user's statement as they wrote it, and what to tell them if it is refuted."""

    written: Written | None
    where: Mapping[str, str]
    given: Sequence[Boolean]
    hints: Sequence[str] = ()


@dataclass(frozen=True)
class Identity:
    """`printed` is on trial against `derived`, or against `observed` alone if nothing is derived.

    Undefined functions stay general in a proof; `instances` gives them a form for the numbers.
    `rounding` is how far a printed number may be off just by being rounded.

    `relation` holds from `derived` to `printed`; see `OrderComparer` for those besides =. With `examples`, the
    numbers try only those; `too_special` then says why their agreement shows nothing.
    """

    derived: sp.Expr | None
    printed: sp.Expr
    corrected: "sp.Expr | Identity | None" = None
    subject: sp.Basic | None = None
    where: Mapping[sp.Symbol, Domain] = field(default_factory=dict)
    given: Sequence[Boolean] = ()
    instances: Mapping[sp.FunctionClass, sp.Lambda] = field(default_factory=dict)
    observed: Sequence[Observation] = ()
    steps: Sequence[Step] = ()
    rounding: float = 0.0
    notes: Sequence[str] = ()
    relation: str = "="
    margins: tuple[sp.Expr, ...] = ()
    examples: Sequence[Example] | None = None
    examples_needed: int = 2
    too_special: str = ""
    provable: bool = True
    presupposed: Sequence[sp.Expr] = ()  # by the reader to have a value, which a proof must show
    display: Display | None = None

    def __post_init__(self) -> None:
        for name in ("derived", "printed", "corrected"):
            if isinstance(getattr(self, name), int):
                object.__setattr__(self, name, sp.Integer(getattr(self, name)))

    @property
    def domains(self) -> dict[sp.Symbol, Domain]:
        sides = [self.printed] if self.derived is None else [self.derived, self.printed]
        symbols = sp.Tuple(*sides, *map(self.concrete, sides), *self.given).free_symbols
        return {symbol: self.where.get(symbol) or domain_of(symbol) for symbol in by_name(symbols)}

    def concrete(self, expr: sp.Expr) -> sp.Expr:
        for function, instance in self.instances.items():
            expr = expr.replace(function, instance)
        return expr.replace(lambda node: isinstance(node, sp.Sum), _only_listed_terms) if self.instances else expr

    def of_example(self, example: Example) -> "Identity":
        where = {**self.where, **example.free}
        return replace(
            self, derived=example.derived, printed=example.printed, given=example.given, where=where, examples=None
        )

    def as_corrected(self) -> "Identity":
        if isinstance(self.corrected, Identity):
            return self.corrected
        return self if self.corrected is None else replace(self, printed=self.corrected, corrected=None)


def listed(*values: sp.Expr | int) -> sp.Lambda:
    """A sequence with these values from index 1, and zeros after them."""
    k = sp.Dummy("k", integer=True)
    return sp.Lambda(k, sp.Add(*(value * sp.KroneckerDelta(k, j) for j, value in enumerate(values, 1))))


def _only_listed_terms(node: sp.Sum) -> sp.Expr:
    span = outer_range(node)
    deltas = [delta for delta in span.term.atoms(sp.KroneckerDelta) if delta.free_symbols == {span.variable}]
    if not span.infinite or not deltas or span.term.xreplace(dict.fromkeys(deltas, 0)) != 0:
        return node
    places = {place for delta in deltas for place in sp.solve(delta.args[0] - delta.args[1], span.variable)}
    return sp.Add(*(span.at(place) for place in places if place >= span.low))


@dataclass(frozen=True)
class Rival:
    """The claim with these doubts settled the other way."""

    doubts: tuple[Doubt, ...]
    parts: Sequence[Identity]

    @property
    def stands_if_it_holds(self) -> bool:
        return all(doubt.stance in (Stance.CONVENTION, Stance.SPARE) for doubt in self.doubts)


@dataclass(frozen=True)
class Readings:
    """`caveats` name readings that cannot be judged, and so forbid a refutation. `place` goes before an error."""

    usual: Sequence[Identity]
    rivals: tuple[Rival, ...] = ()
    caveats: tuple[str, ...] = ()
    place: str = ""


Statement = Identity | Sequence[Identity] | Readings


@dataclass(frozen=True)
class Erratum:
    """An error changes the mathematics; a misprint is a slip that the surrounding text corrects."""

    kind: Literal["error", "misprint"]
    explanation: str


@dataclass(frozen=True)
class Claim:
    """`covers` says what was tried when that is less than the statement, which limits it to `checked`."""

    id: str
    title: str
    state: Callable[[], Statement]
    expected: Verdict | None = None
    erratum: Erratum | None = None
    covers: str = ""

    def readings(self) -> Readings:
        statement = self.state()
        if isinstance(statement, Readings):
            return statement
        return Readings([statement] if isinstance(statement, Identity) else statement)

    def parts(self) -> list[Identity]:
        return list(self.readings().usual)
