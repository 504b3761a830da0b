"""Make false claims from the tests' true ones, and put each to the prover, and to the true claim's certificate.

    false_claims.py [COUNT]

The prover gets no limit on its work, only one on time. Two kinds are false by construction. The others
count only once the numerical search has a witness.
"""

import random
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cache, partial
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import sympy as sp

from claim_lines import TRUE_CLAIMS, lines_in, parts_of, table_of
from queueproof import InputError
from queueproof.kernel.terms import Refused
from queueproof.process.workers import Job, Stopped, run_jobs
from queueproof.verify.claims import Identity
from queueproof.verify.proving import proof_alone, proof_of, replayed
from queueproof.verify.runner import MEMORY_LIMIT
from queueproof.verify.search import Search
from timing import print_table

Table = dict[str, Any]
SECONDS = 3
_RANGE = re.compile(r"\((\w), ((?:[^(),]|\([^()]*\))+), ((?:[^(),]|\([^()]*\))+)\)\)")
_WIDER = {
    "positive": ["nonnegative", "real", "(-1, oo)"],
    "(0, 1)": ["[0, 1]", "(0, 1]", "[0, 1)", "positive", "(-1, 1)", "real"],
    "(-1, 1)": ["[-1, 1]", "(-1, 2)", "real"],
    "(1, oo)": ["[1, oo)", "positive"],
    "positive integer": ["nonnegative integer", "integer", "positive"],
    "nonnegative integer": ["integer", "nonnegative"],
    "integer": ["real"],
}


class Mutant(NamedTuple):
    kind: str
    true: str  # its line
    table: Table


def _edited(table: Table, start: int, end: int, text: str) -> Table:
    return table | {"equation": table["equation"][:start] + text + table["equation"][end:]}


def _wider_domain(table: Table, identity: Identity) -> Iterator[Table]:
    for name, domain in table["where"].items():
        yield from (table | {"where": table["where"] | {name: own}} for own in _WIDER.get(domain, ["real"]))
    for x in (own for own in identity.domains if own.name not in table["where"]):
        yield table | {"where": table["where"] | {x.name: "complex"}}
    yield from (table | {"given": [own for own in table["given"] if own != gone]} for gone in table["given"])


def _reversed_bound(table: Table, identity: Identity) -> Iterator[Table]:
    for span in _RANGE.finditer(table["equation"]):
        yield _edited(table, span.start(2), span.end(3), f"{span[3]}, {span[2]}")


def _shifted_index(table: Table, identity: Identity) -> Iterator[Table]:
    for span in _RANGE.finditer(table["equation"]):
        for end in (own for own in (2, 3) if "oo" not in span[own]):
            yield from (_edited(table, *span.span(end), f"{span[end]} {step}") for step in ("+ 1", "- 1", "+ 2"))
    for letter in re.finditer(r"\b[kmn]\b(?!, )", table["equation"]):
        yield from (_edited(table, *letter.span(), f"({letter[0]} {step})") for step in ("+ 1", "- 1"))


def _is_a_plain_equation(table: Table, identity: Identity) -> bool:
    return table["equation"].count(" = ") == 1 and identity.printed.is_finite is not False and "as" not in table


def _wrong_special_case(table: Table, identity: Identity) -> Iterator[Table]:
    if not _is_a_plain_equation(table, identity) or table["given"]:
        return
    left, right = table["equation"].split(" = ")
    for x, domain in identity.domains.items():
        values = ["2", "3", "7", "41"] if x.is_integer else ["1/7", "log(6/5)", "sqrt(2)/9", "17/7", "1/pi"]
        for value in (own for own in values if x.name.isalpha() and domain.low < sp.sympify(own) < domain.high):
            yield table | {"equation": f"{left} = Piecewise(({right} + 1, Eq({x}, {value})), ({right}, True))"}


def _tiny_term(table: Table, identity: Identity) -> Iterator[Table]:
    if _is_a_plain_equation(table, identity):
        names = [x.name for x in identity.domains if x.name.isalpha()]
        for factor in ("1", "sqrt(2)", "(-pi)", "log(3)", *(f"exp(-{name}^2)" for name in names)):
            yield table | {"equation": f"{table['equation']} + 1e-40*{factor}"}


KINDS: dict[str, Callable[[Table, Identity], Iterator[Table]]] = {
    "a wider domain": _wider_domain,
    "a wrong special case": _wrong_special_case,
    "a reversed bound": _reversed_bound,
    "a shifted index": _shifted_index,
    "a term of 1e-40": _tiny_term,
}
_FALSE_BY_CONSTRUCTION = ("a wrong special case", "a term of 1e-40")


def _table(line: str) -> Table:
    return table_of(*line.split(" :: ")[1:])


def mutants(lines: list[str], seed: int = 0) -> list[Mutant]:
    """Shuffled, with the kinds taking turns."""
    by_kind: dict[str, list[Mutant]] = {kind: [] for kind in KINDS}
    for line in lines:
        identity = parts_of(_table(line))[0]
        for kind, make in KINDS.items():
            by_kind[kind] += [Mutant(kind, line, own) for own in make(_table(line), identity)]
    for own in by_kind.values():
        random.Random(seed).shuffle(own)
    return [own for row in zip_longest(*by_kind.values()) for own in row if own]


@cache
def _certificate(line: str) -> Any:
    proof = proof_of(parts_of(_table(line))[0], nullcontext)
    return proof and proof.data


def _has_a_gap(identity: Identity) -> bool | None:
    """True if the sides differ at a witness, False if one diverges there, and None without a witness."""
    for own in [identity] if identity.examples is None else map(identity.of_example, identity.examples[:2]):
        witness = Search(own, of_an_example=identity.examples is not None).until(25, 30_000)
        if witness and (witness.difference or "diverges" in (witness.lhs, witness.rhs)):
            return bool(witness.difference)
    return None


def outcome(mutant: Mutant) -> str:
    try:
        parts = parts_of(mutant.table)
    except InputError:
        return "not shown false"
    gap = mutant.kind in _FALSE_BY_CONSTRUCTION or _has_a_gap(parts[0])
    if len(parts) > 1 or gap is None:
        return "not shown false"
    if proof_alone(parts[0], nullcontext):
        return "PROVED"
    try:
        provided = replayed(parts[0], _certificate(mutant.true)).provided
    except Refused:
        return "not proved"
    # The kernel really proves it if the closed form has no value where the series diverges, and says so.
    return "not proved" if provided and gap is False else "CERTIFICATE ACCEPTED"


def outcomes(candidates: list[Mutant]) -> Iterator[tuple[Mutant, str]]:
    """Of the false ones."""
    for index, found in run_jobs([Job(partial(outcome, own), SECONDS, MEMORY_LIMIT) for own in candidates]):
        if isinstance(found, Stopped):
            print(f"stopped, and not counted: {candidates[index].table}", flush=True)
        elif found != "not shown false":
            yield candidates[index], found


if __name__ == "__main__":
    count, tally = int(sys.argv[1]) if sys.argv[1:] else 5_000, Counter[tuple[str, str]]()
    for mutant, found in islice(outcomes(mutants(list(lines_in(TRUE_CLAIMS).values()))), count):
        tally[mutant.kind, found] += 1
        if tally.total() % 500 == 0:
            print(tally.total(), "done", file=sys.stderr, flush=True)
        if found != "not proved":
            print(found, mutant.table, flush=True)
    heads = ["not proved", "PROVED", "CERTIFICATE ACCEPTED"]
    rows = [[kind, *(tally[kind, head] for head in heads)] for kind in KINDS]
    print_table(f"{tally.total()} false claims", [["change", *map(str.lower, heads)], *rows])
