"""From a claim to its verdict."""

import time
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from itertools import groupby

import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.numerics.evaluate import Estimate
from queueproof.numerics.reference import reference_value
from queueproof.process.effort import give_up_after
from queueproof.verify import observations
from queueproof.verify.claims import Claim, Example, Identity
from queueproof.verify.comparison import ESTIMATED, point_text
from queueproof.verify.proving import Budget, Proof, attempted, proof_of
from queueproof.verify.results import Reading, Result, Verdict, Witness, weakest
from queueproof.verify.search import DIGITS, Search
from queueproof.verify.special_points import witness_on_an_edge

_REFERENCE_DIGITS = 50
_REFERENCE_CALLS = 5_000_000
_ENOUGH_POINTS = 6
_EXAMPLES_BEFORE_THE_PROOF, _TIES_TRIED = 2, 3
# (points, work): before the proof, after one was found, and when the numbers must decide alone.
_FIRST_LOOK, _AFTER_PROOF, _ALONE = (25, 30_000), (40, 60_000), (300, 700_000)
_ON_AN_EXAMPLE = (30, 40_000)


def judge(claim: Claim, parts: Sequence[Identity], known_to_end: bool = False) -> Result:
    """Searches are cut off at a count of work. A claim that is known to end in a proof is saved the counting."""
    has_a_proof = claim.expected is Verdict.PROVED or (claim.covers and claim.expected is Verdict.CHECKED)
    budget: Budget = nullcontext if known_to_end and has_a_proof else give_up_after
    started = time.perf_counter()
    result = _all_parts(parts, claim.covers, budget)
    if result.verdict is Verdict.REFUTED and any(part.corrected is not None for part in parts):
        changed = [part.as_corrected() for part in parts if part.corrected is not None]
        result = replace(result, correction=replace(_all_parts(changed, claim.covers, budget), id=claim.id))
    return replace(labelled(claim, result), seconds=time.perf_counter() - started)


def labelled(claim: Claim, result: Result) -> Result:
    erratum = claim.erratum if result.verdict is Verdict.REFUTED else None
    kind, explanation = (erratum.kind, erratum.explanation) if erratum else ("", "")
    return replace(
        result, id=claim.id, title=claim.title, expected=claim.expected, erratum_kind=kind, erratum=explanation
    )


def _all_parts(parts: Sequence[Identity], covers: str, budget: Budget) -> Result:
    """Each step that a user wrote gets its own verdict."""
    steps = [list(own) for _, own in groupby(parts, lambda part: part.display and part.display.written)]
    results = [_weakest((_one_part(part, budget) for part in step), covers) for step in steps]
    if len(results) == 1:
        return results[0]
    return replace(_weakest(results, covers), parts=tuple(replace(own, id=str(i)) for i, own in enumerate(results, 1)))


def _weakest(judged: Iterable[Result], covers: str) -> Result:
    result = weakest(judged)
    if covers and result.holds:
        method = f"{'proved' if result.verdict is Verdict.PROVED else 'agrees'} {covers}"
        return replace(result, verdict=Verdict.CHECKED, method=method, proofs=())
    return result


def reading_of(identity: Identity) -> Reading:
    where = {symbol.name: str(domain) for symbol, domain in identity.domains.items()}
    measured = f"{identity.observed[0].value:.6g}" if identity.derived is None and identity.observed else ""
    reading = Reading(identity.derived, identity.printed, identity.subject, where, tuple(identity.given), measured)
    if display := identity.display:
        reading = replace(reading, where=display.where, given=tuple(display.given), written=display.written)
    return reading


def _one_part(identity: Identity, budget: Budget) -> Result:
    reading, display = reading_of(identity), identity.display
    method = (
        _by_observations if identity.derived is None else _by_derivation if identity.examples is None else _by_examples
    )
    try:
        result = method(identity, budget)
    except ArithmeticError as failure:
        result = _undecided(str(failure) or "a side has no value at an oracle's point")
    hints = display.hints if display and result.verdict is Verdict.REFUTED else ()
    notes = (*identity.notes, *result.notes, *hints)
    return replace(result, readings=(reading,), derivation=tuple(identity.steps), notes=notes)


def _undecided(reason: str) -> Result:
    return Result("", Verdict.UNDECIDED, reason)


def _refuted(witness: Witness, evidence: Sequence[str] = ()) -> Result:
    return Result(
        "", Verdict.REFUTED, f"counterexample ({witness.confirmed})", witness=witness, evidence=tuple(evidence)
    )


def _by_observations(identity: Identity, budget: Budget) -> Result:
    mismatch = observations.first_mismatch(identity.concrete(identity.printed), identity.observed, identity.rounding)
    if mismatch:
        return _refuted(mismatch[0]) if mismatch[1] else _undecided("the gap is near the oracle's own error")
    sources = ", ".join(dict.fromkeys(observation.source for observation in identity.observed))
    if not sources:
        return _undecided("there is nothing to compare with")
    return Result("", Verdict.CHECKED, f"against {sources}", evidence=tuple(observations.summary(identity.observed)))


def _closer_look(search: Search, budget: Budget) -> Witness | str | None:
    """With no proof and no witness so far: a witness after all, or a reason to doubt the claim."""
    found = search.around_open_points() or search.by_descent() if search.agreeing else None
    if isinstance(found, Witness):
        return found
    for point in search.ties[:_TIES_TRIED]:
        left, right = (side.xreplace(point) for side in search.comparer.sides)
        value = search.comparer.value(left, {}, 120)
        if isinstance(value, Estimate) and proof_of(Identity(left, right), budget):
            search.failing = point
            return Witness(
                point_text(point), value.text(12), value.text(12), "a proof that the sides are equal there", "0"
            )
    ordinary = [point for point in search.ties if search.region.is_within(point, 12)]
    return found or ("the sides of a strict inequality cannot be told apart" if ordinary else None)


def proved(
    proof: Proof, evidence: Sequence[str] = (), notes: Sequence[str] = (), readings: tuple[Reading, ...] = ()
) -> Result:
    methods = [method for method in proof.methods if method != "normal form"] or ["normal form"]
    methods += [f"for {' and '.join(proof.provided)}"] if proof.provided else []
    notes = [*notes, *proof.hypotheses]
    result = Result("", Verdict.PROVED, ", ".join(methods), readings=readings, evidence=tuple(evidence))
    return replace(result, notes=tuple(notes), proof=proof.steps, proofs=(proof.data,), provided=proof.provided)


def _on_an_example(
    identity: Identity, example: Example, closely: bool, budget: Budget
) -> tuple[Search, Witness | str | None]:
    """Its search, with a witness or a reason for doubt."""
    own = identity.of_example(example)
    search = Search(own, of_an_example=True)
    found: Witness | str | None = search.until(*(_ALONE if example.free else _ON_AN_EXAMPLE), at_least=2)
    if found is None and not search.is_an_equation and (closely or example.free or search.ties):
        found = _closer_look(search, budget)
    if not isinstance(found, Witness):
        return search, found or ("a side seems to differ, but that is not confirmed" if search.seems_to_fail else None)
    witness = search.shrunk(found)
    if witness.difference and _by_mpmath(own, search, True, budget) is None:
        return search, "mpmath and the ball arithmetic disagree"
    return search, replace(witness, at={**example.named, **witness.at})


def _by_examples(identity: Identity, budget: Budget) -> Result:
    """A witness for one example refutes the claim; a proof must be of its general form."""
    examples, searches, doubts = identity.examples or (), list[Search](), list[str]()
    proof = cache(lambda: proof_of(identity, budget))
    for number, example in enumerate(examples):
        if number >= _EXAMPLES_BEFORE_THE_PROOF and any(own.agreeing for own in searches) and proof():
            break
        search, found = _on_an_example(identity, example, number % 4 == 3, budget)
        if isinstance(found, Witness):
            return _refuted(found)
        searches.append(search)
        doubts += [found] if found else []
    count = sum(bool(search.agreeing) for search in searches)
    agreement = f"holds for {count} example{'s' * (count > 1)} of its unknowns"
    if (found_proof := proof()) and count:
        return proved(found_proof, [f"{agreement.capitalize()}."])
    if found_proof and not sp.Tuple(identity.derived, identity.printed).has(AppliedUndef):
        general = Search(replace(identity, examples=None))
        if general.until(*_AFTER_PROOF) is None and general.agreeing:
            return proved(found_proof, ["Holds with its moments as free numbers."])
    if not count:
        reasons = (reason for search in searches for reason in search.open)
        return _undecided(next(reasons, "no example that meets the conditions gives both sides a value"))
    doubts += [identity.too_special] if identity.too_special else []
    doubts += ["too few examples meet its conditions and have values"] if count < identity.examples_needed else []
    return _undecided(f"no proof, and {doubts[0]}") if doubts else Result("", Verdict.CHECKED, agreement)


def _by_derivation(identity: Identity, budget: Budget) -> Result:
    mismatch = observations.first_mismatch(identity.concrete(identity.derived), identity.observed, 0)
    if mismatch:
        witness = mismatch[0]
        return _undecided(f"the derivation gives {witness.rhs}, but {witness.confirmed}, gives {witness.lhs}")
    evidence = observations.summary(identity.observed)
    search, proof = Search(identity), None
    found = search.until(*_FIRST_LOOK)
    if found is None:
        attempt = attempted(identity, budget)
        proof = attempt.proof
        if edge := None if proof else witness_on_an_edge(identity, attempt):
            return _refuted(edge, evidence)
        found = search.until(*(_AFTER_PROOF if proof else _ALONE), at_least=_ENOUGH_POINTS)
    if found is None and not proof:
        beside = _closer_look(search, budget)
        if isinstance(beside, str):
            return _undecided(f"no proof, and {beside}")
        found = beside
    found = search.shrunk(found) if found else None if proof else search.hidden_gap()
    if proof and found and found.difference and found.confirmed == ESTIMATED:
        return _undecided(f"the kernel accepts a proof, yet an estimate disagrees at {found.place}")
    if proof and search.open and not search.agreeing and not found:
        return proved(proof, [f"The numbers are silent: {next(iter(search.open))}."])
    if not search.agreeing and not found:
        doubt = next(iter(search.open), "no point that meets the conditions gives both sides a value")
        return _undecided(doubt)
    second_opinion = [] if found and not found.difference else _by_mpmath(identity, search, found is not None, budget)
    if second_opinion is None:
        return _undecided("mpmath and the ball arithmetic disagree")
    if found:
        return _refuted(found, [*evidence, *second_opinion])
    count = len(search.agreeing)
    agreement = f"agrees to {DIGITS} digits" if search.is_an_equation else "holds"
    agreement += f" at {count} point{'s' * (count > 1)}"
    evidence = [f"{agreement.capitalize()} of the domain.", *second_opinion, *evidence]
    places = [", ".join(f"{name} = {value}" for name, value in point_text(p).items()) for p in search.isolated[:2]]
    is_told = places and not (proof and proof.provided)
    notes = [f"A side has no value at isolated points, such as {' and at '.join(places)}."] if is_told else []
    if search.not_real:
        place = ", ".join(f"{name} = {value}" for name, value in point_text(search.not_real[0]).items())
        notes.append(f"Points where a side is not real, such as {place}, are left out.")
    if proof:
        return proved(proof, evidence, notes)
    if (count < _ENOUGH_POINTS and not search.exhausted) or search.open.total() > count:
        return _undecided(f"no proof, and {next(iter(search.open), 'too few points could be evaluated')}")
    notes += [f"Left open at {times} point{'s' * (times > 1)}: {reason}." for reason, times in search.open.items()]
    return Result("", Verdict.CHECKED, agreement, evidence=tuple(evidence), notes=tuple(notes))


def _by_mpmath(identity: Identity, search: Search, refuted: bool, budget: Budget) -> list[str] | None:
    """The evidence from a second library at one point; None if it contradicts the first.

    mpmath sums and integrates without error control, so there its dissent counts for nothing.
    """
    point = search.failing if refuted else search.agreeing[0]
    sides = search.comparer.sides
    if not search.is_an_equation or (sp.Tuple(*sides).has(sp.oo, -sp.oo, sp.Limit) and identity.subject is None):
        return []
    with budget(_REFERENCE_CALLS):
        try:
            for digits in (_REFERENCE_DIGITS + 10, 8 * _REFERENCE_DIGITS):
                a, b = (reference_value(side, point, digits) for side in sides)
                agree = abs(a - b) <= 10.0**-_REFERENCE_DIGITS * (abs(a) + abs(b) if a and b else 1)
                if agree != refuted:
                    return [f"mpmath at {digits} digits finds the sides {'unequal' if refuted else 'equal'}."]
                if not search.comparer.closed:
                    return []
        except ArithmeticError:
            return []
        return [] if refuted or max(abs(a), abs(b)) < 10.0**-_REFERENCE_DIGITS else None
    return []
