"""Intervals and lists of values, as conditions and as ranges."""

from dataclasses import dataclass

from queueproof.notation.errors import error_at
from queueproof.notation.syntax import Node, combine, compared, joined, numeral, walk


def infinity(position: int) -> Node:
    return Node("constant", position, "oo")


def is_infinite(node: Node) -> bool:
    return any(own.kind == "constant" and own.label == "oo" for own in walk(node))


def whole_number(node: Node) -> int | None:
    if node.kind == "neg":
        value = whole_number(node.children[0])
        return None if value is None else -value
    return int(node.label) if node.kind == "number" and node.label.isdigit() and len(node.label) < 10 else None


def shifted(node: Node, step: int) -> Node:
    value = whole_number(node)
    if value is not None:
        return numeral(value + step, node.position)
    return node if is_infinite(node) or not step else combine("add", node, numeral(step, node.position))


@dataclass(frozen=True)
class ValueSet:
    """An interval, unless `choices` lists the values."""

    low: Node
    high: Node
    brackets: str = "[]"
    whole: bool = False
    complex: bool = False
    choices: tuple[Node, ...] = ()
    without: tuple[Node, ...] = ()

    def holding(self, value: Node) -> Node:
        """The condition that the value lies in it."""
        parts = [combine("whole", value)] if self.whole else [combine("complex", value)] if self.complex else []
        if self.choices:
            parts.append(joined("or", [compared(value, "=", choice) for choice in self.choices]))
        if not self.choices and not is_infinite(self.low):
            parts.append(compared(value, ">=" if self.brackets[0] == "[" else ">", self.low))
        if not self.choices and not is_infinite(self.high):
            parts.append(compared(value, "<=" if self.brackets[1] == "]" else "<", self.high))
        parts += [compared(value, "!=", excluded) for excluded in self.without]
        return Node("and", value.position, "in", tuple(parts))

    @property
    def whole_ends(self) -> tuple[Node, Node]:
        return shifted(self.low, int(self.brackets[0] == "(")), shifted(self.high, -int(self.brackets[1] == ")"))


def listed(items: list[Node], text: str) -> ValueSet:
    """`0, 1, 4`, or whole numbers in a row: `1, 2, ..., n` and `0, 1, ...`."""
    numbers = [whole_number(item) for item in items]
    gaps = [i for i, item in enumerate(items) if item.kind == "dots"]
    if not gaps:
        ordered = sorted(items, key=lambda item: whole_number(item) or 0)
        return ValueSet(ordered[0], ordered[-1], whole=None not in numbers, choices=tuple(items))
    first, leading = numbers[0], numbers[: gaps[0]]
    in_a_row = leading == list(range(first, first + len(leading))) if first is not None else len(leading) == 1
    if len(gaps) > 1 or not gaps[0] or not (in_a_row or _counts_on(items[: gaps[0]])):
        raise error_at(text, items[gaps[0]].position, "dots in a list are read for steps of 1, as in 0, 1, ..., n")
    return ValueSet(items[0], infinity(items[-1].position) if items[-1].kind == "dots" else items[-1], whole=True)


def _counts_on(items: list[Node]) -> bool:
    """`c, c + 1, c + 2`."""
    steps = [[child.label for child in item.children] if item.kind == "add" else None for item in items[1:]]
    return bool(items[0].label) and steps == [[items[0].label, str(step)] for step in range(1, len(items))]
