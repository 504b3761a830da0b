"""Random formulas, printed in the styles that authors have, against the values that their own recipe gives."""

import math
import random
import re
from pathlib import Path

import pytest
import sympy as sp

from queueproof import InputError
from queueproof.numerics.evaluate import as_float

VALUES = {"x": 0.7, "y": 1.3, "lambda": 0.4, "mu_1": 2.1, "ubar": 0.9, "theta": 1.7}
SPELLINGS = {
    "x": ["x", "{x}", "𝑥"],
    "y": ["y"],
    "lambda": [r"\lambda ", "λ", r"{\lambda }"],
    "mu_1": [r"\mu_1 ", r"\mu_{1}", "μ₁", r"\mu _{1}"],
    "ubar": [r"\bar u", r"\bar{u}", r"\overline{u}", "ū"],
    "theta": [r"\theta ", "θ"],
}
BRACKETS = ["(@)", r"\left(@\right)", r"\bigl(@\bigr)", r"\left[@\right]", r"\left\{@\right\}", r"\Big( @ \Big)"]
WRAPPERS = [
    "@ = 0",
    "$@ = 0$",
    r"\[ @ = 0. \]",
    r"{\displaystyle @=0}",
    r"\begin{equation}\label{eq:1} @ = 0 \tag{2.1}\end{equation}",
    r"\begin{align*} @ &= 0 \qedhere \end{align*}",
    r"\boxed{@ = 0}",
    r"@ \stackrel{(4)}{=} 0 \qquad (5)",
    r"\newcommand{\same}[1]{#1} \same{@} = 0,",
]
SUM, PRODUCT, POWER, ATOM = range(4)


class Author:
    """Each method gives the LaTeX, its value, and how tightly it binds."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def one_of(self, *forms):
        return self.random.choice(forms)

    def part(self, depth, least=SUM):
        kinds = [self.sum, self.product, self.fraction, self.power, self.function, self.series, self.derivative]
        text, value, binds = self.one_of(*kinds)(depth - 1) if depth else self.leaf()
        return (self.one_of(*BRACKETS).replace("@", text) if binds < least else text), value

    def leaf(self):
        if self.random.random() < 0.25:
            number = self.one_of("2", "3", "12", "0.5", "1.25")
            return number, float(number), ATOM
        name = self.one_of(*VALUES)
        return self.one_of(*SPELLINGS[name]), VALUES[name], ATOM

    def sum(self, depth):
        (a, x), (b, y) = self.part(depth), self.part(depth, PRODUCT)
        sign = self.one_of("+", " + ", "-", " − ")
        return a + sign + b, x + y if "+" in sign else x - y, SUM

    def product(self, depth):
        (a, x), (b, y) = self.part(depth, PRODUCT), self.part(depth, PRODUCT)
        needs_a_sign = re.match(r"[\d{]|\\.?frac", b) or "/" in a
        return (
            a + self.one_of(r" \cdot ", r"\times ", "·", *([] if needs_a_sign else [" ", r"\,", r"\;"])) + b,
            x * y,
            PRODUCT,
        )

    def fraction(self, depth):
        (a, x), (b, y) = self.part(depth), self.part(depth, ATOM)
        below = f"1+{b}^2"
        forms = [rf"\frac{{{a}}}{{{below}}}", rf"\dfrac {{{a}}} {{{below}}}", rf"{{{a} \over {below}}}"]
        if self.random.random() < 0.25:
            return f"({a})/({below})", x / (1 + y**2), PRODUCT
        return self.one_of(*forms), x / (1 + y**2), POWER

    def power(self, depth):
        a, x = self.part(depth, ATOM)
        mark, exponent = self.one_of(("^2 ", 2), ("^{3}", 3), ("²", 2), ("^{ 2 }", 2))
        return a + mark, x**exponent, POWER

    def function(self, depth):
        a, x = self.part(depth)
        return self.one_of(
            (rf"\sin({a})", math.sin(x), POWER),
            (rf"\cos^2\left({a}\right)", math.cos(x) ** 2, POWER),
            (rf"\operatorname{{arctan}}{{\left({a} \right)}}", math.atan(x), POWER),
            (rf"e^{{-({a})^2}}", math.exp(-(x**2)), POWER),
            (rf"\mathrm{{e}}^{{-\lvert {a}\rvert}}", math.exp(-abs(x)), POWER),
            (rf"\left|{a}\right|", abs(x), ATOM),
            (rf"\sqrt{{1+({a})^2}}", math.sqrt(1 + x**2), POWER),
            (rf"\max\{{{a}, 1\}}", max(x, 1), POWER),
            (rf"\begin{{cases}} {a}, & \text{{if }} y > 1 \\ 0 & \text{{otherwise}} \end{{cases}}", x, POWER),
        )

    def series(self, depth):
        a, x = self.part(depth, PRODUCT)
        form, weight = self.one_of(
            (r"\sum_{k=1}^{3} k\cdot @", 6),
            (r"\sum\limits^3_{j=0} j^2\cdot @", 14),
            (r"∑_{1 \le m < 4} m\cdot @", 6),
            (r"\int_0^2 s\cdot @\,\mathrm{d}s", 2),
            (r"\int\limits_{0}^{1} dr\, r^2\cdot @", 1 / 3),
            (r"\left[w^2\cdot @\right]_{w=1}^{3}", 8),
        )
        return "(" + form.replace("@", a) + ")", weight * x, ATOM

    def derivative(self, depth):
        a, x = self.part(depth, PRODUCT)
        form = self.one_of(
            r"\left.\frac{d}{dz} z^3\cdot @\right|_{z=1}",
            r"\frac{\partial (z^3\cdot @)}{\partial z}\Big|_{z=1}",
            r"{\frac {\mathrm {d} }{\mathrm {d} z}}[z^3\cdot @]\bigg\vert_{z=1}",
        )
        return "(" + form.replace("@", a) + ")", 3 * x, ATOM


def left_side(read, text, *options):
    [part] = read(text, f"where {', '.join(VALUES)}: positive", *options).usual
    point = {symbol: sp.Rational(str(VALUES[symbol.name])) for symbol in part.derived.free_symbols}
    return as_float(part.derived, point), part.display.written


@pytest.mark.parametrize("batch", range(4))
def test_latex_in_any_style_reads_back_to_its_value(batch, read):
    for seed in range(60 * batch, 60 * batch + 60):
        author = Author(seed)
        formula, value = author.part(1 + seed % 3)
        text = author.one_of(*WRAPPERS).replace("@", formula)
        found, written = left_side(read, text, "latex")
        assert found == pytest.approx(value, rel=1e-9, abs=1e-9), text
        assert left_side(read, written.text)[0] == pytest.approx(value, rel=1e-9, abs=1e-9), written.text
        assert left_side(read, written.latex, "latex")[0] == pytest.approx(value, rel=1e-9, abs=1e-9), written.latex


PIECES = [
    r"x",
    r"n",
    r"X",
    r"1",
    r"0",
    r"2.5",
    r"1e9",
    r"+",
    r"-",
    r"*",
    r"/",
    r"^",
    r"_",
    r"!",
    r"(",
    r")",
    r"{",
    r"}",
    r"[",
    r"]",
    r",",
    r";",
    r":",
    r"=",
    r"<",
    r"|",
    r".",
    r"'",
    r"&",
    r"\\",
    r"$",
    r"#",
    r"%",
    r"~",
    r"≈",
    r"²",
    r"∑",
    r"d",
    r"E",
    r"P",
    r"O",
    r"Sum",
    r"for",
    r"...",
    r"\frac",
    r"\sum",
    r"\int",
    r"\lim",
    r"\to",
    r"\left",
    r"\right",
    r"\binom",
    r"\over",
    r"\sqrt",
    r"\infty",
    r"\,",
    r"\quad",
    r"\dots",
    r"\in",
    r"\mid",
    r"\bar",
    r"\text",
    r"\mathbb",
    r"\begin{cases}",
    r"\end{cases}",
    r"\begin{pmatrix}",
    r"\end{align}",
    r"\def",
    r"\partial",
    r"\stackrel",
    r"\boxed",
    r"\{",
    r"\}",
    r":=",
    r"\sim",
]
CASES = [
    line.split(" :: ")[1:]
    for path in sorted(Path(__file__).with_name("cases").glob("*.txt"))
    for line in path.read_text(encoding="utf-8").splitlines()
    if " :: " in line
]


def mutated(text, generator):
    pieces = re.findall(r"\\[A-Za-z]+|.", text)
    for _ in range(generator.randint(1, 3)):
        at, other = generator.randrange(len(pieces) + 1), generator.randrange(len(pieces) + 1)
        new = generator.choice([[], [generator.choice(PIECES) + " "], pieces[other : other + 3]])
        pieces[at : at + generator.choice([0, 1, 1, 4])] = new
    return "".join(pieces)


@pytest.mark.parametrize("batch", range(4))
def test_a_damaged_formula_is_read_or_gets_our_own_error(batch, read):
    generator, outcomes = random.Random(batch), set()
    for _ in range(250):
        text, *options = generator.choice(CASES)
        try:
            outcomes.add(bool(read(mutated(text, generator), *options).usual))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
