import os
import re
import subprocess

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.select import Select

from queueproof import InputError, example_path
from queueproof_codegen import plot, report

AWKWARD = r"""
title = '\input{absent} <b>bold</b> 100% & $x_1$'
[[claim]]
id = '../\end{document}<script>document.title = 1</script>'
title = '<img src=x> #{~^} é λ 漢'
equation = "(a + b + c + d)^7 = a^7"
"""
OFFLINE = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)


@pytest.fixture(scope="module")
def browser(program):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    for flag in OFFLINE.split() + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, Service(program("chromedriver"))) as driver:
        yield driver


def compiled(program, folder, name="report"):
    for _ in range(2):
        subprocess.run([program("pdflatex"), "-interaction=batchmode", "-halt-on-error", name], cwd=folder, check=True)
    return (folder / f"{name}.log").read_text("latin-1")


def test_the_full_report_compiles_and_stays_on_the_page(verdicts, program, tmp_path):
    source = report(output=tmp_path).read_text()
    log = compiled(program, tmp_path)
    assert [width for width in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log) if float(width) >= 5] == []
    assert "undefined" not in log.lower().replace("undefined on", "")
    assert source.count(r"\subsection") == len(verdicts)
    assert r"\textcolor{red}{7.857} & \textit{7.855" in source
    assert {f"hhk-{n}" for n in range(1, 6)} | {"dp19-1", "dp19-2", "dp19-errata"} <= {
        p.stem for p in tmp_path.glob("*/*.pdf")
    }


def test_the_committed_fragments_are_current_and_compile(verdicts, program, root, tmp_path):
    def contents(folder):
        return {path.relative_to(folder).as_posix(): path.read_text() for path in sorted(folder.glob("*/*.tex"))}

    made = contents(report(output=tmp_path, format="fragments"))
    committed = contents(root / "generated/latex")
    assert len(made) == len(verdicts)
    assert [name for name in made | committed if made.get(name) != committed.get(name)] == []
    inputs = "\n".join(rf"\input{{{name}}}" for name in made)
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb,graphicx,xcolor}"
    (tmp_path / "paper.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}")
    assert "Output written" in compiled(program, tmp_path, "paper")


def test_the_page_is_offline_typeset_and_filters(verdicts, browser, tmp_path):
    page = report(output=tmp_path, format="html")
    assert not re.search(r'(src|href)="(?!#|data:)', page.read_text("utf-8"))
    browser.get(page.as_uri())
    assert browser.find_element("css selector", "#errata mfrac").size["height"] > 8
    Select(browser.find_element("id", "source")).select_by_visible_text("dp19")
    Select(browser.find_element("id", "verdict")).select_by_visible_text("refuted")
    shown = browser.execute_script(
        "return [...document.querySelectorAll('.result')].filter(e => e.offsetHeight)"
        ".map(e => e.querySelector('code').textContent)"
    )
    assert shown == [own.id for own in verdicts if own.id.startswith("dp19/") and own.verdict == "refuted"]


@pytest.mark.filterwarnings("ignore:pdflatex cannot set")
def test_a_users_text_stays_text(browser, program, tmp_path):
    program("pdflatex")
    (tmp_path / "claims.toml").write_text(AWKWARD, "utf-8")
    sources, output = (tmp_path / "claims.toml", example_path("modulated"), example_path("tandem")), tmp_path / "out"
    for _ in range(2):  # our own PDF may be replaced
        assert report(*sources, output=output, format="pdf").read_bytes().startswith(b"%PDF")
    assert len(list(report(sources[0], output=output, format="fragments").glob("claims/*.tex"))) == 1
    browser.get(report(*sources, output=output, format="html").as_uri())
    assert browser.title == "Derivations and verdicts" and not browser.find_elements("tag name", "img")
    assert "<img src=x> #{~^} é λ 漢" in browser.find_element("tag name", "body").text


def test_a_missing_pdflatex_is_explained(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="pdflatex was not found"):
        report("dp19/thm-3.7", output=tmp_path, format="pdf")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_plot_shows_the_values_and_replaces_only_its_own_file(tmp_path, suffix, start):
    path, given = tmp_path / f"plot.{suffix}", {"t": "inf", "mu": 2, "n": 3, "q0": 0}
    plot(example_path("batch"), "variance", output=path, lambda_="1:2", **given)
    (axes,) = plot(example_path("batch"), "mean", output=path, simulate=True, lambda_="1:3", **given).axes
    assert list(axes.lines[0].get_ydata()) == [1.5, 3, 4.5] and len(axes.collections) == 1
    assert path.read_bytes().startswith(start)


def test_a_number_with_thousands_of_digits_stays_on_the_page(program, tmp_path):
    claims = [f'[[claim]]\nequation = "{text}"' for text in ("2000! = 2000*1999!", "x/2000! = 1", "x^(400!) = 0*x")]
    (tmp_path / "claims.toml").write_text("\n".join(claims))
    report(tmp_path / "claims.toml", output=tmp_path)
    assert not re.search(r"Overfull \\hbox \(\d\d", compiled(program, tmp_path))
