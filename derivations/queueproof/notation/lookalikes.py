"""Notation that looks like arithmetic and may be something that we do not read. Such a claim is not refuted."""

import re
from collections.abc import Iterator
from itertools import pairwise

from queueproof.notation.names import INDEX_LETTERS, is_capital, letter_of
from queueproof.notation.roles import NAMES, Bracket, Roles, head_of
from queueproof.notation.syntax import Node, names_in, ungrouped, variables_of

_STAR = re.compile(r"(?:\*|∗|\\ast|\\star)[\s{]*\Z")
_CONTINUOUS_INDICES = ("t", "s")


def caveats(roles: Roles, text: str) -> Iterator[str]:
    """`text` is the claim's own formula."""
    for find in _FINDERS:
        yield from (f"{doubt}; if not, declare {name}" for name, doubt in find(roles) if not roles.scope.knows(name))
    yield from (f"{key} without its arguments may be a matrix; if not, write them" for key in _tables(roles))
    yield from (f"nothing under the limit has {name}; write it on what depends on it" for name in _idle_limits(roles))
    if any(_is_a_convolution(roles, text, *pair) for pair in _neighbours(roles)):
        yield r"this star may be a convolution, which is not read; write its integral, or \cdot for a product"


def _powers(roles: Roles) -> list[tuple[Node, Node]]:
    return [(node.children[0], ungrouped(node.children[1])) for node in roles.nodes if node.kind == "pow"]


def _neighbours(roles: Roles) -> list[tuple[Node, Node]]:
    return [pair for node in roles.nodes if node.kind == "mul" for pair in pairwise(node.children)]


def _letter(node: Node) -> str:
    return (node.children[0] if node.kind == "sub" else node).label


def _raised_labels(roles: Roles) -> Iterator[tuple[str, str]]:
    """Nobody writes the first power of d_k, and an index that is only ever raised is seldom a power."""
    powers = [(base, top) for base, top in _powers(roles) if base.kind == "sub" and base.children[0].kind == "letter"]
    for base, top in powers:
        is_only_raised = sum(own.label == top.label for _, own in powers) == sum(
            use.node.label == top.label and top.label not in use.bound for use in roles.uses
        )
        if top.label == "1" and not any(own.label == "0" for _, own in powers):
            yield base.label, f"the raised 1 on {_letter(base)} may be a label, which is read only as a subscript"
        elif top.label in ("i", "j") and is_only_raised:
            yield top.label, f"the raised {top.label} may be a label, which is read only as a subscript"


def _raised_words(roles: Roles) -> Iterator[tuple[str, str]]:
    """The CL of f^{CL}, and the old of f^{old}, whose letters occur nowhere else."""
    for base, top in _powers(roles):
        letters = [own.label for own in top.children if own.kind == "letter"]
        if (
            top.kind != "mul"
            or len(letters) < len(top.children)
            or base.kind not in ("letter", "sub")
            or base.label == "e"
        ):
            continue
        alike = [
            own
            for _, other in _powers(roles)
            if other.kind == "mul" and names_in(other) == names_in(top)
            for own in other.children
        ]
        elsewhere = {use.letter for use in roles.uses if use.node not in alike}
        if all(map(is_capital, letters)) or len(set(letters) - elsewhere) > 2:
            yield letters[0], f"the raised {''.join(letters)} may be a label, which is read only as a subscript"


def _raised_brackets(roles: Roles) -> Iterator[tuple[str, str]]:
    """The (2n) of p^{(2n)}, which a power would not need."""
    for base, top in (node.children for node in roles.nodes if node.kind == "pow"):
        is_idle = top.kind == "group" and top.label == "(" and top.children[0].kind == "mul"
        if is_idle and base.kind == "letter" and base.label != "e" and top.children[0].children[0].kind == "number":
            yield base.label, f"the raised bracket on {base.label} may be a label, which is read only as a subscript"


def _raised_times(roles: Roles) -> Iterator[tuple[str, str]]:
    """A process stopped at tau, and the n-th of a sequence of processes."""
    limits = {own.label for node in roles.nodes if node.is_call("Limit") for own in variables_of(node)}
    for base, top in _powers(roles):
        is_a_process = base.kind in ("letter", "sub") and is_capital(_letter(base)) and top.kind == "letter"
        if is_a_process and (top.label == "tau" or (base.kind == "sub" and top.label in limits and roles.has_means)):
            yield _letter(base), f"the raised {top.label} may be a label, which is read only as a subscript"


def _stationary_laws(roles: Roles) -> Iterator[tuple[str, str]]:
    for first, second in _neighbours(roles):
        matrix = head_of(second.children[0] if second.kind == "apply" else second)
        if first.kind == "letter" and first.label == "pi" and matrix.label in ("P", "Q"):
            yield "pi", "pi may be a row of probabilities, which needs its size, as in --where 'pi: 1x2 matrix'"


def _binomials(roles: Roles) -> Iterator[tuple[str, str]]:
    """C_n^k, unlike the C_s^2 of a service time."""
    for base, top in _powers(roles):
        if base.kind == "sub" and _letter(base) in ("C", "A") and len(base.children) == 2:
            below = base.children[1]
            counts = below.label in INDEX_LETTERS or below.kind in ("number", "add")
            if counts and (top.label != "2" or _letter(base) == "C"):
                yield _letter(base), rf"{_letter(base)} with two scripts may count choices; write that with \binom"


def _laws(roles: Roles) -> Iterator[tuple[str, str]]:
    for use in roles.uses:
        name = use.node.label
        if len(use.arguments) == 2 and (name == "Ncal" or (name == "N" and use.arguments[0].label in ("0", "mu"))):
            yield name, "N(..., ...) may be the normal law, which is read only after X ~"


def _indicators(roles: Roles) -> Iterator[tuple[str, str]]:
    for use in roles.uses:
        if use.node.kind == "sub" and use.letter == "chi" and is_capital(use.node.children[1].label):
            yield use.node.label, f"{use.node.label} may be the indicator of a set, which is read only by its condition"


def _operators(roles: Roles) -> Iterator[tuple[str, str]]:
    """The B of B^k(x), whose bracket a product would not need, and the D of D^2 f(x)."""
    for node in roles.nodes:
        head, *arguments = node.children if node.kind == "apply" else (node,)
        if head.kind == "pow" and len(arguments) == 1 and arguments[0].kind in (*NAMES, "sub"):
            base = head.children[0]
            if base.kind in ("letter", "sub") and roles.key(base) not in roles.functions and base.label != "e":
                name = base.label or _letter(base)
                yield name, f"this power of {name} may be a label, an operator or an iterate, which is not read"
    for first, second in _neighbours(roles):
        is_applied = second.kind == "apply" and roles.key(head_of(second.children[0])) in roles.functions
        if is_applied and head_of(first).kind == "letter" and head_of(first).label == "D":
            yield "D", r"this D may differentiate, which is written \frac{d}{dx}"


def _differences(roles: Roles) -> Iterator[tuple[str, str]]:
    r"""\Delta a_k beside a_k."""
    indexed = {use.letter for use in roles.uses if use.node.kind == "sub" or use.bracket is not None}
    for name in sorted(indexed):
        if name.startswith("Delta_") and name.removeprefix("Delta_") in indexed:
            yield name, f"{name} may be a difference, which is read only when written out"


def _identities(roles: Roles) -> Iterator[tuple[str, str]]:
    """The I of (I - Q)."""
    indices = names_in(*(own for node in roles.nodes if node.kind == "sub" for own in node.children[1:]))
    terms = [own for node in roles.nodes if node.kind == "add" for own in node.children]
    is_a_term = any(
        own.kind == "letter" and own.label == "I"
        for term in terms
        for own in (term, *term.children[: term.kind == "neg"])
    )
    if is_a_term and "I" not in indices and "matrix" not in roles.scope.kinds.values():
        yield "I", "I may be the identity among matrices, which need their size, as in --where 'Q: 2x2 matrix'"


def _sigma_algebras(roles: Roles) -> Iterator[tuple[str, str]]:
    """Each is read as one variable, which says nothing of what else it determines."""
    for own in (part for node in roles.nodes if node.kind == "given" for part in node.children[1:]):
        if own.kind in ("letter", "sub") and _letter(own).endswith("cal"):
            yield own.label, f"{_letter(own)} may be a sigma-algebra, of which it is not known what it measures"


def _derivatives(roles: Roles) -> Iterator[tuple[str, str]]:
    for node in roles.nodes:
        base = node.children[0] if node.kind == "prime" else node
        is_in_time = base is not node and base.kind == "sub" and base.children[1].label in _CONTINUOUS_INDICES
        if is_in_time and all(use.bracket is None for use in roles.uses if use.node.label == base.label):
            yield base.label, f"the prime on {base.label} may be a derivative in its index; write that as an argument"


def _transposes(roles: Roles) -> Iterator[tuple[str, str]]:
    """A T that is only ever raised."""
    bases = [base for base, top in _powers(roles) if top.label == "T" and base.label != "e"]
    if (
        bases
        and len(bases) == sum(use.node.label == "T" for use in roles.uses)
        and "matrix" not in roles.scope.kinds.values()
    ):
        yield "T", "the raised T may be a transpose, which needs a matrix, as in --where 'x: 2x1 matrix'"


def _conjugates(roles: Roles) -> Iterator[tuple[str, str]]:
    letters = {use.letter for use in roles.uses}
    is_complex = any(use.node.label == "i" and "i" not in use.bound for use in roles.uses) and not any(
        node.kind == "sub" and "i" in names_in(*node.children[1:]) for node in roles.nodes
    )
    for name in sorted(letters) if is_complex else ():
        if name.endswith(("bar", "star")) and (plain := name.removesuffix("bar").removesuffix("star")) in letters:
            yield plain, f"{name} may be the conjugate of {plain}, which must then be declared complex"


def _means(roles: Roles) -> Iterator[tuple[str, str]]:
    if any(use.node.label == "E" and len(use.arguments) == 1 for use in roles.uses):
        yield "E", "E(...) may be a mean, which is written E[...] where its variable is a small letter"


def _impulses(roles: Roles) -> Iterator[tuple[str, str]]:
    """The delta of delta(t - a), which never stands alone."""
    uses = [use for use in roles.uses if use.node.label == "delta"]
    if uses and all(use.arguments and names_in(*use.arguments[0].children[:1]) for use in uses):
        yield "delta", "delta(...) may be Dirac's delta, which is not read"


_FINDERS = (
    *(_raised_labels, _binomials, _laws, _indicators, _operators),
    *(_derivatives, _transposes, _conjugates, _means, _impulses),
    *(_differences, _identities, _sigma_algebras, _raised_words, _raised_brackets, _raised_times, _stationary_laws),
)


def _idle_limits(roles: Roles) -> Iterator[str]:
    """The n of a limit of a sample mean that is written without it."""
    for body, own, *_ in (node.children for node in roles.nodes if node.is_call("Limit") and len(node.children) > 2):
        names = set(names_in(body)) - {"e", "pi", "oo"}
        is_open = not all(map(roles.scope.knows, names)) and names.isdisjoint(roles.formulas)
        if is_open and not any(own.label in name.split("_") for name in names) and own.label not in names:
            yield own.label


def _tables(roles: Roles) -> list[str]:
    """The Q of exp(tQ), where Q(x, y) is defined and nothing is differentiated."""
    is_static = not any(
        node.is_call("Derivative") or node.kind == "sub" and roles.partials(node) for node in roles.nodes
    )
    return [
        key
        for key, places in roles.implied.items()
        if is_static and len(places) == 2 and is_capital(key) and key in roles.formulas
    ]


def _is_a_convolution(roles: Roles, text: str, first: Node, second: Node) -> bool:
    """f * g(x) or f(x) * g(x), in LaTeX."""
    first = first.children[0] if first.kind == "apply" else first
    if first.kind not in ("letter", "sub") or second.kind != "apply" or not _STAR.search(text, 0, second.position):
        return False
    if first.kind == "sub" and first.children[0].kind != "letter":
        return False
    applied = {use.letter for use in roles.uses if (use.bracket or 0) > Bracket.NEEDED}
    is_a_function = _letter(first) in applied or letter_of(_letter(first)) in ("f", "g", "h", "F", "G")
    is_unknown = not roles.scope.knows(first.label) and _letter(first) != "Gamma"
    return is_a_function and is_unknown and _letter(second.children[0]) in applied
