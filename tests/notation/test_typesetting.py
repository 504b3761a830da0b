import subprocess

import pytest
import sympy as sp

from queueproof import InputWarning
from queueproof.notation.typesetting import as_latex, escaped, name_latex


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("Erdős", r"Erd\H{o}s"),
        ("Łukasz", r"\L{}ukasz"),
        ("Vișan", r"Vi\textcommabelow{s}an"),
        ("Việt", r"Vi\d{\^{e}}t"),
    ],
)
def test_names_are_set_with_their_accents(name, latex):
    assert escaped(name) == latex


@pytest.mark.filterwarnings("ignore:pdflatex cannot set")
@pytest.mark.parametrize("encoding", ["OT1", "T1"])
def test_every_latin_letter_compiles(program, tmp_path, encoding):
    characters = map(chr, [*range(0x20, 0x250), *range(0x1E00, 0x1F00), *range(0x2010, 0x2130)])
    body = "\n".join(map(escaped, characters))
    preamble = rf"\documentclass{{article}}\usepackage[{encoding}]{{fontenc}}\usepackage{{lmodern}}"
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}", "ascii")
    line = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]


def test_a_number_of_any_length_is_set():
    long = sp.Integer(10) ** 5000
    assert as_latex(long) == "1" + "0" * 5000
    assert as_latex(-1 / long) == r"- \frac{1}{1" + "0" * 5000 + "}"


def test_a_character_that_cannot_be_set_is_remarked():
    with pytest.warns(InputWarning, match="cannot set"):
        assert escaped("漢") == "{[}U+6F22{]}"


def test_a_last_underscore_tells_two_names_apart():
    assert name_latex("a_") == r"a\_"
