"""The checker beside SymPy's `simplify` and `equals` and beside Maxima, on the model-labelled claims of the tests."""

import shutil
import statistics
import time
from collections import Counter
from functools import partial
from pathlib import Path

import sympy as sp

from maxima import by_maxima
from queueproof.api.checking import claims_in
from queueproof.process.workers import Job, Stopped, run_jobs
from queueproof.verify.claims import Claim
from queueproof.verify.runner import run_claims
from timing import print_table

SECONDS = 10


def by_sympy(claim: Claim, method: str) -> tuple[str, float]:
    """The symbols carry as much of their domains as SymPy's assumptions can."""
    (identity, *_), started = claim.parts(), time.perf_counter()
    left, right = sp.S(identity.derived), identity.printed
    try:
        answer = (sp.simplify((left - right).doit()) == 0 or None) if method == "simplify" else left.equals(right)
    except Exception:
        answer = None
    return {True: "proved", False: "refuted", None: "undecided"}[answer], time.perf_counter() - started


def row(name: str, claims: list[Claim], outcomes: list[tuple[str, float]]) -> list[object]:
    tally = Counter(
        (claim.id.startswith("true"), verdict) for claim, (verdict, _) in zip(claims, outcomes, strict=True)
    )
    wrong = tally[True, "refuted"] + tally[False, "proved"] + tally[False, "checked"]
    median = statistics.median(seconds for _, seconds in outcomes)
    return [name, tally[True, "proved"], tally[True, "checked"], tally[False, "refuted"], wrong, f"{median:.2f}"]


if __name__ == "__main__":
    claims = claims_in(Path(__file__).parents[1] / "tests" / "data" / "own_claims.toml")
    rows = [
        row("queueproof", claims, [(str(result.verdict), result.seconds) for result in run_claims(claims, SECONDS)])
    ]
    for method in ("simplify", "equals"):
        found = dict(run_jobs([Job(partial(by_sympy, claim, method), SECONDS) for claim in claims]))
        outcomes = [("undecided", SECONDS) if isinstance(own, Stopped) else own for _, own in sorted(found.items())]
        rows.append(row(f"`{method}`", claims, outcomes))
    if shutil.which("maxima"):
        rows.append(row("Maxima", claims, [by_maxima(claim.parts()[0], SECONDS) for claim in claims]))
    true = sum(claim.id.startswith("true") for claim in claims)
    heads = ["checker", "true, proved", "true, checked", "false, refuted", "wrong", "median seconds"]
    print_table(f"{true} true and {len(claims) - true} false claims, at most {SECONDS} s each", [heads, *rows])
