"""LaTeX to tokens. Fonts and accents become parts of names, and what only decorates is taken out."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum

from queueproof.notation.errors import error_at
from queueproof.notation.latex import vocabulary as known
from queueproof.notation.latex.characters import in_commands, with_plain_numbers
from queueproof.notation.latex.macros import Source, expanded
from queueproof.notation.names import LETTER_NAMES
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import MAX_NESTING, TOO_DEEP

_PIECE = re.compile(
    r"""\\\\\*?(?:\[\s*-?[\d.]+\s*[a-z]{2}\s*\])? | \\not\s*= | \\[A-Za-z]+ | \\. | \.\.\.
    | (?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+) | [<>:]= | =: | (?<=\s)!= | \$\$ | . """,
    re.VERBOSE | re.S,
)
_EXPONENT = re.compile(r"[eE][+-]?[0-9]+(?![0-9]*[\^_.][0-9A-Za-z{\\])")
_LINE_BREAK = re.compile(r"\n\s*(?:\\left\s*)?\Z")
_LETTERS = re.compile("[A-Za-z]+")
_ABBREVIATION = re.compile(r"(?<![A-Za-z\\])[a-z](?:\.(?:\\,)?[a-z])+\.(?!\.)")  # a.s., i.i.d.
_UPRIGHT_WORD = re.compile("[A-Za-z][A-Za-z0-9]*")
_BARE_KEYWORDS = ("for", "if", "where", "when", "and", "otherwise", "else", "as", "with")
_RUN_ON = ("log", "exp", "sin", "cos", "tan", "ln")  # before their argument, as in logx
_LONGEST_PRODUCT = 4  # of small letters in a row; more are a word
_MATH_SHIFTS = ("$", "$$", r"\(", r"\)", r"\[", r"\]")
_WITH_A_FIRST_ARGUMENT = ("array", "alignat", "alignedat", "subarray", "IEEEeqnarray")
_NOT_PLAIN_EQUALITY = re.compile(
    r"(?:\\(?:math[a-z]+|text[a-z]*|rm|cal)|[\s{}().])*(?:d|D|L|law|dist|distr|st)[\s{}().]*"
)


class Gap(IntEnum):
    NONE = 0
    BLANK = 1  # in the source only
    SPACE = 2  # that the reader sees


@dataclass(frozen=True)
class Token:
    r"""`kind` is letter, number, word, prose or symbol. `side` is left or right after \left, \lvert and the like."""

    text: str
    position: int
    kind: str = "symbol"
    side: str = ""
    font: str = ""
    gap: Gap = Gap.NONE
    opens_a_line: bool = False


def tokenize(text: str, scope: Scope) -> list[Token]:
    source = with_plain_numbers(expanded(in_commands(Source.of(text)), scope.macros))
    tokens = _Tokenizer(source, scope).between(range(len(source.text)), "")
    return _without_idle_sides(tokens, source)


def _is_keyword(text: str) -> re.Match[str] | None:
    matches = (re.match(rf"(?:{words})(?![A-Za-z])", text, re.I) for words in known.KEYWORDS.values())
    return max(filter(None, matches), key=lambda match: match.end(), default=None)


def _meaning(keyword: str) -> str:
    return next(token for token, words in known.KEYWORDS.items() if re.fullmatch(words, keyword, re.I))


class _Tokenizer:
    def __init__(self, source: Source, scope: Scope) -> None:
        self.source, self.scope, self.depth = source, scope, 0

    def token(self, text: str, index: int, kind: str = "symbol", font: str = "") -> Token:
        return Token(text, self.source.place(index), kind, font=font)

    def between(self, span: range, font: str) -> list[Token]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.source.fail(span.start, TOO_DEEP)
        text, index, tokens = self.source.text, span.start, list[Token]()
        gap, side = Gap.NONE, ""
        while index < span.stop:
            if text[index].isspace():
                gap, index = max(gap, Gap.BLANK), index + 1
            elif wide := known.WIDE_SPACE.match(text, index, span.stop):
                tokens.append(self.token(r"\quad", index))
                index = wide.end()
            elif idle := known.THIN_SPACE.match(text, index):
                gap, index = Gap.SPACE, idle.end()
            elif idle := known.NO_MEANING.match(text, index):
                index = idle.end()
            else:
                piece = _PIECE.match(text, index, span.stop)
                assert piece
                if piece[0] in known.FONT_SWITCHES:
                    font, index = known.FONT_SWITCHES[piece[0]], piece.end()
                elif piece[0] in (r"\left", r"\right"):
                    side, index = piece[0][1:], piece.end()
                else:
                    found, index = self._next(piece, span.stop, font, tokens[-1] if tokens else None)
                    opens_a_line = bool(_LINE_BREAK.search(text, max(0, piece.start() - 80), piece.start()))
                    tokens += [
                        replace(own, gap=gap, side=side or own.side, opens_a_line=opens_a_line) for own in found[:1]
                    ]
                    tokens += found[1:]
                    gap, side = (Gap.NONE, "") if found else (gap, side)
        self.depth -= 1
        return tokens

    def _next(self, piece: re.Match[str], stop: int, font: str, before: Token | None) -> tuple[list[Token], int]:
        raw, (start, end) = piece[0], piece.span()
        if raw == "{":
            span, end = self.source.argument(start)
            inner = self.between(span, font)
            alone = len(inner) == 1 and inner[0].kind in ("letter", "word")
            if alone and not (before and before.kind == "word"):
                return inner, end
            return [self.token("{", start), *inner, self.token("}", end - 1)], end
        if raw.isascii() and raw.isalpha():
            return self._letters(start, stop, font, before)
        if raw[-1].isdigit() and raw[0] != "\\":
            exponent = None if before and before.text in ("^", "_") else _EXPONENT.match(self.source.text, end, stop)
            end = exponent.end() if exponent else end
            return [self.token(self.source.text[start:end], start, "number", font)], end
        if raw.startswith("\\\\"):
            return [self.token("\\\\", start)], end
        if raw in known.LETTERS:
            return [self._letter(known.LETTERS[raw], start, font)], end
        if raw in (r"\begin", r"\end"):
            return self._environment(raw, start, end)
        return self._command(raw, start, end, font)

    def _letter(self, name: str, index: int, font: str) -> Token:
        return self.token(name, index, "letter", font)

    def _letters(self, start: int, stop: int, font: str, before: Token | None) -> tuple[list[Token], int]:
        """Upright letters are one word. Others are a product, unless they spell something known."""
        text = self.source.text
        if short := _ABBREVIATION.match(text, start, stop):
            keyword = _is_keyword(short[0])
            own = self.token(_meaning(keyword[0]), start) if keyword else self.token(short[0], start, "prose")
            return [own], short.end()
        run = (_UPRIGHT_WORD if font == "rm" else _LETTERS).match(text, start, stop)
        assert run
        word, end = run[0], run.end()
        if len(word) == 1 or (font == "rm" and re.fullmatch("d[a-z]", word) and not self.scope.knows(word)):
            return [self._letter(word[0], start, font)], start + 1
        if font == "rm" or (font and word in known.CHANCE_WORDS) or (font and word in known.ACRONYMS):
            return [self.token(word, start, "word", font)], end
        if text[start - 1 : start].isalpha() or (before and before.text in ("^", "_")):
            return [self._letter(word[0], start, font)], start + 1
        applied = re.match(r"\s*(?:[(\[]|\\left|\\\{)", text[end:])
        stands_apart = text[start - 1 : start] in (" ", ",", "&") and not applied
        if word in _BARE_KEYWORDS and stands_apart and (len(word) > 2 or re.match(r"\\?\s+[A-Za-z0-9\\|]", text[end:])):
            return [self.token(_meaning(word), start)], end
        if word in LETTER_NAMES and len(word) > 2:
            return [self._letter(word, start, font)], end
        is_function = len(word) > 2 or word in ("ln", "Pr")
        if (is_function and word in known.FUNCTION_WORDS) or (
            is_function and (applied or word.istitle()) and word in known.CHANCE_WORDS
        ):
            return [self.token(word, start, "word")], end
        if (len(word) > 2 or word in known.ACRONYMS) and self.scope.knows(word):
            return [self.token(word, start, "word")], end
        if self._may_be_an_acronym(word, start, applied):
            raise self.source.fail(
                start, rf"is '{word}' one name or a product? Write \mathrm{{{word}}}, or space it out"
            )
        name = next((own for own in _RUN_ON if word.startswith(own) and len(word) - len(own) == 1), None)
        if name and not any(map(self.scope.knows, name)):
            return [self.token(name, start, "word")], start + len(name)
        if word == "sqrt":
            return [self.token(r"\surd", start)], end
        if (
            len(word) > _LONGEST_PRODUCT
            and word[1:].islower()
            and re.search("[aeiou]", word)
            and not self._in_script(start)
        ):
            raise self.source.fail(start, rf"is '{word}' a word or a product? Write \mathrm{{{word}}}, or space it out")
        return [self._letter(word[0], start, font)], start + 1

    def _may_be_an_acronym(self, word: str, start: int, applied: object) -> bool:
        """Such as DOSE or TVaR, but not XYZ, nor the ABA of letters that also stand apart."""
        if len(word) == 1 or word.islower():
            return False
        if applied and len(word) > 2 and word.isupper():
            return True
        if any(map(self.scope.knows, word)) or not self.scope.of_a_claim:
            return False
        if self._in_script(start):
            return word in known.ACRONYMS
        elsewhere = re.sub(rf"\\(?:begin|end|label)\{{.*?\}}|\\[A-Za-z]+|{word}", "", self.source.text)
        only_here = {own for own in word if own.isupper() and own not in elsewhere and own not in "UVWXYZ"}
        is_spoken = len(word) > 3 and word.isupper() and bool(re.search("[EIOU]", word))
        is_doubled = len(word) == 2 and only_here == {word[0]} and word[0] == word[1]
        return (
            word in known.ACRONYMS
            or is_spoken
            or is_doubled
            or (len(word) > 2 and len(only_here) > 1 and word not in "ABCD")
        )

    def _in_script(self, index: int) -> bool:
        return self.source.text[:index].rstrip().endswith("_{")

    def _environment(self, command: str, start: int, end: int) -> tuple[list[Token], int]:
        span, end = self.source.argument(end)
        name = self.source.read(span).strip()
        if command == r"\begin" and name.rstrip("*") in (*_WITH_A_FIRST_ARGUMENT, "aligned", "gathered"):
            if re.match(r"\s*\[[tbc]\]", self.source.text[end:]):
                _, end = self.source.argument(end, "[]")
            if name.rstrip("*") in _WITH_A_FIRST_ARGUMENT:
                _, end = self.source.argument(end)
        name = name.rstrip("*").replace("small", "")
        kind = "cases" if name.endswith("cases") else known.MATRICES.get(name)
        if kind is None and not (known.DISPLAYS.fullmatch(name) or name in ("array", "matrix", "subarray")):
            raise self.source.fail(start, f"the environment '{name}' is not read")
        return [self.token(f"{command}{{{kind or ('array' if name in ('array', 'matrix') else 'rows')}}}", start)], end

    def _command(self, raw: str, start: int, end: int, font: str) -> tuple[list[Token], int]:
        source = self.source
        starred = end + source.text.startswith("*", end)
        if raw in known.FONTS:
            span, end = source.argument(starred)
            is_a_matrix = raw == r"\mathsf" and re.fullmatch("(?![EPTV])[A-Z]", source.read(span).strip())
            inner = self.between(span, "bold" if is_a_matrix and self.scope.of_a_claim else known.FONTS[raw])
            return (inner if len(inner) < 2 else [self.token("{", start), *inner, self.token("}", end - 1)]), end
        if raw in known.ACCENTS:
            span, end = source.argument(end)
            if source.read(span) in (*known.FONTS, *known.ACCENTS):  # as in \bar\mathbf{x}
                _, end = source.argument(end)
                span = range(span.start, end)
            return self._accented(known.ACCENTS[raw], self.between(span, font), start), end
        if raw in known.PROSE:
            span, end = source.argument(end)
            return self._prose(span), end
        if raw in (r"\tag", r"\hspace"):
            _, end = source.argument(starred)
            return ([self.token(r"\quad", start)] if raw == r"\hspace" else []), end
        if raw in (r"\eqno", r"\leqno", r"\eqref", r"\ref"):
            return [self.token(r"\quad", start)] if "no" in raw else [], end if "no" in raw else source.argument(end)[1]
        if raw in (r"\underbrace", r"\overbrace", r"\underbracket", r"\overbracket"):
            span, end = source.argument(end)
            if source.next_is(end, "_" if raw.startswith(r"\under") else "^"):
                _, end = source.argument(source.after_space(end) + 1)
            return [
                self.token(r"\grouped", start),
                self.token("{", start),
                *self.between(span, font),
                self.token("}", end - 1),
            ], end
        if raw in (r"\stackrel", r"\overset", r"\underset"):
            return self._stacked(raw, start, end, font)
        if raw in (r"\xrightarrow", r"\xlongequal"):
            return self._long_arrow(raw, start, end)
        return self._plain(raw, start), end

    def _plain(self, raw: str, start: int) -> list[Token]:
        name = raw[1:] if raw.startswith("\\") else ""
        if raw in _MATH_SHIFTS:
            return [self.token("$", start)]
        if name in known.FUNCTION_WORDS or name in known.CHANCE_WORDS:
            return [self._letter(name, start, "bb") if len(name) == 1 else self.token(name, start, "word", "rm")]
        side = {r"\lvert": "opens", r"\rvert": "closes"}.get(raw, "")
        return [
            replace(
                self.token("!=" if raw.startswith(r"\not") and raw[-1] == "=" else known.SYNONYMS.get(raw, raw), start),
                side=side,
            )
        ]

    def _accented(self, mark: str, inner: list[Token], start: int) -> list[Token]:
        if inner and inner[0].kind == "letter" and (len(inner) == 1 or _is_one_subscript(inner[1:])):
            return [replace(inner[0], text=inner[0].text + mark, position=self.source.place(start)), *inner[1:]]
        if mark != "bar":
            raise self.source.fail(start, "an accent is read as part of a name, so it may cover one letter only")
        return [self.token(r"\overline", start), self.token("{", start), *inner, self.token("}", start)]

    def _stacked(self, raw: str, start: int, end: int, font: str) -> tuple[list[Token], int]:
        remark, end = self.source.argument(end)
        span, end = self.source.argument(end)
        base, words = self.between(span, font), self.source.read(remark)
        if [own.text for own in base] in ([r"\lim"], [r"\sum"], [r"\prod"], [r"\int"], ["max"], ["min"]):
            mark = self.token("_" if raw == r"\underset" else "^", start)
            return [*base, mark, self.token("{", start), *self.between(remark, ""), self.token("}", start)], end
        if len(base) != 1 or base[0].kind != "symbol":
            raise self.source.fail(start, f"{raw} is read only over a relation, such as =")
        return self._remarked(base[0], words, remark), end

    def _long_arrow(self, raw: str, start: int, end: int) -> tuple[list[Token], int]:
        below, end = self.source.argument(end, "[]") if self.source.next_is(end, "[") else (range(0), end)
        above, end = self.source.argument(end)
        tokens = [self.token("->" if raw == r"\xrightarrow" else "=", start)]
        for remark in (below, above):
            tokens = self._remarked(tokens[0], self.source.read(remark), remark) + tokens[1:]
        return tokens, end

    def _remarked(self, relation: Token, words: str, remark: range) -> list[Token]:
        """What stands over a relation is a reason, and is dropped, unless it changes the meaning."""
        if re.search(r"\\to(?![a-z])|rightarrow|downarrow|uparrow", words) and relation.text in ("->", "~", "="):
            inner = self.between(remark, "")
            return [
                relation,
                self.token(r"\meanwhile", remark.start),
                *inner,
                self.token(r"\endmeanwhile", remark.stop),
            ]
        if _NOT_PLAIN_EQUALITY.fullmatch(words) or (relation.text in ("->", "~") and words.strip()):
            raise self.source.fail(
                remark.start, "relations between laws, such as equality in distribution, are not read"
            )
        defines = relation.text == "=" and re.search(r"(?i)def|\\Delta|triangle", words)
        return [replace(relation, text=":=") if defines else relation]

    def _prose(self, span: range) -> list[Token]:
        whole = self.source.read(span)
        word = whole.replace(r"\,", "").strip()
        is_set_apart = whole != whole.strip() and len(word) > 2 and word.islower() and word not in known.FUNCTION_WORDS
        if _UPRIGHT_WORD.fullmatch(word) and not _is_keyword(word) and not is_set_apart:
            return self.between(span, "rm")
        tokens: list[Token] = []
        for number, part in enumerate(re.finditer(r"(?:^|(?<=\$))[^$]*(?=\$|$)", whole)):
            own = range(span.start + part.start(), span.start + part.end())
            tokens += self.between(own, "") if number % 2 else self._words(own)
        is_remark = tokens and any(own.kind == "prose" for own in tokens) and tokens[0].text not in known.KEYWORDS
        return [self.token(" ".join(whole.split()), span.start, "prose")] if is_remark else tokens

    def _words(self, span: range) -> list[Token]:
        tokens, index = [], span.start
        while rest := self.source.text[index : span.stop]:
            keyword, blank = _is_keyword(rest), re.match(r"\s+|~|\\[,;: ]|\\q?quad", rest)
            if keyword or blank or rest[0] in ",.;:":
                found = keyword or blank
                tokens += [] if blank else [self.token(_meaning(keyword[0]) if keyword else rest[0], index)]
                index += found.end() if found else 1
            elif re.search(r"[A-Za-z]{2}|[a-z]\.[a-z]", re.sub(r"\\[A-Za-z]+", "", rest)) or re.fullmatch(
                r"\s*\(\w*[\d.*]*\)\s*", rest
            ):
                return [*tokens, self.token(rest.strip(), index, "prose")]
            else:
                return [*tokens, *self.between(range(index, span.stop), "")]
        return tokens


def _is_one_subscript(tokens: list[Token]) -> bool:
    texts = [token.text for token in tokens]
    return texts[0] == "_" and (len(texts) == 2 or (texts[1:2] == ["{"] and texts.count("}") == 1 and texts[-1] == "}"))


def _without_idle_sides(tokens: list[Token], source: Source) -> list[Token]:
    r"""`\left.` is kept where a bar with a value closes it, and `\right.` where a brace opened cases."""
    opened: list[int] = []
    kept = {}
    for index, token in enumerate(tokens):
        if token.side == "left":
            opened.append(index)
        elif token.side == "right":
            if not opened:
                raise error_at(source.typed, token.position, r"this \right has no \left")
            first = opened.pop()
            following = [own.text for own in tokens[index + 1 : index + 2]]
            if tokens[first].text == "." and token.text in ("|", "]") and following in (["_"], ["^"]):
                kept[first] = r"\left."
            if token.text == "." and tokens[first].text == r"\{" and tokens[index - 1].text.startswith(r"\end"):
                kept[index] = r"\right."
    if opened:
        raise error_at(source.typed, tokens[opened[-1]].position, r"this \left has no \right")
    sides = {"opens": "left", "closes": "right"}
    return [
        replace(token, text=kept.get(index, token.text), side=sides.get(token.side, token.side))
        for index, token in enumerate(tokens)
        if index in kept or not (token.side and token.text == ".")
    ]
