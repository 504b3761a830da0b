"""The manual's examples and the notebooks run as they stand."""

import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from queueproof import example_path, load_model, quantities_of

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(console|python|toml)\n(.*?)^```", re.S | re.M)
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, run, tmp_path, monkeypatch):
    """A TOML block names its file in its first line. A shown line of output must be printed; `...` cuts one short."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "toml":
            path = tmp_path / text.split()[1]
            path.write_text(text, "utf-8")
            assert "[[claim]]" in text or load_model(path)
        elif language == "python":
            exec(text, {})
        for command, *shown in (part.splitlines() for part in text.split("$ queueproof ")[1:]):
            done = run(*shlex.split(command))
            assert done.returncode in (0, 1), done.stderr
            assert [line for line in shown if line.removesuffix("...").strip() not in done.stdout] == []


def test_the_errata_page_lists_every_error(verdicts):
    page = (ROOT / "docs/errata.md").read_text("utf-8")
    errors = {own.id for own in verdicts if own.erratum_kind == "error"}
    assert set(re.findall(r"^\| `(\w+/\S+)` ", page, re.M)) == errors


def test_every_quantity_is_in_the_manual():
    names = {
        name
        for key in ("batch", "tandem", "modulated", "shot-noise", "hawkes")
        for name in quantities_of(example_path(key))
    }
    assert [name for name in sorted(names) if f"`{name}`" not in (ROOT / "docs/models.md").read_text("utf-8")] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = NotebookClient(
        nbformat.read(path, 4), timeout=None, startup_timeout=600, resources={"metadata": {"path": tmp_path}}
    ).execute()
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"text/markdown", "image/png"} <= kinds
