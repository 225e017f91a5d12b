"""Standard output and standard error, whatever their encoding and wherever they lead."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from mortality.common.atomic_files import NO_ROOM, explain
from mortality.errors import InputError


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
        click.echo(f"Error: {message}", err=True)
    _drop_unwritten()
    raise click.exceptions.Exit(2)


def _drop_unwritten() -> None:
    """Python would try to write it again on the way out, and complain."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
