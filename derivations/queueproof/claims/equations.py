"""A claim in which both sides are the user's: each link of each statement becomes an identity."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from queueproof.claims.context import Built, Context, Keys, Sourced
from queueproof.claims.examples import with_examples
from queueproof.claims.relations import Approach, links
from queueproof.claims.remarks import hints, notes, shown_domains
from queueproof.notation.echo import written
from queueproof.notation.errors import InputError, located
from queueproof.notation.lookalikes import caveats
from queueproof.notation.reading import clauses_of, learn_macros, parsed
from queueproof.notation.resolving import Resolver
from queueproof.notation.scope import Scope
from queueproof.notation.statements import Statement, assembled
from queueproof.notation.syntax import Node, approach
from queueproof.verify.claims import Display, Identity


def identities(key: str, text: str, own: Keys, shared: Keys, scope: Scope) -> list[Identity]:
    with located(key):
        learn_macros(text, scope)
    context = Context(own, shared, scope)
    with located(key):
        paste = assembled(clauses_of(text, scope, key == "latex" or None), text, scope)
        if not paste.statements:
            raise InputError("expected an equation, LEFT = RIGHT, or an inequality; a definition alone claims nothing")
        context.take(paste, key, text)
    with located("as"):
        stated = parsed(own.approach, scope) if own.approach else None
        if stated and not approach(stated):
            raise InputError("expected a variable and its limit, such as 'h -> 0', 'h -> 0+' or 'n -> oo'")
    context.trees += [stated] if stated else []
    limits = filter(None, [stated, *(statement.approach for statement in paste.statements)])
    context.settle(frozenset(limit.children[0].label for limit in limits))
    scope.caveats += caveats(context.roles, text)

    def resolved(tree: Node) -> Node:
        return context.resolved(Sourced(tree, key, text)).tree

    statements = [
        replace(s, chain=resolved(s.chain), conditions=list(map(resolved, s.conditions))) for s in paste.statements
    ]
    approaches = [_approach(s.approach or stated, context, text if s.approach else own.approach) for s in statements]

    def build(built: Built) -> list[Identity]:
        with located(key), built.builder.reading(text):
            pairs = zip(statements, approaches, strict=True)
            return [part for statement, limit in pairs for part in _parts(statement, limit, built, context)]

    conditions = [tree for statement in statements for tree in statement.conditions]
    return context.built([statement.chain for statement in statements], conditions, build)


def _approach(tree: Node | None, context: Context, text: str) -> Approach | None:
    found = approach(tree) if tree else None
    if found is None:
        return None
    resolver = Resolver(context.roles, text)
    with located("as"):
        return Approach(resolver.variable(found[0]).label, resolver.resolved(found[1]), found[2])


def _parts(statement: Statement, limit: Approach | None, built: Built, context: Context) -> Iterator[Identity]:
    builder, chain = built.builder, statement.chain
    builder.natural, builder.antiderivatives = [], {}
    own = [builder.condition(tree) for tree in statement.conditions]
    marks = chain.marks or (chain.position,)
    pairs = [
        Node("compare", at, sign, sides)
        for at, sign, sides in zip(marks, chain.label.split(), pairwise(chain.children), strict=True)
    ]
    found = []
    for pair in pairs:
        builder.cancelled, builder.may_diverge = [], []
        own_links = links(builder, pair, chain, limit, [*built.given, *own])
        found += [(pair, link, builder.cancelled) for link in own_links]
        sides = sp.Tuple(*(side for link in own_links for side in (link.left, link.right)))
        if not all(sides.has(*node.atoms(sp.Dummy) - node.free_symbols) for node in builder.may_diverge):
            context.scope.note("A sum, an integral or a limit drops out of this formula, and is taken to have a value.")
    for pair, link, cancelled in found:
        is_random = {x.name for divisor in cancelled for x in divisor.free_symbols} & built.unknowns.random
        given = built.conditions([*own, *(sp.Ne(divisor, 0) for divisor in cancelled if not is_random)])
        whole = sp.Tuple(link.left, link.right, *given)
        shown = written(pair)
        if limit and (
            pair.label in ("~", "->") or link.relation == "finite" or isinstance(link.left, sp.Limit) and link.note
        ):
            arrow = written(Node("compare", 0, "->", (Node("name", 0, limit.name), limit.point)))
            shown = replace(
                shown,
                text=f"{shown.text} as {arrow.text}{limit.side}",
                latex=rf"{shown.latex} \quad ({arrow.latex}{limit.side})",
            )
        remarks = (*filter(None, [link.note]), *hints(pair, context, built.unknowns))
        identity = Identity(
            link.left,
            link.right,
            where=context.scope.domains,
            given=given,
            notes=notes(context, built.unknowns, whole),
            relation=link.relation,
            margins=link.margins,
            presupposed=tuple(builder.presupposed),
            display=Display(shown, shown_domains(context, built.unknowns, whole), given, remarks),
        )
        yield with_examples(identity, built.unknowns)
