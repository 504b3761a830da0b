"""The places that samples miss: where a condition of the claim, or of a failed proof, is exactly on its edge."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import by_name
from queueproof.verify.claims import Identity
from queueproof.verify.comparison import point_text
from queueproof.verify.proving import Attempt
from queueproof.verify.results import Witness
from queueproof.verify.search import Search

_MOST_ROOTS, _MOST_POINTS = 6, 4
_ON_A_ROOT = (6, 20_000)  # points and work


def _roots(identity: Identity, attempt: Attempt) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    names = {x.name: x for x in identity.domains}
    tests = sorted(sp.Tuple(identity.derived, identity.printed).atoms(sp.Rel), key=sp.default_sort_key)
    for test in (own for own in (*tests, *attempt.conditions) if own.is_Relational):
        if not all(not x.is_Dummy and x.name in names for x in test.free_symbols):
            continue
        gap = (test.lhs - test.rhs).xreplace({x: names[x.name] for x in test.free_symbols})
        top = gap.as_numer_denom()[0]
        for x in sorted(by_name(top.free_symbols), key=lambda own: bool(own.is_integer)):
            line = linear_in(top, x)
            if line and line[0] != 0 and not top.has(sp.Sum, sp.Integral):
                yield {x: -line[1] / line[0]}
                break


def _fixings(identity: Identity, attempt: Attempt) -> list[dict[sp.Symbol, sp.Expr]]:
    points = [
        {x: point[x.name] for x in identity.domains if x.name in point} for point in attempt.points[:_MOST_POINTS]
    ]
    roots = list({str(own): own for own in _roots(identity, attempt)}.values())
    return [own for own in (*roots[:_MOST_ROOTS], *points) if own]


def witness_on_an_edge(identity: Identity, attempt: Attempt) -> Witness | None:
    """The values go into the formulas exactly, so that an equation among irrational numbers is decided."""
    for values in _fixings(identity, attempt):
        try:
            left, right = (identity.concrete(side).xreplace(values) for side in (identity.derived, identity.printed))
            given = [*(sp.Eq(x, value) for x, value in values.items()), *identity.given]
        except (TypeError, ValueError):  # a side has no value there
            continue
        if sp.false in given or sp.Tuple(left, right).has(sp.nan, sp.zoo):
            continue
        search = Search(replace(identity, derived=left, printed=right, given=given))
        witness = search.until(*_ON_A_ROOT)
        if witness and witness.difference:
            witness = search.shrunk(witness)
            any_point = next(Search(replace(identity, given=given)).region.points(), {})  # of names that dropped out
            return replace(witness, at={**point_text(any_point), **witness.at})
    return None
