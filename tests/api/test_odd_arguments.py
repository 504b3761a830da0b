"""Arguments of unusual types, sizes and names."""

import subprocess
import sys

import numpy as np
import pytest

from queueproof import InputError, check, evaluate, example_path, load_model, simulate
from queueproof_codegen import generate
from queueproof_numeric import tandem


def queue(rate):
    batch, service = {"type": "fixed", "size": 1}, {"type": "exponential", "rate": 1}
    return {"family": "batch", "arrival_rate": rate, "batch": batch, "service": service}


def test_a_last_underscore_is_dropped_only_where_no_parameter_has_it():
    assert evaluate(queue("a + 10*a_"), "mean", t="inf", a=1, a_=2).value == "21"
    assert evaluate(queue("lambda*mu"), "mean", t="inf", lambda_=3, mu_=2).value == "6"


def test_one_value_does_not_serve_a_parameter_and_an_argument():
    with pytest.raises(InputError, match="rename"):
        evaluate(queue("1 + theta"), "mgf", t=1, theta=1)


def test_numpy_scalars_are_numbers():
    assert evaluate(queue(1), "mean", t=np.array(0.5), digits=np.int64(5)).value == "0.39347"
    assert simulate(queue(1), "mean", t=1, runs=1e3, seed=np.int32(1))[0].runs == 1_000
    assert check("x = x", timeout=np.float32(1e5)).holds


def test_numbers_with_thousands_of_digits():
    assert evaluate(queue(1), "mean", t=10**5000).value == "1"
    assert check("x = 2*x", {"x": "(10^5000, oo)"}).verdict == "refuted"


def test_a_batch_beyond_machine_integers():
    given = {"a": 1, "m": 1, "d_1": 3, "d_2": 4, "of": 1}
    assert evaluate(example_path("tandem"), "mean", n=10**20, **given).value == "0.333333333333333"
    with pytest.raises(ArithmeticError):
        tandem.mean(n=1e19, **given)


def test_impossible_paths_are_refused_before_any_work(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="where a folder is needed"):
        generate(None, output=tmp_path / "file")
    with pytest.raises(InputError, match="not the name of a file"):
        generate(queue(1), output="a\0.py")
    with pytest.raises(InputError, match="not the name of a file"):
        load_model("a\0.toml")


def test_the_callers_precision_does_not_reach_generate(tmp_path):
    script = """
import mpmath, queueproof, queueproof_codegen
mpmath.mp.dps = 5
(made,) = queueproof_codegen.generate(queueproof.example_path("batch"), "mean", output="made.py")
assert made.worst_errors["mean"] < 1e-12 and mpmath.mp.dps == 5
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
