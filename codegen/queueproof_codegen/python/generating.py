"""Generate modules, try them, and only then write them."""

import importlib.util
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from types import ModuleType

from queueproof.api.examples import example_path, examples
from queueproof.api.loading import ModelSource, load_model
from queueproof.models.validation import validate_model
from queueproof.notation.errors import InputError
from queueproof.notation.files import choice
from queueproof.notation.writing import refuse_to_overwrite, write_files
from queueproof.process.turns import turn
from queueproof.quantities.catalogue import parts_of, quantity_named, quantity_table
from queueproof_codegen.python.accuracy import trials
from queueproof_codegen.python.module import BACKENDS, Module
from queueproof_codegen.python.printers import Unsupported
from queueproof_codegen.rendering import render

_MOMENTS, _LAW = "mean variance cumulant mgf log_mgf", "pmf log_pmf cdf tail quantile"
_OVER_TIME = "autocovariance departures_mean workload_mean cov_queue_departures"
USUAL = f"rho idle {_MOMENTS} covariance {_LAW} {_OVER_TIME}".split()
# Each built-in module is made from the example file of the same name.
BUILT_IN = {
    "batch": f"{_MOMENTS} {_LAW} {_OVER_TIME} departures_variance last_departure_cdf",
    "fourier": "mean variance mgf log_mgf autocovariance",
    "lognormal": f"mean variance mgf log_mgf {_LAW} {_OVER_TIME}",
    "tandem": f"rho idle mean variance {_LAW} throughput special_rate discard_rate heavy_traffic_idle rbm_mean",
    "modulated": "mean variance autocovariance",
    "shot-noise": f"{_MOMENTS} {_LAW} autocovariance",
    "shot-tandem": "mean variance covariance",
}
_POINTS = 6
_MOST_PARTS_FOR_PAIRS = 4
_WORST_WRITTEN = 1e-8
Doing = Callable[[str], None]


def _nothing(step: str) -> None:
    pass


@dataclass(frozen=True)
class Generated:
    """A module that was written. `remarks` name what was left out, and what misses the target of accuracy."""

    path: Path
    worst_errors: Mapping[str, float]
    remarks: Sequence[str]


@turn()
def generate(
    model: ModelSource | None,
    /,
    *quantities: str,
    output: str | PathLike[str],
    backend: str = "numpy",
    force: bool = False,
) -> list[Generated]:
    """Write a module for a model; with None for the model, write the built-in package into the folder `output`."""
    return generated(model, quantities, output, backend, force)


def generated(
    model: ModelSource | None,
    quantities: Sequence[str],
    output: str | PathLike[str],
    backend: str,
    force: bool,
    doing: Doing = _nothing,
) -> list[Generated]:
    """`doing` is told each step before it is taken."""
    backend, target = choice("back end", backend, BACKENDS), Path(output)
    if backend == "numba" and importlib.util.find_spec("numba") is None:
        raise InputError("the numba back end needs Numba: pip install 'queueproof[fast]'")
    if model is None:
        if target.suffix == ".py":
            raise InputError(f"{target}: without a model, the output is a folder for the built-in package")
        paths = {key: target / f"{module_name(key)}.py" for key in BUILT_IN}
        for path in (*paths.values(), target / "__init__.py"):
            refuse_to_overwrite(path, b"", force)
        jobs = {path: built_in(key, backend, doing) for key, path in paths.items()}
        files = {target / "__init__.py": package_index()}
    else:
        if target.suffix != ".py":
            raise InputError(f"{target}: the output for a model is a .py file, such as {target.stem or 'my_queue'}.py")
        refuse_to_overwrite(target, b"", force)
        origin = Path(model).name if isinstance(model, str | PathLike) else "a Python program"
        module, remarks = assembled(model, quantities, backend, doing)
        jobs, files = {target: (module, origin, f"Quantities of the model in {origin}.", remarks)}, {}
    written = []
    for path, (module, origin, description, remarks) in jobs.items():
        errors = _tried(module, remarks, bool(quantities), doing)
        files[path] = module.source(origin, description)
        written.append(Generated(path, errors, tuple(remarks)))
    write_files(dict(files), force)
    return written


def module_name(key: str) -> str:
    return re.sub(r"\W", "_", key)


def built_in(key: str, backend: str, doing: Doing = _nothing) -> tuple[Module, str, str, list[str]]:
    module, remarks = assembled(example_path(key), BUILT_IN[key].split(), backend, doing)
    return module, f"`queueproof example {key}`", f"{examples()[key]}.", remarks


def package_index() -> str:
    return render("package.py.j2", modules={module_name(key): examples()[key] for key in sorted(BUILT_IN)})


def assembled(
    source: ModelSource, quantities: Sequence[str], backend: str, doing: Doing = _nothing
) -> tuple[Module, list[str]]:
    """A quantity that was asked for by name must be had; a usual one may be left out, with a remark."""
    model = load_model(source)
    validate_model(model)
    module = Module(model, backend)
    left_out: dict[str, list[str]] = {}
    usual = [name for name in USUAL if name in quantity_table(model)]
    parts = len(parts_of(model))
    costly = {"covariance": not 1 < parts <= _MOST_PARTS_FOR_PAIRS, "cumulant": parts > 1}
    usual = [name for name in usual if not costly.get(name)]
    for name in [quantity_named(model, name)[0] for name in quantities] or usual:
        doing(f"deriving {name}")
        try:
            module.add(name)
        except (InputError, Unsupported) as error:
            reason = str(error) if isinstance(error, InputError) else f"{backend} code cannot compute {error}; eval can"
            if quantities:
                raise InputError(f"{name}: {reason}") from None
            left_out.setdefault(reason, []).append(name)
    remarks = [f"{', '.join(names)} left out: {reason}" for reason, names in left_out.items()]
    if not module.variants:
        raise InputError(f"nothing can be generated for this model. {remarks[0]}")
    return module, remarks


@contextmanager
def imported(source: str) -> Iterator[ModuleType]:
    """From a real file, which Numba needs for its cache."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"generated_{uuid.uuid4().hex}.py")
        path.write_text(source, "utf-8")
        specification = importlib.util.spec_from_file_location(path.stem, path)
        assert specification and specification.loader
        module = sys.modules[path.stem] = importlib.util.module_from_spec(specification)
        try:
            specification.loader.exec_module(module)
            yield module
        finally:
            del sys.modules[path.stem]


def _tried(module: Module, remarks: list[str], strict: bool, doing: Doing) -> dict[str, float]:
    errors = {}
    with imported(module.source("", "")) as code:
        for name in list(module.variants):
            doing(f"trying {name} at hard points")
            found = trials(module, name, getattr(code, name), _POINTS)
            if not found:
                remarks.append(f"{name} was not tried: no point within its domain gave a reference value")
                continue
            errors[name] = max(trial.error for trial in found)
            worst = max(found, key=lambda trial: trial.error / trial.allowed)
            place = ", ".join(f"{x}={value:.10g}" for x, value in worst.point.items())
            if worst.error == float("inf"):
                remarks.append(f"{name} raises an error, rather than give a value, at {place}")
                errors[name] = max((trial.error for trial in found if trial.error != float("inf")), default=worst.error)
                worst = max(found, key=lambda trial: trial.error / trial.allowed if trial.error != float("inf") else 0)
            if worst.error > max(_WORST_WRITTEN, worst.allowed):
                problem = f"its relative error is {worst.error:.1e} at {place}; eval gives its values"
                if strict or len(module.variants) == 1:
                    raise InputError(f"{name} was not written: {problem}")
                remarks.append(f"{name} is left out: {problem}")
                module.remove(name)
                del errors[name]
            elif worst.error > worst.allowed:
                remarks.append(
                    f"{name} misses the target of {worst.allowed:.0e}: its error is {worst.error:.1e} at {place}"
                )
    return errors
