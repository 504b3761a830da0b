"""The customary meanings of letters, each taken only where no use of the letter speaks against it."""

from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.functions import CONSTANTS
from queueproof.notation.names import INDEX_LETTERS, is_capital
from queueproof.notation.roles import NAMES, Bracket, Roles, Use
from queueproof.notation.syntax import Node, names_in, variables_of, walk

# By the number of arguments.
_APPLIED = {
    "Gamma": {1: "gamma", 2: "uppergamma"},
    "gamma": {2: "lowergamma"},
    "zeta": {1: "zeta", 2: "zeta"},
    "psi": {1: "digamma"},
    "B": {2: "beta"},
    "C": {2: "binomial"},
    "F": {4: "hyp2f1"},
    "M": {3: "hyp1f1"},
    "Phi": {1: "normal_cdf"},
    "phi": {1: "normal_pdf"},
}
_INDEXED_APPLIED = {"E": "expint", "J": "besselj", "Y": "bessely", "I": "besseli", "K": "besselk", "psi": "polygamma"}
_SEQUENCES = {"H": "harmonic", "B": "bernoulli", "F": "fibonacci", "delta": "KroneckerDelta"}
_REAL_J = Doubt("j as real (--where 'j: real')", "as the imaginary unit (write i)", Stance.FAVOURED)
_BESIDE_EULERS_CONSTANT = ("log", "ln", "digamma", "polygamma", "Ei", "Ci", "E1")


class Conventions:
    def __init__(self, roles: Roles) -> None:
        self.roles, self.scope = roles, roles.scope

    def _uses(self, letter: str, subscripted: bool) -> list[Use]:
        return [use for use in self.roles.uses if use.letter == letter and (use.node.kind == "sub") == subscripted]

    def _takes(self, written: str, meaning: str, letter: str, kind: str, is_likely: bool = True) -> bool:
        customary, unknown = f"{written} as {meaning}", f"{written} as unknown (--where '{letter}: {kind}')"
        if is_likely:
            taken = self.scope.as_usual(Doubt(customary, unknown, Stance.CONVENTION))
        else:
            taken = not self.scope.as_usual(Doubt(unknown, customary, Stance.SPARE))
        if taken:
            self.scope.note(f"{written} is read as {meaning}; declare {letter} to use it otherwise.")
        return taken

    def _is_imaginary(self, name: str, is_likely: bool) -> bool:
        """What holds for each real i need not hold for the imaginary one, so that reading is no fallback."""
        has_parts = any(node.is_call("re", "im", "conjugate", "overline", "arg") for node in self.roles.nodes)
        if not (is_likely or has_parts):
            return self._takes(name, "the imaginary unit", name, "real", is_likely=False)
        doubt = Doubt(f"{name} as the imaginary unit", f"{name} as real (--where '{name}: real')", Stance.FAVOURED)
        taken = has_parts or self.scope.as_usual(doubt)
        if taken:
            self.scope.note(f"{name} is read as the imaginary unit; declare {name} to use it otherwise.")
        return taken

    def _has_an_unknown_function(self) -> bool:
        """One that has neither a definition nor a customary meaning."""
        undefined = self.roles.functions - self.roles.defined
        customary = (*_APPLIED, *_INDEXED_APPLIED, "O", "o")
        return any(self.roles.key(use.node) in undefined and use.letter not in customary for use in self.roles.uses)

    def constant(self, node: Node) -> str | None:
        name = node.label
        if self.scope.knows(name) or name in self.roles.implied:
            return None
        if node.kind == "name":
            return name if name in CONSTANTS and not (len(name) == 1 and self._varies(name)) else None
        if name in ("e", "pi"):
            return None if self._varies(name) or self._is_estimated(name) else name
        if name == "j" and self.scope.of_a_claim and self._is_only_in_phases(name):
            return "I" if self._is_imaginary("j", is_likely=True) else None
        if name == "j" and self.scope.of_a_claim and self._may_be_imaginary(name):
            return None if self.scope.as_usual(_REAL_J) else "I"
        if not self.scope.of_a_claim or name not in ("i", "gamma") or self._varies(name) or self._is_real(name):
            return None
        if name == "i":
            return "I" if self._is_imaginary("i", is_likely=not self._seems_to_count("i")) else None
        is_euler = self._suits_eulers_constant() and self._takes(
            "gamma", "Euler's constant", name, "real", not self._is_a_coefficient(name)
        )
        return "EulerGamma" if is_euler else None

    def _is_a_coefficient(self, name: str) -> bool:
        """Whether it multiplies or divides another letter."""
        products = [node.children for node in self.roles.nodes if node.kind == "mul"]
        letters = [{own.label for part in factors for own in _factor(part)} - {"pi", "e"} for factors in products]
        return any(name in own and len(own) > 1 for own in letters)

    def _varies(self, name: str) -> bool:
        """Whether it is differentiated in, is an index, or is a capital inside an expectation."""
        nodes = self.roles.nodes
        variables = [own.label for node in nodes if node.is_call("Derivative") for own in variables_of(node)]
        indices = [
            own for node in nodes if node.kind == "sub" and not self.roles.is_flat(node) for own in node.children[1:]
        ]
        is_random = name.isupper() and any(
            use.by_chance and not self._turns_a_variable(use) for use in self._uses(name, False)
        )
        is_an_index = name == "i" and any(
            use.by_chance and not self._is_in_a_power(use.node) or name in use.bound for use in self._uses(name, False)
        )
        return name in variables or name in names_in(*indices) or is_random or is_an_index

    def _turns_a_variable(self, use: Use) -> bool:
        """As the I of E[exp(I*t*X)] does."""
        exponents = [own for own in self._exponents() if use.node in walk(own)]
        return use.letter == "I" and any(is_capital(name) and name != "I" for name in names_in(*exponents))

    def _exponents(self) -> list[Node]:
        return [
            node.children[-1]
            for node in self.roles.nodes
            if node.is_call("exp") or (node.kind == "pow" and node.children[0].label == "e")
        ]

    def _is_estimated(self, name: str) -> bool:
        """The pi that stands beside its estimate is a probability, unless the claim holds for the constant."""
        if name != "pi" or not self.scope.of_a_claim or not self._uses("pihat", False):
            return False
        return self.scope.as_usual(Doubt("pi as a parameter", "as the constant", Stance.SPARE))

    def _may_be_imaginary(self, name: str) -> bool:
        """As the j of engineers is, where it is the only letter that no other use explains."""
        others = {use.letter for use in self.roles.uses} - {"j", "e", "pi", "theta", "omega", "phi", "t"}
        return not (self._varies(name) or self._is_real(name) or others)

    def _is_only_in_phases(self, name: str) -> bool:
        """As the j of e^{j omega t} is."""
        phases = list(walk(*(own for own in self._exponents() if {"pi", "omega"} & {part.label for part in walk(own)})))
        is_free = not (self._varies(name) or self._is_real(name) or self._uses("i", False))
        return is_free and all(use.node in phases for use in self._uses(name, False))

    def _seems_to_count(self, name: str) -> bool:
        """As the i of q(i + 1), of rho^i and of i/10 does."""
        hosts = [node for node in self.roles.nodes if node.kind in ("add", "pow", "call")]
        if name not in names_in(*hosts):
            return True
        places = [own for use in self.roles.uses if use.letter not in ("Gamma", "zeta") for own in self._arguments(use)]
        places += [
            node.children[1] for node in self.roles.nodes if node.kind == "pow" and node.children[0].label != "e"
        ]
        return any(name in _terms(own) for own in places)

    def _arguments(self, use: Use) -> tuple[Node, ...]:
        return use.arguments if self.roles.key(use.node) in self.roles.functions else ()

    def _is_in_a_power(self, letter: Node) -> bool:
        """As the i of a characteristic function is."""
        powers = [node.children[-1] for node in self.roles.nodes if node.kind == "pow" or node.is_call("exp")]
        return letter in walk(*powers)

    def _is_real(self, name: str) -> bool:
        """Whether it is ordered, counted, or the bound of a sum."""
        places = []
        for node in self.roles.nodes:
            if node.kind == "compare" and set(node.label.split()) & {"<", "<=", ">", ">="} and name == "i":
                places += [own for own in node.children if not _has_a_size(own)]
            elif node.kind in ("compare", "whole") and node.label not in ("=", "≈"):
                places += [own for own in node.children if own.kind in NAMES]
            elif node.is_call("factorial", "binomial", "floor", "ceiling", "Mod", "Min", "Max") or node.kind == "sub":
                places += node.children[node.kind == "sub" :]
            elif node.is_call("Sum", "Product"):
                places += [end for span in node.children[1:] for end in span.children[1:]]
        return name in names_in(*places)

    def _suits_eulers_constant(self) -> bool:
        letters = {use.letter for use in self.roles.uses if use.node.kind == "sub" or use.bracket is not None}
        beside = any(node.is_call(*_BESIDE_EULERS_CONSTANT) or node.label == "≈" for node in self.roles.nodes)
        return beside or bool(letters & {"H", "psi", "zeta", "Gamma"})

    def applied(self, head: Node, count: int) -> str | None:
        """The function that this letter names before so many arguments."""
        letter = head.children[0].label if head.kind == "sub" else head.label
        uses = self._uses(letter, head.kind == "sub")
        if (
            self.scope.knows(letter)
            or self.scope.knows(self.scope.spelling(head.label))
            or self.roles.key(head) in self.roles.implied
        ):
            return None
        if head.kind == "sub":
            fits = all(
                len(use.arguments) == 1 and len(use.node.children) == 2 and self._is_an_order(use) for use in uses
            )
            name = _INDEXED_APPLIED.get(letter) if fits and not any(use.by_chance for use in uses) else None
        else:
            name = _APPLIED.get(letter, {}).get(count)
            may_be_a_factor = count == 1 and letter != "Gamma" and any(use.bracket is None for use in uses)
            is_plain = (
                letter == "Gamma"
                or self.scope.of_a_claim
                or count > 1
                or any(use.bracket is not Bracket.NEEDED for use in uses)
            )
            has_coefficients = letter != "Gamma" and any(use.bracket is None for use in self._uses(letter, True))
            is_a_covariance = letter == "gamma" and any(node.is_call("Cov") for node in self.roles.nodes)
            has_other_counts = (
                letter != "Gamma" and letter != "zeta" and any(0 < len(use.arguments) != count for use in uses)
            )
            if (
                may_be_a_factor
                or is_a_covariance
                or (has_other_counts and letter != "B")
                or has_coefficients
                or not is_plain
                or (letter == "phi" and not self._uses("Phi", False))
            ):
                return None
        if name is None or letter == "Gamma":
            return name
        is_likely = letter in ("Phi", "phi") or not self._has_an_unknown_function()
        is_likely = is_likely and (letter != "C" or all(self._are_counts(use.arguments, use) for use in uses))
        return name if self._takes(f"{letter}(...)", name, letter, "function", is_likely) else None

    def _is_an_order(self, use: Use) -> bool:
        """The X of Y_X(t) names a variable."""
        return all(name.islower() or name in use.bound | self.roles.free for name in names_in(*use.node.children[1:]))

    def sequence(self, node: Node) -> str | None:
        letter = node.children[0].label
        uses = self._uses(letter, True)
        if letter not in _SEQUENCES or self.scope.knows(letter) or letter + "_" in self.roles.defined:
            return None
        if any(
            use.by_chance or (use.bracket or 0) > Bracket.NEEDED or not self._are_counts(use.node.children[1:], use)
            for use in uses
        ):
            return None
        if letter in self.roles.alone or any(self.scope.knows(self.scope.spelling(use.node.label)) for use in uses):
            return None
        if any(len(self.roles.indices(use.node)) != 1 + (letter == "delta") for use in uses):
            return None
        varies = any(names_in(*use.node.children[1:]) for use in uses) or (letter == "H" and self.scope.of_a_claim)
        if not varies or not (self.scope.of_a_claim or letter in self.roles.sequences):
            return None
        name, is_likely = _SEQUENCES[letter], letter == "delta" or not self._has_unknown_company()
        return name if self._takes(f"{letter} with a subscript", name, letter, "sequence", is_likely) else None

    def _has_unknown_company(self) -> bool:
        """As B_n has in A_n."""
        return self.scope.of_a_claim and any(
            use.node.kind == "sub"
            and is_capital(use.letter)
            and use.letter not in (*_SEQUENCES, *self.roles.formulas)
            and self.roles.key(use.node) not in self.roles.defined
            for use in self.roles.uses
        )

    def _are_counts(self, places: tuple[Node, ...], use: Use) -> bool:
        """Whether these indices or arguments look like whole numbers."""
        for name in names_in(*places):
            declared = self.scope.declared.get(name)
            is_a_count = name in (*INDEX_LETTERS, "p", "q") or (
                name in tuple("NMKc") and name in use.bound | self.roles.free
            )
            if not (declared.integer or use.letter == "H" if declared else is_a_count):
                return False
        return True


def _has_a_size(side: Node) -> bool:
    return side.is_call("Abs", "re", "im") or any(map(_has_a_size, side.children))


def _terms(node: Node) -> list[str]:
    """The names that are added or subtracted as they stand."""
    if node.kind in ("add", "neg", "group"):
        return [name for child in node.children for name in _terms(child)]
    return [node.label] if node.kind in NAMES else []


def _factor(node: Node) -> tuple[Node, ...]:
    """The letter that this is, or is the reciprocal of."""
    if node.kind in ("inverse", "bare"):
        return _factor(node.children[0])
    return (node,) if node.kind in (*NAMES, "sub") else ()
