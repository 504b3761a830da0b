"""What can be asked of a model, and the answer's form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from queueproof.algebra.convolution import closed_form
from queueproof.algebra.distribution_functions import with_definitions
from queueproof.methods.cumulants import raw_moment
from queueproof.methods.derivation import Derivation
from queueproof.models.base import Requirement, T
from queueproof.notation.domains import NONNEGATIVE, REAL, UNIT_INTERVAL, Domain, integers
from queueproof.notation.errors import InputError, unknown
from queueproof.notation.names import canonical_name
from queueproof.notation.steps import Step
from queueproof.notation.typesetting import as_markdown
from queueproof.numerics.compiler import Computed
from queueproof.numerics.counts import Cdf, Pmf, Quantile, Tail
from queueproof.quantities.display import formula_latex, tidy_latex, tidy_text

ARGUMENT_DOMAINS: dict[str, Domain] = {
    "t": NONNEGATIVE,
    "k": integers(0),
    "theta": REAL,
    "lag": NONNEGATIVE,
    "level": UNIT_INTERVAL,
    "x": NONNEGATIVE,
    **dict.fromkeys(("s_w", "s_q", "s_d"), NONNEGATIVE),
}
ARGUMENTS = {name: domain.symbol(name) for name, domain in ARGUMENT_DOMAINS.items()}
K, THETA, LAG, LEVEL, X = (ARGUMENTS[name] for name in ("k", "theta", "lag", "level", "x"))
MAX_ORDER = 12


@dataclass(frozen=True)
class Request:
    """The choices that change a formula's shape, as opposed to the arguments that are put into it."""

    quantity: str
    steady: bool = False
    of: tuple[str, ...] = ()
    order: int | None = None
    position: str = "random"

    @property
    def t(self) -> sp.Expr:
        return sp.oo if self.steady else T

    @property
    def needed_order(self) -> int:
        if self.order is None:
            raise InputError(f"{self.quantity} needs an order, such as order=3")
        return self.order

    def picked(self, names: Sequence[str], count: int, kind: str) -> list[int]:
        """Positions in `names`, by name or by number from 1. A lone candidate needs no `of`."""
        words = [canonical_name(word) for word in self.of] or (["1"] * count if len(names) == 1 else [])
        numbers = [str(j) for j in range(1, len(names) + 1)]
        if len(words) != count:
            example = ",".join((list(names) * 2)[:count])
            raise InputError(f"{self.quantity} needs {('one', 'two')[count - 1]} {kind}(s), such as of={example}")
        for word in words:
            if word not in (*names, *numbers):
                raise unknown(kind, word, names)
        return [(list(names) if word in names else numbers).index(word) for word in words]


@dataclass(frozen=True)
class Quantity:
    """`arguments` are those besides t; `nodes` is how many nodes or states `of` names."""

    meaning: str
    derive: Callable[..., Derivation]
    arguments: tuple[str, ...] = ()
    nodes: int = 1
    ordered: bool = False


@dataclass(frozen=True)
class Formula:
    """A quantity of a model, with its derivation."""

    request: Request
    meaning: str
    derivation: Derivation
    arguments: tuple[sp.Symbol, ...]

    @property
    def name(self) -> str:
        request = self.request
        choices = [f"of={','.join(request.of)}"] * bool(request.of) + [f"order={request.order}"] * bool(request.order)
        choices += ["t=inf"] * request.steady
        return request.quantity + (f"({', '.join(choices)})" if choices else "")

    @property
    def expression(self) -> sp.Expr:
        """In ordinary functions, as one would print it. It has removable singularities at equal rates."""
        return closed_form(with_definitions(self.derivation.expr))

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.derivation.steps

    @property
    def conditions(self) -> list[str]:
        """What must hold for the quantity to exist."""
        signs = {"positive": "> 0", "nonnegative": ">= 0", "zero": "= 0"}
        open_ = [r for r in self.requirements if r.value.free_symbols and not r.value.has(Computed)]
        return list(dict.fromkeys(f"{tidy_text(r.value)} {signs[r.kind]}" for r in open_))

    @property
    def is_numerical(self) -> bool:
        """Whether an algorithm stands in the formula, so that only its steps say what it is."""
        return self.derivation.expr.has(Computed)

    def __str__(self) -> str:
        return f"{self.name} = {tidy_text(self.derivation.expr)}"

    def _repr_markdown_(self) -> str:
        """The derivation's steps, then the result."""
        steps = (
            as_markdown(s.text) + f" $${' = '.join(map(tidy_latex, s.sides))}$$" * bool(s.sides) for s in self.steps
        )
        return "\n\n".join([*steps, self._repr_latex_()])

    def _repr_latex_(self) -> str:
        return f"$$ {formula_latex(self.name, self.derivation.expr)} $$"

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        return self.derivation.requirements


def moment_quantities(cumulant: Callable[..., Derivation], what: str) -> dict[str, Quantity]:
    """`cumulant` takes the model, the request and the order."""

    def moment(model: object, request: Request) -> Derivation:
        parts = [cumulant(model, request, order) for order in range(1, request.needed_order + 1)]
        stable = raw_moment([part.stable or part.expr for part in parts])
        needed = tuple(dict.fromkeys(own for part in parts for own in part.requirements))
        return replace(parts[-1], expr=raw_moment([part.expr for part in parts]), stable=stable, requirements=needed)

    return {
        "mean": Quantity(f"The mean of {what}", lambda model, request: cumulant(model, request, 1)),
        "variance": Quantity(f"The variance of {what}", lambda model, request: cumulant(model, request, 2)),
        "cumulant": Quantity(f"A cumulant of {what}", lambda m, r: cumulant(m, r, r.needed_order), ordered=True),
        "moment": Quantity(f"A raw moment of {what}", moment, ordered=True),
    }


def transform_quantities(log_mgf: Callable[..., Derivation], what: str) -> dict[str, Quantity]:
    return {
        "mgf": Quantity(f"E exp(theta Q), for Q {what}", lambda m, r: log_mgf(m, r).then(sp.exp), ("theta",)),
        "log_mgf": Quantity(f"log E exp(theta Q), for Q {what}", log_mgf, ("theta",)),
    }


def distribution_quantities(law: Callable[..., Derivation], what: str) -> dict[str, Quantity]:
    def asking(question: Callable[[sp.Expr], sp.Expr]) -> Callable[..., Derivation]:
        return lambda model, request: law(model, request).then(question)

    return {
        "pmf": Quantity(f"P(Q = k), for Q {what}", asking(lambda q: Pmf(K, q)), ("k",)),
        "log_pmf": Quantity(f"log P(Q = k), for Q {what}", asking(lambda q: sp.log(Pmf(K, q))), ("k",)),
        "cdf": Quantity(f"P(Q <= k), for Q {what}", asking(lambda q: Cdf(K, q)), ("k",)),
        "tail": Quantity(f"P(Q > k), for Q {what}", asking(lambda q: Tail(K, q)), ("k",)),
        "quantile": Quantity(
            f"The least k with P(Q <= k) >= level, for Q {what}", asking(lambda q: Quantile(LEVEL, q)), ("level",)
        ),
    }
