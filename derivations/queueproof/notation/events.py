"""What stands inside P, an indicator or after a bar, where a name on its own is an event."""

from abc import ABC, abstractmethod

from queueproof.notation.errors import InputError
from queueproof.notation.names import is_capital
from queueproof.notation.roles import NAMES, Roles
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import Node, combine, is_dots, names_in, ungrouped, walk

CONDITIONS = ("compare", "and", "or", "not")


class Events(ABC):
    roles: Roles
    scope: Scope
    bound: frozenset[str]

    @abstractmethod
    def resolved(self, node: Node) -> Node: ...

    @abstractmethod
    def variable(self, node: Node) -> Node: ...

    @abstractmethod
    def fail(self, node: Node, problem: str) -> InputError: ...

    def _without_a_quantifier(self, chance: Node) -> Node:
        """In P(S_i > 0, i <= n), the second part says for which i the first is meant."""
        indices = {own.label for use in walk(chance) if use.kind == "use" for own in walk(*use.children)}
        for test in (own for own in walk(chance) if own.kind == "compare" and chance.is_call("P")):
            names = [own.label for own in walk(test) if own.kind in ("name", "use")]
            is_plain = not any(own.kind == "use" for own in walk(test)) and not any(map(is_capital, names))
            if is_plain and set(names) & indices - self.bound - set(self.scope.kinds):
                raise self.fail(test, "an event that holds for a whole range of an index is not read")
        return chance

    def _refuse_an_infinite_value(self, test: Node) -> None:
        """Whoever asks for P(T < oo) has a T that may be infinite."""
        is_open = any(name != "oo" and not self.scope.knows(name) for name in names_in(test))
        if is_open and len(test.children) == 2 and any(own.label == "oo" for own in test.children):
            raise self.fail(test, "a variable that may be infinite is not read; if it is finite, declare it")

    def _is_an_event(self, node: Node) -> bool:
        inner = ungrouped(node)
        is_a_complement = inner.kind == "pow" and ungrouped(inner.children[1]).label in ("c", "C")
        return inner.kind in CONDITIONS or is_a_complement or inner.label in self.roles.events

    def event(self, node: Node) -> Node:
        """A condition, in which a name that stands alone is an event."""
        node = ungrouped(node)
        if is_dots(node) or any(map(is_dots, node.children if node.kind == "mul" else ())):
            raise self.fail(node, "dots among events or conditions are not read")
        if node.kind in ("given", "and", "or", "not"):
            return node.mapped(self.event)
        if node.kind in ("tuple", "group", "mul"):
            return combine("and", *map(self.event, node.children))
        is_raised_c = node.kind == "pow" and ungrouped(node.children[1]).label in ("c", "C")
        if is_raised_c or node.kind == "prime" or node.is_call("overline"):
            return combine("not", self.event(node.children[0]))
        if node.kind == "apply" and node.children[0].kind in (*NAMES, "sub"):
            return combine("and", *map(self.event, node.children))
        if node.kind == "compare":
            self._refuse_an_infinite_value(node)
        if node.kind not in (*NAMES, "sub"):
            return self.resolved(node)
        if node.kind == "sub" and not self.roles.is_flat(node):
            raise self.fail(node, "a sequence of events is not read")
        name, plain = self.variable(node).label, self.variable(node).label.replace("bar", "", 1)
        if name == "Omega" and not self.scope.knows(name):
            return Node("true", node.position)
        return (
            Node("event", node.position, name)
            if name == plain or self.scope.knows(name)
            else combine("not", Node("event", node.position, plain))
        )
