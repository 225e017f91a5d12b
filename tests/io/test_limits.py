"""Each of the reader's limits, from both sides."""

import gzip
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

import mortality as mt
from mortality.io import limits

ROWS = [["age", "mx"], *([age, 0.01] for age in range(100))]
TEXT = "".join(f"{age},{mx}\n" for age, mx in ROWS).encode()


def save(path, rows):
    if path.suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    return path


def test_a_file_over_the_real_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(mt.InputError, match="a.csv.*over the limit.*on disk"):
        mt.read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("content", "where"),
    [
        (TEXT, "on disk"),
        (gzip.compress(TEXT), "unpacked"),
        # The size that a gzip file states is only that of its last member.
        (gzip.compress(TEXT[:-8]) + gzip.compress(TEXT[-8:]), "unpacked"),
    ],
    ids=["text", "gzip", "gzip that understates its size"],
)
def test_bytes(tmp_path, monkeypatch, content, where):
    (tmp_path / "a.csv").write_bytes(content)
    monkeypatch.setattr(limits, "MAX_BYTES", len(TEXT))
    assert len(mt.read(tmp_path / "a.csv")) == 100
    monkeypatch.setattr(limits, "MAX_BYTES", len(TEXT) - 1)
    with pytest.raises(mt.InputError, match=f"over the limit.*{where}"):
        mt.read(tmp_path / "a.csv")


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    path = save(tmp_path / "a.xlsx", ROWS)
    monkeypatch.setattr(limits, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(mt.InputError, match="over the limit.*unpacked"):
        mt.read(path)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_cells(tmp_path, monkeypatch, name):
    path = save(tmp_path / name, ROWS)
    monkeypatch.setattr(limits, "MAX_CELLS", 202)
    assert len(mt.read(path)) == 100
    monkeypatch.setattr(limits, "MAX_CELLS", 199)
    with pytest.raises(mt.InputError, match="limit of 199 cells"):
        mt.read(path)


def test_the_length_of_a_line(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(b"x" * (limits.MAX_LINE - 2) + b"\n" + TEXT)
    assert len(mt.read(path)) == 100
    path.write_bytes(b"x" * limits.MAX_LINE + b"\n" + TEXT)
    with pytest.raises(mt.InputError, match=f"a line of over {limits.MAX_LINE:,} char"):
        mt.read(path)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_table_further_down_is_read_by_its_range(tmp_path, name):
    notes = [["A note"]] * limits.HEAD
    assert len(mt.read(save(tmp_path / name, notes[10:] + ROWS))) == 100
    with pytest.raises(
        mt.InputError, match="no header names a column of ages.*`range`"
    ):
        mt.read(save(tmp_path / name, notes + ROWS))
    assert len(mt.read(tmp_path / name, range="A301:B")) == 100


@pytest.mark.parametrize(
    ("limit", "most"), [("MAX_TEXTS", 50), ("MAX_COLUMNS", 1), ("MAX_ROWS", 99)]
)
def test_texts_columns_and_rows(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(mt.InputError, match=f"limit of {most} "):
        mt.read(save(tmp_path / "a.csv", ROWS))


def test_files_that_a_library_holds_whole(tmp_path, monkeypatch):
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_stata(tmp_path / "a.dta")
    monkeypatch.setattr(limits, "MAX_OBJECT_BYTES", 1000)
    with pytest.raises(mt.InputError, match="over the limit.*for its kind"):
        mt.read(tmp_path / "a.dta")


CAPPED = """
import re, resource, sys
import openpyxl
import mortality as mt
mt.read
used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (used + int(sys.argv[2]) * 2**20,) * 2)
try:
    print(len(mt.read(sys.argv[1])), "rows")
except mt.InputError as error:
    print(error)
"""


def capped(path, megabytes):
    """What reading prints, with only so much memory beyond that of the imports."""
    if sys.platform != "linux":
        pytest.skip("only Linux enforces the cap")
    command = [sys.executable, "-c", CAPPED, str(path), str(megabytes)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def test_notes_in_far_corners_cost_nothing(tmp_path):
    rows = [
        ["year", *ROWS[0]],
        *([year, *row] for year in range(1950, 2000) for row in ROWS[1:]),
    ]
    book = openpyxl.load_workbook(save(tmp_path / "a.xlsx", rows))
    book.active["XFD5"] = book.active["XFD1048576"] = book.active["A1048575"] = "A note"
    book.save(tmp_path / "a.xlsx")
    assert capped(tmp_path / "a.xlsx", 60) == "5000 rows"
    rows[4] += [""] * 16_000 + ["A note"]
    assert capped(save(tmp_path / "a.csv", rows), 200) == "5000 rows"


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """38 MB of CSV."""
    path = tmp_path_factory.mktemp("large") / "a.csv"
    ages = "".join(
        f"@,2019,female,{age},{age + 100},{123456.78 + age}\n" for age in range(100)
    )
    tables = (ages.replace("@", f"place {i}") for i in range(10_000))
    path.write_text("region,year,sex,age,deaths,exposure\n" + "".join(tables))
    return path


def test_a_million_rows_under_a_cap_on_memory(large):
    assert capped(large, 600) == "1000000 rows"


@pytest.mark.parametrize("megabytes", [10, 40, 90, 150])
def test_too_little_memory_gives_a_message(large, megabytes):
    assert "not enough memory" in capped(large, megabytes)


def test_too_many_cells_are_refused_before_any_is_kept(tmp_path):
    with gzip.open(tmp_path / "a.csv", "wb", compresslevel=1) as file:
        file.write(b"age" + b",mx" * 99 + b"\n")
        for _ in range(61):
            file.write((b"1" + b",1" * 99 + b"\n") * 10_000)
    assert "limit of 60,000,000 cells" in capped(tmp_path / "a.csv", 60)


def test_a_table_that_is_nearly_all_empty(tmp_path):
    rows = [
        ["age", *range(2000)],
        *([age % 100, *[""] * age, 1] for age in range(2000)),
    ]
    assert "mostly empty" in capped(save(tmp_path / "a.csv", rows), 400)


def test_the_limits_can_be_raised(tmp_path, monkeypatch):
    with (tmp_path / "a.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    assert "over the limit" in capped(tmp_path / "a.csv", 100)
    monkeypatch.setenv("MORTALITY_LARGE_FILES", "1")
    assert "nor text" in capped(tmp_path / "a.csv", 100)  # so its bytes were looked at
