"""`read`: a user's file as a long frame."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from mortality.errors import InputError, instance, no_effect, warn
from mortality.io import cells as grids
from mortality.io import checks, layout
from mortality.io import vocabulary as words
from mortality.io.options import Options
from mortality.io.reshaping import keys_of, values_of

FilePath = str | os.PathLike[str]


def read(
    path: FilePath,
    exposure: FilePath | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    value: str | None = None,
    per: float | None = None,
    decimal: str | None = None,
    sex: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    unknown_age: str = "drop",
) -> pd.DataFrame:
    """Read deaths, exposures, rates or life tables from a file, as a long frame.

    It takes the files of the Human Mortality and Human Life-Table Databases, and CSV, TSV,
    gzip, .xlsx and .xls as people save them. Where a file is ambiguous, the error names the
    option that settles it. The page "Files" gives the rules and the limits.

    Args:
        path: The file.
        exposure: A second file, of person-years, to join to the first.
        columns: A role for each header that is not understood: "age", "year", "sex",
            "deaths", "exposure", a life-table column, "group", "number" or "ignore".
        value: What the numbers are, where the sexes or the years run across.
        per: The scale of `mx` and `qx`, such as 1000.
        decimal: The decimal mark, "." or ",".
        sex: The sex, where the file does not give it.
        sheet: The sheet of a workbook.
        encoding: For text that is not UTF-8, UTF-16 or Windows-1252.
        unknown_age: "drop" the counts of unknown age, or "spread" them pro rata. Either
            is reported.
    """
    options = Options(
        {} if columns is None else columns,
        value,
        per,
        decimal,
        sex,
        sheet,
        encoding,
        unknown_age,
    )
    data = read_by_line(path, exposure, options).reset_index(drop=True)
    data.attrs = {}
    return data


def read_by_line(
    path: FilePath, exposure: FilePath | None, options: Options
) -> pd.DataFrame:
    """As `read`, but indexed by the file's lines, so that later errors can name them."""
    if exposure is None:
        return tidy(path, load(path, options), options)
    parts = []
    for name, kind in [(path, "deaths"), (exposure, "exposure")]:
        cells = load(name, options)
        headers = {words.plain(header) for header in cells.header}
        own = {k: v for k, v in options.columns.items() if words.plain(k) in headers}
        value = options.value if kind == "deaths" else None
        parts.append(
            tidy(name, cells, replace(options, columns=own, value=value), kind)
        )
    with naming(exposure):
        return checks.join(*parts)


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name before any error."""
    try:
        yield
    except InputError as error:
        message = str(error)
        if not message.startswith(str(path)):
            message = f"{path}{', ' if message.startswith('line ') else ': '}{message}"
        raise InputError(message) from error.__cause__


def load(path: FilePath, options: Options) -> grids.Cells:
    """A file's cells."""
    instance("path", path, str | os.PathLike, "a file's path")
    find_header = partial(layout.find_header, chosen=options.chosen)
    with naming(path):
        cells = grids.load(Path(path), find_header, options.sheet, options.encoding)
    moot = "sheet" if cells.delimiter else "encoding"
    if getattr(options, moot) is not None:
        no_effect(moot, f"{path} is {'text' if cells.delimiter else 'a workbook'}")
    return cells


def _moot_options(
    name: object, own: list[layout.Column], data: pd.DataFrame, options: Options
) -> None:
    if options.per is not None and not {"mx", "qx"} & set(data):
        no_effect("per", f"it scales mx and qx, and {name} has neither")
    if options.value and not any(column.role == "value" for column in own):
        no_effect("value", f"the headers of {name} say what its numbers are")
    if options.sex and (data["sex"] != options.sex).any():
        no_effect("sex", f"it selects no rows, and {name} gives the sex itself")


def tidy(
    name: object,
    cells: grids.Cells,
    options: Options,
    expected: str | None = None,
    printed: bool = False,
) -> pd.DataFrame:
    """Cells as a long frame. `printed` adds each value's text, as `<column> text`."""
    with naming(name):
        own, cells = layout.columns(cells, options.chosen)
        found = layout.rows(cells, own)
        own = layout.settle(own, found.data, options.chosen)
        title = " ".join(cell for row in cells.above for cell in row if cell)
        keys = keys_of(own, found, layout.stacked_labels(cells, found), options, title)
        data = values_of(
            keys, own, found, cells.delimiter, options, title, expected, printed
        )
        data.index.name = "line"
        if expected != "exposure":
            _moot_options(name, own, data, options)
        unused = [column.header for column in own if column.role is None]
        data.attrs = {"source": str(name), "title": title, "unused": unused}
        if unused and not printed:
            warn(
                f"{name}: the columns {unused} are not understood, and play no part in a "
                "life table. To use one, give its role in `columns` (--column NAME=ROLE)."
            )
        if found.ages["was_date"].any():
            line = found.ages["was_date"].idxmax()
            warn(
                f"{name}, line {line}: ages that a spreadsheet had turned into dates "
                "were read as 1-4, 5-9 or 10-14."
            )
        return checks.finish(data, options.unknown_age, printed)
