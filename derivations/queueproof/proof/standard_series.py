"""Which of the kernel's series a term resembles, and with what for the lemma's letters."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from queueproof.algebra.polynomials import factored, factors, linear_in
from queueproof.kernel.context import Context, instance
from queueproof.kernel.functions import RGamma
from queueproof.kernel.lemmas import TABLE, lemma
from queueproof.kernel.terms import NO_VALUES, Binder, put
from queueproof.proof.telescoping import rational_in

Letters = dict[str, sp.Expr]
_BESSEL = [f"the series of Bessel's {name}{order}" for order in ("", " of whole order") for name in "IJ"]
_ELEMENTARY_IN_SQUARES = (
    "the even exponential series",
    "the odd exponential series",
    "the odd logarithmic series",
    "the arctangent's series",
    "the error function's series",
)


class Standard(NamedTuple):
    name: str
    values: tuple[sp.Expr, ...]
    node: Binder


def standard(name: str, letters: Letters, k: sp.Symbol) -> Standard:
    row = lemma(TABLE["equations"][name])
    values = tuple(sp.S(letters[x.name]) for x in row.letters)
    left = put(row.left, dict(zip(row.letters, values, strict=True)))
    return Standard(name, values, left.func(left.at(k), k, *left.args[2:]) if isinstance(left, Binder) else left)


def applies(found: Standard, context: Context) -> bool:
    row = lemma(TABLE["equations"][found.name])
    letters = dict(zip(row.letters, found.values, strict=True))
    return (
        not found.node.has(*NO_VALUES)
        and context.fits(letters, ())
        and all(context.holds(instance(own, letters)) for own in row.region)
    )


def root_of(square: sp.Expr, context: Context) -> sp.Expr:
    """Either root will do."""
    constant, rest = factors(square)[0][0], factors(square)[1:]
    whole = sp.Mul(*((-own if context.is_positive(-own) else own) ** (count // 2) for own, count in rest))
    return whole * sp.sqrt(constant * sp.Mul(*(own for own, count in rest if count % 2)))


def _families(node: Binder, ratio: sp.Expr) -> Iterator[tuple[str, Letters]]:
    k = node.variable
    tops = [own.args[0] for own in sorted(node.term.atoms(sp.binomial), key=str) if k not in own.args[0].free_symbols]
    if not node.endless:
        powers = [own.as_base_exp() for own in sp.Mul.make_args(node.term)]
        slopes = [(base, exponent.diff(k)) for base, exponent in powers if not base.has(k)]
        falling = sp.Mul(*(base**-slope for base, slope in slopes if slope.could_extract_minus_sign()))
        lines = [linear_in(own, k) for own, count in factors(ratio) if count > 0 and own.has(k)]
        for top in dict.fromkeys([*tops, node.high, *(-line[1] / line[0] for line in lines if line)]):
            if (top - node.high).is_Integer:
                yield from (("the binomial theorem", {"n": top, "w": w}) for w in dict.fromkeys([falling, sp.S.One]))
        return
    roots = [(line[1] / line[0], count) for own, count in factors(ratio) if own.has(k) and (line := linear_in(own, k))]
    uppers = [root for root, count in roots for _ in range(count) if not root.is_Integer]
    lowers = list(dict.fromkeys(root for root, count in roots if count < 0))
    yield from (
        (name, {}) for name in ("the exponential series", "the logarithm's series", "the exponential integral's series")
    )
    yield from (("the polylogarithm's series", {"s": sp.S(order)}) for order in (2, 3, 4))
    yield from ((name, {}) for name in _ELEMENTARY_IN_SQUARES)
    yield from (("the binomial series", {"a": top}) for top in tops)
    yield from (("the negative binomial series", {"a": a}) for a in uppers)
    for b in lowers:
        yield "the incomplete gamma series", {"a": b - 1}
        yield from ((name, {"a": b - 1, "n": b - 1}) for name in _BESSEL)
    every = [root for root, count in roots for _ in range(count)] + [sp.S.One]
    for c in lowers:
        yield from (("Kummer's series", {"a": a, "b": c}) for a in every[:1])
        if len(every) > 1:
            yield from ((name, {"a": every[0], "b": every[1], "c": c}) for name in ("Gauss's sum", "Gauss's series"))


def series_like(node: Binder, context: Context, generic: Context) -> Iterator[Standard]:
    """Those whose terms are the node's times a rational function. `generic` is a context well inside the range."""
    k = node.variable
    ratio = rational_in(node.at(k + 1) / node.term, k, generic)
    for name, letters in _families(node, ratio) if ratio is not None else ():
        unit = standard(name, {"x": sp.S.One, "z": sp.S.One} | letters, k).node
        z = _limit(rational_in(ratio * unit.term / unit.at(k + 1), k, generic), k)
        if z is None:
            continue
        value = root_of(z, context) if name in (*_ELEMENTARY_IN_SQUARES, *_BESSEL) else z
        found = standard(name, {"x": value, "z": value} | letters, k)
        if applies(found, context) and rational_in(node.term / found.node.term, k, generic) is not None:
            yield found


def _limit(ratio: sp.Expr | None, k: sp.Symbol) -> sp.Expr | None:
    if ratio is None:
        return None
    parts = [(sp.Poly(factor, k), count) for factor, count in factors(ratio)]
    if sum(polynomial.degree() * count for polynomial, count in parts) != 0:
        return None
    return factored(sp.Mul(*(polynomial.LC() ** count for polynomial, count in parts)))


def other_series(node: Binder) -> Iterator[Standard]:
    """Guesses among the lemmas whose terms have no rational ratio."""
    k, term = node.variable, node.term
    guesses: list[tuple[str, Letters]] = []
    for wave in term.atoms(sp.cos, sp.sin):
        names = ["the cosine series of a parabola", "the sine series of a cubic", "the sawtooth's series"]
        guesses += [(name, {"x": wave.args[0].diff(k)}) for name in names]
    if any(own.base.has(k) and own.exp.has(k) for own in term.atoms(sp.Pow)):
        names = ["the tree function's series", "the series of the tree function's derivative"]
        guesses += [(name, {"x": -own.args[0].diff(k)}) for own in term.atoms(sp.exp) for name in names]
    for power in sorted(term.atoms(sp.Pow), key=str):
        if term.has(sp.harmonic) and power.exp.is_Integer and power.exp < -1:
            guesses += [(name, {"n": -power.exp}) for name in ("Euler's sum", "Euler's second sum")]
        if power.base == k and power.exp.is_Symbol and term.has(RGamma):
            guesses.append(("Dobinski's formula", {"n": power.exp}))
        if power.exp == -1 and power.base.is_polynomial(k) and sp.degree(power.base, k) == 2:
            guesses.append(("the partial fractions of coth", {"a": power.base.subs(k, 0) / sp.LC(power.base, k)}))
        if power.exp == k and term.has(sp.bernoulli):
            guesses.append(("the series of Bernoulli's numbers", {"x": power.base}))
    if term.has(sp.bernoulli):
        guesses += [
            ("the recurrence of Bernoulli's numbers", {"n": own.args[0] - 1}) for own in term.atoms(sp.binomial)
        ]
    return (standard(name, letters, k) for name, letters in guesses if not sp.Tuple(*letters.values()).has(k))
