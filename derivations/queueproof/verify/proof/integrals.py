"""Closed forms of integrals: an antiderivative checked by differentiation, or a defining integral."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from queueproof.algebra.assumptions import Assumptions, Fact
from queueproof.algebra.convolution import antiderivative_of_terms, closed_form, exponential_terms
from queueproof.algebra.polynomials import cancelled, factored, linear_in
from queueproof.algebra.ranges import BINDERS, Range, outer_range, outermost
from queueproof.notation.binding import Integral, Sum
from queueproof.notation.steps import Step
from queueproof.numerics.kinks import Smoothed
from queueproof.verify.proof.goal import Lemma, by
from queueproof.verify.proof.limits import limit_from
from queueproof.verify.proof.normal_form import normal_form, vanishes
from queueproof.verify.proof.regularity import JUMPS, KINKS, regular

_MAX_OPERATIONS_FOR_SYMPY = 30


def closed_integral(span: Range, known: Assumptions, ask_sympy: bool) -> Lemma | None:
    """A closed form, or the same integral in easier pieces."""
    term, x, low, high = span
    if low == sp.oo or high == -sp.oo or (not span.infinite and known.negative(high - low)):
        return Lemma(-Integral(term, (x, high, low)), by(""))
    if any(node.has(x) for node in term.atoms(*KINKS, *JUMPS)):
        return _split_at_kink(span, known)
    if any(node.has(x) for node in term.atoms(*BINDERS)):
        return _sum_outside(span, known)
    if any(node.has(x) for node in term.atoms(AppliedUndef)):
        return None
    span = span._replace(term=closed_form(term))
    lemma = _by_definition(span, known)
    if lemma:
        return lemma
    ordered = span.infinite or known.nonnegative(high - low)
    inside = known.within(span, strict=True) if ordered else known
    for candidate in _antiderivatives(span, inside, ask_sympy):
        if not (regular(candidate, inside, x) and regular(span.term, inside, x)):
            continue
        if not vanishes(candidate.diff(x) - span.term, inside):
            continue
        lower, upper = (_end_value(candidate, x, end, side, known) for end, side in ((low, 1), (high, -1)))
        if lower is not None and upper is not None:
            step = Step("An antiderivative, continuous on the range:", sp.Derivative(candidate, x), term)
            return Lemma(upper - lower, by("antiderivative", step))
    return None


def kink_positions(span: Range) -> list[sp.Expr]:
    smoothed = Smoothed(span.variable)
    smoothed.rewrite(span.term)
    plain = [kink for kink in smoothed.kinks if not kink.periodic and kink.slope.is_nonzero]
    return [place for place in (-k.intercept / k.slope for k in plain) if not place.has(smoothed.middle)]


def _split_at_kink(span: Range, known: Assumptions) -> Lemma | None:
    term, x, low, high = span
    for place in kink_positions(span):
        gaps = [gap for gap in (place - low, high - place) if not gap.has(sp.oo, -sp.oo)]
        if all(known.nonnegative(gap) and sp.expand(gap) != 0 for gap in gaps):
            pieces = Integral(term, (x, low, place)) + Integral(term, (x, place, high))
            return Lemma(pieces, by("", Step("Split the integral where its integrand has a kink or a jump.")))
    return None


def _sum_outside(span: Range, known: Assumptions) -> Lemma | None:
    """A finite sum and a proper integral may be exchanged."""
    for node in outermost(span.term, (sp.Sum,)):
        inner, line = outer_range(node), linear_in(span.term, node)
        if line and not inner.infinite and not sp.Tuple(inner.low, inner.high).has(span.variable):
            pieces = Sum(Integral(line[0] * inner.term, span[1:]), inner[1:])
            pieces += Integral(line[1], span[1:])
            if regular(pieces, known):
                return Lemma(pieces, by("", Step("Exchange the finite sum and the integral.")))
    return None


def _end_value(f: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Assumptions) -> sp.Expr | None:
    if not end.is_infinite and regular(f, known.plus(Fact(x - end), Fact(end - x)), x):
        return f.xreplace({x: end})
    return limit_from(f, x, end, side, known)


def _antiderivatives(span: Range, known: Assumptions, ask_sympy: bool) -> Iterator[sp.Expr]:
    """Guesses, none of them trusted."""
    term, x = span.term, span.variable
    terms = exponential_terms(term, x)
    if terms is not None:
        yield antiderivative_of_terms(terms, x)
        return
    for node in sp.preorder_traversal(term):
        if (node.is_Pow or isinstance(node, sp.exp)) and node.has(x):
            guess = node * node.base if node.is_Pow and not node.exp.has(x) else node
            guess = sp.log(node.base) if guess == 1 else guess
            slope = guess.diff(x)
            weight = factored(normal_form(term / slope, known)) if cancelled(slope) != 0 else x
            if not weight.has(x):
                yield weight * guess
    shapes = [_shape(part, x, known) for part in sp.Add.make_args(sp.expand_mul(term))]
    if all(shape and shape[2] != 0 and known.positive(x) for shape in shapes):
        yield sp.Add(
            *(
                -c * sp.uppergamma((a + 1) / p, b * x**p) / (p * b ** ((a + 1) / p))
                for c, a, b, p in filter(None, shapes)
            )
        )
    if ask_sympy and not term.has(*BINDERS) and term.count_ops() <= _MAX_OPERATIONS_FOR_SYMPY:
        variable = sp.Dummy(x.name, positive=True) if known.positive(x) else x
        try:
            found = sp.integrate(span.at(variable), variable, conds="none", meijerg=False)
        except (NotImplementedError, ValueError, TypeError, AttributeError, RecursionError, sp.PolynomialError):
            return
        if not found.has(sp.Integral, sp.RootSum, sp.exp_polar):
            yield found.xreplace({variable: x})


def _shape(term: sp.Expr, x: sp.Symbol, known: Assumptions) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr] | None:
    """(c, a, b, p) if term = c * x**a * exp(-b * x**p) for positive x."""
    y = sp.Dummy(positive=True)
    constant, power, exponent = sp.S.One, sp.S.Zero, sp.S.Zero
    for factor in sp.Mul.make_args(sp.expand_power_base(term.xreplace({x: y}))):
        base, order = factor.as_base_exp()
        if not factor.has(y):
            constant *= factor
        elif base == y and not order.has(y):
            power += order
        elif base is sp.E:
            exponent += order
        else:
            return None
    offset, varying = sp.expand(exponent).as_independent(y, as_Add=True)
    rate, monomial = sp.factor_terms(varying).as_independent(y, as_Add=False)
    base, order = monomial.as_base_exp()
    if varying == 0 or base != y or order.has(y) or not known.positive(-rate):
        return None
    return constant * sp.exp(offset), power, -rate, order


def _by_definition(span: Range, known: Assumptions) -> Lemma | None:
    """Euler's integrals for the gamma and beta functions, and Gauss's, after a change of scale."""
    if exponential_terms(span.term, span.variable) is not None:
        return None
    rule = {(0, sp.oo): _gamma_integral, (0, 1): _beta_integral, (-sp.oo, sp.oo): _gauss_integral}.get(span[2:])
    for parts in ([span.term], sp.Add.make_args(sp.expand_mul(span.term, deep=False))) if rule else ():
        values = [rule(part, span.variable, known) for part in parts if rule]
        if None not in values:
            step = Step("A standard integral:", Integral(span.term, span[1:]), sp.Add(*values))
            return Lemma(sp.Add(*values), by("standard integral", step))
    return None


def _gamma_integral(term: sp.Expr, x: sp.Symbol, known: Assumptions) -> sp.Expr | None:
    shape = _shape(term, x, known)
    if shape is None:
        return _through_the_exponential(term, x, known)
    constant, power, rate, order = shape
    z = (power + 1) / order
    return constant * sp.gamma(z) / (sp.Abs(order) * rate**z) if known.positive(z) else None


def _through_the_exponential(term: sp.Expr, x: sp.Symbol, known: Assumptions) -> sp.Expr | None:
    """With y = exp(-r x), an integral over the half line may be a beta integral."""
    inner = [e for power in term.atoms(sp.Pow) for e in power.base.atoms(sp.exp) if e.has(x)]
    line, y = linear_in(inner[0].args[0], x) if inner else None, sp.Dummy(positive=True)
    if not line or not known.negative(line[0]):
        return None
    changed = term.replace(
        lambda node: isinstance(node, sp.exp) and linear_in(node.args[0], x) is not None,
        lambda node: node.xreplace({x: 0}) * y ** cancelled(node.args[0].diff(x) / line[0]),
    )
    return None if changed.has(x) else _beta_integral(-changed / (line[0] * y), y, known)


def _beta_integral(term: sp.Expr, x: sp.Symbol, known: Assumptions) -> sp.Expr | None:
    constant, varying = term.as_independent(x, as_Add=False)
    orders = {x: sp.S.One, 1 - x: sp.S.One}
    for base, order in (factor.as_base_exp() for factor in sp.Mul.make_args(varying)):
        if base not in orders or order.has(x):
            return None
        orders[base] += order
    a, b = orders.values()
    return constant * sp.beta(a, b) if known.positive(a) and known.positive(b) else None


def _gauss_integral(term: sp.Expr, x: sp.Symbol, known: Assumptions) -> sp.Expr | None:
    exponentials = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.exp)]
    exponent = sp.Add(*(e.args[0] for e in exponentials))
    polynomial = sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor not in exponentials))
    slope = linear_in(exponent.diff(x), x)
    if not (slope and polynomial.is_polynomial(x) and known.negative(slope[0])):
        return None
    variance, mean = -1 / slope[0], -slope[1] / slope[0]
    centred = sp.Poly(polynomial.xreplace({x: x + mean}), x).terms()
    moment = sp.Add(*(c * sp.factorial2(m - 1) * variance ** (m // 2) for (m,), c in centred if m % 2 == 0))
    return moment * sp.sqrt(2 * sp.pi * variance) * sp.exp(exponent.xreplace({x: mean}))
