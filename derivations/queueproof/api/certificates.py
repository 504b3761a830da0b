"""Certificates: a claim, and the proofs of its parts, which the kernel can replay."""

import json
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from itertools import count, product
from os import PathLike
from pathlib import Path
from typing import Any

from queueproof.api.checking import read_claim, table_of
from queueproof.claims.context import Keys
from queueproof.kernel.solver import WORK, Solver
from queueproof.kernel.terms import Refused, insist
from queueproof.notation.doubts import Stance
from queueproof.notation.errors import InputError, located
from queueproof.notation.files import folded, keyed, read_bytes
from queueproof.notation.writing import write_files
from queueproof.process.workers import Job, Stopped, run_jobs
from queueproof.proof.display import condition_text
from queueproof.proof.state import GIVING_UP
from queueproof.verify.claims import Identity, Readings
from queueproof.verify.judge import proved, reading_of
from queueproof.verify.proving import proof_alone, replayed
from queueproof.verify.results import Result, Verdict, weakest
from queueproof.verify.runner import DEFAULT_TIMEOUT, MEMORY_LIMIT, allowed

FORMAT = 1
_MOST_NESTING, _LONGEST_NAME = 300, 100


@dataclass(frozen=True)
class Certificate:
    """`claim` has the keys of a claim in a claims file, and `proofs` one entry for each of its parts."""

    claim: Mapping[str, Any]
    proofs: Sequence[Any]

    def to_json(self) -> dict[str, Any]:
        return deepcopy({"format": FORMAT, "claim": dict(self.claim), "proofs": list(self.proofs)})


def prove(
    equation: str,
    where: Mapping[str, str] | None = None,
    given: Sequence[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    *,
    let: Sequence[str] = (),
    independent: Sequence[str] = (),
    as_: str = "",
    **keys: str,
) -> Certificate | None:
    """A certificate that the kernel has accepted, or None. Unlike `check`, it looks for no counterexample."""
    table = table_of(equation, where, given, let, independent, keyed(keys, [], ["as"]).get("as", as_))
    [(_, proofs)] = run_jobs([Job(partial(_proofs, table), allowed(timeout), MEMORY_LIMIT)])
    return None if proofs is None or isinstance(proofs, Stopped) else Certificate(table, proofs)


def _proofs(table: Mapping[str, Any]) -> list[Any] | None:
    """A reading that is as likely as the usual one must be proved too."""
    readings = read_claim(table, Keys(), Path(), "")
    rivals = [own.parts for own in readings.rivals if any(doubt.stance is Stance.EQUAL for doubt in own.doubts)]
    found = []
    for part in (*readings.usual, *(own for parts in rivals for own in parts)):
        found.append(proof_alone(part))
        if found[-1] is None:
            return None
    return [own.data for own in found[: len(readings.usual)] if own]


def replay(source: Certificate | Mapping[str, Any] | str | PathLike[str], timeout: float = DEFAULT_TIMEOUT) -> Result:
    """`proved` if the kernel accepts the certificate, or the one in this file; otherwise `undecided`, and why."""
    name = "certificate" if isinstance(source, Certificate | Mapping) else str(source)
    with located(name):
        document = (
            source.to_json()
            if isinstance(source, Certificate)
            else source
            if isinstance(source, Mapping)
            else _read(Path(source))
        )
        if not isinstance(document, Mapping) or type(document.get("format")) is not int or document["format"] != FORMAT:
            raise InputError(f'expected a certificate with "format": {FORMAT}, as check --certificates writes it')
        found = keyed(document, ["format", "claim", "proofs"])
        if not isinstance(found["claim"], Mapping) or any(
            folded(key) == "model" and isinstance(own, str) for key, own in found["claim"].items()
        ):
            raise InputError("claim: expected the keys of a claim, with any model written out")
        [(_, result)] = run_jobs(
            [Job(partial(_replayed, name, found["claim"], found["proofs"]), allowed(timeout), MEMORY_LIMIT)]
        )
    return Result(name, Verdict.UNDECIDED, result.reason) if isinstance(result, Stopped) else result


def _read(path: Path) -> Any:
    data = read_bytes(path)
    try:
        document = json.loads(data)
    except RecursionError:
        raise InputError("the file is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    level = [document]
    for _ in range(_MOST_NESTING):
        level = [
            part
            for own in level
            if isinstance(own, list | dict)
            for part in (own.values() if isinstance(own, dict) else own)
        ]
    if level:
        raise InputError("the file is nested too deeply")
    return document


def _replayed(name: str, table: Mapping[str, Any], proofs: Any) -> Result:
    """The proof may be of a reading that `check` takes once the claim holds under it. The result shows which."""
    readings: Readings = read_claim(table, Keys(), Path(), "claim")
    others = [own.parts for own in readings.rivals if own.stands_if_it_holds]
    reasons = []
    for work, parts in product((WORK, 5 * WORK), (readings.usual, *others)):  # another Z3 may need more
        try:
            return _accepted(name, parts, proofs, work)
        except GIVING_UP as failure:
            reasons.append(f"a step cannot be shown ({type(failure).__name__})")
        except Refused as refusal:
            reasons.append(f"{refusal}{'' if refusal.condition is None else f': {condition_text(refusal.condition)}'}")
    return Result(
        name, Verdict.UNDECIDED, f"the kernel rejects it: {reasons[0]}", readings=tuple(map(reading_of, readings.usual))
    )


def _accepted(name: str, parts: Sequence[Identity], proofs: Any, work: int) -> Result:
    insist(isinstance(proofs, list) and len(proofs) == len(parts), "the proofs do not match the claim's parts")
    results = [
        proved(replayed(part, data, Solver(work)), notes=part.notes, readings=(reading_of(part),))
        for part, data in zip(parts, proofs, strict=True)
    ]
    return weakest(results, id=name)


def write_certificates(
    tables: Sequence[Mapping[str, Any]], results: Sequence[Result], folder: Path, force: bool
) -> list[Path]:
    """One for each proved claim, named after its id."""
    files: dict[Path, str | bytes] = {}
    for table, result in zip(tables, results, strict=True):
        if result.verdict is Verdict.PROVED:
            stem = re.sub(r"[^A-Za-z0-9._-]+", "-", result.id)[:_LONGEST_NAME].strip(".-") or "claim"
            taken = {path.name.lower() for path in files}
            names = (f"{stem}{f'-{number}' if number > 1 else ''}.json" for number in count(1))
            name = next(own for own in names if own.lower() not in taken)
            files[folder / name] = json.dumps(Certificate(table, result.proofs).to_json(), ensure_ascii=False) + "\n"
    return write_files(files, force)
