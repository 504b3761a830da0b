"""Formulas, values and estimates on the terminal, as CSV and as JSON."""

import csv
import io
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from queueproof.api.arguments import Grid
from queueproof.api.evaluating import shown
from queueproof.notation.writing import refuse_to_overwrite, write_files
from queueproof.quantities.display import formula_latex, step_latex, step_text, tidy_latex, tidy_text
from queueproof.quantities.requests import Formula
from queueproof_cli.console import print_columns, print_document, printable, say

if TYPE_CHECKING:
    from queueproof import Evaluation, Simulated
    from queueproof_codegen import Generated

_ROOM_FOR_LATER_ROWS = 4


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


def print_formulas(formulas: Iterable[Formula], steps: bool, latex: bool, as_json: bool) -> None:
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


def print_values(values: Iterator["Evaluation"], grid: Grid, form: str, output: Path | None, force: bool) -> None:
    """Text and CSV appear row by row; a file and a JSON document are written whole."""
    if output is not None and not _starts_like_the_table(output, grid):
        refuse_to_overwrite(output, b"", force)
    first, done = next(values), []

    def table() -> Iterator[list[str]]:
        yield [*grid.ranges, first.quantity]
        for value in chain([first], values):
            done.append(value)
            yield [*(value.arguments[name] for name in grid.ranges), value.value]

    if output is not None or form == "json":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(table())
        if output is not None:
            print(printable(f"Wrote {write_files({output: text.getvalue()}, force)[0]}"), file=sys.stderr)
    elif form == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows(table())
    elif grid.ranges:
        widths = [max(len(shown({name: value})[name]) for value in own) for name, own in grid.ranges.items()]
        print_columns(table(), [*widths, 0])
    else:
        done.append(first)
        print(first.value)
    if form == "json":
        print_document({"rows": [value.to_json() for value in done]} if grid.ranges else first.to_json())
        return
    methods = [f"by {value.method}" for value in done if value.method != "closed form"]
    methods += ["the error is estimated, not bounded" for value in done if not value.enclosed and value.digits]
    for remark in dict.fromkeys([*methods, *(value.note for value in done if value.note)]):
        print(f"({remark})", file=sys.stderr)


def _starts_like_the_table(path: Path, grid: Grid) -> bool:
    """Such a file may turn out to have the very same content, so it is not refused before the work."""
    start = "".join(f"{name}," for name in grid.ranges).encode()
    with suppress(OSError):
        return path.is_file() and path.read_bytes().startswith(start)
    return False


def print_simulated(results: Iterator["Simulated"], as_json: bool) -> None:
    if as_json:
        print_document({"results": [result.to_json() for result in results]})
        return
    first = next(results)
    heading = ["quantity", "at", "simulated", f"99% interval, {first.runs:,} runs", "derived"]
    name, place, *_ = _simulated_row(first)
    widths = [len(name), len(place) + _ROOM_FOR_LATER_ROWS, 11, 0, 0]
    print_columns(chain([heading], map(_simulated_row, chain([first], results))), widths)


def _simulated_row(result: "Simulated") -> list[str]:
    derived = "-" if result.derived is None else result.derived if result.agrees else f"{result.derived}  (outside)"
    place = " ".join(f"{name}={value}" for name, value in result.arguments.items())
    return [result.quantity, place, f"{result.estimate:.6g}", f"{result.low:.6g} to {result.high:.6g}", derived]


def print_generated(modules: Sequence["Generated"]) -> None:
    for module in modules:
        say(f"Wrote {module.path}")
        rows = [(f"  {name}", f"{error:.1e}") for name, error in module.worst_errors.items()]
        print_columns([("  function", "worst relative error at hard points"), *rows])
        for remark in module.remarks:
            say((f"  {remark}", "yellow"))
