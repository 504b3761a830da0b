"""Lay out our own LaTeX: mark what a correction changes, and cut long formulas into pieces that lines can break at."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

_TOKEN = re.compile(
    r"\\begin\{(matrix|smallmatrix|array)\}.*?\\end\{\1\}|\\(?:begin|end)\{cases\}"
    r"|\\(?:text|mathrm|operatorname|mathcal|mathbb|bar|hat|d?dot|tilde)\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
    r"|\\(?:left|right)(?:\\[A-Za-z]+|\\.|.)|\\sqrt(?:\[[^]]*\])?|\\[A-Za-z]+(?:\\limits)?|\\.|\d{1,30}(?:\.\d{1,30})?|\S",
    re.S,
)
_OPERATORS = ("+", "-", "=", "<", ">", r"\cdot", r"\leq", r"\geq", r"\wedge", r"\vee")
# Widths are estimates in points, at a type size of 10.
LINE, _WIDEST_PIECE, _SMALLEST_MOVED = 390, 230, 30


@dataclass(frozen=True)
class Node:
    """A symbol, or a construct with `parts`: a group, a script, a fraction, a root, brackets or cases."""

    head: str
    parts: tuple[tuple["Node", ...], ...] = ()
    tail: str = ""
    marked: bool = False


Row = tuple[Node, ...]


def parsed(latex: str) -> Row:
    tokens = (match[0] for match in _TOKEN.finditer(latex))

    def row() -> tuple[Row, str]:
        nodes: list[Node] = []
        for token in tokens:
            if token in ("}", "&", r"\\", r"\end{cases}") or re.match(r"\\right(?!arrow)", token):
                return tuple(nodes), token
            nodes.append(node(token))
        return tuple(nodes), ""

    def argument() -> Row:
        first = node(next(tokens))
        return first.parts[0] if first.head == "{" else (first,)

    def node(token: str) -> Node:
        if token == "{" or token.startswith(r"\left"):
            inner, end = row()
            return Node(token, (inner,), end)
        if token == r"\begin{cases}":
            cells = [row()]
            while cells[-1][1] in ("&", r"\\"):
                cells.append(row())
            return Node(token, tuple(cell for cell, _ in cells), r"\end{cases}")
        count = (
            2
            if token in (r"\frac", r"\binom")
            else int(token in ("^", "_", r"\overline") or token.startswith(r"\sqrt"))
        )
        return Node(token, tuple(argument() for _ in range(count)))

    return row()[0]


def _text(node: Node) -> str:
    if node.marked and not node.parts and not node.head.startswith((r"\sum", r"\int", r"\prod", r"\lim")):
        coloured = rf"{{\color{{red}}{node.head}}}"
        return rf"\mathbin{coloured}" if node.head in ("+", "-") else coloured
    parts = [text(part) for part in node.parts]
    if node.head == r"\begin{cases}":
        rows = (" & ".join(parts[i : i + 2]) for i in range(0, len(parts), 2))
        return " ".join([node.head, r" \\ ".join(rows), node.tail])
    if node.tail:
        return f"{node.head} {parts[0]} {node.tail}" if node.head != "{" else f"{{{parts[0]}}}"
    return node.head + "".join(f"{{{part}}}" for part in parts)


def text(row: Sequence[Node]) -> str:
    return "".join(" " * (i > 0 and node.head not in ("^", "_")) + _text(node) for i, node in enumerate(row))


def width(row: Sequence[Node]) -> float:
    return sum(map(_width, row))


def _width(node: Node) -> float:
    widths = [width(part) for part in node.parts]
    if node.head == r"\begin{cases}":
        return 22 + max(widths[::2]) + max(widths[1::2], default=0)
    if widths:
        return 0.72 * widths[0] if node.head in ("^", "_") else max(widths) + {"{": 0, r"\frac": 4}.get(node.head, 15)
    if node.head.startswith(r"\begin"):
        rows = [line.split("&") for line in re.sub(r"\\(begin|end)\{\w+\}", "", node.head).split(r"\\")]
        return sum(10 + max(width(parsed(cell)) for cell in column) for column in zip(*rows, strict=False))
    if node.head in _OPERATORS or node.head.startswith((r"\sum", r"\int", r"\prod")):
        return 14
    letters = re.sub(r"\\(text|mathrm|operatorname|mathcal|bar|hat)|[{}]", "", node.head)
    return 5.6 * (
        len(letters)
        if letters[:1] != "\\"
        else 3.4
        if letters[1:] in ("exp", "log", "sin", "cos", "min", "max", "lim")
        else 1.1
    )


def _constructs(row: Row) -> Iterator[Node]:
    for node in (node for node in row if node.parts):
        yield from (node, *(inner for part in node.parts for inner in _constructs(part)))


def _marked(node: Node, moved: set[Node]) -> Node:
    """A construct that has only moved is no difference."""
    parts = tuple(tuple(_marked(inner, moved) for inner in part) for part in node.parts)
    return node if node in moved else replace(node, parts=parts, marked=True)


def with_differences(row: Row, other: Row) -> Row:
    """`row`, with whatever `other` lacks marked."""
    found: list[Node] = []
    for change, start, end, first, last in SequenceMatcher(None, row, other, autojunk=False).get_opcodes():
        candidates = list(other[first:last])
        moved = {node for node in _constructs(other[first:last]) if _width(node) > _SMALLEST_MOVED}
        for node in row[start:end]:
            twin = next((own for own in candidates if (own.head, len(own.parts)) == (node.head, len(node.parts))), None)
            if change == "equal" or twin is None:
                found.append(node if change == "equal" else _marked(node, moved))
            else:
                candidates.remove(twin)
                found.append(replace(node, parts=tuple(map(with_differences, node.parts, twin.parts))))
    return tuple(found)


def _opened(row: Row) -> Iterator[Node]:
    """Constructs too wide for a line are written in a form that can break."""

    def bracketed(part: Row) -> Iterator[Node]:
        needed = len(part) > 1 or (bool(part) and part[0].head == r"\frac")
        yield from (Node(r"\Bigl("), *_opened(part), Node(r"\Bigr)")) if needed else _opened(part)

    for node in row:
        if _width(node) <= _WIDEST_PIECE or not node.parts or node.head in ("^", "_", r"\binom"):
            yield node
        elif node.head == r"\frac":
            yield from (*bracketed(node.parts[0]), Node(r"\Big/"), *bracketed(node.parts[1]))
        elif node.head == r"\begin{cases}":
            yield Node(r"\Bigl\{")
            for i, cell in enumerate(node.parts):
                yield from (*[Node(r";\quad" if i % 2 == 0 else r"\quad")] * bool(i), *_opened(cell))
            yield Node(r"\Bigr\}")
        elif node.head == "{":
            yield from _opened(node.parts[0])
        elif node.tail:
            yield from (
                Node(node.head.replace(r"\left", r"\Bigl")),
                *_opened(node.parts[0]),
                Node(node.tail.replace(r"\right", r"\Bigr")),
            )
        else:
            yield from (
                (Node(node.head), Node(r"\Bigl("), *_opened(node.parts[0]), Node(r"\Bigr)"))
                if node.head != r"\sqrt"
                else (*bracketed(node.parts[0]), Node("^", (parsed("1/2"),)))
            )


def pieces(row: Row) -> list[Row]:
    """One piece if it fits on a line. Otherwise one starts at each operator, and where one grows too wide."""
    if width(row) <= LINE:
        return [row]
    groups: list[list[Node]] = [[]]
    for node in _opened(row):
        attached = node.head in ("^", "_", ",", "!") or node.head.startswith(r"\Bigr")
        last = next((own.head for own in reversed(groups[-1]) if own.head not in ("^", "_")), "")
        opening = last.startswith((r"\Bigl", r"\int", r"\sum", r"\prod"))
        if (
            groups[-1]
            and not attached
            and not opening
            and (node.head in _OPERATORS or width([*groups[-1], node]) > _WIDEST_PIECE)
        ):
            groups.append([])
        groups[-1].append(node)
    return [tuple(group) for group in groups]
