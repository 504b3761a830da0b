"""A real function or sequence that a claim leaves open."""

from functools import cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction


class Unknown(AppliedUndef):
    """Its derivatives are unknowns too, so that the chain rule leaves no substitution pending."""

    key: str
    orders: tuple[int, ...]
    is_a_size: bool

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        orders = tuple(order + (i == argindex) for i, order in enumerate(self.orders, 1))
        return unknown(self.key, self.args, orders)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return unknown, (self.key, self.args, self.orders, self.is_a_size)


@cache
def _class_of(key: str, orders: tuple[int, ...], is_a_size: bool) -> Any:
    marks = "'" * orders[0] if len(orders) == 1 else "".join(f"_d{i}" * order for i, order in enumerate(orders, 1))
    name = key.removesuffix("_") + marks if marks else key
    facts = {"nonnegative" if is_a_size else "real": True}
    return UndefinedFunction(name, bases=(Unknown,), key=key, orders=orders, is_a_size=is_a_size, **facts)


def unknown(key: str, arguments: tuple[sp.Expr, ...], orders: tuple[int, ...] = (), is_a_size: bool = False) -> sp.Expr:
    return _class_of(key, orders or (0,) * len(arguments), is_a_size)(*arguments)
