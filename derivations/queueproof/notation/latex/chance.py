"""Expectations, probabilities and indicators, in their many fonts and brackets."""

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.latex.conditions import at_a_set, value_set
from queueproof.notation.latex.cursor import RELATIONS, closing_index
from queueproof.notation.latex.tokens import Token
from queueproof.notation.latex.vocabulary import CHANCE_WORDS
from queueproof.notation.names import is_capital
from queueproof.notation.syntax import Node, call, combine, joined, ungrouped

_OPENERS = ("(", "[", r"\{", "{")
_OF_EVENTS = (*RELATIONS, r"\in", r"\notin", r"\cap", r"\cup", r"\even", r"\odd")
_POWER_INSIDE = Doubt(
    "E(...)^n as the mean of the power (write E[(...)^n])", "as the power of the mean (write E[...]^n)", Stance.FAVOURED
)


def _inside(parser: Arithmetic, ahead: int) -> list[Token]:
    start = parser.index + ahead
    return parser.tokens[start + 1 : closing_index(parser.tokens, start)] if parser.peek(ahead).text in _OPENERS else []


def _may_be_random(parser: Arithmetic, token: Token) -> bool:
    if token.kind not in ("letter", "word"):
        return False
    kind = parser.scope.kinds.get(token.text)
    return kind in ("random", "event") or (is_capital(token.text) and token.text not in parser.scope.declared)


def at_chance(parser: Arithmetic) -> bool:
    """An italic E or P is an operator only where its operand says so."""
    token = parser.peek()
    if token.text not in CHANCE_WORDS or token.font in ("cal", "frak") and parser.peek(1).text not in _OPENERS:
        return False
    if token.kind == "word":
        return not parser.is_variable(token.text)
    ahead = 2 + parser.argument_length(2) if parser.peek(1).text == "^" else 1
    inside, following = _inside(parser, ahead), parser.peek(ahead)
    if token.text == "P" and any(own.text in _OF_EVENTS for own in inside):
        return True
    if token.font == "bb":
        return True
    if parser.is_variable(token.text) or following.text == "_":
        return False
    if token.font or token.text == "V":
        return bool(inside and (token.font or following.text == "[")) or bool(token.font and following.kind == "letter")
    if token.text == "P":
        return (
            bool(inside)
            and all(_may_be_random(parser, own) for own in inside if own.kind == "letter" and own.text != "c")
            and any(own.kind == "letter" for own in inside)
        )
    in_square_brackets = following.text == "[" and parser.scope.of_a_claim
    return in_square_brackets or any(_may_be_random(parser, own) for own in inside or [following])


def chance(parser: Arithmetic) -> Node:
    token = parser.take()
    name = CHANCE_WORDS[token.text]
    if parser.sees("_"):
        raise parser.fail("a subscript on an expectation or a probability is not read; declare the law with --where")
    power = parser.script() if parser.accept("^") else None
    value = call(name, token.position, *_operands(parser, name))
    return combine("pow", value, power) if power else value


def _operands(parser: Arithmetic, name: str) -> list[Node]:
    if parser.peek().text not in _OPENERS:
        return [_bare_operand(parser, name, parser.factor())]
    bracket, items = parser.peek(), parser.bracketed()
    if bracket.text == "{" and len(items) == 1 and items[0].kind == "group":
        return list(items[0].children)
    goes_on = parser.sees("^") or any(_may_be_random(parser, own) for own in _inside(parser, 0)) and parser.sees("(")
    goes_on = goes_on and not any(own.text in CHANCE_WORDS and own.font for own in _inside(parser, 0)[:1])
    is_a_sum = len(items) == 1 and items[0].kind == "add"
    if name == "E" and bracket.text == "(" and is_a_sum and goes_on and parser.scope.as_usual(_POWER_INSIDE):
        first = combine("group", *items)
        return [_bare_operand(parser, name, parser.power(first) if parser.sees("^") else first)]
    return items


def _bare_operand(parser: Arithmetic, name: str, first: Node) -> Node:
    """A constant among the factors does no harm, since a mean is linear."""
    factors = [first]
    while parser.at_factor() and not at_chance(parser):
        inside = _inside(parser, 0)
        is_a_mean = any(own.text in CHANCE_WORDS for own in inside[:1])
        if is_a_mean or not (parser.peek().kind == "letter" or at_indicator(parser) or parser.sees("(")):
            break
        if name != "E":
            raise parser.fail("ambiguous: is this inside the operator before it? Bracket the argument")
        factors.append(parser.factor())
    return joined("mul", factors)


def at_indicator(parser: Arithmetic) -> bool:
    token, is_below = parser.peek(), parser.peek(1).text == "_"
    if token.text not in ("1", "I", "chi"):
        return False
    inside = parser.argument_tokens(2) if is_below else _inside(parser, 1)
    if any(own.text in _OF_EVENTS for own in inside):
        return True
    if is_below and inside and inside[0].text in ("[", "(") and any(own.text == "," for own in inside):
        return True
    marked = token.font == "bb" or (token.text == "1" and (is_below or bool(token.font)))
    of_an_event = token.text != "1" and len(inside) == 1 and parser.scope.kinds.get(inside[0].text) == "event"
    return bool(inside) and (marked or of_an_event)


def indicator(parser: Arithmetic) -> Node:
    token = parser.take()
    if not parser.accept("_"):
        return call("Indicator", token.position, joined("and", parser.bracketed()))
    is_a_relation = any(own.text in _OF_EVENTS for own in parser.argument_tokens())
    if parser.sees("{") and at_a_set(parser, 1) and not is_a_relation:
        with parser.enclosure():
            values = value_set(parser)
        if not parser.sees("("):
            raise parser.fail("the indicator of a set needs its argument, as in 1_{[0,1]}(x)")
        return call("Indicator", token.position, values.holding(joined("tuple", parser.bracketed())))
    items = parser.bracketed() if parser.sees("{") else [parser.script()]
    if parser.sees("(") and parser.peek(2).text == ")":
        if not is_a_relation:
            raise parser.fail("the indicator of an unnamed set is not read; write its condition")
        if any(own.text == parser.peek(1).text for own in parser.tokens[max(0, parser.index - 12) : parser.index]):
            parser.index += 3  # it only repeats the variable of the condition
    return call("Indicator", token.position, ungrouped(joined("and", items)))
