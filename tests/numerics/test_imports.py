import ast
from graphlib import TopologicalSorter


def test_there_is_no_circle_of_imports(root):
    folder = root / "derivations"
    files = {
        ".".join(path.relative_to(folder).with_suffix("").parts): path for path in folder.rglob("numerics/**/*.py")
    }
    needs = {
        name: {
            module
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom)
            for module in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            if module in files
        }
        for name, path in files.items()
    }
    assert "queueproof.numerics.values" in needs["queueproof.numerics.quadrature"]
    assert len(list(TopologicalSorter(needs).static_order())) == len(files)
