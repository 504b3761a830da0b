"""Draw a quantity of a model."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from queueproof.api import simulating
from queueproof.api.arguments import MAX_ROWS, Given, Grid, number
from queueproof.api.evaluating import Evaluation, evaluations, value_at
from queueproof.api.loading import ModelSource, load_model
from queueproof.models.base import Model
from queueproof.notation.errors import InputError
from queueproof.notation.writing import refuse_to_overwrite, write_files
from queueproof.process.turns import turn
from queueproof.quantities.catalogue import quantity_named
from queueproof_codegen.figures.drawing import panels, saved

_KINDS = ("png", "svg", "pdf")
_DIGITS, _MOST_COUNTS, _MOST_NAMED_CURVES = 6, 150, 20
_LARGEST_DRAWN = 1e300
Point = tuple[Evaluation, simulating.Simulated | None]


@turn()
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
    return plotted(model, quantity, arguments, output, runs if simulate else None, seed, force)


def plotted(
    model: ModelSource,
    quantity: str,
    arguments: Given,
    output: str | PathLike[str] | None,
    runs: int | None,
    seed: int,
    force: bool,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Any:
    """With `runs`, a simulated band is added. `progress` gets the number of points done, and their total."""
    kind = None if output is None else Path(output).suffix.lower().lstrip(".")
    if output is not None:
        if kind not in _KINDS:
            raise InputError(f"{output}: a plot is written to a .png, .svg or .pdf file")
        refuse_to_overwrite(Path(output), b"", force)
    loaded = load_model(model)
    name, wanted = quantity_named(loaded, quantity)
    grid = _points(loaded, "k" in wanted.arguments, Grid(arguments))
    ranged = list(grid.ranges)
    bands = None if runs is None else simulating.simulations(loaded, [name], grid, runs, seed)
    points: list[Point] = []
    for row in evaluations(loaded, name, grid, _DIGITS):
        points.append((row, None if bands is None else next(bands)))
        progress(len(points), grid.size)
    canvas, (axes,) = panels(1, size=(7, 4.2))
    curves = len(grid.ranges[ranged[1]]) if len(ranged) == 2 else 1
    for curve in range(curves):
        _draw(axes, points[curve::curves], ranged)
    fixed = ", ".join(f"{key} = {value}" for key, value in points[0][0].arguments.items() if key not in ranged)
    axes.set(xlabel=ranged[0], ylabel=name)
    axes.set_title(wanted.meaning + f"\n{fixed}" * bool(fixed), fontsize=10, parse_math=False)
    if (bands is not None or len(ranged) > 1) and curves <= _MOST_NAMED_CURVES:
        axes.legend(frameon=False)
    if output is not None and kind:
        write_files({Path(output): saved(canvas, kind)}, force)
    canvas._repr_png_ = partial(saved, canvas, "png")  # a notebook shows it without pyplot
    return canvas


def _points(model: Model, of_counts: bool, grid: Grid) -> Grid:
    """A distribution with no `k` is drawn against its likely counts."""
    adds_counts = of_counts and "k" not in grid.given
    if not 1 <= len(grid.ranges) + adds_counts <= 2 or not grid.size:
        raise InputError(
            "a plot needs one range for its axis, such as t=0:24:0.5, and may have a second for its curves"
        )
    if not adds_counts:
        return grid
    if grid.size * _MOST_COUNTS > MAX_ROWS:
        raise InputError(
            f"{grid.size:,} distributions of {_MOST_COUNTS} points are more than the limit of {MAX_ROWS:,}"
        )
    return Grid({"k": _likely_counts(model, grid), **grid.given})


def _likely_counts(model: Model, grid: Grid) -> list[int]:
    """Where all but 0.1% of the probability lies."""
    low, high = (
        pick(int(value_at(model, "quantile", {**row, "level": level}, _DIGITS).value) for row in grid)
        for pick, level in ((min, "0.0005"), (max, "0.9995"))
    )
    return list(range(low, high + 2, 1 + (high - low) // _MOST_COUNTS))


def _draw(axes: Any, curve: list[Point], ranged: list[str]) -> None:
    first = curve[0][0]
    xs = [float(number(row.arguments[ranged[0]])) for row, _ in curve]
    ys = [float(row) for row, _ in curve]
    if not all(
        abs(own) < _LARGEST_DRAWN
        for own in (*xs, *(y for y, (row, _) in zip(ys, curve, strict=True) if row.value != "-inf"))
    ):
        raise InputError(f"a plot takes values up to {_LARGEST_DRAWN:.0e} in size; eval gives these")
    label = ", ".join(f"{key} = {first.arguments[key]}" for key in ranged[1:]) or "derived"
    style = {"marker": "."} if ranged[0] == "k" else {"drawstyle": "steps-mid"} if first.quantity == "quantile" else {}
    (line,) = axes.plot(xs, ys, label=label, **style)
    intervals = [(band.low, band.high) for _, band in curve if band is not None]
    if intervals:
        label = "simulated, 99% interval" if len(ranged) == 1 else ""
        axes.fill_between(
            xs, *zip(*intervals, strict=True), color=line.get_color(), alpha=0.25, linewidth=0, label=label
        )
