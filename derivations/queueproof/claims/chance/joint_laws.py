"""Small discrete joint laws on which to try a claim about unknown random variables: always the same ones."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp

from queueproof.notation.domains import UNIT_INTERVAL, Domain
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text

R = sp.Rational
LAW_COUNT, MOST_INDEPENDENT = 24, 7
_TRIES = 40
# Small and tied, of both signs, fractional, and far apart.
_POOLS = (
    (0, 1, 2),
    (-2, -1, 0, 1, 3),
    (1, 2, 3, 5),
    (R(1, 2), R(-1, 3), R(1, 10), R(3, 4), R(5, 2)),
    (-1, 1),
    (0, 1, 7, 40, -25),
)
_WEIGHTS = ((1,), (1, 2, 3), (1, 2, 5, 7), (1, 1, 30))
Outcome = dict[str, sp.Expr]


@dataclass(frozen=True)
class JointLaw:
    outcomes: tuple[tuple[Outcome, sp.Expr], ...]  # each with its probability
    independent: bool = False

    def described(self, shown: Callable[[str, sp.Expr], sp.Expr]) -> dict[str, str]:
        names = list(self.outcomes[0][0])
        found = {}
        for group in [[name] for name in names] if self.independent else [names]:
            chances: dict[str, sp.Expr] = {}
            for outcome, chance in self.outcomes:
                values = _listed([as_text(shown(name, outcome[name])) for name in group])
                chances[values] = sp.expand(chances.get(values, 0) + chance)
            odds = f" with probabilities {', '.join(map(as_text, chances.values()))}" if len(chances) > 1 else ""
            found[_listed([name.removesuffix("_") for name in group])] = " or ".join(chances) + odds
        return found


def _listed(texts: list[str]) -> str:
    return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"


def joint_laws(
    ranges: Mapping[str, Domain],
    independent: frozenset[str],
    landmarks: Sequence[sp.Expr],
    allows: Callable[[Outcome], bool],
) -> Iterator[JointLaw]:
    """`landmarks` are the claim's own numbers, at and around which some of the laws put their values."""
    apart = [name for name in ranges if name in independent]
    if len(apart) > MOST_INDEPENDENT:
        raise InputError(f"at most {MOST_INDEPENDENT} unknown random variables can be independent")
    around = [own + step for number in landmarks for own in (number, -number) for step in (0, 1, -1, R(1, 2))]
    for number in range(LAW_COUNT):
        generator = random.Random(number)
        pool = around if around and number % 4 == 3 else [*map(sp.S, _POOLS[number % len(_POOLS)])]
        pools = {name: _within(name, domain, pool, around, allows) for name, domain in ranges.items()}
        for _ in range(_TRIES if all(pools.values()) else 0):
            law = _drawn(generator, pools, list(ranges) if number == len(_POOLS) else apart, number)
            if all(allows(outcome) for outcome, _ in law.outcomes):
                yield law
                break


def _within(
    name: str, domain: Domain, pool: list[sp.Expr], spare: list[sp.Expr], allows: Callable[[Outcome], bool]
) -> list[sp.Expr]:
    ends = [end for end in (domain.low, domain.high) if end.is_finite]
    inner = [end + way * step for end in ends for way in (1, -1) for step in (0, 1, 2, 4)]
    inner += [(ends[0] * (5 - share) + ends[1] * share) / 5 for share in (1, 2, 4)] if len(ends) == 2 else []
    for values in (pool, [*pool, *inner], [*pool, *inner, *spare, *map(sp.S, range(-3, 4))]):
        kept = [value for value in dict.fromkeys(values) if domain.contains(value) and allows({name: value})]
        if len(kept) > 1:
            break
    return kept


def _drawn(generator: random.Random, pools: dict[str, list[sp.Expr]], apart: list[str], number: int) -> JointLaw:
    weights = _WEIGHTS[min(number, 1 + number % 3)]

    def chances(count: int) -> list[sp.Expr]:
        drawn = [generator.choice(weights) for _ in range(count)]
        return [R(weight, sum(drawn)) for weight in drawn]

    apart, marginals = apart[:MOST_INDEPENDENT], []
    for name in apart:
        values = generator.sample(pools[name], min(len(pools[name]), 3 if number and len(apart) < 4 else 2))
        marginals.append(list(zip(sorted(values), chances(len(values)), strict=True)))
    others = [name for name in pools if name not in apart]
    count = 1 if not others else 2 if apart else (2, 3, 4, 8, 3, 12, 2)[number % 7]
    outcomes = []
    for picks in product(*marginals):
        for share in chances(count):
            outcome = dict(zip(apart, (value for value, _ in picks), strict=True))
            outcome |= {name: generator.choice(pools[name]) for name in others}
            outcomes.append(({name: outcome[name] for name in pools}, share * math.prod(chance for _, chance in picks)))
    return JointLaw(tuple(outcomes), independent=not others)


def with_free_values(
    ranges: Mapping[str, Domain], independent: frozenset[str]
) -> tuple[JointLaw, dict[sp.Symbol, Domain]]:
    """Two outcomes, or two for each independent variable, whose values and probabilities the search chooses."""
    domains: dict[sp.Symbol, Domain] = {}

    def free(name: str, domain: Domain) -> sp.Symbol:
        domains[domain.symbol(name)] = domain
        return domain.symbol(name)

    others = [name for name in ranges if name not in independent]
    groups = [*([name] for name in ranges if name in independent), *([others] if others else [])]
    marginals = []
    for group in groups:
        chance = free(f"chance_{group[0]}", UNIT_INTERVAL)
        values = [{name: free(f"{word}_{name}", ranges[name]) for name in group} for word in ("first", "second")]
        marginals.append(list(zip(values, (chance, 1 - chance), strict=True)))
    outcomes = [
        ({name: value for own, _ in picks for name, value in own.items()}, math.prod(chance for _, chance in picks))
        for picks in product(*marginals)
    ]
    return JointLaw(tuple(outcomes), independent=len(others) < 2), domains
