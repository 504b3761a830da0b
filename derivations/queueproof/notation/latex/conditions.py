"""Relations, events and the sets that a value may lie in."""

from dataclasses import dataclass, replace

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.latex.cursor import RELATIONS
from queueproof.notation.syntax import Node, call, combine, compared, joined, numeral
from queueproof.notation.value_sets import ValueSet, infinity, listed

_FROM_ZERO = Doubt(r"\mathbb{N} from 0 (write \mathbb{N}_0)", r"from 1 (write \mathbb{N}_{>0})", Stance.FAVOURED)
_ARROWS = {r"\downarrow": "+", r"\uparrow": "-"}


@dataclass(frozen=True)
class _Sign:
    """What a script on the name of a set says of its members."""

    relation: str
    number: int = 0


_SIGNS = {"+": _Sign(">"), "++": _Sign(">"), "*": _Sign("!="), "0": _Sign(">="), "1": _Sign(">=", 1), "-": _Sign("<")}


def condition(parser: Arithmetic) -> Node:
    options = [_conjunction(parser)]
    while parser.accept(r"\or", r"\cup", r"\vee"):
        options.append(_conjunction(parser))
    return joined("or", options)


def _conjunction(parser: Arithmetic) -> Node:
    parts = [_relation(parser)]
    while parser.peek().text in (r"\and", r"\cap", r"\wedge", r"\setminus"):
        excludes = parser.take().text == r"\setminus"
        parts.append(combine("not", _relation(parser)) if excludes else _relation(parser))
    return joined("and", parts)


def _relation(parser: Arithmetic) -> Node:
    if parser.accept(r"\neg"):
        return combine("not", parser.factor())
    sides, signs = [parser.sum()], []
    while parser.peek().text in (*RELATIONS, *_ARROWS):
        signs.append(parser.take())
        parser.expired = set()
        side = parser.sum()
        sides.append(
            Node("side", side.position, _ARROWS[signs[-1].text], (side,)) if signs[-1].text in _ARROWS else side
        )
    label = " ".join("->" if sign.text in _ARROWS else sign.text for sign in signs)
    parts = [Node("compare", sides[0].position, label, tuple(sides), tuple(s.position for s in signs))] if signs else []
    subject, at = sides[0] if len(sides) < 3 else sides[1], parser.peek().position
    if parser.accept(r"\in"):
        parts.append(value_set(parser).holding(sides[-1]))
    elif parser.accept(r"\notin"):
        parts.append(combine("not", value_set(parser).holding(sides[-1])))
    elif parser.peek().text in (r"\even", r"\odd"):
        remainder = numeral(int(parser.take().text == r"\odd"), at)
        parts += [combine("whole", subject), compared(call("Mod", at, subject, numeral(2, at)), "=", remainder)]
    return joined("and", parts) if parts else sides[0]


def at_a_set(parser: Arithmetic, ahead: int = 0) -> bool:
    token = parser.peek(ahead)
    return token.text in ("[", "(", "]", r"\{") or (token.text in tuple("NZRC") and token.font in ("bb", "bold"))


def value_set(parser: Arithmetic, of_a_sum: bool = False) -> ValueSet:
    found = _one_set(parser, of_a_sum)
    if parser.sees(r"\cup", r"\{", "0", r"\}") and found.whole:
        parser.index += 4
        found = replace(found, low=numeral(0, found.low.position), brackets="[" + found.brackets[1])
    if parser.sees(r"\setminus", r"\{") or parser.sees("-", r"\{"):
        parser.take()
        found = replace(found, without=tuple(parser.bracketed()))
    return found


def _one_set(parser: Arithmetic, of_a_sum: bool) -> ValueSet:
    start = parser.peek()
    if not at_a_set(parser):
        raise parser.fail(r"expected an interval, values in \{...\}, or one of \mathbb{N}, Z, R and C")
    if start.text == r"\{":
        return listed(parser.bracketed(), parser.text)
    parser.take()
    if start.kind == "letter":
        return _named_set(parser, start.text, of_a_sum)
    low = parser.sum()
    if not parser.accept(",", ";"):
        raise parser.fail("expected a comma and the upper end of the interval")
    high = parser.sum()
    closing = parser.take()
    if closing.text not in (")", "]"):
        raise parser.fail("expected the bracket that ends the interval", closing)
    return ValueSet(low, high, start.text.replace("]", "(") + closing.text)


def _named_set(parser: Arithmetic, letter: str, of_a_sum: bool) -> ValueSet:
    at, marks = parser.peek().position, []
    while parser.accept("_", "^"):
        marks.append("".join(token.text for token in parser.argument_tokens()))
        parser.index += parser.argument_length()
    whole = ValueSet(combine("neg", infinity(at)), infinity(at), "()", whole=letter in "NZ", complex=letter == "C")
    sign = _sign(parser, marks)
    if letter == "N" and (sign is None or sign.relation == "!="):
        # As a condition, the start at 1 claims the less.
        sign = _Sign(">=", 0 if sign is None and of_a_sum and parser.scope.as_usual(_FROM_ZERO) else 1)
    elif letter == "Z" and marks == ["+"] and of_a_sum:
        doubt = Doubt(r"\mathbb{Z}_+ from 1 (write k \ge 1)", r"from 0 (write k \ge 0)", Stance.FAVOURED)
        sign = _Sign(">=", int(parser.scope.as_usual(doubt)))
    if sign is None:
        return whole
    end, closed = numeral(sign.number, at), "=" in sign.relation
    if sign.relation == "!=":
        return replace(whole, without=(end,))
    if sign.relation.startswith(">"):
        return replace(whole, low=end, brackets="[)" if closed else "()")
    return replace(whole, high=end, brackets="(]" if closed else "()")


def _sign(parser: Arithmetic, marks: list[str]) -> _Sign | None:
    if not marks:
        return None
    mark = "0" if sorted(marks) == ["+", "0"] else "+" if sorted(marks) == ["*", "+"] else " ".join(marks)
    relation = mark.rstrip("0123456789")
    if relation in ("<", "<=", ">", ">=") and mark != relation:
        return _Sign(relation, int(mark.removeprefix(relation)[:9]))
    if mark not in _SIGNS:
        raise parser.fail(r"this set is not read; write a sign as in \mathbb{R}_{>0}, or give an interval")
    return _SIGNS[mark]
