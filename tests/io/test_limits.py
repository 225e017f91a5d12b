"""Each of the reader's limits, from both sides."""

import gzip

import openpyxl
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
    with pytest.raises(mt.InputError, match=f"a line of over {limits.MAX_LINE:,} bytes"):
        mt.read(path)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_how_far_down_the_header_may_be(tmp_path, name):
    notes = [["A note"]] * limits.HEAD
    assert len(mt.read(save(tmp_path / name, notes[10:] + ROWS))) == 100
    with pytest.raises(mt.InputError, match="no header names a column of ages"):
        mt.read(save(tmp_path / name, notes + ROWS))
