"""Python modules, reports and figures from queueproof's formulas and verdicts."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from queueproof_codegen.figures.plotting import plot
    from queueproof_codegen.python.generating import Generated, generate
    from queueproof_codegen.reports.reporting import report

__all__ = ["Generated", "generate", "plot", "report"]

_HOMES = {
    "Generated": "python.generating",
    "generate": "python.generating",
    "plot": "figures.plotting",
    "report": "reports.reporting",
}


def __getattr__(name: str) -> object:
    """Matplotlib takes a while to import, so each part waits until it is used."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from queueproof.process.turns import turn

    with turn():  # a worker forked in the middle of an import would wait for it for ever
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
