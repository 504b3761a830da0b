"""LaTeX, as papers write it, to syntax trees."""

import re
from collections.abc import Callable
from functools import partial

from queueproof.notation.errors import InputError, suggestion
from queueproof.notation.latex import chance, conditions, letters, named_functions, operators, tables
from queueproof.notation.latex.arithmetic import Arithmetic
from queueproof.notation.latex.cursor import BRACKETS, LINKS, closing_index
from queueproof.notation.latex.layout import segments
from queueproof.notation.latex.respelling import respelt
from queueproof.notation.latex.tidying import tidied, without_layout
from queueproof.notation.latex.tokens import Token, tokenize
from queueproof.notation.latex.vocabulary import FUNCTION_WORDS, KEYWORDS, LETTERS
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import DECIMAL_COMMA, Clause, Node, call, combine, joined, refuse_deep, refuse_oversized
from queueproof.notation.value_sets import infinity

_ENCLOSING = {"|": "Abs", r"\lfloor": "floor", r"\lceil": "ceiling"}
_NOT_READ = {
    **dict.fromkeys((r"\pm", r"\mp"), "a formula with both signs is two claims; give each on its own"),
    **dict.fromkeys((r"\ll", r"\gg", r"\propto", r"\cong", r"\asymp"), "this relation has no exact meaning"),
    **{
        command: f"{command} is not read"
        for command in re.findall(
            r"\S+",
            r"""\sup \inf \limsup \liminf \bigcup \bigcap \subset \subseteq \supset \supseteq \nabla \otimes \oplus
            \lVert \rVert \langle \rangle \succ \prec \vdots \ddots""",
        )
    },
    **dict.fromkeys((r"\iint", r"\iiint", r"\oint"), r"write one \int with its limits for each variable"),
}


def parse_latex(text: str, scope: Scope) -> Node:
    """One value or condition."""
    tokens = without_layout(tidied(_tokens(text, scope)), scope)
    return _parsed(tokens[:-1] if tokens and tokens[-1].text in (".", ",", ";") else tokens, text, scope)


def latex_clauses(text: str, scope: Scope) -> list[Clause]:
    """The statements and conditions of a paste."""
    found = segments(_tokens(text, scope), text, scope)
    if not found:
        raise InputError("the formula is empty")
    return [Clause(own.lead, own.row, _parsed(own.tokens, text, scope)) for own in found]


def _tokens(text: str, scope: Scope) -> list[Token]:
    refuse_oversized(text)
    return respelt(tokenize(text, scope), text, scope)


def _parsed(tokens: list[Token], text: str, scope: Scope) -> Node:
    parser = _Parser(tokens, text, scope)
    tree = parser.condition()
    if parser.sees(",") and parser.peek(1).kind == "number":
        raise parser.fail(DECIMAL_COMMA)
    if parser.peek().text:
        raise parser.fail(f"unexpected '{parser.peek().text}': nothing opens it")
    if parser.stray_differentials and all(parser.stray_differentials):
        scope.caveats.append(
            "d may be a differential, which is read only in an integral or a derivative; if not, declare it"
        )
    return refuse_deep(tree, text)


def _root(parser: Arithmetic) -> Node:
    token = parser.take()
    if token.text == r"\surd":
        value = parser.nested_atom()
        if value.kind != "group" and (parser.at_factor() or parser.sees("^")):
            raise parser.fail("ambiguous: is this under the root? Use brackets")
        return call("sqrt", token.position, combine("bare", value))
    if parser.sees("["):
        degree = parser.bracketed()
        return call("root", token.position, parser.argument(), *degree)
    return call("sqrt", token.position, parser.argument())


def _evaluated(parser: Arithmetic) -> Node:
    start = parser.take()
    body = parser.sum()
    if not parser.accept("|", "]"):
        raise parser.fail(r"this '\left.' is not closed by a bar", start)
    return parser.evaluated(body)


def _grouped(parser: Arithmetic) -> Node:
    """A box or a brace under a sum shows it as one thing, but TeX sets no brackets round it."""
    before = parser.tokens[parser.index - 1].text if parser.index else "="
    start, value = parser.take(), parser.argument()
    is_a_sum = value.kind == "group" and value.children[0].kind == "add"
    if is_a_sum and (before not in ("+", "=", "<=", ">=", "<", ">", "(", "{") or parser.at_factor()):
        raise parser.fail("ambiguous: is this marked sum meant to be in brackets? Write them", start)
    return value


_HANDLERS: dict[str, Callable[[Arithmetic], Node]] = {
    r"\frac": operators.fraction,
    r"\partial": operators.partial,
    r"\sum": partial(operators.series, name="Sum"),
    r"\prod": partial(operators.series, name="Product"),
    r"\int": operators.integral,
    r"\lim": operators.limit,
    r"\sqrt": _root,
    r"\surd": _root,
    r"\left.": _evaluated,
    r"\grouped": _grouped,
    r"\binom": lambda parser: call("binomial", parser.take().position, parser.argument(), parser.argument()),
    r"\overline": lambda parser: call("overline", parser.take().position, parser.argument()),
    r"\infty": lambda parser: infinity(parser.take().position),
    r"\dots": lambda parser: Node("dots", parser.take().position),
    r"\begin{cases}": tables.cases,
    r"\begin{matrix}": tables.matrix,
    r"\begin{determinant}": tables.matrix,
}


class _Parser(Arithmetic):
    def __init__(self, tokens: list[Token], text: str, scope: Scope) -> None:
        super().__init__(tokens, text, scope)
        self.stray_differentials: list[bool] = []  # for each d that is a factor, whether a letter follows

    def condition(self) -> Node:
        return conditions.condition(self)

    def atom(self) -> Node:
        token = self.peek()
        if chance.at_indicator(self):
            return chance.indicator(self)
        if token.kind == "number":
            return Node("ones" if token.text == "1" and token.font else "number", token.position, self.take().text)
        if token.text in BRACKETS or token.text == "|":
            return self._group()
        if chance.at_chance(self):
            return chance.chance(self)
        if named_functions.at_function(self):
            return named_functions.function(self)
        if token.kind in ("letter", "word"):
            return self._letter()
        if token.text in _HANDLERS:
            return _HANDLERS[token.text](self)
        raise self._unexpected(token)

    def _group(self) -> Node:
        if self.sees("{", r"\frac") and operators.is_a_lone_derivative(self):
            del self.tokens[closing_index(self.tokens, self.index)], self.tokens[self.index]
            return self.atom()
        token, items = self.peek(), self.bracketed()
        if token.text in _ENCLOSING:
            return call(_ENCLOSING[token.text], token.position, joined("tuple", items))
        return Node("group", token.position, token.text, tuple(items))

    def _letter(self) -> Node:
        token = self.peek()
        if (
            token.text in ("e", "E")
            and self.index
            and self.tokens[self.index - 1].kind == self.peek(1).kind == "number"
        ):
            raise self.fail(r"ambiguous: a power of ten or a product? Write \cdot 10^{...}, or \cdot")
        if token.text == "d" and not self.is_variable("d"):
            if token.font == "rm":
                raise self.fail("a differential is read only in an integral or a derivative")
            self.stray_differentials.append(self.peek(1).kind == "letter" or self.peek(1).text == "(")
        return letters.lettered(self)

    def _unexpected(self, token: Token) -> InputError:
        if token.text in _NOT_READ:
            return self.fail(_NOT_READ[token.text])
        if token.kind == "prose":
            return self.fail(f"the words {token.text[:40]!r} are not read; write them as a formula")
        if token.text in (*KEYWORDS, *LINKS, r"\mid"):
            return self.fail("a value should stand here, before this word or sign")
        if token.text.startswith("\\") and token.text[1:].isalpha():
            known = [*_HANDLERS, *LETTERS, *(rf"\{name}" for name in FUNCTION_WORDS)]
            return self.fail(
                rf"unknown command {token.text}.{suggestion(token.text, known)} Your own needs its \newcommand"
            )
        return self.fail(f"expected a value, not '{token.text}'" if token.text else "a value should follow")
