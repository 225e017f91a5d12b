"""The five labs, as a student's notebooks, on countries that have little in common."""

import re
import warnings
from html import unescape

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mortality as mt
from mortality.book.labs import open_lab
from mortality.book.running import notebooks
from mortality.resources import DATA

LABS = [n for n in notebooks.stored() if re.fullmatch(r"lab-\d", n.path.stem)]
COUNTRIES = [
    "Japan",  # the lowest mortality, beyond the classic model tables
    "Central African Republic",  # about the highest
    "Rwanda",  # a genocide
    "Cambodia",  # another, and a famine
    "Eswatini",  # AIDS
    "Russia",  # decades with no gain for men
    "Syria",  # a war in the last period
    "India",  # girls dying faster than boys
    "Qatar",  # young men who are safer than their age suggests
    "Iceland",  # few deaths
    "Tuvalu",  # fewer still
    "El Salvador",  # homicide
]
COUNTS = mt.load("colombia")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mortality.book.setup", lambda: None)
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    matplotlib.use("Agg")


def run(lab, country, leave_out):
    """Execute a lab's cells with that country, and with every question answered."""
    names = {}
    with warnings.catch_warnings(action="ignore", category=mt.MortalityWarning):
        for cell in lab.code:
            if cell.source.startswith("COUNTRY = "):
                names["COUNTRY"] = country
            elif {leave_out, "quoted"}.isdisjoint(notebooks.tags(cell)):
                exec(cell.source.replace('?": "",', '?": "<b>Mine.",'), names)
    return names["lab"]


def gaps(lab):
    return sum("exercise" in notebooks.tags(cell) for cell in lab.code)


def solve_all(country, capsys):
    for day in LABS:
        lab = run(day, country, "exercise")
        said = capsys.readouterr().out
        assert said.count("Correct:") == gaps(day) > 0, (day.name, said)
    page = lab.report.read_text("utf-8")
    assert re.findall(r"<h2>Day (\d)", page) == list("12345")
    assert "<b>Mine" not in page and unescape(page).count("<b>Mine.") == 16
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'src="[^"]*"', "", page), re.I)
    return lab


@pytest.mark.needs("wpp")
@pytest.mark.parametrize("country", COUNTRIES)
def test_every_solution_passes_its_check_and_the_report_has_five_days(country, capsys):
    assert "World Population Prospects" in solve_all(country, capsys).source


def test_on_an_offices_file(capsys):
    assert solve_all(DATA / "examples/colombia.csv", capsys).name == "colombia"


@pytest.mark.needs("spain")
def test_on_single_ages_with_years_of_no_deaths(spain, capsys):
    town = spain.query("year >= 2000 and sex != 'total' and age <= 100").drop(
        columns="mx"
    )
    deaths = np.random.default_rng(0).poisson(town.deaths / 100)
    town = town.assign(deaths=deaths, exposure=town.exposure / 100)
    assert (
        town.query("5 <= age < 10").groupby(["year", "sex"]).deaths.sum() == 0
    ).any()
    assert (solve_all(town, capsys).rates.mx > 0).all()


@pytest.mark.parametrize("day", LABS, ids=lambda day: day.path.stem)
def test_a_lab_runs_with_its_gaps_unfilled(day, capsys):
    run(day, "Colombia", "solution")
    said = capsys.readouterr().out
    assert said.count("Fill the gap") == gaps(day) and "Correct" not in said


def test_with_no_download_a_name_gives_colombia_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("MORTALITY_DATA", "")
    monkeypatch.setenv("MORTALITY_CACHE", str(tmp_path))
    with pytest.warns(mt.MortalityWarning, match="Colombia, not on Kenya.*fetch wpp"):
        assert open_lab("Kenya").name == "Colombia"


@pytest.mark.needs("wpp", "world-weekly")
def test_a_country_gets_its_own_weekly_deaths_or_colombias_with_a_warning():
    assert set(open_lab("Corea del Sur").weekly().country) == {"S Korea"}
    for country, reason in {"Kenya": "no weekly", "South Africa": "too late"}.items():
        with pytest.warns(mt.MortalityWarning, match=f"Colombia's, not .*{reason}"):
            assert set(open_lab(country).weekly().country) == {"Colombia"}


@pytest.mark.needs("wpp", "world-weekly")
@pytest.mark.parametrize("country", ["France", "Belarus", "United Kingdom"])
def test_lab_4_on_short_or_irregular_weekly_series(country, capsys):
    run(LABS[3], country, "exercise")
    assert capsys.readouterr().out.count("Correct:") == gaps(LABS[3])


@pytest.mark.parametrize(
    ("country", "message"),
    [
        (COUNTS.query("sex == 'male'"), "both women and men"),
        (COUNTS.query("year == 2005").drop(columns="year"), "gives no year"),
        (COUNTS.query("year > 2000"), "needs 10 evenly spaced.*ends with 5"),
        (COUNTS.query("year != 2002"), "ends with 3"),
        (COUNTS.query("age >= 15"), "none starts at 0"),
        (
            pd.concat(COUNTS.assign(area=a) for a in "ab"),
            "several populations, by area",
        ),
        ("absent.csv", "absent.csv"),
        (None, "a country's name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_data_that_a_lab_cannot_use(country, message):
    with pytest.raises(mt.InputError, match=message):
        open_lab(country, dates=10)


def test_a_gap_in_the_years_is_told():
    with pytest.warns(mt.MortalityWarning, match="left out, the last of them 1979"):
        lab = open_lab(COUNTS.query("year != 1980"), dates=10)
    assert lab.rates.year.min() == 1981


def test_saving_a_day_again_replaces_it_alone_and_no_answer_writes_nothing():
    lab = open_lab()
    lab.save(1, "One", {"Why?": " "})
    assert not lab.report.exists()
    lab.save(2, "Two", {"Why?": '</section><section id="day-1">Tuesday'})
    lab.save(1, "One", {"Why?": "draft"})
    lab.save(1, "One", {"Why?": "final"})
    page = lab.report.read_text("utf-8")
    assert "draft" not in page and page.index("final") < page.index("Tuesday")


def test_another_page_of_the_reports_name_is_kept():
    lab = open_lab()
    lab.report.write_text("mine")
    with pytest.raises(mt.InputError, match="not a lab's report"):
        lab.save(1, "One", {"Why?": "Because."})
    assert lab.report.read_text() == "mine"
