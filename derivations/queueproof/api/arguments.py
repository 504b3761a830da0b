"""Sort `name=value` arguments into a request, a model's parameters and a quantity's arguments."""

import keyword
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from numbers import Real
from textwrap import shorten

import sympy as sp

from queueproof.methods.sojourn import POSITIONS
from queueproof.models.base import Model, T
from queueproof.models.validation import LONG_RUN, validate_model
from queueproof.notation.domains import Domain
from queueproof.notation.errors import InputError, located, unknown
from queueproof.notation.files import choice
from queueproof.notation.names import canonical_name
from queueproof.notation.printing import as_text
from queueproof.notation.reading import read_number
from queueproof.quantities.catalogue import has_time, quantity_named, refuse_shared_names
from queueproof.quantities.requests import ARGUMENT_DOMAINS, ARGUMENTS, MAX_ORDER, Request

MAX_ROWS = 100_000
Given = Mapping[str, object]


@dataclass(frozen=True)
class Call:
    """`model` has the given parameters put in; `point` holds the quantity's arguments."""

    model: Model
    request: Request
    point: dict[sp.Symbol, sp.Expr]

    @property
    def horizon(self) -> sp.Expr:
        return LONG_RUN if self.request.steady else self.point.get(T, sp.S.Zero)


def named(given: Given, parameters: Collection[str] | None = None) -> dict[str, object]:
    """`lambda_` and `λ` are the name `lambda`. Other names lose a last underscore once the parameters are known."""
    spellings: dict[str, str] = {}
    for spelling in (spelling for spelling, value in given.items() if value is not None):
        name = canonical_name(spelling)
        bare = name.removesuffix("_")
        if parameters is None:
            name = bare if keyword.iskeyword(bare) else name
        elif name not in parameters:
            name = bare
        if name in spellings:
            raise InputError(f"{name} is given twice, as {spellings[name]} and as {spelling}; give it once")
        spellings[name] = spelling
    return {name: given[spelling] for name, spelling in spellings.items()}


def number(value: object) -> sp.Expr:
    if type(value) is int:
        return sp.Integer(value)
    return value if isinstance(value, sp.Expr) and not value.has(sp.Float) else read_number(str(value))


def whole_number(name: str, value: object) -> int:
    """Of any numeric type, such as NumPy's, or 1e3."""
    if not (isinstance(value, Real) and math.isfinite(value) and value == math.floor(value)):
        raise InputError(f"{name} must be a whole number")
    return int(math.floor(value))


def _within(name: str, value: object, domain: Domain) -> sp.Expr:
    with located(name):
        found = number(value)
        if not (found.is_finite and domain.contains(found)):
            raise InputError(
                f"{shorten(as_text(found), 60, placeholder='this value')} is not allowed; the domain is {domain}"
            )
        return found


def read_call(model: Model, quantity: str, given: Given, complete: bool = True) -> Call:
    """With `complete`, every parameter and argument must have a value."""
    parameters = {symbol.name: (symbol, domain) for symbol, domain in model.parameters.items()}
    (name, wanted), values = quantity_named(model, quantity), named(given, parameters)
    arguments = [*["t"] * has_time(model), *wanted.arguments]
    choices = ["of", *["order"] * wanted.ordered, *["position"] * name.startswith("response")]
    refuse_shared_names(model, name, values.keys() & {*arguments, *choices})
    for key in values:
        if key not in (*parameters, *arguments, *choices, "t"):
            raise unknown(f"argument of {name}", key, [*arguments, *parameters, *choices])
    missing = [key for key in (*arguments, *parameters) if key not in values]
    if complete and missing:
        hint = "; t=inf is the steady state" if "t" in missing else ""
        raise InputError(f"{name} needs a value for {', '.join(missing)}, such as {missing[0]}=2{hint}")
    with located("t"):
        steady = "t" in values and number(values["t"]) == sp.oo
        if "t" in values and not has_time(model) and not steady:
            raise InputError("a tandem is solved in its steady state only; leave t out")
    point = {
        ARGUMENTS[key]: _within(key, values[key], ARGUMENT_DOMAINS[key])
        for key in arguments
        if key in values and not (key == "t" and steady)
    }
    numbers = {
        symbol: _within(key, values[key], domain) for key, (symbol, domain) in parameters.items() if key in values
    }
    of = values.get("of", ())
    words = of if isinstance(of, Iterable) and not isinstance(of, str) else str(of).split(",")
    order = int(_within("order", values["order"], _ORDERS)) if "order" in choices and "order" in values else None
    position = (
        choice("position", values.get("position", POSITIONS[0]), POSITIONS) if "position" in choices else POSITIONS[0]
    )
    request = Request(name, steady, tuple(str(word).strip() for word in words), order, position)
    call = Call(model.given(numbers), request, point)
    validate_model(call.model, call.horizon + point.get(ARGUMENTS["lag"], 0))
    return call


_ORDERS = Domain(sp.S.One, sp.Integer(MAX_ORDER), False, False, integer=True)


@dataclass(frozen=True)
class _Steps:
    """The values of a range, which can be counted before any is made."""

    start: sp.Expr
    step: sp.Expr
    count: int

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[object]:
        return (self.start + j * self.step for j in range(self.count))


def _spread(name: str, value: object) -> _Steps | list[object] | None:
    """The values of `start:stop:step`, stop included, or of a list; None for a single value."""
    if name in ("of", "position") or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return None
    if not isinstance(value, str):
        return list(islice(value, MAX_ROWS + 1))
    if ":" not in value:
        return None
    with located(name):
        if value.count(":") > 2:
            raise InputError("write a range as start:stop or start:stop:step")
        start, stop, step = map(read_number, [*value.split(":"), "1"][:3])
        if step == 0 or not ((stop - start) / step).is_finite or not 0 <= (stop - start) / step < MAX_ROWS:
            raise InputError(f"a range must step from its start towards its stop, in at most {MAX_ROWS:,} values")
        return _Steps(start, step, int(sp.floor((stop - start) / step)) + 1)


class Grid:
    """Every combination of the ranges among the arguments. One with too many is refused before any is made."""

    def __init__(self, given: Given) -> None:
        self.given = named(given)
        spreads = {name: _spread(name, value) for name, value in self.given.items()}
        self.ranges = {name: spread for name, spread in spreads.items() if spread is not None}
        self.size = math.prod(map(len, self.ranges.values()))
        if self.size > MAX_ROWS:
            raise InputError(f"these ranges give {self.size:,} rows; the limit is {MAX_ROWS:,}")

    def __iter__(self) -> Iterator[dict[str, object]]:
        for values in product(*self.ranges.values()):
            yield self.given | dict(zip(self.ranges, values, strict=True))
