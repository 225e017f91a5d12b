"""`calibrated_limit`, tried on simulated data sets that are not made as its own are."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

COLOMBIA = mt.load("colombia").query("age < 85")


def table(frame, column):
    return frame[column].to_numpy().reshape(33, -1)


def expected_deaths(fit, data):
    return table(fit.fitted(), "mx") * table(data, "exposure")


def scrambled(fit, data, count):
    """The real Pearson residuals with random phases, which keeps their whole spectrum."""
    mean = expected_deaths(fit, data)
    real = (table(data, "deaths") - mean) / np.sqrt(mean)
    waves = np.fft.rfft(real - real.mean(axis=0), axis=0)
    turns = np.random.default_rng(1).random((count, len(waves), 1))
    return mean + np.sqrt(mean) * np.fft.irfft(
        waves * np.exp(2j * np.pi * turns), 33, 1
    )


def highest(fits, **options):
    return np.array([mt.control_chart(r, limit=1, **options).t2.max() for r in fits])


@pytest.mark.parametrize(("sex", "model"), [("female", "lc"), ("male", "lc2")])
def test_false_alarms_with_the_real_covariance_and_persistence(sex, model):
    data = COLOMBIA[COLOMBIA.sex == sex]
    fit = mt.fit(data, model)
    simulated = [one.residuals() for one in fit.refit(scrambled(fit, data, 500))]
    for groups in (None, [0, 10, 50]):
        found = highest(simulated, groups=groups)
        assert 0.02 <= (found > mt.calibrated_limit(fit, groups=groups)).mean() <= 0.08
    for options in ({"shrink": 0.1}, {"robust": True}):
        passed = highest(simulated, **options) > mt.calibrated_limit(fit, **options)
        assert 0.02 <= passed.mean() <= 0.08
    if model == "lc":
        alone = mt.calibrated_limit(fit, runs=300, kind="parametric", groups=groups)
        assert (found > alone).mean() > 0.1


def test_false_alarms_where_deaths_are_few_and_purely_poisson(women):
    small = women.assign(exposure=women.exposure / 100)
    mean = expected_deaths(mt.fit(women), small)
    draws = np.random.default_rng(2).poisson(mean, (400, *mean.shape))
    fit = mt.fit(small.assign(deaths=draws[0].ravel()))
    found = highest(one.residuals() for one in fit.refit(draws))
    assert 0.02 <= (found > mt.calibrated_limit(fit)).mean() <= 0.08


@pytest.mark.parametrize(("model", "link"), [("lc", "log"), ("lc2", "logit")])
def test_the_simulated_residuals_are_like_the_real_ones(women, model, link):
    def described(fit):
        r = table(fit.residuals("raw"), "residual")
        r = r - r.mean(axis=0)
        return np.cov(r.T), ((r[1:] * r[:-1]).sum(axis=0) / (r**2).sum(axis=0)).mean()

    fit = mt.fit(women, model, link)
    covariance, persistence = described(fit)
    theirs, lags = zip(*map(described, fit.bootstrap(300, kind="correlated")))
    spread = np.sqrt(covariance.diagonal())
    error = (np.mean(theirs, axis=0) - covariance) / np.outer(spread, spread)
    assert abs(error).max() < 0.2
    assert np.mean(lags) == approx(persistence, abs=0.15)


def test_simulations_are_shared_only_when_they_are_the_same(women):
    fit = mt.fit(women)
    first = mt.calibrated_limit(fit, runs=100, shrink=0.1)
    other = mt.calibrated_limit(fit, runs=100, seed=1, shrink=0.1)
    assert other != first == mt.calibrated_limit(fit, runs=100, shrink=0.1)
    assert mt.calibrated_limit(fit, runs=100) == mt.calibrated_limit(
        mt.fit(women), runs=100
    )


@pytest.mark.filterwarnings("ignore::mortality.MortalityWarning")
@pytest.mark.parametrize("model", ["lc", "apc", "cbd"])
def test_a_missing_cell_and_a_missing_year(women, model):
    data = women.query("age >= 50 and year != 1980").drop(women.index[-1])
    fit, options = mt.fit(data, model), {"missing": "drop-years"}
    formula = mt.control_chart(fit.residuals(), **options).limit
    ceiling = 30**2 / 31
    assert 0.9 * formula < mt.calibrated_limit(fit, runs=200, **options) < ceiling


def test_refit_agrees_with_fit(women):
    deaths = table(women, "deaths").copy()
    deaths[10, :3] *= 1.5
    again = mt.fit(women, "lc2").refit([deaths])[0]
    direct = mt.fit(women.assign(deaths=deaths.ravel()), "lc2")
    assert_allclose(again.residuals().residual, direct.residuals().residual, atol=1e-4)


def test_refit_names_what_is_wrong(women):
    fit, deaths = mt.fit(women), table(women, "deaths").copy()
    with pytest.raises(mt.InputError, match="33 years by 18 ages. Put a single"):
        fit.refit(deaths)
    deaths[1, 2] = -1
    with pytest.raises(mt.InputError, match="Data set 0, 1974, age 5: -1"):
        fit.refit([deaths])


def test_leverage_is_how_far_the_fit_follows_a_cell(women):
    exact = women.assign(deaths=expected_deaths(mt.fit(women), women).ravel())
    fit, deaths = mt.fit(exact), table(exact, "deaths").copy()
    leverage = table(fit.leverage(), "leverage")
    assert leverage.sum() == approx(fit.npar)
    deaths[5, 0] += 50
    moved = expected_deaths(fit.refit([deaths])[0], exact) - table(exact, "deaths")
    assert moved[5, 0] / 50 == approx(leverage[5, 0], abs=0.002)


def test_sparse_cells_get_a_warning_and_its_remedy_works(women):
    small = women.assign(exposure=women.exposure / 1000)
    mean = expected_deaths(mt.fit(women), small)
    fit = mt.fit(small.assign(deaths=np.random.default_rng(0).poisson(mean).ravel()))
    with pytest.warns(mt.MortalityWarning, match="fewer than 2 deaths"):
        mt.calibrated_limit(fit, runs=100, robust=True)
    assert mt.calibrated_limit(fit, runs=100, robust=True, groups=[0, 15, 50, 70]) > 0
