"""Write a report as LaTeX, as PDF, as one HTML page, or as one LaTeX fragment for each result."""

import base64
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from queueproof.notation.errors import InputError
from queueproof.notation.files import choice
from queueproof.notation.writing import write_files
from queueproof.verify.runner import DEFAULT_TIMEOUT, Progress
from queueproof_codegen.rendering import render
from queueproof_codegen.reports.cards import Card
from queueproof_codegen.reports.chapters import Chapter, file_chapter, paper_chapters
from queueproof_codegen.reports.prose import html_sentence, latex_sentence, latex_text

_FORMATS = ("tex", "pdf", "html", "fragments")
_VERDICTS = ("proved", "checked", "refuted", "undecided")
Files = dict[str, str | bytes]


def report(
    *sources: str | PathLike[str],
    output: str | PathLike[str],
    format: str = "tex",
    timeout: float | None = None,
    cache: bool = True,
    force: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Report on papers, claim ids, model files and claims files; by default on all papers. Returns what to open."""
    kind, folder = choice("format", format, _FORMATS), Path(output)
    if kind == "pdf" and not shutil.which("pdflatex"):
        raise InputError("pdflatex was not found. Install TeX Live or MiKTeX, or use --format tex or --format html")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; the output is a folder")
    paths = [Path(own) for own in sources if Path(own).is_file() or Path(own).suffix.lower() == ".toml"]
    papers = [str(own) for own in sources if Path(own) not in paths]
    chapters = paper_chapters(papers, timeout, cache, progress) if papers or not sources else []
    backstop = DEFAULT_TIMEOUT if timeout is None else timeout
    chapters += [file_chapter(path, backstop, progress) for path in dict.fromkeys(paths)]
    if kind == "fragments":
        files = fragments(chapters)
    elif kind == "html":
        files = {"report.html": _document("report.html.j2", chapters)}
    else:
        files = {f"figures/{figure.name}.pdf": figure.pdf for chapter in chapters for figure in chapter.figures}
        files["report.tex"] = _document("report.tex.j2", chapters)
    if kind == "pdf":
        files["report.pdf"] = _compiled(files)
    write_files({folder / name: content for name, content in files.items()}, force)
    return folder if kind == "fragments" else folder / f"report.{kind}"


def fragments(chapters: Sequence[Chapter]) -> Files:
    files: Files = {}
    for chapter in chapters:
        for card in chapter.cards:
            stem = re.sub(r"[^A-Za-z0-9.-]+", "-", card.id.removeprefix(f"{chapter.key}/")).strip("-.")[:80] or "result"
            folder = re.sub(r"[^A-Za-z0-9-]+", "-", chapter.key.removesuffix(".toml")).strip("-") or "file"
            name = next(
                own
                for i in range(len(files) + 1)
                if (own := f"{folder}/{stem}{f'-{i + 1}' * (i > 0)}.tex") not in files
            )
            files[name] = render(
                "fragment.tex.j2", card=card, paper=chapter.paper, text=latex_text, sentence=latex_sentence
            )
    return files


def _table_1(cards: Sequence[Card]) -> dict[str, dict[int, list[tuple[str, str, bool]]]]:
    """For each variant and n, four cells: as printed, as computed, and whether they differ."""
    table: dict[str, dict[int, list[tuple[str, str, bool]]]] = {}
    cells = [(cell, card.verdict == "refuted") for card in cards if "/table-1/" in card.id for cell in card.cells]
    for ((_, variant, n, _), printed, computed), off in sorted(
        cells, key=lambda own: (int(own[0][0][2]), own[0][0][3], own[0][0][:2])
    ):
        table.setdefault(variant, {}).setdefault(int(n), []).append(
            (f"{float(printed):#.4g}", f"{float(computed):#.6g}", off)
        )
    complete = all(len(row) == 4 for rows in table.values() for row in rows.values())
    return table if complete else {}


def _document(template: str, chapters: Sequence[Chapter]) -> str:
    return render(
        template,
        chapters=chapters,
        verdicts=_VERDICTS,
        tallies=[Counter(card.verdict for card in chapter.cards) for chapter in chapters],
        tables=[_table_1(chapter.cards) if chapter.paper else {} for chapter in chapters],
        has_errata=any(card.finding for chapter in chapters for card in chapter.cards),
        text=latex_text,
        sentence=html_sentence if "html" in template else latex_sentence,
        embedded=lambda svg: "data:image/svg+xml;base64," + base64.b64encode(svg).decode(),
    )


def _compiled(files: Files) -> bytes:
    """In a folder of its own, twice, for the cross-references."""
    with tempfile.TemporaryDirectory() as folder:
        write_files({Path(folder, name): content for name, content in files.items()})
        for options in (["-draftmode"], []):
            command = [
                "pdflatex",
                *options,
                "-interaction=nonstopmode",
                "-halt-on-error",
                "-no-shell-escape",
                "report.tex",
            ]
            run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
            if run.returncode:
                cause = next((line for line in run.stdout.splitlines() if line.startswith("!")), run.stderr.strip())
                raise InputError(f"pdflatex failed: {cause} --format tex writes the source")
        return Path(folder, "report.pdf").read_bytes()
