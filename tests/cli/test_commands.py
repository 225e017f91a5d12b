import io

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from pandas.testing import assert_frame_equal

import mortality as mt
from mortality.cli.commands import main
from mortality.io import writing

LABELS = ["=SUM(A1)", "+1", "-", "@x", "'=quoted", "NA", "Bogotá, D.C.", "007"]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.fixture
def counts(tmp_path):
    data = pd.DataFrame({"region": LABELS}).merge(
        mt.load("colombia").query("year == 2005"), how="cross"
    )
    mt.write(data, tmp_path / "counts.csv")
    return tmp_path / "counts.csv"


def test_lifetable_prints_csv(counts):
    result = run("lifetable", counts, "--level", 0.95)
    table = pd.read_csv(io.StringIO(result.stdout))
    assert result.exit_code == 0 and {"ex", "ex_lower"} <= set(table)
    assert table.ex[0] == pytest.approx(
        mt.life_table(mt.load("colombia").query("year == 2005")).ex[0]
    )
    assert not table.region.dropna().str.match(r"[=+\-@]").any()


@pytest.mark.needs("hmd-spain")
def test_the_protocol_gives_the_databases_life_expectancies(tmp_path):
    counts = mt.load("hmd-spain").query("year == 1950 and sex != 'total'")
    mt.write(counts, tmp_path / "spain.csv")
    result = run("lifetable", tmp_path / "spain.csv", "--protocol", "hmd")
    assert (result.exit_code, result.stderr) == (0, "")
    table = pd.read_csv(io.StringIO(result.stdout))
    printed = mt.load("hmd-spain-tables").query("year == 1950")
    assert table.ex.round(2).tolist() == printed.ex.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["hmd"], "single ages"),
        (["hmd", "--ax", "midpoint"], "no choice"),
        (["who"], "'hmd'"),
    ],
)
def test_what_the_protocol_cannot_serve_exits_2(counts, options, message):
    result = run("lifetable", counts, "--protocol", *options)
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_output_reads_back_and_passes_its_audit(counts, tmp_path, name):
    assert run("lifetable", counts, "-o", tmp_path / name).exit_code == 0
    table, back = mt.life_table(mt.read(counts)), mt.read(tmp_path / name)
    assert set(back.region) == set(LABELS)
    assert_frame_equal(back, table, rtol=1e-14)
    assert_frame_equal(mt.life_table(back), table, rtol=1e-12)
    assert run("audit", tmp_path / name).exit_code == 0


def test_a_workbook_holds_no_formula(counts, tmp_path):
    run("lifetable", counts, "-o", tmp_path / "out.xlsx")
    labels = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert {cell.data_type for cell in labels} == {"s"} and "=SUM(A1)" in {
        cell.value for cell in labels
    }


def test_never_over_an_input(counts, tmp_path):
    before = counts.read_bytes()
    (tmp_path / "alias.csv").hardlink_to(counts)
    for target in (counts, tmp_path / "alias.csv"):
        result = run("lifetable", counts, "-o", target)
        assert result.exit_code == 2 and "is an input" in result.stderr
    assert counts.read_bytes() == before


def test_whole_or_not_at_all(counts, tmp_path, monkeypatch):
    def disk_fills(table, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr(writing, "to_csv", disk_fills)
    result = run("lifetable", counts, "-o", tmp_path / "out.csv")
    assert result.exit_code == 2 and "No space" in result.stderr
    assert (tmp_path / "out.csv").read_text() == "earlier" and len(
        list(tmp_path.iterdir())
    ) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,mx\n0,.1\n1,\n5,.2\n", "a.csv, line 3 (age 1): the rate is missing"),
        ("age,deaths\n0,1\n1,2\n", "--exposure"),
        (None, "cannot be opened"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, text, message):
    if text:
        (tmp_path / "a.csv").write_text(text)
    result = run("lifetable", tmp_path / "a.csv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1


def test_audit_exits_1_on_a_fault(tmp_path):
    (tmp_path / "a.csv").write_text(
        "age,qx,lx,dx\n0,0.100,1000,100\n1,0.076,900,60\n2+,1,840,840\n"
    )
    result = run("audit", tmp_path / "a.csv")
    assert result.exit_code == 1 and "Line 3 (age 1): qx is 0.076" in result.stdout


def test_unknown_paper():
    assert run("check", "riffe2052").exit_code == 2
