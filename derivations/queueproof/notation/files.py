"""TOML files as people save them: any common encoding, line ending and letter case."""

import codecs
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from queueproof.notation.errors import InputError, InputWarning, unknown, visible
from queueproof.notation.names import canonical_name, unpasted

MAX_FILE_BYTES = 5_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PIECES = re.compile(r"""\#.*|'''[\s\S]*?'''|'[^'\n]*'|\"\"\"[\s\S]*?\"\"\"|"(?:\\.|[^"\\\n])*"|[^#'"]+|.""")
_GREEK_KEY = re.compile(r"\w*[^\W\x00-\x7f]\w*(?=\s*=)")
_LONE_BACKSLASH = re.compile(r"(?<!\\)(?:\\\\)*(\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})(?:[A-Za-z]{2,}|[,;!{]))")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read this file: {error.strerror}") from None
    except ValueError:
        raise InputError("this is not the name of a file") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return data


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(_decoded(read_bytes(path), path))


def _decoded(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("this is not a text file; save it as UTF-8") from None
    # An accented letter is in no formula, so a wrong guess ends in an error, never in a wrong number.
    greek = re.search(rb"(?m)^[^#\n]*(?<![A-Za-z\xc0-\xff])[\xe1-\xf6\xf8\xf9](?![A-Za-z\xc0-\xff])", data)
    text = data.decode("cp1253" if greek else "cp1252", errors="replace")
    _warn_of_the_guess(text, path, "Greek (Windows-1253)" if greek else "Western European (Windows-1252)")
    return text


def _warn_of_the_guess(text: str, path: Path, code_page: str) -> None:
    """No file says which code page it is in. Only in a comment can a wrong guess do no harm."""
    text = re.sub("\r\n?", "\n", text)
    for piece in _PIECES.finditer(text):
        foreign = re.search(r"[^\x00-\x7f]", piece[0])
        if foreign and not piece[0].startswith("#"):
            number = text.count("\n", 0, piece.start() + foreign.start())
            line = text.split("\n")[number].strip()[:100]
            remark = f"{path}: this file is not UTF-8, so it was read as {code_page}; save it as UTF-8 to be sure. "
            warnings.warn(visible(f"{remark}Line {number + 1} was read as: {line}"), InputWarning, stacklevel=1)
            return


def parse_toml(text: str) -> dict[str, Any]:
    """Floats stay the text that was written, since decimals are exact."""
    text = re.sub("\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    text = _PIECES.sub(lambda piece: _repaired(piece, text), text)
    try:
        return tomllib.loads(text, parse_float=lambda digits: digits.replace("_", ""))
    except (RecursionError, ValueError) as error:
        if not isinstance(error, tomllib.TOMLDecodeError):
            raise InputError("a value is nested too deeply or has too many digits; put it in quotes") from None
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        raise InputError(f"not valid TOML: {error}{_hint(line)}\n    {line.strip()[:100]}") from None


def _repaired(piece: re.Match[str], text: str) -> str:
    backslash = _LONE_BACKSLASH.search(piece[0]) if piece[0].startswith('"') else None
    if backslash:
        line = text.count("\n", 0, piece.start()) + 1
        raise InputError(
            f"line {line}: inside double quotes TOML takes the backslash of {backslash[1]} as an escape; "
            "put LaTeX in single quotes, as in latex = '\\frac{1}{2}'"
        )
    if piece[0][0] in "#'\"":
        return piece[0]
    return _GREEK_KEY.sub(lambda key: canonical_name(key[0]), unpasted(piece[0]))


def _hint(line: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return '. Curly quotes cannot enclose a string; use straight ones, "like these"'
    if re.search(r"=\s*[+-]?\d+,\d", line):
        return ". A decimal comma is ambiguous; write a decimal point, as in 1.5"
    if re.search(r"=\s*([A-Za-z(]|[\d.]+\s*[*/^+-])", line):
        return '. A word or a formula needs quotes, as in rate = "1/2"'
    return ""


def folded(word: str) -> str:
    """A key or a type name, whatever its letter case and separators."""
    return re.sub(r"[\s_-]+", "", canonical_name(word)).lower()


def choice(kind: str, word: object, allowed: Iterable[str]) -> str:
    names = {folded(name): name for name in allowed}
    if not isinstance(word, str) or folded(word) not in names:
        raise unknown(kind, str(word), names.values())
    return names[folded(word)]


def keyed(table: object, required: Iterable[str], optional: Iterable[str] = ()) -> dict[str, Any]:
    """The table under its proper key names, with none unknown, doubled or missing."""
    needed = list(required)
    allowed = [*needed, *optional]
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table with the keys {', '.join(allowed)}")
    found: dict[str, Any] = {}
    for key, value in table.items():
        name = choice("key", key, allowed)
        if name in found:
            raise InputError(f"the key '{name}' is given twice")
        found[name] = value
    missing = [name for name in needed if name not in found]
    if missing:
        raise InputError(f"the key '{missing[0]}' is missing. Required: {', '.join(needed)}")
    return found


def formula_text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError("expected a number, or a formula in quotes")
    return str(value)
