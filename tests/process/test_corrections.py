import subprocess
import sys

PROGRAM = """
import sympy, queueproof
before = dict(vars(sympy.Mul)), dict(sympy.Mul._prop_handler)
assert queueproof.check("floor(n*(2*n + 2)/6) = n*(n + 1)/3", {"n": "integer"}).verdict == "refuted"
assert before == (dict(vars(sympy.Mul)), dict(sympy.Mul._prop_handler))
"""


def test_sympy_is_corrected_in_the_worker_and_not_in_the_caller():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
