"""Text in reports. A user's words stay as they are; in our own sentences, symbols are set as symbols."""

import re
from collections.abc import Callable

from markupsafe import Markup, escape

from queueproof.notation.names import GREEK
from queueproof.notation.typesetting import escaped

_LETTERS = {name: letter for letter, name in GREEK.items()}
_GREEK_WORD = re.compile(rf"(?<![A-Za-z-])({'|'.join(_LETTERS)})(?![A-Za-z]| function| distribution| law)")
_SCRIPT = re.compile(r"(?:(?<=\b[^\W\d_])_|(?<=[\w)])\^)(\([^()\s]*\)|-?[^\W_]+(?:_\d+)?)")


def latex_text(text: str) -> str:
    """Ids and long numbers have no spaces to break at."""
    chunks = re.findall(r"[^\s/,*]{0,23}[/,*]|[^\s/,*]{1,24}|\s+", text)
    return "".join(escaped(chunk) + r"\allowbreak{}" * (len(chunk) == 24 or chunk[-1] in "/*") for chunk in chunks)


def _with_symbols(text: str, plain: Callable[[str], str], scripts: dict[str, str]) -> str:
    text, found, end = _GREEK_WORD.sub(lambda match: _LETTERS[match[1]], text), [], 0
    for match in _SCRIPT.finditer(text):
        found += [
            plain(text[end : match.start()]),
            scripts[match[0][0]] % plain(match[1].strip("()").replace("_", ",")),
        ]
        end = match.end()
    return "".join([*found, plain(text[end:])])


def latex_sentence(text: str) -> str:
    return _with_symbols(text, latex_text, {"_": r"\textsubscript{%s}", "^": r"\textsuperscript{%s}"})


def html_sentence(text: str) -> Markup:
    return Markup(_with_symbols(text, lambda own: str(escape(own)), {"_": "<sub>%s</sub>", "^": "<sup>%s</sup>"}))
