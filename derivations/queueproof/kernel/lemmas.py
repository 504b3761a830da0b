"""The table of lemmas, read as it is needed."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.kernel.functions import RGamma
from queueproof.kernel.terms import from_sympy, variable
from queueproof.notation.builder import Builder
from queueproof.notation.domains import NAMED_DOMAINS
from queueproof.notation.functions import Hypergeometric
from queueproof.notation.reading import parsed
from queueproof.notation.resolving import Resolver
from queueproof.notation.roles import Roles
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import Node
from queueproof.process.effort import uncounted

_KINDS = {**dict.fromkeys("jkmn", "integer"), **dict.fromkeys("abcstvxy", "real"), **dict.fromkeys("wz", "complex")}
_HEADS = {"RGamma": "R", "RisingFactorial": "rf", "FallingFactorial": "ff", "Pow": "x"}
TABLE = tomllib.loads(Path(__file__).with_name("lemmas.toml").read_text("utf-8"))
Values = dict[sp.Symbol, sp.Expr]


class _RowBuilder(Builder):
    def _call(self, node: Node) -> sp.Expr:
        return RGamma(self.expression(node.children[0])) if node.label == "airyai" else super()._call(node)


@cache
@uncounted()
def formula(text: str) -> sp.Basic:
    """The reader has no name for R, so a function that no row uses stands in for it."""
    text = re.sub(r"\bR\(", "airyai(", text)
    scope = Scope({name: NAMED_DOMAINS[kind] for name, kind in _KINDS.items()})
    tree = parsed(text, scope, latex=False)
    tree, builder = Resolver(Roles([tree], [], scope), text).resolved(tree), _RowBuilder(text, scope)
    value = builder.condition(tree) if tree.kind == "compare" else builder.expression(tree)
    return from_sympy(value, {x: variable(x.name, _KINDS[x.name]) for x in value.free_symbols})


def conditions(text: str) -> tuple[Boolean, ...]:
    return (sp.false,) if text == "never" else tuple(formula(own.strip()) for own in text.split(";") if own.strip())


@dataclass(frozen=True)
class Lemma:
    left: sp.Expr
    right: sp.Expr
    region: tuple[Boolean, ...]
    source: str = ""

    @property
    def letters(self) -> list[sp.Symbol]:
        return sorted(self.left.free_symbols, key=str)


def lemma(row: list[str]) -> Lemma:
    return Lemma(formula(row[0]), formula(row[1]), conditions(row[2]), row[3])


@cache
def _rows_of(section: str, head: str) -> list[list[str]]:
    return [row for row in TABLE[section] if re.split(r"[(^]", row[0])[0] == head]


def rows_for(section: str, node: sp.Expr) -> list[tuple[list[str], Values]]:
    """The rows about this node's function, each with what its letters stand for."""
    head = _HEADS.get(type(node).__name__, type(node).__name__)
    head = f"hyp{len(node.upper)}f{len(node.lower)}" if isinstance(node, Hypergeometric) else head
    found = []
    for row in _rows_of(section, head):
        left = formula(row[0])
        if left.func == node.func and len(left.args) == len(node.args):
            found.append((row, {x: value for x, value in zip(left.args, node.args, strict=True) if x.is_Symbol}))
    return found
