"""Cohort models where the cohorts fall into lattices."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt


@pytest.fixture(scope="module")
def single():
    return mt.load("england-wales").query("40 <= age < 85")


def grouped(data, ages=1, years=1):
    cells = data.assign(age=data.age // ages * ages, year=data.year // years * years)
    return cells.groupby(["year", "age"], as_index=False)[["deaths", "exposure"]].sum()


def zigzag(future):
    """The mean change in a log rate's yearly step, at the age where it is largest."""
    rates = np.log(future.pivot(index="year", columns="age", values="mx"))
    return rates.diff().diff().abs().mean().max()


@pytest.mark.needs("reference")
@pytest.mark.parametrize("method", ["drift", "arima"])
@pytest.mark.parametrize("model", ["apc", "rh", "lcc", "m7", "m8", "plat"])
def test_five_year_ages_forecast_smoothly(single, model, method):
    fit = mt.fit(grouped(single, 5), model, xc=110 if model == "m8" else None)
    future = fit.forecast(10, method=method)
    assert zigzag(future) < 0.01
    assert future.query("year == 2014 and age == 65").mx.item() == approx(0.0148, 0.15)


@pytest.mark.needs("reference")
def test_apc_is_near_what_single_ages_give(single):
    fine = mt.fit(single, "apc").forecast(3).query("year == 2014 and 65 <= age < 70")
    people = single.query("year == 2011 and 65 <= age < 70").exposure
    fit = mt.fit(grouped(single, 5), "apc")
    for future in (fit.forecast(3), fit.forecast(3, tie=False)):
        m65 = future.query("year == 2014 and age == 65").mx.item()
        assert m65 == approx(np.average(fine.mx, weights=people), rel=0.03)


@pytest.mark.needs("reference")
@pytest.mark.parametrize(
    ("model", "ages", "years"),
    [("apc", 5, 1), ("m7", 5, 1), ("plat", 5, 1), ("apc", 1, 5), ("plat", 1, 5)],
)
def test_the_index_is_the_smoothest_of_its_equals(single, model, ages, years):
    gc = mt.fit(grouped(single.query("1965 <= year < 2010"), ages, years), model).gc
    lattices = np.diff(np.eye(5)[gc.index % 5], 2, axis=0)
    # No multiple of any lattice would make it bend less.
    bend = np.diff(gc, 2)
    if model != "apc":  # these then move a parabola to the other terms
        bend, lattices = bend - bend.mean(), lattices - lattices.mean(axis=0)
    assert_allclose(bend @ lattices, 0, atol=1e-6)
    assert np.diff(gc, 2).std() < 0.1


@pytest.mark.parametrize("model", ["apc", "rh", "plat"])
def test_weak_ties_are_made_firm_for_the_forecast_alone(women, model):
    fit = mt.fit(women, model)
    with warnings.catch_warnings(action="ignore"):
        assert zigzag(fit.forecast(10, tie=False)) > 0.06
    assert zigzag(fit.forecast(10)) < 0.02
    assert fit.tied().converged and fit.tied().npar < fit.npar
    assert fit.tied().tied() is fit.tied()


def test_the_papers_degrees_of_freedom(women):
    fit = mt.fit(women.query("year <= 1997"), "apc", "logit")
    assert fit.nobs - fit.npar == mt.published("diaz2018", "table2").values.df["APC"]


@pytest.mark.needs("reference")
def test_single_ages_need_no_tying(single):
    fit = mt.fit(single, "apc")
    assert fit.tied() is fit


def test_a_forecast_that_runs_away_says_so():
    fit = mt.fit(mt.load("colombia").query("sex == 'female'"), "m7")
    with pytest.warns(mt.MortalityWarning, match="'m7' runs away"):
        fit.forecast(20)
    with pytest.warns(mt.MortalityWarning, match="'m7' runs away"):
        future = fit.forecast(20, tie=False)
    with pytest.raises(mt.InputError, match="run away") as error:
        mt.life_table(future.query("year == 2007"))
    assert "1,000" not in str(error.value)
    with (
        pytest.warns(mt.MortalityWarning, match="runs away"),
        pytest.raises(mt.InputError, match="run away"),
    ):
        fit.forecast_indicator(20, paths=20, tie=False)


@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("model", ["lc", "lc2", "apc"])
def test_an_ordinary_long_forecast_does_not(model, sex):
    future = mt.fit(mt.load("colombia").query("sex == @sex"), model).forecast(50)
    assert future.mx.between(0, 1).all()


@pytest.mark.parametrize(
    "model",
    [
        "plat",
        "m8",
        mt.Model("mine", [mt.Term(), mt.Term(age=lambda x: x / 50), mt.Term("cohort")]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*runs away")
def test_a_fit_with_functions_of_age_pickles(women, model):
    fit = mt.fit(women.query("age >= 50"), model)
    future = fit.forecast(3)
    again = pickle.loads(pickle.dumps(fit))
    assert again.forecast(3).equals(future)
    assert again.bootstrap(1)[0].deviance == approx(fit.bootstrap(1)[0].deviance)


def test_a_tied_forecast_starts_from_its_own_fit(women):
    tied = mt.fit(women.query("year <= 2000"), "apc").tied()
    misfit = (tied.observed().mx / tied.fitted().mx).tail(len(tied.ax)).to_numpy()
    jump = tied.forecast(1, jump_off="observed").mx / tied.forecast(1).mx
    assert_allclose(jump, misfit)
