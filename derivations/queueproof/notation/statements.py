"""The clauses of a paste, sorted into what it states, assumes and defines."""

from dataclasses import dataclass, field, replace

from queueproof.notation.doubts import Doubt
from queueproof.notation.errors import error_at
from queueproof.notation.names import is_capital
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import (
    Clause,
    Node,
    approach,
    combine,
    free_names,
    names_in,
    ungrouped,
    walk,
)
from queueproof.notation.value_sets import listed

_NAMES = ("name", "letter", "sub")
_LINKED = ("compare", "and", "or", "not")
_A_CONDITION = Doubt(r"the later inequality as a condition (write 'for' before it)", "as a claim (check it on its own)")


@dataclass
class Statement:
    chain: Node
    row: int = 0
    conditions: list[Node] = field(default_factory=list)
    approach: Node | None = None  # the `h -> 0` that its orders refer to


@dataclass
class Paste:
    statements: list[Statement] = field(default_factory=list)
    definitions: list[Statement] = field(default_factory=list)
    laws: list[Node] = field(default_factory=list)  # each labelled by its law, with (variable, parameters...)


def assembled(clauses: list[Clause], text: str, scope: Scope, defining: bool = False) -> Paste:
    """With `defining`, as for `let`, an equation is a definition."""
    paste, rows = Paste(), dict[int, list[Node]]()
    clauses = _with_lists_joined(clauses, text)
    premises: list[Node] = []
    for clause, following in zip(clauses, [*clauses[1:], None], strict=True):
        tree, implies = clause.tree, following is not None and following.lead in ("=>", "then", "<=>")
        if clause.lead == "and" and rows.get(clause.row):  # it goes on with the conditions
            clause = replace(clause, lead="," if tree.label == "=" else "for")
        if law := _law(tree):
            paste.laws.append(law)
        elif not defining and _defines(clause, paste):
            paste.definitions.append(Statement(_as_a_definition(tree), clause.row))
            scope.note(f"The equation for {_head(paste.definitions[-1].chain.children[0])} is read as its definition.")
            if len(tree.children) > 2:
                paste.statements.append(Statement(_without_first_side(tree), clause.row))
        elif following and implies and (clause.lead not in ("=>", "<=>") or following.lead == "then"):
            premises += [tree, *rows.pop(clause.row, [])] if not paste.statements else [tree]
        elif _is_a_condition(clause, paste, scope):
            rows.setdefault(clause.row if paste.statements else -1, []).append(tree)
        else:
            if clause.lead == "<=>" and premises:
                paste.statements += [Statement(chain, clause.row, [tree]) for chain in _chains(premises[-1], text)]
            paste.statements += [Statement(chain, clause.row, list(premises)) for chain in _chains(tree, text)]
    _attach(rows, paste)
    if defining:
        paste.definitions, paste.statements = (
            [replace(own, chain=_as_a_definition(own.chain)) for own in paste.statements],
            [],
        )
    return paste


def conditions_in(clauses: list[Clause], text: str) -> list[Node]:
    return [clause.tree for clause in _with_lists_joined(clauses, text)]


def _attach(rows: dict[int, list[Node]], paste: Paste) -> None:
    """A row has its own conditions; those of the last row also serve each row that has none."""
    last = rows.get(max((own.row for own in paste.statements), default=0), [])
    stated = {own.row for own in paste.statements}
    shared = [tree for row, trees in rows.items() if row not in stated for tree in trees]
    for statement in paste.statements:
        for tree in [*rows.get(statement.row, last), *shared]:
            if approach(tree):
                statement.approach = tree
            else:
                statement.conditions.append(tree)


def _with_lists_joined(clauses: list[Clause], text: str) -> list[Clause]:
    """`n = 0, 1, ...` is one condition, `a, b > 0` is two, and `for all n` is none."""
    joined: list[Clause] = []
    pending = list(clauses)
    while pending:
        clause = pending.pop(0)
        tree, run = clause.tree, _loose_run(pending)
        is_a_name = tree.kind in _NAMES
        if (
            tree.kind == "compare"
            and tree.label == "="
            and tree.children[0].kind in _NAMES
            and _are_values(run, pending)
        ):
            values = listed([tree.children[1], *(own.tree for own in run)], text)
            pending = pending[len(run) :]
            names = [*(own.tree for own in _last_names(joined)), tree.children[0]]
            joined += [replace(clause, lead="for", tree=values.holding(name)) for name in names]
        elif tree.kind in _LINKED and joined and joined[-1].tree.kind in _NAMES and clause.lead in (",", "and"):
            subject, sharing = next((own for own in walk(tree) if own.kind in _NAMES), tree), _last_names(joined)
            if sharing[0].lead == "for" and not _is_simple(tree):  # for all x, a statement
                joined.append(replace(clause, lead=""))
            else:
                trees = [*(_with(tree, subject, own.tree) for own in sharing), tree]
                joined += [replace(clause, lead="for", tree=own) for own in trees]
        elif joined and clause.lead == "," and _are_bounded_together(joined[-1].tree, tree):
            first = joined.pop()
            (low, x), (y, high), signs = first.tree.children, tree.children, f"{first.tree.label} {tree.label}"
            joined += [replace(first, tree=Node("compare", own.position, signs, (low, own, high))) for own in (x, y)]
        else:
            goes_on = is_a_name and joined and joined[-1].lead == "for"  # for all x, y
            joined.append(replace(clause, lead="for") if goes_on else clause)
    return [own for own in joined if not (own.lead == "for" and own.tree.kind in _NAMES)]


def _are_bounded_together(first: Node, second: Node) -> bool:
    """0 < x, y < 1."""
    if first.label not in ("<", "<=") or second.label not in ("<", "<="):
        return False
    (low, x), (y, _) = first.children, second.children
    return not names_in(low) and x.kind in _NAMES and y.kind in _NAMES and x.label != y.label


def _last_names(clauses: list[Clause]) -> list[Clause]:
    """Takes them off the list."""
    names: list[Clause] = []
    while clauses and clauses[-1].tree.kind in _NAMES:
        names.insert(0, clauses.pop())
    return names


def _loose_run(pending: list[Clause]) -> list[Clause]:
    count = next((i for i, own in enumerate(pending) if own.lead != "," or own.tree.kind in _LINKED), len(pending))
    return pending[:count]


def _are_values(run: list[Clause], pending: list[Clause]) -> bool:
    """Names just before a further condition belong to that."""
    return bool(run) and (len(run) == len(pending) or any(own.tree.kind not in _NAMES for own in run))


def _with(tree: Node, old: Node, new: Node) -> Node:
    return new if tree == old else tree.mapped(lambda child: _with(child, old, new))


def _law(tree: Node) -> Node | None:
    r"""`X \sim \mathrm{Exp}(a)`, whose name may have been read as a product of letters."""
    if tree.kind != "compare" or tree.label != "~" or not is_capital(tree.children[0].label):
        return None
    law = tree.children[1]
    *letters, last = law.children if law.kind == "mul" else [law]
    if tree.children[0].kind not in _NAMES or any(own.kind not in _NAMES for own in letters):
        return None
    if last.kind == "apply":
        name, parameters = "".join(own.label for own in (*letters, last.children[0])), last.children[1:]
    elif last.is_call("exp", "gamma", "Gamma", "beta", "binomial") and not letters:
        name, parameters = last.label, last.children
    else:
        return None
    return Node("law", law.position, name, (tree.children[0], *parameters))


def _head(node: Node) -> str | None:
    """The letter of `a`, `p_n` or `f(x)`."""
    if node.kind == "apply" and all(own.kind in (*_NAMES, "number") for own in node.children[1:]):
        node = node.children[0]
    return (node.children[0] if node.kind == "sub" else node).label if node.kind in _NAMES else None


def _defines(clause: Clause, paste: Paste) -> bool:
    tree = clause.tree
    signs = tree.label.split() if tree.kind == "compare" else [""]
    if signs[0] == ":=" or signs == ["=:"]:
        return True
    head = _head(tree.children[0]) if signs[0] == "=" else None
    earlier = [own.chain for own in (*paste.statements, *paste.definitions)]
    if head is None or not earlier or clause.lead not in ("where", ",", "and") or head in free_names(tree.children[1]):
        return False
    is_on_a_new_row = clause.row not in (-1, *(own.row for own in (*paste.statements, *paste.definitions)))
    if clause.lead != "where" and (is_on_a_new_row or any(_head(own.children[0]) == head for own in earlier)):
        return False  # one more of the same kind, as in f(0) = 1, f(1) = 2
    return any(own.label == head for own in walk(*earlier))


def _as_a_definition(tree: Node) -> Node:
    if tree.kind != "compare" or tree.label.split()[0] not in ("=", ":=", "=:"):
        return tree
    return replace(tree, label="=", children=tree.children[::-1] if tree.label == "=:" else tree.children[:2])


def _without_first_side(tree: Node) -> Node:
    return replace(tree, label=tree.label.partition(" ")[2], children=tree.children[1:], marks=tree.marks[1:])


def _is_simple(tree: Node) -> bool:
    """As conditions are: a name, or its size, against something short."""
    if tree.kind != "compare":
        return tree.label == "in" or all(map(_is_simple, tree.children)) or tree.kind == "whole"
    sides = [ungrouped(side.children[0] if side.is_call("Abs", "re") else side) for side in tree.children]
    is_short = not any(own.kind in ("call", "pow") for own in walk(*sides))
    return "=" not in tree.label.split() and is_short and any(side.kind in _NAMES for side in sides)


def _is_a_condition(clause: Clause, paste: Paste, scope: Scope) -> bool:
    tree = clause.tree
    if clause.lead in ("for", "where") or tree.label == "in" or any(own.kind == "whole" for own in tree.children):
        return clause.lead not in ("=>", "<=>", "then", "hence")
    if not paste.statements or clause.lead not in ("", ",", "and"):
        return False
    if _is_simple(tree):
        has_its_own_row = tree.kind == "compare" and clause.row not in (paste.statements[-1].row, -1)
        return not (has_its_own_row and all(map(names_in, tree.children))) or scope.as_usual(_A_CONDITION)
    if tree.kind != "compare" or {"=", "≈", "~"} & set(tree.label.split()):
        return False
    before = paste.statements[-1]
    if clause.lead == "and" or clause.row not in (before.row, -1):
        return False
    # A condition bounds something by a number, or relates different parameters.
    names = [set(free_names(side)) - {"e", "pi"} for side in tree.children]
    relates_parameters = not any(own.kind == "call" for own in walk(tree)) and not names[0] & names[1]
    follows_an_equation = set(before.chain.label.split()) <= {"=", "~", "->", "≈"}
    return (follows_an_equation and (not all(names) or relates_parameters)) or scope.as_usual(_A_CONDITION)


def _chains(tree: Node, text: str) -> list[Node]:
    tree = ungrouped(tree)
    if tree.is_call("Eq", "Ne") and len(tree.children) == 2:
        return [replace(combine("compare", *tree.children), label="=" if tree.label == "Eq" else "!=")]
    if tree.kind == "and" and tree.children:
        return [chain for part in tree.children for chain in _chains(part, text)]
    if tree.kind != "compare":
        raise error_at(text, tree.position, "expected an equation, LEFT = RIGHT, or an inequality")
    return [tree]
