"""A place in a list of tokens, and the brackets around it."""

from collections.abc import Iterator

from queueproof.notation.errors import InputError, error_at
from queueproof.notation.latex.tokens import Token
from queueproof.notation.latex.vocabulary import KEYWORDS
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import DECIMAL_COMMA, Node

RELATIONS = ("=", "!=", "<", "<=", ">", ">=", "≈", "~", "->", ":=", "=:")
LINKS = (*RELATIONS, r"\in", r"\downarrow", r"\uparrow")
BINARY, ROW = ("+", "-", "*", "/"), "\\\\"
BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil"}
_TABLES = {rf"\begin{{{name}}}": rf"\end{{{name}}}" for name in ("cases", "matrix", "determinant")}
OPENERS, CLOSERS = {*BRACKETS, *_TABLES}, {*BRACKETS.values(), *_TABLES.values()}


def top_level(tokens: list[Token]) -> Iterator[tuple[int, Token]]:
    """The tokens under no bracket, and the outermost opening brackets."""
    depth = 0
    for index, token in enumerate(tokens):
        if depth == 0:
            yield index, token
        depth = max(0, depth + (token.text in OPENERS) - (token.text in CLOSERS))


def closing_index(tokens: list[Token], opening: int) -> int:
    """Past the end if nothing closes it. Braces and environments pair by their kind, and other brackets freely."""
    first, depth = tokens[opening].text, 0
    by_kind = first == "{" or first.startswith(r"\begin")
    openers, closers = (
        ({first}, {BRACKETS.get(first) or first.replace("begin", "end")}) if by_kind else (OPENERS, CLOSERS)
    )
    for index in range(opening, len(tokens)):
        depth += (tokens[index].text in openers) - (tokens[index].text in closers)
        if depth == 0:
            return index
    return len(tokens)


class Cursor:
    def __init__(self, tokens: list[Token], text: str, scope: Scope) -> None:
        end = min(len(text.rstrip()), tokens[-1].position + len(tokens[-1].text)) if tokens else 0
        self.tokens, self.text, self.scope, self.index = [*tokens, Token("", end)], text, scope, 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def sees(self, *texts: str) -> bool:
        """Whether these tokens come next, in this order."""
        return all(self.peek(ahead).text == text for ahead, text in enumerate(texts))

    def take(self) -> Token:
        token = self.peek()
        self.index += 1
        return token

    def accept(self, *texts: str) -> bool:
        found = self.peek().text in texts
        self.index += found
        return found

    def accept_mark(self, *marks: str) -> bool:
        """These tokens as a whole script, with or without braces."""
        length = len(marks) + 2 if self.sees("{", *marks, "}") else 1 if len(marks) == 1 and self.sees(*marks) else 0
        self.index += length
        return length > 0

    def argument_length(self, ahead: int = 0) -> int:
        """Of the TeX argument that begins there, in tokens."""
        start = min(self.index + ahead, len(self.tokens) - 1)
        return closing_index(self.tokens, start) - start + 1 if self.tokens[start].text == "{" else 1

    def argument_tokens(self, ahead: int = 0) -> list[Token]:
        tokens = self.tokens[self.index + ahead : self.index + ahead + self.argument_length(ahead)]
        return tokens[1:-1] if len(tokens) > 1 else tokens

    def fail(self, problem: str, at: Token | Node | None = None) -> InputError:
        return error_at(self.text, (at or self.peek()).position, problem)

    def close(self, opening: Token, closing: str) -> None:
        found = self.peek().text
        if found == "," and self.peek(1).kind == "number":
            raise self.fail(DECIMAL_COMMA)
        if not self.accept(closing):
            instead = (
                " before the words in it"
                if found in KEYWORDS and found[0] == "\\"
                else f" before '{found}'"
                if found
                else ""
            )
            raise self.fail(f"this '{opening.text}' is not closed by '{closing}'{instead}", opening)
