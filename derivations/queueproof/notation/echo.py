"""A resolved tree back to text and to LaTeX, in the order and form in which it was written."""

from dataclasses import dataclass
from enum import IntEnum

from queueproof.notation.syntax import CHANCE_CALLS, RANGED_CALLS, Node
from queueproof.notation.typesetting import name_latex


class _Binds(IntEnum):
    CONDITION = 0
    RELATION = 1
    SUM = 2
    PRODUCT = 3
    POWER = 4
    ATOM = 5


_BINDS = {"add": _Binds.SUM, "neg": _Binds.SUM, "mul": _Binds.PRODUCT, "inverse": _Binds.PRODUCT, "pow": _Binds.POWER}
_BINDS |= {"compare": _Binds.RELATION, "and": _Binds.CONDITION, "or": _Binds.CONDITION, "not": _Binds.CONDITION}
_SIGNS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "≈": r"\approx", "~": r"\sim", "->": r"\to", ":=": "="}
_CONSTANTS = {
    "pi": r"\pi",
    "oo": r"\infty",
    "inf": r"\infty",
    "I": r"\mathrm{i}",
    "i": r"\mathrm{i}",
    "E": "e",
    "e": "e",
}
_CONSTANTS |= {"EulerGamma": r"\gamma"}
_ENCLOSING = {
    "Abs": ("|", "|"),
    "abs": ("|", "|"),
    "floor": (r"\lfloor", r"\rfloor"),
    "ceiling": (r"\lceil", r"\rceil"),
}


@dataclass(frozen=True)
class Written:
    text: str
    latex: str


def written(node: Node) -> Written:
    return Written(_Text().of(node), _Latex().of(node))


def as_written(node: Node) -> str:
    return _Text().of(node)


class _Text:
    times, dots = "*", "..."

    def of(self, node: Node, least: _Binds = _Binds.CONDITION) -> str:
        text = getattr(self, f"_{node.kind}", self._label)(node)
        return self.bracketed(text) if self.binds(node) < least else text

    def binds(self, node: Node) -> _Binds:
        return (
            _Binds.SUM if node.label.startswith("-") and node.kind == "number" else _BINDS.get(node.kind, _Binds.ATOM)
        )

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def listed(self, nodes: tuple[Node, ...]) -> str:
        return ", ".join(map(self.of, nodes))

    def _label(self, node: Node) -> str:
        return node.label

    def _constant(self, node: Node) -> str:
        return "I" if node.label == "i" else node.label

    def _true(self, node: Node) -> str:
        return "True"

    def _dots(self, node: Node) -> str:
        return self.dots

    def _direction(self, node: Node) -> str:
        return f"'{node.label}'"

    def _add(self, node: Node) -> str:
        first, *rest = node.children
        text = self.of(first, _Binds.SUM if first.kind == "neg" else _Binds.PRODUCT)
        for term in rest:
            is_negative = term.kind == "neg"
            text += (
                f" {'-' if is_negative else '+'} {self.of(term.children[0] if is_negative else term, _Binds.PRODUCT)}"
            )
        return text

    def _neg(self, node: Node) -> str:
        return "-" + self.of(node.children[0], _Binds.PRODUCT)

    def _mul(self, node: Node) -> str:
        first, *rest = node.children
        text = self.of(first, _Binds.SUM if first.kind == "neg" else _Binds.PRODUCT)
        if [own.kind for own in node.children] == ["number", "dots"]:
            return text + self.dots
        for factor in rest:
            is_below = factor.kind == "inverse"
            text += "/" + self.of(factor.children[0], _Binds.POWER) if is_below else self.times + self.factor(factor)
        return text

    def factor(self, node: Node) -> str:
        return self.of(node, _Binds.POWER if node.kind == "mul" and node.label != "frac" else _Binds.PRODUCT)

    def _inverse(self, node: Node) -> str:
        return "1/" + self.of(node.children[0], _Binds.POWER)

    def _pow(self, node: Node) -> str:
        return "^".join(self.of(own, _Binds.ATOM) for own in node.children)

    def _tuple(self, node: Node) -> str:
        return self.bracketed(self.listed(node.children))

    def _list(self, node: Node) -> str:
        return f"[{self.listed(node.children)}]"

    def sign(self, relation: str) -> str:
        return relation

    def _compare(self, node: Node) -> str:
        first, *rest = (self.of(side, _Binds.SUM) for side in node.children)
        return first + "".join(
            f" {self.sign(sign)} {side}" for sign, side in zip(node.label.split(), rest, strict=True)
        )

    def word(self, text: str) -> str:
        return text

    def _and(self, node: Node) -> str:
        return self.word(f" {node.kind} ").join(self.of(own, _Binds.RELATION) for own in node.children) or "True"

    _or = _and

    def _not(self, node: Node) -> str:
        return self.word("not ") + self.of(node.children[0], _Binds.SUM)

    def _whole(self, node: Node) -> str:
        return self.of(node.children[0]) + self.word(f" is {node.kind}")

    _complex = _whole

    def _given(self, node: Node) -> str:
        subject, conditions = node.children[0], self.listed(node.children[1:])
        return f"{self.listed(subject.children if subject.kind == 'tuple' else (subject,))} | {conditions}"

    def _call(self, node: Node) -> str:
        if node.label == "entry":
            return f"{self.of(node.children[0])}_{{{self.listed(node.children[1:])}}}"
        inside = self.listed(node.children)
        return f"E[{inside}]" if node.label == "E" else f"{node.label}({inside})"

    def _at(self, node: Node) -> str:
        body, variable, *ends = map(self.of, node.children)
        values = [f"Subs({body}, {variable}, {end})" for end in reversed(ends)]
        return values[0] if len(values) == 1 else f"({values[0]} - {values[1]})"

    def _use(self, node: Node, primes: str = "") -> str:
        indices, arguments = node.children[0].children, node.children[1:]
        below = self.listed(indices)
        below = f"_{below}" if len(below) == 1 else f"_{{{below}}}" if below else ""
        return node.label.removesuffix("_") + below + primes + (f"({self.listed(arguments)})" if arguments else "")

    def _prime(self, node: Node) -> str:
        base, primes = node.children[0], "'" * min(50, int(float(node.children[1].label)))
        return self._use(base, primes) if base.kind == "use" else self.of(base, _Binds.ATOM) + primes


class _Latex(_Text):
    times, dots = r" \cdot ", r"\cdots"

    def binds(self, node: Node) -> _Binds:
        return _Binds.PRODUCT if node.is_call(*RANGED_CALLS, "Limit", "Derivative") else super().binds(node)

    def bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def _label(self, node: Node) -> str:
        return name_latex(node.label) if node.kind in ("name", "event") else node.label

    def _constant(self, node: Node) -> str:
        return _CONSTANTS.get(node.label, rf"\mathrm{{{node.label}}}")

    def _true(self, node: Node) -> str:
        return self.word("otherwise")

    def sign(self, relation: str) -> str:
        return _SIGNS.get(relation, relation)

    def word(self, text: str) -> str:
        return rf"\text{{{text}}}"

    def _mul(self, node: Node) -> str:
        pieces: list[str] = []
        run: list[Node] = []
        for factor in node.children:
            if factor.kind == "inverse":
                top = self._row(run) if len(run) != 1 else self.of(run[0])
                pieces, run = [*pieces, rf"\frac{{{top or 1}}}{{{self.of(factor.children[0])}}}"], []
            else:
                run.append(factor)
        return self.times.join(filter(None, [*pieces, self._row(run)]))

    def _row(self, factors: list[Node]) -> str:
        """An operator that is not last is closed by brackets."""
        text = ""
        for i, factor in enumerate(factors):
            is_open = factor.kind == "call" and i < len(factors) - 1
            own = self.of(factor, _Binds.POWER) if is_open else self.factor(factor)
            text += own if not i else (self.times if own[0].isdigit() or own.startswith(r"\frac") else r"\,") + own
        return text

    def _inverse(self, node: Node) -> str:
        return rf"\frac{{1}}{{{self.of(node.children[0])}}}"

    def _pow(self, node: Node) -> str:
        return f"{{{self.of(node.children[0], _Binds.ATOM)}}}^{{{self.of(node.children[1])}}}"

    def _given(self, node: Node) -> str:
        return super()._given(node).replace(" | ", r" \mid ")

    def _at(self, node: Node) -> str:
        body, variable, low, *high = map(self.of, node.children)
        return rf"\left[{body}\right]_{{{variable} = {low}}}" + "".join(f"^{{{end}}}" for end in high)

    def _use(self, node: Node, primes: str = "") -> str:
        indices, arguments = node.children[0].children, node.children[1:]
        head = name_latex(node.label.removesuffix("_"))
        head = f"{{{head}}}_{{{self.listed(indices)}}}" if indices else head
        return head + primes + (self.bracketed(self.listed(arguments)) if arguments else "")

    def _call(self, node: Node) -> str:
        name, parts = node.label, [self.of(own) for own in node.children]
        if name in _ENCLOSING and len(parts) == 1:
            return rf"\left{_ENCLOSING[name][0]} {parts[0]}\right{_ENCLOSING[name][1]} "
        if name in (*RANGED_CALLS, "Limit", "Derivative"):
            return self._operator(node)
        if name == "Piecewise":
            rows = (" & ".join(map(self.of, piece.children)) for piece in node.children)
            return r"\begin{cases}" + r" \\ ".join(rows) + r"\end{cases}"
        if name == "Matrix" and node.children[0].kind == "list":
            rows = (
                " & ".join(map(self.of, row.children if row.kind == "list" else [row]))
                for row in node.children[0].children
            )
            return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"
        if name == "entry":
            return f"{{{parts[0]}}}_{{{', '.join(parts[1:])}}}"
        if name == "factorial":
            return self.of(node.children[0], _Binds.ATOM) + "!"
        if (name, len(parts)) in (("sqrt", 1), ("binomial", 2)):
            return "\\" + name.removesuffix("ial") + "".join(f"{{{part}}}" for part in parts)
        brackets = r"\left[{}\right]" if name in CHANCE_CALLS else r"\left({}\right)"
        head = {"gamma": r"\Gamma", "Indicator": r"\mathbf{1}"}.get(name, rf"\mathrm{{{name.replace('_', '')}}}")
        return head + brackets.format(", ".join(parts))

    def _operator(self, node: Node) -> str:
        text, rest = self.of(node.children[0], _Binds.PRODUCT), node.children[1:]
        if node.label == "Limit":
            side = f"^{rest[2].label}" if rest[2:] and len(rest[2].label) == 1 else ""
            return rf"\lim_{{{self.of(rest[0])} \to {{{self.of(rest[1])}}}{side}}} {text}"
        if node.label == "Derivative":
            steps: list[list[str]] = []
            for part in (own for child in rest for own in (child.children if child.kind == "tuple" else [child])):
                steps += [] if part.kind == "number" and steps else [[self.of(part), ""]]
                steps[-1][1] = f"^{{{part.label}}}" if part.kind == "number" and part.label != "1" else ""
            return "".join(rf"\frac{{\partial{order}}}{{\partial {{{name}}}{order}}} " for name, order in steps) + text
        for span in rest:
            variable, *ends = map(self.of, span.children if span.kind == "tuple" else [span])
            if node.label == "Integral":
                text = r"\int" + ("_{{{}}}^{{{}}}".format(*ends) if ends else "") + rf" {text}\,\mathrm{{d}}{variable}"
            else:
                text = rf"\{node.label.lower()[:4]}_{{{variable}={ends[0]}}}^{{{ends[1]}}} {text}"
        return text
