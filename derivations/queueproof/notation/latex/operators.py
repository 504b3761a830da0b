"""Sums, products, integrals, limits and derivatives."""

from collections.abc import Iterator
from contextlib import contextmanager

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.latex.conditions import at_a_set, value_set
from queueproof.notation.latex.letters import variable
from queueproof.notation.latex.tokens import Token
from queueproof.notation.syntax import Node, approach, call, combine, joined, numeral
from queueproof.notation.value_sets import ValueSet, infinity, shifted

_RANGES = r"write the range as _{k=0}^{n}, _{k \ge 0}, _{0 \le k \le n} or _{k \in \mathbb{N}_0}"
_REACH = Doubt(
    "the derivative as acting on the whole product after it (put the product in brackets)",
    "as acting on the first factor (put the derivative in brackets with it)",
    Stance.FAVOURED,
)
_CANCELLING = Doubt(r"d/d as a derivative (write \mathrm{d})", "d as a factor (declare it, as in --where 'd: real')")
Span = tuple[Node, Node, Node]  # the variable, from, to


@contextmanager
def _binding(parser: Arithmetic, variables: list[Node]) -> Iterator[None]:
    """Nothing closes these operators, so their variable may not come again in the same sum."""
    names = [own.label for own in variables]
    parser.bound += names
    yield
    del parser.bound[len(parser.bound) - len(names) :]
    parser.expired |= set(names)


def series(parser: Arithmetic, name: str) -> Node:
    start = parser.take()
    parser.expired = set()
    high = parser.script() if parser.accept("^") else None
    if not parser.accept("_"):
        raise parser.fail(_RANGES, start)
    below = _below(parser)
    high = parser.script() if not high and parser.accept("^") else high
    spans, filters = _spans(below, high)
    if not spans:
        raise parser.fail(_RANGES, start)
    with _binding(parser, [span[0] for span in spans]):
        body = parser.signed_product()
    if filters:
        neutral = combine("tuple", numeral(int(name == "Product"), start.position), Node("true", start.position))
        body = call("Piecewise", start.position, combine("tuple", body, joined("and", filters)), neutral)
    return call(name, start.position, body, *(combine("tuple", *span) for span in reversed(spans)))


def _below(parser: Arithmetic) -> list[Node | tuple[Node, ValueSet]]:
    if not parser.sees("{"):
        return [parser.script()]
    with parser.enclosure():
        if parser.accept(r"\substack") and parser.sees("{"):
            return _below(parser)
        items: list[Node | tuple[Node, ValueSet]] = []
        while not items or parser.accept(",", "\\\\", ";", r"\and"):
            if parser.peek(1).text == r"\in":
                index, _ = variable(parser), parser.take()
                items.append((index, value_set(parser, of_a_sum=True)))
            else:
                items.append(parser.condition())
        return items


def _spans(items: list[Node | tuple[Node, ValueSet]], high: Node | None) -> tuple[list[Span], list[Node]]:
    """The ranges, outermost first, and the further conditions on the terms."""
    first = items[0]
    if isinstance(first, Node) and len(items) == 1 and high and first.kind not in ("compare", "and", "or"):
        return [(Node("blank", first.position), first, high)], []
    count = next((i for i, item in enumerate(items) if not isinstance(item, Node) or item.kind != "letter"), None)
    if count is None:
        return [], []
    main, sharing = items[count], [item for item in items[:count] if isinstance(item, Node)]
    filters = [item if isinstance(item, Node) else item[1].holding(item[0]) for item in items[count + 1 :]]
    if isinstance(main, Node):
        spans = _chain(main, high)
    else:
        index, values = main
        spans = [(index, *values.whole_ends)] if values.whole and not high else []
        filters += [values.holding(index)] if values.choices or values.without else []
    if (sharing and len(spans) != 1) or any(span[0].kind not in ("letter", "sub") for span in spans):
        return [], []
    return [(index, spans[0][1], spans[0][2]) for index in sharing] + spans, filters


def _chain(node: Node, high: Node | None) -> list[Span]:
    signs, sides = node.label.split() if node.kind == "compare" else [], node.children
    if signs == ["="]:
        return [(sides[0], sides[1], high)] if high else []
    if signs in ([">="], [">"]):
        return [(sides[0], shifted(sides[1], int(signs == [">"])), high or infinity(node.position))]
    if high or len(signs) < 2 or not set(signs) <= {"<", "<="}:
        return []
    steps = [int(sign == "<") for sign in signs]
    return [
        (sides[i], shifted(sides[0], sum(steps[:i])), shifted(sides[i + 1], -steps[i]))
        for i in range(len(signs) - 1, 0, -1)
    ]


def integral(parser: Arithmetic) -> Node:
    start = parser.take()
    ends = _ends(parser)
    parser.differentials.append(None)
    name = _integration_letter(parser)
    if parser.at_differential():
        own = _differential(parser)
        parser.differentials.pop()
        with _binding(parser, [own]):
            goes_on = parser.at_factor() or parser.accept("*")
            body = parser.product() if goes_on else numeral(1, start.position)
    else:
        parser.bound.append(name)
        body = _integrand(parser, start)
        parser.bound.pop()
        in_a_fraction = parser.differentials[-1]
        if not in_a_fraction and not parser.at_differential():
            raise parser.fail(r"this integral has no differential such as \mathrm{d}s after it", start)
        own = in_a_fraction or _differential(parser)
        parser.differentials.pop()
    for i, end in enumerate(ends):
        if end.kind == "compare" and end.label == "=" and end.children[0].label == own.label:
            ends[i] = end.children[1]
    return call("Integral", start.position, body, combine("tuple", own, *ends) if ends else own)


def _integrand(parser: Arithmetic, start: Token) -> Node:
    """It ends at its differential, or with the term whose numerator holds that."""
    terms = [parser.signed_product()]
    while parser.peek().text in ("+", "-") and not parser.differentials[-1]:
        terms.append(parser.signed_product())
    if parser.differentials[-1] and len(terms) > 1:
        raise parser.fail("ambiguous: where does this integral end? Put its differential last", start)
    return joined("add", terms)


def _ends(parser: Arithmetic) -> list[Node]:
    start = parser.peek()
    is_braced = parser.sees("_", "{")
    alone = parser.sees("_") and parser.peek(1 + parser.argument_length(1)).text != "^"
    if alone and at_a_set(parser, 1 + is_braced):
        parser.index += 1 + is_braced
        values = value_set(parser)
        if values.whole or values.complex or values.choices or (is_braced and not parser.accept("}")):
            raise parser.fail("an integral is read over an interval", start)
        return [values.low, values.high]
    low, high = parser.scripts()
    if bool(low) != bool(high):
        raise parser.fail(r"an integral needs both limits, as in \int_0^t, or none", start)
    return [low, high] if low and high else []


def _differential(parser: Arithmetic) -> Node:
    start = parser.take()
    own = variable(parser)
    if parser.sees("^") or (parser.sees("(") and parser.peek(1).kind == "letter" and parser.peek(2).text == ")"):
        raise parser.fail("an integral against a function, such as dF(x), is not read; write F'(x) dx", start)
    return own


def _integration_letter(parser: Arithmetic) -> str:
    """Look ahead for this integral's variable."""
    open_integrals = 1
    for token, following in zip(parser.tokens[parser.index :], parser.tokens[parser.index + 1 :], strict=False):
        open_integrals += (token.text == r"\int") - (token.text == "d" and following.kind == "letter")
        if open_integrals == 0:
            return following.text
    return ""


def limit(parser: Arithmetic) -> Node:
    start = parser.take()
    parser.expired = set()
    found = approach(parser.script()) if parser.accept("_") else None
    if found is None:
        raise parser.fail(r"write \lim_{x \to a}", start)
    own, point, side = found
    with _binding(parser, [own]):
        body = parser.signed_product()
    return call("Limit", start.position, body, own, point, Node("direction", start.position, side or "+-"))


def fraction(parser: Arithmetic) -> Node:
    parser.take()
    if _at_a_derivative(parser):
        return _derivative(parser)
    top, bottom = parser.argument_tokens(), parser.argument_tokens(parser.argument_length())
    is_a_variation = len(bottom) > 1 and top and top[0].text == bottom[0].text == "delta" and bottom[1].kind == "letter"
    if is_a_variation and not parser.is_variable("delta"):
        raise parser.fail(r"is this a derivative? Write \partial for that, or else declare delta")
    numerator = _numerator(parser) if parser.sees("{") and parser.differentials else parser.argument()
    return Node("mul", numerator.position, "frac", (numerator, combine("inverse", parser.argument())))


def is_a_lone_derivative(parser: Arithmetic) -> bool:
    r"""{\frac{d}{dx}}, as Wikipedia writes it, with its operand after the braces."""
    top = [token.text for token in parser.argument_tokens(2)]
    bottom = 2 + parser.argument_length(2)
    is_closed = parser.peek(bottom + parser.argument_length(bottom)).text == "}"
    return is_closed and top[:1] in (["d"], [r"\partial"]) and top[1:2] in ([], ["^"])


def _numerator(parser: Arithmetic) -> Node:
    with parser.enclosure() as opening:
        value = numeral(1, opening.position) if parser.at_differential() else parser.sum()
        if parser.at_differential():
            parser.differentials[-1] = _differential(parser)
    return combine("group", value)


def _at_a_derivative(parser: Arithmetic) -> bool:
    top, bottom = parser.argument_tokens(), parser.argument_tokens(parser.argument_length())
    if not top or len(bottom) < 2 or top[0].text != bottom[0].text or top[0].text not in ("d", r"\partial"):
        return False
    if top[0].text == r"\partial" or top[0].font == "rm":
        return True
    if parser.is_variable("d") or bottom[1].kind != "letter" or top[1:2] and top[1].text in ("+", "-", "*", "_"):
        return False
    pairs = zip(parser.tokens, parser.tokens[1:], strict=False)
    stands_alone = any(own.text == "d" and after.text in ("+", "-", "=", ")", "*", "") for own, after in pairs)
    return not stands_alone or parser.scope.as_usual(_CANCELLING)


def _derivative(parser: Arithmetic) -> Node:
    start, body, order = parser.peek(), None, None
    if parser.sees("{"):
        with parser.enclosure():
            parser.take()
            order = parser.script() if parser.accept("^") else None
            body = None if parser.sees("}") else parser.sum()
    else:
        parser.take()
    steps: list[tuple[Node, Node]] = []
    with parser.enclosure():
        while parser.accept("d", r"\partial"):
            steps.append((variable(parser), parser.script() if parser.accept("^") else numeral(1, start.position)))
    counts, written = [count.label for _, count in steps], order.label if order else "1"
    if counts != [written] and not (all(map(str.isdigit, counts)) and str(sum(map(int, counts))) == written):
        raise parser.fail("the orders above and below this derivative differ", start)
    variables = [own if count.label == "1" else combine("tuple", own, count) for own, count in steps]
    return call("Derivative", start.position, body or _operand(parser), *variables)


def partial(parser: Arithmetic) -> Node:
    r"""`\partial_t u`, `\partial_{xx} u` and `\partial_x^2 u`."""
    start = parser.take()
    below, order = parser.scripts()
    variables = list(below.children if below.kind == "mul" else [below]) if below else []
    if not variables or any(own.kind not in ("letter", "sub") for own in variables) or (order and variables[1:]):
        raise parser.fail(r"write \partial_x f or \frac{\partial f}{\partial x}", start)
    variables = [combine("tuple", variables[0], order)] if order else variables
    return call("Derivative", start.position, _operand(parser), *variables)


def _operand(parser: Arithmetic) -> Node:
    if parser.peek().text in ("+", "-"):
        return parser.signed_product()
    first = parser.factor()
    seems_complete = first.kind in ("group", "apply") or parser.sees("*") or parser.sees(r"\partial")
    if seems_complete and (parser.at_factor() or parser.sees("*")) and not parser.scope.as_usual(_REACH):
        return first
    return parser.product(first)
