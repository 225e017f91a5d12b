"""Opening a file: unpacking it, within the limits, and reading the chosen sheets."""

import bz2
import gzip
import io
import lzma
import os
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from mortality.common.arguments import no_effect
from mortality.errors import InputError, first_few
from mortality.io import limits
from mortality.io.formats import data_frames, text, workbooks
from mortality.io.formats.text import Source
from mortality.io.grid import Grid, composed
from mortality.io.messages import Origin
from mortality.io.options import Options

FilePath = str | os.PathLike[str]
Sheets = dict[str, Callable[[], Grid]]  # a text file has one, with no name
PACKERS: dict[tuple[bytes, ...], Any] = {
    (b"\x1f\x8b",): gzip,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2,
    (b"\xfd7zXZ\0",): lzma,
}
R_STARTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")
STATA_STARTS = (
    b"<stata_dta>",
    *(bytes([version, order, 1]) for version in range(102, 116) for order in (1, 2)),
)
WORKBOOK = "this workbook is damaged or locked. Save it again as .xlsx."
OBJECT = "this {} file is damaged, or holds what cannot be read. Save its table as CSV."


def grids_of(
    path: FilePath, origin: Origin, options: Options, every_digit: bool
) -> list[Grid]:
    """A grid for each sheet that the options choose.

    With `every_digit`, each number keeps the digits that it is shown with, as the audit needs.
    """
    sheets = _sheets(Path(path), origin, options, every_digit)
    if len(set(map(composed, sheets))) == len(sheets):
        sheets = {composed(name): load for name, load in sheets.items()}
    grids = [replace(sheets[name](), name=name) for name in _chosen([*sheets], options)]
    is_text = any(grid.delimiter for grid in grids)
    moot = {"sheet": "" in sheets, "encoding": not is_text, "delimiter": not is_text}
    for option, is_moot in moot.items():
        if is_moot and getattr(options, option) is not None:
            no_effect(option, f"{path} is {'text' if is_text else 'not text'}")
    return grids


def _chosen(names: list[str], options: Options) -> list[str]:
    if options.sheet is None or names == [""]:
        return names
    chosen = []
    for wanted in options.sheet:
        pattern = "*" if wanted == "all" else wanted.replace("[", "[[]")
        found = (
            [name for name in names if composed(name) == wanted]
            or [name for name in names if name.strip() == wanted.strip()]
            or [name for name in names if fnmatchcase(name, pattern)]
        )
        if not found:
            listed = first_few(list(map(repr, names)), 80, ", ")
            raise InputError(f"it has no sheet {wanted!r}. It has {listed}.")
        chosen += found
    return list(dict.fromkeys(chosen))


def _sheets(path: Path, origin: Origin, options: Options, every_digit: bool) -> Sheets:
    """Each sheet's name, and a way to get its grid."""
    try:
        stored, size = _on_disk(path)
        source, size = _unpacked(stored, size)
        with source() as stream:
            start = stream.read(16)
        if start.startswith(b"PK\x03\x04"):
            xlsx = partial(workbooks.xlsx, every_digit=every_digit)
            return _guarded(xlsx, source, WORKBOOK, origin)
        for starts, reader, complaint in [
            (b"\xd0\xcf\x11\xe0", workbooks.xls, WORKBOOK),
            (R_STARTS, data_frames.r_objects, OBJECT.format("R")),
            (STATA_STARTS, data_frames.stata, OBJECT.format("Stata")),
        ]:
            if start.startswith(starts):
                where = "for its kind"
                if source is not stored:
                    where += f" once unpacked, at {size / 1024**2:,.1f} MiB"
                limits.check_bytes(size, where, limits.MAX_OBJECT_BYTES)
                return _guarded(reader, source, complaint, origin)
        grid = text.grid(source, size, options, every_digit)
    except OSError as error:
        raise InputError(f"it cannot be opened: {error.strerror}.") from error
    return {"": lambda: grid}


def _on_disk(path: Path) -> tuple[Source, int]:
    size = path.stat().st_size
    limits.check_bytes(size, "on disk")
    if path.is_file() and size:
        return partial(path.open, "rb"), size
    with path.open("rb") as pipe:  # which can be read only once
        content = b"".join(_chunks(pipe, "on disk"))
    return partial(io.BytesIO, content), len(content)


def _chunks(stream: Any, where: str) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(1 << 22):
        size += len(chunk)
        limits.check_bytes(size, where)
        yield chunk


def _unpacked(source: Source, size: int) -> tuple[Source, int]:
    """What a packed file holds, and its size, which is counted before any is kept."""
    with source() as stream:
        start = stream.read(8)
    packer = next(
        (p for starts, p in PACKERS.items() if start.startswith(starts)), None
    )
    if packer is None:
        return source, size

    @contextmanager
    def unpack() -> Iterator[Any]:
        with source() as packed, packer.open(packed) as stream:
            yield stream

    try:
        with unpack() as stream:
            return unpack, sum(map(len, _chunks(stream, "unpacked")))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(
            f"this {packer.__name__} file is cut off or damaged. Download it again."
        ) from error


def _guarded(
    reader: Callable[[bytes], Sheets], source: Source, complaint: str, origin: Origin
) -> Sheets:
    """A library's sheets, with one message for the dozens of errors that it may raise."""

    def attempt(step: Callable[[], Any]) -> Any:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles
                result = step()
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise InputError(complaint) from error
        about_file = UserWarning | UnicodeWarning
        said = (str(w.message) for w in caught if issubclass(w.category, about_file))
        for message in dict.fromkeys(" ".join(words.split()) for words in said):
            origin.warn(message)
        return result

    with source() as stream:
        sheets = attempt(partial(reader, stream.read()))
    return {name: partial(attempt, load) for name, load in sheets.items()}
