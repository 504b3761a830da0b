"""Small changes to a printed formula, each of which the checker must notice."""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from queueproof.algebra.ranges import RANGED, outer_range
from queueproof.notation.binding import Sum
from queueproof.notation.printing import as_text
from queueproof.numerics.values import Unreliable
from queueproof.verify import observations
from queueproof.verify.claims import Identity
from queueproof.verify.proving import proof_of
from queueproof.verify.results import Mutant
from queueproof.verify.search import Search

_KINDS = ("sign", "factor", "exponent", "index", "bound")
_QUICK, _THOROUGH = (8, 100_000), (300, 2_000_000)


def mutants_of(claim_id: str, parts: Sequence[Identity]) -> tuple[Mutant, ...]:
    """One mutant of each kind that applies, at a place drawn with the claim's id as the seed."""
    generator = random.Random(claim_id)
    options = [(part, *change) for part in parts for change in _changes(part.printed) if change[1] != part.printed]
    mutants = []
    for kind in _KINDS:
        fitting = [option for option in options if option[1] == kind and not option[2].has(sp.nan, sp.zoo)]
        if fitting:
            part, _, formula = generator.choice(fitting)
            mutants.append(Mutant(kind, as_text(formula), _fate(part, formula)))
    return tuple(mutants)


def _fate(original: Identity, formula: sp.Expr) -> str:
    mutant = replace(original, printed=formula)
    search = None if original.derived is None else Search(mutant)
    if search is None:
        with suppress(Unreliable):
            mismatch = observations.first_mismatch(mutant.concrete(formula), mutant.observed, mutant.rounding)
            if mismatch and mismatch[1]:
                return "killed"
    elif search.until(*_QUICK):
        return "killed"
    if proof_of(replace(original, derived=_shifted_back(formula, original.printed))):
        return "equivalent"
    return "killed" if search and search.until(*_THOROUGH) else "survived"


def _shifted_back(formula: sp.Expr, original: sp.Expr) -> sp.Expr:
    """A sum whose index was moved is the original sum, less its first term and plus one past its end."""
    for own in original.atoms(sp.Sum):
        span = outer_range(own)
        if span.low.is_finite is not False:
            moved = Sum(span.at(span.variable + 1), span[1:])
            gained = 0 if span.infinite else span.at(span.high + 1)
            formula = formula.xreplace({moved: own + gained - span.at(span.low)})
    return formula


def _changes(expr: sp.Expr) -> Iterator[tuple[str, sp.Expr]]:
    if expr == 0:
        yield "factor", sp.S.One
        return
    yield from (("sign", -expr), ("factor", 2 * expr))
    yield from _inner_changes(expr)


def _inner_changes(expr: sp.Basic) -> Iterator[tuple[str, sp.Basic]]:
    if isinstance(expr, RANGED):
        term, k, low, high = span = outer_range(expr)
        yield "bound", expr.func(term, (k, low + 1, high) if low.is_finite else (k, 0, high))
        if high.is_finite:
            yield "bound", expr.func(term, (k, low, high - 1))
        if not isinstance(expr, sp.Integral):
            yield "index", expr.func(span.at(k + 1), span[1:])
        yield from ((kind, expr.func(changed, span[1:])) for kind, changed in _inner_changes(term))
        return
    if isinstance(expr, sp.Piecewise):
        for i, (value, condition) in enumerate(expr.args):
            for kind, changed in _changes(value):
                yield kind, sp.Piecewise(*expr.args[:i], (changed, condition), *expr.args[i + 1 :])
        return
    arguments = expr.args[:1] if isinstance(expr, sp.Limit | sp.Derivative) else expr.args
    for i, argument in enumerate(arguments):
        changes = list(_inner_changes(argument))
        if expr.is_Add:
            changes += [("sign", -argument), ("factor", 2 * argument)]
        elif (expr.is_Pow and i == 1) or isinstance(expr, sp.exp):
            changes.append(("exponent", 2 * argument))
        elif isinstance(expr, sp.binomial | sp.factorial | sp.harmonic | sp.ff):
            changes.append(("index", argument + 1))
        yield from ((kind, expr.func(*expr.args[:i], changed, *expr.args[i + 1 :])) for kind, changed in changes)
