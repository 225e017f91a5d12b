"""Workbooks as grids, with the number of decimals that each cell shows.

openpyxl reads an .xlsx file a row at a time. calamine is many times faster, but gives no
number formats, takes an uncalculated formula for an empty cell, and needs gigabytes for one
note in a far corner. So it reads only large workbooks in which none of that matters.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError
from mortality.io import limits
from mortality.io.formats import xlsx_markup
from mortality.io.formats.grid_builder import Builder
from mortality.io.formats.xlsx_markup import LAST_LINE
from mortality.io.grid import UNCALCULATED, Grid

Cell = tuple[int, int, Any, str]  # its line, position, value and number format
LARGE = 1024**2  # bytes, unpacked
# Strict Open XML is the same format under other names, which openpyxl does not know.
STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"


@cache
def shown(number_format: str) -> tuple[float, bool]:
    """The decimals that a format shows of its number, and whether it is a percentage.

    >>> [shown(f) for f in ["0.00000", "#,##0;-#,##0", "0.0%", "General", "0.00E+00"]]
    [(5, False), (0, False), (3, True), (nan, False), (nan, False)]
    """
    bare = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", number_format).partition(";")[0]
    digits = re.search(r"[0#?]+(?:\.([0#?]*))?(,*)[^0#?]*$", bare)
    if not digits or re.search("[eE/]", bare):
        return np.nan, "%" in bare
    decimals = len(digits[1] or "") + 2 * ("%" in bare) - 3 * len(digits[2])
    return decimals, "%" in bare


def _grid(cells: Callable[..., Iterator[Cell]], *sheet: Any) -> Grid:
    builder = Builder()
    for count, (line, position, value, number_format) in enumerate(cells(*sheet), 1):
        if not 0 < line <= LAST_LINE:
            raise ValueError("no sheet has such a row")
        decimals, percent = shown(number_format)
        builder.add(line, position, value, decimals, percent)
        if count % 500_000 == 0:
            builder.check_limits()
    return builder.grid()


def xlsx(content: bytes, every_digit: bool) -> dict[str, Callable[[], Grid]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names, size = archive.namelist(), sum(e.file_size for e in archive.infolist())
        limits.check_bytes(size, "unpacked")
        if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
            raise InputError(
                "this is an archive, or another kind of workbook than .xlsx. Unpack it, "
                "or save it as .xlsx."
            )
        if "_rels/.rels" in names and STRICT.search(archive.read("_rels/.rels")):
            content = _rewritten(content, partial(STRICT.sub, TRANSITIONAL))
        if not (in_order := xlsx_markup.is_in_order(archive)):
            where = "unpacked, for a workbook whose cells are out of order"
            limits.check_bytes(size, where, limits.MAX_OBJECT_BYTES)
            content = _rewritten(content, xlsx_markup.with_sorted_cells)
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        book = load(io.BytesIO(content), data_only=True)
        # calamine holds every cell, and ends the process if memory runs out.
        fits = LARGE <= size <= limits.MAX_OBJECT_BYTES and not limits.is_capped()
        suits = fits and in_order
        if suits and xlsx_markup.is_plain(archive, len(book.worksheets), every_digit):
            grid = partial(_plain_grid, content)
        elif xlsx_markup.may_lack_results(archive):
            grid = partial(_grid, _xlsx_cells, book, load(io.BytesIO(content)))
        else:
            grid = partial(_grid, _xlsx_cells, book, None)
    return {s.title: partial(grid, s.title) for s in book.worksheets}


def _rewritten(content: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """A copy of a workbook, with the change made to each of its parts."""
    archive, packed = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            copy.writestr(name, change(archive.read(name)))
    return packed.getvalue()


def _plain_grid(content: bytes, name: str) -> Grid:
    from python_calamine import CalamineWorkbook

    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name)
    builder = Builder()
    for position, cells in enumerate(zip(*sheet.to_python(skip_empty_area=False))):
        is_text = np.array([isinstance(cell, str) for cell in cells])
        values = np.array(cells, object)
        texts = pd.Categorical.from_codes(*pd.factorize(np.where(is_text, values, "")))
        numbers = np.where(is_text, np.nan, values).astype(float) + 0.0  # -0 is 0
        builder.add_run(1, position, pd.Series(texts))
        builder.add_run(1, position, pd.Series(numbers))
    return builder.grid()


def _xlsx_cells(values: Any, formulas: Any, name: str) -> Iterator[Cell]:
    """openpyxl gives either values or formulas, so `formulas` is the book opened again."""
    twins = _stored_cells(formulas[name]) if formulas else repeat(None)
    for cell, twin in zip(_stored_cells(values[name]), twins):
        if (value := cell.value) is not None:
            try:
                number_format = cell.number_format
            except (IndexError, TypeError):  # a style that the workbook does not have
                number_format = ""
            yield cell.row, cell.column - 1, value, number_format
        elif twin and twin.data_type == "f" and cell.data_type != "str":
            yield cell.row, cell.column - 1, UNCALCULATED, ""


def _stored_cells(sheet: Any) -> Iterator[Any]:
    """A sheet's cells, without those that openpyxl adds to fill the gaps."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # or every row is as wide as the widest
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > LAST_LINE:
            raise ValueError("no sheet has such a row")
        yield from [cell for cell in row if cell is not EMPTY_CELL]


def xls(content: bytes) -> dict[str, Callable[[], Grid]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    return {name: partial(_grid, _xls_cells, book, name) for name in book.sheet_names()}


def _xls_cells(book: Any, name: str) -> Iterator[Cell]:
    import xlrd

    for line, row in enumerate(book.sheet_by_name(name).get_rows(), 1):
        for position, cell in enumerate(row):
            value = cell.value
            if cell.ctype == xlrd.XL_CELL_DATE:
                value = xlrd.xldate_as_datetime(value, book.datemode)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code[value]
            if value != "":
                form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                yield line, position, value, form.format_str if form else ""
    book.unload_sheet(name)
