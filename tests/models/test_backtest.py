import numpy as np
import pandas as pd
import pytest

import mortality as mt


@pytest.fixture(scope="module")
def colombia():
    return mt.load("colombia")


def test_scores_worked_by_hand():
    cells = pd.MultiIndex.from_product(
        [range(2000, 2005), [20, 25]], names=["year", "age"]
    )
    logs = np.array([0, 0, 0, 0, 0, 0, -0.1, 0.05, -0.3, np.nan])
    data = cells.to_frame(index=False).assign(mx=np.nan_to_num(0.01 * np.exp(logs)))

    def flat(past, horizon, level):
        assert (past.year.tolist()[-1], horizon, level) == (2002, 2, 0.8)
        limits = {"lower": 0.01 * np.exp(-0.2), "upper": 0.01 * np.exp(0.2)}
        return data.query("year > 2002").assign(mx=0.01 * np.exp(-0.1), **limits)

    scores = mt.backtest(data, 2002, 5, flat, level=0.8, measures="mx").set_index(
        "method"
    )
    # The least rate at that age is read as one death, so the zero counts as half of it.
    zero = np.log(2)
    assert scores.error["naive"] == pytest.approx((0.45 + zero) / 4)
    assert scores.loc["flat", "error":].tolist() == pytest.approx(
        [
            (0.35 + zero - 0.1) / 4,
            2 / 4,
            0.4 + 10 * (0.1 + zero - 0.2) / 4,
            0.4,
            (0.05 + zero - 0.1) / 4,
            4,
        ]
    )
    assert np.isnan(scores.coverage["naive"])


def test_a_method_sees_only_its_window_and_cannot_change_the_data(colombia):
    seen, before = [], colombia.copy()

    def spy(past, horizon, level):
        seen.append((past.sex.iloc[0], past.year.min(), past.year.max(), horizon))
        future = mt.forecast(past, horizon, level, exclude=[])
        past["deaths"] = 0
        return future

    mt.backtest(colombia, [1990, 2003], 5, spy, window=10)
    windows = [(1981, 1990, 5), (1994, 2003, 2)]
    assert seen == [(sex, *w) for sex in ["female", "male"] for w in windows]
    pd.testing.assert_frame_equal(colombia, before)


def test_life_expectancy_is_scored_in_years_against_the_observed_tables(colombia):
    men = colombia.query("sex == 'male'")
    e0 = mt.life_table(men).query("age == 0").set_index("year").ex
    ahead = mt.forecast(men.query("year <= 1997"), 8, indicator="ex").set_index("year")
    scores = mt.backtest(men, 1997, 8, "recommended", measures="ex").set_index("method")
    assert scores.bias["naive"] == pytest.approx(e0[1997] - e0.loc[1998:].mean())
    assert scores.error["recommended"] == pytest.approx((ahead.ex - e0).abs().mean())
    assert scores.width["recommended"] == pytest.approx(
        (ahead.upper - ahead.lower).mean()
    )


def test_the_parts_average_to_the_whole(colombia):
    whole = mt.backtest(colombia, [1990, 2000], 8, "recommended").set_index(
        ["method", "measure"]
    )
    parts = mt.backtest(
        colombia, [1990, 2000], 8, "recommended", per=["sex", "horizon", "age"]
    )
    total = (parts.error * parts.cells).groupby([parts.method, parts.measure]).sum()
    np.testing.assert_allclose(total[whole.index] / whole.cells, whole.error)


def test_probabilities_are_scored_as_their_rates(colombia):
    def logit(past, horizon, level):
        return mt.fit(past, link="logit").forecast(horizon, level)

    scores = mt.backtest(colombia.query("age < 85"), 1997, 8, ["lc", logit])
    assert set(scores.measure) == {"mx"}  # the last group is closed
    assert scores.error[2] == pytest.approx(scores.error[1], abs=0.005)
    assert scores.width[2] == pytest.approx(scores.width[1], rel=0.05)


def test_an_origin_that_one_population_lacks_is_skipped(colombia):
    data = colombia.query("sex == 'male' or year <= 1995")
    with pytest.warns(mt.MortalityWarning, match="female, origin 2000: That origin"):
        scores = mt.backtest(
            data, [1990, 2000], 2, [], per=["sex", "origin"], measures="mx"
        )
    assert len(scores) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": [lambda *_: 1, lambda *_: 2]}, "one name"),
        (
            {"methods": lambda *given: mt.forecast(*given).query("age != 30")},
            "age groups",
        ),
        ({"methods": "arima"}, "'recommended'"),
        ({"methods": {"naive": "lc"}}, "relabelled"),
        (
            {"methods": {"mine": lambda *_: None}},
            "1997, mine: In the forecast of 'mine'",
        ),
        ({"methods": lambda past, *_: past.assign(mx=0.1)}, "from 1998 on"),
        ({"per": "country"}, "'sex'"),
        ({"measures": "qx"}, "'mx'"),
        ({"window": 2}, "window"),
    ],
)
def test_bad_options_are_named(colombia, options, message):
    with pytest.raises(mt.InputError, match=message):
        mt.backtest(colombia, **{"origins": 1997, "horizon": 3} | options)


@pytest.mark.needs("hmd")
@pytest.mark.filterwarnings("ignore:.*leapt in 199")
def test_the_recommended_intervals_hold_in_twelve_countries():
    data = mt.load("hmd", open_age=95).query("year <= 2019")
    origins = range(1984, 2005, 5)
    ours = mt.backtest(data, origins, 15, "recommended", window=35).set_index(
        ["method", "measure"]
    )
    rates, ex = ours.loc["recommended", "mx"], ours.loc["recommended", "ex"]
    textbook = mt.backtest(data, origins, 15, "lc", window=35, measures="mx").iloc[1]
    assert 0.92 <= rates.coverage <= 0.97 and ex.coverage >= 0.9
    assert rates.error <= 0.75 * textbook.error
    assert rates.interval_score <= 0.28 * textbook.interval_score


def test_years_with_a_younger_open_age_have_no_life_expectancy_to_score(colombia):
    late = colombia.age.where((colombia.year < 2002) | (colombia.age < 85), 80)
    data = (
        colombia.assign(age=late).groupby(["year", "sex", "age"], as_index=False).sum()
    )
    with pytest.warns(mt.MortalityWarning, match="more ages"):
        scores = mt.backtest(data, 1999, 6, [], per="horizon", measures="ex")
    assert scores.horizon.tolist() == [1, 2]


@pytest.mark.needs("hmd")
@pytest.mark.filterwarnings("ignore::mortality.MortalityWarning")
def test_the_defaults_take_ages_to_110():
    scores = mt.backtest(mt.load("hmd", country="Austria"), 2000, 10)
    assert scores.query("measure == 'ex'").cells.tolist() == [20, 20, 20]


def test_with_no_origin_left_there_is_nothing_to_score(colombia):
    with (
        pytest.warns(mt.MortalityWarning, match="skipped"),
        pytest.raises(mt.InputError, match="nothing to score"),
    ):
        mt.backtest(colombia, 2005, 3)


def towns(colombia, people, count):
    """Poisson deaths in small copies of Colombia's men, and their true rates."""
    men, rng = colombia.query("sex == 'male'"), np.random.default_rng(0)
    share = people / men.query("year == 2005").exposure.sum()
    data = pd.concat(
        men.assign(
            town=str(i),
            deaths=rng.poisson(men.deaths * share),
            exposure=men.exposure * share,
        )
        for i in range(count)
    )
    return data, men.assign(mx=men.deaths / men.exposure)[["year", "age", "mx"]]


@pytest.mark.filterwarnings("ignore:.*(last positive rate|implausibly long)")
@pytest.mark.parametrize("people", [5000, 23_000, 77_000])
def test_in_a_town_the_true_rates_score_best_and_naive_is_unbiased(colombia, people):
    data, true = towns(colombia, people, 30)
    methods = {
        f"times {factor}": lambda *_, factor=factor: true.assign(mx=true.mx * factor)
        for factor in (0.7, 1, 1.4)
    }
    scores = mt.backtest(data, range(2000, 2005), 1, methods).set_index(
        ["measure", "method"]
    )
    assert scores.error["mx"].idxmin() == "times 1"
    assert (scores.cells["mx"] == 30 * 5 * 19).all()
    # Life expectancy is rising, so naive lags by as much as in the whole country.
    lag = mt.backtest(true, range(2000, 2005), 1, [], measures="ex").bias[0]
    assert scores.bias["ex", "naive"] == pytest.approx(lag, abs=0.5)


def fails_for_men(past, horizon, level):
    if past.sex.iloc[0] == "male":
        raise np.linalg.LinAlgError("Singular matrix")
    return mt.forecast(past, horizon, level)


def test_a_method_that_fails_for_one_population(colombia):
    options = {"methods": ["recommended", fails_for_men], "measures": "mx"}
    with pytest.warns(mt.MortalityWarning, match="male, origin 2000, fails_for_men"):
        apart = mt.backtest(colombia, 2000, 2, per="sex", **options)
    assert apart.cells.tolist() == [38, 38, 38, 38, 38, 0]
    assert apart.error.isna().tolist() == [False] * 5 + [True]
    # Taken together, every method is scored on the women alone.
    with pytest.warns(mt.MortalityWarning, match="1 group failed"):
        together = mt.backtest(colombia, 2000, 2, **options)
    assert together.error.tolist() == apart.query("sex == 'female'").error.tolist()


@pytest.mark.filterwarnings("ignore::mortality.MortalityWarning")
def test_where_only_lee_carter_fails_the_others_are_scored(colombia):
    town = towns(colombia, 2000, 1)[0]
    with pytest.warns(mt.MortalityWarning, match=r"failed.*\(origin 2000, lc\)"):
        scores = mt.backtest(town, 2000, 5)
    assert scores.cells.tolist() == [95, 95, 0, 5, 5, 0]
    with pytest.raises(mt.InputError, match="origin 2000, lc"):
        mt.backtest(town, 2000, 5, "lc")
