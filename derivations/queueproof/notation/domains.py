"""The set of values that a name ranges over."""

from dataclasses import dataclass

import sympy as sp

from queueproof.notation.printing import as_text


@dataclass(frozen=True)
class Domain:
    """An interval of reals or integers, or the complex plane."""

    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    low_open: bool = True
    high_open: bool = True
    integer: bool = False
    complex: bool = False

    def symbol(self, name: str) -> sp.Symbol:
        """A symbol that carries as much of this domain as SymPy's assumptions can."""
        if self.complex:
            return sp.Symbol(name, complex=True)
        facts = {"integer" if self.integer else "real": True}
        if self.low >= 0:
            facts["positive" if self.low > 0 or self.low_open else "nonnegative"] = True
        elif self.high <= 0:
            facts["negative" if self.high < 0 or self.high_open else "nonpositive"] = True
        return sp.Symbol(name, **facts)

    def contains(self, value: sp.Expr) -> bool:
        if self.complex:
            return True
        if not value.is_real or (self.integer and not value.is_integer):
            return False
        above = value > self.low if self.low_open else value >= self.low
        return bool(above and (value < self.high if self.high_open else value <= self.high))

    def __str__(self) -> str:
        for name, domain in NAMED_DOMAINS.items():
            if domain == self:
                return name
        ends = f"{as_text(self.low)}, {as_text(self.high)}"
        interval = f"{'(' if self.low_open else '['}{ends}{')' if self.high_open else ']'}"
        return f"integer in {interval}" if self.integer else interval


def interval(low: object, high: object, brackets: str = "()") -> Domain:
    return Domain(sp.S(low), sp.S(high), brackets[0] == "(", brackets[1] == ")")


def integers(low: object, high: object = sp.oo) -> Domain:
    return Domain(sp.S(low), sp.S(high), low == -sp.oo, high == sp.oo, integer=True)


REAL, POSITIVE, NONNEGATIVE = Domain(), interval(0, sp.oo), interval(0, sp.oo, "[)")
UNIT_INTERVAL = interval(0, 1)
NAMED_DOMAINS = {
    "real": REAL,
    "positive": POSITIVE,
    "negative": interval(-sp.oo, 0),
    "nonnegative": NONNEGATIVE,
    "nonpositive": interval(-sp.oo, 0, "(]"),
    "integer": Domain(integer=True),
    "positive integer": integers(1),
    "nonnegative integer": integers(0),
    "negative integer": integers(-sp.oo, -1),
    "complex": Domain(complex=True),
}


def domain_of(symbol: sp.Symbol) -> Domain:
    """The domain that a symbol's own assumptions state."""
    if not symbol.is_real:
        return NAMED_DOMAINS["complex"]
    signs = ("positive", "negative", "nonnegative", "nonpositive")
    sign = next((sign for sign in signs if getattr(symbol, f"is_{sign}")), "")
    if symbol.is_integer:
        return integers(-sp.oo, 0) if sign == "nonpositive" else NAMED_DOMAINS[f"{sign} integer".strip()]
    return NAMED_DOMAINS[sign or "real"]
