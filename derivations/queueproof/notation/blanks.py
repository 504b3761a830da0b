r"""Variables that were left unsaid: the index of \sum_0^\infty, and the variable of [F]_a^b and of (x^2)'."""

from dataclasses import replace

from queueproof.notation.errors import error_at
from queueproof.notation.names import INDEX_LETTERS
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import Node, call, combine, free_names, variables_of, walk

_CONSTANTS = ("e", "pi")
_USUAL_VARIABLES = ("x", "t", "z", "s")


def is_a_primed_expression(node: Node) -> bool:
    return node.kind == "prime" and node.children[0].kind in ("group", "call", "apply")


def filled(tree: Node, text: str, scope: Scope) -> Node:
    integrals = [node for node in walk(tree) if node.is_call("Integral")]
    integrated = [own.label for node in integrals for own in variables_of(node)]
    outside = free_names(_without_open_sums(tree))

    def fill(node: Node, bound: frozenset[str]) -> Node:
        inner = bound | {own.label for own in variables_of(node) if not node.is_call("Derivative")}
        blank = next((own for own in variables_of(node) if own.kind == "blank"), None)
        if blank is None:
            return node.mapped(lambda child: fill(child, inner))
        body, rest = node.children[0], node.children[1:]
        taken = {*_CONSTANTS, *free_names(combine("tuple", *rest))}
        names = [name for name in free_names(_without_heads(body)) if name not in taken]
        if node.kind == "at":
            names = [name for name in integrated if name in free_names(body)] or _narrowed(names, scope)
            problem = "say which variable takes these values, as in [F]_{x=a}^{b}"
        else:
            names = _narrowed([name for name in names if name not in (*outside, *bound)], scope, INDEX_LETTERS)
            problem = r"say which letter is the index, as in \sum_{k=0}"
        if len(set(names)) != 1:
            raise error_at(text, blank.position, problem)
        variable = Node("letter", blank.position, names[0])
        first = variable if node.kind == "at" else replace(rest[0], children=(variable, *rest[0].children[1:]))
        return fill(replace(node, children=(body, first, *rest[1:])), bound)

    return fill(tree, frozenset())


def _narrowed(names: list[str], scope: Scope, likely: tuple[str, ...] = _USUAL_VARIABLES) -> list[str]:
    undeclared = [name for name in names if not scope.knows(name)] or names
    return undeclared if len(undeclared) == 1 else [name for name in undeclared if name in likely]


def _without_open_sums(node: Node) -> Node:
    if any(own.kind == "blank" for own in variables_of(node)):
        return combine("tuple", *node.children[1:])
    return node.mapped(_without_open_sums)


def _without_heads(node: Node) -> Node:
    """The f of f(x) is no variable."""
    if node.kind == "apply" and all(own.kind not in ("add", "neg") for own in node.children[1:]):
        node = call("", node.position, *node.children[0].children[1:], *node.children[1:])
    return node.mapped(_without_heads)


def sole_variable(names: list[str], scope: Scope) -> str | None:
    """Of a formula that is differentiated or evaluated without saying in what."""
    found = _narrowed([name for name in names if name not in _CONSTANTS], Scope())
    found = found if len(found) == 1 else _narrowed([name for name in names if name not in _CONSTANTS], scope)
    return found[0] if len(found) == 1 else None
