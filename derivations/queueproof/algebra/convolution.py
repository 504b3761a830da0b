"""Convolutions of exponentials, the form in which transient results are kept.

They have no special case at equal rates, and can be evaluated without cancellation.
"""

from collections import Counter

import sympy as sp

from queueproof.algebra.polynomials import linear_in

_MAX_TERMS, _MAX_POWER = 400, 12


class Convolution(sp.Function):
    """Convolution(t, r1, ..., rm) is exp(-r1*t) * ... * exp(-rm*t), convolved over (0, t)."""

    @classmethod
    def eval(cls, t: sp.Expr, *rates: sp.Expr) -> sp.Expr | None:
        if len(set(rates)) == 1:
            return t ** (len(rates) - 1) * sp.exp(-rates[0] * t) / sp.factorial(len(rates) - 1)
        if t == 0:
            return sp.S.Zero
        ordered = tuple(sorted(rates, key=sp.default_sort_key))
        return cls(t, *ordered) if ordered != rates else None

    def _eval_is_extended_real(self) -> bool | None:
        return True if all(argument.is_real for argument in self.args) else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        t, *rates = self.args
        if argindex == 1:
            return Convolution(t, *rates[1:]) - rates[0] * self
        return -Convolution(t, *rates, rates[argindex - 2])

    def closed_form(self) -> sp.Expr:
        """The sum of residues; valid while rates that look different are different."""
        t, counts = self.args[0], Counter(self.args[1:])
        if len(self.args) == 3:
            slow, fast = self.args[1:]
            return (sp.exp(-slow * t) - sp.exp(-fast * t)) / (fast - slow)
        total = sp.S.Zero
        for rate, count in counts.items():
            gaps = {other - rate: n for other, n in counts.items() if other != rate}
            # Taylor coefficients of the other poles' product, from those of its logarithmic derivative.
            powers = [sp.Add(*(n * (-1) ** i * gap**-i for gap, n in gaps.items())) for i in range(1, count)]
            weights = [sp.Mul(*(gap**-n for gap, n in gaps.items()))]
            for j in range(1, count):
                pairs = zip(powers[:j], reversed(weights), strict=True)
                weights.append(
                    sp.Add(*(a * b / j for p, w in pairs for a in sp.Add.make_args(p) for b in sp.Add.make_args(w)))
                )
            total += sp.Add(*(weight * Convolution(t, *[rate] * (count - j)) for j, weight in enumerate(weights)))
        return total


def closed_form(expr: sp.Expr) -> sp.Expr:
    """With every convolution written out in exponentials, sines and cosines."""

    def written_out(node: sp.Expr) -> sp.Expr:
        inner = node.args[0].replace(Convolution, lambda *args: Convolution(*args).closed_form())
        parts = [_real_and_imaginary(term)[isinstance(node, sp.im)] for term in sp.Add.make_args(inner)]
        return sp.Add(*parts)

    expr = expr.replace(lambda node: isinstance(node, sp.re | sp.im) and node.has(Convolution), written_out)
    return expr.replace(lambda node: isinstance(node, Convolution), lambda node: node.closed_form())


def _real_and_imaginary(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Every symbol is real. Exponentials are hidden, so that none is moved under the fraction bar."""
    hidden: dict[sp.Expr, sp.Symbol] = {}

    def split(exponent: sp.Expr) -> sp.Expr:
        growth, angle = exponent.xreplace({sp.I: sp.S.Zero}), sp.expand(exponent).coeff(sp.I)
        parts = (sp.exp(growth), sp.cos(angle), sp.sin(angle))
        size, cosine, sine = (part if part.is_Atom else hidden.setdefault(part, sp.Dummy()) for part in parts)
        return size * (cosine + sp.I * sine)

    top, bottom = term.replace(sp.exp, split).as_numer_denom()
    mirrors = {factor: factor.xreplace({sp.I: -sp.I}) for factor in sp.Mul.make_args(bottom) if factor.has(sp.I)}
    bottom = sp.Mul(*(sp.factor(sp.expand(f * mirrors[f])) if f in mirrors else f for f in sp.Mul.make_args(bottom)))
    top, shown = sp.expand(top * sp.Mul(*mirrors.values())), {mark: part for part, mark in hidden.items()}
    real, imaginary = (sp.collect(part, list(shown)) for part in (top.xreplace({sp.I: sp.S.Zero}), top.coeff(sp.I)))
    return real.xreplace(shown) / bottom, imaginary.xreplace(shown) / bottom


ExponentialTerms = dict[tuple[int, sp.Expr], sp.Expr]


def exponential_terms(expr: sp.Expr, x: sp.Symbol) -> ExponentialTerms | None:
    """{(m, r): c} if `expr` is the sum of c * x**m * exp(-r*x); sines and cosines give complex r."""
    if not expr.has(x):
        return {(0, sp.S.Zero): expr} if expr != 0 else {}
    if expr == x:
        return {(1, sp.S.Zero): sp.S.One}
    if isinstance(expr, Convolution):
        return None
    if isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh):
        line = linear_in(expr.args[0], x)
        if line is None:
            return None
        if line[1] != 0:
            turn = sp.Dummy(real=True)
            split = sp.expand_trig(expr.func(x + turn)).xreplace({x: line[0] * x, turn: line[1]})
            return exponential_terms(split, x)
        return exponential_terms(expr.rewrite(sp.exp), x)
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _MAX_POWER):
        result: ExponentialTerms | None = {} if expr.is_Add else {(0, sp.S.Zero): sp.S.One}
        for argument in [expr.base] * int(expr.exp) if expr.is_Pow else expr.args:
            part = exponential_terms(argument, x)
            if part is None or result is None or len(part) * len(result) > 10 * _MAX_TERMS:
                return None
            result = _gathered([*result.items(), *part.items()]) if expr.is_Add else _times(result, part)
        return result
    base, exponent = expr.as_base_exp()
    line = linear_in(exponent, x) if base.is_positive and not base.has(x) else None
    return {(0, sp.expand(-line[0] * sp.log(base))): base ** line[1]} if line else None


def _times(first: ExponentialTerms, second: ExponentialTerms) -> ExponentialTerms:
    return _gathered([((m + n, r + s), c * d) for (m, r), c in first.items() for (n, s), d in second.items()])


def _gathered(terms: list[tuple[tuple[int, sp.Expr], sp.Expr]]) -> ExponentialTerms:
    total: ExponentialTerms = {}
    for key, weight in terms:
        total[key] = total.get(key, sp.S.Zero) + weight
    return {key: weight for key, weight in total.items() if weight != 0}


def antiderivative_of_terms(terms: ExponentialTerms, x: sp.Symbol) -> sp.Expr:
    total = sp.S.Zero
    for (m, rate), weight in terms.items():
        if rate == 0:
            total += weight * x ** (m + 1) / (m + 1)
        else:
            polynomial = sp.Add(*(sp.ff(m, j) * x ** (m - j) / rate ** (j + 1) for j in range(m + 1)))
            total -= weight * polynomial * sp.exp(-rate * x)
    return total
