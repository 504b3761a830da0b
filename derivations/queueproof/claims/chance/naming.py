"""A law as it is written, such as exponential(rate = 2*mu), to the law."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from queueproof.claims.building import FormulaBuilder
from queueproof.claims.chance.laws import FAMILIES, MEANINGS, NamedLaw
from queueproof.notation.domains import Domain
from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.errors import InputError
from queueproof.notation.syntax import Node, combine, numeral

_SPREADS = ("sd", "sigma", "std")


def lying_in(value: sp.Expr, domain: Domain) -> list[Boolean]:
    conditions = [sp.Eq(sp.floor(value), value)] if domain.integer and not value.is_integer else []
    if domain.low.is_finite:
        conditions.append(value > domain.low if domain.low_open else value >= domain.low)
    if domain.high.is_finite:
        conditions.append(value < domain.high if domain.high_open else value <= domain.high)
    return conditions


def named_law(builder: FormulaBuilder, name: str, arguments: tuple[Node, ...]) -> tuple[NamedLaw, list[Boolean]]:
    """The law, and the conditions under which it is one."""
    make, domains = FAMILIES[name]
    nodes = _by_parameter(builder, name, arguments)
    values, conditions = [], []
    for key, domain in domains.items():
        value = builder.expression(nodes[key])
        if isinstance(value, sp.MatrixBase) != (domain is None):
            raise builder.fail(nodes[key], f"{key} is a {'number' if domain else 'list in square brackets'}")
        if domain is None:
            values.append(tuple(map(tuple, value.tolist())) if key == "S" else tuple(value))
            continue
        builder.infer({value} if value.is_Symbol else set(), domain)
        values.append(value)
        conditions += lying_in(value, domain)
    try:
        law = make(*values)
    except (TypeError, ValueError):
        raise InputError(f"these parameters do not make a {name} law") from None
    if sp.And(*conditions, *law.conditions) == sp.false:
        wanted = "; ".join(f"{key}: {domain}" for key, domain in domains.items() if domain)
        raise InputError(f"these parameters do not make a {name} law ({wanted})")
    if name in MEANINGS:
        builder.scope.note(f"The {name} law {MEANINGS[name]}.")
    return law, [*conditions, *law.conditions]


def _by_parameter(builder: FormulaBuilder, name: str, arguments: tuple[Node, ...]) -> dict[str, Node]:
    keys, nodes = list(FAMILIES[name][1]), {}
    for position, node in enumerate(arguments):
        if node.kind == "compare" and node.label == "=":
            key, node = node.children[0].label, node.children[1]
        else:
            key = keys[position] if position < len(keys) else ""
            key = "sd" if key == "variance" and _is_a_spread(builder, node) else key
        if name == "normal" and key in _SPREADS:
            key, node = "variance", combine("pow", node, numeral(2, node.position))
        nodes[key] = node
    if sorted(nodes) != sorted(keys) or len(arguments) != len(keys):
        raise InputError(f"write {name}({', '.join(keys)})")
    return nodes


def _is_a_spread(builder: FormulaBuilder, node: Node) -> bool:
    """Books differ on the normal's second parameter, unless it is written as a square."""
    if (node.kind == "pow" and node.children[1].label == "2") or node.label == "1":
        return False
    variance, spread = (
        f"the normal's second parameter as its {word} (write {key} = ...)"
        for word, key in (("variance", "variance"), ("standard deviation", "sd"))
    )
    likely = node.label.partition("_")[0] in ("s", *_SPREADS)
    doubt = Doubt(spread, variance, Stance.FAVOURED) if likely else Doubt(variance, spread, Stance.FAVOURED)
    is_a_spread = builder.scope.as_usual(doubt) == likely
    builder.scope.note(f"Read with {(spread if is_a_spread else variance).partition(' (')[0]}.")
    return is_a_spread
