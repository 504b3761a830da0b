"""Means by linearity, independence and named laws. What is left is a moment, about which nothing is assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from queueproof.algebra.ranges import BINDERS, RANGED, by_name, fresh, outer_range, with_children
from queueproof.claims.chance.branches import cases, indicator
from queueproof.claims.chance.integration import integrated
from queueproof.claims.chance.laws import NamedLaw
from queueproof.claims.differentiation import is_real_where_defined
from queueproof.claims.pending import Mean
from queueproof.notation.printing import as_text
from queueproof.notation.unknown import Unknown, unknown


@dataclass
class Means:
    """`random` has the names of the variables, and the keys of the random sequences and processes."""

    random: frozenset[str]
    independent: frozenset[str]
    laws: Mapping[str, NamedLaw]
    moments: dict[sp.Expr, str] = field(default_factory=dict)
    unsettled: set[str] = field(default_factory=set)  # variables with a law, whose joint law would be needed
    integrals: list[sp.Expr] = field(default_factory=list)  # and sums, over a named law
    has_exchanged: bool = False  # with a range, on the assumption of absolute convergence

    def variables(self, expr: sp.Basic) -> set[str]:
        names = {x.name for x in expr.free_symbols if not x.is_Dummy} | {own.key for own in expr.atoms(Unknown)}
        return names & self.random

    def taken(self, expr: sp.Basic) -> sp.Basic:
        """With every mean in it worked out."""
        if not expr.has(Mean):
            return expr
        if isinstance(expr, Mean):
            return self.of(self.taken(expr.body))
        return with_children(expr, self.taken)

    def must_be_continuous(self, expr: sp.Basic) -> bool:
        """Whether a limit or a derivative moves a moment. P(X < x) may jump, but an unknown is taken to be smooth."""
        moved = [(own.args[0], own.args[1:2]) for own in expr.atoms(sp.Limit)]
        moved += [(own.expr, own.variables) for own in expr.atoms(sp.Derivative)]
        return any(
            own.key.startswith("E[") and own.has(*variables) for body, variables in moved for own in body.atoms(Unknown)
        )

    def of(self, expr: sp.Expr) -> sp.Expr:
        if not self.variables(expr):
            return expr
        split = cases(expr, lambda part: bool(self.variables(part)))
        return sp.Add(*(self._of_a_term(term, relations) for value, relations in split for term in self._terms(value)))

    def _terms(self, expr: sp.Expr) -> tuple[sp.Expr, ...]:
        """Multiplied out in what is random, and in nothing else."""
        masks: dict[sp.Expr, sp.Symbol] = {}

        def masked(part: sp.Expr) -> sp.Expr:
            is_random = bool(self.variables(part))
            if is_random and (part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer and part.exp > 0)):
                return with_children(part, masked)
            base, exponent = part.as_base_exp()
            if is_random and not self.variables(base) and not exponent.has(*BINDERS):
                shares = sp.Add.make_args(sp.expand_mul(exponent))
                if base.is_positive or all(own.is_integer and own.is_nonnegative for own in shares):
                    return sp.Mul(*(masks.setdefault(base**own, sp.Dummy()) for own in shares))
            return part if part.is_Atom else masks.setdefault(part, sp.Dummy())

        expanded = sp.expand(masked(expr))
        return tuple(term.xreplace({mask: part for part, mask in masks.items()}) for term in sp.Add.make_args(expanded))

    def _of_a_term(self, term: sp.Expr, relations: tuple[sp.Rel, ...]) -> sp.Expr:
        parts = [*sp.Mul.make_args(term), *relations]
        fixed = sp.Mul(*(_as_a_factor(part) for part in parts if not self.variables(part)))
        random = [part for part in parts if self.variables(part)]
        for part in random:
            span = outer_range(part) if isinstance(part, sp.Sum | sp.Integral) else None
            if span and not self.variables(sp.Tuple(span.low, span.high)):
                x, others = fresh(span.variable), sp.Mul(*(_as_a_factor(own) for own in random if own is not part))
                is_finite = isinstance(part, sp.Sum) and not sp.Tuple(span.low, span.high).has(sp.oo, -sp.oo)
                is_sure = is_finite or (span.at(x) * others).is_nonnegative
                if is_sure or self.variables(span.term).isdisjoint(self.laws):
                    self.has_exchanged |= not is_sure
                    return fixed * part.func(self.of(span.at(x) * others), (x, span.low, span.high))
        return fixed * sp.Mul(*map(self._of_a_group, self._groups(random)))

    def _groups(self, parts: list[sp.Basic]) -> list[list[sp.Basic]]:
        """Each is independent of the others."""
        if not self.variables(sp.Tuple(*parts)) <= self.independent:
            return [parts] if parts else []
        groups: list[list[sp.Basic]] = []
        for part in parts:
            sharing = [group for group in groups if self.variables(sp.Tuple(*group)) & self.variables(part)]
            groups = [group for group in groups if group not in sharing] + [
                [*(x for own in sharing for x in own), part]
            ]
        return groups

    def _of_a_group(self, parts: list[sp.Basic]) -> sp.Expr:
        whole = sp.Tuple(*parts)
        names, value = self.variables(whole), sp.Mul(*(part for part in parts if not part.is_Relational))
        relations = [part for part in parts if part.is_Relational]
        named = [x for x in by_name(whole.free_symbols) if x.name in self.laws and not x.is_Dummy]
        if named and (len(names) == 1 or names <= self.independent):
            x = named[0]
            apart, own = value.as_independent(x, as_Add=False)
            apart *= indicator(sp.And(*(relation for relation in relations if not relation.has(x))))
            value = integrated(self.laws[x.name], x, own, [r for r in relations if r.has(x)])
            self.integrals += [value] if isinstance(value, RANGED) and not self.variables(value) else []
            return self.of(apart * value)
        self.unsettled |= {x.name for x in named}
        return self._moment(value, relations)

    def _moment(self, value: sp.Expr, relations: list[sp.Rel]) -> sp.Expr:
        """Of an event and its complement, only one gets a moment of its own."""
        for i, relation in enumerate(relations):
            others = [*relations[:i], *relations[i + 1 :]]
            if isinstance(relation, sp.Ne | sp.Le | sp.Ge):
                return self.of(value * indicator(sp.And(*others))) - self._moment(value, [*others, sp.Not(relation)])
        body = sp.Tuple(value, *sorted({own.canonical for own in relations}, key=sp.default_sort_key))
        arguments = [x for x in by_name(body.free_symbols) if x.is_Dummy or x.name not in self.random]
        key = body.xreplace({x: sp.Symbol(f"#{i}", **x.assumptions0) for i, x in enumerate(arguments, 1)})
        name = f"E[{'; '.join(map(as_text, key))}]"
        while key not in self.moments and name in self.moments.values():
            name += "'"
        name = self.moments.setdefault(key, name)
        is_real = is_real_where_defined(value)
        if not arguments:
            return sp.Symbol(name, **{"real" if is_real else "complex": True})
        real, imaginary = (unknown(own, tuple(arguments)) for own in (name, f"{name}.imag"))
        return real if is_real else real + sp.I * imaginary


def _as_a_factor(part: sp.Basic) -> sp.Expr:
    return indicator(part) if part.is_Relational else part
