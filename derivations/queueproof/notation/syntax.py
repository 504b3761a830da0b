"""The tree that both parsers produce, and the limits on what they accept."""

from dataclasses import dataclass

from queueproof.notation.errors import InputError, error_at

MAX_LENGTH = 20_000
MAX_NESTING = 60
MAX_DIGITS = 100_000
MAX_COUNTING_ARGUMENT = 20_000
TOO_DEEP = f"nested more than {MAX_NESTING} levels deep, which is the limit"


@dataclass(frozen=True)
class Node:
    """`kind` is number, name, call, add, mul, neg, inverse, pow, tuple, compare, and, or.

    `label` holds the digits, the name, the function, or a chain's operators joined by spaces.
    """

    kind: str
    position: int
    label: str = ""
    children: tuple["Node", ...] = ()


def call(function: str, position: int, *arguments: Node) -> Node:
    return Node("call", position, function, arguments)


def combine(kind: str, *children: Node) -> Node:
    return Node(kind, children[0].position, "", children)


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
