import ciw
import numpy as np
import pytest

from queueproof import example_path, simulate

RATES = {"nu": 2, "r": 1.3, "b": 2, "mu_1": 2.1, "mu_2": 0.6}
GAMMA = {"type": "gamma", "shape": 1.5, "rate": 2}
SHOTS = {
    "family": "shot_noise",
    "shot_rate": 2,
    "decay": 1.3,
    "shot_size": GAMMA,
    "nodes": [{"type": "uniform", "low": 0, "high": 2}, GAMMA],
}
BATCHES = {
    "family": "batch",
    "arrival_rate": 2,
    "batch": {"type": "pmf", "pmf": {"1": 0.5, "4": 0.5}},
    "service": {"type": "lognormal", "mu": 0, "sigma": 0.5},
}
SETTINGS = {
    "Hawkes": (example_path("hawkes"), (), {"t": 3, "base": 1, "alpha": 0.4, "beta": 1.1, "mu": 0.8}),
    "network": (
        example_path("network"),
        (),
        {"t": 3, "lambda": 1, "n": 3, "p": 0.3, "mu_1": 1.2, "mu_2": 0.7, "mu_3": 2},
    ),
    "modulated": (example_path("modulated"), (), {"t": "inf", "a": 1, "b": 2, "lambda_1": 5, "lambda_2": 1, "mu": 1.3}),
    "tandem": (example_path("tandem"), (), {"a": 1, "m": 2, "n": 3, "d_1": 1.4, "d_2": 4}),
    "shot tandem": (example_path("shot-tandem"), ("mean", "covariance"), {"t": 2, **RATES}),
    "M1": ({**SHOTS, "parallel": "M1", "entry": [1, 2], "decay": [1.3, 0.4]}, ("covariance",), {"t": 2}),
    "M2": ({**SHOTS, "parallel": "M2", "entry": [1, 2]}, ("covariance",), {"t": 2}),
    "split": ({**SHOTS, "split": [0.3, 0.7]}, ("mean", "covariance"), {"t": 2}),
    "shared service": (
        {**BATCHES, "dependence": {"identical": 0.4}},
        ("variance", "workload_mean", "cov_queue_departures"),
        {"t": 2},
    ),
    "lag": (BATCHES, ("autocovariance", "tail"), {"t": 2, "lag": 0.5, "k": 8}),
}


@pytest.mark.parametrize(("model", "quantities", "given"), SETTINGS.values(), ids=SETTINGS)
def test_simulation_meets_the_derived_values(model, quantities, given):
    found = simulate(model, *quantities, runs=40_000, seed=1, **given)
    # One and a half times the 99% interval is about four standard errors.
    assert found and all(abs(own.estimate - float(own.derived)) < 0.75 * (own.high - own.low) for own in found)
    assert all(own.high - own.low < 0.5 * abs(own.estimate) for own in found)


def test_a_seed_fixes_the_result():
    first, again, other = (simulate(BATCHES, "mean", t=2, runs=1_000, seed=seed)[0].estimate for seed in (5, 5, 6))
    assert first == again != other


def test_against_ciw():
    def one_run():
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(2)],
            batching_distributions=[ciw.dists.Pmf([1, 4], [0.5, 0.5])],
            service_distributions=[ciw.dists.Lognormal(0, 0.5)],
            number_of_servers=[float("inf")],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(2)
        return len(simulation.nodes[1].all_individuals)

    ciw.seed(1)
    lengths = np.array([one_run() for _ in range(4_000)])
    mean, variance = simulate(BATCHES, "mean", "variance", t=2, runs=200_000)
    for ours, theirs in ((mean, lengths), (variance, (lengths - lengths.mean()) ** 2)):
        assert abs(ours.estimate - theirs.mean()) < 4 * theirs.std() / np.sqrt(len(theirs))
