"""One module for a model: a public function for each quantity, on top of its kernels."""

import keyword
import re
import textwrap
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement

import sympy as sp

from queueproof.algebra.ranges import written_out
from queueproof.api.deriving import node_choices
from queueproof.models.base import Model, T
from queueproof.models.validation import validate
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.numerics.counts import Question
from queueproof.quantities.catalogue import formula_for, has_time, parts_of, quantity_named
from queueproof.quantities.display import tidy_text
from queueproof.quantities.requests import ARGUMENT_DOMAINS, ARGUMENTS, LAG, Formula, Request
from queueproof_codegen.python import helpers
from queueproof_codegen.python.domains import all_of, domain_checks, requirement_checks
from queueproof_codegen.python.kernels import WIDTH, Check, Kernels, quoted, wrapped
from queueproof_codegen.python.passes import call, stabilised
from queueproof_codegen.python.printers import MpmathPrinter, NumbaPrinter, NumpyPrinter, Unsupported
from queueproof_codegen.python.quick import quick_form
from queueproof_codegen.python.spans import hides_features
from queueproof_codegen.rendering import render

BACKENDS = ("numpy", "numba", "mpmath")
_ORDERS = (1, 2, 3, 4)
_LONGEST_FORMULA_SHOWN = 700


@dataclass
class Variant:
    """One choice of `of` and `order`. `steady` is the reason, where there is no steady state."""

    formula: Formula
    steady: Formula | str | None
    kernels: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        request = self.formula.request
        return " ".join(
            [f"of={','.join(request.of)}"] * bool(request.of) + [f"order={request.order}"] * bool(request.order)
        )


def python_name(name: str, others: Sequence[str]) -> str:
    while keyword.iskeyword(name) or name in helpers.RESERVED:
        name += "_"
        while name in others:
            name += "_"
    return name


def _in_the_open(expr: sp.Basic, parameters: Collection[sp.Symbol]) -> sp.Basic:
    variables = expr.free_symbols.difference(parameters)
    if not hides_features(expr, variables):
        return expr
    opened = written_out(expr)
    if hides_features(opened, variables):
        problem = "generated code cannot find the kinks and peaks under an integral, or a sum of unknown length"
        raise InputError(f"{as_text(expr)}: {problem}; eval can")
    return opened


def prose(text: str, indent: int = 4, hanging: int = 0) -> str:
    """Safe inside a docstring."""
    plain = re.sub(r'[\\"\x00-\x1f]', " ", text.encode("ascii", "replace").decode())
    return textwrap.fill(plain, WIDTH - 4, initial_indent=" " * indent, subsequent_indent=" " * (indent + hanging))


class Module:
    def __init__(self, model: Model, backend: str) -> None:
        own = [symbol.name for symbol in model.parameters]
        renamed = {x: sp.Symbol(python_name(x.name, own), **x.assumptions0) for x in model.parameters}
        self.domains = {renamed[x]: domain for x, domain in model.parameters.items()}
        opened = model.given(renamed).mapped(lambda expr: _in_the_open(expr, self.domains))
        self.model, self.backend = replace(opened, domains=self.domains), backend
        self.variants: dict[str, list[Variant]] = {}
        self._functions: dict[str, str] = {}
        taken = [*(x.name for x in self.domains), "t", *helpers.RESERVED]
        recursion = {"numpy": "_recursion", "numba": "_jit_recursion"}.get(backend, "")
        self._plain = Kernels(MpmathPrinter() if backend == "mpmath" else NumpyPrinter(), taken, recursion)
        self._compiled = Kernels(NumbaPrinter(), taken)
        self._time = [T] * has_time(model)
        shared = {**dict.fromkeys(self._time, ARGUMENT_DOMAINS["t"]), **self.domains}
        self._checks = [*domain_checks(shared), *requirement_checks(self.model.requirements(), T)]

    def add(self, quantity: str) -> None:
        """Raises InputError or Unsupported if no variant of the quantity can be had."""
        name = quantity_named(self.model, quantity)[0]
        variants = list(self._derived(name))
        try:
            if self.backend != "numba":
                raise Unsupported
            driver = self._define(self._compiled, name, variants)
        except Unsupported:
            driver = self._define(self._plain, name, variants)
        self.variants[name], self._functions[name] = variants, self._public(name, variants, driver)

    def remove(self, name: str) -> None:
        del self.variants[name], self._functions[name]

    def arguments(self, name: str) -> list[sp.Symbol]:
        return [*self._time, *(ARGUMENTS[a] for a in quantity_named(self.model, name)[1].arguments), *self.domains]

    def _derived(self, name: str) -> Iterator[Variant]:
        quantity, choices, failures = quantity_named(self.model, name)[1], node_choices(self.model, name), []
        if quantity.nodes == 2 and choices != [()]:
            choices = list(combinations_with_replacement(parts_of(self.model), 2))
        requests = [
            Request(name, False, of, order) for of in choices for order in (_ORDERS if quantity.ordered else [None])
        ]
        for request in requests:
            try:
                formula = self._formula(request)
            except InputError as error:
                failures.append(error)
                continue
            try:
                steady = self._formula(replace(request, steady=True)) if self._time else None
            except InputError as error:
                yield Variant(formula, str(error))
            else:
                yield Variant(formula, steady)
        if len(failures) == len(requests):
            raise failures[0]

    def _formula(self, request: Request) -> Formula:
        """What fails whatever the arguments are is refused here; the rest is checked at each call."""
        formula = formula_for(self.model, request)
        validate(formula.requirements)
        return formula

    def _define(self, kernels: Kernels, name: str, variants: list[Variant]) -> str:
        prefix, arguments = kernels.printer.helper_prefix, self.arguments(name)
        check = kernels.define(f"{prefix}_check", [*self._time, *self.domains], None, self._checks)
        horizon = ["t + lag" if LAG in arguments else "t"] * len(self._time)
        first = wrapped(f"{check}(", [*horizon, *map(str, self.domains)], ")", 4)
        own = {x: ARGUMENT_DOMAINS[x.name] for x in arguments if x not in self.domains and (x != T or LAG in arguments)}

        def kernel(label: str, formula: Formula | str) -> str:
            if isinstance(formula, str):
                refusal = Check(call("<", T, sp.oo), f"t: {formula}")
                return kernels.define(label, arguments, sp.nan, [refusal])
            checks = [*domain_checks(own), *requirement_checks(formula.requirements, T)]
            value = stabilised(formula.derivation.stable or formula.derivation.expr)
            if LAG in arguments:  # a bad lag must be named before it spoils the horizon
                first_checks = kernels.define(f"{prefix}_check_lag", [T, LAG], None, list(domain_checks(own)))
                return kernels.define(
                    label, arguments, value, checks[len(own) :], f"    {first_checks}(t, lag)\n{first}"
                )
            return kernels.define(label, arguments, value, checks, first)

        for variant in variants:
            label = f"{prefix}_{name}_" + re.sub(r"\W+", "_", variant.key or "at")
            if variant.steady is None:
                kernel(label, variant.formula)
            else:
                both = kernel(f"{label}_time", variant.formula), kernel(f"{label}_steady", variant.steady)
                kernels.sources[label] = self._render(
                    "by_time", label=label, both=both, arguments=arguments, printer=kernels.printer
                )
            quick = self._quick(kernels, f"{label}_quick", arguments, variant.formula, list(domain_checks(own)))
            variant.kernels = [label, *[quick] * bool(quick)]
            if kernels is self._compiled:
                variant.kernels = [label, f"{label}_loop"]
                kernels.sources[f"{label}_loop"] = self._render("loop", label=label, quick=quick, arguments=arguments)
        return "_run" if kernels is self._compiled else "_precisely" if self.backend == "mpmath" else "_evaluate"

    def _quick(
        self, kernels: Kernels, label: str, arguments: list[sp.Symbol], formula: Formula, own: list[Check]
    ) -> str:
        expr = formula.derivation.stable or formula.derivation.expr
        found = None if self.backend == "mpmath" else quick_form(expr, kernels.printer.on_arrays)
        checks = [*self._checks, *own, *requirement_checks(formula.requirements, T)]
        conditions = [check.condition if check.enough is None else check.enough for check in checks]
        if found is None or any(condition.has(sp.Lambda) for condition in conditions):
            return ""
        value = call("where", all_of([*conditions, found[1]]), found[0], sp.nan)
        return kernels.define(label, arguments, value, decorator="_inlined" * (kernels is self._compiled))

    def _render(self, macro: str, **values: object) -> str:
        return render(f"{macro}.py.j2", wrapped=wrapped, quoted=quoted, **values).strip("\n")

    def _public(self, name: str, variants: list[Variant], driver: str) -> str:
        arguments, formula = self.arguments(name), variants[0].formula
        lines = [
            own for variant in variants[:3] for own in (variant.formula, variant.steady) if isinstance(own, Formula)
        ]
        domains = [f"{x}: {self.domains.get(x) or ARGUMENT_DOMAINS[x.name]}" + ", or inf" * (x == T) for x in arguments]
        conditions = [r.problem for r in formula.requirements]
        return self._render(
            "function",
            name=name,
            meaning=formula.meaning,
            formulas=[prose(_shown(own), 8, 4) for own in lines],
            domain=prose(f"Domain: {'; '.join(domains) or 'no arguments'}."),
            refusals=prose(f"It raises ValueError if: {'; '.join(dict.fromkeys(conditions))}.") if conditions else "",
            arguments=arguments,
            variants=variants,
            parts=parts_of(self.model),
            has_of=any(variant.formula.request.of for variant in variants),
            has_order=formula.request.order is not None,
            driver=driver,
            whole=driver == "_evaluate" and formula.derivation.expr.has(Question),
        )

    def source(self, origin: str, description: str) -> str:
        public = list(self._functions.values())
        private = {**self._plain.sources, **self._compiled.sources}
        used, pending = set(), set(re.findall(r"\w+", "\n".join(public))) & private.keys()
        while pending:
            used |= pending
            pending = set(re.findall(r"\w+", "\n".join(private[name] for name in pending))) & private.keys() - used
        kernels = [source for name, source in private.items() if name in used]
        imports, decorators, support = helpers.preamble("\n".join([*public, *kernels]))
        return render(
            "module.py.j2",
            origin=prose(
                f"Source: the {self.model.family} model in {origin}. `queueproof derive --steps` derives it.",
                0,
            ),
            description=prose(description, 0),
            backend=self.backend,
            ambiguous=any(x.name in ("l", "I", "O") for x in self.domains),
            imports=imports,
            exported=wrapped("__all__ = [", [f'"{name}"' for name in sorted(self._functions)], "]"),
            blocks=[*decorators, *public, *kernels, *support],
        )


def _shown(formula: Formula) -> str:
    small = sp.count_ops(formula.derivation.expr) < _LONGEST_FORMULA_SHOWN
    text = tidy_text(formula.derivation.expr) if small else ""
    return f"{formula.name} = {text if 0 < len(text) <= _LONGEST_FORMULA_SHOWN else '(too long to show here)'}"
