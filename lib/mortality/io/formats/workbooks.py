"""Workbooks as grids, with the number of decimals that each cell shows.

openpyxl's parser gives only the cells that exist. Libraries that give a rectangle, such as
calamine, need gigabytes for one note in a far corner.
"""

import io
import re
import zipfile
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from mortality.errors import InputError
from mortality.io import limits
from mortality.io.formats.builder import Builder
from mortality.io.grid import UNCALCULATED, Grid

LAST_LINE = 1_048_576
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


def xlsx(content: bytes) -> dict[str, Callable[[], Grid]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        limits.check_bytes(sum(e.file_size for e in archive.infolist()), "unpacked")
        if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
            raise InputError(
                "this is an archive, or another kind of workbook than .xlsx. Unpack it, "
                "or save it as .xlsx."
            )
        if "_rels/.rels" in names and STRICT.search(archive.read("_rels/.rels")):
            content = _transitional(archive)
    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    return {sheet.title: partial(_xlsx_sheet, book, sheet) for sheet in book.worksheets}


def _transitional(archive: zipfile.ZipFile) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            copy.writestr(name, STRICT.sub(TRANSITIONAL, archive.read(name)))
    return packed.getvalue()


def _xlsx_sheet(book: Any, sheet: Any) -> Grid:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            no_result = cell["value"] is None and element.get("t") != "str"
            if no_result and element.find(FORMULA_TAG) is not None:
                cell["value"] = UNCALCULATED
            return cell

    @cache
    def style(number: int) -> tuple[float, bool]:
        if not 0 <= number < len(book._cell_styles):
            return np.nan, False
        return shown(ReadOnlyCell(sheet, 1, 1, None, style_id=number).number_format)

    builder = Builder()
    with sheet._get_source() as source:
        parser = Parser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats
        )
        for count, (_, row) in enumerate(parser.parse()):
            parser.row_dimensions.clear()
            for cell in row:
                if not 0 < cell["row"] <= LAST_LINE:
                    raise ValueError("no sheet has such a row")
                place = cell["row"], cell["column"] - 1
                builder.add(*place, cell["value"], *style(cell["style_id"] or 0))
            if count % 5000 == 0:
                builder.check_limits()
    return builder.grid()


def xls(content: bytes) -> dict[str, Callable[[], Grid]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    return {name: partial(_xls_sheet, book, name) for name in book.sheet_names()}


def _xls_sheet(book: Any, name: str) -> Grid:
    import xlrd

    builder = Builder()
    for line, row in enumerate(book.sheet_by_name(name).get_rows(), 1):
        for position, cell in enumerate(row):
            value = cell.value
            if cell.ctype == xlrd.XL_CELL_DATE:
                value = xlrd.xldate_as_datetime(value, book.datemode)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code[value]
            if value != "":
                form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                builder.add(
                    line, position, value, *shown(form.format_str if form else "")
                )
    book.unload_sheet(name)
    return builder.grid()
