"""Each rule of the grammar to its node."""

import re
import unicodedata
from dataclasses import replace
from itertools import pairwise

from lark import Token, v_args
from lark.visitors import Transformer_NonRecursive

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.errors import error_at
from queueproof.notation.functions import CONSTANTS, FUNCTIONS
from queueproof.notation.latex.vocabulary import CHANCE_WORDS
from queueproof.notation.names import LETTER_NAMES, NAME_PATTERN, is_capital, letter_of, one_shape, spelt_name, unpasted
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import (
    TRUTHS,
    Node,
    call,
    combine,
    joined,
    names_in,
    numeral,
    walk,
)
from queueproof.notation.value_sets import infinity

_RELATIONS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!=", "~=": "≈", "→": "->"}
_SPELLINGS = {"summation": "Sum", "sum": "Sum", "product": "Product", "integrate": "Integral", "limit": "Limit"}
_SPELLINGS |= {
    "diff": "Derivative",
    "indicator": "Indicator",
    "tr": "trace",
    "Trace": "trace",
    "Transpose": "transpose",
}
_FORMS = {
    *_SPELLINGS.values(),
    "Piecewise",
    "And",
    "Or",
    "Not",
    "Eq",
    "Ne",
    "Subs",
    "Matrix",
    "det",
    "inv",
    "diag",
    "eye",
}
_FORMS |= {"hyper", "expm"}


def _start(token: Token) -> int:
    return token.start_pos or 0


@v_args(inline=True)
class ToNodes(Transformer_NonRecursive[Token, Node]):
    def __init__(self, text: str, scope: Scope) -> None:
        super().__init__()
        self.text, self.scope = text, scope
        self.names = set(map(spelt_name, re.findall(NAME_PATTERN, unpasted(text))))

    def number(self, token: Token) -> Node:
        return Node("number", _start(token), str(token))

    def name(self, token: Token) -> Node:
        node = Node("name", _start(token), one_shape(spelt_name(token), self.names, self.scope.knows))
        head, *indices = node.label.split("_")
        if node.label in ("oo", "inf", "infinity") and not self.scope.knows(node.label):
            return infinity(node.position)
        if not indices:
            return self._as_letters(node)
        if not all(own.isdigit() or own in LETTER_NAMES or re.fullmatch("[A-Za-z]{1,2}", own) for own in indices):
            return node
        parts = [replace(node, label=head), *(self._index(own, node) for own in indices)]
        return Node("sub", node.position, node.label, tuple(parts))

    def _as_letters(self, node: Node) -> Node:
        """`ab` beside a and b is their product, as it would be in LaTeX."""
        word = node.label
        is_taken = word in (*TRUTHS, *FUNCTIONS, *CONSTANTS, *_FORMS, *_SPELLINGS, *CHANCE_WORDS) or self.scope.knows(
            word
        )
        if (
            not self.scope.of_a_claim
            or re.match("E[A-Z]", word)
            or is_taken
            or letter_of(word)
            or not re.fullmatch("[A-Za-z]{2,4}", word)
        ):
            return node
        alone = [letter in self.names or self.scope.knows(letter) for letter in word]
        product, name = f"{word} as {'*'.join(word)} (write that)", f"{word} as one name (declare it with --where)"
        likely = all(stands or letter == "e" for stands, letter in zip(alone, word, strict=True))
        doubt = Doubt(product, name, Stance.FAVOURED) if likely else Doubt(name, product, Stance.FAVOURED)
        if not any(alone) or self.scope.as_usual(doubt) != likely:
            return node
        return Node("mul", node.position, "beside", tuple(Node("name", node.position, letter) for letter in word))

    def _index(self, text: str, whole: Node) -> Node:
        if text.isdigit() or text in LETTER_NAMES:
            return Node("number" if text.isdigit() else "name", whole.position, text)
        return joined("mul", [Node("name", whole.position, letter) for letter in text])

    def subscripted(self, token: Token, items: Node) -> Node:
        if token[:-2] == "1":
            return call("Indicator", _start(token), joined("and", list(items.children)))
        if not token[:-2]:
            raise error_at(self.text, _start(token), "a subscript needs a letter before it")
        letter, labels = Node("name", _start(token), spelt_name(token[:-2])), [own.label for own in items.children]
        is_flat = all(own.kind in ("name", "number") and own.label.isalnum() for own in items.children)
        return Node(
            "sub", letter.position, "_".join([letter.label, *labels]) if is_flat else "", (letter, *items.children)
        )

    def infinity(self, token: Token) -> Node:
        return infinity(_start(token))

    def dots(self, token: Token) -> Node:
        return Node("dots", _start(token))

    def direction(self, token: Token) -> Node:
        return Node("direction", _start(token), re.sub("[^+-]", "", token))

    def items(self, *items: Node) -> Node:
        return combine("tuple", *items)

    def nothing(self) -> Node:
        return Node("list", 0)

    def group(self, items: Node) -> Node:
        return items if len(items.children) > 1 else replace(items, kind="group", label="(")

    def listed(self, items: Node) -> Node:
        return replace(items, kind="list")

    def absolute(self, inside: Node) -> Node:
        return call("Abs", inside.position, inside)

    def apply(self, head: Node, items: Node) -> Node:
        name = _SPELLINGS.get(head.label, head.label)
        is_built_in = name in FUNCTIONS or name in _FORMS
        if head.kind in ("name", "sub") and is_built_in and head.label not in self.scope.kinds:
            return call(name, head.position, *items.children)
        return self._applied(head, items, "(")

    def index(self, head: Node, items: Node) -> Node:
        return self._applied(head, items, "[")

    def _applied(self, head: Node, items: Node, bracket: str) -> Node:
        if head.kind == "mul":
            return replace(head, children=(*head.children[:-1], self._applied(head.children[-1], items, bracket)))
        operator = CHANCE_WORDS.get(head.label) if head.kind == "name" else None
        relates = any(own.kind in ("compare", "and", "or", "not") for own in items.children)
        if head.label == "I" and relates:
            return call("Indicator", head.position, joined("and", list(items.children)))
        complements = [
            own.children[1] for own in walk(items) if own.kind == "pow" and names_in(own.children[1]) == ["c"]
        ]
        names = [name for name in names_in(items) if name not in (*self.scope.declared, *names_in(*complements))]
        random = [is_capital(name) or self.scope.kinds.get(name) in ("random", "event") for name in names]
        told = {"E": bracket == "[" or any(random), "V": bracket == "[", "P": bool(random) and all(random)}
        if operator and (relates or (not self.scope.knows(head.label) and told.get(head.label, True))):
            return call(operator, head.position, *_conditioned(items.children))
        return Node("apply", head.position, bracket, (head, *items.children))

    def factorial(self, operand: Node, mark: Token) -> Node:
        return call("factorial" if mark == "!" else "factorial2", operand.position, operand)

    def primed(self, head: Node, marks: Token) -> Node:
        if head.kind == "mul":
            return replace(head, children=(*head.children[:-1], self.primed(head.children[-1], marks)))
        return combine("prime", head, numeral(len(marks), head.position))

    def transposed(self, operand: Node) -> Node:
        return call("transpose", operand.position, operand)

    def superscript(self, base: Node, digits: Token) -> Node:
        exponent = unpasted(unicodedata.normalize("NFKC", digits))
        return combine("pow", base, Node("number", _start(digits), exponent))

    def sign(self, base: Node, mark: Token) -> Node:
        if mark[0] == "^":
            return Node("sign", base.position, mark[-1], (base,))
        return Node("side", _start(mark) + 1, mark[-1], (base,))

    def power(self, base: Node, exponent: Node) -> Node:
        return combine("pow", base, combine("bare", exponent))

    def beside(self, *factors: Node) -> Node:
        """A product without its signs."""
        for before, after in pairwise(factors):
            word = next((own.label for own in (before, after) if own.kind == "name" and not letter_of(own.label)), "")
            starts_with_a_digit = self.text[after.position].isdigit() or self.text[after.position] == "."
            if (starts_with_a_digit and after.kind in ("number", "pow")) or (word and not self._may_be_letters(word)):
                raise error_at(self.text, after.position, "an operator is missing here; write * for a product")
        kept = [factors[0]]
        for after in factors[1:]:
            doubt = Doubt("x^2y as (x^2)*y (write the *)", "as x^(2*y) (write the brackets)", Stance.FAVOURED)
            runs_on = self.text[after.position - 1].isalnum() and self.text[after.position].isalpha()
            if kept[-1].kind == "pow" and runs_on and not self.scope.as_usual(doubt):
                kept[-1] = combine("pow", kept[-1].children[0], combine("mul", kept[-1].children[1], after))
            else:
                kept.append(after)
        return Node("mul", kept[0].position, "beside", tuple(kept))

    def _may_be_letters(self, word: str) -> bool:
        return self.scope.knows(word) or (len(word) < 4 and word not in FUNCTIONS and word not in ("in", "is", "mod"))

    def signed(self, sign: Token, operand: Node) -> Node:
        return combine("neg", operand) if sign == "-" else operand

    def product(self, first: Node, *rest: Node) -> Node:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return combine("mul", first, *(combine("inverse", combine("bare", x)) if op == "/" else x for op, x in pairs))

    def sum(self, first: Node, *rest: Node) -> Node:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return combine("add", first, *(combine("neg", x) if op == "-" else x for op, x in pairs))

    def compare(self, first: Node, *rest: Token) -> Node:
        sides, signs = [first, *(own for own in rest if isinstance(own, Node))], rest[::2]
        labels = [_RELATIONS.get(str(sign), str(sign)) for sign in signs]
        for sign in signs:
            if sign == "!=" and not self.text[_start(sign) - 1].isspace() and self.text[_start(sign) + 2].isspace():
                raise error_at(self.text, _start(sign), "ambiguous: a factorial, or 'is not'? Write 'n! = ' or 'n != '")
        return Node("compare", first.position, " ".join(labels), tuple(sides), tuple(map(_start, signs)))

    def denied(self, part: Node) -> Node:
        return combine("not", part)

    def both(self, *parts: Node) -> Node:
        return combine("and", *parts)

    def either(self, *parts: Node) -> Node:
        return combine("or", *parts)

    def given(self, *parts: Node) -> Node:
        return Node("or", parts[0].position, "|", parts)


def _conditioned(items: tuple[Node, ...]) -> tuple[Node, ...]:
    """In an expectation or a probability the bar conditions."""
    for i, item in enumerate(items):
        if item.kind == "or" and item.label == "|":
            subject = joined("tuple", [*items[:i], item.children[0]])
            return (combine("given", subject, *item.children[1:], *items[i + 1 :]),)
    return items
