"""The author's macros, expanded within limits, with each character's place in what was typed."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from queueproof.notation.errors import InputError, error_at

_MAX_EXPANSIONS, _MAX_EXPANDED_LENGTH = 3_000, 100_000
_COMMAND = re.compile(r"\\(?:[A-Za-z]+|.)|%.*")
_SPACE = re.compile(r"\s*")
_NEW = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")


@dataclass(frozen=True)
class Macro:
    body: str
    arity: int = 0
    default: str | None = None  # of an optional first argument
    needs_a_group: bool = False  # without braces after it, it is left as it is


@dataclass(frozen=True)
class Source:
    """Text, and for each of its characters a position in `typed`."""

    text: str
    places: tuple[int, ...]
    typed: str

    @classmethod
    def of(cls, typed: str) -> "Source":
        return cls(typed, tuple(range(len(typed))), typed)

    def place(self, index: int) -> int:
        return self.places[index] if index < len(self.places) else len(self.typed.rstrip())

    def fail(self, index: int, problem: str) -> InputError:
        return error_at(self.typed, self.place(index), problem)

    def spliced(self, start: int, end: int, *pieces: str | range) -> "Source":
        """With new text, and stretches of its own, for what stood between two indices."""
        text, places = "", list(self.places[:start])
        for piece in pieces:
            if isinstance(piece, str):
                text, places = text + piece, places + [self.place(start)] * len(piece)
            else:
                text, places = text + self.read(piece), places + list(self.places[piece.start : piece.stop])
        return Source(self.text[:start] + text + self.text[end:], (*places, *self.places[end:]), self.typed)

    def replaced(self, pattern: re.Pattern[str], change: Callable[[re.Match[str]], str]) -> "Source":
        text, places, done = [], [], 0
        for match in pattern.finditer(self.text):
            new = change(match)
            text += [self.text[done : match.start()], new]
            places += [*self.places[done : match.start()], *[self.place(match.start())] * len(new)]
            done = match.end()
        return Source("".join([*text, self.text[done:]]), (*places, *self.places[done:]), self.typed)

    def next_is(self, index: int, character: str) -> bool:
        return self.text.startswith(character, self.after_space(index))

    def after_space(self, index: int) -> int:
        match = _SPACE.match(self.text, index)
        return match.end() if match else index

    def argument(self, index: int, brackets: str = "{}") -> tuple[range, int]:
        """The inside of the group that comes next, or else one token, and the index after it."""
        start = self.after_space(index)
        if start >= len(self.text) or self.text[start] == "}":
            raise self.fail(start, "an argument is missing here")
        if self.text[start] != brackets[0]:
            command = _COMMAND.match(self.text, start)
            end = command.end() if command else start + 1
            return range(start, end), end
        depth, end = int(brackets != "{}"), start
        while end < len(self.text):
            character = self.text[end]
            depth += (character == "{") - (character == "}")
            if character == brackets[1] and depth == int(brackets != "{}"):
                return range(start + 1, end), end + 1
            end += 2 if character == "\\" else 1
        raise self.fail(start, f"this '{brackets[0]}' is not closed by '{brackets[1]}'")

    def read(self, span: range) -> str:
        return self.text[span.start : span.stop]


def _table(arity: int, body: str, names: str, needs_a_group: bool = False) -> dict[str, Macro]:
    return {"\\" + name: Macro(body, arity, needs_a_group=needs_a_group) for name in names.split()}


# What only decorates, and what so many authors define alike that a paste may lack the definition.
_BUILT_IN = {
    **_table(1, "", "label phantom hphantom vphantom color vspace footnote index qedsymbol"),
    **_table(1, "#1", "ensuremath lefteqn shoveleft shoveright mathrel mathbin mathord mathinner mathclap"),
    **_table(1, "#1", "mathllap mathrlap mathopen mathclose mathnormal"),
    **_table(1, "{#1}", "smash mathop"),
    **_table(1, r"\grouped{#1}", "boxed fbox framebox cancel bcancel xcancel"),
    **_table(2, "", "rule"),
    **_table(2, "{#2}", "textcolor colorbox"),
    **_table(2, r"\frac{#1}{#2}", "nicefrac sfrac"),
    **_table(2, r"\frac{\mathrm{d}{#1}}{\mathrm{d}#2}", "dv odv"),
    **_table(2, r"\frac{\partial{#1}}{\partial #2}", "pdv"),
    **_table(1, r"\left|#1\right|", "abs"),
    **_table(1, r"\left\lfloor #1\right\rfloor", "floor"),
    **_table(1, r"\left\lceil #1\right\rceil", "ceil"),
    **_table(1, r"\mathbb{E}[#1]", "E", needs_a_group=True),
    **_table(1, r"\Pr[#1]", "P Prob", needs_a_group=True),
    **_table(1, r"\operatorname{Var}[#1]", "Var", needs_a_group=True),
    **_table(0, r"\,\mathrm{d}", "dd"),
    **{rf"\{letter}": Macro(rf"\mathbb{{{letter}}}") for letter in "NZR"},
}


def expanded(source: Source, macros: dict[str, Macro]) -> Source:
    """Definitions are taken out of the text, and added to `macros`."""
    index = count = 0
    while match := _COMMAND.search(source.text, index):
        name, (start, end) = match[0], match.span()
        macro = macros.get(name) or _BUILT_IN.get(name)
        if name.startswith("%"):
            source, index = source.spliced(start, end), start
        elif name in (*_NEW, r"\DeclareMathOperator", r"\DeclarePairedDelimiter", r"\def", r"\gdef", r"\let"):
            source, index = source.spliced(start, _define(source, name, end, macros), " "), start
        elif macro is None or (macro.needs_a_group and not source.next_is(end, "{")):
            index = end
        else:
            source, index, count = _used(source, macro, start, end), start, count + 1
            if count > _MAX_EXPANSIONS or len(source.text) > _MAX_EXPANDED_LENGTH:
                limits = f"{_MAX_EXPANSIONS:,} expansions and {_MAX_EXPANDED_LENGTH:,} characters"
                raise source.fail(start, f"this macro does not end within the limit of {limits}")
    return source


def _define(source: Source, command: str, index: int, macros: dict[str, Macro]) -> int:
    span, index = source.argument(index + source.text.startswith("*", index))
    name, arity, default = source.read(span).strip(), 0, None
    if not re.fullmatch(r"\\([A-Za-z]+|.)", name):
        raise source.fail(span.start, f"expected the name of a command after {command}")
    if command in _NEW and source.next_is(index, "["):
        span, index = source.argument(index, "[]")
        if not re.fullmatch(r"\s*[0-9]\s*", source.read(span)):
            raise source.fail(span.start, "a macro takes 0 to 9 arguments")
        arity = int(source.read(span))
        if source.next_is(index, "["):
            span, index = source.argument(index, "[]")
            default = source.read(span)
    elif command in (r"\def", r"\gdef"):
        while source.next_is(index, f"#{arity + 1}"):
            arity, index = arity + 1, source.after_space(index) + 2
        if not source.next_is(index, "{"):
            raise source.fail(index, r"only plain parameters, as in \def\f#1#2{...}, are read")
    elif command == r"\let" and source.next_is(index, "="):
        index = source.after_space(index) + 1
    span, index = source.argument(index)
    body = source.read(span)
    if command == r"\DeclareMathOperator":
        body = rf"\operatorname{{{body}}}"
    elif command == r"\DeclarePairedDelimiter":
        span, index = source.argument(index)
        body, arity = rf"\left{body} #1\right{source.read(span)}", 1
    if body != r"\relax" and (command != r"\providecommand" or name not in macros):
        macros[name] = macros[body] if command == r"\let" and body in macros else Macro(body, arity, default)
    return index


def _used(source: Source, macro: Macro, start: int, index: int) -> Source:
    arguments: list[str | range] = []
    if macro.body.startswith(r"\left") and source.text.startswith("*", index):  # a paired delimiter's starred form
        index += 1
    if macro.default is not None:
        given, index = source.argument(index, "[]") if source.next_is(index, "[") else (macro.default, index)
        arguments.append(given)
    while len(arguments) < macro.arity:
        span, index = source.argument(index)
        arguments.append(span)
    pieces: list[str | range] = []
    for piece in re.split(r"(#[1-9])", macro.body):
        own = arguments[int(piece[1]) - 1] if re.fullmatch(r"#[1-9]", piece) and int(piece[1]) <= macro.arity else piece
        text = own if isinstance(own, str) else source.read(own)
        pieces += [own, " "] if re.search(r"\\[A-Za-z]+$", text) else [own]  # a command must not run into letters
    runs_on = re.search(r"\\[A-Za-z]+$", source.text[max(0, start - 40) : start])
    return source.spliced(start, index, *([" "] if runs_on else []), *pieces)
