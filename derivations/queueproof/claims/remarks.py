"""What the output says of how a claim was read."""

from collections.abc import Iterator

import sympy as sp

from queueproof.algebra.ranges import by_name
from queueproof.claims.context import Context
from queueproof.claims.examples import Unknowns
from queueproof.notation.domains import REAL, domain_of
from queueproof.notation.echo import as_written
from queueproof.notation.errors import suggestion
from queueproof.notation.syntax import CHANCE_CALLS, Node, walk
from queueproof.notation.unknown import Unknown


def _kind(key: str, context: Context, known: Unknowns, is_applied: bool) -> str:
    kind = "sequence" if key.endswith("_") else "function"
    if key in known.random:
        domain = context.scope.declared.get(key) or context.scope.inferred.get(key, REAL)
        is_an_event = key in context.roles.events and domain.high == 1
        plain = "event" if is_an_event else "random variable" if domain == REAL else f"{domain} random variable"
        return f"random {kind}" if is_applied else plain
    return f"{kind}, where not defined" if key in context.definitions else kind


def _unknowns(context: Context, known: Unknowns, formula: sp.Basic) -> dict[str, str]:
    applied = {own.key: True for own in sorted(formula.atoms(Unknown), key=str)}
    keys = {x.name: False for x in by_name(formula.free_symbols) if x.name in known.random} | applied
    kinds: dict[str, list[str]] = {}
    for key, is_applied in keys.items():  # X and X_n share a letter
        kinds.setdefault(key.removesuffix("_"), []).append(_kind(key, context, known, is_applied))
    return {name: " and ".join(own) for name, own in kinds.items()}


def shown_domains(context: Context, known: Unknowns, formula: sp.Basic) -> dict[str, str]:
    scope, words = context.scope, context.declarations.words
    numbers = [x for x in by_name(formula.free_symbols) if x.name.rpartition("_")[0] not in context.declarations.shapes]
    found = {x.name: str(scope.domains.get(x) or domain_of(x)) for x in numbers} | _unknowns(context, known, formula)
    found |= {
        name: words[name] for name in (*found, *context.declarations.shapes) if name in words and name in scope.met
    }
    return {name: f"independent {kind}" if name in known.independent else kind for name, kind in found.items()}


def notes(context: Context, known: Unknowns, formula: sp.Basic) -> list[str]:
    scope = context.scope
    numbers = [name for name in scope.undeclared if name not in known.random]
    taken = {name: str(scope.inferred.get(name, scope.default)) for name in numbers} | _unknowns(
        context, known, formula
    )
    groups: dict[str, list[str]] = {}
    for name, kind in taken.items():
        if not scope.knows(name) and name + "_" not in context.definitions:
            groups.setdefault(kind, []).append(name)
    found = [f"Not declared, so taken as {kind}: {', '.join(names)}." for kind, names in groups.items()]
    # A misspelt name leaves the one that was meant with its default domain.
    for name in (name for name in (*context.own.where, *context.own.independent) if name not in scope.met):
        found.append(f"Declared, but no free name of the claim: {name}.{suggestion(name, scope.undeclared)}")
    return [*scope.notes, *found]


def hints(pair: Node, context: Context, known: Unknowns) -> Iterator[str]:
    """For a refuted equation that may not have been meant as an identity."""
    if pair.label != "=":
        return
    for side, other in (pair.children, pair.children[::-1]):
        is_open = side.kind in ("name", "use") and side.label not in context.definitions
        if is_open and not any(own.label == side.label and own.kind == side.kind for own in walk(other)):
            yield f"If this defines {as_written(side)}, give it with --let, and check what follows from it."
            return
    right = pair.children[1].children[0] if pair.children[1].kind == "neg" else pair.children[1]
    if right.kind == "number" and "." in right.label:
        yield "Decimals are exact. For 'to the digits written', write ≈."
    chances = [own for own in walk(pair) if own.is_call(*CHANCE_CALLS)]
    if len(chances) == 1 and not known.laws:
        yield "If this holds for one law only, name it, as in --where 'X: exponential(a)'."
    elif chances and len(known.random) > 1 and not known.independent:
        yield "If this needs independence, say so with --independent."
