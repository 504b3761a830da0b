"""Where a claim has matrices: literals, the identity, and the operators that take them."""

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from queueproof.claims import matrices
from queueproof.claims.chance.building import ChanceBuilder
from queueproof.claims.declarations import MAX_MATRIX_SIZE
from queueproof.claims.matrices import Matrix, MatrixError, is_matrix
from queueproof.notation.binding import Product
from queueproof.notation.domains import integers
from queueproof.notation.doubts import Doubt, Stance
from queueproof.notation.names import is_capital
from queueproof.notation.syntax import Node, walk

_OF_ONE_MATRIX: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "det": matrices.determinant,
    "trace": lambda value: matrices.square(value).trace(),
    "inv": matrices.inverse,
    "transpose": lambda value: value.T,
    "exp": matrices.exponential,
    "expm": matrices.exponential,
}


def square_sizes(trees: Sequence[Node], shapes: Mapping[str, tuple[int, int]]) -> set[int]:
    tables = [
        node for node in walk(*trees) if node.kind == "list" and node.children and node.children[0].kind == "list"
    ]
    found = [*shapes.values(), *((len(own.children), len(own.children[0].children)) for own in tables)]
    return {rows for rows, columns in found if rows == columns}


class ClaimBuilder(ChanceBuilder):
    shapes: Mapping[str, tuple[int, int]] = {}
    sizes: frozenset[int] = frozenset()  # of the claim's square matrices

    def _value(self, node: Node) -> sp.Expr:
        try:
            found = self._matrix(node)
            return super()._value(node) if found is None else found
        except MatrixError as error:
            raise self.fail(node, str(error)) from None

    def _matrix(self, node: Node) -> sp.Expr | None:
        is_free = node.kind in ("name", "constant") and node.label not in self.bound
        if is_free and node.label in self.shapes and node.label not in self.definitions:
            self.scope.met.add(node.label)
            return Matrix(*self.shapes[node.label], lambda i, j: sp.Symbol(f"{node.label}_{i + 1}{j + 1}", real=True))
        if self.sizes and (
            node.kind == "ones"
            or (is_free and node.label in ("I", "Ibold", "ebold") and not self.scope.knows(node.label))
        ):
            if len(self.sizes) > 1:
                raise MatrixError("the size of this is not clear; write eye(n), or write it out")
            return Matrix(sp.ones(*self.sizes, 1) if node.label in ("1", "ebold") else sp.eye(*self.sizes))
        if node.kind == "list" and node.children and (len(node.children) > 1 or node.children[0].kind == "list"):
            return self._rows(
                [own.children for own in node.children] if node.children[0].kind == "list" else [node.children]
            )
        if node.kind == "tuple" and self.sizes:
            return self._rows([node.children])
        return self._transposed(node) if node.kind == "pow" and node.children[1].label in ("T", "Tbold") else None

    def _transposed(self, node: Node) -> sp.Expr | None:
        if self.scope.knows("T") or "T" in self.bound:
            return None
        base = self.expression(node.children[0])
        if (
            not is_matrix(base)
            and base.free_symbols
            and all(is_capital(x.name) and x.name in self.scope.undeclared for x in base.free_symbols)
        ):
            raise MatrixError("is this a transpose? Declare a matrix, as in --where 'A: 2x2 matrix', or declare T")
        return base.T if is_matrix(base) else None

    def _rows(self, rows: Sequence[Sequence[Node]]) -> sp.Expr:
        if len({len(row) for row in rows}) > 1 or not 0 < max(len(rows), len(rows[0])) <= MAX_MATRIX_SIZE:
            raise MatrixError(
                f"a matrix has up to {MAX_MATRIX_SIZE} rows of one length, which is up to {MAX_MATRIX_SIZE}"
            )
        entries = [[self.expression(entry) for entry in row] for row in rows]
        if any(is_matrix(entry) for row in entries for entry in row):
            raise MatrixError("a matrix of blocks is not read")
        return Matrix(entries)

    def _arithmetic(self, node: Node, parts: list[sp.Expr]) -> sp.Expr:
        if not any(map(is_matrix, parts)):
            return super()._arithmetic(node, parts)
        if node.kind == "pow":
            return self._power(*parts)
        if any(own.is_call("binomial") for own in node.children):
            self.scope.caveats.append("a binomial beside a matrix may be meant as a column; write that as a matrix")
        if node.kind == "inverse":
            raise MatrixError("a matrix does not divide; write its inverse, A^-1, on the side where it belongs")
        doubt = Doubt("e after a matrix as a column of ones", "as Euler's number (write it first)", Stance.FAVOURED)
        if node.kind == "mul" and node.children[-1].label == "e" and parts[-1] == sp.E and self.scope.as_usual(doubt):
            parts = [*parts[:-1], Matrix(sp.ones([own for own in parts if is_matrix(own)][-1].cols, 1))]
        return {"add": matrices.added, "mul": matrices.multiplied, "neg": lambda own: -own[0]}[node.kind](parts)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if is_matrix(exponent):
            if base != sp.E:
                raise MatrixError("only e is raised to a matrix")
            return matrices.exponential(exponent)
        self.infer(exponent.free_symbols, integers(0))
        least = exponent.xreplace({x: low + sp.Dummy(integer=True, nonnegative=True) for x, low in self.starts.items()})
        if not exponent.is_Integer and not least.is_nonnegative:
            self.presuppose(exponent >= 0)
        if not exponent.is_integer or not (
            exponent.is_Integer or least.is_nonnegative or (exponent >= 0) in self.natural
        ):
            raise MatrixError("a matrix is raised to a whole number, or to a letter that is a nonnegative integer")
        return matrices.power(base, exponent)

    def _call(self, node: Node) -> sp.Expr:
        name, operands = node.label, node.children
        if name == "Matrix" and len(operands) == 1 and operands[0].kind == "list" and operands[0].children:
            return self._rows([row.children if row.kind == "list" else [row] for row in operands[0].children])
        if name == "entry":
            return self._entry(self.expression(operands[0]), [self.expression(own) for own in operands[1:]])
        if name == "diag" and len(operands) <= MAX_MATRIX_SIZE:
            return Matrix(
                sp.diag(
                    *(
                        x
                        for own in map(self.expression, operands)
                        for x in (own if is_matrix(own) and 1 in own.shape else [own])
                    )
                )
            )
        if name == "eye" and [own.label for own in operands] in [[str(size)] for size in range(1, MAX_MATRIX_SIZE + 1)]:
            return Matrix(sp.eye(int(operands[0].label)))
        if name in _OF_ONE_MATRIX and len(operands) == 1:
            value = self.expression(operands[0])
            if is_matrix(value):
                return _OF_ONE_MATRIX[name](value)
            if name != "exp":
                raise MatrixError(f"{name} needs a matrix; define one with --let, or declare it, as in 'A: 2x2 matrix'")
            self._refuse_huge_arguments(node, name, [value])
            return sp.exp(value)
        return super()._call(node)

    def _entry(self, table: sp.Expr, indices: list[sp.Expr]) -> sp.Expr:
        if len(indices) == 1 and 1 in table.shape:
            indices = [sp.S.One, *indices] if table.rows == 1 else [*indices, sp.S.One]
        if len(indices) != 2 or any(
            own.is_number and own not in range(1, size + 1) for own, size in zip(indices, table.shape, strict=False)
        ):
            raise MatrixError(f"this is no entry of a {matrices.size_of(table)}; rows and columns count from 1")
        for index, size in zip(indices, table.shape, strict=True):
            self.infer(index.free_symbols, integers(1))
            self.presuppose(index <= size)
        places = [(i, j) for i in range(table.rows) for j in range(table.cols)]
        return sp.Piecewise(*((table[i, j], sp.Eq(indices[0], i + 1) & sp.Eq(indices[1], j + 1)) for i, j in places))

    def _refuse_huge_arguments(self, node: Node, name: str, arguments: list[sp.Expr]) -> None:
        if any(map(is_matrix, arguments)):
            raise MatrixError(f"{name} of a matrix is not read")
        super()._refuse_huge_arguments(node, name, arguments)

    def _each(self, value: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return value.applyfunc(change) if is_matrix(value) else change(value)

    def _bind(self, operator: type, term: sp.Expr, *rest: object) -> sp.Expr:
        if is_matrix(term) and operator is Product:
            raise MatrixError("a product of matrices over a range is not read")
        bind = super()._bind
        return self._each(term, lambda entry: bind(operator, entry, *rest))
