"""The Jinja2 templates."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from queueproof.notation.writing import MARK

# LaTeX is full of braces.
_LATEX_DELIMITERS = {
    f"{kind}_{end}_string": text
    for kind, pair in (("block", "<% %>"), ("variable", "<< >>"), ("comment", "<# #>"))
    for end, text in zip(("start", "end"), pair.split(), strict=True)
}


@cache
def _environment(language: str) -> Environment:
    delimiters: dict[str, Any] = _LATEX_DELIMITERS if language == "tex" else {}
    return Environment(
        **delimiters,
        loader=PackageLoader("queueproof_codegen"),
        undefined=StrictUndefined,
        autoescape=language == "html",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **values: object) -> str:
    return _environment(template.split(".")[-2]).get_template(template).render(mark=MARK, **values)
