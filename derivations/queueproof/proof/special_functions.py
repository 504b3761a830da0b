"""Tactics for special functions: duplication, reflection, special cases, and contiguous relations."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from queueproof.algebra.polynomials import factored, factors
from queueproof.kernel.context import Context
from queueproof.kernel.functions import RGamma
from queueproof.kernel.normal import normal_form
from queueproof.kernel.terms import Binder, Refused
from queueproof.notation.functions import Hypergeometric
from queueproof.proof.standard_series import Letters, root_of, standard
from queueproof.proof.state import State, by_algebra
from queueproof.proof.structure import first_success

Guess = tuple[str, Letters]
_MOST_GUESSES, _MOST_IN_A_ROW, _MOST_USES, _LONGEST_WAY = 4, 3, 6, 60
_WAVES = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_SPECIAL_CASES = {
    4: ("1F1 as an exponential", "1F1 as an exponential less 1", "1F1 as the error function"),
    5: ("2F1 as a power", "2F1 as a logarithm", "2F1 as an arctangent", "2F1 as an arcsine"),
}


def _letters(node: Hypergeometric) -> Letters:
    return dict(zip("abc", node.args[1:-1], strict=False)) | {"x": node.args[-1], "z": node.args[-1]}


def _of_a_hypergeometric(node: Hypergeometric, is_alone: bool, context: Context) -> Iterator[Guess]:
    letters, z = _letters(node), node.args[-1]
    for name in (*_SPECIAL_CASES.get(len(node.args), ()), "1F1 as an incomplete gamma function"):
        for x in (z, root_of(z, context), root_of(-z, context)):
            if standard(name, {"b": z} | letters | {"x": x}, sp.Dummy()).node == node:
                yield name, letters | {"x": x}
                break
    if len(node.args) == 4 and (not is_alone or node.args[1] == 1):
        yield "Kummer's transformation", letters
    if len(node.args) == 5 and (not is_alone or node.args[1] == 1):
        names = ("Euler's transformation", "Pfaff's transformation")
        yield from ((name, letters) for name in ("the symmetry of 2F1", *(() if is_alone else names)))


def _guesses(node: sp.Expr, others: list[sp.Expr], context: Context) -> Iterator[Guess]:
    """Lemmas whose left side is this node, where they may bring it to the others."""
    last = node.args[-1]
    is_a_half = last.as_coeff_Add()[0] % 1 == sp.S.Half
    is_mirrored = not last.is_integer and any((last + own.args[-1]).is_Integer for own in others)
    if isinstance(node, Hypergeometric):
        yield from _of_a_hypergeometric(node, not others, context)
    elif isinstance(node, RGamma) and is_mirrored:
        yield "the reflection formula", {"z": last}
    elif isinstance(node, sp.harmonic) and len(node.args) == 1:
        if is_a_half:
            yield "the duplication of harmonic numbers", {"x": last + sp.S.Half}
        elif is_mirrored or (last.is_Rational and -1 < last < -sp.S.Half):
            yield "the reflection of harmonic numbers", {"x": -last if context.is_positive(-last) else 1 - last}
    elif isinstance(node, sp.zeta) and len(node.args) == 2:
        if last == sp.S.Half:
            yield "Hurwitz's zeta at one half", {"s": node.args[0]}
        elif is_a_half:
            yield "the duplication of Hurwitz's zeta", {"s": node.args[0], "a": last - sp.S.Half}
        elif is_mirrored and node.args[0] == 2:
            yield "the reflection of the trigamma function", {"x": 1 - last}
    elif isinstance(node, sp.bernoulli) and len(node.args) == 2 and is_mirrored:
        yield "the reflection of Bernoulli's polynomials", {"n": node.args[0], "z": last}


def _with_plain_functions(expr: sp.Expr, context: Context) -> sp.Expr:
    """The normal form, but sines stay: the kernel cannot tell where a sum of complex exponentials is zero."""
    masks = {own: sp.Dummy(real=context.is_real(own) or None) for own in expr.atoms(*_WAVES, sp.coth)}
    form = sp.Mul(*(own**count for own, count in factors(normal_form(expr.xreplace(masks), context))))
    return form.xreplace({mask: own for own, mask in masks.items()})


def _everywhere(state: State, name: str, letters: Letters) -> State:
    found = standard(name, letters, sp.Dummy())
    for _ in range(min(state.expr.count(found.node), _MOST_USES)):
        if state.expr.has(found.node):
            state = state.on(state.find(found.node), "by_lemma", name, 1, 1, *found.values, by=by_algebra)
    return state


def _transformed(form: sp.Expr, node: sp.Expr, guess: Guess, state: State) -> State:
    left = standard(*guess, sp.Dummy()).node
    if left != node:  # a recurrence leads from one to the other
        form = form.xreplace({node: left + normal_form(node - left, state.context)})
    return _everywhere(state if form == state.expr else state.step("equal", form, by=by_algebra), *guess)


def by_transformations(state: State) -> State:
    if state.expr.has(Binder) or state.prover.transformations >= _MOST_IN_A_ROW:
        raise Refused("no transformation is tried")
    form = _with_plain_functions(state.expr, state.context)
    nodes = sorted(form.atoms(RGamma, Hypergeometric, sp.harmonic, sp.zeta, sp.bernoulli), key=str)
    scripts = [
        partial(_transformed, form, node, guess)
        for node in nodes
        for guess in _guesses(node, [own for own in nodes if own.func == node.func and own != node], state.context)
    ]
    if state.prover.transformations:  # a second symmetry would only lead back
        scripts = [own for own in scripts if own.args[2][0] != "the symmetry of 2F1"]
    state.prover.transformations += 1
    try:
        return first_success(state, iter(scripts[:_MOST_GUESSES]))
    finally:
        state.prover.transformations -= 1


def _next_to_raise(nodes: list[Hypergeometric]) -> tuple[str, Hypergeometric] | None:
    """Upper parameters rise to their highest, and then the lower one, until two neighbours are left."""
    kind = "1F1" if len(nodes[0].args) == 4 else "2F1"
    for place, letter in enumerate("abc"[: len(nodes[0].args) - 2], 1):
        heights = {own: own.args[place] - nodes[0].args[place] for own in nodes}
        lowest = min(nodes, key=heights.__getitem__)
        if max(heights.values()) - heights[lowest] > int(place == len(lowest.args) - 2):
            return f"raising {letter} in {kind}", lowest
    return None


def by_contiguity(state: State) -> State:
    """Upwards, the contiguous relations divide by nothing that may be zero."""
    for _ in range(_LONGEST_WAY):
        nodes = sorted(state.expr.atoms(Hypergeometric), key=str)
        gaps = [a - b for own in nodes for a, b in zip(own.args, nodes[0].args, strict=False)]
        if not nodes or len({(len(own.args), own.args[-1]) for own in nodes}) > 1 or len(nodes[0].args) not in (4, 5):
            break
        found = _next_to_raise(nodes) if all(gap.is_Integer for gap in gaps) else None
        if found is None:
            break
        state = _everywhere(state, found[0], _letters(found[1]))
        nodes = sorted(state.expr.atoms(Hypergeometric), key=str)
        masks = {own: sp.Dummy() for own in nodes}
        parts = sp.Poly(state.expr.xreplace(masks), *masks.values()).terms() if nodes else []
        collected = sp.Add(*(factored(weight) * sp.Mul(*map(sp.Pow, nodes, powers)) for powers, weight in parts))
        state = state.step("equal", collected, by=by_algebra) if nodes else state
    return state.step("normal")
