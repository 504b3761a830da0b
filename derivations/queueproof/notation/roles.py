"""What each letter of a claim is, judged from all its uses: a number, a function or a sequence."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from queueproof.notation.blanks import is_a_primed_expression
from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.names import INDEX_LETTERS, LETTER_NAMES, is_capital, letter_of, undotted
from queueproof.notation.scope import Scope
from queueproof.notation.syntax import CHANCE_CALLS, Node, free_names, is_dots, names_in, ungrouped, variables_of, walk

NAMES = ("name", "letter")
_FUNCTION_LETTERS = ("f", "g", "h", "F", "G", "phi", "varphi", "Phi")
_COEFFICIENTS = ("a", "b", "c", "k", "n", "alpha", "beta", "lambda", "mu", "pi", "rho", "sigma")
_COORDINATES = ("x", "y", "z", "t", "s")


class Bracket(IntEnum):
    """How strongly the bracket after a letter says that it is a function."""

    NEEDED = 0  # by a product: n(n + 1)
    IDLE = 1  # p(2x)
    PLAIN = 2  # p(n), w(0)
    SURE = 3  # u(x, t), f'(x + 1)


@dataclass(frozen=True)
class Use:
    """One place where a letter stands, with or without a subscript."""

    node: Node
    bound: frozenset[str]
    by_chance: bool
    bracket: Bracket | None = None
    arguments: tuple[Node, ...] = ()

    @property
    def letter(self) -> str:
        return (self.node.children[0] if self.node.kind == "sub" else self.node).label


def head_of(node: Node) -> Node:
    """Under the primes and powers of f'(x) or f^2(x)."""
    return head_of(node.children[0]) if node.kind in ("prime", "pow", "sign") else node


def _uses(node: Node, bound: frozenset[str], by_chance: bool = False, wrapped: bool = False) -> Iterator[Use]:
    children, head = node.children, head_of(node.children[0]) if node.kind == "apply" else node
    if head.kind in (*NAMES, "sub"):
        bracket = _bracket(node, wrapped) if node.kind == "apply" else None
        yield Use(head, bound, by_chance, bracket, () if bracket is None else children[1:])
        exponents = children[0].children[1:] if node.kind == "apply" and children[0].kind == "pow" else ()
        children = (*head.children[1:], *exponents, *(children[1:] if node.kind == "apply" else ()))
    inner = bound | {own.label for own in variables_of(node)}
    for i, child in enumerate(children):
        wraps = i == 0 and (node.kind in ("pow", "sign") or node.is_call("factorial", "factorial2"))
        yield from _uses(child, inner, by_chance or node.is_call(*CHANCE_CALLS), wraps)


def _bracket(node: Node, wrapped: bool) -> Bracket | None:
    head, first, *others = node.children
    is_plain = first.kind in (*NAMES, "sub", "number", "constant")
    if others or first.kind == "given" or (head.kind == "prime" and (head.label or is_plain)):
        return Bracket.SURE
    if head.kind in ("pow", "sign"):
        is_a_small_power = head.kind == "sign" or head.children[1].kind in ("number", "neg")
        return Bracket.PLAIN if is_plain and is_a_small_power and head_of(head).label != "e" else None
    if is_plain:
        return Bracket.PLAIN
    return Bracket.NEEDED if wrapped or first.kind in ("add", "neg") else Bracket.IDLE


class Roles:
    """`definitions` are equations, whose left side has the parameters. `moving` are the variables of limits."""

    def __init__(
        self, trees: Sequence[Node], definitions: Sequence[Node], scope: Scope, moving: frozenset[str] = frozenset()
    ) -> None:
        self.scope, self.nodes = scope, list(walk(*trees, *definitions))
        self.uses = [use for tree in trees for use in _uses(tree, moving)]
        stated = list(self.uses)
        for definition in definitions:
            self.uses += _uses(definition, moving | _varying_parameters(definition, definitions))
        self.has_means = any(node.is_call(*CHANCE_CALLS) for node in self.nodes)
        self.alone = {use.node.label for use in self.uses if use.bracket is None}
        self.free = {name for tree in (*trees, *definitions) for name in free_names(_without_indices(tree))}
        self.formulas = {head_of(own.children[0]).label: own for own in definitions if own.children[0].kind in NAMES}
        self.formulas |= {
            own.children[0].children[0].label: own for own in definitions if own.children[0].kind == "apply"
        }
        self.sequences = {use.letter for use in self.uses if use.node.kind == "sub" and self._varies(use)}
        self.aliases = self._aliases(definitions, stated)
        self.implied: dict[str, tuple[Node, ...]] = {}
        self._imply_arguments()
        lefts = [own.children[0] for own in definitions]
        self.defined = {self.key(left.children[0] if left.kind == "apply" else left) for left in lefts}
        self.events = {name for name, kind in scope.kinds.items() if kind == "event"}
        self.events |= {name for node in self.nodes if node.is_call("P", "Indicator") for name in _events(node)}
        by_key: dict[str, list[Use]] = defaultdict(list)
        for use in self.uses:
            by_key[self.key(use.node)] += [] if use.node.label in use.bound and use.bracket is not None else [use]
        self.functions = {key for key, uses in by_key.items() if self._is_a_function(key, uses)}
        # The siblings of a function, such as q_2 beside q_1(t), are functions too.
        family = {use.letter for use in self.uses if use.node.kind == "sub" and self.key(use.node) in self.functions}
        for key, uses in by_key.items():
            if not scope.knows(key) and all(
                use.node.kind == "sub" and use.letter in family and use.arguments for use in uses
            ):
                self.functions.add(key)

    def key(self, node: Node) -> str:
        """A sequence's ends in an underscore, since p(z) may well be the generating function of p_n."""
        if node.kind == "sub" and not self.is_flat(node):
            return node.children[0].label + "_"
        name = self.scope.spelling(node.label)
        return name + "_" if self.scope.kinds.get(name) == "sequence" else name

    def is_flat(self, node: Node) -> bool:
        """Whether the subscript is only part of the name."""
        letter = node.children[0].label
        if node.label and self.scope.knows(self.scope.spelling(node.label)):
            return True
        return bool(node.label) and letter not in self.sequences and self.scope.kinds.get(letter) != "sequence"

    def _varies(self, use: Use) -> bool:
        node = use.node
        if self.partials(node) or node.label in use.bound or self.scope.knows(self.scope.spelling(node.label)):
            return False
        if any(own.kind == "sub" and own.label in use.bound for own in walk(*node.children[1:])):
            return True
        names = names_in(*node.children[1:])
        spells_a_word = len(names) > len(node.children) - 1 and not set(names) <= use.bound | self.free | set("ijk")
        varying = use.bound | (self.free & set(INDEX_LETTERS)) if self.scope.of_a_claim else use.bound
        return not node.label or (bool(varying & set(names)) and not spells_a_word) or self._is_among_dots(use)

    def _is_among_dots(self, use: Use) -> bool:
        """As the a_1 of a_1 + a_2 + ... is."""
        rows = [node for node in self.nodes if node.kind in ("add", "mul") and any(map(is_dots, node.children))]
        siblings = {
            own.label
            for row in rows
            if use.node in walk(row)
            for own in walk(row)
            if own.kind == "sub" and own.children[0].label == use.letter
        }
        return len(siblings) > 1

    def partials(self, node: Node) -> list[Node]:
        """The variables of u_t or u_{xx}, where u is a function of them."""
        letter, indices = node.children[0].label, node.children[1:]
        variables = [own for index in indices for own in (index.children if index.kind == "mul" else [index])]
        definition = self.formulas.get(letter)
        if definition:
            allowed = set(_parameters(definition.children[0]) or free_names(definition.children[1]))
        else:
            allowed = set(_COORDINATES) if self.scope.kinds.get(letter) == "function" else set()
        is_known = self.scope.knows(self.scope.spelling(node.label))
        is_inside = definition is not None and node in walk(definition)
        is_partial = all(own.kind in NAMES and own.label in allowed - set(INDEX_LETTERS) for own in variables)
        return variables if is_partial and not is_known and not is_inside else []

    def _aliases(self, definitions: Sequence[Node], stated: list[Use]) -> dict[str, str]:
        """p_n for a p(n) that was defined, and the reverse, unless the claim has both."""
        aliases = {}
        for definition in definitions:
            left = definition.children[0]
            letter = left.children[0].label if left.kind in ("apply", "sub") else ""
            mine = [use for use in stated if use.letter == letter]
            below = [use for use in mine if use.node.kind == "sub" and not self.partials(use.node)]
            if left.kind == "apply" and below and len(below) == len(mine):
                is_its_own = any(own.kind == "sub" and own.children[0].label == letter for own in walk(*definitions))
                if not is_its_own and not any(self.scope.knows(use.node.label) for use in below):
                    self.sequences.add(letter)
                    aliases[letter + "_"] = letter
            elif left.kind == "sub" and letter in self.sequences and not below and letter not in self.alone:
                aliases[letter] = letter + "_"
        return aliases

    def _imply_arguments(self) -> None:
        """The y of dy/dx, of (uv)' = u'v + uv', or a declared function without its bracket."""
        derivatives = [node for node in self.nodes if node.is_call("Derivative")]
        primed = [node.children[0] for node in self.nodes if node.kind == "prime"]
        variables: dict[str, list[Node]] = defaultdict(list)
        for node in derivatives:
            body = ungrouped(node.children[0])
            while body.is_call("Derivative"):
                body = ungrouped(body.children[0])
            inside = [own for own in walk(body) if own.kind in (*NAMES, "sub")]
            marked = [own for own in inside if any(own.label == other.label for other in primed)]
            marked = marked or self._silent_functions(node, inside)
            for own in [body] if body.kind in (*NAMES, "sub") else marked:
                written = {own.label, *(() if own.kind != "sub" or self.is_flat(own) else names_in(*own.children[1:]))}
                is_written = any(variable.label in written for variable in variables_of(node))
                variables[self.key(own)] += [] if is_written else variables_of(node)
        for node in self.nodes:
            if node.kind == "sub":
                variables[node.children[0].label] += self.partials(node)
        has_a_second_derivative = any(node.kind == "prime" and node.children[1].label == "2" for node in self.nodes)
        if has_a_second_derivative or any(map(is_a_primed_expression, self.nodes)):
            variables |= {
                own.label: variables[own.label] or [self._usual_variable(own)] for own in primed if own.kind in NAMES
            }
        for use in self.uses:
            base = undotted(use.node.label)[0]
            if use.node.kind == "letter" and base != use.node.label and base in self.alone and self.scope.of_a_claim:
                is_open = not self.scope.knows(use.node.label) and base not in self.formulas
                variables[base] = variables[base] or [replace(use.node, label="t")] * is_open
            if use.bracket is None and self.scope.kinds.get(use.node.label) == "function":
                variables[use.node.label] = variables[use.node.label] or [self._usual_variable(use.node)]
        for key, found in variables.items():
            if found and (not self.scope.knows(key) or self.scope.kinds.get(key) == "function"):
                self.implied[key] = self._arguments_of(key, list({x.label: x for x in found}.values()))

    def _silent_functions(self, derivative: Node, inside: list[Node]) -> list[Node]:
        """A formula is seldom differentiated in a variable that it does not mention."""
        names = {own.label for own in inside}
        if not self.scope.of_a_claim or names & {*self.formulas, *(own.label for own in variables_of(derivative))}:
            return []
        found = [own for own in inside if own.kind in NAMES and not self.scope.knows(own.label)]
        found = [own for own in found if own.label in tuple("fghuvwxy") or is_capital(own.label)]
        listed = ", ".join(sorted({own.label for own in found}))
        doubt = Doubt(f"{listed} as varying (--where '{listed}: function')", f"as constant (--where '{listed}: real')")
        return found if found and self.scope.as_usual(doubt) else []

    def is_a_factor(self, key: str, application: Node) -> bool:
        """The y of y(1 - y), in an equation that writes the function y without its argument."""
        if key not in self.implied or _bracket(application, wrapped=False) is not Bracket.NEEDED:
            return False
        doubt = Doubt(
            f"{key}(...) as a product (write the *)", f"as a value of {key} (write every argument)", Stance.FAVOURED
        )
        return key in names_in(*application.children[1:]) or self.scope.as_usual(doubt)

    def _usual_variable(self, function: Node) -> Node:
        binders = [own for node in self.nodes for own in variables_of(node) if node.is_call("Derivative", "Integral")]
        labels = [own.children[0].label for own in self.nodes if own.kind == "prime"]
        letter = next(
            (own for own in _COORDINATES if own in self.alone and own not in labels), "t" if "x" in labels else "x"
        )
        return binders[0] if binders else replace(function, label=letter)

    def _arguments_of(self, key: str, variables: list[Node]) -> tuple[Node, ...]:
        """In the order in which they are written somewhere, if only in part, as in u(x, 0)."""
        written = [use.arguments for use in self.uses if use.arguments and self.key(use.node) == key]
        whole = next((own for own in reversed(written) if all(x.kind in NAMES for x in own)), ())
        places = {x.label: i for own in written if len(own) == len(variables) for i, x in enumerate(own)}
        ordered = [x for x in variables if x.label not in places]
        for x in sorted((own for own in variables if own.label in places), key=lambda own: places[own.label]):
            ordered.insert(places[x.label], x)
        return whole or tuple(ordered)

    def _is_a_function(self, key: str, uses: list[Use]) -> bool:
        brackets = [use.bracket for use in uses if use.bracket is not None]
        kind, stands_alone = self.scope.kinds.get(key), len(brackets) < len(uses)
        is_a_sequence = any(use.node.kind in NAMES for use in uses) and key.endswith("_")
        if kind == "function" or is_a_sequence or key in self.implied or key in self.aliases:
            return True
        if not brackets or not self.scope.of_a_claim or key in self.scope.declared or key in self.scope.fixed:
            return False
        if max(brackets) is Bracket.SURE or (kind == "defined" and max(brackets) is Bracket.PLAIN):
            return True
        if kind in ("defined", "matrix"):
            return False
        letter = key.removesuffix("_")
        doubt = Doubt(
            f"{letter} before a bracket as a function (--where '{letter}: function')",
            f"{letter} as a factor (--where '{letter}: real')",
        )
        if max(brackets) is Bracket.NEEDED and not stands_alone and self._has_shifted_arguments(letter, uses):
            return self.scope.as_usual(replace(doubt, stance=Stance.FAVOURED))
        if max(brackets) is Bracket.NEEDED:
            return not stands_alone and letter_of(letter) in _FUNCTION_LETTERS and self.scope.as_usual(doubt)
        if max(brackets) is Bracket.IDLE and not stands_alone:
            if letter in _COEFFICIENTS and all(use.arguments[0].label == "frac" for use in uses):
                return not self.scope.as_usual(Doubt(doubt.other, doubt.usual, Stance.FAVOURED))
            return self.scope.as_usual(replace(doubt, stance=Stance.FAVOURED))
        return not stands_alone or (max(brackets) is Bracket.PLAIN and self.scope.as_usual(doubt))

    def _has_shifted_arguments(self, letter: str, uses: list[Use]) -> bool:
        """The mu of mu(n + 1) beside an unknown p(n), or the p that stands only in p(n - 1) and p(n + 1)."""
        sums = [use.arguments[0] for use in uses]
        if letter in INDEX_LETTERS or any(
            own.kind != "add" or own.children[0].label not in INDEX_LETTERS for own in sums
        ):
            return False
        others = [use for use in self.uses if (use.bracket or 0) > Bracket.NEEDED and use.letter not in self.formulas]
        places = {own.label for use in others for own in use.arguments if own.kind in NAMES}
        shifts = {tuple((part.kind, part.label) for part in walk(own)) for own in sums}
        has_company = letter in LETTER_NAMES and all(places & set(names_in(own)) for own in sums)
        return has_company or (len(shifts) > 1 and len(set(names_in(*sums))) == 1)

    def indices(self, node: Node) -> list[Node]:
        """p_{ij} and p_{12} have two, unless another p has a single one."""
        letter = node.children[0].label
        end = -1 if letter.endswith("sup") else None  # p^{(n)}_{ij} ends in n
        own, raised = list(node.children[1:end]), node.children[end:] if end else ()
        others = [use.node.children[1:end] for use in self.uses if use.node.kind == "sub" and use.letter == letter]
        splits = [split_index(indices[0]) if len(indices) == 1 else list(indices) for indices in others]
        has_letters = any(own.kind in NAMES for indices in splits for own in indices)
        in_parts = has_letters and len({len(indices) for indices in splits}) == 1
        return [*(split_index(own[0]) if in_parts and len(own) == 1 else own), *raised]


def _events(node: Node) -> list[str]:
    """The names that stand alone in a condition."""
    if node.kind in (*NAMES, "sub"):
        return [node.label, node.label + "bar", node.label.replace("bar", "")]
    return [] if node.kind in ("compare", "whole") else [name for child in node.children for name in _events(child)]


def split_index(index: Node) -> list[Node]:
    if index.kind == "number" and index.label.isdigit():
        return [replace(index, label=digit) for digit in index.label]
    parts = index.children if index.kind == "mul" else ()
    letters = (*NAMES, "prime")
    is_a_row = all(own.kind in letters or own.label in ("0", "1") for own in parts[:1]) and all(
        own.kind in (*letters, "number") for own in parts
    )
    return list(parts) if parts and is_a_row else [index]


def _varying_parameters(definition: Node, definitions: Sequence[Node]) -> frozenset[str]:
    """The n of p_n = rho^n, and of mu_n = mu; but not the X of F_X(t), nor the i of mu_i = 2 beside mu_j = 3."""
    left, body = definition.children
    heads = [own.children[0].children[0] if own.children[0].kind == "apply" else own.children[0] for own in definitions]
    head = heads[definitions.index(definition)]
    if head.kind != "sub":
        return frozenset(_parameters(left))
    lettered = {
        own.label
        for own in heads
        if own.kind == "sub" and own.children[0].label == head.children[0].label and names_in(*own.children[1:])
    }
    indices = {name for name in names_in(*head.children[1:]) if not is_capital(name)}
    varying = indices & {*free_names(body), *(INDEX_LETTERS if len(lettered) == 1 else ())}
    return frozenset(varying | set(names_in(*left.children[1:]) if left.kind == "apply" else ()))


def _parameters(left: Node) -> list[str]:
    head = left.children[0] if left.kind == "apply" else left
    places = [*head.children[1:], *(left.children[1:] if left.kind == "apply" else ())]
    return names_in(*places)


def _without_indices(node: Node) -> Node:
    return replace(node, children=node.children[:1]) if node.kind == "sub" else node.mapped(_without_indices)
