"""Generated code finds the kinks and spikes that eval finds, and refuses what eval refuses."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

from queueproof import InputError, evaluate, tabulate
from queueproof_codegen.python.generating import assembled, imported

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BACKENDS = ["numpy", "mpmath", pytest.param("numba", marks=pytest.mark.slow)]
SPIKE = "1 + 1000*exp(1000000*(cos(t) - 1))"
RATES = [
    SPIKE,
    "1 + 10^5*exp(-10^10*(t - 7/3)^2)",
    "1 + 300*sin(t)^100000",
    "1 + 300*((1 + sin(t))/2)^100000",
    "1 + 10^6/(1 + 10^12*(t - 7/3)^2)^2",
    "1 + 1000*(tanh(10^5*(t - 3)) - tanh(10^5*(t - 3.001)))",
    "Piecewise((100, sin(t) > 0.9999), (1, True))",
    "Piecewise((500, Abs(log(1 + t) - 1) < 0.001), (1, True))",
    "Piecewise((exp(-10^4*(t - 5))*10^4, t > 5), (0, True))",
    "1 + floor(t^2/7)",
    "Sum(exp(-10^8*(t - j)^2), (j, 1, 3))",
]


def queue(rate, service=None):
    service = service or {"type": "exponential", "rate": "1/5"}
    return {"family": "batch", "arrival_rate": rate, "batch": {"type": "fixed", "size": 1}, "service": service}


def process(birth, death, start=0):
    moves = [{"rate": birth, "jump": {"Q": 1}}, {"rate": death, "jump": {"Q": -1}}]
    return {"family": "jump_process", "states": ["Q"], "transitions": moves, "initial": {"Q": start}}


@contextmanager
def function(model, quantity, backend="numpy"):
    with imported(assembled(model, [quantity], backend)[0].source("", "")) as code:
        yield getattr(code, quantity)


@pytest.mark.parametrize("rate", RATES)
def test_a_narrow_feature_of_a_rate_is_found(rate):
    with function(queue(rate), "mean") as mean:
        assert mean(t=10) == pytest.approx(float(evaluate(queue(rate), "mean", t=10)), rel=3e-11)


@pytest.mark.parametrize("rate", [SPIKE, "Piecewise((100, sin(t) > 0.9999), (1, True))"])
def test_the_mpmath_back_end_finds_them_too(rate):
    with function(queue(rate), "mean", "mpmath") as mean:
        assert float(mean(t=7)) == pytest.approx(float(evaluate(queue(rate), "mean", t=7)), rel=1e-14)


def test_a_spike_counts_in_a_quantile():
    model = queue("10 + 10^5*exp(-10^7*(t - 7.7)^2)")
    with function(model, "quantile") as quantile:
        assert quantile(t=10, level=0.99) == int(evaluate(model, "quantile", t=10, level="0.99").value)


@pytest.mark.parametrize("t", [1e-9, 2])
def test_a_high_power_of_terms_that_cancel_is_no_spike(t):
    model = queue("2 + sin(t)", {"type": "erlang", "shape": 2, "rate": 10}) | {"batch": {"type": "fixed", "size": 40}}
    with function(model, "pmf") as pmf:
        assert pmf(t=t, k=0) == pytest.approx(float(evaluate(model, "pmf", t=t, k=0)), rel=1e-12)


def test_a_clipped_wave_meets_the_target_at_every_hour_of_a_week():
    model, hours = queue("Max(0, 10*sin(t))", {"type": "exponential", "rate": "1/100"}), np.arange(1, 169)

    def exact(t):
        """Half waves, each integrated by hand."""

        def primitive(s):
            return 10 * math.exp((s - t) / 100) * (math.sin(s) / 100 - math.cos(s)) / (1 + 1e-4)

        return math.fsum(primitive(min(s + math.pi, t)) - primitive(s) for s in np.arange(0, t, 2 * math.pi))

    with function(model, "mean") as mean:
        assert mean(t=hours) == pytest.approx([exact(t) for t in hours], rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        process(SPIKE, "Min(Q, 1000)/5"),
        process("Piecewise((10, Q < 5), (2, True))", "Q/4"),
        process("Piecewise((1/100, Abs(Q - 1) < 1/200), (1, True))", "Q^2/1000"),
        process("Sum(Piecewise((1, Abs(t - j) < 1/1000), (0, True)), (j, 1, 2))", "Q^2"),
        process("1/(1 + 100*exp(-10^8*(Q - 1)^2))", "0"),
        process("Piecewise((1/10, sin(Q) > 0.9999), (1, True))", "0"),
        process("Q*(10^15 - Q)/10^15", "Q/10", 1),
    ],
)
def test_a_fluid_path_passes_over_nothing(model):
    with function(model, "fluid") as fluid:
        true = [float(row) for row in tabulate(model, "fluid", t=[3, 10])]
        assert fluid(t=[3, 10]) == pytest.approx(true, rel=1e-11)


def test_a_diffusion_is_given_across_a_kink_and_refused_on_one():
    model = process("a", "Min(Q, 100)", "q")
    with function(model, "diffusion_variance") as variance:
        true = float(evaluate(model, "diffusion_variance", t=5, a=120, q=50))
        assert variance(t=5, a=120, q=50) == pytest.approx(true, rel=1e-11)
        with pytest.raises(ArithmeticError, match="kink"):
            variance(t=5, a=100, q=100)


def test_a_diffusion_is_refused_across_a_jump_of_the_drift():
    with function(process("Piecewise((10, Q < 5), (2, True))", "Q/4"), "diffusion_variance") as variance:
        assert variance(t=0.1) > 0
        with pytest.raises(ArithmeticError, match="jumps"):
            variance(t=3)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("rate", ["a + sin(t) + cos(2*t)/8", "a - exp(-10^10*(t - 7/3)^2)*7/8"])
def test_a_rate_that_dips_below_zero_for_an_instant_is_refused(rate, backend):
    least = 9 / 8 if "sin" in rate else 7 / 8
    with function(queue(rate), "mean", backend) as mean:
        assert mean(t=6, a=least + 1e-8) > 0
        with pytest.raises(ValueError, match="must not be negative"):
            mean(t=6, a=least - 1e-8)


@pytest.mark.parametrize(
    ("model", "problem"),
    [
        (process("5 - Q^2", "Q"), "must not be negative"),
        (process("1", "2 - 2*KroneckerDelta(Q, 0)"), "at one value"),
        (process("Sum(exp(-(t - j)^2), (j, 1, n))", "Q") | {"where": {"n": "positive integer"}}, "unknown length"),
        (process("10^400", "Q^2"), "beyond the range of doubles"),
    ],
)
def test_a_model_that_cannot_be_served_is_refused_at_once(model, problem):
    with pytest.raises(InputError, match=problem):
        assembled(model, ["fluid"], "numpy")


def test_a_state_may_be_named_like_a_keyword():
    moves = [{"rate": "4", "jump": {"class": 1}}, {"rate": "class^2", "jump": {"class": -1}}]
    with function({"family": "jump_process", "states": ["class"], "transitions": moves}, "fluid") as fluid:
        assert fluid(t=0.5) == pytest.approx(2 * math.tanh(1), rel=1e-12)


def test_arrivals_that_stop_leave_an_empty_queue():
    with function(queue("Piecewise((2, t < 2), (0, True))", {"type": "deterministic", "value": 2}), "pmf") as pmf:
        assert pmf(t=[3, math.inf], k=0) == pytest.approx([math.exp(-2), 1], rel=1e-12)


@pytest.mark.parametrize(("rate", "t"), [("1/sqrt(t)", 3), ("10^6*exp(-10^6*t)", 100), ("t^(1/10)", 5)])
def test_what_is_sharp_at_time_zero_keeps_its_digits(rate, t):
    model = queue(rate, {"type": "weibull", "shape": "1/2", "scale": 3})
    with function(model, "mean") as mean:
        assert mean(t=t) == pytest.approx(float(evaluate(model, "mean", t=t)), rel=1e-12)


def test_a_fluid_path_that_dies_out_keeps_its_digits():
    with function(process("0", "Q + Q^2", 1), "fluid") as fluid:
        assert fluid(t=400) == pytest.approx(1 / (2 * math.exp(400) - 1), rel=1e-10, abs=0)
        assert fluid(t=math.inf) == 0
