"""A parsed tree to one in which every letter has its meaning."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from queueproof.notation.blanks import is_a_primed_expression, sole_variable
from queueproof.notation.conventions import Conventions
from queueproof.notation.errors import InputError, error_at, suggestion
from queueproof.notation.events import CONDITIONS, Events
from queueproof.notation.functions import FUNCTIONS
from queueproof.notation.names import INDEX_LETTERS, is_capital, letter_of, undotted
from queueproof.notation.roles import NAMES, Roles, head_of, split_index
from queueproof.notation.syntax import (
    CHANCE_CALLS,
    Node,
    call,
    combine,
    free_names,
    is_dots,
    joined,
    names_in,
    numeral,
    variables_of,
    walk,
)

_NO_VALUES = ("undefined", "indeterminate", "dne", "nan")
_BESIDE = "beside"  # a product without a sign, of which a power or a factorial takes only the last factor


def _beside(*factors: Node) -> Node:
    return Node("mul", factors[0].position, _BESIDE, factors)


def _of_the_last(node: Node, change: Callable[[Node], Node]) -> Node:
    if node.kind == "mul" and node.label == _BESIDE:
        return _beside(*node.children[:-1], _of_the_last(node.children[-1], change))
    return change(node)


def _bare_names(node: Node) -> list[str]:
    """Those without a subscript or a bracket of their own."""
    if node.kind in ("apply", "sub", "call"):
        return []
    return [node.label] if node.kind == "letter" else [name for child in node.children for name in _bare_names(child)]


class Resolver(Events):
    def __init__(self, roles: Roles, text: str) -> None:
        self.roles, self.scope, self.text = roles, roles.scope, text
        self.conventions, self.bound = Conventions(roles), frozenset[str]()

    def fail(self, node: Node, problem: str) -> InputError:
        return error_at(self.text, node.position, problem)

    def within(self, names: set[str], node: Node) -> Node:
        outer, self.bound = self.bound, self.bound | names
        resolved = self.resolved(node)
        self.bound = outer
        return resolved

    def resolved(self, node: Node) -> Node:
        handlers = {
            **dict.fromkeys(NAMES, self._name),
            **{"sub": self._subscripted, "apply": self._applied, "prime": self._primed, "pow": self._power},
            **{"group": self._group, "bare": self._bare, "sign": self._signed, "mul": self._product},
            **{"call": self._call, "at": self._call, "list": self._list},
        }
        if node.kind == "side":
            raise self.fail(node, "a value should follow")
        return handlers[node.kind](node) if node.kind in handlers else node.mapped(self.resolved)

    def variable(self, node: Node) -> Node:
        if node.kind not in (*NAMES, "sub") or not node.label:
            raise self.fail(node, "expected the name of a variable")
        self._refuse_a_frozen_index(node)
        return Node("name", node.position, self.scope.spelling(node.label))

    def _refuse_a_frozen_index(self, node: Node) -> None:
        """A subscript that is only part of a name cannot follow the variable of a sum."""
        running = self.bound & set(node.label.split("_")[1:]) & set(INDEX_LETTERS)
        if running and node.label not in self.bound and not self.scope.knows(self.scope.spelling(node.label)):
            raise self.fail(node, f"this subscript is read as part of a name, so it cannot run with {min(running)}")

    def _name(self, node: Node) -> Node:
        name = self.scope.spelling(node.label)
        if name in self.bound:
            return self.variable(node)
        if name in self.roles.implied:
            return self._use(node, self.roles.implied[name])
        if self.scope.kinds.get(name) == "sequence":
            raise self.fail(node, f"the sequence {name} needs its index, as in {name}_k or {name}(k)")
        if (
            node.kind == "name"
            and re.fullmatch("E[A-Z]*", name)
            and not self.scope.knows(name)
            and self.roles.has_means
        ):
            raise self.fail(node, "is this a mean? Write E[X], or declare the name")
        if name.lower() in _NO_VALUES and not self.scope.knows(name):
            raise self.fail(node, f"'{name}' is no value; leave that case out")
        constant = self.conventions.constant(node)
        return Node("constant", node.position, constant) if constant else self._marked(node) or self.variable(node)

    def _marked(self, node: Node) -> Node | None:
        """A dot on a function differentiates, and a bar or a star on a complex number conjugates."""
        if self.scope.knows(node.label):
            return None
        letter, order = undotted(node.label)
        if order and (self.scope.kinds.get(letter) in ("function", "defined") or letter in self.roles.implied):
            return self._primed(combine("prime", replace(node, label=letter), numeral(order, node.position)))
        base = replace(node, label=node.label.removesuffix("bar").removesuffix("star"))
        if base.label in self.scope.declared and self.scope.declared[base.label].complex:
            return call("conjugate", node.position, self.variable(base))
        if self.scope.of_a_claim and node.label.endswith("bold") and node.label not in ("Ibold", "ebold"):
            raise self.fail(
                node, "is this a vector or a matrix? Define it with --let, or declare it, as in 'A: 2x2 matrix'"
            )
        return None

    def _use(self, head: Node, arguments: tuple[Node, ...]) -> Node:
        key = self.roles.key(head)
        indices = self.roles.indices(head) if head.kind == "sub" and key.endswith("_") else []
        if not indices:
            self._refuse_a_frozen_index(head)
        if not self.scope.of_a_claim:
            raise self.fail(head, "a subscript that varies names a sequence with no definition; write its formula")
        below = Node("tuple", head.position, "", tuple(map(self.resolved, indices)))
        return Node("use", head.position, self.roles.aliases.get(key, key), (below, *map(self.resolved, arguments)))

    def _subscripted(self, node: Node) -> Node:
        if node.label in self.bound:
            return self.variable(node)
        if variables := self.roles.partials(node):
            return call("Derivative", node.position, self._name(node.children[0]), *map(self.variable, variables))
        letter, index = node.children[:2]
        if self.scope.kinds.get(letter.label) == "matrix" and not self.scope.knows(node.label):
            indices = split_index(index) if len(node.children) == 2 else node.children[1:]
            return call("entry", node.position, self.variable(letter), *map(self.resolved, indices))
        if letter.label == "I" and index.label in self.roles.events and not self.scope.knows(node.label):
            return call("Indicator", node.position, self.event(index))
        if name := self.conventions.sequence(node):
            return Node("call", node.position, name, tuple(map(self.resolved, self.roles.indices(node))), (0,))
        key = self.roles.key(node)
        if key in self.roles.implied or not self.roles.is_flat(node):
            return self._use(node, self.roles.implied.get(key, ()))
        return self.variable(node)

    def _applied(self, node: Node) -> Node:
        written, arguments = node.children[0], node.children[1:]
        head = self._without_dots(written)
        letter = head_of(head)
        if head.kind == "pow" and letter.label == "e" and len(arguments) > 1:
            raise self.fail(node, "an entry of a matrix exponential is not read")
        is_a_factor = head.kind in NAMES and self.roles.is_a_factor(head.label, node)
        if head.kind == "pow" and head.children[1].kind not in ("number", "neg") and arguments[0].kind == "add":
            is_a_factor = True  # p^k(1 - p), whatever p(z) is
        if letter.kind in (*NAMES, "sub") and letter.label not in self.bound and not is_a_factor:
            value = self._application(letter, arguments, node.label)
            if value is not None:
                return self._dressed(head, value)
        is_plain_text = (letter.children[0] if letter.kind == "sub" else letter).kind == "name"
        is_a_number = self.scope.knows(letter.label) or letter.label in self.bound | self.roles.alone
        is_a_word = letter.kind in NAMES and not letter_of(letter.label) and not is_a_number
        if is_a_word and self.scope.of_a_claim or (is_plain_text and not self.scope.of_a_claim):
            raise self._unknown_function(letter)
        return _beside(self.resolved(written), self._group(Node("group", node.position, node.label, arguments)))

    def _without_dots(self, head: Node) -> Node:
        """The head of \\dot f(t) is f with a prime."""
        letter, order = undotted(head.label)
        if order and head.kind in NAMES and letter in (*self.roles.functions, *self.roles.formulas):
            return combine("prime", replace(head, label=letter), numeral(order, head.position))
        return head

    def _unknown_function(self, letter: Node) -> InputError:
        name = letter.label
        declare = f", and for a function of your own --where '{name}: function'" if self.scope.of_a_claim else ""
        close = suggestion(name, [*FUNCTIONS, "Sum", "Product", "Integral", "Limit", "Derivative", "Piecewise"])
        return self.fail(letter, f"unknown function '{name}'.{close} For a product write {name}*(...){declare}")

    def _application(self, letter: Node, arguments: tuple[Node, ...], bracket: str) -> Node | None:
        key = self.roles.key(letter)
        if (
            key in ("O", "o", "Ocal", "ocal")
            and self.scope.of_a_claim
            and not self.scope.knows(key)
            and key not in self.roles.alone
        ):
            return call(key[0], letter.position, *map(self.resolved, arguments))
        if key == "V" and self.roles.has_means and not self.scope.knows(key) and self._always_of_capitals(key):
            return self._call(call("Var", letter.position, *arguments))
        if letter.kind == "sub" and (variables := self.roles.partials(letter)):
            return self._partial_at(letter, variables, arguments)
        name = (
            self.conventions.applied(letter, len(arguments))
            if bracket == "(" and key not in self.roles.defined
            else None
        )
        if name:
            return call(name, letter.position, *map(self.resolved, (*letter.children[1:], *arguments)))
        if key not in self.roles.functions:
            return None
        if letter.kind in NAMES and not letter_of(key.rstrip("_")) and not self.scope.knows(key.rstrip("_")):
            raise self._unknown_function(letter)
        if key in ("delta", "Theta", "Omega") and not self.scope.knows(key):
            meaning = "Dirac's delta" if key == "delta" else "an order of growth"
            self.scope.caveats.append(
                f"{key}(...) may be {meaning}, which is not read; if it is a function, declare it"
            )
        return self._use(letter, arguments)

    def _always_of_capitals(self, letter: str) -> bool:
        uses = [use for use in self.roles.uses if use.node.label == letter]
        return all(any(map(is_capital, names_in(*use.arguments))) for use in uses)

    def _partial_at(self, letter: Node, variables: list[Node], arguments: tuple[Node, ...]) -> Node:
        places = self.roles.implied.get(letter.children[0].label, ())
        if len(places) != len(arguments):
            raise self.fail(letter, "say in which argument this is a derivative, with Derivative(...)")
        value = self._subscripted(letter)
        for place, argument in zip(places, arguments, strict=True):
            if argument.label != place.label:
                if any(own.label in free_names(argument) for own in places if own is not place):
                    raise self.fail(argument, "this argument of a partial derivative may not hold the other variables")
                value = Node("at", letter.position, "", (value, self.variable(place), self.resolved(argument)))
        return value

    def _dressed(self, head: Node, value: Node) -> Node:
        """With the primes and the power that stood between the letter and its bracket."""
        if head.kind not in ("prime", "pow", "sign"):
            return value
        inner = self._dressed(head.children[0], value)
        if head.kind == "sign":
            return self._part(head, inner)
        if head.kind == "pow" and head.children[1].kind == "neg":
            raise self.fail(head, "ambiguous: an inverse function or a reciprocal?")
        if head.kind == "prime" and head.children[1].kind != "number" and not inner.is_call("digamma"):
            raise self.fail(head, "the order of this derivative must be a number")
        if head.kind == "prime" and inner.is_call("digamma"):
            return call("polygamma", head.position, self.resolved(head.children[1]), *inner.children)
        return Node(head.kind, head.position, "", (inner, self.resolved(head.children[1])))

    def _primed(self, node: Node) -> Node:
        head, order = node.children
        value = self.resolved(head)
        if value.is_call("Matrix") or self.scope.kinds.get(head.label) == "matrix":
            return call("transpose", node.position, value)
        is_a_function = (value.kind == "use" and len(value.children) > 1) or self.scope.kinds.get(
            head.label
        ) == "defined"
        if is_a_function and not is_a_primed_expression(node):
            return combine("prime", value, order)
        if is_a_primed_expression(node):
            uses = [own.children[1:] for own in walk(value) if own.kind == "use"]
            names = [name for arguments in uses for own in arguments for name in free_names(own)] or free_names(value)
            variable = sole_variable(list(dict.fromkeys(names)), self.scope)
            if variable is None:
                raise self.fail(node, r"say which variable this is a derivative in, with \frac{d}{dx} or Derivative")
            return call(
                "Derivative", node.position, value, combine("tuple", Node("name", node.position, variable), order)
            )
        if value.kind not in ("name", "use", "constant") or order.kind != "number" or int(order.label) > 4:
            raise self.fail(node, "a prime is read on a name, a function or a bracket")
        letter, underscore, rest = (head.label if value.kind == "constant" else value.label).partition("_")
        label = letter + "prime" * int(order.label) + underscore + rest
        return replace(value, kind="name" if value.kind == "constant" else value.kind, label=label)

    def _power(self, node: Node) -> Node:
        base, exponent = self.resolved(node.children[0]), self.resolved(node.children[1])
        if node.label and base.is_call("harmonic"):
            return replace(base, children=(*base.children, exponent))
        return _of_the_last(base, lambda last: combine("pow", last, exponent))

    def _signed(self, node: Node) -> Node:
        """x^+ is the positive part where x also stands alone, and otherwise a name, as in λ^+ and λ^-."""
        base = node.children[0]
        marked = sum(own.kind == "sign" and own.children[0].label == base.label for own in self.roles.nodes)
        everywhere = sum(own.kind == base.kind and own.label == base.label for own in self.roles.nodes)
        value = self.resolved(base)
        is_open = (
            value.kind == "name"
            and base.kind != "group"
            and not self.scope.knows(value.label)
            and value.label not in self.bound
        )
        if is_open and marked == everywhere and not is_capital(value.label) and self.scope.of_a_claim:
            letter, underscore, rest = value.label.partition("_")
            return replace(value, label=letter + {"+": "plus", "-": "minus"}[node.label] + underscore + rest)
        return _of_the_last(value, lambda last: self._part(node, last))

    def _part(self, node: Node, value: Node) -> Node:
        if node.label == "-":
            self.scope.note("A raised minus is read as the negative part, max(-x, 0).")
        return call(
            "Max", node.position, value if node.label == "+" else combine("neg", value), numeral(0, node.position)
        )

    def _group(self, node: Node) -> Node:
        inner = joined("tuple", [self.resolved(child) for child in node.children])
        if inner.kind in CONDITIONS and node.label == "[":
            return call("Indicator", node.position, inner)
        return replace(inner, label="()") if inner.kind == "mul" and inner.label == _BESIDE else inner

    def _list(self, node: Node) -> Node:
        if len(node.children) == 1 and node.children[0].kind in CONDITIONS:
            return call("Indicator", node.position, self.resolved(node.children[0]))
        return node.mapped(self.resolved)

    def _bare(self, node: Node) -> Node:
        value = self.resolved(node.children[0])
        if value.kind == "mul" and value.label == _BESIDE:
            problem = "ambiguous: is this under the slash, in the power or in the function before it? Use brackets"
            raise self.fail(value.children[1], problem)
        return value

    def _product(self, node: Node) -> Node:
        for before, after in pairwise(node.children):
            if head_of(before).kind == after.kind == "group" and self._is_made_of_functions(before, after):
                raise self.fail(after, "an operation on functions is not applied; write each one's argument")
        factors = [self.resolved(child) for child in node.children]
        if len(factors) > 1 and factors[0].label == "1" and factors[1].kind in CONDITIONS:
            factors[:2] = [call("Indicator", node.position, factors[1])]
        flat = [own for f in factors for own in (f.children if f.kind == "mul" and f.label == _BESIDE else [f])]
        return replace(node, children=tuple(flat)) if len(flat) > 1 else flat[0]

    def _is_made_of_functions(self, bracket: Node, argument: Node) -> bool:
        """As the first bracket of (f + g)(x) and of (Tf)(x) is."""
        applied = {use.letter for use in self.roles.uses if use.bracket is not None}
        functions = {name for name in applied if not self.scope.knows(name)} | self.roles.functions
        names, inside = set(names_in(bracket)), set(_bare_names(bracket))
        if not names or not names.isdisjoint(self.roles.implied):
            return False
        is_idle = len(argument.children) > 1 or argument.children[0].kind in (*NAMES, "sub")
        return names <= functions & set("fghFGH") or (is_idle and bool(inside & {*self.roles.functions, "f"}))

    def _call(self, node: Node) -> Node:
        if node.is_call("Subs") and len(node.children) == 3:
            node = replace(node, kind="at", label="")
        if (
            node.is_call("factorial", "factorial2", "transpose")
            and len(node.children) == 1
            and node.position == node.children[0].position
        ):
            return _of_the_last(self.resolved(node.children[0]), lambda last: call(node.label, node.position, last))
        if node.is_call("E") and len(node.children) == 2 and self._is_an_event(node.children[1]):  # E[X; X > 0]
            part = combine(
                "mul", self.resolved(node.children[0]), call("Indicator", node.position, self.event(node.children[1]))
            )
            return replace(node, children=(part,))
        if node.is_call("P", "Indicator"):
            return self._without_a_quantifier(node.mapped(self.event))
        if node.is_call(*CHANCE_CALLS) and node.children[0].kind == "given":
            subject, *conditions = node.children[0].children
            if any(is_dots(own) or (own.kind == "mul" and own.children[0].kind != "number") for own in conditions):
                raise self.fail(
                    conditions[0], "name each variable after the bar, with commas; put a product in brackets"
                )
            given = [self.event(own) if self._is_an_event(own) else self.resolved(own) for own in conditions]
            return call(node.label, node.position, combine("given", self.resolved(subject), *given))
        if node.is_call("overline"):
            if not any(domain.complex for domain in self.scope.declared.values()) and "i" not in self.roles.alone:
                raise self.fail(node, "a bar over a formula is read as its conjugate, so declare a complex name")
            node = replace(node, label="conjugate")
        variables = variables_of(node)
        names = {self.variable(own).label for own in variables}
        if node.is_call("Derivative") and names & set(self.roles.implied):
            raise self.fail(node, "a name is both a function and a variable here; write the functions' arguments")
        return self._with_variables(node, variables, names)

    def _with_variables(self, node: Node, variables: list[Node], names: set[str]) -> Node:
        def part(child: Node) -> Node:
            if any(child is own for own in variables):
                return self.variable(child)
            return child.mapped(part) if child.kind == "tuple" and variables else self.within(names, child)

        return node.mapped(part)
