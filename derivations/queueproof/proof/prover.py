"""Try the tactics in order, within a fixed number of goals."""

from collections.abc import Callable, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.algebra.assumptions import Assumptions
from queueproof.algebra.ranges import by_name
from queueproof.kernel.checker import Statement, first_goal
from queueproof.kernel.context import Context, related
from queueproof.kernel.goals import Goal
from queueproof.kernel.solver import Solver
from queueproof.kernel.terms import Binder, Refused, from_sympy, kind_of, variable
from queueproof.notation.domains import domain_of
from queueproof.proof import cases, closed_forms, ranges, structure
from queueproof.proof.display import in_sympy
from queueproof.proof.induction import by_generalising, by_induction, by_slope
from queueproof.proof.power_series import by_a_product_of_series
from queueproof.proof.sampling import is_clearly_not_zero
from queueproof.proof.sides import by_closed_sides, by_values, with_limits_taken
from queueproof.proof.special_functions import by_contiguity, by_transformations
from queueproof.proof.state import GIVING_UP, Disproved, Proof, Script, State, by_algebra, facts_of

_MOST_GOALS, _MOST_DEPTH, _FEW_STEPS = 250, 14, 40


def _as_it_is(state: State) -> State:
    return state


def _by_signs(state: State) -> State:
    return state.step("signs")


def _by_signs_alone(state: State) -> State:
    """An equation may follow from the conditions. Z3 would only lose time on a large one."""
    if state.expr.has(Binder) or state.expr.count_ops() > 30:
        raise Refused("this is too large")
    return _by_signs(state)


def _by_emptiness(state: State) -> State:
    return state.step("empty")


_ON_SIDES: tuple[Script, ...] = (
    by_values,
    _by_emptiness,
    cases.by_branches,
    by_closed_sides,
    cases.by_wanted_conditions,
)
_ON_EQUATIONS: tuple[Script, ...] = (
    cases.by_branches,
    cases.by_a_few_values,
    cases.by_residues,
    by_generalising,
    closed_forms.by_closed_forms,
    structure.by_exponents,
    structure.by_equal_arguments,
    ranges.by_plain_arguments,
    structure.by_terms,
    by_contiguity,
    by_transformations,
    ranges.by_exchange,
    ranges.by_distribution,
    by_a_product_of_series,
    cases.by_wanted_conditions,
    by_induction,
    by_slope,
    cases.by_enumeration,
    closed_forms.by_sympys_antiderivatives,
    _by_signs_alone,
)
_ON_INEQUALITIES: tuple[Script, ...] = (
    _by_signs,
    cases.by_branches,
    closed_forms.by_closed_forms,
    structure.by_terms,
    by_induction,
    by_slope,
)


# What these leave is false only if the goal is.
_EQUIVALENCES = (by_values, by_closed_sides, cases.by_branches, cases.by_a_few_values, closed_forms.by_closed_forms)


class Search:
    """A witness may lie at the edge of a condition that `failed`, or at one of the `points` that Z3 has against it."""

    def __init__(self, solver: Solver, on_going_far: Callable[[], object] = lambda: None) -> None:
        self.solver, self.on_going_far, self.steps = solver, on_going_far, 0
        self.outcomes: dict[object, Proof | Refused] = {}
        self.points: list[Mapping[str, sp.Expr]] = []
        self.failed: list[Boolean] = []
        self.wanted: list[Boolean] = []
        self.depth = self.inductions = self.transformations = 0
        self.has_exchanged = False

    def proof_of(self, statement: Statement) -> Proof | None:
        try:
            return self.prove(first_goal(statement, self.solver)[0])
        except Refused as refusal:
            self.noted(refusal)
        except GIVING_UP:
            pass
        return None

    def goes_far(self) -> None:
        self.on_going_far, first_time = lambda: None, self.on_going_far
        first_time()

    def stepped(self) -> None:
        self.steps += 1
        if self.steps > _FEW_STEPS:
            self.goes_far()

    def noted(self, refusal: Refused) -> None:
        if refusal.condition is not None:
            self.wanted.append(refusal.condition)
            self.failed.append(refusal.condition)
        self.points += [refusal.point] if refusal.point and refusal.point not in self.points else []

    def prove(self, goal: Goal) -> Proof:
        key = goal.expr, goal.relation, frozenset(facts_of(goal.context)), goal.context.variables
        if key not in self.outcomes and len(self.outcomes) < _MOST_GOALS and self.depth < _MOST_DEPTH:
            self.outcomes[key] = Refused("a goal may not rest on itself")
            outer, self.wanted, self.depth = self.wanted, [], self.depth + 1
            try:
                self.outcomes[key] = self._attempt(State(self, goal))
            except Disproved as refusal:
                self.outcomes[key] = refusal
            finally:
                self.wanted, self.depth = outer, self.depth - 1
        outcome = self.outcomes.get(key, Refused("the search is too long"))
        if isinstance(outcome, Refused):
            raise type(outcome)(str(outcome))
        return outcome

    def _attempt(self, state: State) -> Proof | Refused:
        tactics = _ON_SIDES
        if not state.goal.is_a_pair:
            is_an_equation = state.goal.relation == "="
            for prepare in (_as_it_is, closed_forms.tidied, cases.with_equations_used, cases.with_distinct_rates):
                before, state = state, state.attempt(prepare) or state
                is_new = prepare is _as_it_is or state.steps != before.steps
                if found := is_an_equation and is_new and state.attempt(by_algebra):
                    return found.steps
            if found := state.attempt(_by_emptiness):
                return found.steps
            is_cheap = not any(own.endless for own in state.expr.atoms(Binder))
            if is_an_equation and is_cheap and is_clearly_not_zero(state.expr, state.context):
                raise Disproved("the goal is false")
            tactics = _ON_EQUATIONS if is_an_equation else _ON_INEQUALITIES
        for tactic in tactics:
            if found := state.attempt(tactic, is_decisive=tactic in _EQUIVALENCES):
                return found.steps
        return Refused("no proof was found")


def in_closed_form(expr: sp.Expr, known: Assumptions) -> sp.Expr:
    """With the limits, sums and integrals carried out that the kernel can confirm, for a term that has a value."""
    symbols = expr.free_symbols.union(*(fact.expr.free_symbols for fact in known.facts))
    names = {x: variable(f"{x.name}_{i}", kind_of(x)) for i, x in enumerate(by_name(symbols))}
    facts = (*known.facts, *Assumptions.of({x: domain_of(x) for x in symbols}).facts)
    context = Context(frozenset(names.values())).given(
        *(related(from_sympy(own, names), ">" if strict else ">=") for own, strict in facts)
    )
    term = from_sympy(expr, names)
    divisors = [own.base for own in term.atoms(sp.Pow) if own.exp.is_negative and own.free_symbols <= context.variables]
    context = context.given(*(related(own, "!=") for own in sorted(divisors, key=str)))
    state = State(Search(context.solver), Goal(context, term))
    state = closed_forms.with_closed_forms(state.attempt(with_limits_taken) or state)
    return in_sympy(state.expr).xreplace({own: x for x, own in names.items()})
