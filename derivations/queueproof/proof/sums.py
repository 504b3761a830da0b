"""Closed forms of sums and products: a telescoping part, plus multiples of standard series."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.polynomials import factored, factors, linear_in
from queueproof.kernel.context import Context, related
from queueproof.kernel.normal import normal_form
from queueproof.kernel.terms import Binder, ProductOf, Refused, SumOf, is_infinite, put
from queueproof.proof.standard_series import Standard, applies, other_series, series_like
from queueproof.proof.state import Script, Site, State, by_algebra, varies
from queueproof.proof.telescoping import similar_parts, telescoper

# How many terms to take off each end, where a certificate may have a pole.
_MARGINS = ((0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 2))
_WELL_INSIDE = 6


def generic(node: Binder, context: Context) -> Context:
    """Far from the ends of the range, where no guess is troubled by a boundary."""
    return context.within(node.over(node.low + _WELL_INSIDE, node.high - _WELL_INSIDE))


def cut_down(state: State, site: Site, low: sp.Expr, high: sp.Expr) -> tuple[State, Binder]:
    """With the range cut down to these ends. What is left over stays beside it, and the rest may cancel."""
    node = site.node
    if high != node.high and sp.expand(high - node.high) != 0:
        state, node = state.on(site, "split", high), node.over(node.low, high)
    if low != node.low and sp.expand(low - node.low) != 0 and state.expr.has(node):
        state, node = state.on(state.find(node, site), "split", low - 1), node.over(low, node.high)
    return state, node


def trimmed(state: State, site: Site, low: sp.Expr, high: sp.Expr) -> tuple[State, Site]:
    state, node = cut_down(state, site, low, high)
    return state, site if node == site.node else state.find(node, site)


def sum_scripts(site: Site) -> Iterator[Script]:
    """Each makes the sum simpler, or takes it away."""
    node, k = site.node, site.node.variable
    if any(varies(own, k) for own in node.term.atoms(Binder)) or node.high == -sp.oo:
        return
    if node.low == -sp.oo:
        yield lambda state: state.on(site, "split", -1) if node.high == sp.oo else state.on(site, "shift", -1, 0)
        return
    offsets = {own.args[1] - k for own in node.term.atoms(sp.binomial) if varies(own.args[1], k)}
    if len(offsets) == 1 and (offset := offsets.pop()).is_Integer and offset != 0:
        yield lambda state: state.on(site, "shift", 1, -offset)
    inside = generic(node, site.context)
    for found in other_series(node):
        yield lambda state, own=found: _by_a_lemma(state, site, own)
    waves = {own: own.rewrite(sp.exp) for own in node.term.atoms(sp.sin, sp.cos, sp.sinh, sp.cosh) if varies(own, k)}
    parts = similar_parts(node.term.xreplace(waves), k, inside)
    yield from _of_powers(site, inside)
    if len(parts) > 1:
        yield lambda state: _separated(state, site, parts[0], sp.Add(*parts[1:]))
        return
    term = parts[0]
    slow = sp.Mul(
        *(
            own
            for own in sp.Mul.make_args(sp.factor_terms(term))
            if own.has(sp.harmonic, sp.fibonacci, sp.lucas) and varies(own, k)
        )
    )
    if slow != 1:
        yield lambda state: _by_parts(state, site, sp.factor_terms(term) / slow, slow, inside)
        return
    yield lambda state: _telescoped(state, site, term, [], inside)
    yield from _of_a_rational(site, inside)
    if node.endless and not node.low.is_Integer:
        yield lambda state: state.on(site, "shift", 1, node.low)
    elif node.low.is_Integer:
        candidates = []
        for found in series_like(node.of(term), site.context, inside):
            candidates.append(found)
            yield lambda state, own=found: _by_a_lemma(state, site, own)
            yield lambda state, own=found: _telescoped(state, site, term, [own], inside)
        if len(candidates) > 1:
            yield lambda state: _telescoped(state, site, term, candidates[:4], inside)


def _separated(state: State, site: Site, first: sp.Expr, rest: sp.Expr) -> State:
    state = state.on(site, "separate", first)
    left_over = site.node.of(site.node.term - first)
    return (
        state
        if left_over.term == rest
        else state.on(_term_of(state.find(left_over, site)), "equal", rest, by=by_algebra)
    )


def _term_of(site: Site) -> Site:
    return Site(site.node.term, site.context.within(site.node), (*site.path, 0))


def _written_out(node: Binder, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The terms from low to high, or less those in between if they run backwards."""
    count = sp.expand(high - low + 1)
    if not count.is_Integer or abs(count) > 12:
        raise Refused("the ranges are too far apart")
    return sp.Add(*(node.at(low + j) for j in range(count)), *(-node.at(low - 1 - j) for j in range(-count)))


def _by_a_lemma(state: State, site: Site, found: Standard) -> State:
    """For a constant times the lemma's term, over much the same range."""
    node, series = site.node, found.node
    weight = factored(normal_form(node.term / series.term, generic(node, site.context)))
    if varies(weight, node.variable) or not applies(found, site.context) or node.endless != series.endless:
        raise Refused("this is another series")
    if node.args[2:] != series.args[2:]:
        ends = _written_out(node.of(weight * series.term) if node.low >= series.low else node, node.low, series.low - 1)
        ends += 0 if node.endless else _written_out(node.of(weight * series.term), series.high + 1, node.high)
        state = state.on(site, "equal", weight * series + ends, by=lambda own: aligned(own, node, series))
        site, weight = state.find(series, site), sp.S.One
    return state.on(site, "by_lemma", found.name, 1, weight, *found.values, by=by_algebra)


def aligned(state: State, *nodes: Binder) -> State:
    """Closes a goal in sums whose ranges differ by a few terms."""
    low = max((own.low for own in nodes), key=lambda end: end - nodes[0].low)
    high = (
        nodes[0].high
        if nodes[0].endless
        else min((own.high for own in nodes), key=lambda end: sp.expand(end - nodes[0].high))
    )
    for node in nodes:
        state = cut_down(state, state.find(node), low, high)[0] if state.expr.has(node) else state
    return state.step("normal")


def telescoped_by(state: State, site: Site, g: sp.Expr) -> State:
    """The failure with the fewest terms taken off is the one that is reported."""
    refusals = []
    for before, after in _MARGINS:
        if after and site.node.endless:
            continue
        try:
            inner, core = trimmed(state, site, site.node.low + before, site.node.high - after)
            return inner.on(core, "telescope", g, by=by_algebra)
        except Refused as refusal:
            refusals.append(refusal)
            state.prover.noted(refusal)
    raise refusals[0]


def _telescoped(state: State, site: Site, term: sp.Expr, standards: list[Standard], inside: Context) -> State:
    node = site.node
    found = telescoper([term, *(own.node.term for own in standards)], node.variable, inside)
    if found is None or found[0][0] == 0:
        raise Refused("this does not telescope")
    (lead, *others), g = found
    parts = [
        (factored(-weight / lead) * own.node.term, own)
        for weight, own in zip(others, standards, strict=True)
        if weight != 0
    ]
    state, site = trimmed(
        state, site, max([node.low, *(own.node.low for own in standards)]) if standards else node.low, node.high
    )
    for part, own in parts:
        state, rest = state.on(site, "separate", part), site.node.of(site.node.term - part)
        state = _by_a_lemma(state, state.find(site.node.of(part), site), own)
        site = state.find(rest, site)
    return telescoped_by(state, site, g / lead)


def _by_parts(state: State, site: Site, term: sp.Expr, slow: sp.Expr, inside: Context) -> State:
    """A factor such as a harmonic number goes over into its differences."""
    k = site.node.variable
    if slow.has(sp.fibonacci, sp.lucas):
        return state.on(_term_of(site), "equal", sp.expand_mul(normal_form(term * slow, inside)), by=by_algebra)
    found = telescoper([term], k, inside)
    if found is None:
        raise Refused("this does not telescope")
    g, refusal = found[1] / found[0][0], Refused("")
    difference = factored(normal_form(put(slow, {k: k + 1}) - slow, inside))
    for before, after in (own for own in _MARGINS if not (own[1] and site.node.endless)):
        try:
            inner, core = trimmed(state, site, site.node.low + before, site.node.high - after)
            left_over = -put(g, {k: k + 1}) * difference
            inner = inner.on(core, "separate", left_over)
            return inner.on(
                inner.find(core.node.of(core.node.term - left_over), core), "telescope", g * slow, by=by_algebra
            )
        except Refused as own:
            refusal = own
            state.prover.noted(own)
    raise refusal


def _antidifference(term: sp.Expr, k: sp.Symbol, inside: Context) -> sp.Expr | None:
    """Of c (a k + b)^-s, by a harmonic number or Hurwitz's zeta function."""
    constant, varying = term.as_independent(k, as_Add=False)
    base, exponent = sp.powsimp(varying).as_base_exp()
    if base.is_Pow and inside.is_positive(base.base):
        base, exponent = base.base, base.exp * exponent
    line = linear_in(base, k)
    if not line or line[0] == 0 or varies(exponent, k):
        return None
    place = k + line[1] / line[0]
    if exponent.is_integer and exponent.free_symbols and inside.is_nonnegative(exponent):
        return constant * line[0] ** exponent * sp.bernoulli(exponent + 1, place) / (exponent + 1)
    if not inside.is_nonnegative(-exponent - 1):
        return None
    return constant * line[0] ** exponent * (sp.harmonic(place - 1) if exponent == -1 else -sp.zeta(-exponent, place))


def _of_powers(site: Site, inside: Context) -> Iterator[Script]:
    if (g := _antidifference(site.node.term, site.node.variable, inside)) is not None:
        yield lambda state: telescoped_by(state, site, g)


def _of_a_rational(site: Site, inside: Context) -> Iterator[Script]:
    """Partial fractions."""
    node, k = site.node, site.node.variable
    if not node.term.is_rational_function(k):
        return
    fractions = sp.Add.make_args(sp.apart(sp.together(node.term), k))
    polynomial = sp.Add(*(own for own in fractions if own.is_polynomial(k)))
    pieces = [_antidifference(sp.factor(own), k, inside) for own in fractions if not own.is_polynomial(k)]
    found = telescoper([polynomial], k, inside) if polynomial != 0 else ([sp.S.One], sp.S.Zero)
    if None not in pieces and found:
        yield lambda state: telescoped_by(state, site, sp.Add(*pieces, found[1] / found[0][0]))


def product_scripts(site: Site) -> Iterator[Script]:
    """Powers, and gamma functions for linear factors."""
    node, k = site.node, site.node.variable
    if not isinstance(node, ProductOf) or is_infinite(node.low):
        return
    g, inside = sp.S.One, site.context.within(node)
    for factor, count in factors(node.term):
        line, (base, exponent) = linear_in(factor, k), factor.as_base_exp()
        if not varies(factor, k):
            g *= factor ** (count * (k - node.low))
        elif line:
            place = k + line[1] / line[0]
            rising = (
                sp.gamma(place)
                if not inside.holds(related(place, "<"))
                else (-1) ** (k - node.low) / sp.gamma(1 - place)
            )
            g *= (line[0] ** (k - node.low) * rising) ** count
        elif not varies(base, k) and exponent.is_polynomial(k) and (found := telescoper([exponent], k, inside)):
            g *= base ** (count * found[1] / found[0][0])
        else:
            return
    yield lambda state: state.on(site, "telescope", g, by=by_algebra)


def is_a_series(node: sp.Basic) -> bool:
    return isinstance(node, SumOf) and node.high == sp.oo
