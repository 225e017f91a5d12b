"""`excess_deaths`, against simulated truths, statsmodels' formulas and real disasters."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortality as mt
from mortality.datasets import countries

COLOMBIA = mt.load("colombia-weekly")[["year", "week", "date", "deaths"]]
WEEKS = COLOMBIA[["date", "deaths"]]
SPAN = {"start": "2020-03-01", "end": "2021-12-31"}
RESULTS = ["deaths", "expected", "lower", "upper", "excess", "p_score"]


def total(data, **options):
    return mt.excess_deaths(data, total=True, **SPAN | options).iloc[0]


def smooth_series(frequency="W", level=1000):
    """Deaths with no noise: 2% more each year, and a seasonal wave."""
    days = pd.date_range("2013-12-30", "2022-12-25")
    years = np.arange(len(days)) / 365.25
    daily = level / 7 * np.exp(0.02 * years + 0.1 * np.cos(2 * np.pi * years))
    sums = pd.Series(daily, days.rename("date")).resample(frequency).sum()
    return sums.rename("deaths").reset_index().query("'2014' <= date < '2022-12-01'")


@pytest.mark.parametrize("frequency", ["W", "W-SAT", "ME", "YE"])
def test_it_recovers_a_known_excess(frequency):
    data = smooth_series(frequency)
    crisis = data.date.between("2020-03-01", "2021-12-31")
    found = total(data.assign(deaths=data.deaths * (1 + 0.2 * crisis)))
    assert found.expected == pytest.approx(data.deaths[crisis].sum(), rel=3e-4)
    assert found.p_score == pytest.approx(20, abs=0.04)
    assert found.excess_lower < found.excess < found.excess_upper


def test_february_is_expected_to_be_short():
    found = mt.excess_deaths(smooth_series("ME"), 2020)
    assert found.p_score.abs().max() < 0.05


def test_independent_weeks_give_statsmodels_own_variance():
    data = smooth_series().reset_index(drop=True)
    # Alternating errors have a negative autocorrelation, which counts as none.
    data["deaths"] += 3 * np.sqrt(data.deaths) * (-1) ** data.index
    years = 7 * data.index.to_numpy() / 365.25
    angles = 2 * np.pi * np.outer(years, [1, 2])
    terms = np.column_stack([years**0, years, np.sin(angles), np.cos(angles)])
    past, later = data.index[data.date < "2020-03"][-261:], data.date >= "2020-03"
    fit = sm.GLM(data.deaths[past], terms[past], sm.families.Poisson()).fit(scale="X2")
    mean = fit.get_prediction(terms[later])
    margin = 1.959964 * np.sqrt(mean.var_pred_mean + fit.scale * mean.predicted_mean)
    found = mt.excess_deaths(data, "2020-03", random_walk=0)
    assert_allclose(found.expected, mean.predicted_mean, rtol=1e-7)
    assert_allclose(found.upper - found.expected, margin, rtol=1e-5)


@pytest.mark.parametrize("level", [40, 40_000])
def test_coverage_when_the_model_is_true(level):
    mean, rng, runs = smooth_series(level=level), np.random.default_rng(0), 300
    noise = rng.normal(0, 0.02, (len(mean), runs))
    for week in range(1, len(mean)):
        noise[week] += 0.7 * noise[week - 1]
    noise += rng.normal(0, 0.015 * np.sqrt(7 / 365.25), noise.shape).cumsum(axis=0)
    deaths = rng.poisson(mean.deaths.to_numpy()[:, None] * np.exp(noise))
    data = pd.DataFrame(deaths, mean.date).melt(
        None, None, "run", "deaths", ignore_index=False
    )
    for summed in (True, False):
        found = mt.excess_deaths(data.reset_index(), **SPAN, total=summed, by="run")
        assert 0.92 <= found.deaths.between(found.lower, found.upper).mean() <= 0.98


def test_the_five_year_mean_is_the_offices_own():
    found = mt.excess_deaths(COLOMBIA, **SPAN, method="mean").set_index(
        ["year", "week"]
    )
    means = COLOMBIA.query("year < 2020").groupby("week").deaths.mean()
    assert_allclose(found.expected[2020].loc[9:52], means.loc[9:52])
    assert found.expected[2020, 53] == pytest.approx(means[52])


@pytest.mark.parametrize(
    "form",
    [
        lambda d: d.drop(columns="date"),
        lambda d: d.sample(frac=1, random_state=0),
        lambda d: d.map(str),
        lambda d: d.assign(date=d.date - np.timedelta64(6, "D")),
        lambda d: d.assign(date=d.date.dt.date),
        lambda d: d.assign(date=d.date.dt.to_period("W")),
        lambda d: d.assign(date=d.date.dt.tz_localize("America/Bogota")),
        lambda d: d.assign(status=np.where(d.year > 2020, "provisional", "final")),
        lambda d: d.assign(exposure=1e6),
        lambda d: d.assign(exposure=np.nan, age=0, spare=np.arange(len(d))),
        lambda d: d.convert_dtypes(),
    ],
)
def test_the_form_of_the_weeks_changes_nothing(form):
    data = form(COLOMBIA)
    before = data.copy()
    found = mt.excess_deaths(data, **SPAN)
    assert_allclose(found[RESULTS], mt.excess_deaths(WEEKS, **SPAN)[RESULTS], rtol=1e-7)
    assert_frame_equal(data, before)


@pytest.mark.parametrize(
    "form",
    [
        lambda d: d.assign(year=d.date.dt.year, month=d.date.dt.month).drop(
            columns="date"
        ),
        lambda d: d.assign(date=d.date.dt.strftime("%Y-%m")),
        lambda d: d.assign(date=d.date.dt.strftime("%Y-%m-15")),
        lambda d: d.assign(exposure=1e6 * d.date.dt.day / 365.25),
    ],
)
def test_the_form_of_the_months_changes_nothing(form):
    months = smooth_series("ME")
    assert total(form(months)).expected == pytest.approx(total(months).expected)


def test_a_population_in_place_of_person_years_is_corrected_for_month_length():
    months = smooth_series("ME")
    with pytest.warns(mt.MortalityWarning, match="lengths of the months"):
        found = mt.excess_deaths(months.assign(exposure=1e6), 2020)
    assert found.p_score.abs().max() < 0.05


def by_age():
    """Half of the young leave in 2020, and no age's death rate changes."""
    weeks = smooth_series()
    left = np.where(weeks.date >= "2020-03", 0.5, 1)
    young = weeks.assign(age=0, exposure=9e5 * left, deaths=weeks.deaths * left / 10)
    return pd.concat([young, weeks.assign(age=65, exposure=1e5)], ignore_index=True)


def test_ages_are_fitted_with_their_exposures_and_added_up():
    found = mt.excess_deaths(by_age(), **SPAN)
    assert "age" not in found and found.p_score.abs().max() < 0.01
    apart = mt.excess_deaths(by_age(), **SPAN, by="age")
    assert_allclose(apart.groupby("date").expected.sum(), found.expected)


def test_a_rare_age_cannot_run_away_and_unknown_ages_count():
    data = by_age()
    rare = data.query("age == 65").assign(age=5, deaths=0.0)
    rare.loc[rare.date.between("2020-02-10", "2020-02-29"), "deaths"] = 1
    unknown = pd.DataFrame({"date": [pd.Timestamp("2020-06-07")], "deaths": 30})
    found, usual = total(pd.concat([data, rare, unknown])), total(data)
    assert found.deaths == pytest.approx(usual.deaths + 30)
    assert 0 < found.expected - usual.expected < 2


def test_an_excluded_crisis_does_not_bend_the_baseline():
    data = smooth_series()
    crisis = data.date.between("2019-06-01", "2019-09-30")
    data["deaths"] *= 1 + crisis
    with pytest.warns(mt.MortalityWarning, match="exclude"):
        assert total(data).p_score < -5
    for exclude in [[2019], ("2019-06", "2019-09"), [("2019-06-01", "2019-09-30")]]:
        assert abs(total(data, exclude=exclude).p_score) < 0.01


def test_missing_weeks_are_left_out_of_both_sides_of_a_total():
    data = smooth_series()
    holed = data[data.index % 7 > 0]
    with pytest.warns(mt.MortalityWarning, match="total leaves them out"):
        found = total(holed)
    assert found.periods == holed.date.between(*SPAN.values()).sum()
    assert abs(found.p_score) < 0.01


def test_incomplete_last_weeks():
    data = smooth_series().query("date < '2022'").copy()
    data.loc[data.index[-3:], "deaths"] *= [0.8, 0.5, 0.1]
    with pytest.warns(mt.MortalityWarning) as said:
        found = total(data)
    assert "last 3 period" in str(said[0].message) and abs(found.p_score) < 0.01
    assert total(data, incomplete=0).p_score < -1
    assert mt.excess_deaths(data, **SPAN, incomplete=5).excess.isna().sum() == 5


def test_a_lasting_fall_is_kept_and_queried():
    data = smooth_series().query("date < '2022'")
    data = data.assign(deaths=data.deaths * np.where(data.date >= "2020-03", 0.7, 1))
    with pytest.warns(mt.MortalityWarning, match="Is it complete"):
        assert total(data).p_score == pytest.approx(-30, abs=0.01)


def test_one_short_series_does_not_stop_the_others():
    late = WEEKS.query("date > '2019'").assign(place="late")
    with pytest.warns(mt.MortalityWarning, match=r"(?s)\(late\).*too short"):
        found = mt.excess_deaths(
            pd.concat([late, WEEKS.assign(place="whole")]), **SPAN, total=True
        )
    assert found.place.tolist() == ["late", "whole"] and np.isnan(found.excess[0])
    assert found.excess[1] == pytest.approx(total(WEEKS).excess)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (WEEKS.query("date > '2019'"), {}, "too short: it has 60 week.*needs 104"),
        (pd.DataFrame({"year": [2018, 2019, 2020], "deaths": 9}), {}, "needs 4"),
        (pd.concat([WEEKS, WEEKS]), {}, "appears twice"),
        (WEEKS.assign(date=WEEKS.date.dt.strftime("%d/%m/%Y")), {}, "Write it as"),
        (WEEKS.assign(date=pd.date_range("2019", periods=len(WEEKS))), {}, "1 day"),
        (
            COLOMBIA.drop(columns="date").assign(year=COLOMBIA.year - 1),
            {},
            "no ISO week 53",
        ),
        (WEEKS.assign(deaths=-1), {}, "negative"),
        (
            WEEKS.assign(exposure=WEEKS.deaths.where(WEEKS.index != 99)),
            {},
            "no exposure",
        ),
        (pd.concat(WEEKS.assign(age=age) for age in ["0-64", "Total"]), {}, "twice"),
        (WEEKS[WEEKS.date.dt.month > 6], {"years": 9}, "quarter of the year"),
        (WEEKS[["deaths"]], {}, "needs a `date`"),
        (WEEKS, {"start": "01/03/2020"}, "a date such as"),
        (WEEKS, {"start": 2030, "end": None}, "No week with deaths"),
        (WEEKS, {"end": 2019}, "after `start`"),
        (WEEKS, {"exclude": ["2017-09-20", "2018-02-28"]}, "two dates"),
        (WEEKS, {"exclude": ["2017-09", "2018-02"]}, "two dates or months"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_it_refuses(data, options, message):
    with pytest.raises(mt.InputError, match=message):
        mt.excess_deaths(data, **SPAN | options)


def test_the_disaster_of_armero_shows_in_colombias_yearly_deaths():
    deaths = mt.load("colombia-deaths").groupby("year", as_index=False).deaths.sum()
    found = mt.excess_deaths(deaths, 1985, 1985, total=True, years=4).iloc[0]
    assert found.excess_lower > 0


@pytest.mark.needs("world-weekly")
def test_the_dutch_heat_wave_of_july_2006_shows_and_the_next_july_does_not():
    weeks = mt.load("world-weekly", country="Países Bajos")
    hot, mild = (
        total(weeks, start=f"{y}-07-03", end=f"{y}-07-30") for y in (2006, 2007)
    )
    assert hot.excess_lower > 0 and mild.excess_lower < 0 < mild.excess_upper


@pytest.mark.needs("world-weekly")
def test_the_world_has_96_countries_and_only_south_africa_starts_too_late():
    with pytest.warns(mt.MortalityWarning):
        found = mt.excess_deaths(mt.load("world-weekly"), **SPAN, total=True)
    assert len(found) == 96 and found.country[found.excess.isna()].tolist() == [
        "South Africa"
    ]
    for asked, name in {
        "KOR": "S Korea",
        "Perú": "Peru",
        "Czechia": "Czech Republic",
    }.items():
        assert set(mt.load("world-weekly", country=asked).country) == {name}
    with pytest.raises(mt.InputError, match="no series for 'Kenya'"):
        mt.load("world-weekly", country="Kenya")


@pytest.mark.needs("world-weekly", "wpp")
def test_each_country_is_found_by_its_own_name_and_the_uns_and_by_no_other():
    own = [
        countries.identity(name) for name in mt.load("world-weekly").country.unique()
    ]
    un = [countries.identity(name) for name in mt.load("wpp-e0").country.unique()]
    assert len(set(own)) == len(own) and len(set(un)) == len(un)
    assert set(own) - set(un) == {"transnistria"}
    assert set(mt.load("world-weekly", country="Ukraine").country) == {"Ukraine"}


def test_the_figure_draws_the_estimates_of_one_group():
    found = mt.excess_deaths(WEEKS, **SPAN)
    ax = mt.plots.excess(found, past=WEEKS)
    observed, expected = (line.get_ydata() for line in ax.lines)
    assert_allclose(observed, WEEKS.deaths[WEEKS.date < "2022"])
    assert_allclose(expected, found.expected)
    plt.close(ax.figure)
    with pytest.raises(mt.InputError, match="Choose one group"):
        mt.plots.excess(pd.concat([found, found]))


def test_the_figure_takes_numbered_weeks_and_ages_and_breaks_at_a_gap():
    halves = pd.concat(
        COLOMBIA.drop(columns="date").assign(age=age, deaths=COLOMBIA.deaths / 2)
        for age in (0, 65)
    )
    found = mt.excess_deaths(WEEKS[~WEEKS.date.between("2020-06", "2020-10")], **SPAN)
    ax = mt.plots.excess(found, past=halves)
    observed = ax.lines[0].get_ydata()
    assert observed[0] == WEEKS.deaths[0] and np.isnan(observed).sum() == 1
    plt.close(ax.figure)


def test_an_age_that_appears_late_in_the_baseline_does_not_run_away():
    unknown = WEEKS.query("date > '2019-07'").assign(age=np.nan, deaths=5)
    with pytest.warns(mt.MortalityWarning, match="not extrapolated"):
        found = total(pd.concat([WEEKS.assign(age=0), unknown]))
    assert found.excess == pytest.approx(total(WEEKS).excess, abs=500)


def test_incomplete_weeks_are_found_when_the_series_goes_just_past_the_end():
    data = smooth_series().query("date < '2022-01-12'").copy()
    data.loc[data.index[-4:], "deaths"] *= [0.8, 0.6, 0.4, 0.1]
    with pytest.warns(mt.MortalityWarning) as said:
        assert abs(total(data).p_score) < 0.01
    assert "last 4 period" in str(said[0].message)


def test_a_pandemic_in_the_baseline_is_told():
    with pytest.warns(mt.MortalityWarning, match="leave it out with `exclude`"):
        assert total(WEEKS, start=2022, end=None, incomplete=0).excess < 0
    assert total(WEEKS, start=2022, end=None, exclude=("2020-03", "2021-12")).excess > 0


def test_zeros_for_unreported_weeks_and_a_partial_first_week_are_left_out():
    data = smooth_series().query("date > '2016'").copy()
    data.loc[data.index[:31], "deaths"] *= [0] * 30 + [1 / 7]
    data.loc[data.date.between("2019-09", "2019-11"), "deaths"] = 0
    with pytest.warns(mt.MortalityWarning, match="left out"):
        assert abs(total(data).p_score) < 0.01


def test_an_unnamed_total_of_the_ages_is_refused():
    shares = {"0-64": 0.25, "65+": 0.75, "0+": 1}
    data = pd.concat(
        WEEKS.assign(age=age, deaths=WEEKS.deaths * x) for age, x in shares.items()
    )
    with pytest.raises(mt.InputError, match=r"'0\+' seems to be the total"):
        total(data)
    assert total(data.query("age != '0+'")).excess == pytest.approx(total(WEEKS).excess)


def test_a_flag_is_no_group_beside_numbered_regions():
    regions = pd.concat(
        WEEKS.assign(
            region=code, status=np.where(WEEKS.date > since, "provisional", "final")
        )
        for code, since in {1: "2021-03", 2: "2021-09"}.items()
    )
    found = mt.excess_deaths(regions, **SPAN, total=True, by="region")
    assert_allclose(found.excess, [total(WEEKS).excess] * 2)
