"""The values in a model file: formulas, vectors, matrices and laws."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import sympy as sp

from queueproof.models import batches, laws
from queueproof.models.base import T
from queueproof.models.survival import Survival
from queueproof.notation.domains import POSITIVE, Domain
from queueproof.notation.errors import InputError, located
from queueproof.notation.files import choice, folded, formula_text, keyed
from queueproof.notation.reading import read_expression
from queueproof.notation.scope import Scope

V = TypeVar("V")
MAX_ENTRIES = 60
_PLAIN_LAWS: dict[str, tuple[Callable[..., laws.Law], tuple[str, ...]]] = {
    "exponential": (laws.Exponential, ("rate",)),
    "erlang": (laws.Erlang, ("shape", "rate")),
    "gamma": (laws.Gamma, ("shape", "rate")),
    "weibull": (laws.Weibull, ("shape", "scale")),
    "deterministic": (laws.Deterministic, ("value",)),
    "uniform": (laws.Uniform, ("low", "high")),
    "lognormal": (laws.Lognormal, ("mu", "sigma")),
}
LAW_TYPES = (*_PLAIN_LAWS, "hyperexponential", "phase_type", "survival")
BATCH_TYPES = ("fixed", "pmf", "geometric")


def type_of(table: object, allowed: tuple[str, ...]) -> str:
    if not isinstance(table, Mapping) or "type" not in map(folded, table):
        raise InputError(f'expected a table such as {{ type = "{allowed[0]}", ... }}. Types: {", ".join(allowed)}')
    return choice("type", next(value for key, value in table.items() if folded(key) == "type"), allowed)


def listed(value: object, read: Callable[[Any], V], word: str = "entry", length: int | None = None) -> tuple[V, ...]:
    if not isinstance(value, list) or not 0 < len(value) <= MAX_ENTRIES:
        raise InputError(f"expected a list in square brackets, of 1 to {MAX_ENTRIES} entries")
    if length is not None and len(value) != length:
        raise InputError(f"expected {length} in this list, but it has {len(value)} (a decimal comma splits a number)")
    items = []
    for number, item in enumerate(value, 1):
        with located(f"{word} {number}"):
            items.append(read(item))
    return tuple(items)


def field(table: Mapping[str, Any], key: str, read: Callable[[Any], V], default: object = None) -> V:
    with located(key):
        return read(table.get(key, default))


class Reader:
    """Reads formulas in one scope, where free names are positive parameters and t is time."""

    def __init__(self, declared: Mapping[str, Domain]) -> None:
        if "t" in declared:
            raise InputError("where: t is the time and cannot be declared")
        self.scope = Scope(declared, POSITIVE, {"t": T})

    def number(self, value: object, **names: sp.Expr) -> sp.Expr:
        scope = replace(self.scope, fixed={**self.scope.fixed, **names})
        expr = read_expression(formula_text(value), scope)
        if expr.has(sp.I) or expr.is_infinite:
            raise InputError("expected a finite real value (I is the imaginary unit unless it is declared)")
        return expr

    def constant(self, value: object) -> sp.Expr:
        expr = self.number(value)
        if expr.has(T):
            raise InputError("this cannot depend on t")
        return expr

    def vector(self, value: object, length: int | None = None) -> tuple[sp.Expr, ...]:
        return listed(value, self.number, length=length)

    def matrix(
        self, value: object, rows: int | None = None, columns: int | None = None
    ) -> tuple[tuple[sp.Expr, ...], ...]:
        """Square unless `columns` is given."""
        width = columns or (len(value) if isinstance(value, list) else None)
        return listed(value, lambda row: self.vector(row, width), "row", rows)

    def law(self, table: object) -> laws.Law:
        kind = type_of(table, LAW_TYPES)
        if kind in _PLAIN_LAWS:
            make, keys = _PLAIN_LAWS[kind]
            found = keyed(table, ["type", *keys])
            return make(*(field(found, key, self.number) for key in keys))
        if kind == "hyperexponential":
            found = keyed(table, ["type", "probs", "rates"])
            probs = field(found, "probs", self.vector)
            return laws.Hyperexponential(probs, field(found, "rates", lambda rates: self.vector(rates, len(probs))))
        if kind == "phase_type":
            found = keyed(table, ["type", "alpha", "S"])
            alpha = field(found, "alpha", self.vector)
            return laws.PhaseType(alpha, field(found, "S", lambda rows: self.matrix(rows, len(alpha))))
        found = keyed(table, ["type", "function"])
        function = field(found, "function", lambda text: self.number(text, x=laws.AGE))
        if not function.has(laws.AGE):
            raise InputError("function: write P(S > x) as a formula in x")
        return Survival(function)

    def batch(self, table: object) -> batches.BatchLaw:
        kind = type_of(table, BATCH_TYPES)
        key = {"fixed": "size", "pmf": "pmf", "geometric": "p"}[kind]
        found = keyed(table, ["type", key])
        if kind == "pmf":
            return field(found, key, self._pmf)
        return (batches.Fixed if kind == "fixed" else batches.Geometric)(field(found, key, self.number))

    def _pmf(self, table: object) -> batches.BatchLaw:
        if isinstance(table, str):
            return batches.ByFormula(self.number(table, k=batches.SIZE))
        if not isinstance(table, Mapping) or not table:
            raise InputError('expected sizes and their probabilities, such as { 1 = "1/2", 4 = "1/2" }')
        pairs = {}
        for size, probability in table.items():
            digits = str(size).strip()
            if not (digits.isascii() and digits.isdigit() and len(digits) < 8) or int(digits) in pairs:
                raise InputError(f"the size {size!r} must be a whole number below ten million, and stand once")
            pairs[int(digits)] = field({str(size): probability}, str(size), self.number)
        return batches.Tabulated(tuple(sorted(pairs.items())))

    def any_law(self, table: object) -> laws.Law | batches.BatchLaw:
        return self.batch(table) if type_of(table, LAW_TYPES + BATCH_TYPES) in BATCH_TYPES else self.law(table)

    def with_names(self, names: Mapping[str, sp.Expr]) -> "Reader":
        other = Reader({})
        other.scope = replace(self.scope, fixed={**self.scope.fixed, **names})
        return other
