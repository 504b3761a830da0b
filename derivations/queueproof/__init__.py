"""Symbolic derivation and verification for queues with batch and bursty traffic.

The names in `__all__` are the public interface; the subpackages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from queueproof.api.certificates import Certificate, prove, replay
    from queueproof.api.checking import check, check_file
    from queueproof.api.deriving import derive, quantities_of
    from queueproof.api.evaluating import Evaluation, evaluate, tabulate
    from queueproof.api.examples import example_path
    from queueproof.api.loading import load_model
    from queueproof.api.simulating import Simulated, simulate
    from queueproof.api.verifying import verify_papers
    from queueproof.notation.errors import InputError, InputWarning
    from queueproof.quantities.requests import Formula
    from queueproof.verify.results import Result, Verdict, Witness

__all__ = [
    "Certificate",
    "Evaluation",
    "Formula",
    "InputError",
    "InputWarning",
    "Result",
    "Simulated",
    "Verdict",
    "Witness",
    "check",
    "check_file",
    "derive",
    "evaluate",
    "example_path",
    "load_model",
    "prove",
    "quantities_of",
    "replay",
    "simulate",
    "tabulate",
    "verify_papers",
]

_HOMES = {
    "api.certificates": "Certificate prove replay",
    "api.checking": "check check_file",
    "api.deriving": "derive quantities_of",
    "api.evaluating": "Evaluation evaluate tabulate",
    "api.examples": "example_path",
    "api.loading": "load_model",
    "api.simulating": "Simulated simulate",
    "api.verifying": "verify_papers",
    "notation.errors": "InputError InputWarning",
    "quantities.requests": "Formula",
    "verify.results": "Result Verdict Witness",
}


def __getattr__(name: str) -> object:
    """Importing SymPy takes a while, so it waits until a name is used."""
    for home, names in _HOMES.items():
        if name in names.split():
            from queueproof.process.turns import turn

            with turn():  # a worker forked in the middle of an import would wait for it for ever
                return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
