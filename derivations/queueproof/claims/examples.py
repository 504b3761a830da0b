"""A comparison with unknowns in it: its general form for a proof, and examples for the numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice

import sympy as sp

from queueproof.algebra.ranges import by_name, with_children
from queueproof.claims import unknowns
from queueproof.claims.chance.branches import indicator
from queueproof.claims.chance.joint_laws import LAW_COUNT, JointLaw, Outcome, joint_laws, with_free_values
from queueproof.claims.chance.laws import NamedLaw
from queueproof.claims.chance.means import Means
from queueproof.claims.pending import (
    At,
    Mean,
    differentiated,
    may_hide_a_jump,
    presupposed_at,
    presupposed_by,
    with_values_taken,
)
from queueproof.claims.unknowns import Signature
from queueproof.notation.domains import POSITIVE, REAL, Domain, domain_of
from queueproof.notation.errors import InputError
from queueproof.notation.printing import as_text
from queueproof.notation.unknown import Unknown
from queueproof.verify.claims import Example, Identity

_OUTCOMES_TRIED, _MIXED_EXAMPLES, _LANDMARKS = 3, 3, 4
_MOST_FREE = 4
_NO_VALUE = (TypeError, ValueError, ZeroDivisionError)  # how SymPy refuses to compare what is not a real number
_EXCHANGED = "A mean is taken under an endless sum or an integral, which is assumed to converge absolutely."


@dataclass(frozen=True)
class Unknowns:
    random: frozenset[str]
    independent: frozenset[str]
    laws: Mapping[str, NamedLaw]
    ranges: Mapping[str, Domain]


def with_examples(identity: Identity, known: Unknowns) -> Identity:
    whole = sp.Tuple(identity.derived, identity.printed, *identity.given)
    if not whole.has(Mean, Unknown):
        means = Means(known.random, known.independent, known.laws)
        identity = replace(identity, presupposed=[means.taken(own) for own in identity.presupposed])
        left, right, *given = with_values_taken(whole)
        return replace(identity, derived=left, printed=right, given=given, provable=not may_hide_a_jump(whole))
    trial = _Trial(identity, known)
    is_conditional = any(len(own.args) > 1 for own in whole.atoms(Mean))
    if is_conditional and trial.means.variables(whole) & set(known.laws):
        raise InputError(
            "a mean given a variable is read for unknown variables; with a named law, condition on an event"
        )
    averaged = trial.body if is_conditional else trial.means.taken(trial.body)
    left, right, *given = averaged if is_conditional else with_values_taken(averaged)
    examples = tuple(trial.examples())
    return replace(
        identity,
        derived=left,
        printed=right,
        given=given,
        examples=examples if trial.is_open or trial.means.unsettled else None,
        provable=not (is_conditional or may_hide_a_jump(averaged) or trial.means.must_be_continuous(averaged)),
        presupposed=[] if is_conditional else trial.presupposed(averaged),
        notes=[*identity.notes, *[_EXCHANGED] * trial.means.has_exchanged],
        too_special=trial.too_special(),
        examples_needed=trial.needed(),
    )


def _outside_means(expr: sp.Basic) -> sp.Basic:
    return expr.xreplace({own: sp.Dummy(real=True) for own in expr.atoms(Mean)})


class _Trial:
    def __init__(self, identity: Identity, known: Unknowns) -> None:
        self.identity, self.known = identity, known
        self.means = Means(known.random, known.independent, known.laws)
        sides = sp.Tuple(identity.derived, identity.printed)
        averaged = self.means.variables(sp.Tuple(*sp.Tuple(sides, *identity.given).atoms(Mean)))
        # A condition on a variable itself holds at every outcome.
        self.sure = [own for own in identity.given if self.means.variables(_outside_means(own)) & averaged]
        self.given = [own for own in identity.given if own not in self.sure]
        if self.means.variables(sp.Tuple(*self.sure)) & set(known.laws):
            raise InputError(
                "a variable with a named law takes no further condition; condition on an event, as in E[X | X > 1]"
            )
        self.body = sp.Tuple(*sides, *self.given)
        self.body = self.body if known.laws else differentiated(self.body)
        everything = sp.Tuple(self.body, *self.sure)
        self.functions = sorted({unknowns.signature(own) for own in everything.atoms(Unknown)})
        self.variables = [
            x for x in by_name(everything.free_symbols) if x.name in averaged - set(known.laws) and not x.is_Dummy
        ]
        self.is_open = bool(self.functions or self.variables)
        self.fitted = sp.Tuple(
            *(own for own in self.given if _outside_means(own).has(sp.Eq) and own.has(Mean, Unknown))
        )
        self.sizes = {own.key for own in everything.atoms(Unknown) if own.is_a_size} | self._sizes_by_condition()

    def _sizes_by_condition(self) -> set[str]:
        """A condition on f(x) may be meant for every x, which an example must then meet."""
        sizes = set()
        for condition in (own for whole in self.given for own in sp.And.make_args(_outside_means(whole))):
            for use in (own for own in condition.atoms(Unknown) if own.free_symbols):
                if condition in (sp.Gt(use, 0), sp.Ge(use, 0), sp.Lt(0, use), sp.Le(0, use)) and not any(use.orders):
                    sizes.add(use.key)
                elif any(own.key == use.key and own != use for own in self.body.atoms(Unknown)):
                    problem = f"the condition {as_text(condition)} may be meant at every point, which is not read"
                    raise InputError(f"{problem}; define the function with let")
        return sizes

    def presupposed(self, averaged: sp.Basic) -> list[sp.Expr]:
        """A factor 0 from an independent variable may have hidden a mean that diverges."""
        sides = sp.Tuple(self.identity.derived, self.identity.printed)
        slopes = [own for own in sides.atoms(sp.Derivative) if not self.body.has(own)]
        found = [*self.identity.presupposed, *(part for own in slopes for part in presupposed_by(own))]
        found += [part for own in averaged.atoms(At) for part in presupposed_at(own)]
        dropped = [own for own in self.means.integrals if not averaged.has(own)]
        return [*map(self.means.taken, found), *dropped]

    def too_special(self) -> str:
        if self.means.unsettled:
            names = ", ".join(sorted(self.means.unsettled))
            return f"it may depend on the joint law of {names}; if they are independent, say so with --independent"
        tests = [own for whole in self.body.atoms(Mean) for own in whole.atoms(sp.Rel)]
        moving = [x for own in self.body.atoms(sp.Derivative) for x in own.variables]
        moving += [own.args[1] for own in self.body.atoms(sp.Limit)]
        is_about_a_shape = self.is_open and moving and sp.Tuple(*tests).has(*moving)
        return "laws with a few values say nothing of densities or tails" if is_about_a_shape else ""

    def needed(self) -> int:
        """The few examples that happen to meet a condition on the moments may all be special."""
        return 2 if not self.fitted else 2 * (LAW_COUNT if self.variables else unknowns.EXAMPLE_COUNT) // 3

    def examples(self) -> Iterator[Example]:
        if not self.is_open:
            for coupled in (False, True) if self.means.unsettled else ():
                yield from self._example({}, None, coupled)
            return
        carriers = self._carriers()
        laws = self._joint_laws([*self.variables, *(x for pair in carriers.values() for x in pair)])
        count = unknowns.EXAMPLE_COUNT + (_MIXED_EXAMPLES if len(self.functions) > 1 else 0)
        for number, law in enumerate(laws if self.variables or carriers else [None] * count):
            instances = {own: self._instance(own, number, place, carriers) for place, own in enumerate(self.functions)}
            yield from self._example(instances, law, coupled=False)
        if self.variables and not self.functions and not self.known.laws:
            yield from self._with_a_free_law()
        elif not self.variables and not carriers:
            yield from self._with_free_values()

    def _with_a_free_law(self) -> Iterator[Example]:
        if self.fitted or len(self.variables) > _MOST_FREE or any(len(own.args) > 1 for own in self.body.atoms(Mean)):
            return
        law, domains = with_free_values({x.name: self._range(x) for x in self.variables}, self.known.independent)
        yield from (replace(own, free=domains) for own in self._example({}, law, coupled=False))

    def _with_free_values(self) -> Iterator[Example]:
        """At finitely many different points, a function and its derivatives take whatever values we like."""
        body = differentiated(self.body)
        uses = sorted(body.atoms(Unknown), key=sp.default_sort_key)
        is_local = not body.has(sp.Derivative, Mean, At) and not any(
            own.atoms(sp.Dummy, Unknown) - {own} for own in uses
        )
        if not is_local or len(uses) > _MOST_FREE + 2 or any(own.key in self.sizes and any(own.orders) for own in uses):
            return
        domains = {own: POSITIVE if own.key in self.sizes else REAL for own in uses}
        values = {own: domain.symbol(as_text(own).replace("_(", "(")) for own, domain in domains.items()}
        apart = [sp.Or(*map(sp.Ne, a.args, b.args)) for a, b in combinations(uses, 2) if a.func == b.func]
        left, right, *given = body.xreplace(values)
        given = [own for own in (*given, *apart) if own != sp.true]
        if sp.false not in given:
            yield Example({}, left, right, given, {values[own]: domains[own] for own in uses})

    def _range(self, x: sp.Symbol) -> Domain:
        return self.known.ranges.get(x.name) or self.identity.where.get(x) or domain_of(x)

    def _carriers(self) -> dict[Signature, list[sp.Symbol]]:
        """A random sequence or process is made of two random variables."""
        processes = [own for own in self.functions if own[0] in self.known.random]
        return {
            own: [sp.Symbol(f"{own[0].removesuffix('_')}_{mark}", real=True) for mark in ("start", "step")]
            for own in processes
        }

    def _instance(
        self, own: Signature, number: int, place: int, carriers: dict[Signature, list[sp.Symbol]]
    ) -> sp.Lambda:
        if own in carriers:
            (start, step), variables = carriers[own], unknowns.variables_for(own)
            time = sp.Add(*(weight * x for weight, x in enumerate(variables, 1)))
            is_free = self.known.ranges.get(own[0].removesuffix("_"), REAL) == REAL
            value = (
                start + step * time ** (1 + number % 2) if is_free else sp.Piecewise((start, time < 2), (step, True))
            )
            return sp.Lambda(tuple(variables), value)
        shape = number + (place * (1 + number % 3) if number >= unknowns.EXAMPLE_COUNT else 0)
        function = unknowns.instance(own, shape, place, own[0] in self.sizes)
        orders = sorted({use.orders for use in self.fitted.atoms(Unknown) if unknowns.signature(use) == own})
        if own[0] in self.sizes and orders:
            return sp.Lambda(function.variables, sp.Symbol(f"c_{own[0].rstrip('_')}", positive=True) * function.expr)
        powers = [sp.Mul(*(x**order for x, order in zip(function.variables, each, strict=True))) for each in orders]
        free = [sp.Symbol(f"c{i}_{own[0].rstrip('_')}", real=True) * power for i, power in enumerate(powers)]
        return sp.Lambda(function.variables, function.expr + sp.Add(*free))

    def _joint_laws(self, variables: list[sp.Symbol]) -> Iterator[JointLaw]:
        self.symbols = {x.name: x for x in variables}
        owners = {name: name if x in self.variables else name.rpartition("_")[0] for name, x in self.symbols.items()}
        ranges = {
            name: self._range(x) if x in self.variables else self.known.ranges.get(owners[name], REAL)
            for name, x in self.symbols.items()
        }
        independent = frozenset(name for name, owner in owners.items() if owner in self.known.independent)
        tests = sp.Tuple(*self.body.atoms(sp.Rel, sp.Max, sp.Min, sp.Abs), *self.sure)
        landmarks = sorted({abs(own) for own in tests.atoms(sp.Rational)}, reverse=True)[:_LANDMARKS]

        def allows(outcome: Outcome) -> bool:
            try:
                return sp.And(*self.sure).xreplace({self.symbols[name]: x for name, x in outcome.items()}) != sp.false
            except _NO_VALUE:
                return False

        return joint_laws(ranges, independent, landmarks, allows)

    def _moved(self, name: str, value: sp.Expr) -> sp.Expr:
        """With room to meet a condition on the mean or the variance."""
        x = self.symbols[name]
        domain = self._range(x)
        if not self.fitted.has(x) or domain.integer or domain.high != sp.oo or domain.low not in (0, -sp.oo):
            return value
        scale = sp.Symbol(f"scale_{name}", positive=True)
        return scale * value if domain.low == 0 else sp.Symbol(f"shift_{name}", real=True) + sp.sqrt(scale) * value

    def _example(self, instances: unknowns.Instances, law: JointLaw | None, coupled: bool) -> Iterator[Example]:
        named = unknowns.described(instances) | (law.described(self._moved) if law else {})
        outcomes = [
            ({self.symbols[name]: self._moved(name, x) for name, x in own.items()}, chance)
            for own, chance in (law.outcomes if law else ())
        ]
        weight, coupling = self._coupling(coupled)
        try:
            body = self._averaged(unknowns.instantiated(self.body, instances), outcomes or [({}, sp.S.One)], weight)
            sure = self._averaged(
                unknowns.instantiated(sp.Tuple(*self.sure), instances), outcomes or [({}, sp.S.One)], weight
            )
            conditions = [own.xreplace(values) for own in sure for values, _ in outcomes]
            places = [values for values, _ in outcomes] if outcomes and body.has(*outcomes[0][0]) else [{}]
            found = [
                (values, with_values_taken(body.xreplace(values)))
                for values in islice(reversed(places), _OUTCOMES_TRIED)
            ]
        except _NO_VALUE as error:
            if isinstance(error, InputError):
                raise
            return
        for values, (left, right, *given) in found:
            given = [sp.Eq(sp.expand(own.lhs - own.rhs), 0) if isinstance(own, sp.Eq) else own for own in given]
            given = [own for own in dict.fromkeys([*given, *conditions]) if own != sp.true]
            if not sp.Tuple(left, right).has(sp.nan, sp.zoo) and sp.false not in given:
                at = {f"the value of {x.name}": as_text(value) for x, value in values.items()}
                yield Example(named | coupling | at, left, right, tuple(given))

    def _coupling(self, coupled: bool) -> tuple[sp.Expr, dict[str, str]]:
        """A weight with mean 1 given each variable, which leaves their own laws as they are."""
        named = [x for x in by_name(self.body.free_symbols) if x.name in self.means.unsettled]
        pair = sorted(named, key=lambda x: x.name in self.known.independent)[:2]
        if len(pair) < 2 or {x.name for x in pair} <= self.known.independent:
            return sp.S.One, {}
        label = f"({pair[0]}, {pair[1]})"
        if not coupled:
            return sp.S.One, {label: "independent"}
        events = [indicator(x <= self.means.of(x)) for x in pair]
        weight = 1 + sp.Mul(*(event - self.means.of(event) for event in events))
        marks = "*".join(f"(1({x} <= E[{x}]) - P({x} <= E[{x}]))" for x in pair)
        return weight, {label: f"their independent law, weighted by 1 + {marks}"}

    def _averaged(
        self, expr: sp.Basic, outcomes: Sequence[tuple[dict[sp.Symbol, sp.Expr], sp.Expr]], weight: sp.Expr
    ) -> sp.Basic:
        if not expr.has(Mean):
            return expr
        if not isinstance(expr, Mean):
            return with_children(expr, lambda child: self._averaged(child, outcomes, weight))
        body, given = self._averaged(expr.body, outcomes, weight), expr.args[1:]
        named = frozenset(self.known.laws)
        groups: dict[tuple[sp.Expr, ...], list[tuple[sp.Expr, sp.Expr]]] = {}
        for values, chance in outcomes:
            groups.setdefault(tuple(own.xreplace(values) for own in given), []).append((body.xreplace(values), chance))
        pieces = []
        for seen, group in groups.items():
            total = sp.Add(*(value * chance for value, chance in group)) / sp.Add(*(chance for _, chance in group))
            when = sp.And(*(sp.Eq(own, value) for own, value in zip(given, seen, strict=True)))
            pieces.append((Means(named, named, self.known.laws).of(weight * total), when))
        return sp.Piecewise(*pieces[:-1], (pieces[-1][0], True)) if len(pieces) > 1 else pieces[0][0]
