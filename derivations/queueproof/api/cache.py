"""Verdicts on the built-in papers, kept in the user's cache folder."""

import contextlib
import hashlib
import os
import pickle
import sys
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from queueproof.notation.errors import InputError
from queueproof.notation.writing import write_files
from queueproof.verify.results import Result, Verdict

_LIBRARIES = ("sympy", "mpmath", "python-flint", "numpy", "scipy")
_DIGEST_BYTES = 32


@cache
def _key() -> str:
    """Any change to the source, or to a library that a verdict rests on, gives another key."""
    digest = hashlib.sha256(repr([sys.version, *map(version, _LIBRARIES)]).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:24]


def _path(claim_id: str, mutate: bool) -> Path:
    folder = Path(os.environ.get("QUEUEPROOF_CACHE") or user_cache_path("queueproof"))
    return folder / _key() / (claim_id.replace("/", "--") + ".mutants" * mutate + ".result")


def remembered(claim_id: str, mutate: bool) -> Result | None:
    """None if there is no entry, or it is damaged."""
    with contextlib.suppress(Exception):
        data = _path(claim_id, mutate).read_bytes()
        if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            result = pickle.loads(data[_DIGEST_BYTES:])
            return replace(result, cached=True) if result.id == claim_id else None
    return None


def remember(result: Result, mutate: bool) -> None:
    """A verdict that a time limit may have weakened is not kept."""
    if result.verdict is not Verdict.UNDECIDED and result.as_catalogued:
        data = pickle.dumps(result)
        with contextlib.suppress(InputError):
            write_files({_path(result.id, mutate): hashlib.sha256(data).digest() + data}, force=True)
