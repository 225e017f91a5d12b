"""The command line. Each command imports what it needs, so that `--help` is instant."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mortality.errors import InputError, one_of

if TYPE_CHECKING:
    from mortality.book.notebooks import Notebook


class _Commands(click.Group):
    """Turns bad input into one message and exit status 2."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            _say(f"Error: {error}")
        except BrokenPipeError:
            raise  # click ends quietly, as a pipe into `head` expects
        except OSError as error:
            _say(f"Error: {error.filename}: {error.strerror or error}.")
        ctx.exit(2)


def _say(message: str) -> None:
    click.echo(message, err=True)


@contextmanager
def _progress(what: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(what, total=total)
        yield lambda amount: bar.advance(task, amount)


def _execute(stored: Sequence["Notebook"]) -> list["Notebook"]:
    from mortality.book.execution import execute_all, fetch_command

    with _progress("Executing notebooks", len(stored)) as advance:
        fresh = execute_all(stored, lambda notebook: advance(1))
    for notebook in fresh:
        if not notebook.executed:
            _say(f"Not run: {notebook.name}. It needs `{fetch_command(notebook)}`.")
    return fresh


def _fail_on(problems: Sequence[str]) -> None:
    for problem in problems:
        _say(f"Failed: {problem}")
    if problems:
        sys.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mortality-book")
def main() -> None:
    """Mortality, Replicated: build the book, check its numbers, use its methods."""


@main.command()
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="_build/html",
    metavar="DIR",
    help="Where the site goes. Default: _build/html.",
)
def build(out: Path) -> None:
    """Execute the notebooks and build the site.

    Any warning or failing cell fails the build, with exit status 1.
    """
    from mortality.book.building import build

    if not build(out, _say):
        _fail_on(["the book was not built."])
    click.echo(f"Open {out / 'index.html'}")


@main.command()
@click.argument("key", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print a record for each number.")
def check(key: str | None, as_json: bool) -> None:
    """Execute the notebooks afresh and print the scoreboard.

    KEY names one paper, such as riffe2025. The exit status is 1 when a verdict no longer
    holds.
    """
    import json
    from itertools import groupby

    from mortality.book import checking, notebooks
    from mortality.replication.printed import papers
    from mortality.replication.render import summary

    if key is not None:
        one_of("KEY", key, papers())
    stored = notebooks.stored(key)
    fresh = _execute(stored)
    records = checking.records(fresh)
    if as_json:
        click.echo(json.dumps([record.public() for record in records], indent=1))
    else:
        for paper, found in groupby(records, lambda record: record.paper):
            own = list(found)
            click.echo(f"{paper}: {summary(own)}")
            for item, run in groupby(own, lambda record: record.item):
                cells = list(run)
                stale = sum(not record.executed for record in cells)
                aside = f" ({stale} from stored outputs)" if stale else ""
                click.echo(f"  {item:<8}{summary(cells)}{aside}")
    _fail_on(checking.problems(stored, fresh, key))


@main.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
def fetch(names: tuple[str, ...]) -> None:
    """Download the optional data sets, or the named ones.

    No other command uses the network. Every file is checked against its SHA-256.
    """
    from mortality.io.fetch import fetch
    from mortality.resources import catalogue

    for name in names:
        one_of("NAME", name, catalogue())
    for name in names or catalogue():
        for file in catalogue()[name]:
            with _progress(file.path, file.bytes) as advance:
                path = fetch(file, advance)
            click.echo(f"{name}: verified {path}")


@main.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
def refresh(names: tuple[str, ...]) -> None:
    """For authors: execute notebooks and store their outputs.

    A NAME is any part of a notebook's path. Do this only when you can say why an output
    changed.
    """
    from mortality.book import notebooks

    stored = [
        n for n in notebooks.stored() if not names or any(s in n.name for s in names)
    ]
    if not stored:
        raise InputError(f"No notebook's path contains {' or '.join(names)}.")
    problems: list[str] = []
    for notebook in _execute(stored):
        faults = list(notebook.faults())
        if notebook.executed and not faults:
            notebook.store()
            click.echo(f"Stored {notebook.name}")
        problems += faults
    _fail_on(problems)
