"""A claim about each quantity of each family gets a verdict."""

import pytest

from queueproof import check_file, example_path, quantities_of


def fixed(size):
    return {"type": "fixed", "size": size}


def tandem(variant):
    nodes = [{"rate": "d", "batch": fixed(2)}]
    return {"family": "tandem", "variant": variant, "arrivals": {"rate": "a", "batch": fixed(1)}, "nodes": nodes}


def birth_and_death(birth, death):
    transitions = [{"rate": birth, "jump": {"X": 1}}, {"rate": death, "jump": {"X": -1}}]
    return {"family": "jump_process", "states": ["X"], "transitions": transitions}


MODELS = {
    "batch": (str(example_path("batch")), {"t": 2, "n": 2, "q0": 1, "mu": 3}),
    "product_form": (tandem("product_form"), {"d": 3}),
    "standard": (tandem("standard"), {"d": 3}),
    "discard": (tandem("discard"), {"d": 3}),
    "map": (str(example_path("modulated")), {"t": 1, "a": 1, "b": 2, "lambda_1": 1, "lambda_2": 2, "mu": 3}),
    "shot_noise": (str(example_path("shot-noise")), {"t": 1, "r": 2, "b": 1, "mu": 3}),
    "jump_process": (birth_and_death("a + X/2", "X"), {"t": 1}),
}


@pytest.mark.parametrize(("model", "at"), MODELS.values(), ids=MODELS)
def test_a_false_formula_is_refuted_for_every_quantity(model, at):
    def claim(name):
        order = {"order": 2} if name in ("cumulant", "moment") else {}
        pair = {"of": "1,1"} if name in ("covariance", "diffusion_covariance") else {}
        return {"id": name, "model": model, "quantity": name, "formula": "-1/7", "at": at | order | pair}

    results = check_file({"claim": [claim(name) for name in quantities_of(model)]}, timeout=1e6)
    assert [(result.id, result.method) for result in results if result.verdict != "refuted"] == []


def test_a_true_fluid_limit_holds():
    claim = {"model": birth_and_death(4, "X^2"), "quantity": "fluid", "formula": "2*tanh(1)", "at": {"t": "1/2"}}
    assert check_file({"claim": [claim]})[0].verdict == "checked"


def test_a_fluid_limit_with_free_parameters_holds():
    claim = {"model": birth_and_death("a", "X^2"), "quantity": "fluid", "formula": "sqrt(a)*tanh(sqrt(a)*t)"}
    assert check_file({"claim": [claim]}, timeout=1e6)[0].verdict == "checked"
