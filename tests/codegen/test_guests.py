"""Generated modules in other people's programs."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numba
import numpy as np
import pytest

from queueproof import example_path
from queueproof_codegen.python.generating import assembled, imported
from queueproof_codegen.python.module import python_name

TAKEN = "ArrayLike Any Callable numba mpmath threading os cache count np mp int mean x0 None True self"


def source(model, backend):
    return assembled(model, ["mean"], backend)[0].source("", "")


def with_rate(rate):
    service = {"type": "exponential", "rate": 1}
    return {"family": "batch", "arrival_rate": rate, "batch": {"type": "fixed", "size": 1}, "service": service}


@pytest.mark.parametrize("backend", ["numpy", "numba", "mpmath"])
def test_a_parameter_may_have_any_name_that_the_module_uses(backend):
    names = TAKEN.split()
    with imported(source(with_rate(" + ".join(names)), backend)) as code:
        assert code.mean(t=math.inf, **{python_name(name, names): 1 for name in names}) == len(names)


def test_a_numba_module_imports_where_it_can_keep_no_cache(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(with_rate)
    with imported(source(with_rate("a"), "numba")) as code:
        assert code.mean(t=math.inf, a=3) == 3


@pytest.mark.parametrize(
    "value", [np.int64(3), np.uint8(3), np.float32(3), np.float64(3), np.longdouble(3), np.array(3), Fraction(3)]
)
def test_the_mpmath_back_end_takes_numpy_scalars(value):
    with imported(source(with_rate("a"), "mpmath")) as code:
        assert code.mean(t=np.longdouble("inf"), a=value) == 3
        assert list(code.mean(t=np.float32("inf"), a=[value, value])) == [3, 3]


def test_the_mpmath_back_end_gives_threads_the_serial_answers():
    with imported(source(example_path("shot-noise"), "mpmath")) as code, ThreadPoolExecutor(4) as threads:

        def mean(t):
            return code.mean(t=t, nu=2, r=1.3, mu=1.3, b=1.5)

        assert list(threads.map(mean, range(300))) == list(map(mean, range(300)))
        assert mpmath.mp.prec == 53 and type(mean(1)) is mpmath.mpf
