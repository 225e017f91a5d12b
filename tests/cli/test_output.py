"""The commands, when their output leads to a narrow console or a full disk."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from mortality.cli.commands import main
from mortality.resources import DATA

COUNTS = DATA / "examples/colombia.csv"
FAULTY = (
    "city,age,qx,lx,dx\n"
    "Łódź,0,0.100,1000,100\nŁódź,1,0.076,900,60\nŁódź,2+,1,840,840\n"
    "Bogotá,0,0.100,1000,100\nBogotá,1,0.067,900,60\nBogotá,2+,1,840,840\n"
)


@pytest.fixture(autouse=True)
def start_quickly(monkeypatch, quick_start):
    monkeypatch.setenv("PYTHONPATH", str(quick_start), prepend=os.pathsep)


def run(*arguments, env=(), **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(
        [sys.executable, "-m", "mortality", *arguments],
        env=os.environ | dict(env),
        **streams | options,
    )


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_letter_that_the_console_lacks_is_printed(tmp_path, encoding):
    (tmp_path / "a.csv").write_text(FAULTY, encoding="utf-8")
    narrow = {"env": {"PYTHONIOENCODING": encoding}, "cwd": tmp_path}
    audit = run("audit", "a.csv", **narrow)
    assert (audit.returncode, audit.stderr) == (1, b"") and b"0.076" in audit.stdout
    assert rb"\u0141" in audit.stdout or "Łódź".encode() in audit.stdout
    copy = run("copy", "Łódź", **narrow)
    assert (copy.returncode, copy.stderr) == (0, b"") and b"jupyter lab" in copy.stdout
    error = run("audit", "Łódź.csv", **narrow)
    assert error.returncode == 2 and error.stderr.count(b"\n") == 1


def test_csv_on_standard_output_is_plain_utf8_on_any_console(tmp_path):
    (tmp_path / "a.csv").write_text("city,age,mx\nŁódź,0,.1\nŁódź,1,.2\n", "utf-8")
    result = run("lifetable", tmp_path / "a.csv", env={"PYTHONIOENCODING": "cp1252"})
    assert result.stdout.startswith(b"city,") and "Łódź".encode() in result.stdout


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["--version"], ["audit", "--help"], ["lifetable", COUNTS]],
    ids=["help", "version", "a command's help", "a table"],
)
def test_standard_output_on_a_full_disk(arguments, unbuffered):
    with open("/dev/full", "wb") as full:
        result = run(*arguments, stdout=full, env={"PYTHONUNBUFFERED": unbuffered})
    assert result.returncode == 2
    assert result.stderr.decode().splitlines() == [
        "Error: standard output: No space left on device. "
        "Make room there, or use another disk."
    ]


def test_output_that_only_partly_fits_is_an_error(tmp_path, room):
    (tmp_path / "a.csv").write_text("age,mx\n0,.1\n1,.2\n")
    with (tmp_path / "out.csv").open("wb") as out:
        options = {"env": {"PYTHONUNBUFFERED": "1"}, "preexec_fn": room(100)}
        result = run("lifetable", tmp_path / "a.csv", stdout=out, **options)
    assert result.returncode == 2 and b"standard output" in result.stderr


def test_with_no_room_for_the_message_the_status_still_tells():
    with open("/dev/full", "wb") as full:
        assert run("audit", "absent.csv", stderr=full).returncode == 2


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("size", [1000, 50_000])
def test_a_table_that_does_not_fit(tmp_path, room, name, size):
    result = run("lifetable", COUNTS, "-o", name, cwd=tmp_path, preexec_fn=room(size))
    assert result.returncode == 2 and not list(tmp_path.iterdir())
    [message] = result.stderr.decode().splitlines()
    assert name in message and "Make room" in message


def test_a_copy_that_does_not_fit_is_absent_and_comes_next_time(tmp_path, room):
    failed = run("copy", tmp_path / "a", preexec_fn=room(20_000))
    assert failed.returncode == 2 and b".ipynb: File too large" in failed.stderr
    for name in "ab":
        assert CliRunner().invoke(main, ["copy", str(tmp_path / name)]).exit_code == 0
    a, b = (
        {path.relative_to(top): path.stat().st_size for path in top.rglob("*.ipynb")}
        for top in (tmp_path / "a", tmp_path / "b")
    )
    assert a == b and any(path.parent.name == "diaz2018" for path in a)
