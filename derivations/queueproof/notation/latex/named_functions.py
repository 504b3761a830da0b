r"""Functions with a name of their own, such as \sin, with or without brackets."""

from queueproof.notation.functions import FUNCTIONS
from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.latex.chance import at_chance
from queueproof.notation.latex.cursor import closing_index
from queueproof.notation.latex.vocabulary import FUNCTION_WORDS
from queueproof.notation.syntax import Node, call, combine, joined

_LARGE = (r"\sum", r"\prod", r"\int", r"\lim")
_WITHOUT_AN_INDEX = ("min", "max", "det", "trace")


def at_function(parser: Arithmetic, ahead: int = 0) -> bool:
    token = parser.peek(ahead)
    return token.kind == "word" and token.text in FUNCTION_WORDS and not parser.is_variable(token.text)


def function(parser: Arithmetic) -> Node:
    token = parser.take()
    name = FUNCTION_WORDS[token.text]
    if parser.sees("_") and name in _WITHOUT_AN_INDEX:
        raise parser.fail(f"{name} over a range is not read")
    index, power = parser.scripts()
    if power and power.kind == "neg" and power.children[0].label == "1":
        if f"a{name}" not in FUNCTIONS:
            raise parser.fail("ambiguous: an inverse function or a reciprocal?", power)
        name, power = f"a{name}", None
    if parser.sees("{") and parser.peek(1).text in ("(", "["):  # as programs print it
        inner, outer = closing_index(parser.tokens, parser.index + 1), closing_index(parser.tokens, parser.index)
        if outer == inner + 1 < len(parser.tokens):
            del parser.tokens[outer], parser.tokens[parser.index]
    arguments = parser.bracketed() if parser.peek().text in ("(", "[", r"\{") else [_bare_argument(parser)]
    if arguments[0].kind == "given":
        raise parser.fail(f"{name} over a set is not read", token)
    if index:
        arguments = [*arguments, index] if name == "log" else [index, *arguments]
    value = call(name, token.position, *arguments)
    return combine("pow", value, power) if power else value


def _bare_argument(parser: Arithmetic) -> Node:
    r"""The `2x` of `\sin 2x \cos x`: juxtaposed factors up to the next function."""
    enclosed = parser.peek().text in ("{", "|")
    factors = [combine("bare", parser.factor())]
    while parser.at_factor() and parser.peek().text not in (*_LARGE, r"\dots"):
        if at_function(parser) or at_chance(parser):
            break
        if enclosed or parser.peek().kind != "letter" or parser.sees("e"):
            raise parser.fail("ambiguous: is this inside the function before it? Bracket the argument")
        factors.append(combine("bare", parser.factor()))
    if parser.sees("/") and not at_function(parser, 1):
        raise parser.fail("ambiguous: is the division inside the function before it? Bracket the argument")
    return joined("mul", factors)
