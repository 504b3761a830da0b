"""Sums of convolutions of exponentials: closed under sums, products and convolution, without cancellation."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from queueproof.algebra.convolution import Convolution, exponential_terms
from queueproof.algebra.polynomials import TooLarge

Rates = tuple[sp.Expr, ...]
_MAX_TERMS, _MAX_POWER = 600, 12


@dataclass(frozen=True)
class Signal:
    """The sum of weight * Convolution(t, *rates). No rates at all is an impulse at time 0."""

    terms: dict[Rates, sp.Expr]

    @classmethod
    def gathered(cls, terms: Iterable[tuple[Iterable[sp.Expr], sp.Expr]]) -> "Signal":
        total: dict[Rates, sp.Expr] = {}
        for rates, weight in terms:
            key = tuple(sorted(rates, key=sp.default_sort_key))
            total[key] = total.get(key, sp.S.Zero) + weight
            if len(total) > _MAX_TERMS:
                raise TooLarge
        return cls({rates: weight for rates, weight in total.items() if weight != 0})

    @classmethod
    def of(cls, expr: sp.Expr, x: sp.Symbol) -> "Signal | None":
        """None unless `expr` is made of polynomials, exponentials, waves and convolutions in `x`."""
        if not any(node.has(x) for node in expr.atoms(Convolution)):
            plain = exponential_terms(expr, x)
            if plain is None:
                return None
            return cls.gathered(([rate] * (m + 1), c * sp.factorial(m)) for (m, rate), c in plain.items())
        if isinstance(expr, Convolution):
            delay, rates = expr.args[0] - x, expr.args[1:]
            if sp.Tuple(delay, *rates).has(x):
                return None
            return cls.gathered((rates[: i + 1], Convolution(delay, *rates[i:])) for i in range(len(rates)))
        repeated = expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MAX_POWER
        if not (expr.is_Add or expr.is_Mul or repeated):
            return None
        parts = [cls.of(part, x) for part in ([expr.base] * int(expr.exp) if repeated else expr.args)]
        found = [part for part in parts if part is not None]
        return reduce(cls.__add__ if expr.is_Add else cls.__mul__, found) if len(found) == len(parts) else None

    def __add__(self, other: "Signal") -> "Signal":
        return Signal.gathered([*self.terms.items(), *other.terms.items()])

    def scaled(self, factor: sp.Expr) -> "Signal":
        return Signal.gathered((rates, factor * weight) for rates, weight in self.terms.items())

    def convolved(self, other: "Signal") -> "Signal":
        return Signal.gathered((a + b, c * d) for a, c in self.terms.items() for b, d in other.terms.items())

    def __mul__(self, other: "Signal") -> "Signal":
        pairs = ((_product(a, b), c * d) for a, c in self.terms.items() for b, d in other.terms.items())
        return Signal.gathered((rates, n * weight) for paths, weight in pairs for rates, n in paths.terms.items())

    def at(self, t: sp.Expr) -> sp.Expr:
        """The signal is real, so of two conjugate terms only one is kept, doubled."""
        total = []
        for rates, weight in self.terms.items():
            term = sp.factor_terms(weight) * Convolution(t, *rates)
            mirror = tuple(sorted((rate.xreplace({sp.I: -sp.I}) for rate in rates), key=sp.default_sort_key))
            if mirror == rates or mirror not in self.terms:
                total.append(sp.re(term) if term.has(sp.I) else term)
            elif sp.default_sort_key(rates) < sp.default_sort_key(mirror):
                total.append(2 * sp.re(term))
        return sp.Add(*total)

    def total(self) -> sp.Expr:
        """The integral over all time, if every rate has a positive real part."""
        value = sp.Add(*(sp.factor_terms(weight) / sp.Mul(*rates) for rates, weight in self.terms.items()))
        return sp.re(value) if value.has(sp.I) else value


NOTHING, IMPULSE = Signal({}), Signal({(): sp.S.One})


def _product(first: Rates, second: Rates) -> Signal:
    """Two chains of phases run side by side: sum over the orders in which they can advance."""
    reached: dict[tuple[int, int], Signal] = {}
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            before = reached.get((i - 1, j), NOTHING) + reached.get((i, j - 1), NOTHING) if i or j else IMPULSE
            reached[i, j] = before.convolved(Signal({(a + b,): sp.S.One}))
    return reached[len(first) - 1, len(second) - 1]
