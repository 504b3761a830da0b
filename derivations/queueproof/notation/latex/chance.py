"""Expectations, probabilities and indicators, in their many fonts and brackets."""

from itertools import pairwise

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.latex.conditions import at_a_set, value_set
from queueproof.notation.latex.cursor import CLOSERS, RELATIONS, closing_index, top_level
from queueproof.notation.latex.tokens import Token
from queueproof.notation.latex.vocabulary import CHANCE_WORDS
from queueproof.notation.names import INDEX_LETTERS, is_capital
from queueproof.notation.syntax import Node, call, combine, joined, ungrouped

_OPENERS = ("(", "[", r"\{", "{")
_ENDS_A_TERM = ("", "+", "-", *RELATIONS)
_OF_EVENTS = (*RELATIONS, r"\in", r"\notin", r"\cap", r"\cup", r"\even", r"\odd")
_POWER_INSIDE = Doubt(
    "E(...)^n as the mean of the power (write E[(...)^n])", "as the power of the mean (write E[...]^n)", Stance.FAVOURED
)


_POWER_OUTSIDE = Doubt(
    "E(...)^n as the power of the mean (write E[...]^n)", "as the mean of the power (write E[(...)^n])", Stance.FAVOURED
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
    if token.text not in CHANCE_WORDS:
        return False
    if token.kind == "word":
        return not parser.is_variable(token.text)
    ahead = 1
    while parser.peek(ahead).text in ("_", "^"):
        ahead += 1 + parser.argument_length(ahead + 1)
    inside, following = _inside(parser, ahead), parser.peek(ahead)
    if token.font == "bb" or (token.text == "P" and any(own.text in _OF_EVENTS for own in inside)):
        return True
    if parser.is_variable(token.text) or not parser.scope.of_a_claim:
        return False
    if token.font in ("rm", "bold"):
        return bool(inside) or _multiplies_a_random(parser, ahead)
    if token.text == "V":
        is_an_index = (
            len(inside) == 1 and inside[0].text in (*INDEX_LETTERS, "t") and not _may_be_random(parser, inside[0])
        )
        return following.text == "[" and ahead == 1 and not is_an_index
    letters = [own for own in inside if own.kind == "letter" and own.text != "c"]
    if token.text == "P":
        letters = [own for before, own in pairwise([token, *inside]) if own in letters and before.text != "_"]
        return parser.peek(1).text != "_" and bool(letters) and all(_may_be_random(parser, own) for own in letters)
    if inside:
        return (
            following.text == "["
            or (ahead == 1 and _is_a_mean_elsewhere(parser))
            or any(_may_be_random(parser, own) for own in letters)
        )
    return ahead == 1 and _multiplies_a_random(parser, ahead)


def _is_a_mean_elsewhere(parser: Arithmetic) -> bool:
    """The E of E(c) beside that of E(X)."""
    starts = [i + 1 for i, own in enumerate(parser.tokens[:-1]) if own.text == "E" and parser.tokens[i + 1].text == "("]
    insides = [parser.tokens[start : closing_index(parser.tokens, start)] for start in starts]
    return any(_may_be_random(parser, own) for inside in insides for own in inside)


def _multiplies_a_random(parser: Arithmetic, ahead: int) -> bool:
    """E X, E|X| and E e^{-sX}; but not an E that also stands as a number."""
    pairs = pairwise(parser.tokens)
    if any(own.text == parser.peek().text and after.text in (*_ENDS_A_TERM, "/", ")", "}") for own, after in pairs):
        return False
    rest = parser.tokens[parser.index + ahead :]
    end = next(i for i, own in [*top_level(rest), (len(rest), Token("", 0))] if own.text in (*_ENDS_A_TERM, *CLOSERS))
    return any(_may_be_random(parser, own) for own in rest[: max(end, 4 * parser.sees(parser.peek().text, "|"))])


def chance(parser: Arithmetic) -> Node:
    token = parser.take()
    name, power, law = CHANCE_WORDS[token.text], None, ""
    while parser.peek().text in ("_", "^"):
        if parser.take().text == "^":
            power = parser.script()
        else:
            law = "".join(own.text for own in parser.argument_tokens())
            parser.index += parser.argument_length()
    parser.scope.measures.add(law)
    if len(parser.scope.measures) > 1:
        raise parser.fail(
            "expectations or probabilities with different subscripts are under different laws, which is not read", token
        )
    value = call(name, token.position, *_operands(parser, name))
    if law and (is_capital(law[0]) or not law.isalnum()):
        raise parser.fail("a mean over one variable, or given its subscript, is not read; write E[... | ...]", token)
    if law:
        parser.scope.note("The subscript that all expectations and probabilities share is taken to name their law.")
    return combine("pow", value, power) if power else value


def _operands(parser: Arithmetic, name: str) -> list[Node]:
    if parser.peek().text not in _OPENERS:
        return [_bare_operand(parser, name, parser.factor())]
    bracket, items = parser.peek(), parser.bracketed()
    if bracket.text == "{" and len(items) == 1 and items[0].kind == "group":
        return list(items[0].children)
    goes_on = parser.sees("^") or any(_may_be_random(parser, own) for own in _inside(parser, 0)) and parser.sees("(")
    goes_on = goes_on and not any(own.text in CHANCE_WORDS and own.font for own in _inside(parser, 0)[:1])
    if name == "E" and bracket.text == "(" and len(items) == 1 and goes_on and _opens_the_operand(parser, items[0]):
        first = combine("group", *items)
        return [_bare_operand(parser, name, parser.power(first) if parser.sees("^") else first)]
    return items


def _opens_the_operand(parser: Arithmetic, inside: Node) -> bool:
    """Whether the bracket of E(...)^2 is the formula's own. It is E's in E(X)^2, and likely so in E(XY)^2."""
    is_raised_product = parser.sees("^") and (
        inside.kind == "mul" or inside.kind == "apply" and inside.children[1].kind == "add"
    )
    if inside.kind == "add" or (is_raised_product and any(ungrouped(own).kind == "add" for own in inside.children)):
        return parser.scope.as_usual(_POWER_INSIDE)
    return is_raised_product and not parser.scope.as_usual(_POWER_OUTSIDE)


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
