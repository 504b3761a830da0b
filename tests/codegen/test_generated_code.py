import math
import subprocess
import sys
from importlib import import_module

import mpmath
import numpy as np
import pytest

from queueproof import InputError, evaluate, example_path
from queueproof_codegen import generate
from queueproof_codegen.python import generating, module
from queueproof_codegen.python.accuracy import trials
from queueproof_codegen.python.generating import BUILT_IN, assembled, built_in, imported, module_name
from queueproof_numeric import batch, fourier, shot_noise, shot_tandem, tandem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FEW = {"type": "pmf", "pmf": {"1": 0.5, "3": 0.5}}
OWN_MODELS = {
    "batch": (
        {
            "family": "batch",
            "arrival_rate": "Piecewise((lambda, Mod(t, 24) < 8), (lambda/3, True))",
            "batch": FEW,
            "service": {"type": "uniform", "low": "np", "high": "np + l"},
        },
        "mean variance log_mgf log_pmf",
    ),
    "tandem": (
        {
            "family": "tandem",
            "arrivals": {"rate": "a", "batch": {"type": "geometric", "p": 0.7}},
            "nodes": [{"rate": "d", "batch": FEW}, {"rate": "f", "batch": FEW}],
        },
        "idle variance",
    ),
    "map": (
        {
            "family": "map",
            "arrivals": {"type": "erlang", "shape": 3, "rate": "a"},
            "service": {"type": "exponential", "rate": "mu"},
        },
        "mean variance",
    ),
    "shot_noise": (
        {
            "family": "shot_noise",
            "shot_rate": "nu",
            "decay": "r",
            "shot_size": {"type": "deterministic", "value": 2},
            "nodes": [{"type": "erlang", "shape": 2, "rate": "mu"}],
        },
        "variance log_mgf",
    ),
    "jump_process": (example_path("hawkes"), "variance log_mgf"),
}
BASE = {"lambda_": 2.0, "mu": 1.5, "n": 3, "q0": 1}


def misses(made, code, count):
    found = {name: trials(made, name, getattr(code, name), count, seed="tests") for name in made.variants}
    assert all(found.values())
    return [(name, trial) for name, own in found.items() for trial in own if not trial.error <= trial.allowed]


@pytest.mark.parametrize("key", BUILT_IN)
def test_the_committed_module_is_current_and_accurate(key, root):
    made, origin, description, _ = built_in(key, "numpy")
    assert (
        made.source(origin, description) == (root / f"generated/queueproof_numeric/{module_name(key)}.py").read_text()
    )
    assert misses(made, import_module(f"queueproof_numeric.{module_name(key)}"), 6) == []


def test_the_committed_index_is_current(root):
    assert generating.package_index() == (root / "generated/queueproof_numeric/__init__.py").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("key", BUILT_IN)
def test_the_built_in_modules_are_accurate_on_numba(key):
    made = built_in(key, "numba")[0]
    with imported(made.source("", "")) as code:
        assert misses(made, code, 3) == []


@pytest.mark.parametrize("backend", ["numpy", pytest.param("numba", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("model", "quantities"), OWN_MODELS.values(), ids=OWN_MODELS)
def test_users_models_are_accurate_and_clean(model, quantities, backend):
    made = assembled(model, quantities.split(), backend)[0]
    source = made.source("a test", "A test.")
    with imported(source) as code:
        assert misses(made, code, 8) == []
    linting = subprocess.run(
        [sys.executable, "-m", "ruff", "check", "--stdin-filename", "made.py"],
        input=source,
        text=True,
        capture_output=True,
    )
    assert linting.returncode == 0, linting.stdout


def test_the_mpmath_back_end_gives_the_digits_asked_for():
    given = {"t": "0.001", "nu": 2, "r": "1.3", "mu": "1.3", "b": "1.5"}
    made = assembled(example_path("shot-noise"), ["variance", "pmf"], "mpmath")[0]
    with imported(made.source("", "")) as code, mpmath.workdps(30):
        for name, more in (("variance", {}), ("pmf", {"k": 2})):
            true = mpmath.mpf(evaluate(example_path("shot-noise"), name, digits=32, **given, **more).value)
            assert mpmath.almosteq(getattr(code, name)(**given, **more), true, 1e-29, 0)


def test_numba_on_arrays_agrees_with_numpy():
    random = np.random.default_rng(3)
    t, mu = 10 ** random.uniform(-9, 3, (2, 30_000)), 10 ** random.uniform(-2, 2, 30_000)
    t[0, ::7] = np.inf
    for key, ours, given in (
        (
            "shot-noise",
            shot_noise,
            {"t": t, "mu": mu, "r": mu * (1 + 10 ** random.uniform(-12, 2, mu.size)), "nu": 2, "b": 1.5},
        ),
        ("fourier", fourier, {"t": t[1], "mu": mu, "lambda_": 3, "a": 1.2, "b": -0.7, "n": [[2], [20]]}),
    ):
        with imported(assembled(example_path(key), ["variance"], "numba")[0].source("", "")) as code:
            np.testing.assert_allclose(code.variance(**given), ours.variance(**given), rtol=1e-12)
            with pytest.raises(ValueError, match="^mu "):
                code.variance(**{**given, "mu": np.append(mu[1:], -1)})


def test_the_textbook_form_would_be_caught(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "stabilised", lambda expr: expr)
    with pytest.raises(InputError, match="relative error"):
        generate(example_path("fourier"), "log_mgf", output=tmp_path / "made.py")
    assert not (tmp_path / "made.py").exists()


def test_arguments_broadcast():
    table = batch.variance(t=[[0.5], [np.inf]], **{**BASE, "n": np.array([1, 2, 3])})
    assert table.shape == (2, 3)
    assert table[1, 2] == 8.0 and table[0, 1] == batch.variance(t=0.5, **{**BASE, "n": 2})
    assert shot_noise.mean(t=np.full(4, np.inf), nu=1, b=1, r=1, mu=2).tolist() == [0.5] * 4
    assert batch.mean(t=[], **BASE).shape == (0,)


def test_nodes_are_chosen_in_any_order():
    given = {"t": 2, "nu": 2, "r": 1, "b": 2, "mu_1": 2, "mu_2": 0.5}
    assert (
        shot_tandem.covariance(of=(2, 1), **given)
        == shot_tandem.covariance(of="1,2", **given)
        == pytest.approx(1.70510053397)
    )
    with pytest.raises(ValueError, match="of=1"):
        shot_tandem.mean(of=3, **given)


@pytest.mark.parametrize(
    ("name", "value"), [("t", -1), ("mu", 0), ("n", 2.5), ("lambda_", math.nan), ("q0", [0, -1]), ("mu", "1")]
)
def test_an_argument_outside_the_domain_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        batch.variance(**{"t": 1, **BASE, name: value})


def test_a_rate_that_turns_negative_is_refused_only_after_it_does():
    given = {"lambda_": 1, "a": 2, "b": 0, "mu": 1, "n": 1}
    assert fourier.mean(t=1, **given) > 0
    with pytest.raises(ValueError, match="arrival_rate"):
        fourier.mean(t=[1, 4], **given)


def test_a_pmf_whose_first_term_underflows():
    given = {"t": math.inf, "lambda_": 4900, "mu": 1, "n": 20, "q0": 0}
    logs = batch.log_pmf(k=[0, 98_000], **given)
    assert logs == pytest.approx(
        [float(evaluate(example_path("batch"), "log_pmf", k=k, **given)) for k in (0, 98_000)], rel=1e-13
    )


def test_very_heavy_traffic():
    given = {"a": 1.5, "m": 2, "n": 3, "d_1": 1 + 2.0**-40, "d_2": 4, "of": 1}
    true = float(evaluate(example_path("tandem"), "idle", **{**given, "d_1": "1 + 2^-40"}))
    assert true < 1e-12 and tandem.idle(**given) == pytest.approx(true, rel=1e-12, abs=0)


def test_a_file_of_the_users_is_not_overwritten(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("precious = True\n")
    with pytest.raises(InputError, match="--force"):
        generate(example_path("batch"), "mean", output=path)
    assert path.read_text() == "precious = True\n"
    for force in (True, False):
        assert generate(example_path("batch"), "mean", output=path, force=force)[0].worst_errors["mean"] < 1e-12


def test_a_mixture_of_shared_and_independent_services_near_theta_zero():
    service = {"type": "weibull", "shape": 0.5, "scale": 2}
    model = {"family": "batch", "arrival_rate": 2, "batch": FEW, "service": service, "dependence": {"identical": 0.3}}
    with imported(assembled(model, ["log_mgf"], "numpy")[0].source("", "")) as code:
        true = float(evaluate(model, "log_mgf", t="inf", theta="1e-9"))
        assert code.log_mgf(t=math.inf, theta=1e-9) == pytest.approx(true, rel=1e-12, abs=0)
