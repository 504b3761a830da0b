"""Section 5: the quoted utilisations, Table 1 and the footnotes."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import sympy as sp

from queueproof.methods.rate_equations import odds_of
from queueproof.models.batches import BatchLaw, Fixed, Tabulated
from queueproof.models.tandem import Stream, Tandem
from queueproof.numerics.evaluate import as_float
from queueproof.oracles.floats import Array
from queueproof.oracles.tandem_chain import TandemChain, cumulant, marginal
from queueproof.papers.evidence import R, named, seen
from queueproof.papers.hhk import PAPER
from queueproof.papers.hhk.setting import BALANCE, LOPSIDED, ONE_OR_THREE, ONE_OR_TWO, measured
from queueproof.verify.claims import Identity

ONE_OR_EIGHT = Tabulated(((1, R(2, 5)), (8, R(3, 5))))
LARGE_SKEW, LARGE_LOPSIDED = (Tabulated(((1, p), (10, 1 - p))) for p in (R(55, 69), R(125, 132)))
# The arrivals' law, node 1's law, the values of n, and the node shown.
FIGURES: dict[int, list[tuple[BatchLaw, BatchLaw, sp.Expr, int]]] = {
    **{
        number: [(law, ONE_OR_TWO, sp.S(n), node) for n in (1, 5, 9)]
        for number, law, node in ((1, ONE_OR_THREE, 1), (2, LOPSIDED[0], 1), (3, ONE_OR_THREE, 2), (4, LOPSIDED[0], 2))
    },
    5: [
        (law, ONE_OR_EIGHT, n, 2)
        for law, n in ((LARGE_SKEW, sp.S(430)), (LARGE_LOPSIDED, sp.S(430)), (LARGE_SKEW, R(4, 5)))
    ],
}
QUOTED = {
    1: "0.664720 0.832337 0.871748",
    2: "0.647551 0.830431 0.871148",
    3: "0.752707 0.885707 0.914116",
    4: "0.729600 0.883224 0.913342",
    5: "0.99164 0.990437 0.761357",
}


def example(arrivals: BatchLaw, first: BatchLaw, n: sp.Expr, nodes: int = 2, variant: str = "product_form") -> Tandem:
    h = 1 / sp.sqrt(n)
    served = (Stream(4 / first.moment(1) + h, first), Stream(4 + h / 8, Fixed(1)))
    return Tandem(Stream(4 / arrivals.moment(1) - h, arrivals), served[:nodes], variant)


def printed_number(subject: sp.Expr, text: str, found: dict[str, tuple[float, float]], units: float = 0.5) -> Identity:
    observed = [own for source, (value, error) in found.items() for own in seen(source, {}, value, 0, error)]
    digits = len(text.replace(".", "").lstrip("0"))
    return Identity(
        None,
        sp.Float(text, digits + 3),
        subject=subject,
        observed=observed,
        rounding=units * 10.0 ** -len(text.partition(".")[2]),
    )


def utilisations(*figures: int) -> list[Identity]:
    parts = []
    for figure in figures:
        for (arrivals, first, n, node), text in zip(FIGURES[figure], QUOTED[figure].split(), strict=True):
            tandem = example(arrivals, first, n, node)
            found = {
                "the derived rate equations": (as_float(1 / (1 + odds_of(tandem, node).expr)), 1e-14),
                "the chains' decay ratios": (TandemChain.of(tandem).geometric_ratios()[-1], 1e-12),
            }
            cut = text == "0.832337"
            part = printed_number(named(f"rho_{node}", n), text, found, 1 if cut else 0.5)
            parts.append(replace(part, notes=["0.832337 has its last digit cut, not rounded: it is 0.8323376."] * cut))
    return parts


@PAPER.claim("sec-5.1/utilisations", "The six quoted utilisations, which are values of rho_1", checked=True)
def single_node_utilisations() -> list[Identity]:
    return utilisations(1, 2)


@PAPER.claim("sec-5.2/utilisations", "The nine quoted utilisations, which are values of rho_2", checked=True)
def tandem_utilisations() -> list[Identity]:
    return utilisations(3, 4, 5)


TABLE = """
 5  4.308 4.782 5.856 6.551  4.308 4.782 6.083 6.564  4.308 4.782 7.857 8.087
10  6.287 6.769 8.674 9.385  6.287 6.769 8.908 9.395  6.287 6.769 11.56 11.60
15  7.805 8.290 10.84 11.56  7.805 8.290 11.07 11.56  7.805 8.290 14.40 14.31
20  9.084 9.571 12.66 13.39  9.084 9.571 12.90 13.39  9.084 9.571 16.80 16.58
25  10.21 10.70 14.27 15.00  10.21 10.70 14.51 15.00  10.21 10.70 18.91 18.59
30  11.23 11.72 15.72 16.45  11.23 11.72 15.97 16.46  11.23 11.72 20.82 20.40
35  12.17 12.66 17.06 17.79  12.17 12.66 17.30 17.80  12.17 12.66 22.57 22.07
40  13.04 13.53 18.31 19.04  13.04 13.53 18.55 19.04  13.04 13.53 24.21 23.62
45  13.86 14.35 19.47 20.21  13.86 14.35 19.72 20.21  13.86 14.35 25.74 25.07
50  14.63 15.12 20.58 21.32  14.63 15.12 20.82 21.32  14.63 15.12 27.19 26.45
"""
ROWS = {int(line.split()[0]): line.split()[1:] for line in TABLE.strip().splitlines()}
VARIANTS = ("discard", "product_form", "standard")
COLUMNS = [(variant, node, measure) for variant in VARIANTS for node in (1, 2) for measure in ("mean", "sd")]
CELLS_OFF = {(5, ("standard", 2, "mean")), (5, ("standard", 2, "sd")), (50, ("discard", 2, "sd"))}


def means_and_deviations(law: Array) -> Array:
    return np.array([cumulant(marginal(law, node), order) ** (1 / order) for node in (0, 1) for order in (1, 2)])


@cache
def solved_row(n: int, variant: str) -> tuple[Array, Array]:
    return TandemChain.of(example(Fixed(1), ONE_OR_TWO, sp.S(n), 2, variant)).settled(means_and_deviations, 2e-6)


def cell(n: int, column: tuple[str, int, str]) -> Identity:
    (variant, node, measure), place = column, COLUMNS.index(column)
    values, changes = solved_row(n, variant)
    found = {BALANCE: (values[place % 4], changes[place % 4] + 1e-9)}
    if variant == "product_form":
        mean = as_float(1 / odds_of(example(Fixed(1), ONE_OR_TWO, sp.S(n)), node).expr)
        found["the derived rate equations"] = (mean if measure == "mean" else np.sqrt(mean * (1 + mean)), 1e-12)
    part = printed_number(named(measure, sp.Symbol(variant.partition("_")[0]), n, node), ROWS[n][place], found)
    return replace(part, corrected=sp.Float(f"{values[place % 4]:.4g}", 7)) if (n, column) in CELLS_OFF else part


def table_row(n: int) -> list[Identity]:
    return [cell(n, column) for column in COLUMNS if (n, column) not in CELLS_OFF]


for _n in ROWS:
    PAPER.claim(f"table-1/n-{_n}", f"Table 1, the row n = {_n}", checked=True)(partial(table_row, _n))
for _n, _column in sorted(CELLS_OFF):
    _title = f"Table 1, n = {_n}: the {_column[2]} of queue 2 in the {_column[0]} model"
    _finding = "The chain gives a value that differs by more than rounding, and is stable under wider truncations."
    PAPER.claim(f"table-1/n-{_n}-{_column[0]}-{_column[2]}", _title, misprint=_finding)(partial(cell, _n, _column))


def ratio(law: BatchLaw, factorial: bool = False) -> sp.Expr:
    return (law.factorial_moment(2) if factorial else law.moment(2)) / law.moment(1)


def stated_ratio(arrivals: BatchLaw, first: BatchLaw, printed: sp.Expr, factorial: bool = False) -> Identity:
    sizes = "{0}({0}-1)" if factorial else "{0}^2"
    above, below = (named(f"E[{sizes.format(size)}]") / named(f"E[{size}]") for size in ("alpha", "beta"))
    return Identity(ratio(arrivals, factorial) / ratio(first, factorial), printed, subject=above / below)


@PAPER.claim("sec-5.2/skew-symmetric", "The examples of Figures 3 and 5 (left) satisfy (10)")
def skew_symmetric_examples() -> list[Identity]:
    return [stated_ratio(ONE_OR_THREE, ONE_OR_TWO, sp.S.One), stated_ratio(LARGE_SKEW, ONE_OR_EIGHT, sp.S.One)]


FACTORIAL = "The stated ratio is that of the factorial moments E[size (size - 1)]/E[size]."


@PAPER.claim("sec-5.2/footnote-3", "In Figure 4 the arrivals' moment ratio is twice the service's", error=FACTORIAL)
def footnote_3() -> Identity:
    return replace(
        stated_ratio(LOPSIDED[0], ONE_OR_TWO, sp.S(2)), corrected=stated_ratio(LOPSIDED[0], ONE_OR_TWO, sp.S(2), True)
    )


@PAPER.claim("sec-5.2/footnote-4", "In Figure 5 (middle) it is half the service's", error=FACTORIAL)
def footnote_4() -> Identity:
    return replace(
        stated_ratio(LARGE_LOPSIDED, ONE_OR_EIGHT, R(1, 2)),
        corrected=stated_ratio(LARGE_LOPSIDED, ONE_OR_EIGHT, R(1, 2), True),
    )


def distance_to_product_form(arrivals: BatchLaw, first: BatchLaw, n: sp.Expr, node: int) -> float:
    """The largest gap between the standard tandem's distribution function and the geometric one."""
    rho = as_float(1 / (1 + odds_of(example(arrivals, first, n), node).expr))
    lengths = marginal(TandemChain.of(example(arrivals, first, n, node, "standard")).stationary([130] * node), node - 1)
    return float(np.abs(lengths.cumsum() - 1 + rho ** np.arange(1, 131)).max())


@PAPER.claim(
    "sec-5/figures",
    "Figures 1 to 4",
    covers="in what the text says of them: agreement improves with n, and is poorer without (10)",
)
def figures() -> list[Identity]:
    gaps = {figure: [distance_to_product_form(*panel) for panel in FIGURES[figure]] for figure in (1, 2, 3, 4)}
    improving = [
        measured(named("improves", figure), 1, BALANCE, all(np.diff(gaps[figure]) < 0)) for figure in (1, 2, 3)
    ]
    return [*improving, measured(named("poorer", 4), 1, BALANCE, gaps[4][-1] > gaps[3][-1])]
