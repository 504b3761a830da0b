"""The papers' figures, redrawn from the parameters in their captions."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from queueproof.api.deriving import derive
from queueproof.numerics.evaluate import as_float
from queueproof.oracles.reflection import long_run_lengths
from queueproof.papers.dp19.batch_scaling import limit_mgf
from queueproof.papers.hhk.numerical_results import FIGURES, example
from queueproof_codegen.figures.drawing import Figure, finished, panels
from queueproof_numeric import batch

_CAPTIONS = {
    1: "One node; arriving batches are 1 or 3 with probabilities 6/7 and 1/7, and served ones 1 or 2.",
    2: "One node; arriving batches are 1 or 3 with probabilities 3/5 and 2/5.",
    3: "The second node, with skew-symmetry.",
    4: "The second node, without skew-symmetry.",
    5: "The second node with larger batches: with skew-symmetry, without it, and with it in lighter traffic.",
}


def figures_of(key: str) -> list[Figure]:
    return {"dp19": lambda: [_scaled_mgfs(), _scaled_densities()], "hhk": lambda: list(_tandem_laws())}.get(key, list)()


def _scaled_mgfs() -> Figure:
    canvas, (axes,) = panels(1, size=(6, 3.2))
    thetas, limit = np.linspace(-2, 1, 60), limit_mgf(sp.oo).expr
    for n in (1, 2, 3, 4):
        axes.plot(thetas, batch.mgf(t=np.inf, theta=thetas / n, lambda_=1, mu=1, n=n, q0=0), label=f"$n = {n}$")
    points = (
        {x: sp.Rational(theta) if x.name == "theta" else sp.S.One for x in limit.free_symbols} for theta in thetas
    )
    axes.plot(thetas, [as_float(limit, point) for point in points], "k--", label="limit")
    axes.set(xlabel=r"$\theta$", ylabel=r"$\mathrm{E}\, e^{\theta Q/n}$")
    axes.legend(frameon=False)
    return finished(canvas, "dp19-1", "The paper's Figure 1: the steady-state MGF of the scaled queue at λ/μ = 1.")


def _scaled_densities() -> Figure:
    (canvas, row), n = panels(3), 2_000
    for axes, load, reach in zip(row, (0.5, 1, 2), (2.5, 3.5, 5.5), strict=True):
        k = np.arange(20, int(reach * n), 10)
        axes.plot(k / n, n * batch.pmf(t=np.inf, k=k, lambda_=load, mu=1, n=n, q0=0))
        axes.set(xlabel="$Q/n$", title=rf"$\lambda/\mu = {load}$", ylim=(0, None))
    row[0].set_ylabel("density")
    caption = "The paper's Figure 2: the steady-state density of the scaled queue at n = 2,000, here by recursion."
    return finished(canvas, "dp19-2", caption)


def _tandem_laws() -> Iterator[Figure]:
    for number, settings in FIGURES.items():
        canvas, row = panels(3)
        for axes, (arrivals, first, n, node) in zip(row, settings, strict=True):
            tandem = example(arrivals, first, n, node)
            rho = as_float(derive(tandem, "rho", of=node).derivation.expr)
            k = np.arange(int(5 / (1 - rho)))
            observed = long_run_lengths(tandem, 8_000_000 if rho > 0.98 else 1_000_000, seed=number)
            axes.plot(
                k, np.append(observed, np.zeros(len(k)))[k], ".", markersize=3, label="standard tandem, simulated"
            )
            axes.plot(k, (1 - rho) * rho**k, label="product form")
            axes.set(xlabel="queue length", title=rf"$n = {float(n):g}$, $\rho_{node} = {rho:.6f}$", ylim=(0, None))
        row[0].set_ylabel("probability")
        row[0].legend(frameon=False, fontsize=8)
        yield finished(
            canvas, f"hhk-{number}", f"The paper's Figure {number}: stationary queue lengths. {_CAPTIONS[number]}"
        )
