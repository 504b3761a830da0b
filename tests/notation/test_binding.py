import ast
import pickle
import subprocess
import sys

import pytest
import sympy as sp

import queueproof
from queueproof.notation.binding import Integral, Product, Sum

x, y, a = sp.symbols("x y a", real=True)
STEP = sp.Piecewise((1, x + y < a), (0, True))


@pytest.mark.parametrize("outer", [Sum, Product, Integral])
@pytest.mark.parametrize("inner", [Sum, Product, Integral])
def test_a_variable_stays_bound_however_the_node_is_rebuilt(outer, inner):
    node = outer(x * inner(STEP, (y, 0, 2)), (x, 0, 1))
    rebuilt = [node.func(*node.args), node.subs(a, 2 * a), sp.expand(node), pickle.loads(pickle.dumps(node))]
    assert [own.free_symbols for own in (node, *rebuilt)] == [{a}] * 5


def test_a_condition_stays_inside_the_integral_that_binds_it():
    left = "Integral(x*Integral(Piecewise((1, x + y < 1), (0, True)), (y, 0, 2)), (x, 0, 1))"
    assert queueproof.check(f"{left} = 1/6").holds
    assert queueproof.check(f"{left} = 1").verdict == "refuted"


def test_a_branch_that_sympy_would_free_from_a_condition_is_refused():
    inner = "Integral(Piecewise((1, x < t), (0, True)), (x, 0, 1))"
    with pytest.raises(queueproof.InputError, match="Heaviside"):
        queueproof.check(f"Piecewise((1, {inner} > 1/2), (0, True)) = Piecewise((1, t > 1/2), (0, True))")


def _uses_sympys_range(node):
    if isinstance(node, ast.ImportFrom) and node.module == "sympy":
        return any(alias.name in ("Sum", "Product", "Integral") for alias in node.names)
    return isinstance(node, ast.Call) and ast.unparse(node.func) in ("sp.Sum", "sp.Product", "sp.Integral")


def test_the_source_builds_no_range_with_sympys_own_classes(root):
    uses = [
        (path.name, node.lineno)
        for folder in ("derivations", "codegen", "cli")
        for path in (root / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if _uses_sympys_range(node)
    ]
    assert uses == []


GUEST = """
import sys, warnings
import flint, mpmath, numpy, scipy.sparse, scipy.special, sympy

def state():
    modules = {name: module for name, module in sys.modules.items() if name.startswith("sympy")}
    functions = {(name, key): own for name in modules for key, own in vars(modules[name]).items() if callable(own)}
    return functions, (list(warnings.filters), flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec, numpy.geterr())

def ordered():
    A, B, C = sympy.symbols("A B C", commutative=False)
    x, y = sympy.symbols("x y")
    inner = sympy.Integral(sympy.Piecewise((A, y > 0), (2 * A, True)), (y, -1, 1))
    return sympy.Integral(inner * B * C, (x, 0, 1)).doit()

product = ordered()
functions, settings = state()
import queueproof
queueproof.check("Sum(k, (k, 1, n)) = n*(n + 1)/2", {"n": "positive integer"})
queueproof.evaluate(queueproof.example_path("call-centre"), "pmf", t=1, k=2)
after, later = state()
assert [key for key in functions if after[key] is not functions[key]] == []
assert later == settings and ordered() == product
"""


def test_sympy_and_the_settings_of_the_process_are_left_as_they_were():
    done = subprocess.run([sys.executable, "-c", GUEST], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
