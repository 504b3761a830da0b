"""Verdicts and their evidence."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import sympy as sp

from queueproof.algebra.convolution import closed_form
from queueproof.algebra.distribution_functions import with_definitions
from queueproof.notation.echo import Written
from queueproof.notation.printing import as_text
from queueproof.notation.steps import Step
from queueproof.notation.typesetting import as_latex, as_markdown


class Verdict(StrEnum):
    PROVED = "proved"
    CHECKED = "checked"
    REFUTED = "refuted"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Witness:
    """A point where the sides differ. For a paper or a model, `lhs` is the true side and `rhs` the printed."""

    at: Mapping[str, str]
    lhs: str
    rhs: str
    confirmed: str
    difference: str = ""

    @property
    def place(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.at.items())


@dataclass(frozen=True)
class Reading:
    """One equation as it was understood."""

    lhs: sp.Expr | None
    rhs: sp.Expr
    subject: sp.Basic | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    given: tuple[sp.Basic, ...] = ()
    measured: str = ""  # the oracle's value, where nothing is derived
    written: Written | None = None  # a user's statement, before anything was cancelled

    def __str__(self) -> str:
        if self.written:
            return self.written.text
        left = self.lhs if self.lhs is not None else self.subject
        return as_text(self.rhs) if left is None else f"{as_text(left)} = {as_text(self.rhs)}"

    @property
    def domain(self) -> str:
        groups: dict[str, list[str]] = {}
        for name, domain in self.where.items():
            groups.setdefault(domain, []).append(name)
        parts = [f"{', '.join(names)}{' in' * (domain[0] in '([')} {domain}" for domain, names in groups.items()]
        conditions = [
            "the model is stable" if own.has(sp.Lambda) and not self.written else as_text(own) for own in self.given
        ]
        return "; ".join([*parts, *dict.fromkeys(conditions)])


@dataclass(frozen=True)
class Mutant:
    """`outcome` is killed, equivalent (proved equal to the original) or survived."""

    change: str
    formula: str
    outcome: str


@dataclass(frozen=True)
class Result:
    """The verdict on one claim. For an undecided one, `method` gives the reason."""

    id: str
    verdict: Verdict
    method: str
    title: str = ""
    seconds: float = 0.0
    witness: Witness | None = None
    correction: "Result | None" = None
    readings: tuple[Reading, ...] = ()
    derivation: tuple[Step, ...] = ()
    proof: tuple[Step, ...] = ()
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    expected: Verdict | None = None
    erratum_kind: str = ""
    erratum: str = ""
    mutants: tuple[Mutant, ...] = ()
    cached: bool = False
    parts: tuple["Result", ...] = ()  # for a chain or several statements, the verdict on each step
    provided: tuple[str, ...] = ()  # a proof leaves out the points that break these, where a side has no value
    proofs: tuple[Any, ...] = field(default=(), repr=False)  # as the kernel accepted them, for a certificate

    @property
    def holds(self) -> bool:
        return self.verdict in (Verdict.PROVED, Verdict.CHECKED)

    @property
    def as_catalogued(self) -> bool:
        """Whether a built-in claim got its recorded verdict, and its correction holds."""
        return self.expected in (None, self.verdict) and (self.correction is None or self.correction.holds)

    def __str__(self) -> str:
        lines = [f"{self.id}: {self.verdict} ({self.method})", *map(str, self.readings[:1])]
        if self.witness:
            lines.append(
                f"At {self.witness.place or 'the stated values'}: {self.witness.lhs} against {self.witness.rhs}"
            )
        return "\n".join(lines)

    def _repr_markdown_(self) -> str:
        def shown(reading: Reading) -> str:
            if reading.written:
                return f"$${reading.written.latex}$$"
            sides = (reading.lhs if reading.subject is None else reading.subject, reading.rhs)
            return f"$${' = '.join(as_latex(closed_form(with_definitions(x))) for x in sides if x is not None)}$$"

        lines = [
            f"**{self.verdict}** " + as_markdown(f"{self.id}: {self.title or self.method}"),
            *map(shown, self.readings[:3]),
        ]
        if self.witness:
            lines.append(as_markdown(f"{str(self).splitlines()[-1]}. {self.erratum}"))
        if self.correction:
            lines += [f"The correction is **{self.correction.verdict}**:", shown(self.correction.readings[0])]
        return "\n\n".join(lines)

    def to_json(self) -> dict[str, Any]:
        witness = self.witness
        optional = {
            "title": self.title,
            "read_as": [str(reading) for reading in self.readings],
            "where": dict(self.readings[0].where) if self.readings else None,
            "witness": witness
            and {
                "at": dict(witness.at),
                "lhs": witness.lhs,
                "rhs": witness.rhs,
                "confirmed": witness.confirmed,
                "difference": witness.difference,
            },
            "correction": self.correction and self.correction.to_json(),
            "erratum": self.erratum and {"kind": self.erratum_kind, "explanation": self.erratum},
            "expected": self.expected,
            "evidence": list(self.evidence),
            "notes": list(self.notes),
            "cached": self.cached,
            "provided": list(self.provided),
            "parts": [part.to_json() for part in self.parts],
        }
        fixed = {"id": self.id, "verdict": str(self.verdict), "method": self.method, "seconds": round(self.seconds, 3)}
        return fixed | {key: value for key, value in optional.items() if value}


def weakest(judged: Iterable[Result], id: str = "") -> Result:
    """The verdict on several parts together. It stops at the first that is refuted."""
    results = []
    for result in judged:
        results.append(result)
        if result.verdict is Verdict.REFUTED:
            return result
    ranking = (Verdict.UNDECIDED, Verdict.CHECKED, Verdict.PROVED)
    lowest = min(results, key=lambda result: ranking.index(result.verdict))
    methods = dict.fromkeys(
        method for own in results if own.verdict is lowest.verdict for method in own.method.split(", ")
    )
    merged: dict[str, Any] = {}
    for name in ("readings", "derivation", "evidence", "notes", "provided", "proof", "proofs"):
        items = [item for result in results for item in getattr(result, name)]
        merged[name] = tuple(own for i, own in enumerate(items) if name.startswith("proof") or own not in items[:i])
    merged["readings"] = tuple({own.written or i: own for i, own in enumerate(merged["readings"])}.values())
    return replace(lowest, id=id, method=", ".join(methods), **merged)
