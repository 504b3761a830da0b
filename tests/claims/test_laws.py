"""The named laws and the matrix functions, against SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy import linalg, stats

from queueproof.claims import matrices
from queueproof.numerics.evaluate import as_float

LAWS = {
    "exponential(7/10)": stats.expon(scale=10 / 7),
    "erlang(3, 7/10)": stats.gamma(3, scale=10 / 7),
    "gamma(5/2, 7/10)": stats.gamma(2.5, scale=10 / 7),
    "weibull(3/2, 3)": stats.weibull_min(1.5, scale=3),
    "lognormal(1/5, 3/5)": stats.lognorm(0.6, scale=np.exp(0.2)),
    "phase_type([1, 0], [[-3, 3], [0, -3]])": stats.gamma(2, scale=1 / 3),
    "uniform(-1, 3)": stats.uniform(-1, 4),
    "normal(3/2, sd = 2)": stats.norm(1.5, 2),
    "normal(3/2, variance = 2)": stats.norm(1.5, np.sqrt(2)),
    "beta(2, 3)": stats.beta(2, 3),
    "poisson(17/10)": stats.poisson(1.7),
    "bernoulli(3/10)": stats.bernoulli(0.3),
    "binomial(7, 3/10)": stats.binom(7, 0.3),
    "geometric(3/10)": stats.geom(0.3),
    "negative binomial(3, 3/5)": stats.nbinom(3, 0.6),
    "discrete uniform(-2, 5)": stats.randint(-2, 6),
    "hypergeometric(12, 5, 6)": stats.hypergeom(12, 5, 6),
}


@pytest.mark.parametrize("law", LAWS)
def test_a_named_law_has_its_moments_and_tails(law, judged):
    peer = LAWS[law]
    values = {
        "E[X^3]": peer.moment(3),
        "P(3*X > 3)": peer.sf(1),
        "P(2 - X >= 0)": peer.cdf(2),
        "E[1/(1 + X^2)]": peer.expect(lambda x: 1 / (1 + x**2)),
    }
    chain = "; ".join(f"{value - 1e-6:.9f} < {formula} < {value + 1e-6:.9f}" for formula, value in values.items())
    assert judged(chain, f"where X: {law}").holds


@pytest.mark.parametrize(
    "rows", [[[-2, 2], [3, -3]], [[1, 5], [0, 1]], [[1, -2], [3, 0]], [[-3, 1, 2], [4, -5, 1], [0, 2, -2]]]
)
def test_exponentials_and_powers_of_a_matrix(rows):
    n = sp.Symbol("n", integer=True, nonnegative=True)

    def numbers(matrix, point=None):
        return np.array([[as_float(entry, point) for entry in row] for row in matrix.tolist()])

    assert numbers(matrices.exponential(matrices.Matrix(rows))) == pytest.approx(linalg.expm(rows))
    for exponent in (0, 1, 5):
        found = numbers(matrices.power(matrices.Matrix(rows), n), {n: sp.Integer(exponent)})
        assert found == pytest.approx(np.linalg.matrix_power(rows, exponent))
