"""Each rule applies with all of its conditions, and is refused without any one of them."""

import pytest
import sympy as sp

from queueproof.kernel.checker import RULES, applied
from queueproof.kernel.context import Context
from queueproof.kernel.encoding import encoded
from queueproof.kernel.goals import Goal
from queueproof.kernel.lemmas import conditions, formula
from queueproof.kernel.terms import LimitOf, Refused, SlopeOf, variable

x, y, k, n = variable("x", "real"), variable("y", "real"), variable("k", "integer"), variable("n", "integer")


def pair(left, right="0"):
    return sp.Tuple(*(formula(own) if isinstance(own, str) else own for own in (left, right)))


def limit(term, point, side, of=y):
    return LimitOf(formula(term), of, formula(point), side)


def slope(term):
    return SlopeOf(formula(term), y, x, 1)


# (rule, goal, relation, arguments, conditions). A rewriting acts on the goal, or on the first of two sides.
CASES = [
    ("cases", "x", "=", ["log(a) > 0"], "a > 0"),
    ("empty", "x", "=", [], "x > 1; x < 0"),
    ("values", pair("Sum(x^k, (k, 0, oo))"), "=", [], "x > -1; x < 1"),
    ("values", pair("Integral(y^a/(1 + y)^b, (y, 0, oo))"), "=", [], "a > -1; b > a + 1"),
    ("values", pair("Integral(1/y, (y, a, b))"), "=", [], "a > 0; b > 0"),
    ("values", pair("sqrt(x)"), ">=", [], "x >= 0"),
    ("values", pair("x^n"), "=", [], "n >= 0"),
    ("bounded", pair(limit("y^a", "oo", -1), "oo"), "finite", ["1", "y^a"], "a <= 0"),
    ("diverges", pair("Sum(b*k^a, (k, 1, oo))", "oo"), "=", ["0", "2"], "a >= -1; b > 0"),
    ("normal", "sqrt(x^2) - x", "=", [], "x >= 0"),
    ("normal", "log(x*y) - log(x) - log(y)", "=", [], "x > 0"),
    ("normal", "sqrt(x*y) - sqrt(x)*sqrt(y)", "=", [], "x >= 0"),
    ("normal", "floor(n + x) - n", "=", [], "x >= 0; x < 1"),
    ("normal", "Product(x*k, (k, 1, n)) - x^n*Product(k, (k, 1, n))", "=", [], "n >= 0"),
    ("signs", "x*y", ">", [], "x > 0; y > 0"),
    ("signs", "R(x)", "!=", [], "x > 0"),
    ("signs", "Integral(y^2, (y, 0, x))", ">=", [], "x >= 0"),
    ("substitute", "x", "=", ["x", "a"], "x = a"),
    ("generalise", "1", "=", ["y", "sqrt(a)", "y^2"], "a >= 0"),
    ("generic", "atan(1/x)", "=", ["x - 1"], "x > 0"),
    ("multiply", "x", "=", ["a"], "a != 0"),
    ("multiply", "x", ">", ["a"], "a > 0"),
    ("induction", "n", "=", ["n", "m", "0", "-1", "a"], "n >= 0; a != 0"),
    ("induction", "n", ">=", ["n", "m", "0", "b", "a"], "n >= 0; a > 0; b <= 0"),
    ("induction", "1/(n + a)", "=", ["n", "m", "0", "-1", "1"], "n >= 0; a > 0"),
    ("slope", "atan(1/x)", "=", ["x", "y", "1", "0"], "x > 0"),
    ("slope", "x", ">=", ["x", "y", "0", "1"], "x >= 0"),
    ("slope", "sqrt(x)", "=", ["x", "y", "1", "0"], "x >= 0"),
    ("by_lemma", pair("Sum(x^k/k, (k, 1, oo))"), "=", ["'the logarithm's series", "1", "1", "x"], "x >= -1; x < 1"),
    ("split", "Sum(k, (k, 0, n))", "=", ["m"], "m >= -1; m <= n"),
    ("split", "Integral(y, (y, a, b))", "=", ["c"], "a <= c; c <= b"),
    ("shift", "Integral(y, (y, 0, 1))", "=", ["1", "sqrt(a)"], "a >= 0"),
    ("telescope", "Sum(1, (k, 1, n))", "=", ["k"], "n >= 0"),
    ("telescope", "Sum(k, (k, 1, 5))", "=", ["1/(k + a)"], "a > 0"),
    ("telescope", pair("Sum(x^k, (k, 0, oo))"), "=", ["x^k/(x - 1)"], "x > -1; x < 1"),
    ("telescope", "Product(2, (k, 1, 5))", "=", ["a*2^k"], "a != 0"),
    ("antiderivative", "Integral(1, (y, a, 1))", "=", ["-1/y"], "a > 0"),
    ("antiderivative", pair("Integral(exp(-a*y), (y, 0, oo))"), "=", ["-exp(-a*y)"], "a > 0"),
    ("change_variable", "Integral(y, (y, 0, a*b))", "=", ["Integral(a*t, (t, 0, b))"], "a > 0; b > 0"),
    ("limit", pair(limit("a/(a + y)", "0", 1)), "=", ["1", "a/(a + y)"], "a != 0"),
    ("limit", pair(limit("x^n", "oo", -1, n)), "=", ["1", "x^n"], "x > -1; x < 1"),
    ("limit", pair(limit("1", "0", 1)), "=", ["a", "2"], "a > 0"),
    (
        "riemann",
        pair(limit("0", "oo", -1, n)),
        "=",
        ["1", "Sum(k, (k, 1, n))", "Integral(1/(y + a), (y, 0, 1))"],
        "a > 0",
    ),
    ("differentiate", pair(slope("Abs(y)")), "=", [], "x > 0"),
    ("differentiate", pair(slope("sqrt(y)")), "=", [], "x > 0"),
    ("locally", pair(slope("y")), "=", ["a", "y"], "a > 0"),
    ("equal", "x", "=", ["1/a"], "a != 0"),
    ("regroup", "Sum(x^k, (k, 0, oo))", "=", ["n", "m"], "n >= 1"),
    ("regroup", "Integral(y, (y, 0, n))", "=", ["1", "m"], "n >= 0"),
    ("separate", "Sum(1/2^k, (k, 1, oo))", "=", ["k^a"], "a < -1"),
    ("gather", "x", "=", ["0", "1", "Sum(k^a, (k, 1, oo))"], "a < -1"),
    ("exchange", "Sum(Sum(j*k, (j, 0, k)), (k, 0, n))", "=", ["0", "m", "j", "n"], "m >= n"),
    ("exchange", "Integral(Integral(s - t, (s, 0, a)), (t, 0, b))", "=", ["0", "a", "0", "b"], "a >= 0; b >= 0"),
    ("exchange", "Sum(Sum(a/(j + k)^3, (j, 1, oo)), (k, 1, oo))", "=", ["1", "oo", "1", "oo"], "a >= 0"),
    (
        "cauchy_product",
        "x",
        "=",
        ["1", "Sum((-1)^k*(k + 1)^a, (k, 0, oo))", "Sum(1/2^j, (j, 0, oo))", "n"],
        "a < -1",
    ),
]
# The conditions of these are on the kinds of their arguments: (rule, goal, arguments that do, and that do not).
OF_KINDS = [
    ("residues", "n + x", ["n", "m", "2"], ["x", "m", "2"]),
    ("residues", "n + m", ["n", "j", "2"], ["n", "m", "2"]),
    ("shift", "Sum(k*x*n, (k, 0, 9))", ["1", "n"], ["1", "x"]),
    ("shift", "Sum(k, (k, 0, 9))", ["-1", "0"], ["2", "0"]),
    ("split", "Sum(k, (k, 0, 9))", ["3"], ["7/2"]),
    ("antiderivative", "Integral(exp(-y), (y, 0, oo))", ["-exp(-y)"], ["y - exp(-y)"]),
    ("change_variable", "Integral(y, (y, 0, 1))", ["Integral(t^2, (t, 0, 1))"], ["Integral(2*t, (t, 0, 1))"]),
]


def step(rule, goal, relation, arguments, facts):
    goal = formula(goal) if isinstance(goal, str) else goal
    values = [own[1:] if own.startswith("'") else formula(own) for own in arguments]
    names = {variable(letter, "real") for letter in "abc"} | goal.free_symbols
    names |= {variable("m", "integer")} if rule in ("split", "exchange") else set()
    names |= {n} if rule == "regroup" else set()
    is_a_rewriting = RULES[rule].__module__.endswith(("rewriting", "approaching"))
    path = [0] if is_a_rewriting and isinstance(goal, sp.Tuple) else []
    return applied(Goal(Context(frozenset(names)).given(*facts), goal, relation), rule, path, map(encoded, values))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_a_rule_needs_each_of_its_conditions(case):
    facts = conditions(case[4])
    step(*case[:4], facts)
    for i in range(len(facts)):
        with pytest.raises(Refused):
            step(*case[:4], facts[:i] + facts[i + 1 :])


@pytest.mark.parametrize(("rule", "goal", "right", "wrong"), OF_KINDS)
def test_a_rule_needs_arguments_of_their_kinds(rule, goal, right, wrong):
    step(rule, goal, "=", right, ())
    with pytest.raises(Refused):
        step(rule, goal, "=", wrong, ())


def test_only_an_integral_is_reversed():
    [goal], _ = step("reverse", "Integral(y, (y, 0, x))", "=", [], ())
    assert goal.expr == -formula("Integral(y, (y, x, 0))")
    with pytest.raises(Refused):
        step("reverse", "Sum(k, (k, 0, n))", "=", [], ())


def test_a_branch_is_taken_only_where_it_holds():
    assert step("branches", "Abs(x)", "=", [], conditions("x < 0"))[0][0].expr == -x
    assert step("branches", "Abs(x)", "=", [], ())[0][0].expr == sp.Abs(x)


@pytest.mark.parametrize(
    ("goal", "relation", "plane", "facts"),
    [("sign(x)", "=", "x", ""), ("x", "=", "x", "x >= 0; x <= 0"), ("x^2", ">", "x", ""), ("n", "=", "n", "")],
)
def test_only_a_continuous_equation_on_an_open_set_is_continued(goal, relation, plane, facts):
    with pytest.raises(Refused):
        step("generic", goal, relation, [plane], conditions(facts))


def test_every_rule_is_tried():
    assert {case[0] for case in (*CASES, *OF_KINDS)} | {"reverse", "branches"} == set(RULES)
