"""A workbook reads the same, whether openpyxl or calamine gives its values."""

import re
import zipfile

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

import mortality as mt
from mortality.io import limits
from mortality.io.formats import workbooks

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["place", "age", "deaths"], *(["Bogotá & D.C.", a, 0.25 + a] for a in range(4))]
LAST_CELL = '<c r="C5" t="n"><v>3.25</v></c>'


def edited(path, old, new, parts=()):
    """The workbook with some of its first sheet's XML replaced, and with other parts."""
    with zipfile.ZipFile(path) as source:
        content = {name: source.read(name).decode() for name in source.namelist()}
    assert old in content[SHEET]
    content[SHEET] = content[SHEET].replace(old, new)
    with zipfile.ZipFile(path, "w") as copy:
        for name, text in (content | dict(parts)).items():
            copy.writestr(name, text)
    return path


def outcome(path):
    try:
        return mt.read(path).to_csv()
    except mt.InputError as error:
        return str(error)


def test_plain_workbooks_go_to_calamine(tables, save, tmp_path, monkeypatch):
    mt.write(tables, tmp_path / "a.xlsx")
    paths = [tmp_path / "a.xlsx", save(Sheet=[[], *(["", *row] for row in ROWS)])]
    usual = [(mt.read(path), str(mt.inspect(path))) for path in paths]
    monkeypatch.setattr(workbooks, "LARGE", 0)
    monkeypatch.delattr(workbooks, "_xlsx_cells")
    for path, (data, report) in zip(paths, usual):
        assert_frame_equal(mt.read(path), data, check_exact=True)
        assert str(mt.inspect(path)) == report


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('<c r="C5"><v>3.25E-1</v></c>', "3,0.325\n"),
        ('<c r="C5"/>', "3,\n"),
        ('<c r="C5" s="99"><v>7</v></c>', "3,7.0\n"),
        ('<c r="C5"><f>1+1</f><v>2</v></c>', "3,2.0\n"),
        ('<c r="C5" t="str"><f>""</f><v></v></c>', "3,\n"),
        ('<c r="C5"><f>1+1</f></c>', "line 5 has formulas"),
        ('<c r="C5"><f t="shared" si="0"/><v/></c>', "line 5 has formulas"),
        ('<c r="C5" t="e"><v>#NAME?</v></c>', "'#NAME?' under 'deaths'"),
        ('<c r="C5" t="inlineStr"><is><t>_x0037_</t></is></c>', "'_x0037_' under"),
        ('<c r="C5" t="s"><v>99</v></c>', "damaged"),
        ('<c r="C5"><v>1e</v></c>', "damaged"),
        (f'{LAST_CELL}<c r="A5"><v>1</v></c>', "damaged"),
        ('<c r="C2000000"><v>1</v></c>', "damaged"),
        (f'{LAST_CELL}</row><row r="2000000000">', "damaged"),
        (f'{LAST_CELL}</row><row r="3"><c r="C3"><v>1</v></c>', "damaged"),
        (f'{LAST_CELL}</row><row r="0"><c r="A0"><v>1</v></c>', "damaged"),
        ('<c r="C5"><v>-0</v></c>', "3,0.0\n"),
        (
            f'{LAST_CELL}</row><row r="1048576"><c r="XFD1048576" t="inlineStr">'
            "<is><t>A note</t></is></c>",
            "3,3.25\n",
        ),
    ],
)
def test_awkward_cells(save, monkeypatch, cell, expected):
    path = edited(save(Sheet=ROWS), LAST_CELL, cell)
    assert expected in (usual := outcome(path))
    monkeypatch.setattr(workbooks, "LARGE", 0)
    assert outcome(path) == usual


@pytest.mark.parametrize("element", ["<row .*?</row>", "<c .*?</c>"])
def test_rows_or_cells_stored_in_reverse_are_put_in_order(save, monkeypatch, element):
    usual = outcome(path := save(Sheet=ROWS))
    with zipfile.ZipFile(path) as archive:
        sheet = archive.read(SHEET).decode()
    stored = re.findall(element, sheet)
    edited(path, sheet, re.sub(element, lambda _: stored.pop(), sheet))
    assert outcome(path) == usual and "3,3.25" in usual
    monkeypatch.setattr(workbooks, "LARGE", 0)
    assert outcome(path) == usual
    monkeypatch.setattr(limits, "MAX_OBJECT_BYTES", 1000)
    assert "cells are out of order" in outcome(path)


def test_a_note_that_looks_like_an_address_is_only_text(save):
    note = '<c r="A9" t="inlineStr"><is><t>See row r="3" and r="A"</t></is></c>'
    usual = outcome(path := save(Sheet=ROWS))
    edited(path, LAST_CELL, f'{LAST_CELL}</row><row r="9">{note}')
    assert outcome(path) == usual


def test_the_rows_of_a_linked_workbook_are_not_its_own(save):
    cached = '<sheetData><row r="1"/></sheetData>' * 2
    link = f'<externalLink xmlns="{MAIN}">{cached}</externalLink>'
    path = edited(save(Sheet=ROWS), "", "", {"xl/externalLinks/link1.xml": link})
    assert len(mt.read(path)) == 4


def test_a_row_need_not_state_its_number(save):
    assert len(mt.read(edited(save(Sheet=ROWS), '<row r="4">', "<row>"))) == 4


@pytest.mark.parametrize(
    ("number_format", "fast"),
    [
        *[(f, True) for f in ["0", "0.00", "0.00000", "#,##0.0_);(#,##0.0)", "@"]],
        *[(f, False) for f in ["0%", "0.0%", "mm-dd-yy", "mmm-yy", "yyyy", "[h]:mm"]],
    ],
)
def test_calamine_reads_only_formats_that_merely_round(
    save, monkeypatch, number_format, fast
):
    book = openpyxl.load_workbook(path := save(Sheet=ROWS))
    book.active["C5"].number_format = number_format
    book.save(path)
    usual = outcome(path)
    monkeypatch.setattr(workbooks, "LARGE", 0)
    monkeypatch.delattr(workbooks, "_xlsx_cells" if fast else "_plain_grid")
    assert outcome(path) == usual


def test_the_audit_of_a_large_workbook_keeps_to_the_digits_shown(save, monkeypatch):
    rows = [["age", "lx", "dx"], [0, 1000.3, 100.1], [1, 900.4, 60], [2, 840, 840]]
    book = openpyxl.load_workbook(path := save(Sheet=rows))
    monkeypatch.setattr(workbooks, "LARGE", 0)
    assert not mt.audit(path).ok
    for cell in (*book.active["B"], *book.active["C"]):
        cell.number_format = "0"
    book.save(path)
    assert mt.audit(path).ok
