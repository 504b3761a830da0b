"""A series or an integral of a sum, taken term by term, so that each has a tail of its own kind."""

import sympy as sp

from queueproof.algebra.ranges import Range
from queueproof.numerics.compiler import Frame
from queueproof.numerics.values import Diverges, MayDiverge, Mode, NoBound, Undefined, Value


def by_summands(kind: type, span: Range, frame: Frame) -> Value | None:
    """None if it is no sum, or if a term has no value alone, which says nothing of the whole."""
    meter, marks = frame.meter, (frame.meter.estimated, frame.meter.doubtful)
    constant, varying = span.term.as_independent(span.variable, as_Add=False)
    varying = sp.expand_mul(varying, deep=False)
    if not varying.is_Add or meter.mode is not Mode.POINT:
        return None
    try:
        totals = [frame.evaluate(kind(term, span[1:])) for term in varying.args]
        if meter.doubtful == marks[1]:
            return frame.evaluate(constant) * sum(totals)
    except (Diverges, Undefined, MayDiverge, NoBound, ZeroDivisionError):
        pass
    meter.estimated, meter.doubtful = marks
    return None


def mixes_kinds(span: Range) -> bool:
    """A smooth term would make one with waves or steps beside it be followed as far out as itself."""
    repeating = (sp.sin, sp.cos, sp.floor, sp.ceiling, sp.Mod, sp.frac)
    kinds = {any(own.has(span.variable) for own in term.atoms(*repeating)) for term in sp.Add.make_args(span.term)}
    return span.infinite and len(kinds) == 2
