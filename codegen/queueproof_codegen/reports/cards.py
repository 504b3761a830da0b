"""What a report says about one result, as text and laid-out formulas."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from latex2mathml.converter import convert

from queueproof.notation.steps import Step
from queueproof.notation.typesetting import as_latex
from queueproof.quantities.display import formula_latex, tidy_latex
from queueproof.quantities.requests import Formula
from queueproof.verify.results import Reading, Result
from queueproof_codegen.reports import formulas

_PARTS_SHOWN, _STEPS_SHOWN, _LONGEST_STEP = 12, 14, 1_500


@dataclass(frozen=True)
class Line:
    """Plain text, then any formula: its pieces in LaTeX for a display, and the same in MathML."""

    text: str
    latex: str = ""
    mathml: tuple[str, ...] = ()


@dataclass(frozen=True)
class Card:
    """`cells` has the subject, the printed number and the measured one, for results that are tables."""

    id: str
    title: str
    verdict: str
    method: str
    statement: tuple[Line, ...]
    finding: tuple[Line, ...] = ()
    kind: str = ""
    derivation: tuple[Line, ...] = ()
    proof: tuple[Line, ...] = ()
    evidence: tuple[str, ...] = ()
    cells: tuple[tuple[tuple[str, ...], str, str], ...] = ()


def _line(text: str, latex: str, unlike: str | None = None) -> Line:
    row = formulas.parsed(latex)
    pieces = formulas.pieces(row if unlike is None else formulas.with_differences(row, formulas.parsed(unlike)))
    texts = [formulas.text(piece) for piece in pieces]
    mathml = tuple(convert(r"\displaystyle " + re.sub(r"\\mathbin|\\!", "", own)) for own in texts)
    fitted = [
        rf"\resizebox{{0.8\linewidth}}{{!}}{{$\displaystyle {own}$}}" if formulas.width(piece) > formulas.LINE else own
        for piece, own in zip(pieces, texts, strict=True)
    ]
    if len(pieces) == 1:
        return Line(text, rf"\[ {fitted[0]} \]", mathml)
    broken = " \\allowbreak\n".join(fitted)
    return Line(
        text,
        f"\\begin{{quote}}\\raggedright\\lineskip=5pt\\lineskiplimit=4pt\n$\\displaystyle {broken}$\n\\end{{quote}}",
        mathml,
    )


def _equation(reading: Reading, in_full: bool = False) -> str:
    """A user's identity is shown as it was read, and a paper's with the name of what it is about."""
    if reading.written:
        return reading.written.latex
    if reading.subject is None or in_full:
        latex = tidy_latex if in_full else as_latex
        return " = ".join(latex(side) for side in (reading.lhs, reading.rhs) if side is not None)
    return f"{tidy_latex(reading.subject)} = {tidy_latex(reading.rhs)}"


def _statement(result: Result) -> Iterator[Line]:
    for reading in result.readings[:_PARTS_SHOWN]:
        yield _line("", _equation(reading))
        if reading.measured:
            yield Line(f"The oracle gives {reading.measured}.")
    if len(result.readings) > _PARTS_SHOWN:
        yield Line(f"There are {len(result.readings) - _PARTS_SHOWN} more parts.")
    domain = max((reading.domain for reading in result.readings), key=len, default="")
    if domain:
        yield Line(f"Domain: {domain}.")


def _is(value: str) -> str:
    return value if value == "diverges" else f"is {value}"


def _finding(result: Result) -> Iterator[Line]:
    witness, correction = result.witness, result.correction
    if witness is None:
        return
    printed = _equation(result.readings[0])
    corrected = _equation(correction.readings[0]) if correction else None
    if correction and printed == corrected:
        printed, corrected = (_equation(own.readings[0], in_full=True) for own in (result, correction))
    yield _line("As printed:" if result.expected else "As claimed:", printed, corrected)
    if correction and corrected:
        yield _line("Corrected:", corrected, printed)
    elif result.readings[0].subject is not None and result.readings[0].lhs is not None:
        yield _line("The model gives:", tidy_latex(result.readings[0].lhs))
    about_a_model = result.expected or result.readings[0].subject is not None
    names = ("the stated value", "the true one") if about_a_model else ("the right side", "the left")
    place, gap = (
        f"at {witness.place}, " * bool(witness.at),
        f", a difference of {witness.difference}" * (witness.lhs == witness.rhs and witness.difference != "0"),
    )
    yield Line(
        f"Witness: {place}{names[0]} {_is(witness.rhs)} and {names[1]} {_is(witness.lhs)}{gap} ({witness.confirmed})."
    )
    if correction:
        yield Line(f"{result.erratum} The correction is {correction.verdict} ({correction.method}).")


def _steps(steps: Sequence[Step]) -> Iterator[Line]:
    steps = [step for i, step in enumerate(steps) if not i or step != steps[i - 1]]
    for step in steps[:_STEPS_SHOWN]:
        small = sum(sp.count_ops(side) for side in step.sides if isinstance(side, sp.Expr)) < _LONGEST_STEP / 5
        latex = " = ".join(map(tidy_latex, step.sides)) if small else ""
        if latex and len(latex) <= _LONGEST_STEP:
            yield _line(step.text, latex)
        else:
            yield Line(step.text + " [a long formula, which the command line shows]." * bool(step.sides))
    if len(steps) > _STEPS_SHOWN:
        yield Line(f"The command line shows {len(steps) - _STEPS_SHOWN} more steps.")


def card_of_result(result: Result) -> Card:
    first, correction = result.readings[0] if result.readings else None, result.correction
    derivation = list(_steps(result.derivation))
    if first and first.subject is not None and first.lhs is not None and first.lhs != first.rhs:
        derivation += _steps([Step("The model gives", first.subject, first.lhs)])
    measured = [reading for reading in result.readings if reading.measured and reading.subject is not None]
    return Card(
        result.id,
        result.title,
        str(result.verdict),
        result.method,
        tuple(_statement(result)),
        tuple(_finding(result)),
        result.erratum_kind,
        tuple(derivation),
        tuple(_steps(correction.proof if correction else result.proof)),
        (*result.evidence, *result.notes),
        tuple(
            ((str(r.subject.func), *map(str, r.subject.args)), str(r.rhs), r.measured)
            for r in measured
            if r.subject is not None
        ),
    )


def card_of_formula(formula: Formula, source: str) -> Card:
    conditions = [Line(f"It exists if {'; '.join(formula.conditions)}.")] * bool(formula.conditions)
    statement = (_line("", formula_latex(formula.name, formula.derivation.expr)), *conditions)
    return Card(
        f"{source}/{formula.name}",
        formula.meaning,
        "derived",
        "from the model",
        statement,
        derivation=tuple(_steps(formula.steps)),
    )
