"""Formulas, values and estimates on the terminal, as CSV and as JSON."""

import csv
import io
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from queueproof.notation.writing import write_files
from queueproof.quantities.display import formula_latex, step_latex, step_text, tidy_latex, tidy_text
from queueproof.quantities.requests import Formula
from queueproof_cli.console import print_columns, print_document, say

if TYPE_CHECKING:
    from queueproof import Evaluation, Simulated
    from queueproof_codegen import Generated


def print_quantities(meanings: Mapping[str, str], as_json: bool) -> None:
    print_document({"quantities": dict(meanings)}) if as_json else print_columns(
        [("quantity", "meaning"), *meanings.items()]
    )


def _formula_json(formula: Formula) -> dict[str, Any]:
    return {
        "name": formula.name,
        "quantity": formula.request.quantity,
        "formula": tidy_text(formula.derivation.expr),
        "latex": tidy_latex(formula.derivation.expr),
        "conditions": formula.conditions,
        "steps": [step_text(step) for step in formula.steps],
    }


def print_formulas(formulas: Sequence[Formula], steps: bool, latex: bool, as_json: bool) -> None:
    if as_json:
        print_document({"formulas": [_formula_json(formula) for formula in formulas]})
        return
    for formula in formulas:
        for step in formula.steps if steps or formula.is_numerical else ():
            say(step_latex(step) if latex else f"  {step_text(step)}")
        if latex:
            say(rf"\[ {formula_latex(formula.name, formula.derivation.expr)} \]")
        else:
            say((formula.name, "bold"), f" = {tidy_text(formula.derivation.expr)}")
        for condition in formula.conditions:
            say(f"{'%' if latex else ' '} where {condition}")
        say()


def print_values(
    values: Sequence["Evaluation"], ranged: Sequence[str], form: str, output: Path | None, force: bool
) -> None:
    first = values[0]
    table = [
        [*ranged, first.quantity],
        *([*(value.arguments[name] for name in ranged), value.value] for value in values),
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(table)
    if output is not None:
        print(f"Wrote {write_files({output: text.getvalue()}, force)[0]}", file=sys.stderr)
    if form == "json":
        print_document({"rows": [value.to_json() for value in values]} if ranged else first.to_json())
        return
    if output is None and form == "csv":
        print(text.getvalue(), end="")
    elif output is None:
        print_columns(table) if ranged else print(first.value)
    remarks = [f"by {value.method}" for value in values if value.method != "closed form"] + [
        v.note for v in values if v.note
    ]
    for remark in dict.fromkeys(remarks):
        print(f"({remark})", file=sys.stderr)


def print_simulated(results: Sequence["Simulated"], as_json: bool) -> None:
    if as_json:
        print_document({"results": [result.to_json() for result in results]})
        return
    rows = [
        (
            r.quantity,
            " ".join(f"{name}={value}" for name, value in r.arguments.items()),
            f"{r.estimate:.6g}",
            f"{r.low:.6g} to {r.high:.6g}",
            "-" if r.derived is None else r.derived + ("" if r.agrees else "  (outside)"),
        )
        for r in results
    ]
    print_columns([("quantity", "at", "simulated", f"99% interval, {results[0].runs:,} runs", "derived"), *rows])


def print_generated(modules: Sequence["Generated"]) -> None:
    for module in modules:
        say(f"Wrote {module.path}")
        rows = [(f"  {name}", f"{error:.1e}") for name, error in module.worst_errors.items()]
        print_columns([("  function", "worst relative error at hard points"), *rows])
        for remark in module.remarks:
            say((f"  {remark}", "yellow"))
