"""What the commands print beside their results, to any console, pipe or full disk."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import click

from mortality.common.atomic_files import NO_ROOM, explain
from mortality.errors import InputError, MortalityWarning


def say(message: str) -> None:
    """Print a line on standard error."""
    click.echo(message, err=True)


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and the function that advances it."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(what, total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def notes() -> Iterator[None]:
    """Print the library's warnings as notes, unless an error makes them moot."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortalityWarning)
        yield
    for warning in caught:
        say(f"Note: {warning.message}")


def fail_on(problems: Sequence[str]) -> None:
    """Print the problems and, if there are any, exit with status 1."""
    for problem in problems:
        say(f"Failed: {problem}")
    if problems:
        sys.exit(1)


def prepare_streams() -> None:
    """Escape a letter that the console lacks, and never cut the output short in silence."""
    out = sys.stdout
    if isinstance(getattr(out, "buffer", None), io.FileIO):
        # Without a buffer (`python -u`), a write that only partly fits is no error.
        sys.stdout = open(out.fileno(), "w", encoding=out.encoding, closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn bad input, or a file that cannot be used, into one message and exit status 2."""
    try:
        yield
        return
    except BrokenPipeError:
        raise  # click ends quietly, as a pipe into `head` expects
    except InputError as error:
        message = str(error)
    except OSError as error:
        # Every file that is written names itself in its errors, but a stream does not.
        place = error.filename or ("standard output" if error.errno in NO_ROOM else "")
        message = f"{place}: {explain(error)}" if place else explain(error)
    with suppress(OSError):
        say(f"Error: {message}")
    _drop_unwritten()
    raise click.exceptions.Exit(2)


def _drop_unwritten() -> None:
    """Python would try to write it again on the way out, and complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
