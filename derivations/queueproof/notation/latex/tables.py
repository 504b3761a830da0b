"""Cases and matrices."""

from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.syntax import Node, call, combine, joined
from queueproof.notation.value_sets import listed

_ROW = "\\\\"


def cases(parser: Arithmetic) -> Node:
    start, pieces = parser.take(), []
    outer, parser.inside_bars = parser.inside_bars, False
    while not parser.accept(r"\end{cases}"):
        parser.accept("&")
        value, before = parser.sum(), parser.index
        while parser.accept(",", ";", ":", "&", r"\for", r"\where"):
            pass
        if parser.index == before and not parser.sees(r"\otherwise"):
            raise parser.fail("expected & and then the condition of this case")
        pieces.append(combine("tuple", value, _when(parser)))
        while parser.accept(",", ".", ";", "&", _ROW):
            pass
    parser.inside_bars = outer
    if not pieces:
        raise parser.fail("these cases are empty", start)
    return call("Piecewise", start.position, *pieces)


def _when(parser: Arithmetic) -> Node:
    if parser.sees(r"\otherwise"):
        return Node("true", parser.take().position)
    parts = [parser.condition()]
    while parser.sees(",") and parser.peek(1).text not in (_ROW, r"\end{cases}"):
        parser.take()
        parts.append(parser.condition())
    first = parts[0]
    if first.label == "=" and parts[1:] and all(part.kind not in ("compare", "and", "or") for part in parts[1:]):
        return listed([first.children[1], *parts[1:]], parser.text).holding(first.children[0])
    return joined("and", parts)


def matrix(parser: Arithmetic) -> Node:
    start, rows = parser.take(), []
    outer, parser.inside_bars = parser.inside_bars, False
    while not parser.accept(start.text.replace("begin", "end")):
        entries = [parser.sum()]
        while parser.accept("&", ","):
            entries.append(parser.sum())
        rows.append(combine("list", *entries))
        if not parser.accept(_ROW) and not parser.peek().text.startswith(r"\end"):
            raise parser.fail(r"expected &, \\ or the end of the matrix")
    parser.inside_bars = outer
    if not rows:
        raise parser.fail("this matrix is empty", start)
    value = call("Matrix", start.position, combine("list", *rows))
    return call("det", start.position, value) if "determinant" in start.text else value
