"""Verdicts on the built-in papers, kept in the user's cache folder."""

import contextlib
import hashlib
import pickle
import sys
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from queueproof.notation.writing import cache_folder, replace_file
from queueproof.verify.results import Result, Verdict

_LIBRARIES = ("sympy", "mpmath", "python-flint", "numpy", "scipy", "z3-solver")
_DIGEST_BYTES = 32


def digest_of(folder: Path) -> str:
    digest = hashlib.sha256(repr([sys.version, *map(version, _LIBRARIES)]).encode())
    for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.toml")]):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:24]


@cache
def _key() -> str:
    """Any change to the source, or to a library that a verdict rests on, gives another key."""
    return digest_of(Path(__file__).parents[1])


def _path(name: str) -> Path:
    return cache_folder() / _key() / (name.replace("/", "--") + ".entry")


def load(name: str) -> Any:
    """None if there is no entry, or it is damaged."""
    with contextlib.suppress(Exception):
        data = _path(name).read_bytes()
        if hashlib.sha256(name.encode() + data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            return pickle.loads(data[_DIGEST_BYTES:])
    return None


def save(name: str, value: object) -> None:
    data = pickle.dumps(value)
    with contextlib.suppress(OSError):
        replace_file(_path(name), hashlib.sha256(name.encode() + data).digest() + data)


def remembered(claim_id: str, mutate: bool) -> Result | None:
    result = load(claim_id + ".mutants" * mutate)
    return result and replace(result, cached=True)


def remember(result: Result, mutate: bool) -> None:
    """A verdict that a time limit may have weakened is not kept."""
    if result.verdict is not Verdict.UNDECIDED and result.as_catalogued:
        save(result.id, replace(result, mutants=()))
        if mutate:
            save(f"{result.id}.mutants", result)
