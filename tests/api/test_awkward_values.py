import json
from pathlib import Path

import mpmath
import pytest
import sympy as sp

from awkward.running import KINDS, outcome
from queueproof import InputError, evaluate, example_path

CASES = json.loads((Path(__file__).parents[1] / "data" / "awkward_values.json").read_text("utf-8"))
IMPOSSIBLE = [case for case in CASES if case["value"] == "error"]
OUT_OF_REACH = {
    "pareto-0.5-fading-rate": "the arrivals die out",
    "halfin-whitt-diffusion-variance-on-kink": "kink",
}
ANSWERED = [case for case in CASES if case not in IMPOSSIBLE and case["id"] not in OUT_OF_REACH]


@pytest.mark.parametrize("case", ANSWERED, ids=lambda case: case["id"])
def test_an_awkward_model_gets_its_value(case):
    found = evaluate(case["model"], case["quantity"], digits=case["digits"], **case["args"])
    assert found.digits == case["digits"]
    with mpmath.workdps(50):
        assert mpmath.almosteq(mpmath.mpf(found.value), mpmath.mpf(case["value"]), 10.0 ** (1 - case["digits"]), 0)


@pytest.mark.parametrize("case", [case for case in CASES if case not in ANSWERED], ids=lambda case: case["id"])
def test_a_refusal_gives_the_reason(case):
    with pytest.raises(InputError, match=OUT_OF_REACH.get(case["id"], "must not be negative|whole number|not stable")):
        evaluate(case["model"], case["quantity"], **case["args"])


@pytest.mark.parametrize("index", range(3 * len(KINDS)))
def test_a_generated_case_is_right(index):
    _, verdict, text = outcome(0, index)
    assert verdict == "right", text


def test_a_value_says_whether_it_is_enclosed():
    by_quadrature = evaluate(example_path("lognormal"), "variance", t=2, lambda_=1, p=0.5, m=0, sigma=1)
    by_inversion = evaluate(example_path("tandem"), "response_cdf", x=1, of=1, a=1, m=2, n=3, d_1=2, d_2=3)
    assert [own.to_json()["accuracy"] for own in (by_quadrature, by_inversion)] == ["enclosed", "estimated"]


def queue(rate, service):
    return {"family": "batch", "arrival_rate": rate, "batch": {"type": "fixed", "size": 1}, "service": service}


def survival(function):
    return {"type": "survival", "function": function}


@pytest.mark.parametrize(
    "function", ["Piecewise((1/2, x < 1), (0.501, x < 2), (0, True))", "exp(-x)*(1 + sin(40*x)/39)"]
)
def test_a_survival_function_that_rises_a_little_is_refused(function):
    with pytest.raises(InputError, match="the survival function must"):
        evaluate(queue(1, survival(function)), "mean", t=3)


def test_a_service_time_may_be_zero_for_an_instant():
    assert evaluate(queue(2, {"type": "deterministic", "value": "t"}), "mean", t=3).value == "3"


def test_the_workload_under_a_heavy_tail_is_enclosed():
    found = evaluate(queue(3, survival("(1 + x)^(-5/2)")), "workload_mean", t="inf")
    assert (found.value, found.to_json()["accuracy"]) == ("4", "enclosed")


@pytest.mark.parametrize(("rate", "intensity"), [("2", "2 - 2*e"), ("2 + sin(t)", "2 - 1.5*e + (sin(s) - cos(s))/2")])
def test_shot_noise_with_a_heavy_tail_meets_its_mean_intensity(rate, intensity):
    shots = {"shot_rate": rate, "decay": 1, "shot_size": {"type": "exponential", "rate": 1}}
    found = evaluate({"family": "shot_noise", "nodes": [survival("(1 + x)^(-3/2)")], **shots}, "mean", t=3)
    true = sp.Integral(sp.sympify(f"({intensity})*(4 - s)**(-3/2)").subs("e", sp.sympify("exp(-s)")), ("s", 0, 3))
    assert float(found) == pytest.approx(float(true), rel=1e-13)


def test_a_refusal_does_not_deny_a_limit_that_exists():
    with pytest.raises(InputError, match="no steady state can be derived"):
        evaluate(queue("exp(-t)", {"type": "exponential", "rate": 1}), "departures_mean", t="inf")


@pytest.mark.parametrize(
    ("rate", "mean"), [("Min(t, 2)", "2"), ("Max(0, 1 - t)", "0"), ("Min(t, 3, 1 + exp(-t))", "1")]
)
def test_a_rate_with_a_kink_settles(rate, mean):
    assert evaluate(queue(rate, {"type": "exponential", "rate": 1}), "mean", t="inf").value == mean


def test_a_batch_law_with_no_finite_sum_is_refused():
    model = queue(1, {"type": "exponential", "rate": 1}) | {"batch": {"type": "pmf", "pmf": "1/k"}}
    with pytest.raises(InputError, match="sum to 1"):
        evaluate(model, "mean", t=1)


def test_a_busy_finite_source_is_binomial():
    moves = [{"rate": "3*(9 - Q)", "jump": {"Q": 1}}, {"rate": "Q", "jump": {"Q": -1}}]
    found = evaluate({"family": "jump_process", "states": ["Q"], "transitions": moves}, "pmf", t=3, k=7)
    busy = 0.75 * (1 - mpmath.exp(-12))
    assert float(found) == pytest.approx(36 * busy**7 * (1 - busy) ** 2, rel=1e-13)
