"""What a case is, and how its answer is judged."""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import mpmath
from sympy import Rational

import queueproof

DIGITS = 15
mp = mpmath.mp.clone()
mp.dps = 40


class Refused(Exception):
    """No answer was given, which is allowed."""


class Wrong(Exception):
    pass


@dataclass(frozen=True)
class Case:
    """`run` raises Refused or Wrong, or else the answer was right."""

    text: str
    run: Callable[[], None]


def number(value: Any) -> Any:
    return mp.mpf(value.p) / value.q if isinstance(value, Rational) else mp.mpf(value)


def ratio(draw: random.Random, low: float, high: float) -> Rational:
    """Often a round number, so that ties and equal rates come up."""
    parts = draw.choice([1, 2, 4, 10, 1000])
    least, most = int(mp.ceil(low * parts)), int(high * parts)
    return Rational(draw.randint(least, most), parts) if least <= most else ratio(draw, low, high)


def time_unit(draw: random.Random) -> Rational:
    return Rational(10) ** draw.choice([0, 0, 0, draw.randint(-9, 9)])


def answer(model: Mapping[str, Any], quantity: str, arguments: Mapping[str, Any]) -> tuple[Any, int]:
    try:
        found = queueproof.evaluate(model, quantity, digits=DIGITS, **arguments)
    except queueproof.InputError as refusal:
        raise Refused(refusal) from None
    if found.digits == 0:
        raise Refused(found.note)
    return mp.mpf(found.value), found.digits


def compare(found: Any, true: Any, digits: int) -> None:
    if not (found == true or abs(found - true) <= 1.01 * mp.mpf(10) ** (1 - digits) * abs(true)):
        raise Wrong(f"{mp.nstr(found, 18)} for {mp.nstr(true, 18)}")


def known(
    model: Mapping[str, Any],
    quantity: str,
    arguments: Mapping[str, Any],
    oracle: Callable[[], Any],
    digits: int = DIGITS,
) -> Case:
    """`digits` is how many the oracle has."""

    def run() -> None:
        found, given = answer(model, quantity, arguments)
        compare(found, oracle(), min(given, digits))

    return Case(f"{quantity} {arguments} of {model}", run)


def from_probabilities(draw: random.Random, model: Mapping[str, Any], given: Mapping[str, Any], upto: Any) -> Case:
    """Some question about a law on the counts, where `upto(k)` lists its probabilities to k."""
    quantity, k = draw.choice(["pmf", "log_pmf", "cdf", "tail", "quantile"]), draw.choice([0, 1, 2, 3, 5, 8])
    if quantity == "quantile":
        level = draw.choice([Rational(1, 2), Rational(3, 4), Rational(9, 10), Rational(1, 100)])

        def run() -> None:
            found = int(answer(model, quantity, {**given, "level": level})[0])
            chances = upto(found)
            if not mp.fsum(chances[:-1]) + 1e-25 < number(level) <= mp.fsum(chances) + 1e-25:
                raise Wrong(f"{found}, where the cdf is {mp.nstr(mp.fsum(chances), 18)}")

        return Case(f"quantile {given} level={level} of {model}", run)

    def oracle() -> Any:
        chances = upto(k)
        rest = mp.chop(1 - mp.fsum(chances), 1e-38)
        return {"pmf": chances[k], "log_pmf": mp.log(chances[k]), "cdf": mp.fsum(chances), "tail": rest}[quantity]

    return known(model, quantity, {**given, "k": k}, oracle)
