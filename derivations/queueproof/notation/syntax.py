"""The tree that both parsers produce, and the limits on what they accept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from queueproof.notation.errors import InputError, error_at

MAX_LENGTH = 20_000
MAX_NESTING = 60
MAX_DIGITS = 100_000
MAX_COUNTING_ARGUMENT = 20_000
TOO_DEEP = f"nested more than {MAX_NESTING} levels deep, which is the limit"
DECIMAL_COMMA = "a decimal comma is ambiguous; write a decimal point, as in 1.5"
TRUTHS = ("True", "true", "otherwise")
RANGED_CALLS = ("Sum", "Product", "Integral")
CHANCE_CALLS = ("E", "Var", "Cov", "Corr", "P")


@dataclass(frozen=True)
class Node:
    """One part of a formula, by its `kind`. Children are named in order.

    Both before and after the names are resolved:

    - number, name, constant, direction: the label is the text. dots. true. ones, a column of them.
    - add, mul, neg, inverse, pow, tuple, list, and, or, not; call: the label names the function.
    - compare: the label is the chain's relations, joined by spaces; `marks` are their positions.
    - whole (value) and complex (value): conditions on a value's kind.
    - given (subject, conditions...). at (body, variable, value), or with (from, to) for the value.

    Only before: letter, a name in LaTeX; sub (letter, indices...), labelled by the name that it would be;
    group (items...) and apply (head, arguments...), labelled by the bracket; prime (head, order); sign (base) and
    side (point), labelled + or -; bare (operand), which no bracket ends; blank, a variable that was left unsaid.

    Only after: use (tuple of indices, arguments...) of the function or sequence in the label;
    prime (use, order), the derivative in its argument; event (name).
    """

    kind: str
    position: int
    label: str = ""
    children: tuple["Node", ...] = ()
    marks: tuple[int, ...] = ()

    def is_call(self, *names: str) -> bool:
        return self.kind == "call" and self.label in names

    def mapped(self, change: Callable[["Node"], "Node"]) -> "Node":
        return replace(self, children=tuple(map(change, self.children)))


@dataclass(frozen=True)
class Clause:
    """One statement or condition of a paste. `lead` is what stood before it: nothing, a comma, and, for, where, then,
    hence, => or <=>. Row -1 comes after a whole block of rows."""

    lead: str
    row: int
    tree: Node


def call(function: str, position: int, *arguments: Node) -> Node:
    return Node("call", position, function, arguments)


def combine(kind: str, *children: Node) -> Node:
    return Node(kind, children[0].position, "", children)


def joined(kind: str, children: list[Node]) -> Node:
    return combine(kind, *children) if len(children) > 1 else children[0]


def numeral(value: int, position: int) -> Node:
    node = Node("number", position, str(abs(value)))
    return combine("neg", node) if value < 0 else node


def compared(left: Node, relation: str, right: Node) -> Node:
    return Node("compare", left.position, relation, (left, right), (left.position,))


def walk(*roots: Node) -> Iterator[Node]:
    pending = list(reversed(roots))
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(node.children)


def names_in(*roots: Node) -> list[str]:
    return list(dict.fromkeys(node.label for node in walk(*roots) if node.kind in ("name", "letter")))


def variables_of(node: Node) -> list[Node]:
    """The variables that this node binds, or differentiates in."""
    if node.is_call(*RANGED_CALLS):
        return [span.children[0] if span.kind == "tuple" else span for span in node.children[1:]]
    if node.is_call("Limit") or node.kind == "at":
        return list(node.children[1:2])
    if node.is_call("Derivative"):
        parts = [part for child in node.children[1:] for part in (child.children if child.kind == "tuple" else [child])]
        return [part for part in parts if part.kind != "number"]
    return []


def free_names(node: Node) -> list[str]:
    """Without the letters that carry a subscript."""
    if node.kind in ("name", "letter"):
        return [node.label]
    inner = [name for child in node.children[node.kind == "sub" :] for name in free_names(child)]
    if variables_of(node) and not node.is_call("Derivative"):
        spans = [span.children[1:] if span.kind == "tuple" else () for span in node.children[1:]]
        if node.is_call("Integral") and not all(spans):  # an antiderivative is a function of its variable
            return list(dict.fromkeys(inner))
        outside = spans[-1] if node.is_call(*RANGED_CALLS) else node.children[2:]
        bound = {variable.label for variable in variables_of(node)}
        inner = [name for name in inner if name not in bound] + [name for end in outside for name in free_names(end)]
    return list(dict.fromkeys(inner))


def is_dots(node: Node) -> bool:
    return node.kind == "dots" or (node.kind == "neg" and is_dots(node.children[0]))


def ungrouped(node: Node) -> Node:
    while node.kind in ("group", "bare") and len(node.children) == 1:
        node = node.children[0]
    return node


def approach(node: Node) -> tuple[Node, Node, str] | None:
    """The variable, the point and the side, if any, of `h -> 0+`."""
    if node.kind != "compare" or node.label != "->" or node.children[0].kind not in ("name", "letter", "sub"):
        return None
    return (node.children[0], *without_a_side(node.children[1]))


def without_a_side(point: Node) -> tuple[Node, str]:
    if point.kind in ("side", "sign"):
        return without_a_side(point.children[0])[0], point.label
    if point.kind in ("add", "mul", "neg", "inverse", "bare"):
        last, side = without_a_side(point.children[-1])
        return replace(point, children=(*point.children[:-1], last)), side
    return point, ""


def refuse_oversized(text: str) -> None:
    if not text.strip():
        raise InputError("the formula is empty")
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    depth = 0
    for position, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if depth > MAX_NESTING:
            raise error_at(text, position, TOO_DEEP)


def refuse_deep(tree: Node, text: str) -> Node:
    """A tower of powers or signs nests without a bracket."""
    level = [tree]
    for _ in range(2 * MAX_NESTING):
        level = [child for node in level for child in node.children]
    if level:
        raise error_at(text, level[0].position, TOO_DEEP)
    return tree
