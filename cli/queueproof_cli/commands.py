"""The commands. Each imports its library call when it runs, so that --help answers at once."""

import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from queueproof.notation.errors import InputError, visible
from queueproof_cli.statuses import Finished
from queueproof_cli.supervisor import limit_time

_EXAMPLES = """\b
Examples:
  queueproof verify dp19
  queueproof show dp19/thm-3.7
  queueproof check 'Sum(k, (k, 1, n)) = n*(n+1)/2' --where 'n: positive integer'
  queueproof example call-centre -o queue.toml
  queueproof eval queue.toml quantile level=0.999 t=9
"""
app = typer.Typer(
    help="Derive, verify and evaluate formulas for queues with batch and bursty traffic.",
    epilog=_EXAMPLES,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that queueproof did not generate.")]
Steps = Annotated[bool, typer.Option("--steps", help="Show the steps too.")]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor write cached verdicts.")]
Timeout = Annotated[float | None, typer.Option(help="End with status 3 after this many seconds.")]
_RELATION = r"[=<>≈≤≥≠→∼]|.~|\\[A-Za-z]"
_PER_CLAIM = "Seconds of processor time for each claim"
Model = Annotated[Path, typer.Argument(help="A model file.", show_default=False)]
Words = Annotated[list[str] | None, typer.Argument(metavar="[QUANTITY]... [name=value]...", show_default=False)]
Settings = Annotated[list[str] | None, typer.Argument(metavar="[name=value]...", show_default=False)]


def _command(*examples: str, **options: Any) -> Callable[[Any], Any]:
    """The summary is the whole docstring, which Typer would cut off at the end of a line."""
    epilog = "\b\nExamples:\n" + "".join(f"  queueproof {line}\n" for line in examples)
    return lambda function: app.command(epilog=epilog, short_help=inspect.getdoc(function), **options)(function)


def _split(words: list[str] | None, plain_allowed: bool = True) -> tuple[list[str], dict[str, Any]]:
    plain, settings = [], {}
    for word in words or ():
        name, equals, value = (part.strip() for part in word.partition("="))
        if not equals and plain_allowed:
            plain.append(word)
        elif not (name and value) or name in settings:
            raise InputError(f"{word!r}: expected name=value, with no spaces around = and each name once")
        else:
            settings[name] = value
    return plain, settings


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"queueproof {version('queueproof')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@_command("verify", "verify hhk --all --mutate", "verify dp19/prop-2.6 --json")
def verify(
    selection: Annotated[list[str] | None, typer.Argument(metavar="[PAPER-or-ID]...", show_default=False)] = None,
    mutate: Annotated[bool, typer.Option("--mutate", help="Demand that altered formulas are refuted.")] = False,
    every: Annotated[bool, typer.Option("--all", help="List every claim, and each erratum's witness.")] = False,
    timeout: Annotated[float | None, typer.Option(help=f"{_PER_CLAIM}; by default no limit.")] = None,
    no_cache: NoCache = False,
    json: Json = False,
) -> None:
    """Derive and check the results of the built-in papers: dp19, dfp, hhk, kp18, kbm17."""
    from queueproof import verify_papers
    from queueproof_cli import papers, progress, verdicts

    with progress.shown("deriving") as meter:
        counts = papers.counts_as_they_finish(selection or (), meter)
        results = verify_papers(*selection or (), mutate=mutate, timeout=timeout, cache=not no_cache, progress=counts)
    if not (no_cache or all(result.cached for result in results)):
        from queueproof_codegen.reports.chapters import prepare

        with progress.shown("typesetting, so that a report is quick"):
            prepare(results)
    if json:
        verdicts.print_json(results, mutate)
    else:
        papers.print_outcome(results, mutate, every)
    raise Finished(verdicts.verify_status(results))


@_command("show dp19/thm-3.7", "show kbm17/lemma-3.3")
def show(claim: Annotated[str, typer.Argument(metavar="ID")], no_cache: NoCache = False, json: Json = False) -> None:
    """Explain one built-in result: its statement, derivation, verdict and evidence."""
    from queueproof import verify_papers
    from queueproof_cli import progress, verdicts

    with progress.shown("deriving") as meter:
        results = verify_papers(claim, cache=not no_cache, progress=meter.claim_done)
    verdicts.print_json(results, False) if json else verdicts.print_details(results, steps=True, of_paper=True)


@_command(
    "check claims.toml --steps",
    "check 'sqrt(x^2) = x' --where 'x: positive'",
    context_settings={"ignore_unknown_options": True},  # an equation may begin with a minus sign
)
def check(
    claim: Annotated[str, typer.Argument(metavar="FILE-or-EQUATION")],
    where: Annotated[list[str] | None, typer.Option(help="A domain, such as 'n: positive integer'.")] = None,
    given: Annotated[list[str] | None, typer.Option(help="A condition, such as 'lambda < mu'.")] = None,
    let: Annotated[list[str] | None, typer.Option(help="A definition, such as 'p(n) = (1 - r)*r^n'.")] = None,
    independent: Annotated[list[str] | None, typer.Option(help="Independent random variables, such as 'X, Y'.")] = None,
    as_: Annotated[str, typer.Option("--as", help="The limit that O, o and ~ refer to, such as 'h -> 0'.")] = "",
    steps: Steps = False,
    certificates: Annotated[Path | None, typer.Option(help="Write each proof to this folder, for replay.")] = None,
    force: Force = False,
    timeout: Annotated[float, typer.Option(help=f"{_PER_CLAIM}.")] = 60,
    json: Json = False,
) -> None:
    """Prove or refute your own identities and inequalities, in plain text or LaTeX, or your formulas for a model."""
    from queueproof.api.certificates import write_certificates
    from queueproof.api.checking import check_file, check_table, standing_alone, table_of
    from queueproof_cli import progress, verdicts

    if certificates and certificates.exists() and not certificates.is_dir():
        raise InputError(f"--certificates: {certificates} is a file, where a folder is needed")
    if re.search(_RELATION, claim) and not os.path.exists(claim) and not claim.endswith(".toml"):
        tables = [table_of(claim, _declarations(where or []), given or (), let or (), independent or (), as_)]
        with progress.shown("checking"):
            results = [check_table(tables[0], timeout)]
    elif where or given or let or independent or as_:
        raise InputError("--where, --given and the like go with an equation, LEFT = RIGHT; a claims file has its own")
    elif not os.path.exists(claim):
        raise InputError(f"{claim[:100]!r} is neither a file nor an equation, LEFT = RIGHT")
    else:
        with progress.shown("reading") as meter:
            results = check_file(claim, timeout, meter.claim_done)
        tables = standing_alone(claim) if certificates else []
    verdicts.print_json(results, False, steps) if json else verdicts.print_details(results, steps, of_paper=False)
    if certificates:
        written = write_certificates(tables, results, certificates, force)
        if not json:
            print(visible(f"Wrote {len(written)} certificate{'' if len(written) == 1 else 's'} to {certificates}"))
    raise Finished(verdicts.check_status(results))


@_command("replay proofs/*.json", "replay proofs/claim.json --steps")
def replay(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)],
    steps: Steps = False,
    timeout: Annotated[float, typer.Option(help=f"{_PER_CLAIM}.")] = 60,
    json: Json = False,
) -> None:
    """Have the kernel check certificates again, with no search."""
    import queueproof
    from queueproof_cli import progress, verdicts

    with progress.shown("replaying", len(files)) as meter:
        results = list(meter.counting(queueproof.replay(file, timeout) for file in files))
    verdicts.print_json(results, False, steps) if json else verdicts.print_details(results, steps, of_paper=False)
    raise Finished(verdicts.check_status(results))


def _declarations(entries: list[str]) -> dict[str, str]:
    declared: dict[str, str] = {}
    for entry in entries:
        names, colon, domain = entry.partition(":")
        if not colon or any(name.strip() in declared for name in names.split(",")):
            raise InputError(
                f"--where {entry!r}: expected 'name: domain', such as 'n: positive integer', once per name"
            )
        declared |= dict.fromkeys(map(str.strip, names.split(",")), domain)
    return declared


@_command("derive queue.toml", "derive queue.toml mgf --steps", "derive net.toml mean of=2 t=inf")
def derive(
    model: Model,
    words: Words = None,
    steps: Steps = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
    list_: Annotated[bool, typer.Option("--list", help="List the model's quantities.")] = False,
    timeout: Timeout = None,
    json: Json = False,
) -> None:
    """Show the formulas of a model."""
    limit_time(timeout)
    from queueproof.api.deriving import derive_all, quantities_of
    from queueproof_cli import numbers, progress

    if list_:
        numbers.print_quantities(quantities_of(model), json)
        return
    with progress.shown("deriving") as meter:
        numbers.print_formulas(meter.counting(derive_all(model, *_split(words))), steps, latex, json)


@_command("eval queue.toml variance t=inf mu=1.5", "eval queue.toml mean t=0:24:0.5 --csv", name="eval")
def evaluate(
    model: Model,
    quantity: str,
    settings: Settings = None,
    digits: Annotated[int, typer.Option(help="How many digits must be right.")] = 15,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write CSV to this file.")] = None,
    force: Force = False,
    timeout: Timeout = None,
    json: Json = False,
) -> None:
    """Compute a quantity at one point, or over ranges written start:stop:step."""
    limit_time(timeout)
    from queueproof.api.arguments import Grid
    from queueproof.api.evaluating import evaluations
    from queueproof_cli import numbers, progress

    grid, form = Grid(_split(settings, plain_allowed=False)[1]), "json" if json else "csv" if csv else "text"
    with progress.shown("computing", grid.size) as meter:
        numbers.print_values(meter.counting(evaluations(model, quantity, grid, digits)), grid, form, output, force)


@_command("simulate queue.toml t=9", "simulate queue.toml tail k=60 t=9 --runs 100000")
def simulate(
    model: Model,
    words: Words = None,
    runs: Annotated[int, typer.Option(help="Independent runs.")] = 20_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    timeout: Timeout = None,
    json: Json = False,
) -> None:
    """Sample a model, and show confidence intervals beside the derived values."""
    limit_time(timeout)
    from queueproof.api.arguments import Grid
    from queueproof.api.simulating import simulations
    from queueproof_cli import numbers, progress

    names, arguments = _split(words)
    grid = Grid(arguments)
    with progress.shown("simulating", grid.size * runs) as meter:
        numbers.print_simulated(simulations(model, names, grid, runs, seed, meter.advance), json)


@_command("generate queue.toml mean variance -o staffing.py --backend numba", "generate -o numeric")
def generate(
    output: Annotated[Path, typer.Option("--output", "-o", help="A .py file; with no model, a folder.")],
    model: Annotated[Path | None, typer.Argument(help="A model file.", show_default=False)] = None,
    quantities: Annotated[list[str] | None, typer.Argument(metavar="[QUANTITY]...", show_default=False)] = None,
    backend: Annotated[str, typer.Option(help="numpy, numba or mpmath.")] = "numpy",
    force: Force = False,
    timeout: Timeout = None,
) -> None:
    """Write a stand-alone Python module for a model; with no model, the built-in ones."""
    limit_time(timeout)
    from queueproof_cli import numbers, progress
    from queueproof_codegen.python.generating import generated

    with progress.shown("reading") as meter:
        modules = generated(model, quantities or (), output, backend, force, meter.doing)
    numbers.print_generated(modules)


@_command("report -o report --format pdf", "report claims.toml queue.toml -o out --format html")
def report(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write into.")],
    sources: Annotated[list[str] | None, typer.Argument(metavar="[PAPER-or-FILE]...", show_default=False)] = None,
    format_: Annotated[
        str, typer.Option("--format", help="tex, pdf, html, or fragments (one .tex per result).")
    ] = "tex",
    timeout: Annotated[float | None, typer.Option(help=f"{_PER_CLAIM}; by default 60 for yours.")] = None,
    no_cache: NoCache = False,
    force: Force = False,
) -> None:
    """Write a report on papers, or on your own models and claims; by default on all five papers."""
    import queueproof_codegen
    from queueproof_cli import console, progress

    with progress.shown("writing") as meter:
        written = queueproof_codegen.report(
            *sources or (),
            output=output,
            format=format_,
            timeout=timeout,
            cache=not no_cache,
            force=force,
            progress=meter.claim_done,
        )
    console.say(f"Wrote {written}")


@_command("plot queue.toml mean t=0:24:0.25 -o mean.png --simulate", "plot queue.toml pmf t=9 -o law.svg")
def plot(
    model: Model,
    quantity: str,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file.")],
    settings: Settings = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Add a band from simulation.")] = False,
    runs: Annotated[int, typer.Option(help="Runs for each point of the band.")] = 2_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same band.")] = 0,
    force: Force = False,
    timeout: Timeout = None,
) -> None:
    """Draw a quantity against its first range; a second range gives one curve for each value."""
    limit_time(timeout)
    from queueproof_cli import console, progress
    from queueproof_codegen.figures.plotting import plotted

    arguments = _split(settings, plain_allowed=False)[1]
    with progress.shown("computing") as meter:
        plotted(model, quantity, arguments, output, runs if simulate else None, seed, force, meter.reach)
    console.say(f"Wrote {output}")


@_command("example", "example hawkes -o hawkes.toml")
def example(
    name: Annotated[str | None, typer.Argument(show_default=False)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write it to this file.")] = None,
    force: Force = False,
) -> None:
    """List the example model and claims files, or print or write one to start from."""
    from queueproof.api.examples import example, examples
    from queueproof.notation.writing import write_files

    if name is None and output is not None:
        raise InputError(f"name the example to write: {', '.join(examples())}")
    if name is None:
        print("\n".join(f"{key:<14}{summary}" for key, summary in examples().items()))
    elif output is None:
        print(example(name), end="")
    else:
        print(visible(f"Wrote {write_files({output: example(name)}, force, handed_over=True)[0]}"))
