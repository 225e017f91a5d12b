"""`write`: a frame as CSV or a workbook, whole or not at all."""

import io
import os
import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from mortality.errors import InputError, instance
from mortality.files import explain, whole

SHEET_ROWS = 1_048_576
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def _guarded(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a label. `read` takes it off."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _text_columns(table: pd.DataFrame) -> list[Any]:
    return [name for name in table if table[name].dtype.kind not in "fiub"]


def _labels(table: pd.DataFrame) -> list[Any]:
    """The headers, and each different cell that is not in a column of numbers."""
    return [*table, *(v for name in _text_columns(table) for v in table[name].unique())]


def to_csv(table: pd.DataFrame, file: IO[Any] | Path) -> None:
    """Every digit is kept. The open group's width is left empty."""
    table = table.replace(np.inf, np.nan)
    for name in _text_columns(table):
        column = table[name]
        table[name] = column.map({label: _guarded(label) for label in column.unique()})
    # Excel reads a file as UTF-8 only if it starts with a byte-order mark.
    marked = isinstance(file, Path) and not "".join(map(str, _labels(table))).isascii()
    table.rename(columns=_guarded).to_csv(
        file,
        index=False,
        lineterminator="\n",
        encoding="utf-8-sig" if marked else "utf-8",
    )


def _to_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            # `read` takes one apostrophe off, so a label that has its own needs two.
            text = WriteOnlyCell(sheet, _guarded(value) if value[:1] == "'" else value)
            text.data_type = "s"  # never a formula, whatever it starts with
            return text
        return None if pd.isna(value) or value == np.inf else value

    packed = io.BytesIO()
    try:
        sheet.append([cell(str(name)) for name in table])
        for row in table.itertuples(index=False):
            sheet.append([cell(value) for value in row])
        book.save(packed)
    except OSError as error:
        # openpyxl keeps the rows in a temporary file, and complains at exit if it is open.
        with suppress(OSError, StopIteration):
            sheet.close()
        place = tempfile.gettempdir()
        raise OSError(error.errno, f"{error.strerror} in {place}") from error
    path.write_bytes(packed.getvalue())


def check_target(path: Path, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
    """Refuse a place that `write` cannot use, or that is one of the inputs."""
    if any(
        path.exists() and os.path.exists(source) and path.samefile(source)
        for source in inputs
    ):
        raise InputError(
            f"{path} is an input, and is never written over. Choose another name."
        )
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .csv or .xlsx.")


def write(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Save a frame as .csv or .xlsx, in a form that `read` gives back.

    The file appears only once it is complete. A label that looks like a formula stays text.
    """
    instance("table", table, pd.DataFrame, "a pandas DataFrame")
    instance("path", path, str | os.PathLike, "a file's path")
    if not table.columns.is_unique:
        raise InputError(
            "A column appears twice, so it could not be read back. Keep one."
        )
    if all(table.index.names) and not set(table.index.names) & set(table):
        table = table.reset_index()  # such as the ages, which must not be lost
    path = Path(path)
    check_target(path)
    workbook = path.suffix.lower() == ".xlsx"
    if workbook:
        if len(table) >= SHEET_ROWS:
            raise InputError(
                f"{path}: a sheet holds {SHEET_ROWS - 1:,} rows, and this has "
                f"{len(table):,}. Use .csv."
            )
        for label in _labels(table):
            if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", str(label)):
                raise InputError(
                    f"{path}: a workbook cannot hold the control character in {label!r}. Use .csv."
                )
    try:
        with whole(path) as draft:
            (_to_workbook if workbook else to_csv)(table, draft)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {explain(error)}") from error
