"""`write`: frames as CSV or a workbook, whole or not at all."""

import io
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from mortality.common.arguments import instance
from mortality.common.atomic_files import atomic_write, explain
from mortality.errors import InputError
from mortality.io.grid import composed, letter

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
_SHEET_NAME = re.compile(r"(?!')[^\\/?*\[\]:\x00-\x1f]{1,31}(?<!')")
_TIMES = (date, time, timedelta)
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def _guarded(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a label. `read` takes it off."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _storable(cell: Any) -> Any:
    """A cell as it is, if a spreadsheet has such values, and otherwise as text."""
    if isinstance(cell, _TIMES) and getattr(cell, "tzinfo", None) is None:
        return None if cell is pd.NaT else cell
    if isinstance(cell, Real | Decimal | np.bool_):
        return None if cell == np.inf else cell
    return None if pd.isna(cell) is True else str(cell)


def _text_columns(table: pd.DataFrame) -> list[Any]:
    return [name for name in table if table[name].dtype.kind not in "fiubmM"]


def _labels(table: pd.DataFrame) -> list[Any]:
    """The headers, and each different cell that is not in a column of numbers."""
    return [*table, *(v for name in _text_columns(table) for v in table[name].unique())]


def _level_name(table: pd.DataFrame, level: int) -> Any:
    """The column that a level of the index becomes, or None if it only numbers the rows."""
    labels = table.index.get_level_values(level)
    if labels.name is not None:
        return labels.name
    if labels.dtype.kind in "iu" and level == table.index.nlevels - 1:
        # Rows that a filter left may have such numbers too, but no two have the same.
        by_year = "year" not in table and ("age" not in table or not labels.is_unique)
        are_years = len(labels) and 1500 <= labels.min() <= labels.max() < 2200
        return "year" if by_year and are_years else None
    return "index" if table.index.nlevels == 1 else f"level_{level}"


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index's labels as columns, and only cells that can be stored."""
    if table.columns.nlevels > 1:
        names = (" ".join(map(str, parts)).strip() for parts in table.columns)
        table = table.set_axis(list(names), axis=1)
    if not table.columns.is_unique:
        raise InputError(
            "A column appears twice, so it could not be read back. Keep one."
        )
    flat = table.reset_index(drop=True)
    for level in reversed(range(table.index.nlevels)):
        name, labels = _level_name(table, level), table.index.get_level_values(level)
        if name is None or (name in flat and flat[name].tolist() == labels.tolist()):
            continue
        while name in flat:
            name = f"{name} index"
        flat.insert(0, name, labels)
    for name, column in flat.items():
        is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "mM"
        if not (
            is_plain or column.dtype.kind in "fiub" or column.dtype in ("str", "string")
        ):
            flat[name] = pd.Series(list(map(_storable, column)), dtype=object)
    return flat


def to_csv(table: pd.DataFrame, file: IO[Any] | Path) -> None:
    """Every digit is kept. The open group's width is left empty."""
    table = table.copy(deep=False)
    for name, column in table.items():
        if column.dtype.kind == "f":
            table[name] = column.replace(np.inf, np.nan)
    for name in _text_columns(table):
        column = table[name]
        guarded = {label: _guarded(label) for label in column.unique()}
        if any(new is not old for old, new in guarded.items()):
            table[name] = column.map(guarded)
    # Excel reads a file as UTF-8 only if it starts with a byte-order mark.
    marked = isinstance(file, Path) and not "".join(map(str, _labels(table))).isascii()
    table.rename(columns=_guarded).to_csv(
        file,
        index=False,
        lineterminator="\n",
        encoding="utf-8-sig" if marked else "utf-8",
    )


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            # `read` takes one apostrophe off, so a label that has its own needs two.
            text = WriteOnlyCell(sheet, _guarded(value) if value[:1] == "'" else value)
            text.data_type = "s"  # never a formula, whatever it starts with
            return text
        return None if pd.isna(value) or value == np.inf else value

    sheet.freeze_panes = "A2"
    # A sheet that does not state its size is parsed once just to find it.
    corner = f"{letter(max(table.shape[1] - 1, 0))}{len(table) + 1}"
    sheet.calculate_dimension = lambda: f"A1:{corner}"
    sheet.append([cell(str(name)) for name in table])
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])


def _to_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook

    book, packed = Workbook(write_only=True), io.BytesIO()
    try:
        for name, table in tables.items():
            _fill(book.create_sheet(name), table)
        book.save(packed)
    except OSError as error:
        # openpyxl keeps the rows in a temporary file, and complains at exit if it is open.
        for sheet in (sheet for sheet in book.worksheets if not sheet.closed):
            with suppress(OSError, StopIteration):
                sheet.close()
        place = tempfile.gettempdir()
        raise OSError(error.errno, f"{error.strerror} in {place}") from error
    path.write_bytes(packed.getvalue())


def _check_sheets(tables: list[tuple[str, pd.DataFrame]], path: Path) -> None:
    """Refuse what a workbook cannot hold."""
    names = [composed(name).casefold() for name, _ in tables]
    for (name, table), key in zip(tables, names):
        if not _SHEET_NAME.fullmatch(name) or names.count(key) > 1:
            raise InputError(
                f"{path}: {name!r} cannot name a sheet. Give each a name of 1 to 31 "
                "characters that differs in more than its case, with none of \\ / ? * [ ] : "
                "and no apostrophe at either end."
            )
        for size, most, what in zip(
            table.shape, (SHEET_ROWS - 1, SHEET_COLUMNS), ("rows", "columns")
        ):
            if size > most:
                raise InputError(
                    f"{path}: a sheet holds {most:,} {what}, and this has {size:,}. Use .csv."
                )
        for label in _labels(table):
            if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", str(label)):
                raise InputError(
                    f"{path}: a workbook cannot hold the control character in {label!r}. Use .csv."
                )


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


def write(
    table: pd.DataFrame | Mapping[Any, pd.DataFrame], path: str | os.PathLike[str]
) -> None:
    """Save a frame as .csv or .xlsx, in a form that `read` gives back if it has ages.

    Open any other with pandas. The file appears only once it is complete.
    A label that looks like a formula stays text.

    Args:
        table: A frame, or for a workbook a dict of frames, each of which becomes a sheet
            of that name. Labels in the index become columns; row numbers do not.
        path: The file.
    """
    meaning = "a pandas DataFrame, or a dict of them"
    given = table if isinstance(table, Mapping) and table else {"Sheet1": table}
    for frame in given.values():
        instance("table", frame, pd.DataFrame, meaning)
    instance("path", path, str | os.PathLike, "a file's path")
    tables = [(str(name), _flat(frame)) for name, frame in given.items()]
    path = Path(path)
    check_target(path)
    if workbook := path.suffix.lower() == ".xlsx":
        _check_sheets(tables, path)
    elif given is table:
        raise InputError(
            f"{path}: a CSV file holds one table. End the name in .xlsx for a sheet each, "
            "or write each frame to a file of its own."
        )
    try:
        with atomic_write(path) as draft:
            if workbook:
                _to_workbook(dict(tables), draft)
            else:
                to_csv(tables[0][1], draft)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {explain(error)}") from error
