"""A model's expressions as NumPy functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from queueproof.algebra.convolution import closed_form
from queueproof.algebra.distribution_functions import with_definitions
from queueproof.notation.errors import InputError

_SMALLEST = sp.Rational(1, 10**150)
Array = Any  # NumPy's types cannot tell that a product of two vectors is a number
_EXTRA = {"expint": special.expn, "frac": lambda x: x - np.floor(x)}


def vectorised(expr: sp.Expr, *variables: sp.Symbol) -> Callable[..., Array]:
    """Only parsed expressions come here, and every name in them is replaced by a dummy before printing."""
    plain = with_definitions(closed_form(sp.S(expr)))
    plain = plain.replace(lambda node: node.is_number and not node.is_Atom and node.is_real, lambda n: n.evalf(17))
    function = sp.lambdify(variables, plain, [_EXTRA, "scipy", "numpy"], dummify=True)

    def broadcast(*values: Array | float) -> Array:
        arrays = [np.asarray(value, dtype=float) for value in values]
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(function(*arrays), dtype=float), np.broadcast(0.0, *arrays).shape)

    return broadcast


def within_floats(expr: sp.Basic, user: str) -> sp.Basic:
    """A number that a double would turn into infinity or zero, also on being squared, is refused."""
    if any(x != 0 and not _SMALLEST < abs(x) < 1 / _SMALLEST for x in expr.atoms(sp.Rational)):
        raise InputError(f"{user} works in floating point, so numbers must be from 1e-150 to 1e150 in size, or 0")
    return expr
