"""The clauses of `let`: a general formula, and perhaps special values and cases beside it."""

from dataclasses import dataclass, replace

from queueproof.notation.echo import as_written
from queueproof.notation.errors import error_at
from queueproof.notation.resolving import Resolver
from queueproof.notation.roles import NAMES
from queueproof.notation.scope import Scope
from queueproof.notation.statements import Statement
from queueproof.notation.syntax import CHANCE_CALLS, Node, combine, free_names, names_in

_FORMS = "expected a definition such as rho = lambda/mu, f(x) = x^2 or p_n = rho^n"


@dataclass(frozen=True)
class Definition:
    """Each of `places` is the name of a parameter, or the value that the argument must have."""

    key: str
    places: tuple[Node, ...]
    body: Node
    conditions: tuple[Node, ...]
    text: str

    @property
    def parameters(self) -> frozenset[str]:
        return frozenset(place.label for place in self.places if place.kind == "name")

    @property
    def generality(self) -> tuple[int, bool]:
        return len(self.parameters), not self.conditions


def as_an_equation(statement: Statement, text: str) -> Statement:
    """The left side may have been taken for a built-in function, which it now hides."""
    tree = statement.chain
    if tree.kind != "compare" or tree.label != "=":
        raise error_at(text, tree.position, _FORMS)
    left, body = tree.children
    if left.kind == "call" and not left.is_call(*CHANCE_CALLS):
        left = Node("apply", left.position, "(", (Node("name", left.position, left.label), *left.children))
    head = left.children[0] if left.kind == "apply" else left
    if head.kind not in (*NAMES, "sub") and not left.is_call(*CHANCE_CALLS):
        raise error_at(text, left.position, _FORMS)
    return replace(statement, chain=replace(tree, children=(left, body)))


def letter_defined(tree: Node) -> str:
    head = tree.children[0].children[0] if tree.children[0].kind == "apply" else tree.children[0]
    return (head.children[0] if head.kind == "sub" else head).label


def announce(tree: Node, scope: Scope) -> None:
    """So that the texts read after it take the letter for what it now is."""
    left = tree.children[0]
    if left.kind in NAMES:
        is_a_matrix = tree.children[1].is_call("Matrix") or tree.children[1].kind == "list"
        scope.kinds[left.label] = "matrix" if is_a_matrix else "defined"
    elif left.kind == "apply" and left.children[0].kind in NAMES:
        scope.kinds.setdefault(left.children[0].label, "function")


def resolved(statement: Statement, resolver: Resolver) -> Definition:
    (left, body), roles = statement.chain.children, resolver.roles
    head = left.children[0] if left.kind == "apply" else left
    key = roles.key(head)
    indices = roles.indices(head) if head.kind == "sub" and key.endswith("_") else []
    places = []
    for place in (*indices, *(left.children[1:] if left.kind == "apply" else ())):
        if place.kind not in (*NAMES, "sub") and names_in(place):
            raise resolver.fail(
                place, "a definition takes plain letters or numbers here; state a recursion as the claim"
            )
        places.append(resolver.variable(place) if place.kind in (*NAMES, "sub") else resolver.resolved(place))
    names = [place.label for place in places if place.kind == "name"]
    if len(set(names)) < len(names):
        raise resolver.fail(left, "a letter stands twice among these parameters")
    whole = resolver.within(set(names), combine("tuple", body, *statement.conditions))
    return Definition(key, tuple(places), whole.children[0], whole.children[1:], resolver.text)


def own_and_general(definition: Definition) -> tuple[Definition, list[Node]]:
    """A condition that does not mention a parameter is one of the claim."""
    general = [own for own in definition.conditions if not definition.parameters & set(free_names(own))]
    return replace(definition, conditions=tuple(own for own in definition.conditions if own not in general)), general


def clash(first: Definition, second: Definition) -> bool:
    if len(first.places) != len(second.places):
        return True
    values = [["" if place.kind == "name" else as_written(place) for place in own.places] for own in (first, second)]
    return values[0] == values[1] and not first.conditions and not second.conditions
