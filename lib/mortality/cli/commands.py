"""The commands. Each command imports what it needs, so that `--help` is instant."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mortality.cli import file_flags, output
from mortality.common.arguments import one_of
from mortality.errors import Advice, InputError

if TYPE_CHECKING:
    from mortality.book.running.notebooks import Notebook

_PATH = click.Path(path_type=Path)


class _Commands(click.Group):
    """No command ends in a traceback for bad input, a full disk or a console's encoding."""

    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        output.prepare_streams()
        with output.plain_errors():  # --help and --version print here
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with output.plain_errors():
            return super().invoke(ctx)


def _execute(stored: Sequence["Notebook"]) -> list["Notebook"]:
    from mortality.book.running.execution import execute_all

    with output.progress("Executing notebooks", len(stored)) as advance:
        fresh = execute_all(stored, lambda notebook: advance(1))
    for notebook in fresh:
        if not notebook.executed:
            what = "Run only in part" if notebook.partly else "Not run"
            output.say(f"{what}: {notebook.name}. It needs `{notebook.fetch_command}`.")
    return fresh


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mortality-book")
def main() -> None:
    """Mortality, Replicated: build the book, check its numbers, use its methods."""


@main.command()
@click.option(
    "--out",
    type=_PATH,
    default="_build/html",
    metavar="DIR",
    help="Where the site goes. Default: _build/html.",
)
def build(out: Path) -> None:
    """Execute the notebooks and build the site.

    Any warning or failing cell fails the build, with exit status 1.
    """
    from mortality.book.site.building import build

    if not build(out, output.say):
        output.fail_on(["the book was not built."])
    click.echo(f"Open {out / 'index.html'}")


@main.command()
@click.argument("key", required=False)
@click.option("--conclusions", is_flag=True, help="Print only the claims, in full.")
@click.option("--json", "as_json", is_flag=True, help="Print a list of records.")
@click.option(
    "--report",
    type=_PATH,
    metavar="FILE",
    help="Also write one .html page, with the verdicts, versions and checksums.",
)
def check(
    key: str | None, conclusions: bool, as_json: bool, report: Path | None
) -> None:
    """Execute the notebooks afresh and print the verdicts.

    KEY names one paper, such as riffe2025, and runs only its notebooks. With --json there is
    a record for each printed number, or with --conclusions for each claim. The exit status
    is 1 when the verdict on either has changed, or is missing.
    """
    import json

    from mortality.book.checks import check_report, checking
    from mortality.book.checks.scoreboard import Scoreboard
    from mortality.book.running import notebooks
    from mortality.common.atomic_files import atomic_write
    from mortality.replication.printed import papers
    from mortality.reports import page

    if key is not None:
        one_of("KEY", key, papers())
    keys, stored = [key] if key else list(papers()), notebooks.stored(key)
    # The draft comes first, so that a bad path is refused before the long wait.
    with atomic_write(page.target(report)) if report else nullcontext() as draft:
        fresh = _execute(stored)
        problems = checking.problems(stored, fresh, key)
        if draft:
            draft.write_text(check_report.html(keys, fresh, problems), encoding="utf-8")
    if report:
        output.say(f"Wrote {report}")
    board = Scoreboard.of(fresh)
    if as_json:
        found = board.conclusions if conclusions else board.records
        click.echo(json.dumps([one.public() for one in found], indent=1))
    else:
        for paper in keys:
            click.echo("\n".join(board.lines(paper, numbers=not conclusions)))
    output.fail_on(problems)


@main.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
def fetch(names: tuple[str, ...]) -> None:
    """Download the optional data sets, or the named ones.

    Those that only the tests use must be named. No other command uses the network.
    Every file is checked against its SHA-256.
    """
    from mortality.datasets.fetch import fetch
    from mortality.resources import catalogue

    for name in names:
        one_of("NAME", name, catalogue())
    usual = [name for name, files in catalogue().items() if not files[0].for_tests]
    for name in names or usual:
        for file in catalogue()[name]:
            with output.progress(file.path, file.bytes) as advance:
                path = fetch(file, advance)
            click.echo(f"{name}: verified {path}")


@main.command()
@click.argument("folder", type=_PATH, metavar="DIR")
@click.option("--student", is_flag=True, help="Leave out the solutions.")
def copy(folder: Path, student: bool) -> None:
    """Copy the notebooks into DIR to work on.

    A notebook that is there already is left as it is.
    """
    from mortality.book.site.copying import copy

    written = dict(copy(folder, student))
    new = sum(written.values())
    click.echo(f"Copied {new} notebooks. Open them with: jupyter lab {folder}")
    if kept := len(written) - new:
        click.echo(f"Left {kept} that were there already. Delete one to get it afresh.")


@main.command()
@click.argument("file", type=_PATH)
@file_flags.for_file
def inspect(file: Path, **options: Any) -> None:
    """Show what is understood of a file, and why.

    It gives each table's range and each column's role, and says what must still be stated.
    """
    from mortality.io.inspecting import inspect

    with output.notes():
        click.echo(inspect(file, **file_flags.keywords(options)))


@main.command()
@click.argument("file", type=_PATH)
@click.option(
    "--exposure",
    type=_PATH,
    metavar="FILE",
    help="A second file, of person-years. Each option for reading has a twin for this "
    "file alone, such as --exposure-sheet.",
)
@click.option(
    "-o",
    "--out",
    type=_PATH,
    metavar="OUT",
    help="Write a .csv or .xlsx file.",
)
@file_flags.for_file
@file_flags.for_exposure
@click.option(
    "--ax", default="auto", metavar="RULE", help="The rule for ax, such as midpoint."
)
@click.option(
    "--closure",
    default="constant",
    metavar="RULE",
    help="How to end the table, such as kannisto.",
)
@click.option(
    "--radix",
    type=float,
    default=100_000,
    metavar="N",
    help="The size of the cohort. Default: 100000.",
)
@click.option(
    "--level", type=float, metavar="P", help="Add an interval for ex, such as 0.95."
)
@click.option(
    "--source",
    type=click.Choice(["counts", "mx", "qx", "lx"]),
    help="The column to build from. Default: the first of these that the file has.",
)
@click.option(
    "--protocol",
    type=click.Choice(["hmd"]),
    help="Follow the Human Mortality Database's rules.",
)
def lifetable(
    file: Path, exposure: Path | None, out: Path | None, **options: Any
) -> None:
    """Make life tables from a file of deaths and exposures, or of mx, qx or lx.

    The result goes to standard output as CSV, and any notes to standard error. A table
    that cannot be made is left empty, with a note, unless it is the only one.
    """
    from mortality.io import reading, writing
    from mortality.io.messages import naming
    from mortality.io.options import Options
    from mortality.tables.life_table import life_table

    conventions = {
        name: options.pop(name)
        for name in ("ax", "closure", "radix", "level", "source", "protocol")
    }
    if out:
        writing.check_target(out, filter(None, [file, exposure]))
    with output.notes():
        warnings.simplefilter("ignore", Advice)  # `life_table` names a flawed table
        second = file_flags.keywords(options, "exposure_")
        data = reading.read_by_line(
            file, exposure, Options.of(file_flags.keywords(options)), second
        )
        with naming(file):
            if "deaths" in data and not {"exposure", "mx", "qx", "lx"} & set(data):
                raise InputError(
                    "it has deaths but no exposure. Name that column with --column "
                    "NAME=exposure, or its file with --exposure FILE."
                )
            table = life_table(data, **conventions)
        if out:
            writing.write(table, out)
        else:
            writing.to_csv(table, sys.stdout.buffer)
            sys.stdout.flush()


@main.command()
@click.argument("file", type=_PATH)
@file_flags.for_file
def audit(file: Path, **options: Any) -> None:
    """Check a published life table against itself.

    The exit status is 1 when a cell is inconsistent with the others.
    """
    from mortality.io.audit.auditing import audit

    with output.notes():
        report = audit(file, **file_flags.keywords(options))
    click.echo(report)
    sys.exit(0 if report.ok else 1)


@main.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
def refresh(names: tuple[str, ...]) -> None:
    """For authors: execute notebooks and store their outputs.

    A NAME is any part of a notebook's path. Do this only when you can say why an output
    changed.
    """
    from mortality.book.running import notebooks

    stored = notebooks.stored()
    if names:
        stored = [one for one in stored if any(name in one.name for name in names)]
    if not stored:
        raise InputError(f"No notebook's path contains {' or '.join(names)}.")
    problems: list[str] = []
    for notebook in _execute(stored):
        faults = list(notebook.faults())
        if notebook.executed and not faults:
            notebook.store()
            click.echo(f"Stored {notebook.name}")
        problems += faults
    output.fail_on(problems)
