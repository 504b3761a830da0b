"""Rates, laws and batches, each as a model file has it and as plain mpmath functions with their awkward places.

The functions are in a time unit of 1; `unit` stretches only what the model file says.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sympy import Rational

from awkward.cases import mp, number, ratio

LATEST = 12


@dataclass(frozen=True)
class Rate:
    formula: str  # in {t}
    at: Callable[[Any], Any]
    places: Sequence[Any] = ()

    def text(self, unit: Rational) -> str:
        return f"({self.formula.format(t=f'(t/({unit}))')})/({unit})"


@dataclass(frozen=True)
class Law:
    table: Callable[[Rational], dict[str, Any]]
    survival: Callable[[Any], Any]
    places: Sequence[Any] = ()


def integral(function: Callable[[Any], Any], end: Any, places: Sequence[Any]) -> Any:
    edges = sorted({mp.zero, end, *(place for place in (*places, 1, 4, 16, 64) if 0 < place < end)})
    with mp.workdps(30):
        return mp.fsum(mp.quad(function, pair) for pair in pairwise(edges))


def _around(centre: Any, width: Any) -> list[Any]:
    return [centre + width * steps for steps in (-30, -10, -3, 0, 3, 10, 30)]


def constant_rate(draw: random.Random) -> Rate:
    base = ratio(draw, 0.25, 3)
    return Rate(f"{base}", lambda s: number(base))


def awkward_rate(draw: random.Random) -> Rate:
    base, height, centre = ratio(draw, 0.25, 2), ratio(draw, 1, 4), ratio(draw, 0.5, 6)
    sharp, gap, steps = 10 ** draw.randint(1, 6), Rational(1, 10 ** draw.randint(1, 8)), draw.randint(2, 4)
    b, h, c, g = map(number, (base, height, centre, gap))
    crests, half = [mp.pi / 2 + 2 * mp.pi * j for j in range(3)], mp.acos(1 - g)
    shapes = [
        Rate(f"{base}*(1 + sin({height}*{{t}}))", lambda s: b * (1 + mp.sin(h * s)), range(LATEST)),
        Rate(
            f"{base} + {height}*{sharp}*exp(-({sharp}*({{t}} - {centre}))^2)",
            lambda s: b + h * sharp * mp.exp(-((sharp * (s - c)) ** 2)),
            _around(c, mp.one / sharp),
        ),
        Rate(
            f"{base} + {sharp}*exp({sharp}^2*(sin({{t}}) - 1))",
            lambda s: b + sharp * mp.exp(-2 * (sharp * mp.sin((s - mp.pi / 2) / 2)) ** 2),
            [place for crest in crests for place in _around(crest, mp.one / sharp)],
        ),
        Rate(
            f"{base} + {sharp}/(1 + ({sharp}*({{t}} - {centre}))^2)",
            lambda s: b + sharp / (1 + (sharp * (s - c)) ** 2),
            [c + side * mp.mpf(10) ** j / sharp for j in range(7) for side in (-1, 0, 1)],
        ),
        Rate(
            f"Piecewise((5*{height}, sin({{t}}) > 1 - {gap}), ({base}, True))",
            lambda s: 5 * h if mp.sin(s) > 1 - g else b,
            [crest + side * half for crest in crests for side in (-1, 1)],
        ),
        Rate(
            f"Piecewise(({height}/({gap}), ({{t}} - {centre})^2 < ({gap})^2), ({base}, True))",
            lambda s: h / g if abs(s - c) < g else b,
            [c - g, c + g],
        ),
        Rate(
            f"Piecewise(({height}, exp({{t}}) <= 1 + {centre}), ({base}, True))",
            lambda s: h if s < mp.log(1 + c) else b,
            [mp.log(1 + c)],
        ),
        Rate(f"Max(0, {height}*sin({{t}}))", lambda s: max(0, h * mp.sin(s)), [mp.pi * j for j in range(5)]),
        Rate(f"{base} + Abs(cos({{t}}))", lambda s: b + abs(mp.cos(s)), [mp.pi * (j + 0.5) for j in range(5)]),
        Rate(f"{base}*Mod(floor({{t}}), {steps})", lambda s: b * (int(s) % steps), range(LATEST + 1)),
        Rate(f"{base} + Mod({{t}}, {centre})/4", lambda s: b + s % c / 4, [c * j for j in range(2 * LATEST + 1)]),
        Rate(f"{base}*sqrt({{t}})", lambda s: b * mp.sqrt(max(s, 0))),
        Rate(f"Min({{t}}^2, {height})", lambda s: min(s * s, h), [mp.sqrt(h)]),
    ]
    return draw.choice(shapes)


def phase_law(draw: random.Random) -> Law:
    first, second, share, shape = ratio(draw, 0.5, 3), ratio(draw, 0.5, 3), ratio(draw, 0.1, 0.9), draw.randint(2, 3)
    a, b, p = map(number, (first, second, share))

    def in_a_row(x: Any) -> Any:
        return mp.exp(-a * x) * (1 + a * x) if a == b else (b * mp.exp(-a * x) - a * mp.exp(-b * x)) / (b - a)

    laws = [
        Law(lambda u: {"type": "exponential", "rate": f"{first / u}"}, lambda x: mp.exp(-a * x)),
        Law(
            lambda u: {"type": "erlang", "shape": shape, "rate": f"{first / u}"},
            lambda x: mp.exp(-a * x) * mp.fsum((a * x) ** j / mp.factorial(j) for j in range(shape)),
        ),
        Law(
            lambda u: {
                "type": "hyperexponential",
                "probs": [f"{share}", f"{1 - share}"],
                "rates": [f"{first / u}", f"{second / u}"],
            },
            lambda x: p * mp.exp(-a * x) + (1 - p) * mp.exp(-b * x),
        ),
        Law(
            lambda u: {
                "type": "phase_type",
                "alpha": [1, 0],
                "S": [[f"{-first / u}", f"{first / u}"], [0, f"{-second / u}"]],
            },
            in_a_row,
        ),
    ]
    return draw.choice(laws)


def any_law(draw: random.Random) -> Law:
    size, shape, share = ratio(draw, 0.25, 3), ratio(draw, 0.5, 3), ratio(draw, 0.1, 0.9)
    spread = draw.choice([Rational(1, 1000), Rational(1, 10), Rational(1, 2), Rational(1)])
    s, k, p, w = map(number, (size, shape, share, spread))

    def survival(formula: str) -> Callable[[Rational], dict[str, Any]]:
        return lambda u: {"type": "survival", "function": formula.format(x=f"(x/({u}))")}

    laws = [
        Law(lambda u: {"type": "deterministic", "value": f"{size * u}"}, lambda x: mp.mpf(x < s), [s]),
        Law(
            lambda u: {"type": "uniform", "low": f"{size * u}", "high": f"{(size + spread) * u}"},
            lambda x: min(1, max(0, (s + w - x) / w)),
            [s, s + w],
        ),
        Law(
            lambda u: {"type": "gamma", "shape": f"{shape}", "rate": f"{1 / (size * u)}"},
            lambda x: 1 - mp.gammainc(k, 0, x / s, regularized=True) if x < 80 * s else mp.zero,
        ),
        Law(
            lambda u: {"type": "lognormal", "mu": f"log({size * u})", "sigma": f"{spread}"},
            lambda x: mp.ncdf(-mp.log(x / s) / w) if x else mp.one,
            [s * mp.exp(place) for place in _around(0, w)],
        ),
        Law(
            lambda u: {"type": "weibull", "shape": f"{shape}", "scale": f"{size * u}"},
            lambda x: mp.exp(-((x / s) ** k)) if x < 1e6 else mp.zero,
            [s, 256, 4096],
        ),
        Law(survival(f"{share}*exp(-{{x}})"), lambda x: p * mp.exp(-x)),
        Law(
            survival(f"Piecewise((1, {{x}} < {size}), ({share}, {{x}} < {size + 1}), (0, True))"),
            lambda x: mp.one if x < s else p if x < s + 1 else mp.zero,
            [s, s + 1],
        ),
        Law(survival(f"(1 + {{x}})^(-3 - {shape})"), lambda x: (1 + x) ** (-3 - k)),
    ]
    return draw.choice([*laws, *(phase_law(draw) for _ in range(4))])


def batch_law(draw: random.Random) -> tuple[dict[str, Any], Callable[[Any, int], list[Any]]]:
    """With the law, up to a count, of how many of a batch are kept if each is with some chance."""
    size, share = draw.choice([1, 1, 2, 3, 7]), ratio(draw, 0.3, 0.9)
    p = number(share)

    def of_fixed(n: int, kept: Any, last: int) -> list[Any]:
        return [mp.binomial(n, j) * kept**j * (1 - kept) ** (n - j) if j <= n else mp.zero for j in range(last + 1)]

    def of_two(kept: Any, last: int) -> list[Any]:
        return [p * a + (1 - p) * b for a, b in zip(of_fixed(1, kept, last), of_fixed(4, kept, last), strict=True)]

    def of_geometric(kept: Any, last: int) -> list[Any]:
        whole = p + (1 - p) * kept
        tail = [kept / whole * p / whole * (1 - p / whole) ** j for j in range(last)]
        return [p * (1 - kept) / whole, *tail]

    return draw.choice(
        [
            ({"type": "fixed", "size": size}, lambda kept, last: of_fixed(size, kept, last)),
            ({"type": "pmf", "pmf": {"1": f"{share}", "4": f"{1 - share}"}}, of_two),
            ({"type": "geometric", "p": f"{share}"}, of_geometric),
        ]
    )
