"""Whatever the bytes, reading ends in a frame or in an `InputError`."""

import gzip
import io
import warnings
import zipfile
from contextlib import suppress

import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

import mortality as mt
from mortality.io.formats.workbooks import shown
from mortality.io.parsing import ages, numerals, vocabulary

LIKELY = (
    "|||0|1|2|5|10|15|85+|1-4|<1|0.02|0,5|1.234|100000|99000|-3|1e400|inf|nan|..|:|x|w|"
    "2019|2020|1914-|age|Edad|year|sex|M|F|Men|Women|Total|Unknown|Y_OPEN|mx|qx|lx|Lx|ex|"
    'n|D(x)|deaths|Population|Value|Indicator|per 1000|(%)|Source: us|"|=A1|4-Jan|12 p|٣|²'
)
CELLS = st.sampled_from(LIKELY.split("|"))
TEXT = "Men\nyear;age;deaths;pop;qx\n" + "".join(
    f"2019;{age};{age + 3};1.000,5;0,0{age}\n" for age in range(12)
)


def survives(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mt.MortalityWarning)
        for function in (mt.read, mt.inspect, mt.audit):
            with suppress(mt.InputError):
                assert function(path, **options) is not None


@pytest.fixture(scope="module")
def samples(tables, save, tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("samples"), tables[:19]
    table.to_stata(folder / "a.dta", write_index=False, version=118)
    rdata.write_rds(
        folder / "a.rds",
        table.astype(object).drop(columns="sex").astype(float),
        compression=None,
    )
    mt.write(table, folder / "a.xlsx")
    found = [TEXT.encode(), TEXT.encode("utf-16"), gzip.compress(TEXT.encode())]
    return found + [path.read_bytes() for path in sorted(folder.iterdir())]


def spoiled(data, content):
    content = bytearray(content)
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.sampled_from([0, 1, 1, 9, 9999]))] = data.draw(
            st.binary(max_size=2)
        )
    return bytes(content)


@settings(max_examples=200)
@given(st.data())
def test_spoiled_files(samples, save, data):
    survives(save(spoiled(data, data.draw(st.sampled_from(samples)))))


@settings(max_examples=60)
@given(st.data())
def test_spoiled_sheets_in_a_sound_archive(samples, save, data):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(samples[-1])) as source,
        zipfile.ZipFile(packed, "w") as copy,
    ):
        for name in source.namelist():
            content = source.read(name)
            copy.writestr(name, spoiled(data, content) if "sheet1" in name else content)
    survives(save(packed.getvalue()))


@settings(max_examples=300)
@given(st.lists(st.lists(CELLS, max_size=6), max_size=9), st.booleans())
def test_any_grid_of_likely_cells(save, rows, stated):
    survives(
        save(rows),
        **{"columns": {"A:A": "age", "B:B": "qx"}, "range": "A1:F9"} if stated else {},
    )


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 13), st.integers(0, 4), CELLS), max_size=5))
def test_a_table_with_some_cells_replaced(save, changes):
    rows = [(line.split(";") + [""] * 4)[:5] for line in TEXT.splitlines()]
    for row, column, cell in changes:
        rows[row][column] = cell
    survives(save(rows))


@settings(max_examples=300)
@given(st.text() | st.lists(CELLS).map("".join))
def test_the_parsers_of_one_cell_take_any_text(text):
    assert ages.in_any_language(text).kind in ages.Kind
    for mark in ".,":
        if (form := numerals.standard(text, mark)) not in ("", "?"):
            assert float(form) == float(form)
    assert set(vocabulary.meanings(text)) <= set(vocabulary.ROLES)
    assert (vocabulary.scale(text) or 100) >= 100 and len(shown(text)) == 2
