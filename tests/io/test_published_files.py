"""Real files, as their producers publish them. The expected values are the producers'."""

import warnings
from functools import cache

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import mortality as mt
from mortality.resources import downloaded

pytestmark = pytest.mark.needs("offices")


def office(name):
    return downloaded(f"offices/{name}")


@cache
def every_sheet(name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(no effect|2012-2014)")
        return mt.read(office(name), sheet="all")


@pytest.mark.parametrize(
    ("name", "sheet", "published"),
    [
        ("uk_ons.xlsx", "2017-2019", {"male": "79.37", "female": "83.06"}),
        ("new_zealand_cohorts.xlsx", "1900", {"male": "58.2"}),
        ("brazil_ibge.xls", None, {"male": "71.93"}),
        ("germany_destatis.csv", None, {"male": "78.47", "female": "83.19"}),
        (
            "france_insee.xlsx",
            "2019",
            {"male": "79.53", "female": "85.43", "total": "82.41"},
        ),
        (
            "france_insee.xlsx",
            "1999",
            {"male": "74.72", "female": "82.38", "total": "78.46"},
        ),
        ("italy_istat.csv", None, {"female": "85.00"}),
        ("poland_gus.xlsx", "2022", {"male": "73.42", "female": "81.06"}),
        ("poland_gus.xlsx", "1990", {"male": "66.23", "female": "75.24"}),
        (
            "panama_inec.xls",
            "República_2000",
            {"total": "75.03", "male": "72.70", "female": "77.48"},
        ),
        ("us_nchs.xlsx", None, {"total": "77.43"}),
        ("canada_statcan.xlsx", "Canada - Males", {"male": "79.9"}),
    ],
)
def test_the_command_gives_the_producers_life_expectancy(run, name, sheet, published):
    result = run("lifetable", office(name), *["--sheet", sheet] * bool(sheet))
    assert result.exit_code == 0
    assert (
        "column by column" in result.stderr if "panama" in name else not result.stderr
    )
    ours = result.table.query("age == 0").set_index("sex").ex
    assert set(ours.index) == set(published)
    for sex, text in published.items():
        # The file's rates are rounded, which can tip the last digit.
        assert ours[sex] == approx(float(text), abs=10.0 ** -len(text.split(".")[1]))


@pytest.mark.parametrize(
    ("name", "labels", "count", "within"),
    [
        ("uk_ons.xlsx", "year sex", 78, 0.02),
        ("new_zealand_cohorts.xlsx", "year sex", 66, 0.1),
        ("france_insee.xlsx", "year sex", 63, 0.01),
        ("poland_gus.xlsx", "year sex", 66, 0.01),
        ("panama_inec.xls", "year sex", 21, 0.03),
        ("us_ssa.xlsx", "year sex", 121, 0.01),
        ("canada_statcan.xlsx", "sheet year sex", 39, 0.1),
    ],
)
@pytest.mark.filterwarnings("ignore:7 tables had mx and qx")
def test_all_the_sheets_in_one_call(name, labels, count, within):
    data = every_sheet(name)
    gap = (mt.life_table(data).ex - data.ex)[data.age == 0]
    assert list(data)[: list(data).index("age")] == labels.split()
    assert len(gap) == count and np.abs(gap.to_numpy()).max() < within


def test_a_table_averaged_column_by_column_can_be_built_from_its_rates(run):
    flags = "--years", 2000, "--source", "mx"
    table = run("lifetable", office("panama_inec.xls"), *flags).table
    assert table.query("age == 0 and sex == 'total'").ex.item() == approx(
        74.93, abs=0.005
    )


def test_actuarial_columns_are_set_aside():
    data = every_sheet("us_ssa.xlsx")
    assert " ".join(data) == "year sex age qx lx dx Lx Tx ex"
    e0 = mt.life_table(data).query("age == 0").set_index("year").ex
    assert e0[[1900, 2020]].round(2).tolist() == [46.41, 74.12]


def test_years_choose_among_sheets():
    data = mt.read(office("poland_gus.xlsx"), years="1990,2021-2022")
    expected = every_sheet("poland_gus.xlsx").query("year in (1990, 2021, 2022)")
    assert_frame_equal(data, expected.reset_index(drop=True))


def test_labels_codes_and_notes():
    with pytest.warns(mt.MortalityWarning, match="4,234 deaths of unknown age"):
        data = mt.read(office("us_wonder_groups.txt"))
    assert data.deaths[0] == 473_582 and data.deaths.sum() == 44_915_066 - 4234
    assert data.mx[0] == approx(661.4e-5) and data.age.iloc[-1] == 85


@pytest.mark.parametrize("name", ["us_wonder_single.txt", "wonder_extract.rda"])
def test_age_84_is_never_taken_as_open(run, name):
    result = run("lifetable", office(name))
    assert result.table.age.max() == 84 and result.table.ex.isna().all()
    assert "--closure kannisto" in result.stderr
    closed = run("lifetable", office(name), "--closure", "kannisto").table
    assert closed.query("age == 0").ex.between([80.5, 75.5], [82, 77]).all()


def test_a_measure_named_in_a_sentence_with_years_over_sexes():
    data = mt.read(office("who_sweden.csv"))
    assert data.groupby(["year", "sex"]).ngroups == 5 and set(data.sex) == {"total"}
    assert data.query("year == 2015 and age == 0").mx.item() == 0.00245168


def test_files_that_cover_different_years(run):
    files = (
        office("sweden_scb_deaths.csv"),
        "--exposure",
        office("sweden_scb_population.csv"),
    )
    result = run("lifetable", *files)
    assert set(result.table.year) == set(range(2006, 2021))
    assert "only 2006-2020" in result.stderr and "year of birth" in result.stderr
    first = result.table.query("year == 2020 and sex == 'male'").iloc[0]
    assert first.mx == approx(156 / 29242.5)


def test_total_population_in_a_title():
    data = mt.read(office("hmd_FRA_Mx_5x1.txt"))
    assert " ".join(data) == "year sex age mx" and data.mx[0] == 0.186986


@pytest.mark.needs("hmd-spain")
def test_counts_on_1_january_are_averaged():
    files = downloaded("hmd/ESP/Deaths_1x1.txt"), office("hmd_ESP_Population.txt")
    with pytest.warns(mt.MortalityWarning, match="mean of two counts"):
        data = mt.read(*files)
    assert data.exposure[0] == approx((293127.94 + 288052.30) / 2)
    # The borders moved in 1975, by more than this, so the right count must end 1974.
    ours, theirs = (
        d.groupby("year").exposure.sum() for d in (data, mt.load("hmd-spain"))
    )
    assert (ours / theirs - 1).loc[1973:1976].abs().max() < 0.0005
    assert mt.read(*files, years=1908, counted="middle").exposure[0] == 293127.94


def test_stata_opens_given_its_columns_roles():
    with pytest.raises(mt.InputError, match="'ls', 'ys'"):
        mt.read(office("brass_standard.dta"))
    data = mt.read(office("brass_standard.dta"), columns={"ls": "lx", "ys": "number"})
    assert data.iloc[0].tolist() == [1, 0.8499, -0.867]


@pytest.mark.parametrize(
    ("name", "habit"),
    [
        ("uk_ons.xlsx", "infants"),
        ("brazil_ibge.xls", ""),
        ("germany_destatis.csv", ""),
        ("france_insee.xlsx", ""),
        ("italy_istat.csv", "infants"),
        ("poland_gus.xlsx", "dx is the fall in the rounded lx"),
        ("us_ssa.xlsx", ""),
        ("us_nchs.xlsx", ""),
        ("canada_statcan.xlsx", "rounded twice"),
    ],
)
def test_the_audit_raises_no_false_alarm(run, name, habit):
    result = run("audit", office(name), "--sheet", "all")
    assert result.exit_code == 0 and "no cell at fault" in result.stdout
    assert habit in result.stdout and ("No fault, if" in result.stdout) == bool(habit)


def test_the_audit_finds_columns_that_were_made_one_by_one():
    """Panama's table for both sexes, and New Zealand's projected ages."""
    panama = mt.audit(office("panama_inec.xls"), years=2000)
    assert set(panama.findings["where"].str.split(", ").str[1]) == {"total"}
    assert "averaged, smoothed or projected" in repr(panama)
    cohorts = office("new_zealand_cohorts.xlsx")
    assert mt.audit(cohorts, sheet="1900").ok
    assert mt.audit(cohorts, sheet="1930").findings.age.min() >= 2015 - 1930 - 1


@pytest.mark.needs("reference")
def test_an_r_list_of_matrices():
    path = downloaded("reference/EWMaleData.rda")
    data = mt.read(path, path, sheet="*Dxt", exposure_options={"sheet": "*Ext"})
    assert len(data) == 101 * 51 and data.year.min() == 1961
    assert mt.life_table(data).query("year == 2011").ex.iloc[0] == approx(79.0, abs=0.1)


def test_perus_tables_are_built_from_their_most_precise_columns():
    data = mt.read(office("peru_inei.xlsx"))
    keys = ["Departamento", "year", "sex"]
    printed, ours = (
        d.query("age == 0").set_index(keys) for d in (data, mt.life_table(data))
    )
    assert ours.ex["AMAZONAS", 1995, "female"] == pytest.approx(70.5, abs=0.05)
    assert len(ours) == 364 and (ours.ex - printed.Tx / printed.lx).abs().max() < 0.05


def test_peru_reads_as_it_is(run):
    data = mt.read(office("peru_inei.xlsx"))
    assert data.groupby(["Departamento", "year", "sex"]).ngroups == 364
    own = data.query("Departamento == 'AMAZONAS' and year == 1995 and sex == 'female'")
    printed = {"mx": 0.036, "dx": 3521, "Lx": 97027, "P(x,x+5)": 0.961, "ex": 70.5}
    assert own.iloc[0][list(printed)].to_dict() == printed
    assert own.n.iloc[-1] == np.inf
    assert "It gives 364 tables" in run("inspect", office("peru_inei.xlsx")).stdout


def test_inegi_by_the_remedies_that_it_is_given(run, remedies):
    files = office("inegi_deaths.xlsx"), office("inegi_censo2020.xlsx")
    command = ["lifetable", files[0], "--exposure", files[1]]
    assert remedies(run(*command).stderr) == [["--where", "reg=Total"]]
    command += ["--where", "reg=Total"]
    assert remedies(run(*command).stderr)[-1] == ["--years", "YEAR"]
    table = run(*command, "--years", 2020).table
    assert table.query("sex == 'male'").mx.iloc[0] == approx(196 / 15978)
    with pytest.warns(mt.MortalityWarning) as notes:
        data = mt.read(*files, where={"reg": "Total"}, years=2020)
    boys = data.query("sex == 'male' and age < 5")[["deaths", "exposure"]]
    assert boys.to_numpy().tolist() == [[196, 15978], [29, 89335 - 15978]]
    said = " ".join(str(note.message) for note in notes)
    for words in ("14 deaths of unknown age", "No especif", "subtotal", "begin at 1."):
        assert words in said
