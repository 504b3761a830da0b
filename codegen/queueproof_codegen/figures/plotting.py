"""Draw a quantity of a model."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from queueproof.api import simulating
from queueproof.api.arguments import named, number, ranged_names, rows
from queueproof.api.evaluating import evaluate, tabulate
from queueproof.api.loading import ModelSource, load_model
from queueproof.models.base import Model
from queueproof.notation.errors import InputError
from queueproof.notation.writing import refuse_to_overwrite, write_files
from queueproof.quantities.catalogue import quantity_named
from queueproof_codegen.figures.drawing import panels, saved

_KINDS = ("png", "svg", "pdf")
_DIGITS, _MOST_COUNTS = 6, 150


def plot(
    model: ModelSource,
    quantity: str,
    /,
    output: str | PathLike[str] | None = None,
    simulate: bool = False,
    runs: int = 2_000,
    seed: int = 0,
    force: bool = False,
    **arguments: object,
) -> Any:
    """Draw against the first range, with a curve for each value of a second. Returns the Matplotlib figure."""
    kind = None if output is None else Path(output).suffix.lower().lstrip(".")
    if output is not None:
        if kind not in _KINDS:
            raise InputError(f"{output}: a plot is written to a .png, .svg or .pdf file")
        refuse_to_overwrite(Path(output), b"", force)
    loaded, given = load_model(model), named(arguments)
    name, wanted = quantity_named(loaded, quantity)
    if "k" in wanted.arguments and "k" not in given:
        given = {"k": _likely_counts(loaded, given), **given}
    ranged = ranged_names(given)
    if not 1 <= len(ranged) <= 2:
        raise InputError(
            "a plot needs one range for its axis, such as t=0:24:0.5, and may have a second for its curves"
        )
    canvas, (axes,) = panels(1, size=(7, 4.2))
    for other in rows({key: given[key] for key in ranged[1:]}):
        setting: dict[str, Any] = {**given, **other}
        table = tabulate(loaded, name, digits=_DIGITS, **setting)
        xs = [float(number(row.arguments[ranged[0]])) for row in table]
        label = ", ".join(f"{key} = {table[0].arguments[key]}" for key in other) or "derived"
        style = {"marker": "."} if ranged[0] == "k" else {"drawstyle": "steps-mid"} if name == "quantile" else {}
        (line,) = axes.plot(xs, [float(row) for row in table], label=label, **style)
        if simulate:
            found = simulating.simulate(loaded, name, runs=runs, seed=seed, **setting)
            band = "simulated, 99% interval" * (not other)
            axes.fill_between(
                xs,
                [own.low for own in found],
                [own.high for own in found],
                color=line.get_color(),
                alpha=0.25,
                linewidth=0,
                label=band,
            )
    fixed = ", ".join(f"{key} = {value}" for key, value in table[0].arguments.items() if key not in ranged)
    axes.set(xlabel=ranged[0], ylabel=name)
    axes.set_title(wanted.meaning + f"\n{fixed}" * bool(fixed), fontsize=10, parse_math=False)
    if simulate or len(ranged) > 1:
        axes.legend(frameon=False)
    if output is not None and kind:
        write_files({Path(output): saved(canvas, kind)}, force)
    canvas._repr_png_ = partial(saved, canvas, "png")  # a notebook shows it without pyplot
    return canvas


def _likely_counts(model: Model, given: dict[str, object]) -> list[int]:
    """Where all but 0.1% of the probability lies."""
    settings: list[dict[str, Any]] = list(rows(given))
    low, high = (
        pick(int(evaluate(model, "quantile", level=level, **row).value) for row in settings)
        for pick, level in ((min, "0.0005"), (max, "0.9995"))
    )
    return list(range(low, high + 2, 1 + (high - low) // _MOST_COUNTS))
