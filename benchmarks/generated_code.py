"""Generated code beside four ways to compile the textbook formula: time, and the worst error at hard points."""

import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import mpmath
import numba
import numexpr
import numpy as np
import symengine
import sympy as sp
from scipy.optimize import brentq

import queueproof
from queueproof.api.examples import example_path
from queueproof_codegen.python.generating import assembled, imported
from timing import best_time, peak_megabytes, print_table

Arrays = dict[str, Any]
RANDOM, OPEN = np.random.default_rng(7), ExitStack()
COLUMNS = ["code", "ms", "times `lambdify`", "worst error", "peak MB"]


def modules(model: Any, quantity: str) -> dict[str, Any]:
    sources = {name: assembled(model, [quantity], name)[0].source("", "") for name in ("numpy", "numba", "mpmath")}
    return {name: getattr(OPEN.enter_context(imported(source)), quantity) for name, source in sources.items()}


def peers(expr: sp.Expr, names: list[str]) -> dict[str, Callable[..., Any]]:
    symbols = sp.symbols(names)
    expr = expr.xreplace({x: sp.Symbol(x.name.replace("lambda", "lambda_")) for x in expr.free_symbols})
    expr = expr.xreplace({x: sp.Float(x, 17) for x in expr.atoms(sp.Rational) if abs(x) > 10**6})
    by_numpy = sp.lambdify(symbols, expr, "numpy", cse=True)
    signature = f"float64({', '.join(['float64'] * len(names))})"
    by_numba = numba.vectorize([signature], target="parallel")(sp.lambdify(symbols, expr, "numpy", cse=True))
    by_llvm, text = symengine.Lambdify(symbols, [expr], backend="llvm", cse=True), str(expr)
    return {
        "`lambdify(cse=True)`": lambda **given: by_numpy(**given),
        "Numba over `lambdify`": lambda **given: by_numba(*(given[name] for name in names)),
        "numexpr": lambda **given: numexpr.evaluate(text, given),
        "SymEngine LLVM": lambda **given: by_llvm(np.stack(np.broadcast_arrays(*(given[n] for n in names)), -1))[
            ..., 0
        ],
    }


def closed_form(title: str, model: Any, quantity: str, timed: Arrays, hard: Arrays, fixed: Arrays) -> None:
    """`fixed` is put into the peers' formula; the generated code takes it as an argument."""
    ours, expr = modules(model, quantity), queueproof.derive(model, quantity, **fixed).expression
    expr = expr.replace(
        sp.Sum, lambda term, span: sp.Add(*(term.subs(span[0], j) for j in range(span[1], span[2] + 1)))
    )
    with mpmath.workdps(30):
        true = np.array(ours.pop("mpmath")(**hard, **fixed), dtype=float)
    entrants = peers(expr, list(timed))
    entrants |= {f"queueproof `{name}`": lambda own=own, **given: own(**given, **fixed) for name, own in ours.items()}
    rows, times = [], {}
    for name, function in entrants.items():
        with np.errstate(all="ignore"):
            try:
                error = np.max(np.abs(function(**hard) / true - 1))
            except (ValueError, KeyError, SyntaxError, RecursionError, ZeroDivisionError) as failure:
                rows.append([name, f"fails ({type(failure).__name__})", "", "", ""])
                continue
            times[name] = best_time(lambda function=function: function(**timed))
            memory = peak_megabytes(lambda function=function: function(**timed))
        ratio = times["`lambdify(cse=True)`"] / times[name]
        rows.append([name, f"{times[name] * 1e3:.1f}", f"{ratio:.1f}", f"{error:.0e}", f"{memory:.0f}"])
    print_table(title, [COLUMNS, *rows])
    own, fastest = times["queueproof `numba`"], min(time for name, time in times.items() if "queueproof" not in name)
    one = {name: float(np.ravel(value)[0]) for name, value in timed.items()}
    tenth = {name: value[: value.size // 10] if np.ndim(value) else value for name, value in timed.items()}
    growth = [times[f"queueproof `{name}`"] / best_time(lambda f=f: f(**tenth, **fixed)) for name, f in ours.items()]
    scalar = best_time(lambda: [ours["numba"](**one, **fixed) for _ in range(1000)]) * 1e3
    floor = best_time(lambda: streamed(*[value for value in timed.values() if np.ndim(value)] * 3))
    print(
        f"\n`numba` is {fastest / own:.1f} times the fastest peer and takes {own / floor:.0f} times the memory floor."
    )
    print(
        f"Ten times the points cost {growth[0]:.1f} (`numpy`) and {growth[1]:.1f} (`numba`) times. A scalar "
        f"call takes {scalar:.1f} µs."
    )


@numba.njit(parallel=True)
def _added(a: Any, b: Any, c: Any, out: Any) -> None:
    for i in numba.prange(out.size):
        out[i] = a[i] + b[i] + c[i]


def streamed(a: Any, b: Any, c: Any, *_: Any) -> None:
    """The floor: read the arrays and write a new one, on all cores."""
    _added(a, b, c, np.empty(a.size))


def grid(**axes: Any) -> Arrays:
    return dict(zip(axes, (np.ravel(axis).astype(float) for axis in np.meshgrid(*axes.values())), strict=True))


def shot_noise() -> None:
    timed = {
        "t": RANDOM.uniform(0, 10, 10**6),
        **dict(zip(("mu", "r"), RANDOM.uniform(0.1, 5, (2, 10**6)), strict=True)),
    }
    hard = grid(t=[1e-9, 1e-6, 0.01, 2, 1e3], mu=[1.3 * (1 + 1e-9), 1.3001, 4, 1.3e4], r=[1.3], nu=[2], b=[1.5])
    title = "Shot-noise variance; t, mu and r are arrays of 10^6"
    closed_form(title, example_path("shot-noise"), "variance", timed | {"nu": 2.0, "b": 1.5}, hard, {})


def fourier() -> None:
    timed = {"t": RANDOM.uniform(0, 24, 10**6), "mu": RANDOM.uniform(0.1, 5, 10**6), "lambda_": 3.0, "a": 1.2, "b": 0.7}
    hard = grid(t=[1e-9, 1e-6, 0.01, 2, 1e3], mu=[1e-4, 0.7, 1e4], lambda_=[3], a=[1.2], b=[0.7])
    title = "Fourier-rate batch variance; t and mu are arrays of 10^6"
    closed_form(title, example_path("fourier"), "variance", timed, hard, {"n": 20})


def mgf() -> None:
    timed = {"t": RANDOM.uniform(0, 10, 10**5), "theta": RANDOM.uniform(-1, 0.005, 10**5), "lambda_": 2.0, "mu": 1.5}
    hard = grid(t=[1e-9, 0.01, 2, 1e3], theta=[-3, -0.5, -1e-9, 1e-9, 0.005], lambda_=[2], mu=[1.5])
    title = "Transient MGF at n = 200; t and theta are arrays of 10^5"
    closed_form(title, example_path("batch"), "mgf", timed, hard, {"n": 200, "q0": 0})


def textbook_recursion(count: int, load: float, n: int) -> Any:
    """The steady state's recursion in doubles, as one would write it."""
    p = np.zeros(count)
    p[0] = math.exp(-load * sum(1 / j for j in range(1, n + 1)))
    for k in range(1, count):
        p[k] = load / k * p[max(0, k - n) : k].sum()
    return p


def pmf() -> None:
    ours, given = modules(example_path("batch"), "pmf"), {"t": math.inf, "lambda_": 4900, "mu": 1, "n": 20, "q0": 0}
    places = [95_000, 98_000, 99_999]
    true = [float(queueproof.evaluate(example_path("batch"), "pmf", k=k, **given)) for k in places]
    entrants = {"textbook recursion in NumPy": lambda count: textbook_recursion(count, 4900, 20)}
    entrants |= {
        f"queueproof `{b}`": lambda count, b=b: ours[b](k=np.arange(count), **given) for b in ("numpy", "numba")
    }
    entrants["textbook recursion in Numba"] = _compiled_recursion
    rows = []
    for name, function in entrants.items():
        whole, tenth = (best_time(lambda f=function, count=count: f(count)) for count in (10**5, 10**4))
        error = np.max(np.abs(function(10**5)[places] / true - 1))
        rows.append([name, f"{whole * 1e3:.0f}", f"{whole / tenth:.1f}", f"{error:.0e}"])
    print_table(
        "A pmf to 10^5 terms, with mean 98,000", [["code", "ms", "cost of ten times the terms", "worst error"], *rows]
    )


@numba.njit
def _compiled_recursion(count: int) -> Any:
    p = np.zeros(count)
    p[0] = math.exp(-4900 * (1 / np.arange(1, 21)).sum())
    for k in range(1, count):
        p[k] = 4900 / k * p[max(0, k - 20) : k].sum()
    return p


def rate_equations() -> None:
    stream = {"rate": "a", "batch": {"type": "pmf", "pmf": {"1": 0.75, "3": 0.25}}}
    node = {"rate": "d", "batch": {"type": "pmf", "pmf": {"1": 0.5, "2": 0.5}}}
    ours = modules({"family": "tandem", "arrivals": stream, "nodes": [node]}, "idle")

    def equation(rho: float, a: float, d: float) -> float:
        return a * (0.75 / rho + 0.25 / rho**3 - 1) + d * (0.5 * rho + 0.5 * rho**2 - 1)

    def by_brentq(a: Any, d: float) -> Any:
        # The bracket must end between the two roots.
        return np.array([1 - brentq(equation, 1e-6, 1 - 0.1 * (1 - x / d), (x, d), xtol=1e-16) for x in a.tolist()])

    a, hard = RANDOM.uniform(0.05, 0.99, 10**5), 1 - 2.0 ** -np.array([1, 10, 20])
    with mpmath.workdps(30):
        true = np.array(ours.pop("mpmath")(a=hard, d=1), dtype=float)
    entrants = {"`brentq` loop": by_brentq} | {f"queueproof `{name}`": own for name, own in ours.items()}
    times = {name: best_time(lambda f=f: f(a=a, d=1.0)) for name, f in entrants.items()}
    rows = [
        [
            name,
            f"{times[name] * 1e3:.1f}",
            f"{times['`brentq` loop'] / times[name]:.0f}",
            f"{times[name] / best_time(lambda f=f: f(a=a[:10_000], d=1.0)):.1f}",
            f"{np.max(np.abs(f(a=hard, d=1.0) / true - 1)):.0e}",
        ]
        for name, f in entrants.items()
    ]
    heads = ["code", "ms", "times `brentq`", "cost of ten times the points", "worst error"]
    print_table("10^5 rate equations, for 1 - rho", [heads, *rows])


if __name__ == "__main__":
    with OPEN:
        for case in (shot_noise, fourier, mgf, pmf, rate_equations):
            if case.__name__ in sys.argv or len(sys.argv) == 1:
                case()
