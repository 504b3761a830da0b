"""`simulate` beside Ciw, on one batch queue."""

import time
from functools import partial

import ciw

import queueproof
from timing import best_time, peak_megabytes, print_table

MODEL = {
    "family": "batch",
    "arrival_rate": 5,
    "batch": {"type": "pmf", "pmf": {"1": 0.5, "4": 0.5}},
    "service": {"type": "lognormal", "mu": 0, "sigma": 0.5},
}
HORIZON = 10


def by_ciw(runs: int) -> float:
    ciw.seed(1)
    total = 0
    for _ in range(runs):
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(5)],
            batching_distributions=[ciw.dists.Pmf([1, 4], [0.5, 0.5])],
            service_distributions=[ciw.dists.Lognormal(0, 0.5)],
            number_of_servers=[float("inf")],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(HORIZON)
        total += len(simulation.nodes[1].all_individuals)
    return total / runs


if __name__ == "__main__":
    started = time.perf_counter()
    mean = by_ciw(1_000)
    theirs = (time.perf_counter() - started) / 1_000
    rows = [["Ciw", "1,000", f"{mean:.2f}", f"{theirs * 1e6:.0f}", 1, ""]]
    for runs in (100_000, 1_000_000):
        ours = partial(queueproof.simulate, MODEL, "mean", t=HORIZON, runs=runs)
        each = best_time(ours) / runs
        figures = [
            f"{ours()[0].estimate:.2f}",
            f"{each * 1e6:.1f}",
            f"{theirs / each:.0f}",
            f"{peak_megabytes(ours):.0f}",
        ]
        rows.append(["queueproof", f"{runs:,}", *figures])
    heads = ["simulator", "runs", "mean", "µs per run", "times Ciw", "peak MB"]
    print_table(
        f"Batches with lognormal service; the derived mean is {float(ours()[0].derived or 0):.2f}", [heads, *rows]
    )
