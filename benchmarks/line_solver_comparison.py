"""Ko and Pender's equations beside LINE, which integrates them numerically. Needs `pip install line-solver`."""

import line_solver as line
import numpy as np

import queueproof
from queueproof_codegen.python.generating import assembled, imported
from timing import best_time, print_table

D0, D1, HORIZON = [[-6.0, 1.0], [2.0, -3.0]], [[5.0, 0.0], [0.0, 1.0]], 2.0
MODEL = {
    "family": "map",
    "D0": D0,
    "D1": D1,
    "initial_phase": "stationary",
    "service": {"type": "exponential", "rate": 1},
}


def by_line() -> float:
    network = line.Network("queue")
    source, servers, sink = line.Source(network, "in"), line.Delay(network, "servers"), line.Sink(network, "out")
    customers = line.OpenClass(network, "customers")
    source.setArrival(customers, line.MAP(np.array(D0), np.array(D1)))
    servers.setService(customers, line.Exp(1.0))
    network.link(line.Network.serialRouting(source, servers, sink))
    _, variances, *_ = line.SolverFLD(network, method="kp", timespan=[0, HORIZON], verbose=False).getTranAvgVar()
    return float(variances[1, 0][-1])


if __name__ == "__main__":
    true = float(queueproof.evaluate(MODEL, "variance", t=HORIZON, digits=20))
    with imported(assembled(MODEL, ["variance"], "numpy")[0].source("", "")) as module:
        entrants = {"LINE": by_line, "queueproof `numpy`": lambda: float(module.variance(t=HORIZON))}
        times = {name: best_time(function) for name, function in entrants.items()}
        rows = [
            [name, f"{own():.12f}", f"{abs(own() / true - 1):.0e}", f"{times['LINE'] / times[name]:.0f}"]
            for name, own in entrants.items()
        ]
    print_table(
        f"Variance of a modulated queue at t = 2; `eval` gives {true:.12f}",
        [["code", "value", "error", "times LINE"], *rows],
    )
