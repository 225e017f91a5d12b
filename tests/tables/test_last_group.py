"""Whether a table's last group is open, from the frame or the file to every result."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt
from mortality.cli.commands import main
from mortality.tables.inputs import last_group

CLOSED = "closed group.*closure='kannisto'"
MEN = mt.load("colombia").query("year == 2005 and sex == 'male'")
WHOLE = mt.life_table(MEN)
YOUNG = MEN.assign(n=WHOLE.n.to_numpy(), road=MEN.deaths / 10).query("age < 60")


@pytest.fixture(scope="module")
def women(spain):
    return spain.query("year == 2019 and sex == 'female'").assign(n=1)


@pytest.mark.needs("spain")
def test_a_closed_table_has_no_life_expectancy(women):
    with pytest.warns(mt.MortalityWarning, match=CLOSED):
        cut = mt.life_table(women.query("age < 65"))
    assert cut.ex.isna().all() and cut.qx.iloc[-1] < 0.01 and cut.n.iloc[-1] == 1
    assert_allclose(cut.Lx, mt.life_table(women).Lx[:65])


@pytest.mark.needs("spain")
@pytest.mark.parametrize("last", [99, 100, 110])
def test_a_group_that_reaches_100_is_open_whatever_its_width(women, last):
    table = mt.life_table(women.query("age <= @last"))
    assert table.n.iloc[-1] == np.inf
    assert table.equals(mt.life_table(women.query("age <= @last").drop(columns="n")))
    if last >= 100:  # a cut at 99 gives 0.05 years more than the published table
        official = mt.load("hmd-e0").set_index(["country", "year", "sex"]).e0
        assert table.ex[0] == approx(official["ESP", 2019, "female"], abs=0.04)
    cut = mt.life_table(women).query("age <= @last")
    assert mt.indicators(cut).gini[0] == approx(mt.indicators(table).gini[0], abs=0.001)


@pytest.mark.parametrize("closure", ["kannisto", "gompertz", "mortpak"])
@pytest.mark.parametrize("source", ["mx", "qx"])
def test_a_law_starts_where_the_closed_group_ends(closure, source):
    cut = WHOLE.query("age < 85")[["sex", "age", "n", source]]
    whole = WHOLE[["sex", "age", "n", source]]
    expected = mt.life_table(whole, closure=closure)
    assert_allclose(mt.life_table(cut, closure=closure).ex, expected.ex, rtol=1e-4)


def test_a_law_from_young_ages_is_called_a_guess():
    with pytest.warns(mt.MortalityWarning, match="guess|implausibly"):
        mt.life_table(YOUNG.query("age < 55"), closure="gompertz")


@pytest.mark.parametrize("n", [np.inf, np.nan, 0, -1, 99, 999])
def test_the_ways_to_say_open(n):
    data = MEN.assign(n=[*WHOLE.n[:-1], n])
    assert mt.life_table(data).ex[0] == WHOLE.ex[0]


def test_a_cut_table_is_known_by_its_survivors():
    cut = WHOLE.query("age < 85").drop(columns="n")
    assert mt.life_table(cut, closure="none").ex.isna().all()


@pytest.mark.parametrize(
    ("columns", "end"), [(["deaths", "exposure"], 85), (["mx"], 60), (["mx"], 10)]
)
def test_a_cut_with_no_widths_is_doubted(columns, end):
    data = MEN.assign(mx=MEN.deaths / MEN.exposure).query("age < @end")
    with pytest.warns(mt.MortalityWarning, match="cut off"):
        mt.life_table(data[["age", *columns]])


def test_decomposing_the_years_lived_before_the_end():
    one, other = (
        mt.life_table(
            pd.DataFrame({"age": [0, 20, 40, 60], "mx": [1e-3, 2e-3, 0.01, m]}),
            ax="constant-hazard",
        )
        for m in (0.08, 0.04)
    )
    parts = mt.decompose(one.query("age < 40"), other.query("age < 40"))
    assert_allclose(parts.contribution, [0, 0], atol=1e-12)
    safer = YOUNG.assign(deaths=YOUNG.deaths - YOUNG.road, road=0)
    lived = [mt.life_table(d, 1, closure="none").Lx.sum() for d in (YOUNG, safer)]
    parts = (
        mt.decompose(YOUNG, safer, causes="road").groupby("cause").contribution.sum()
    )
    assert parts.to_dict() == approx(
        {"road": lived[1] - lived[0], "other": 0}, abs=1e-4
    )
    with pytest.raises(mt.InputError, match="only one is open"):
        mt.decompose(YOUNG, mt.life_table(MEN, open_age=55))


def test_causes_in_a_closed_table():
    table = mt.multiple_decrement(YOUNG, "road", closure="none")
    assert_allclose(table.dx_road, WHOLE.dx[: len(YOUNG)] / 10, rtol=1e-3)
    assert table.lx_road.isna().all()
    with pytest.warns(mt.MortalityWarning, match=CLOSED):
        assert mt.cause_deleted(YOUNG, "road").gain.isna().all()


def test_expanding_a_closed_table_splits_its_last_group_too():
    single = mt.expand(YOUNG)
    assert single.age.iloc[-1] == 59 and single.ex.isna().all()
    assert single.lx[59] - single.dx[59] == approx(WHOLE.set_index("age").lx[60], 1e-4)


@pytest.mark.parametrize("options", [{"level": 0.95}, {"open_age": 50}])
def test_what_needs_the_missing_ages_is_refused(options):
    with pytest.raises(mt.InputError, match="needs the ages from 60 on"):
        mt.life_table(YOUNG, **options)


def test_open_age_merges_the_older_groups():
    table = mt.multiple_decrement(MEN.assign(road=MEN.age), "road", open_age=70)
    full = mt.multiple_decrement(MEN.assign(road=MEN.age), "road")[: len(table)]
    assert (table.age.iloc[-1], table.n.iloc[-1]) == (70, np.inf)
    assert_allclose(table[["ex", "lx_road"]], full[["ex", "lx_road"]])
    assert table.dx_road.sum() == approx(table.lx_road[0])


@pytest.mark.parametrize(
    "text",
    [
        "age,mx\n50-54,.004\n55-59,.006\n60-64,.01\n65-69,.016\n",
        "age,mx\n50-55,.004\n55-60,.006\n60-65,.01\n65-70,.016\n",
        "Age,AgeInt,m(x)\n50,5,.004\n55,5,.006\n60,5,.01\n65,5,.016\n",
    ],
)
def test_a_file_says_that_its_last_group_is_closed(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text)
    assert mt.read(path).n.tolist() == [5, 5, 5, 5]
    result = CliRunner().invoke(main, ["lifetable", str(path)])
    assert "--closure kannisto" in result.stderr and result.stdout.endswith(",,\n")
    result = CliRunner().invoke(main, ["lifetable", str(path), "--closure", "kannisto"])
    assert result.exit_code == 0 and not result.stdout.endswith(",,\n")
    assert "--closure" not in result.stderr and "can be years off" in result.stderr


@pytest.mark.needs("spain")
def test_a_file_of_probabilities_that_stops_at_79(spain, tmp_path):
    truth = mt.life_table(spain.query("year == 2019 and sex == 'male' and age <= 100"))
    mt.write(truth.query("age < 80")[["age", "qx"]], tmp_path / "q.csv")
    data = mt.read(tmp_path / "q.csv")
    with pytest.warns(mt.MortalityWarning, match=CLOSED):
        assert mt.life_table(data).ex.isna().all()
    assert mt.life_table(data, closure="gompertz").ex[0] == approx(truth.ex[0], abs=1.5)


def test_a_logit_forecast_stored_without_widths_keeps_its_open_group():
    future = mt.fit(mt.load("colombia").query("sex == 'male'"), link="logit").forecast(
        1
    )
    with pytest.warns(mt.MortalityWarning, match="had a qx below 1"):
        bare = mt.life_table(future[["year", "sex", "age", "qx"]])
    assert bare.ex[0] == approx(mt.life_table(future).ex[0], abs=0.02)  # by its ax


@pytest.mark.needs("spain")
@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("last", [60, 70, 75, 80, 85, 90, 95])
def test_real_open_groups_are_never_doubted_and_cuts_mostly_are(spain, width, last):
    grouped = spain.assign(age=spain.age // width * width)

    def counts(data):
        sums = data.groupby(["year", "sex", "age"])[["deaths", "exposure"]].sum()
        ages = np.unique(data.age)
        return ages, *(sums[name].unstack().to_numpy() for name in sums)

    ages, deaths, exposure = counts(grouped.assign(age=grouped.age.clip(upper=last)))
    assert not last_group.seems_closed(ages, deaths, exposure).any()
    assert not last_group.seems_closed(
        ages, deaths / exposure, np.ones_like(deaths)
    ).any()
    assert not last_group.too_long(ages, deaths / exposure).any()
    if width == 1 or last <= 75:
        assert (
            last_group.seems_closed(*counts(grouped.query("age <= @last"))).mean() > 0.8
        )


@pytest.mark.parametrize("open_age", [85, 90, 100])
def test_the_open_age_does_not_change_what_a_law_gives(open_age):
    men = mt.load("colombia").query("year == 2005 and sex == 'male'")
    short = mt.life_table(men, closure="kannisto", open_age=open_age)
    assert short.age.max() == open_age
    assert_allclose(short.ex, mt.life_table(men, closure="kannisto").ex[: len(short)])


@pytest.mark.needs("spain")
def test_a_wide_group_that_reaches_100_stays_closed(women):
    wide = mt.abridge(mt.life_table(women), [0, 20, 40, 60, 80, 100]).query("age < 100")
    assert mt.life_table(wide, closure="none").n.iloc[-1] == 20


@pytest.mark.needs("spain")
def test_rates_that_would_give_a_life_of_99_years_are_doubted(women):
    rates = mt.abridge(mt.life_table(women)).query("age < 85")[["age", "mx"]]
    with pytest.warns(mt.MortalityWarning, match="closed group's deaths"):
        mt.life_table(rates)


@pytest.mark.needs("reference")
def test_unregistered_deaths_are_not_taken_for_a_cut():
    women = mt.load("mozambique").query("sex == 'female'")
    people = (women.population1 + women.population2) / 2
    assert (
        mt.life_table(
            women.assign(exposure=people)[["age", "deaths", "exposure"]]
        ).n.max()
        == np.inf
    )
    men = mt.load("colombia").query("sex == 'male'")
    men = men.assign(age=men.age.clip(upper=80), deaths=men.deaths / 2)
    assert (
        mt.fit(men.groupby(["year", "sex", "age"], as_index=False).sum()).n[80]
        == np.inf
    )


def test_the_last_row_gives_what_it_holds():
    table = mt.life_table(mt.load("colombia").query("year == 2005 and sex == 'male'"))
    assert mt.life_table(table[["age", "lx", "Lx", "Tx"]]).ex[0] == approx(
        table.ex[0], abs=0.01
    )
    cut = table.query("age < 60")[["sex", "age", "n", "lx", "dx"]]
    assert_allclose(mt.life_table(cut, closure="none").qx, table.qx[: len(cut)])
