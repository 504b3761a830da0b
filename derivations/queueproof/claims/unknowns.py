"""Concrete functions and sequences on which to try a claim about unknown ones."""

from collections.abc import Callable, Mapping

import sympy as sp

from queueproof.algebra.ranges import with_children
from queueproof.notation.printing import as_text
from queueproof.notation.unknown import Unknown

Shape = Callable[[sp.Expr, int], sp.Expr]  # of the argument, and of a number that sets each unknown apart
# Between them they grow, decay, level off, swing, peak and change sign, slowly and fast, and have no symmetry.
_FUNCTIONS: tuple[Shape, ...] = (
    lambda x, j: x ** (2 + j % 2) + j * x + 1 + j,
    lambda x, j: (x + 2 + j) * sp.exp(-(1 + j) * x),
    lambda x, j: (3 * x - 1 - j) * sp.exp(-(x**2) / (1 + j)),
    lambda x, j: (-1) ** j * (7 * x - 3 * x ** (5 - j % 2) - 2 - j),
    lambda x, j: 2 + j - 3 * sp.exp(-((x - 1) ** 2)),
    lambda x, j: sp.sin((13 + j) * x + 1) / 5,
    lambda x, j: (x + 1 + j) / (1 + x**2) ** 2,
    lambda x, j: 20 * sp.exp(-100 * (x - sp.Rational(1, 2 + j)) ** 2),
    lambda x, j: sp.exp(x**2 / (1 + j)),
    lambda x, j: (3 + j) * x,
)
_SEQUENCES: tuple[Shape, ...] = (
    _FUNCTIONS[0],
    lambda k, j: (k + 2 + j) / (2 + j) ** k,
    lambda k, j: (3 * k - 1 - j) * sp.cos(sp.pi * k) / (3 + j) ** k,
    _FUNCTIONS[3],
    lambda k, j: 2 + j - 3 / (2 + j) ** k,
    lambda k, j: (k - 2 - j) / (5 * 2 ** (k**2)),
    _FUNCTIONS[6],
    lambda k, j: (2 + j) * k + sp.cos(sp.pi * k),
    _FUNCTIONS[8],
    _FUNCTIONS[9],
)
_POSITIVE: tuple[Shape, ...] = (
    lambda x, j: x**2 + x + 1 + j,
    lambda x, j: (x**2 + 1 + j) / (2 + j) ** x,
    lambda x, j: 1 / (5 * (2 + j) ** ((x - 1) ** 2)),
    lambda x, j: (x - 2 - j) ** 4 + sp.Rational(1, 10),
    lambda x, j: 1 + j + 3 / 2 ** (x**2),
    lambda x, j: (2 + sp.sin((13 + j) * x + 1)) / 5,
    lambda x, j: (2 + j) / (1 + x**2),
    _FUNCTIONS[7],
    _FUNCTIONS[8],
    lambda x, j: (3 + j) * sp.sqrt(1 + x**2),
)
EXAMPLE_COUNT = len(_FUNCTIONS)
Signature = tuple[str, int]  # the key, and the number of arguments
Instances = Mapping[Signature, sp.Lambda]


def signature(node: Unknown) -> Signature:
    return node.key, len(node.args)


def variables_for(own: Signature) -> list[sp.Symbol]:
    names = ["k", "j", "i"] if own[0].endswith("_") else ["x", "y", "z"]
    return [sp.Dummy(names[i] if i < len(names) else f"x{i}", real=True) for i in range(own[1])]


def instance(own: Signature, number: int, place: int, is_a_size: bool) -> sp.Lambda:
    """Example `number` for the unknown in this place. With several arguments it is no product of one in each."""
    shapes = _POSITIVE if is_a_size else _SEQUENCES if own[0].endswith("_") else _FUNCTIONS
    shape, variables = shapes[number % len(shapes)], variables_for(own)
    value = sp.Mul(*(shape(x, place + i) for i, x in enumerate(variables)))
    if len(variables) > 1:
        value += sp.Mul(*(shape(x, place + 1 + 2 * i) for i, x in enumerate(variables)))
    return sp.Lambda(tuple(variables), value)


def described(instances: Instances) -> dict[str, str]:
    found = {}
    for (key, _), function in instances.items():
        variables = ", ".join(x.name for x in function.variables)
        found[f"{key.removesuffix('_')}({variables})"] = as_text(function.expr)
    return found


def instantiated(expr: sp.Basic, instances: Instances) -> sp.Basic:
    if not expr.has(Unknown):
        return expr
    expr = with_children(expr, lambda child: instantiated(child, instances))
    if not isinstance(expr, Unknown) or signature(expr) not in instances:
        return expr
    function = instances[signature(expr)]
    value = function.expr.diff(*zip(function.variables, expr.orders, strict=True))
    return value.xreplace(dict(zip(function.variables, expr.args, strict=True)))
