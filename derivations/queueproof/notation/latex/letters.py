"""A letter with all that it wears: font, subscript, star, primes, and the bracket after it."""

from dataclasses import replace

from queueproof.notation.doubts import Doubt
from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.latex.cursor import closing_index
from queueproof.notation.latex.tokens import Token
from queueproof.notation.names import INDEX_LETTERS, is_capital
from queueproof.notation.syntax import Node, combine

_UPRIGHT_CONSTANTS = ("e", "i", "pi")
_SIGNS_IN_NAMES = {",": "_", "+": "plus", "-": "minus", "|": "given", r"\mid": "given", r"\infty": "inf", "*": "star"}


def _name(parser: Arithmetic, token: Token) -> str:
    """A font makes another name, unless only the plain one is known."""
    if token.font in ("", "rm"):
        return token.text
    own = token.text + token.font
    plain_too = any(other.text == token.text and other.font != token.font for other in parser.tokens)
    return token.text if parser.is_variable(token.text) and not (plain_too or parser.is_variable(own)) else own


def variable(parser: Arithmetic) -> Node:
    token = parser.take()
    if token.kind not in ("letter", "word"):
        raise parser.fail("expected the name of a variable", token)
    letter = Node("letter", token.position, _name(parser, token))
    node = _subscripted(parser, letter) if parser.sees("_") else letter
    return _marked(node, "prime") if parser.accept("'") else node


def lettered(parser: Arithmetic) -> Node:
    token = parser.take()
    node = Node("letter", token.position, _name(parser, token))
    if node.label in parser.expired and not parser.is_variable(node.label):
        raise parser.fail(f"ambiguous: is this {node.label} still under the operator before it? Use brackets", token)
    if token.font == "rm" and token.text in _UPRIGHT_CONSTANTS and not parser.sees("_"):
        return Node("constant", token.position, token.text)
    order = None
    while True:
        if parser.sees("_") and node.kind == "letter":
            node = _subscripted(parser, node)
        elif parser.at_prime() and order is None:
            order = parser.primed(node).children[1]
        elif mark := _mark(parser, node):
            node = _marked(node, mark)
        elif parser.sees("^") and node.kind == "letter" and parser.peek(1 + parser.argument_length(1)).text == "_":
            _put_subscript_first(parser)
        else:
            break
    node = combine("prime", node, order) if order else node
    if parser.sees("^") and _at_a_capital_label(parser, node) and node.kind != "prime":
        written = parser.argument_tokens(1)[0].text
        if parser.scope.as_usual(
            Doubt(f"a raised {written} as a label (write it as a subscript)", f"as a power (declare {written})")
        ):
            parser.index += 1 + parser.argument_length(1)
            node = _marked(node, "sup" + written)
    if parser.sees("^") and (_at_a_label(parser, node) or parser.peek(1 + parser.argument_length(1)).text == "("):
        node = _raised(parser, node)
    if parser.sees("(") or (parser.sees("[") and not _is_evaluated(parser)):
        bracket = parser.peek().text
        if not _is_evaluated(parser):
            return Node("apply", node.position, bracket, (node, *parser.bracketed()))
    return node


def _is_evaluated(parser: Arithmetic) -> bool:
    """Whether the bracket that comes next carries a subscript, and so belongs to no letter."""
    after = closing_index(parser.tokens, parser.index) + 1 - parser.index
    past_power = after + 1 + parser.argument_length(after + 1) if parser.peek(after).text == "^" else after
    return parser.peek(past_power).text == "_"


def _put_subscript_first(parser: Arithmetic) -> None:
    start, middle = parser.index, parser.index + 1 + parser.argument_length(1)
    end = min(middle + 1 + parser.argument_length(middle + 1 - start), len(parser.tokens) - 1)
    parser.tokens[start:end] = parser.tokens[middle:end] + parser.tokens[start:middle]


def _mark(parser: Arithmetic, letter: Node) -> str:
    """A superscript that is part of the name: a star, or an upright word."""
    inside = parser.argument_tokens(1) if parser.sees("^") else []
    stars = bool(inside) and all(token.text == "*" for token in inside)
    is_word = len(inside) == 1 and inside[0].kind == "word" and not parser.is_variable(inside[0].text)
    if not (stars or (is_word and letter.label != "e")):
        return ""
    parser.index += 1 + parser.argument_length(1)
    return "star" * len(inside) if stars else inside[0].text


def _marked(node: Node, mark: str) -> Node:
    if node.kind == "letter":
        return replace(node, label=node.label + mark)
    letter, *indices = node.children
    label = node.label and letter.label + mark + node.label.removeprefix(letter.label)
    return replace(node, label=label, children=(_marked(letter, mark), *indices))


def _subscripted(parser: Arithmetic, letter: Node) -> Node:
    """Both readings are kept: as the name `mu_1_2`, and as a letter with indices."""
    start, tokens = parser.take(), parser.argument_tokens()
    if not tokens or not tokens[0].text:
        raise parser.fail("this subscript is empty", start)
    if not parser.sees("{") and tokens[0].kind == "number" and len(tokens[0].text) > 1:
        raise parser.fail("ambiguous: TeX lowers only the first digit; use braces")
    texts = [_name(parser, token) for token in tokens if token.text not in ("{", "}")]
    _refuse_what_is_no_index(parser, tokens, start)
    flat = "".join("_" if text == "_" else _SIGNS_IN_NAMES.get(text, text) for text in texts)
    letters = [token.text for token in tokens if token.kind == "letter"]
    is_plain = all(token.kind != "symbol" or token.text in (",", "_", "{", "}") for token in tokens)
    of_variables = bool(letters) and all(map(is_capital, letters)) and not any(t.kind == "number" for t in tokens)
    is_a_sign = len(tokens) == 1 and tokens[0].text in _SIGNS_IN_NAMES
    label = f"{letter.label}_{flat}" if is_plain or of_variables or is_a_sign else ""
    label = label if label.replace("_", "").replace("\\", "").isalnum() else ""
    if label and (not is_plain or any(token.kind == "word" or token.font for token in tokens)):
        parser.index += parser.argument_length()
        return replace(letter, label=label)
    indices = parser.bracketed() if parser.sees("{") else [parser.script()]
    return Node("sub", letter.position, label, (letter, *indices))


def _refuse_what_is_no_index(parser: Arithmetic, tokens: list[Token], start: Token) -> None:
    texts = [token.text for token in tokens]
    if [own for own in texts if own not in "{}"][:1] == ["("] and closing_index(tokens, 0) == len(tokens) - 1:
        raise parser.fail("a subscript in brackets, as of an order statistic, is not read", start)
    for i, token in enumerate(tokens[2:], 2):
        if token.kind == "letter" and texts[i - 2] in INDEX_LETTERS and texts[i - 1 : i + 2 : 2] == ["(", ")"]:
            raise parser.fail("ambiguous: is this bracket in the subscript a factor, an argument or a label?", start)
    if any(token.text == "*" and parser.text.startswith(r"\times", token.position) for token in tokens):
        raise parser.fail("is this subscript the size of a matrix? Declare that, as in 'A: 2x2 matrix'", start)


def _at_a_label(parser: Arithmetic, head: Node) -> bool:
    """A superscript such as (2) or (n), whose brackets a power would not need; on a subscript, also (m + n)."""
    tokens = parser.argument_tokens(1)
    is_bracketed = bool(tokens) and tokens[0].text == "(" and closing_index(tokens, 0) == len(tokens) - 1
    return is_bracketed and (len(tokens) == 3 or head.kind == "sub")


def _at_a_capital_label(parser: Arithmetic, head: Node) -> bool:
    """The B of L^B, unlike the N of X^N."""
    tokens, letter = parser.argument_tokens(1), head.children[0] if head.kind == "sub" else head
    is_a_label = len(tokens) == 1 and is_capital(tokens[0].text) and tokens[0].text not in tuple("CKMNT")
    return (
        is_a_label and is_capital(letter.label) and not parser.is_variable(tokens[0].text) and parser.scope.of_a_claim
    )


def _raised(parser: Arithmetic, head: Node) -> Node:
    if not _at_a_label(parser, head) or head.kind == "prime":
        return parser.power(head)
    parser.take()
    index, *others = parser.script().children
    if others:
        raise parser.fail("several raised labels are not read; write them as a subscript", index)
    letter = head.children[0] if head.kind == "sub" else head
    if letter.label == "e":
        return combine("pow", head, index)
    if parser.sees("(") or parser.scope.kinds.get(head.label) == "function":
        return Node("prime", head.position, "()", (head, index))
    doubt = Doubt(
        f"{letter.label}^(...) as a name of its own (write a subscript)", "as a power (take the brackets out)"
    )
    is_harmonic = letter.label == "H" and head.kind == "sub"
    if is_harmonic or not parser.scope.of_a_claim or not parser.scope.as_usual(doubt):
        return Node("pow", head.position, "()", (head, index))
    own = _marked(head, "sup")
    return Node(
        "sub",
        head.position,
        own.label and index.label and f"{own.label}_{index.label}",
        (*(own.children or [own]), index),
    )
