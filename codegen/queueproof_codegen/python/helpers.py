"""Pick the definitions that a module uses out of the runtime's source."""

import ast
import re
from functools import cache
from importlib.resources import files

_ROOMS = ("arrays", "elementary", "spans", "panels", "quadrature", "counts", "equations", "machine", "precise")
_STANDARD = {
    "math": "import math",
    "os": "import os",
    "threading": "import threading",
    "Callable": "from collections.abc import Callable",
    "Sequence": "from collections.abc import Sequence",
    "ThreadPoolExecutor": "from concurrent.futures import ThreadPoolExecutor",
    "cache": "from functools import cache",
    **{name: f"from itertools import {name}" for name in ("accumulate", "count", "pairwise")},
    "Any": "from typing import Any",
}
_LIBRARIES = {
    "mpmath": "import mpmath",
    "numba": "import numba",
    "np": "import numpy as np",
    "ArrayLike": "from numpy.typing import ArrayLike",
    "special": "from scipy import special",
    "DOP853": "from scipy.integrate import DOP853",
}
# A user's parameter must not hide any of these.
RESERVED = {"math", "np", "mp", "special", "of", "order", "abs", "min", "max", "range", "float", "ValueError"}
RESERVED |= {"Any", "ArrayLike"}


@cache
def _definitions() -> dict[str, str]:
    found: dict[str, str] = {}
    for room in _ROOMS:
        source = files("queueproof_codegen.python.runtime").joinpath(f"{room}.py").read_text("utf-8")
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef):
                names, first = [node.name], node.lineno - len(node.decorator_list)
            elif isinstance(node, ast.Assign):
                names, first = re.findall(r"\w+", ast.unparse(node.targets[0])), node.lineno
            else:
                continue
            found |= dict.fromkeys(names, "\n".join(source.splitlines()[first - 1 : node.end_lineno]))
    return found


def is_helper(name: str) -> bool:
    return name in _definitions()


def _free_names(source: str) -> set[str]:
    found: set[str] = set()
    for statement in ast.parse(source).body:
        nodes = list(ast.walk(statement))
        bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
        bound |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        found |= {node.id for node in nodes if isinstance(node, ast.Name)} - bound
    return found


def preamble(body: str) -> tuple[str, list[str], list[str]]:
    """What the code needs: imports with constants, decorators, which must come before it, and other helpers."""
    used, pending = set(), _free_names(body)
    while pending:
        name = pending.pop()
        used.add(name)
        pending |= _free_names(_definitions().get(name, "")) - used
    groups = []
    for table in (_STANDARD, _LIBRARIES):
        lines: dict[str, str] = {}
        for name in (name for name in table if name in used):
            origin = table[name].partition(" import ")[0]
            lines[origin] = f"{lines[origin]}, {name}" if origin in lines else table[name]
        groups.append("\n".join(lines.values()))
    helpers = list(dict.fromkeys(source for name, source in _definitions().items() if name in used))
    constants = [source for source in helpers if not source.startswith(("def ", "@"))]
    decorators = [_definitions()[name] for name in ("_jit", "_inlined") if name in used]
    functions = [source for source in helpers if source not in constants + decorators]
    return "\n\n".join(filter(None, [*groups, "\n".join(constants)])), decorators, functions
