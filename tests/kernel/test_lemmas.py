"""Each row of the table against the numerical evaluator, which shares no code with the kernel."""

import random
from itertools import product

import pytest
import sympy as sp

from queueproof.kernel.context import Context
from queueproof.kernel.lemmas import TABLE, conditions, formula
from queueproof.kernel.normal import is_zero
from queueproof.kernel.rewriting import by_lemma
from queueproof.kernel.terms import Refused, kind_of, succeeds, variable
from queueproof.kernel.values import require_value
from queueproof.numerics.evaluate import compiled
from queueproof.numerics.values import ball
from queueproof.proof.display import in_sympy
from queueproof.verify.comparison import Comparer, Outcome

HALVES = [sp.Rational(twice, 2) for twice in (-4, -3, -2, -1, 0, 1, 2, 3, 4, 6)]
VALUES = {
    "integer": [sp.Integer(n) for n in (-3, -2, -1, 0, 1, 2, 3, 4)],
    "real": [*HALVES, sp.Rational(2, 7), sp.Rational(-3, 7), sp.Rational(17, 3)],
    "complex": [*HALVES[:6], sp.Integer(3), 1 + sp.I, sp.I / 3 - sp.Rational(5, 2)],
}
EQUATIONS = [*TABLE["equations"].values(), *TABLE["definitions"], *TABLE["recurrences"]]
V = variable("v", "real")


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=lambda row: " if ".join(row[::2])[:70])


def holds(condition, point):
    return compiled(in_sympy(condition)).holds({x: point[x] for x in condition.free_symbols})


def points(term, region, count):
    """Some anywhere in the region, and some on each of its edges."""
    letters = sorted(term.free_symbols, key=str)
    grid = [dict(zip(letters, own, strict=True)) for own in product(*(VALUES[kind_of(x)] for x in letters))]
    random.Random(0).shuffle(grid)
    chosen = []
    edges = [sp.Eq(own.lhs, own.rhs) for own in region if own.rel_op in ("<=", ">=") and not own.has(sp.pi)]
    for tests, wanted in [(region, count), *(((edge, *region), 2) for edge in edges)]:
        inside = (point for point in grid if all(holds(own, point) for own in tests))
        chosen += [point for point, _ in zip(inside, range(wanted), strict=False)]
    assert chosen
    return chosen


def value(term, point, bits=120):
    return ball(compiled(in_sympy(term)).at(point, bits, 10**6).value)


def context_of(term, region):
    return Context(frozenset(term.free_symbols)).given(*region)


def without_each(region):
    return [region[:i] + region[i + 1 :] for i in range(len(region))]


@each(EQUATIONS)
def test_an_equation_holds_across_its_region(row):
    left, right = formula(row[0]), formula(row[1])
    comparer = Comparer(in_sympy(left), in_sympy(right), 1_000_000)
    tried = points(left, conditions(row[2]), 4 if left.has(sp.oo) else 12)
    found = [(point, comparer.compare(point, 15).outcome) for point in tried]
    assert [own for own in found if own[1] not in (Outcome.AGREE, Outcome.OPEN)] == []
    assert sum(outcome is Outcome.AGREE for _, outcome in found) >= len(found) / 2


@each(TABLE["regions"])
def test_a_function_has_a_value_across_its_region(row):
    term = formula(row[0])
    for point in points(term, conditions(row[1]), 15):
        found = value(term, point)
        assert found.is_finite()
        if row[3] and all(own.is_real for own in point.values()):
            assert found.imag.contains(0)


@each(TABLE["bounds"])
def test_a_bound_holds_and_is_not_granted_without_its_conditions(row):
    term, region = formula(row[0]), conditions(row[2])
    bound = sp.And(*(own.func(own.lhs - own.rhs, 0).xreplace({V: term}) for own in conditions(row[1])))

    def tried(premises):
        values = ((own, term.xreplace(own)) for own in points(term, premises, 200))
        real = (own for own, found in values if found.is_real is not False and not found.has(sp.nan))
        return [holds(bound.xreplace(own), {}) for own in real]

    assert all(tried(region))
    for fewer in (own for own in without_each(region) if not all(tried(own))):
        assert not context_of(term, fewer).holds(bound)


@each(TABLE["expansions"])
def test_an_expansion_stays_within_its_remainder(row):
    term, main, remainder = map(formula, row[:3])
    x = term.args[-1]
    places = [sp.Rational(own, 3) for own in (61, 121, 241)]
    places = [{"oo": own, "-oo": -own, "0": 1 / own}[row[3]] for own in places]
    others = dict.fromkeys(term.free_symbols - {x}, sp.Rational(7, 3))
    gaps = [value(term - main, others | {x: own}, 12_000 if term.has(sp.erfc) else 600) for own in places]
    if remainder == 0:
        assert all(gap.contains(0) for gap in gaps)
    else:
        ratios = [abs(gap / value(remainder, others | {x: own})) for gap, own in zip(gaps, places, strict=True)]
        assert ratios[2] < 1.25 * ratios[1] < 1.25**2 * ratios[0]


@pytest.mark.parametrize("name", TABLE["equations"])
def test_a_named_lemma_is_refused_without_each_condition(name):
    left, region = formula(TABLE["equations"][name][0]), conditions(TABLE["equations"][name][2])
    letters = sorted(left.free_symbols, key=str)

    def use(facts, values):
        return by_lemma(context_of(sp.Tuple(*values), facts).with_values(left), left, name, 1, sp.S.One, *values)

    assert use(region, letters).value == formula(TABLE["equations"][name][1])
    for fewer in without_each(region):
        with pytest.raises(Refused, match="a condition is not shown"):
            use(fewer, letters)
    for x in (own for own in letters if own.is_real):
        wider = variable("u", "real" if x.is_integer else "complex")
        with pytest.raises(Refused, match="not of its letter's kind"):
            use((), [wider if own == x else own for own in letters])


@each(TABLE["definitions"])
def test_a_definition_is_not_used_without_each_condition(row):
    left, right, region = formula(row[0]), formula(row[1]), conditions(row[2])
    assert context_of(left, region).unfolded(left) is not None
    for fewer in without_each(region):
        assert context_of(left, fewer).unfolded(left) != right


@each(TABLE["recurrences"])
def test_a_recurrence_is_not_used_without_each_condition(row):
    left, right, region = formula(row[0]), formula(row[1]), conditions(row[2])
    assert is_zero(left - right, context_of(left, region))
    for fewer in without_each(region):
        assert not is_zero(left - right, context_of(left, fewer))


@each(TABLE["regions"])
def test_a_value_is_not_granted_without_each_condition(row):
    term, region = formula(row[0]), conditions(row[1])
    require_value(term, context_of(term, region))
    for fewer in without_each(region):
        assert not succeeds(require_value, term, context_of(term, fewer))
