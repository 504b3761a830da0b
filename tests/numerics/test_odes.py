import pytest
import sympy as sp

from queueproof.numerics.evaluate import evaluate
from queueproof.numerics.flows import TIME, Trajectory
from queueproof.numerics.values import Unreliable

x, y = sp.symbols("x y", real=True)
HALF, SLOW = sp.Rational(1, 2), sp.Rational(1, 10**9)
PATHS = {
    "nonlinear": (2, {x: 1 - x**2}, [0], sp.tanh(2)),
    "a wave": (10, {x: y, y: -x}, [0, 1], sp.sin(10)),
    "a spike": (3, {x: 10**5 * sp.exp(-(10**10) * (TIME - 1) ** 2)}, [0], sp.sqrt(sp.pi)),
    "a gate in time": (4, {x: sp.Piecewise((1, sp.sin(TIME) > 1 - SLOW), (0, True))}, [0], 2 * sp.acos(1 - SLOW)),
    "a jump in the state": (3, {x: sp.Piecewise((2, x < 1), (HALF, True))}, [0], sp.Rational(9, 4)),
    "a narrow gate in the state": (2, {x: sp.Piecewise((SLOW, abs(x - 1) < SLOW / 4), (1, True))}, [0], (3 + SLOW) / 2),
    "sliding": (5, {x: sp.Piecewise((1, x < 2), (-1, True))}, [0], sp.Integer(2)),
    "sliding, then released": (
        10,
        {x: sp.Piecewise((4, TIME > 7), (1, True)) - sp.Piecewise((2, x > 0), (0, True))},
        [3],
        sp.Integer(6),
    ),
    "stopped at one value": (3, {x: sp.Piecewise((0, sp.Eq(x, 5)), (10, True)) - x}, [0], sp.Integer(5)),
    "not stopped at one value": (3, {x: sp.Piecewise((7, sp.Eq(x, 1)), (2, True))}, [0], sp.Integer(6)),
    "lifting off": (4, {x: TIME - sp.Piecewise((0, sp.Eq(x, 0)), (2, True))}, [0], sp.Integer(2)),
    "lifting off in the second wave": (
        2 + 2 * sp.pi,
        {x: 1 + sp.sin(TIME) - sp.Piecewise((3 * HALF, x > 0), (0, True))},
        [0],
        sp.sqrt(3) / 2 - sp.cos(2) - 1 + sp.pi / 12,
    ),
    "the jump of acot": (
        2,
        {x: sp.acot(TIME - HALF)},
        [0],
        sp.log(sp.Rational(13, 5)) / 2 + (3 * sp.acot(3 * HALF) - sp.acot(HALF)) / 2,
    ),
    "a huge state driven by a small one": (2, {x: 200 * x * y, y: -y}, [1, 1], sp.exp(200 - 200 * sp.exp(-2))),
    "at rest where it is unstable": (sp.oo, {x: (x - 1) * (3 - x)}, [1], sp.S.One),
    "a small state beside a large one": (30, {x: -x * y / 10**20, y: 0}, [1, 10**20], sp.exp(-30)),
    "a singular start": (1, {x: sp.sqrt(TIME) * x}, [1], sp.exp(sp.Rational(2, 3))),
    "a singular end": (1, {x: sp.sqrt(1 - TIME) * x}, [1], sp.exp(sp.Rational(2, 3))),
    "a slow limit": (sp.oo, {x: SLOW * (2 - x**2)}, [0], sp.sqrt(2)),
    "a limit past a long plateau": (sp.oo, {x: x * (1 - x)}, [SLOW**4], sp.S.One),
}


def path(t, slopes, start):
    return Trajectory.of(sp.S(t), {name: sp.S(slope) for name, slope in slopes.items()}, list(map(sp.S, start)), x)


@pytest.mark.parametrize(("t", "slopes", "start", "true"), PATHS.values(), ids=PATHS)
def test_a_path_is_enclosed(t, slopes, start, true):
    found = evaluate(path(t, slopes, start), {}, 20, work=3_000_000)
    assert found.rigorous and abs(sp.Float(found.text(20), 30) / true.evalf(30) - 1) < 1e-19


@pytest.mark.parametrize(("t", "slope"), [(2, 1 + x**2), (sp.oo, 1 / (1 + x))])
def test_a_path_with_no_end_gets_no_value(t, slope):
    with pytest.raises(Unreliable):
        evaluate(path(t, {x: slope}, [0]), {}, 15, work=200_000)
