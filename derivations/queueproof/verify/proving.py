"""An identity to the kernel: a tactic's proof counts only once the kernel has replayed it from its JSON."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from queueproof.algebra.distribution_functions import with_definitions
from queueproof.kernel.checker import Statement, check, first_goal
from queueproof.kernel.solver import Solver
from queueproof.kernel.terms import Binder, LimitOf, Refused, SlopeOf, insist, succeeds, unguarded
from queueproof.kernel.values import require_value
from queueproof.notation.domains import domain_of
from queueproof.notation.steps import Step
from queueproof.notation.unknown import Unknown
from queueproof.numerics.compiler import Computed
from queueproof.process.effort import give_up_after
from queueproof.proof.display import condition_text, in_sympy, methods_of, steps_of
from queueproof.proof.prover import Search
from queueproof.verify.claims import Identity

PROOF_CALLS, _SMALL = 8_000_000, 60
_CONVERGENCE = (
    "The proof is for unknowns that fall off fast enough: endless sums and integrals converge absolutely, "
    "also as multiple ones, and uniformly where they are differentiated."
)
_SMOOTHNESS = "The proof is for unknown functions that are smooth."
Budget = Callable[[int], AbstractContextManager[object]]


@dataclass(frozen=True)
class Proof:
    """What the kernel accepted, and how to show it. `provided` leaves out the points where a side has no value."""

    data: Any
    methods: tuple[str, ...]
    steps: tuple[Step, ...]
    provided: tuple[str, ...]
    hypotheses: tuple[str, ...]  # on the unknown functions, as sentences


@dataclass(frozen=True)
class Attempt:
    """Without a proof: the conditions that were not shown, and the points at which Z3 found them to fail."""

    proof: Proof | None = None
    conditions: Sequence[sp.Basic] = ()
    points: Sequence[Mapping[str, sp.Expr]] = field(default_factory=list)


def _statements(identity: Identity) -> list[Statement]:
    sides = sp.Tuple(identity.derived, identity.printed)
    insist(identity.provable and not sides.has(Computed), "the kernel knows nothing of what an algorithm returns")
    left, right = with_definitions(sides)
    presupposed = with_definitions(sp.Tuple(*identity.presupposed))
    domains = {x: identity.where.get(x) or domain_of(x) for x in presupposed.free_symbols} | identity.domains
    ends = [(identity.relation, right)]
    if identity.relation == "≈":
        ends = [(">=", right - identity.margins[0]), ("<=", right + identity.margins[1])]
    return [Statement(left, end, relation, domains, identity.given, presupposed) for relation, end in ends]


def replayed(identity: Identity, data: Any, solver: Solver | None = None) -> Proof:
    """Raises Refused unless the kernel accepts it."""
    statements = _statements(identity)
    insist(isinstance(data, list) and len(data) == len(statements), "the proofs do not match the claim's parts")
    theorems = [check(statement, proof, solver or Solver()) for statement, proof in zip(statements, data, strict=True)]
    methods = dict.fromkeys(method for own in theorems for method in methods_of(own))
    provided = dict.fromkeys(condition_text(condition) for own in theorems for condition in own.provided)
    steps = tuple(step for own in theorems for step in steps_of(own))
    hypotheses = [_CONVERGENCE] if any(own.assumes_convergence for own in theorems) else []
    if any(own.has(Unknown) for own in sp.Tuple(identity.derived, identity.printed).atoms(sp.Limit)):
        hypotheses.append(_SMOOTHNESS)
    return Proof(data, tuple(methods), steps, tuple(provided), tuple(hypotheses))


def attempted(identity: Identity, budget: Budget = give_up_after) -> Attempt:
    """Counting halves the speed, so for a small claim it begins only once the search goes far."""
    counting, solver, found = ExitStack(), Solver(), list[Any]()
    search = Search(solver, lambda: counting.enter_context(budget(PROOF_CALLS // (4 if identity.examples else 1))))
    try:
        statements = _statements(identity)
        with counting:
            if sp.Tuple(identity.derived, identity.printed).count_ops() > _SMALL:
                search.goes_far()
            found = [search.proof_of(own) for own in statements]
        if found and None not in found:
            return Attempt(replayed(identity, json.loads(json.dumps(found)), solver))
    except Refused:
        pass
    return Attempt(None, [in_sympy(own) for own in search.failed], search.points)


def proof_of(identity: Identity, budget: Budget = give_up_after) -> Proof | None:
    return attempted(identity, budget).proof


def proof_alone(identity: Identity, budget: Budget = give_up_after) -> Proof | None:
    """For use without the search, which would refute a claim whose series diverges at a point that is left out."""
    proof = proof_of(identity, budget)
    if proof and proof.provided and not all(map(_converges_throughout, _statements(identity))):
        return None
    return proof


def _converges_throughout(statement: Statement) -> bool:
    goal, provided = first_goal(statement, Solver())
    whole = goal.context.chain()[-len(provided)][1] if provided else goal.context
    ranges = [own for own in unguarded(goal.expr) if isinstance(own, Binder) and not isinstance(own, SlopeOf)]
    doubtful = [own for own in ranges if not isinstance(own, LimitOf) or own.term.has(Binder)]
    return all(succeeds(require_value, own, whole) for own in doubtful)
