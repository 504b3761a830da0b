"""All that stands around a claim's formula, read together with it: a letter means the same in every part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.claims import definitions
from queueproof.claims.building import Inferred
from queueproof.claims.chance.laws import NamedLaw, law_name
from queueproof.claims.chance.naming import lying_in, named_law
from queueproof.claims.chance.variables import random_names
from queueproof.claims.declarations import declared
from queueproof.claims.examples import Unknowns
from queueproof.claims.matrix_building import ClaimBuilder, square_sizes
from queueproof.notation.domains import NAMED_DOMAINS, REAL, integers
from queueproof.notation.errors import InputError, located
from queueproof.notation.reading import clauses_of, parsed
from queueproof.notation.resolving import Resolver
from queueproof.notation.roles import Roles
from queueproof.notation.scope import Scope
from queueproof.notation.statements import Paste, Statement, assembled, conditions_in
from queueproof.notation.syntax import CHANCE_CALLS, Node, names_in, walk

V = TypeVar("V")


@dataclass(frozen=True)
class Keys:
    """The keys of a claim, or of the top of its file."""

    where: Mapping[str, object] = field(default_factory=dict)
    let: tuple[str, ...] = ()
    given: tuple[str, ...] = ()
    independent: tuple[str, ...] = ()
    approach: str = ""


@dataclass(frozen=True)
class Sourced:
    """A tree, with the key and the text that its positions refer to."""

    tree: Node
    key: str
    text: str


class Context:
    """Made before the formula is parsed. Then `take` adds the formula, and `settle` gives each letter its role."""

    def __init__(self, own: Keys, shared: Keys, scope: Scope) -> None:
        self.own, self.scope = own, scope
        with located("where"):
            self.declarations = declared({**shared.where, **own.where})
        scope.declared = {**scope.declared, **self.declarations.domains}
        scope.kinds |= self.declarations.kinds
        self.defining: list[tuple[Statement, str, str]] = []
        self.conditions: list[Sourced] = []
        self.laws: dict[str, Sourced] = {}
        self.trees: list[Node] = []
        for name, (law, parameters) in self.declarations.laws.items():
            with located(f"where: {name}"):
                text = "f" + parameters
                self.laws[name] = Sourced(
                    Node("law", 0, law, _arguments(parsed(text, Scope()))), f"where: {name}", text
                )
        for keys in (shared, own):
            earlier, self.defining = self.defining, []
            for text in keys.let:
                with located("let"):
                    self.take(assembled(clauses_of(text, scope), text, scope, defining=True), "let", text)
            hidden = {definitions.letter_defined(statement.chain) for statement, _, _ in self.defining}
            self.defining[:0] = [entry for entry in earlier if definitions.letter_defined(entry[0].chain) not in hidden]
        self.shared_conditions = [tree for text in shared.given for tree in self._conditions(text)]
        self.conditions += [tree for text in own.given for tree in self._conditions(text)]

    def _conditions(self, text: str) -> list[Sourced]:
        with located("given"):
            return [Sourced(tree, "given", text) for tree in conditions_in(clauses_of(text, self.scope), text)]

    def take(self, paste: Paste, key: str, text: str) -> None:
        for statement in paste.definitions:
            statement = definitions.as_an_equation(statement, text)
            if statement.chain.children[0].is_call(*CHANCE_CALLS):  # it fixes a moment
                self.conditions += [Sourced(tree, key, text) for tree in (statement.chain, *statement.conditions)]
            else:
                definitions.announce(statement.chain, self.scope)
                self.defining.append((statement, key, text))
        for law in paste.laws:
            name = law.children[0].label
            self.scope.kinds[name] = "random"
            self.laws[name] = Sourced(Node("law", law.position, law_name(law.label), law.children[1:]), key, text)
            self.declarations.words[name] = law_name(law.label)
        for statement in paste.statements:
            self.trees += [statement.chain, *statement.conditions, *filter(None, [statement.approach])]

    def settle(self, moving: frozenset[str] = frozenset()) -> None:
        self._keep_what_is_used()
        scope, chains = self.scope, [statement.chain for statement, _, _ in self.defining]
        beside = [own.tree for own in self.conditions]
        beside += [
            own.children[-1] if own.label == "=" else own for law in self.laws.values() for own in law.tree.children
        ]
        beside += [tree for statement, _, _ in self.defining for tree in statement.conditions]
        self.bounds = {
            name: domain for name, domain in self.declarations.domains.items() if scope.kinds.get(name) == "defined"
        }
        scope.declared = {name: domain for name, domain in scope.declared.items() if name not in self.bounds}
        self.roles = Roles([*self.trees, *beside], chains, scope, moving)
        self.conditions = [self.resolved(own) for own in self.conditions]
        self.definitions = self._definitions()
        self.laws = {name: self._resolved_law(own) for name, own in self.laws.items()}

    def _keep_what_is_used(self) -> None:
        """A file's definitions and conditions must not disturb the claims that have no use for them."""
        used, count = set(names_in(*self.trees, *(own.tree for own in self.conditions))), -1
        while count < len(used):
            count = len(used)
            used |= {name.removesuffix(mark) for name in used for mark in ("dot", "ddot", "bold")} | {
                name.partition("_")[0] for name in used
            }
            used |= {node.label for node in walk(*self.trees) if node.kind in ("sub", "call")}
            kept = [entry for entry in self.defining if definitions.letter_defined(entry[0].chain) in used]
            shared = [own for own in self.shared_conditions if used & set(names_in(own.tree))]
            laws = {name: own for name, own in self.laws.items() if name in used}
            reached = [*(entry[0].chain for entry in kept), *(own.tree for own in (*shared, *laws.values()))]
            used |= {node.label for node in walk(*reached) if node.kind in ("name", "letter", "sub")}
        self.defining, self.conditions, self.laws = kept, [*shared, *self.conditions], laws

    def resolved(self, own: Sourced) -> Sourced:
        with located(own.key):
            return replace(own, tree=Resolver(self.roles, own.text).resolved(own.tree))

    def _resolved_law(self, law: Sourced) -> Sourced:
        def argument(node: Node) -> Node:
            if node.kind == "compare" and node.label == "=":
                return replace(node, children=(node.children[0], argument(node.children[1])))
            return self.resolved(replace(law, tree=node)).tree

        return replace(law, tree=law.tree.mapped(argument))

    def _definitions(self) -> dict[str, list[definitions.Definition]]:
        found: dict[str, list[definitions.Definition]] = {}
        for statement, key, text in self.defining:
            with located(key):
                own, general = definitions.own_and_general(definitions.resolved(statement, Resolver(self.roles, text)))
                others = found.setdefault(own.key, [])
                if own.key in self.scope.declared or own.key in self.scope.fixed:
                    raise InputError(
                        f"{own.key} is a number of this claim, so it cannot be defined; fix a parameter with at"
                    )
                if any(definitions.clash(own, other) for other in others):
                    raise InputError(f"{own.key.removesuffix('_')} is defined twice")
            self.conditions += [Sourced(tree, key, text) for tree in general]
            found[own.key] = sorted([*others, own], key=lambda clause: clause.generality)
        return found

    def built(self, trees: Sequence[Node], conditions: Sequence[Node], build: Callable[["Built"], V]) -> V:
        """`trees` are the claim's resolved formulas. Building starts again whenever a name's range is inferred."""
        scope, everything = self.scope, [*trees, *conditions, *(own.tree for own in self.conditions)]
        bodies = {key: [(own.parameters, own.body) for own in clauses] for key, clauses in self.definitions.items()}
        variables = random_names(trees, everything[len(trees) :], bodies, self.own.independent, scope)
        self._refuse_mixed_uses(everything)
        self._infer_from_conditions(everything[len(trees) :])
        scope.inferred |= dict.fromkeys(variables.events, integers(0, 1))
        scope.inferred |= {name: own for name, own in self.declarations.ranges.items() if own != REAL}
        while True:
            scope.domains, scope.undeclared = {}, []
            builder = ClaimBuilder(scope, self.definitions, self.declarations.ranges)
            builder.events, builder.shapes = variables.events, self.declarations.shapes
            builder.sizes = frozenset(
                square_sizes([*everything, *(b for own in bodies.values() for _, b in own)], builder.shapes)
            )
            try:
                laws, given = self._laws(builder)
                given += self._given(builder)
                independent = frozenset(name + end for name in self.own.independent for end in ("", "_"))
                return build(
                    Built(builder, Unknowns(variables.random, independent, laws, self.declarations.ranges), given)
                )
            except Inferred:
                continue

    def _refuse_mixed_uses(self, trees: list[Node]) -> None:
        """A law is of one variable, not of each in a sequence."""
        indexed = {node.label.removesuffix("_") for node in walk(*trees) if node.kind == "use"}
        for name in self.laws:
            letter, _, index = name.partition("_")
            is_bound = any(index in use.bound and use.node.label == name for use in self.roles.uses)
            if name in indexed or is_bound or (index.isalpha() and letter in indexed):
                raise InputError(
                    f"{name}: a named law is read for one variable, not for a sequence; name each, as X_1 and X_2"
                )
        if len(self.own.independent) == 1:
            raise InputError(
                "independent: name at least two variables; the members of one sequence cannot be declared so"
            )

    def _infer_from_conditions(self, conditions: list[Node]) -> None:
        for condition in conditions:
            if condition.kind == "and":
                self._infer_from_conditions(list(condition.children))
            elif condition.label in ("<= <=", "< <", "< <=", "<= <") and condition.children[0].kind == "neg":
                self.scope.signed |= {condition.children[1].label}
            elif condition.kind in ("whole", "complex") and condition.children[0].kind == "name":
                self.scope.inferred[condition.children[0].label] = NAMED_DOMAINS[
                    "integer" if condition.kind == "whole" else "complex"
                ]

    def _laws(self, builder: ClaimBuilder) -> tuple[dict[str, NamedLaw], list[Boolean]]:
        laws, conditions = {}, []
        for name, own in self.laws.items():
            with located(own.key), builder.reading(own.text):
                laws[name], needed = named_law(builder, own.tree.label, own.tree.children)
            if any(x.name in self.laws or self.scope.kinds.get(x.name) == "random" for x in self.scope.domains):
                raise InputError(f"{own.key}: the parameters of a law cannot be random")
            conditions += needed
        self.scope.inferred |= {name: law.values for name, law in laws.items()}
        builder.parameters = {name: self._names_reached(own.tree) for name, own in self.laws.items()}
        builder.lowest = {
            name: law.values.low for name, law in laws.items() if law.values.integer and law.values.low >= 0
        }
        return laws, conditions

    def _names_reached(self, tree: Node) -> set[str]:
        """Also through definitions."""
        names, count = {own.label for own in walk(tree) if own.kind in ("name", "use")}, 0
        while count < len(names):
            count, clauses = len(names), [own for name in names for own in self.definitions.get(name, ())]
            names |= {name for own in clauses for name in names_in(own.body) if name not in own.parameters}
        return names

    def _given(self, builder: ClaimBuilder) -> list[Boolean]:
        found = []
        for own in self.conditions:
            with located(own.key), builder.reading(own.text):
                found.append(builder.condition(own.tree))
        for name, domain in self.bounds.items():
            if name in self.definitions:
                with located("let"):
                    found += lying_in(builder.expression(Node("name", 0, name)), domain)
        return found


@dataclass(frozen=True)
class Built:
    builder: ClaimBuilder
    unknowns: Unknowns
    given: list[Boolean]

    def conditions(self, more: Sequence[Boolean] = ()) -> list[Boolean]:
        found = [
            own for whole in (*self.given, *more, *self.builder.natural) for own in sp.ordered(sp.And.make_args(whole))
        ]
        if sp.And(*found) == sp.false:
            raise InputError("given: no value in the declared domains meets these conditions")
        return [own for own in dict.fromkeys(found) if own != sp.true]


def _arguments(tree: Node) -> tuple[Node, ...]:
    if tree.kind != "apply":
        raise InputError("expected a law and its parameters, such as exponential(a)")
    return tree.children[1:]
