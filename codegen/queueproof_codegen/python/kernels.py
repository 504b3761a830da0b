"""Straight-line functions from expressions. Whatever binds a variable becomes a function that a helper calls."""

import ast
import keyword
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import count

import sympy as sp

from queueproof.algebra.convolution import Convolution
from queueproof.algebra.distribution_functions import LogMix
from queueproof.algebra.polynomials import linear_in
from queueproof.algebra.ranges import outer_range, with_children
from queueproof.numerics.clusters import HarmonicSurvivors, RatioClusters, Survivors
from queueproof.numerics.counts import CompoundPoisson, Pmf, Question
from queueproof.numerics.flows import TIME, LinearFlow, Trajectory
from queueproof.numerics.kinks import Smoothed, inner_kinks
from queueproof.numerics.roots import InverseLaplace, Root
from queueproof_codegen.python.passes import call
from queueproof_codegen.python.printers import NumpyPrinter, Printer, Unsupported
from queueproof_codegen.python.spans import halves, has_a_span, humps_in_the_state, peaks, spanned, switches

WIDTH = 120
_CLUSTERS = {Survivors: "_survivors", HarmonicSurvivors: "_harmonic_survivors", RatioClusters: "_ratio_clusters"}
_NONE = sp.Symbol("None")
_ON_SPANS = ("humps", "curves", "peaks", "span")
Body = tuple[str, Sequence[sp.Symbol], sp.Basic]  # a role, the variables and the value


class Lowest(sp.Function):
    """Lowest(Lambda(s, f), horizon, Lambda(s, g), bend) is the least value of f found from 0 to the horizon.

    The search goes where g can be negative. `bend` bounds the second derivative of f, or is oo.
    """

    is_real = is_commutative = True


@dataclass(frozen=True)
class Check:
    """`enough`, if it holds, makes the costlier condition needless."""

    condition: sp.Expr
    problem: str
    enough: sp.Expr | None = None


def wrapped(head: str, items: Sequence[str], tail: str, indent: int = 0) -> str:
    """One line if it fits; otherwise the items are filled in between the brackets."""
    pad, line = " " * indent, f"{head}{', '.join(items)}{tail}"
    if indent + len(line) <= WIDTH:
        return pad + line
    inner = textwrap.wrap(", ".join(items), WIDTH - indent - 4, break_long_words=False, break_on_hyphens=False)
    return "\n".join([pad + head, *(f"{pad}    {part}" for part in inner), pad + tail])


def _statement(start: str, text: str) -> str:
    if ast.parse(text, mode="eval").body.col_offset == 1:
        text = text[1:-1]  # brackets round the whole
    return f"    {start}{text}" if len(start + text) + 4 <= WIDTH else wrapped(f"{start}(", [text], ")", 4)


def quoted(text: str, indent: int) -> str:
    """A string literal that may run over several lines, for use inside brackets."""
    lines = textwrap.wrap(text, WIDTH - indent - 20, drop_whitespace=False)
    return f"\n{' ' * indent}".join(map(ascii, lines))


class Kernels:
    """The private functions of a module, for one printer."""

    def __init__(self, printer: Printer, taken: Iterable[str], recursion: str = "") -> None:
        self.printer, self.taken, self.recursion = printer, set(taken), recursion
        self.sources: dict[str, str] = {}
        self._parts: dict[tuple[object, ...], sp.Symbol] = {}
        self._for_spans = self if printer.on_arrays else Kernels(NumpyPrinter(), taken)
        self._for_spans.sources = self.sources

    def define(
        self,
        name: str,
        parameters: Sequence[sp.Symbol],
        value: sp.Basic | None,
        checks: Sequence[Check] = (),
        first: str = "",
        decorator: str = "",
    ) -> str:
        """`first` is a line of code to begin with."""
        conditions = [part for check in checks for part in (check.condition, check.enough) if part is not None]
        lowered = [self._lowered(part) for part in (*conditions, *([] if value is None else [value]))]
        taken = self.taken | {parameter.name for parameter in parameters}
        names = (sp.Symbol(f"x{i}", real=True) for i in count() if f"x{i}" not in taken)
        # mpmath raises in a branch that is not taken, so there nothing may be moved out of one.
        lazy = self.printer.helper_prefix == "_mp" and sp.Tuple(*lowered).has(sp.Piecewise)
        pairs, reduced = ([], lowered) if lazy else sp.cse(lowered, names)
        shared = dict(pairs)
        lines, texts = [first] * bool(first), iter(reduced)

        def text_of(expr: sp.Basic) -> str:
            for symbol in sorted(expr.free_symbols & shared.keys(), key=lambda symbol: int(symbol.name[1:])):
                if symbol in shared:
                    lines.append(_statement(f"{symbol} = ", text_of(shared.pop(symbol))))
            return self.printer.doprint(expr)

        for check in checks:
            condition = text_of(next(texts))
            lines += self._guard(condition, check.problem, None if check.enough is None else text_of(next(texts)))
        lines += [] if value is None else [_statement("return ", text_of(next(texts)))]
        kind, decorator = self.printer.number_type, decorator or self.printer.decorator
        head = wrapped(
            f"def {name}(", [f"{x}: {kind}" for x in parameters], f") -> {'None' if value is None else kind}:"
        )
        self.sources[name] = "\n".join([*[f"@{decorator}"] * bool(decorator), head, *(lines or ["    pass"])])
        return name

    def _guard(self, condition: str, problem: str, enough: str | None) -> list[str]:
        form = "not np.all({})" if self.printer.on_arrays else "not ({})"
        test = " and ".join(form.format(part) for part in (enough, condition) if part is not None)
        raising = f"        raise ValueError({problem!a})"
        if len(raising) > WIDTH:
            raising = f"        raise ValueError(\n            {quoted(problem, 12)}\n        )"
        return [f"    if {test}:" if len(test) + 8 <= WIDTH else wrapped("if (", [test], "):", 4), raising]

    def _functions(self, *bodies: Body) -> tuple[list[sp.Symbol], sp.Tuple]:
        """Functions of their own variables, and then of the outer ones that any of them needs."""
        outer = sorted(set().union(*(body.free_symbols - {*own} for _, own, body in bodies)), key=lambda x: x.name)
        names = []
        for role, own, body in bodies:
            renamed, taken = {}, {x.name for x in outer}
            for x in own:
                plain = x.name.isidentifier() and not keyword.iskeyword(x.name) and x.name not in ("l", "I", "O")
                stem = x.name if plain and not x.name.startswith("_") else "y"
                name = next(
                    n for n in (stem, *(f"{stem}_{i}" for i in range(len(taken) + 99))) if n not in taken | self.taken
                )
                renamed[x] = sp.Symbol(name, **x.assumptions0)
                taken.add(name)
            key = (role, *renamed.values(), *outer, body.xreplace(renamed))
            if key not in self._parts:
                symbol = self._parts[key] = sp.Symbol(f"{self.printer.helper_prefix}_{role}_{len(self._parts) + 1}")
                try:
                    writer = self._for_spans if role in _ON_SPANS else self
                    writer.define(symbol.name, [*renamed.values(), *outer], key[-1])
                except Unsupported:
                    self._parts[(symbol,)] = self._parts.pop(key)
                    raise
            names.append(self._parts[key])
        return names, sp.Tuple(*outer)

    def _watching(self, x: sp.Symbol, expr: sp.Basic, *bodies: Body) -> tuple[list[sp.Symbol], sp.Tuple, sp.Tuple]:
        """Also the functions that say where the expression has kinks, on lines and on curves, and spikes."""
        if self.printer.decorator:
            raise Unsupported("an integral or a differential equation")
        smoothed = Smoothed(x)
        smoothed.rewrite(expr)
        lines = [(kink.slope, kink.intercept, int(kink.periodic)) for kink in smoothed.kinks]
        lines += [(1, -place, 0) for place in inner_kinks(expr, x)]
        curves = [(value, int(periodic)) for value, periodic in switches(expr, x)]
        curves = [own for own in curves if linear_in(Smoothed(x).rewrite(own[0]), x) is None]
        span = sp.Dummy("span", real=True)
        watched = [
            ("kinks", smoothed.middle, sp.Tuple(*lines)),
            ("curves", span, sp.Tuple(*((spanned(value.xreplace({x: span}), span), own) for value, own in curves))),
            ("peaks", span, sp.Tuple(*(spanned(value.xreplace({x: span}), span) for value in peaks(expr, x)))),
            *([] if self.printer.on_arrays else [("switches", x, sp.Tuple(*curves))]),
        ]
        needed = [(role, [own], entries) for role, own, entries in watched if entries]
        names, outer = self._functions(*bodies, *needed)
        roles = {role: name for (role, _, _), name in zip(needed, names[len(bodies) :], strict=True)}
        return names[: len(bodies)], sp.Tuple(*(_Name(roles.get(role, _NONE)) for role, _, _ in watched)), outer

    def _lowest(self, expr: Lowest) -> sp.Expr:
        (margin, horizon, guide, bend), span = expr.args, sp.Dummy("span", real=True)
        term = ("term", margin.variables, margin.expr)
        if self.printer.decorator:
            if bend == sp.oo:
                raise Unsupported("the check of this rate")
            (name,), outer = self._functions(term)
            return call("_lowest", name, self._lowered(bend), self._lowered(horizon), outer)
        spans = [("span", [span], spanned(guide(span), span))] if has_a_span(guide(span), span) else []
        names, outer = self._functions(term, *spans)
        return call("_lowest", *[*names, _NONE][:2], self._lowered(horizon), outer)

    def _lowered(self, expr: sp.Basic) -> sp.Basic:
        if isinstance(expr, sp.log) and isinstance(expr.args[0], Pmf):
            return self._question("log_pmf", *expr.args[0].args)
        if isinstance(expr, Question):
            return self._question(type(expr).__name__.lower(), *expr.args)
        if isinstance(expr, sp.Integral | sp.Sum):
            return self._ranged(expr)
        if isinstance(expr, Root):
            (x, v), (rising, target, bound) = expr.args[0].variables, expr.args[0].expr
            earlier = sp.Symbol("earlier_root", positive=True)
            (name,), outer = self._functions(("rising", [x], rising.xreplace({v: earlier})))
            found = call(
                "_root", name, *(self._lowered(part.xreplace({v: earlier})) for part in (target, bound)), outer
            )
            return found.xreplace({earlier: self._lowered(expr.args[1])})
        if isinstance(expr, Lowest):
            return self._lowest(expr)
        if isinstance(expr, InverseLaplace):
            (name,), outer = self._functions(("term", expr.args[0].variables, expr.args[0].expr))
            return call("_inverse", name, self._lowered(expr.args[1]), outer)
        if isinstance(expr, LinearFlow | Trajectory):
            return self._equations(expr)
        if isinstance(expr, sp.re | sp.im):
            return call(type(expr).__name__, self._lowered(expr.args[0]))
        if isinstance(expr, Convolution):
            first, *rest = map(self._lowered, expr.args)
            if expr.has(sp.I):
                rest = [call("complex", x.xreplace({sp.I: 0}), sp.expand(x).coeff(sp.I)) for x in rest]
            return call("_convolution", first, sp.Tuple(*rest))
        if isinstance(expr, LogMix):
            return call("_log_mix", *map(self._lowered, expr.args))
        if isinstance(expr, sp.Lambda):
            raise Unsupported("this kind of law")
        return with_children(expr, self._lowered)

    def _ranged(self, expr: sp.Integral | sp.Sum) -> sp.Expr:
        term, x, low, high = outer_range(expr)
        if low.is_infinite or (high.is_infinite and isinstance(expr, sp.Sum)):
            raise Unsupported("an infinite series")
        if isinstance(expr, sp.Sum):
            (name,), outer = self._functions(("term", [x], term))
            return call("_sum", name, self._lowered(low), self._lowered(high), outer)
        parts = []
        for piece, end in halves(term, x, high) if low == 0 and self.printer.on_arrays else [(term, high)]:
            (name,), watched, outer = self._watching(x, piece, ("integrand", [x], piece))
            parts.append(call("_integral", name, self._lowered(low), self._lowered(end), watched, outer))
        return sp.Add(*parts)

    def _equations(self, expr: LinearFlow | Trajectory) -> sp.Expr:
        t, field, start, result = expr.args[:4]
        if isinstance(expr, LinearFlow):
            if not field.expr.has(TIME):
                (name,), outer = self._functions(("system", [], sp.Tuple(field.expr, start, result)))
                return call("_flow", name, t, outer)
            state = sp.Matrix([sp.Dummy(f"y{i}", real=True) for i in range(len(start))])
            return self._equations(
                Trajectory.of(t, dict(zip(state, expr.matrix * state, strict=True)), start, state.dot(result))
            )
        time, *states = field.variables
        if any(own.has(*states) for own in field.expr.atoms(sp.Eq, sp.Ne, sp.KroneckerDelta)):
            raise Unsupported("a rate that differs at one value of a state")
        bodies: list[Body] = [
            ("slopes", field.variables, field.expr),
            ("start", [], start),
            ("value", result.variables, result.expr),
        ]
        corners = [
            (value, sp.Add(*(call("abs", term) for term in sp.Add.make_args(value))), int(periodic))
            for value, periodic in switches(field.expr, *states)
        ]
        spans = {x: sp.Dummy("span", real=True) for x in states}
        humps = humps_in_the_state(field.expr, spans, time)
        optional: list[Body] = [
            ("corners", field.variables, sp.Tuple(*corners)),
            ("humps", list(spans.values()), sp.Tuple(*humps)),
        ]
        bodies += [body for body in optional if body[2]]
        timed = [
            part
            for part in sp.preorder_traversal(field.expr)
            if (part.is_Function or part.is_Pow or part.is_Relational or isinstance(part, sp.Min | sp.Max))
            and not part.has(*states)
        ]
        names, watched, outer = self._watching(time, sp.Tuple(*timed), *bodies)
        by_role = {role: name for (role, _, _), name in zip(bodies, names, strict=True)}
        parts = sp.Tuple(*names[:3], *(by_role.get(role, _NONE) for role, _, _ in optional))
        return call("_trajectory", parts, expr.args[4], t, watched, outer)

    def _question(self, question: str, asked: sp.Expr, law: sp.Expr) -> sp.Expr:
        if not isinstance(law, CompoundPoisson):
            raise Unsupported("a distribution that comes from differential equations")
        (total, direct, aged, horizon, initial), size = law.args, sp.Dummy("size", positive=True)

        def rates(clusters: sp.Tuple) -> list[sp.Expr]:
            if any(type(cluster) not in _CLUSTERS for cluster in clusters):
                raise Unsupported("a distribution with this law of shot sizes")
            return [call(_CLUSTERS[type(cluster)], size, *cluster.args) for cluster in clusters]

        def together(parts: Sequence[sp.Expr]) -> sp.Expr:
            return reduce(lambda a, b: call("logaddexp", a, b), parts)

        parts, x = rates(direct), aged.variables[0]
        for piece, end in halves(aged.expr, x, horizon) if aged.expr else ():
            (name,), watched, outer = self._watching(x, piece, ("clusters", [x, size], together(rates(piece))))
            parts.append(call("_aged", _Name(name), size, end, watched, outer))
        parts = parts or rates(sp.Tuple(Survivors(0, 1, 1, 0)))  # no arrivals
        largest = sp.Max(1, *(cluster.largest for cluster in (*direct, *aged.expr)))
        if largest.has(x):
            raise Unsupported("a distribution whose batch size depends on t")
        (name,), outer = self._functions(("law", [size], sp.Tuple(together(parts), largest, total, initial)))
        recursion = [sp.Symbol(self.recursion)] * bool(self.recursion)
        return call("_distribution", sp.Symbol(f'"{question}"'), asked, name, outer, *recursion)


class _Name(sp.AtomicExpr):
    """The name of a function, which is no free variable."""

    is_commutative = True

    def __new__(cls, symbol: sp.Symbol) -> "_Name":
        name = super().__new__(cls)
        name.name = symbol.name
        return name

    def _hashable_content(self) -> tuple[str]:
        return (self.name,)

    def _sympystr(self, _: object) -> str:
        return self.name
