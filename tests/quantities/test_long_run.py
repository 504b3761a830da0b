"""A steady state or a limit is given only where its conditions are shown to hold."""

import pytest

from queueproof import InputError, evaluate

UNIT = {"type": "exponential", "rate": 1}


def process(*moves, states=("Q",), **keys):
    transitions = [dict(zip(("rate", "jump", "draws"), move, strict=False)) for move in moves]
    return {"family": "jump_process", "states": list(states), "transitions": transitions, **keys}


def queue(rate, service=UNIT, pmf=None):
    batch = {"type": "pmf", "pmf": pmf or {"1": 1}}
    return {"family": "batch", "arrival_rate": rate, "batch": batch, "service": service}


def survival(function):
    return {"type": "survival", "function": function}


UP, DOWN = {"Q": 1}, {"Q": -1}
FED_BY_GROWTH = process((1, {"Y": 1}), states="XY", initial={"X": 1}, drift={"X": "X", "Y": "X - Y"})
SHRINKING_RATE = {"type": "exponential", "rate": "Piecewise((3, t < 1), (1/2, True))"}
REFUSED = {
    "stirred, then unstable": (process(("exp(-t)", UP), ("2*Q", UP), ("Q", DOWN)), "mean", {}, "stable"),
    "critical in disguise": (
        process(("log(6)*Q", UP), ("(log(2) + log(3))*Q", DOWN), initial={"Q": 1}),
        "mean",
        {},
        "ruled out",
    ),
    "a moment of a growing mean": (FED_BY_GROWTH, "moment", {"of": "Y", "order": 2}, "stable"),
    "a transform of it": (FED_BY_GROWTH, "mgf", {"of": "Y", "theta": 1}, "stable"),
    "batches die out": (
        queue(1, survival("(1 + exp(-x))/2"), {"0": "1 - exp(-t)", "1": "exp(-t)"}),
        "mean",
        {},
        "does not fade",
    ),
    "mass escapes": (
        process((1, {"Q": survival("((t + 1)*exp(-x) + exp(-x/(t + 2)))/(t + 2)")}), drift={"Q": "-Q"}),
        "mean",
        {},
        "depend on how",
    ),
    "a pole": (queue("1/(t - 1)^2"), "mean", {}, "pole"),
    "a chance is not infinite": (queue(1, survival("1/(1 + x)")), "mgf", {"theta": -1}, "integral or a series"),
    "a late negative pmf": (queue(1, pmf="(45 - k)/(43*2^k)"), "mean", {}, "must not be negative"),
    "a step in the drift": (
        process((1, UP), drift={"Q": "Piecewise((1, Q < 1), (0, True))"}),
        "diffusion_variance",
        {"t": 1},
        "jumps",
    ),
    "a radius that shrinks": (
        process((1, {"Q": SHRINKING_RATE}), drift={"Q": "-Q"}),
        "mgf",
        {"t": "6/5", "theta": 1},
        "no finite value|cannot be",
    ),
    "endless service": (
        {
            "family": "map",
            "arrivals": {"type": "poisson", "rate": 1},
            "service": {"beta": [[1, 0]], "S": [[-1, 1], [1, -1]]},
        },
        "workload_mean",
        {"t": 1},
        "ends",
    ),
}


@pytest.mark.parametrize(("model", "quantity", "given", "reason"), REFUSED.values(), ids=REFUSED)
def test_it_is_refused(model, quantity, given, reason):
    with pytest.raises(InputError, match=reason):
        evaluate(model, quantity, **{"t": "inf", **given})


@pytest.mark.parametrize("rate", ["2 + 1/sqrt(t)", "2 + Piecewise((1/t, t > 1), (1, True))", "2 + 1/(1 + t)"])
def test_a_rate_with_an_integral_settles(rate):
    assert evaluate(queue(rate), "mean", t="inf").value == "2"


def test_a_stable_process_forgets_its_varying_input():
    assert evaluate(process(("1 + exp(-t)", UP), ("Q", UP), ("2*Q", DOWN)), "mean", t="inf").value == "1"


def test_branching_by_a_draw():
    draws = {"B": {"type": "pmf", "pmf": {"0": "1/2", "2": "1/2"}}}
    found = evaluate(process(("Q", {"Q": "B - 1"}, draws), initial={"Q": 1}), "pmf", t=1, k=0)
    assert float(found) == pytest.approx(1 / 3, rel=1e-14)


def test_a_draw_less_one_is_no_fall_where_sizes_start_at_one():
    found = evaluate(process((2, {"Q": "B - 1"}, {"B": {"type": "geometric", "p": "1/2"}})), "pmf", t=1, k=0)
    assert found.value == "0.367879441171442"
