"""From a file, however it was saved, to a grid of cells with its header found."""

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from mortality.errors import InputError

MAX_BYTES = 2 * 1024**3  # on disk, and unpacked
MAX_CELLS = 500_000_000  # rows times the longest row
MAX_LINE = 1024**2
HEAD = 300  # the header must be among this many rows
FindHeader = Callable[[list[list[str]]], int | None]


@dataclass(frozen=True)
class Cells:
    """A sheet, or a text file.

    Attributes:
        above: The rows above the header, as text.
        header: The header row.
        body: The rows below it, indexed by line. A cell is text, or a workbook's number.
        delimiter: What separated the cells of a text file.
    """

    above: list[list[str]]
    header: list[str]
    body: pd.DataFrame
    delimiter: str = ""


def text_of(cell: Any) -> str:
    """A cell as trimmed text, less the apostrophe that marks a formula as text."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell).strip().strip("\ufeff\u200b")
    return text[1:] if re.match(r"'+\s*[=+\-@]", text) else text


def _refuse_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"it is over the limit of {MAX_BYTES / 1024**3:g} GiB {what}. Split it by "
            "country or by year."
        )


def _content(path: Path) -> bytes:
    _refuse_size(path.stat().st_size, "on disk")
    with path.open("rb") as file:
        content = b"".join(_chunks(file, "on disk"))
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        # Deflate shrinks by at most 1,032 times. If that could pass the limit, look at
        # the size that the file states; and since that can lie, count before holding any.
        if len(content) * 1032 > MAX_BYTES:
            stated = int.from_bytes(content[-4:], "little")
            if stated <= len(content) * 1032:
                _refuse_size(stated, "unpacked, or else it is cut off")
            with gzip.open(io.BytesIO(content)) as packed:
                for _ in _chunks(packed, "unpacked"):
                    pass
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            "this gzip file is cut off or damaged. Download it again."
        ) from error


def _chunks(file: Any, what: str) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(1 << 22):
        size += len(chunk)
        _refuse_size(size, what)
        yield chunk


def _utf8(content: bytes, encoding: str | None) -> bytes:
    """The text in UTF-8, with plain line ends."""
    start = content[:200]
    if encoding:
        tries = [encoding]
    elif start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        tries = ["utf-32"]
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        tries = ["utf-16"]
    elif start.count(0) > len(start) // 3:
        tries = ["utf-16-le" if start[0] else "utf-16-be"]
    else:
        tries = ["utf-8-sig", "cp1252"]
    for name in tries:
        try:
            text = content.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f"the encoding {name!r} is unknown.") from None
        if "\0" not in text and not text.startswith("%PDF"):
            return (
                text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").encode()
            )
    raise InputError(
        "this is not a workbook, nor text in UTF-8, UTF-16 or Windows-1252. If it is text, "
        "name its `encoding` (--encoding)."
    )


def _from_text(content: bytes, find_header: FindHeader) -> Cells | list[list[str]]:
    if re.match(
        rb"\s*(<!--|<(!doctype|html|head|body|\?xml|meta|script|table)\b)",
        content,
        re.I,
    ):
        raise InputError("This is a web page, not data; download it again.")
    stream = io.BytesIO(content)
    lines = list(islice(iter(lambda: stream.readline(MAX_LINE), b""), HEAD))
    if any(len(line) == MAX_LINE for line in lines):
        raise InputError(
            f"it has a line of over {MAX_LINE:,} bytes, so it is not a table."
        )
    seen = []
    for delimiter in ("\t", ";", ",", "|", " "):
        rows = [_split(line.decode(), delimiter) for line in lines]
        seen.append(rows)
        if (at := find_header(rows)) is not None:
            break
    else:
        return max(seen[:-1], key=lambda rows: sum(map(len, rows)))
    start = sum(map(len, lines[: at + 1]))
    stream.seek(start)
    mark = delimiter.encode()
    counts = (
        len(line.split()) if mark == b" " else line.count(mark) + 1 for line in stream
    )
    width = max(len(rows[at]), max(counts, default=0))
    _refuse_cells(width * content.count(b"\n"))
    stream.seek(start)
    try:
        body = pd.read_csv(
            stream,
            sep=r"\s+" if delimiter == " " else delimiter,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        )
    except pd.errors.ParserError as error:
        raise InputError("a quotation mark is opened and never closed.") from error
    body.index += at + 2
    return Cells(rows[:at], rows[at], body, delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [text_of(cell) for cell in cells]


def _refuse_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"its rows times its longest row are over the limit of {MAX_CELLS:,} cells."
        )


def _sheets(content: bytes) -> dict[str, Callable[[], Iterable[Sequence[Any]]]]:
    """Each sheet's name, and a way to go through its rows."""
    if content.startswith(b"PK"):
        import openpyxl

        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _refuse_size(
                sum(entry.file_size for entry in archive.infolist()), "unpacked"
            )
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(
                    "this is an archive, not an .xlsx workbook. Unpack it, or save it as .xlsx."
                )
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        return {
            s.title: partial(s.iter_rows, values_only=True) for s in book.worksheets
        }
    import xlrd

    old = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, old.datemode)
        return (
            xlrd.error_text_from_code[cell.value]
            if cell.ctype == xlrd.XL_CELL_ERROR
            else cell.value
        )

    def rows(sheet: Any) -> Iterable[Sequence[Any]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in old.sheets()}


def _from_workbook(
    content: bytes, sheet: str | None, find_header: FindHeader
) -> Cells | list[list[str]]:
    sheets = _sheets(content)
    listed = ", ".join(map(repr, sheets))
    if sheet is not None and sheet not in sheets:
        raise InputError(f"it has no sheet {sheet!r}. It has {listed}.")
    heads = {
        name: [[text_of(cell) for cell in row] for row in islice(rows(), HEAD)]
        for name, rows in sheets.items()
        if sheet in (None, name)
    }
    tables = {
        name: at
        for name, head in heads.items()
        if (at := find_header(head)) is not None
    }
    if not tables:
        return max(heads.values(), key=len, default=[])
    if len(tables) > 1:
        listed = ", ".join(map(repr, tables))
        raise InputError(
            f"several sheets hold a table ({listed}). Choose one with `sheet` (--sheet)."
        )
    [(name, at)] = tables.items()
    rows, width = {}, len(heads[name][at])
    for line, row in islice(enumerate(sheets[name](), 1), at + 1, None):
        if any(cell not in (None, "") for cell in row):
            rows[line] = [
                c if type(c) in (int, float) else "" if c is None else str(c)
                for c in row
            ]
            width = max(width, len(row))
            _refuse_cells(width * len(rows))
    body = pd.DataFrame(
        [row + [""] * (width - len(row)) for row in rows.values()],
        list(rows),
        dtype=object,
    )
    return Cells([[name], *heads[name][:at]], heads[name][at], body)


def load(
    path: Path,
    find_header: FindHeader,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Cells:
    """The file's cells. Its kind is told from its content, not from its name."""
    try:
        content = _content(path)
    except OSError as error:
        raise InputError(f"it cannot be opened: {error.strerror}.") from error
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles, which are not read
                found = _from_workbook(content, sheet, find_header)
        except InputError:
            raise
        except Exception as error:  # the two libraries raise dozens of kinds
            raise InputError(
                "this workbook is damaged or locked. Save it again as .xlsx."
            ) from error
    else:
        found = _from_text(_utf8(content, encoding), find_header)
    if isinstance(found, Cells):
        return found
    first = next((row for row in found if sum(map(bool, row)) > 1), None)
    if not any(map(any, found)):
        raise InputError("it is empty.")
    shown = f" Its first row has: {', '.join(first)[:200]}." if first else ""
    raise InputError(
        f"no header names a column of ages with ages below it.{shown} Say which it is with "
        "`columns` (--column NAME=age)."
    )
