import json
import math
from pathlib import Path

import mpmath
import pytest

from queueproof import InputError, derive, evaluate, example_path, tabulate

CASES = json.loads((Path(__file__).parents[1] / "data" / "values.json").read_text("utf-8"))
TANDEM = {"a": 1, "m": 2, "n": 3}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_values(case):
    digits = min(case["digits"], 25)
    found = evaluate(case["model"], case["quantity"], digits=digits + 1, **case["args"])
    with mpmath.workdps(50):
        assert mpmath.almosteq(mpmath.mpf(found.value), mpmath.mpf(case["value"]), 10.0 ** (1 - digits), 0)


def test_a_quantile_at_a_mean_of_a_hundred_thousand():
    given = {"t": "inf", "lambda": 5000, "n": 20, "mu": 1, "q0": 0}
    k = int(evaluate(example_path("batch"), "quantile", level="0.999", **given).value)
    before, at = tabulate(example_path("batch"), "tail", k=[k - 1, k], **given)
    assert float(before) > 0.001 >= float(at)


def test_single_arrivals_give_a_poisson_tail_far_out():
    found = evaluate(example_path("batch"), "tail", k=400, t="inf", lambda_=3, n=1, mu=2, q0=0)
    assert mpmath.almosteq(mpmath.mpf(found.value), mpmath.gammainc(401, 0, 1.5, regularized=True), 1e-13, 0)


def test_a_range_of_counts_gives_what_single_calls_give():
    model, ks = example_path("call-centre"), [80, 3, 40]
    together = [row.value for row in tabulate(model, "pmf", k=ks, t=[9, 2])]
    assert together == [evaluate(model, "pmf", k=k, t=t).value for k in ks for t in (9, 2)]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_each_order_of_the_heavy_traffic_expansion_gains_a_power(order):
    def error(h):
        given = {**TANDEM, "d_1": f"(2 + 3*{h})/3", "d_2": f"2 + 2*{h}", "of": 2, "digits": 40}
        series = evaluate(example_path("tandem"), "heavy_traffic_idle", order=order, **given)
        with mpmath.workdps(50):
            return abs(mpmath.mpf(series.value) - mpmath.mpf(evaluate(example_path("tandem"), "idle", **given).value))

    assert math.log10(error("0.001") / error("0.0001")) == pytest.approx(order + 1, abs=0.02)


def test_the_response_time_of_single_tasks_is_exponential():
    found = evaluate(example_path("tandem"), "response_quantile", level="0.9", of=1, a=1, m=1, n=1, d_1=3, d_2=4)
    assert float(found) == pytest.approx(math.log(10) / 2, rel=1e-13)


def test_quadrature_is_named():
    assert "quadrature" in evaluate(example_path("lognormal"), "variance", t=2, lambda_=1, p=0.5, m=0, sigma=1).method


def test_ten_arrival_and_service_phases_obey_littles_law():
    phases = range(10)
    model = {
        "family": "map",
        "arrivals": {"type": "erlang", "shape": 10, "rate": 30},
        "service": {
            "beta": [[int(j == 0) for j in phases]] * 10,
            "S": [[4 * ((j == i + 1) - (j == i)) for j in phases] for i in phases],
        },
    }
    assert float(evaluate(model, "mean", t="inf")) == 7.5
    assert float(evaluate(model, "variance", t=40)) == pytest.approx(
        float(evaluate(model, "variance", t="inf")), rel=1e-12
    )


NONLINEAR = {
    "family": "jump_process",
    "states": ["X"],
    "transitions": [{"rate": 4, "jump": {"X": 1}}, {"rate": "X^2", "jump": {"X": -1}}],
}


def test_rates_that_are_not_affine_get_a_fluid_limit_and_no_moments():
    assert float(evaluate(NONLINEAR, "fluid", t=1)) == pytest.approx(2 * math.tanh(2), rel=1e-13)
    with pytest.raises(InputError, match="do not close"):
        derive(NONLINEAR, "mean")


@pytest.mark.parametrize(
    ("name", "quantity", "given", "words"),
    [
        ("tandem", "rho", {**TANDEM, "d_1": 1, "d_2": 1, "of": 1}, "node 2 is unstable"),
        ("hawkes", "mean", {"t": "inf", "of": "Q", "base": 1, "alpha": 2, "beta": 1, "mu": 1}, "no steady state"),
        ("call-centre", "mean", {"t": "inf"}, "no steady state"),
        ("fourier", "mean", {"t": 9, "lambda": 1, "a": 2, "b": 0, "mu": 1, "n": 1}, "must not be negative"),
        ("lognormal", "mgf", {"t": 1, "theta": 1, "lambda": 1, "p": 0.5, "m": 0, "sigma": 1}, "infinite"),
        ("batch", "mean", {"t": 1}, "needs a value for lambda"),
    ],
)
def test_what_does_not_exist_is_an_error(name, quantity, given, words):
    with pytest.raises(InputError, match=words):
        evaluate(example_path(name), quantity, **given)


def test_a_chain_that_is_too_large_is_refused():
    single = {"type": "fixed", "size": 1}
    nodes = [{"rate": 1.001, "batch": single}] * 3
    model = {"family": "tandem", "variant": "standard", "arrivals": {"rate": 1, "batch": single}, "nodes": nodes}
    with pytest.raises(InputError, match="limits"):
        evaluate(model, "mean", of=3)


def test_an_integral_over_no_time_is_zero():
    given = {"t": 0, "lambda": 2, "p": 0.3, "m": 0, "sigma": 0.5}
    assert evaluate(example_path("lognormal"), "cov_queue_departures", **given).value == "0"


def test_the_diffusion_limit_crosses_a_kink():
    leaving = {"rate": "Min(X, 4) + Max(X - 4, 0)/2", "jump": {"X": -1}}
    model = {**NONLINEAR, "transitions": [{"rate": 10, "jump": {"X": 1}}, leaving]}
    assert float(evaluate(model, "diffusion_variance", t="inf")) == 20


def test_the_workload_variance_of_deterministic_service():
    service = {"type": "deterministic", "value": 2}
    model = {"family": "batch", "arrival_rate": 3, "batch": {"type": "fixed", "size": 2}, "service": service}
    assert float(evaluate(model, "workload_variance", t=5)) == 3 * 2**2 * 2**3 / 3


def test_a_tandem_with_batches_of_a_million():
    found = evaluate(example_path("tandem"), "rho", of=1, a=1, m=1, n=10**6, d_1=1, d_2=4)
    assert float(found) == pytest.approx(0.5, rel=1e-14)  # 1/rho + rho^n = 2
