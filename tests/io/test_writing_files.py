"""What `write` does to the file that was there, and what Excel needs of a new one."""

import codecs
import os
import subprocess
import sys

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortality as mt

TABLE = pd.DataFrame({"age": [0, 1], "mx": [0.1, 0.2]})
TEXT = "age,mx\n0,0.1\n1,0.2\n"


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.csv").write_text("earlier")
    return tmp_path / "old.csv"


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_are_kept(old, mode):
    old.chmod(mode)
    mt.write(TABLE, old)
    assert old.stat().st_mode & 0o777 == mode and old.read_text() == TEXT


def test_the_group_is_kept(old):
    root = os.geteuid() == 0
    group = 12345 if root else max(os.getgroups(), key=lambda g: g != os.getegid())
    os.chown(old, -1, group)
    mt.write(TABLE, old)
    assert old.stat().st_gid == group and old.read_text() == TEXT


@pytest.mark.parametrize("dangling", [False, True])
def test_a_link_is_written_through(old, tmp_path, dangling):
    link = tmp_path / "link.csv"
    link.symlink_to(old.name)
    if dangling:
        old.unlink()
    mt.write(TABLE, link)
    assert link.is_symlink() and old.read_text() == TEXT
    assert set(tmp_path.iterdir()) == {old, link}


@pytest.mark.parametrize("earlier", ["short", "long" * 100], ids=["grows", "shrinks"])
def test_every_name_of_a_file_gets_the_table(old, tmp_path, earlier):
    old.write_text(earlier)
    (tmp_path / "alias.csv").hardlink_to(old)
    mt.write(TABLE, tmp_path / "alias.csv")
    assert old.read_text() == TEXT and old.samefile(tmp_path / "alias.csv")


def test_a_file_with_two_names_survives_a_disk_that_fills_after_the_draft(
    old, tmp_path
):
    (tmp_path / "alias.csv").hardlink_to(old)
    program = f"""
import pathlib, resource
from mortality.common.atomic_files import atomic_write
with atomic_write(pathlib.Path({str(old)!r})) as draft:
    draft.write_text("x" * 100)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50))
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert b"File too large" in result.stderr and old.read_text() == "earlier"


def test_a_read_only_file_is_refused(old, tmp_path):
    old.chmod(0o444)
    with pytest.raises(mt.InputError, match="old.csv cannot be written.*permissions"):
        mt.write(TABLE, old)
    assert old.read_text() == "earlier" and list(tmp_path.iterdir()) == [old]


@pytest.mark.parametrize("name", ["loop.csv", "folder.csv", "absent/a.csv"])
def test_a_place_that_is_no_file_is_refused(tmp_path, name):
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(mt.InputError, match=f"{name} cannot be written"):
        mt.write(TABLE, tmp_path / name)
    assert (tmp_path / "loop.csv").is_symlink() and len(list(tmp_path.rglob("*"))) == 2


@pytest.mark.parametrize(
    ("column", "label", "marked"),
    [("city", "Bogotá", True), ("región", "Cali", True), ("city", "Cali", False)],
)
def test_a_csv_file_has_a_byte_order_mark_only_if_excel_needs_it(
    old, column, label, marked
):
    table = TABLE.assign(**{column: label})[[column, "age", "mx"]]
    mt.write(table, old)
    assert old.read_bytes().startswith(codecs.BOM_UTF8) == marked
    assert_frame_equal(pd.read_csv(old), table)
    assert mt.read(old)[column].tolist() == [label, label]
