import json
from pathlib import Path

import mpmath
import pytest

from awkward.running import KINDS, outcome
from queueproof import InputError, evaluate, example_path

CASES = json.loads((Path(__file__).parents[1] / "data" / "awkward_values.json").read_text("utf-8"))
IMPOSSIBLE = [case for case in CASES if case["value"] == "error"]
OUT_OF_REACH = {
    "pareto-0.5-fading-rate": "depends on how fast the arrivals die out",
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
