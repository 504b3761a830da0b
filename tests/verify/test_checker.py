import json
from pathlib import Path

import pytest

import queueproof
from queueproof.testing import claims_test

DATA = Path(__file__).parents[1] / "data"
CASES = json.loads((DATA / "identities.json").read_text("utf-8"))
ALLOWED = {"holds": {"proved"}, "refuted": {"refuted"}, "not proved": {"refuted", "checked", "undecided"}}


def table(*cases):
    return {"claim": [{key: value for key, value in case.items() if key != "expect"} for case in cases]}


def test_identities_of_the_field():
    cases = [case for case in CASES if case["expect"] != "error"]
    pairs = zip(cases, queueproof.check_file(table(*cases), timeout=1e6), strict=True)
    assert [
        (case["id"], result.verdict) for case, result in pairs if result.verdict not in ALLOWED[case["expect"]]
    ] == []


@pytest.mark.parametrize("case", [case for case in CASES if case["expect"] == "error"], ids=lambda case: case["id"])
def test_bad_claims_are_refused(case):
    with pytest.raises(queueproof.InputError):
        queueproof.check_file(table(case))


def test_true_claims_hold_and_subtly_false_ones_are_refuted():
    results = queueproof.check_file(DATA / "own_claims.toml", timeout=1e6)
    assert len(results) >= 60
    assert [r.id for r in results if not (r.holds if r.id.startswith("true") else r.verdict == "refuted")] == []


def test_a_wrong_variance_is_refuted_beside_the_derived_one():
    result = queueproof.check_file(queueproof.example_path("claims"))[-1]
    assert (result.verdict, result.witness.lhs, result.witness.rhs) == ("refuted", "1", "0.5")
    assert str(result.readings[0].lhs.factor()) == "lambda*n*(n + 1)/(2*mu)"


def test_a_removable_point_is_no_counterexample():
    where = dict.fromkeys("abt", "positive")
    assert queueproof.check("Integral(exp(-a*s - b*(t-s)), (s,0,t)) = (exp(-a*t) - exp(-b*t))/(b - a)", where).holds


def test_conditions_are_used():
    assert queueproof.check("Abs(x - y) = x - y", given=["x > y"]).verdict == "proved"
    assert queueproof.check("Abs(x - y) = x - y").verdict == "refuted"


def test_the_same_input_gives_the_same_witness():
    first, second = (queueproof.check("sqrt(x^2*y^2) = x*y") for _ in range(2))
    assert first.witness and first.witness == second.witness


@pytest.mark.parametrize(
    "text", ["9**9**9**9 = 1", "(" * 10_000 + "x" + ")" * 10_000 + " = x", "x+" * 20_000 + "x = 1"], ids=range(3)
)
def test_oversized_input_is_refused(text):
    with pytest.raises(queueproof.InputError, match="limit"):
        queueproof.check(text)


def test_the_pytest_helper_fails_on_a_false_claim_only():
    test = claims_test(queueproof.example_path("claims"))
    true, _, false = test.pytestmark[0].args[1]
    test(true)
    with pytest.raises(pytest.fail.Exception, match="refuted"):
        test(false)


@pytest.mark.parametrize(("mean", "verdict"), [("lambda/mu", "checked"), ("lambda/(2*mu)", "refuted")])
def test_a_claimed_pmf_is_met_with_the_recursion(mean, verdict):
    claim = {"model": str(queueproof.example_path("batch")), "quantity": "pmf", "at": {"t": "inf", "n": 1}}
    (result,) = queueproof.check_file({"claim": [{**claim, "formula": f"exp(-{mean})*({mean})^k/k!"}]})
    assert result.verdict == verdict


@pytest.mark.parametrize(
    ("equation", "where", "note"),
    [
        ("sqrt(rate^2) = rate", {"rates": "positive"}, "rates. Did you mean 'rate'?"),
        ("Sum(k, (k, 1, 3)) = 6", {"k": "integer"}, "no free name of the claim: k."),
    ],
)
def test_a_declared_name_that_the_claim_lacks_is_remarked(equation, where, note):
    assert note in " ".join(queueproof.check(equation, where).notes)


def test_a_name_that_cancels_or_tends_to_a_limit_is_not_remarked():
    result = queueproof.check("x - x + Limit(1/n, n, oo) = 0", {"x": "real", "n": "positive integer"})
    assert result.holds and not result.notes
