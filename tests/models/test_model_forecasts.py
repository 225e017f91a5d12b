import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt


def test_surface_s(surface_s):
    fit = mt.fit(surface_s)
    future = fit.forecast(1)
    assert list(future) == ["year", "age", "mx", "lower", "upper"] and set(
        future.year
    ) == {2020}
    assert (fit.forecast_kt(1).kt[0], future.mx[1]) == approx((-5, 0.002231), abs=1e-5)
    first = mt.life_table(future, ax="constant-hazard").iloc[0]
    assert (first.age, first.ex) == approx((60, 63.684445), abs=1e-4)


def test_jump_off(surface_s):
    surface_s.loc[10, "deaths"] = 450
    fit = mt.fit(surface_s.assign(weight=1.0 * (surface_s.index != 10)))
    assert fit.forecast(1).mx[1] == approx(0.002231, abs=5e-7)
    assert fit.forecast(1, jump_off="observed").mx[1] == approx(0.002470, abs=5e-7)


def test_limits_are_in_order_where_b_is_negative():
    fit = mt.fit(mt.load("colombia").query("sex == 'male'"))
    future = fit.forecast(20)
    assert (
        fit.bx.min() < 0
        and ((future.lower < future.mx) & (future.mx < future.upper)).all()
    )


def test_a_logit_forecast_keeps_the_open_rate():
    data = mt.load("colombia").query("sex == 'male'")
    table = mt.life_table(mt.fit(data, link="logit").observed())
    assert_allclose(
        table.query("age == 85").mx, (data.deaths / data.exposure)[data.age == 85]
    )


@pytest.mark.parametrize(
    ("model", "method"), [("lc2", "drift"), ("lc2", "arima"), ("apc", "drift")]
)
def test_simulation_agrees_with_the_formula(women, model, method):
    fit = mt.fit(women, model, clip=3)
    future, paths = (
        fit.forecast(5, method=method),
        fit.simulate(5, 4000, seed=3, method=method),
    )
    quantiles = (
        paths.groupby(["year", "age"]).mx.quantile([0.025, 0.5, 0.975]).unstack()
    )
    assert_allclose(quantiles, future[["lower", "mx", "upper"]], rtol=0.035)


@pytest.mark.parametrize("model", ["lc2", "apc", "rh"])
def test_drift_forecasts_do_not_depend_on_the_constraints(women, model):
    usual, first = (
        mt.fit(women, model, constraints=c).forecast(10) for c in ("sum", "first")
    )
    pd.testing.assert_frame_equal(usual, first, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:Mortality (leapt|moved)")  # as a random walk may
def test_intervals_cover():
    rng = np.random.default_rng(0)
    cells = pd.MultiIndex.from_product(
        [range(40), range(60, 64)], names=["year", "age"]
    ).to_frame(index=False)
    hits = []
    for _ in range(400):
        mx = 0.02 * np.exp(
            np.outer(rng.normal(-0.1, 0.1, 55).cumsum(), [0.4, 0.3, 0.2, 0.1])
        )
        fit = mt.fit(
            cells.assign(exposure=1e8, deaths=rng.poisson(1e8 * mx[:40].ravel()))
        )
        last = fit.forecast(15, level=0.9).iloc[-4]
        hits.append(last.lower < mx[-1, 0] < last.upper)
    assert np.mean(hits) == approx(0.9, abs=0.04)


def test_bootstrap_is_seeded_and_its_spread_is_right():
    cells = pd.MultiIndex.from_product(
        [range(10), range(60, 64)], names=["year", "age"]
    ).to_frame(index=False)
    fit = mt.fit(
        cells.assign(exposure=1e5, deaths=1000 * np.exp(-0.01 * (cells.year - 4.5)))
    )
    refits = fit.bootstrap(300, seed=1, kind="parametric")
    assert np.std([refit.ax[60] for refit in refits]) == approx(
        0.01, rel=0.15
    )  # 1 / sqrt(deaths)
    alone = approx(fit.bootstrap(1, seed=1, kind="parametric")[0].deviance, rel=1e-9)
    assert refits[0].deviance == alone and refits[1].deviance != alone


def test_indicator_interval_holds_the_central_forecast():
    fit = mt.fit(mt.load("colombia").query("sex == 'female'"))
    central = mt.life_table(fit.forecast(5)).query("age == 65").ex
    band = fit.forecast_indicator(5, age=65, paths=200, refit=True)
    assert_allclose(band["median"], central, atol=0.25)
    assert (band.lower < central.to_numpy()).all() and (
        central.to_numpy() < band.upper
    ).all()


@pytest.mark.parametrize(
    ("sex", "last", "model", "term", "chosen", "mean", "upper"),
    [  # R's forecast 8.20, ten steps ahead, from benchmarks/against_r.py
        ("female", 1997, "lc", 0, "ARIMA(1,1,0) with drift", -24.0398, -21.00811),
        ("female", 2005, "lc", 0, "ARIMA(1,1,0) with drift", -26.83837, -23.5149),
        ("female", 2005, "lc2", 1, "ARIMA(1,0,0)", -0.02797055, 0.3955367),
        ("male", 1997, "lc2", 1, "ARIMA(1,0,0) with mean", -1.824012, 0.433214),
        ("male", 1997, "apc", 0, "ARIMA(0,1,0)", -0.5667014, -0.05082399),
        ("male", 2005, "lc", 0, "ARIMA(1,2,1)", -11.28166, -7.811827),
        ("male", 2005, "apc", 0, "ARIMA(0,1,0) with drift", -1.061185, -0.5834463),
    ],
)
def test_auto_arima_against_r(sex, last, model, term, chosen, mean, upper):
    data = mt.load("colombia").query("sex == @sex and age < 85 and year <= @last")
    fit = mt.fit(data, model, "logit", constraints="first", ax="midpoint")
    found = mt.auto_arima(pd.DataFrame(fit.kt).iloc[:, term])
    centre, errors = found.project(10)
    limit = centre[-1] + 1.96 * np.linalg.norm(errors[-1])
    assert repr(found) == chosen and (centre[-1], limit) == approx(
        (mean, upper), abs=0.005
    )
    if model != "apc":  # whose forecast starts from the tied fit
        row = fit.forecast_kt(10, method="arima").iloc[10 * term + 9]
        assert (row.kt, row.upper) == approx((mean, upper), abs=0.005)


def test_auto_arima_on_a_straight_line():
    assert_allclose(mt.auto_arima(np.arange(20.0)).project(2)[0], [20, 21])


def test_validation(women, surface_s):
    assert_allclose(mt.validate(surface_s, "lc", 2010).mape, 0, atol=1e-4)
    scores = mt.validate(women, "lc", [1995, 2000], horizon=1)
    ahead = mt.fit(women.query("year <= 2000")).forecast(1).mx.to_numpy()
    seen = women.query("year == 2001").eval("deaths / exposure").to_numpy()
    assert scores.mape[3] == approx(100 * np.mean(abs(ahead / seen - 1)))
    assert scores.rmse[3] == approx(np.sqrt(np.mean((ahead - seen) ** 2)))


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("kind", ["residual", "parametric"])
def test_resampling_keeps_the_mean_where_deaths_are_few(link, kind):
    data = mt.load("colombia").query("sex == 'male' and year > 1975 and age >= 40")
    rare = data.age == 40
    data.loc[rare, "deaths"] = 1.0 * (np.arange(30) % 10 % 3 == 1)
    data.loc[rare, "exposure"] = 500
    fit = mt.fit(data, mt.Model("level", [mt.Term()]), link)
    counts = [f._surface.deaths[0].sum() for f in fit.bootstrap(300, kind=kind)]
    assert data.deaths[rare].sum() == 9
    assert (np.mean(counts), np.std(counts)) == approx((9, 3), abs=0.5)


@pytest.mark.parametrize(
    ("years", "future"),
    [
        ([1978, 1980, 1985, 1990, 1995], [2000, 2005]),
        ([1975, 1985, 1995, 1996, 1997], [1998, 1999]),
        ([1990, 1991, 1992, 1993, 1995], [1996, 1997]),
        ([1980, 1985, 1990, 1995, 1998], [2003, 2008]),
    ],
)
def test_uneven_years_go_on_at_the_latest_step(women, years, future):
    fit = mt.fit(women.query("year in @years"))
    ahead = fit.forecast_kt(2)
    drift = (fit.kt.iloc[-1] - fit.kt.iloc[0]) / (years[-1] - years[0])
    assert ahead.year.tolist() == future
    assert_allclose(ahead.kt, fit.kt.iloc[-1] + drift * (ahead.year - years[-1]))


def test_validation_scores_the_years_that_follow(women):
    data = women.query("year % 10 == 1 or year > 2001")
    future = mt.fit(data.query("year <= 2001")).forecast(3, step=1)
    seen = data.query("2002 <= year <= 2004").eval("deaths / exposure")
    expected = mt.accuracy(seen.to_numpy(), future.mx.to_numpy())
    for years in (data.year, data.year.astype(str)):
        scores = mt.validate(data.assign(year=years), "lc", 2001, horizon=3)
        assert scores.mape[1] == approx(expected.mape)


def test_an_earlier_cell_with_no_deaths_does_not_matter_to_the_jump_off(surface_s):
    surface_s.loc[4, "deaths"] = 0
    assert np.isfinite(mt.fit(surface_s).forecast(1, jump_off="observed").mx).all()


def test_arima_refuses_an_index_with_a_gap(women):
    with pytest.raises(mt.InputError, match="even steps"):
        mt.auto_arima(mt.fit(women.query("year != 1990")).kt)


def test_arima_of_a_given_order_is_that_of_statsmodels():
    from statsmodels.tsa.arima.model import ARIMA

    series = mt.fit(mt.load("colombia").query("sex == 'female'")).kt.to_numpy()
    theirs = ARIMA(np.diff(series), order=(1, 0, 0), trend="c").fit()
    ours = mt.arima(series, (1, 1, 0))
    assert [ours.mean, *ours.ar] == approx(theirs.params[:2], abs=1e-3)
    assert ours.aicc == approx(theirs.aicc, abs=1e-3)
    with pytest.raises(mt.InputError, match="three whole numbers"):
        mt.arima(series, (1, 1))
    with pytest.warns(mt.MortalityWarning, match="could not be fitted"):
        mt.arima(series[:7], (3, 1, 3))


def test_an_indicators_forecast_keeps_the_populations_labels():
    men = mt.load("colombia").query("sex == 'male'").assign(country="Colombia")
    found = mt.fit(men).forecast_indicator(2, paths=20)
    assert found.columns.tolist() == [
        "year",
        "sex",
        "country",
        "median",
        "lower",
        "upper",
    ]
    assert found.sex.tolist() == ["male", "male"]
