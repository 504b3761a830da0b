"""Which names of a claim are random."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.errors import InputError
from queueproof.notation.names import INDEX_LETTERS, is_capital, letter_of
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import CHANCE_CALLS, Node, variables_of, walk

_NOISES, _PARAMETERS = ("epsilon", "xi", "eta", "tau"), ("mu", "sigma")
_BOUNDS = ("C", "K", "M", "N")
_VARIABLES = ("xi", "eta")  # in many books, as X and Y are in others
Bodies = Mapping[str, Sequence[tuple[frozenset[str], Node]]]  # of each definition, with its parameters


@dataclass(frozen=True)
class Variables:
    random: frozenset[str]
    events: frozenset[str]


class _Survey:
    def __init__(self, bodies: Bodies, scope: Scope) -> None:
        self.bodies, self.scope = bodies, scope

    def free(self, node: Node, bound: frozenset[str], stop: bool) -> Iterator[Node]:
        """Names and uses, also through definitions. With `stop`, not those inside a mean."""
        if stop and node.is_call(*CHANCE_CALLS):
            return
        if node.kind in ("name", "event", "use") and node.label not in bound:
            for parameters, body in self.bodies.get(node.label, ()):
                yield from self.free(body, bound | parameters | {node.label}, stop)
            if node.label not in self.bodies:
                yield node
        own = frozenset() if node.is_call("Derivative") else {variable.label for variable in variables_of(node)}
        for child in node.children:
            yield from self.free(child, bound | own, stop)

    def chance_calls(self, node: Node, bound: frozenset[str]) -> Iterator[list[Node]]:
        """The free names in each."""
        if node.is_call(*CHANCE_CALLS):
            operands = node.children if node.is_call("Cov", "Corr") else [node]
            is_conditional = node.is_call("E", "Var") and node.children[0].kind == "given"
            operands = [node.children[0].children[0], node] if is_conditional else operands
            yield from (list(self.free(own, bound, stop=False)) for own in operands)
        for child in node.children:
            yield from self.chance_calls(child, bound | {variable.label for variable in variables_of(node)})

    def may_be_random(self, node: Node) -> bool:
        return not self.scope.knows(node.label.removesuffix("_"))


def random_names(
    trees: Sequence[Node], conditions: Sequence[Node], bodies: Bodies, independent: Sequence[str], scope: Scope
) -> Variables:
    survey = _Survey(bodies, scope)
    roots = [
        *((frozenset[str](), tree) for tree in (*trees, *conditions)),
        *(own for clauses in bodies.values() for own in clauses),
    ]
    calls = [names for bound, root in roots for names in survey.chance_calls(root, bound)]
    outside = {own.label for tree in trees for own in survey.free(tree, frozenset(), stop=True)}
    nodes = list(walk(*(root for _, root in roots)))
    declared = {name for name, kind in scope.kinds.items() if kind in ("random", "event")}
    values = {node.label for node in nodes if node.kind == "name"} | {
        n for n, k in scope.kinds.items() if k == "random"
    }
    events = {node.label for node in nodes if node.kind == "event"} - values - set(bodies) - set(scope.declared)
    events |= {name for name, kind in scope.kinds.items() if kind == "event"}
    sure = declared | events | set(independent)
    random = sure | {node.label for node in nodes if node.kind == "use" and node.label.removesuffix("_") in sure}
    capitals = {
        own.label
        for names in calls
        for own in names
        if own.kind != "use" and is_capital(own.label) and survey.may_be_random(own)
    }
    conditioning = {own.label for node in nodes if node.kind == "given" for own in node.children[1:]}
    for name in sorted(capitals - sure):
        has_company = any(
            len({own.label for own in names} & (capitals | sure)) > 1
            for names in calls
            if name in [own.label for own in names]
        )
        if name not in outside or name in conditioning or not has_company or _is_random(name, scope):
            random.add(name)
    applied = [own for names in calls for own in names if own.kind == "use" and is_capital(own.label)]
    of_a_random = [own for own in applied if any(inner.label in random for inner in walk(*own.children[1:]))]
    # F(X) is a function of a variable, and N(t) a process.
    plain = {own.label for own in of_a_random} & outside
    random |= {own.label for own in applied if own not in of_a_random and survey.may_be_random(own)} - plain
    known = set(random)
    for names in sorted(calls, key=lambda names: len({own.label for own in names})):
        random |= _small_letters(names, known, random, outside, survey)
    return Variables(frozenset(random), frozenset(events))


def _is_random(name: str, scope: Scope) -> bool:
    """Of a capital that stands beside a random variable, and also outside every mean."""
    random, number = (
        f"{name} as random (--where '{name}: random variable')",
        f"{name} as a number (--where '{name}: real')",
    )
    if name in _BOUNDS:
        return not scope.as_usual(Doubt(number, random, Stance.FAVOURED))
    return scope.as_usual(Doubt(random, number, Stance.FAVOURED))


def _small_letters(names: list[Node], sure: set[str], random: set[str], outside: set[str], survey: _Survey) -> set[str]:
    """A mean with nothing random in it is unlikely to be meant, as in E[τ]."""
    if any(own.label in sure for own in names):
        beside = {own.label for own in names if survey.may_be_random(own)} - outside - sure
        return _taken_as_random({own for own in beside if letter_of(own.removesuffix("_")) in _VARIABLES}, survey.scope)
    ranged = {own.label for own in names if own.label in survey.scope.declared and is_capital(own.label)} - outside
    if ranged:
        survey.scope.note(f"Inside a mean, so taken as random within the declared range: {', '.join(sorted(ranged))}.")
        return ranged
    indices = {inner.label for own in names if own.kind == "use" for inner in walk(own.children[0])}
    letters = {own.label for own in names if survey.may_be_random(own) and own.label not in indices}
    letters = letters - outside or {own for own in letters if letter_of(own.removesuffix("_")) in _NOISES}
    estimated = {own.replace("hat", "") for own in letters if "hat" in own}
    letters = {own for own in letters - estimated if own.partition("_")[0] not in _PARAMETERS} or letters
    if any(letter_of(own.removesuffix("_")) in _VARIABLES for own in letters):
        letters = {own for own in letters if letter_of(own.removesuffix("_")) in (*_VARIABLES, "tau")}
    if len(letters - set(INDEX_LETTERS)) == 1:
        letters -= set(INDEX_LETTERS)
    letters -= {
        own.label for own in names if own.kind == "use" and any(x.label in letters for x in walk(*own.children[1:]))
    }
    if len(letters) > 2 and not letters & random:
        listed = ", ".join(sorted(own.removesuffix("_") for own in letters))
        raise InputError(f"which of {listed} is random? Declare it, as in --where 'x: random variable'")
    return _taken_as_random(letters, survey.scope)


def _taken_as_random(letters: set[str], scope: Scope) -> set[str]:
    found = set()
    for name in sorted(letters):
        shown = name.removesuffix("_")
        doubt = Doubt(
            f"{shown} as random (--where '{shown}: random variable')", f"as a number (--where '{shown}: real')"
        )
        found |= {name} if scope.as_usual(doubt) else set()
    return found
