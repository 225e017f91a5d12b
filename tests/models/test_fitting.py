from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt

load = cache(mt.load)


@pytest.mark.needs("reference")
def test_stmomo_poisson_lee_carter():
    fit = mt.fit(load("england-wales"))
    assert fit.converged and (fit.deviance, fit.npar) == approx(
        (28750.308, 251), abs=0.01
    )


@pytest.mark.needs("reference")
@pytest.mark.parametrize(
    ("model", "deviance", "npar", "aic"),
    [
        ("lc", 11085.574, 119, 29866),
        ("cbd", 15951.076, 102, 34698),
        ("apc", 5602.489, 162, 24469),
        ("rh", 2842.197, 197, 21779),
        ("m7", 2405.436, 229, 21406),
        ("m8", 3293.769, 180, None),
        ("plat", 2659.184, 211, 21624),  # this deviance is gnm's
    ],
)
def test_stmomo(model, deviance, npar, aic):
    data = load("england-wales").query("55 <= age <= 89")
    fit = mt.fit(data, model, "logit", 3, xc=110 if model == "m8" else None)
    assert fit.converged and (fit.deviance, fit.npar) == approx(
        (deviance, npar), abs=0.01
    )
    assert aic is None or fit.aic == approx(aic, abs=0.5)


@pytest.mark.needs("spain", "reference")
@pytest.mark.parametrize(
    ("name", "query", "link", "deviances"),
    [  # gnm's for lc, lc2, rh and lcc, from benchmarks/against_r.py; None where it failed
        (
            "spain",
            "sex == 'female' and 60 <= age <= 85 and 1985 <= year <= 2015",
            "log",
            [1296.2165, 842.9764, None, 646.9138],
        ),
        (
            "spain",
            "sex == 'male' and 40 <= age <= 65 and 1950 <= year <= 1980",
            "logit",
            [1786.1185, 1301.9377, 925.6145, 822.6505],
        ),
        (
            "england-wales",
            "20 <= age <= 45 and year > 1980",
            "log",
            [1450.9018, 835.4967, 761.5456, 732.7471],
        ),
    ],
)
def test_gnm_on_other_data(name, query, link, deviances):
    for model, npar, deviance in zip(
        ["lc", "lc2", "rh", "lcc"], [81, 134, 130, 155], deviances
    ):
        fit = mt.fit(load(name).query(query), model, link, 3)
        assert fit.converged and fit.npar == npar
        assert deviance is None or fit.deviance == approx(deviance, abs=0.01)


def independent_design(data, model):
    """The model's dense design matrix, reduced to full rank."""
    x = (data.age + (data.age.map({0: 1, 1: 4}).fillna(5) - 1) / 2).to_numpy()[:, None]
    age, year, cohort = (
        pd.get_dummies(v).to_numpy(float)
        for v in (data.age, data.year, data.year - data.age)
    )
    blocks = {
        "apc": [age, year, cohort],
        "cbd": [year, year * x],
        "m7": [year, year * x, year * x**2 / 100, cohort],
        "m8": [year, year * x, cohort * (110 - x)],
        "plat": [age, year, year * x, cohort],
    }[model]
    left, size, _ = np.linalg.svd(np.hstack(blocks), full_matrices=False)
    return left[:, size > 1e-10 * size[0]]


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("model", ["apc", "cbd", "m7", "m8", "plat"])
@pytest.mark.parametrize("first_age", [0, 40])
def test_linear_models_against_statsmodels(women, model, link, first_age):
    data = women.query("age >= @first_age and year > 1990")
    design = independent_design(data, model)
    if link == "log":
        deaths, exposure = data.deaths.to_numpy(), data.exposure.to_numpy()
        glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposure)
    else:
        trials = data.exposure / data.age.map({0: 1, 1: 4}).fillna(5) + data.deaths / 2
        glm = sm.GLM(
            np.column_stack([data.deaths, trials - data.deaths]),
            design,
            sm.families.Binomial(),
        )
    theirs = glm.fit()
    ax = "midpoint" if link == "logit" else "auto"
    fit = mt.fit(data, model, link, xc=110 if model == "m8" else None, ax=ax)
    assert fit.converged and fit.npar == design.shape[1]
    assert fit.deviance == approx(theirs.deviance, rel=1e-8)
    assert_allclose(fit.residuals("raw").residual, theirs.resid_deviance, atol=1e-4)
    left = 1 - theirs.get_hat_matrix_diag()
    expected = np.asarray(theirs.resid_deviance)[left > 1e-3] / np.sqrt(
        fit.dispersion * left[left > 1e-3]
    )
    assert_allclose(fit.residuals().residual[left > 1e-3], expected, atol=1e-3)
    assert link == "logit" or fit.loglik == approx(theirs.llf)


def test_leverages_of_a_bilinear_model_sum_to_its_rank(women):
    fit = mt.fit(women, "lc2")
    leverage = 1 - (fit.residuals("scaled").residual / fit.residuals().residual) ** 2
    assert leverage.sum() == approx(fit.npar) == 3 * 18 + 2 * 33 - 6


def simulated(seed, cohort):
    rng = np.random.default_rng(seed)
    ages, years = np.arange(60, 75), np.arange(1990, 2012)
    bx = rng.uniform(0.2, 2, len(ages))
    kt = rng.normal(-0.3, 0.6, len(years)).cumsum()
    gc = rng.normal(0, 0.05, len(ages) + len(years) - 1) * cohort
    bx, kt, gc = bx / bx.sum(), kt - kt.mean(), gc - gc.mean()
    data = pd.MultiIndex.from_product([years, ages], names=["year", "age"]).to_frame(
        index=False
    )
    log = (
        -10
        + 0.09 * data.age
        + np.outer(kt, bx).ravel()
        + gc[data.year - data.age - 1916]
    )
    return data.assign(exposure=1e6, deaths=1e6 * np.exp(log)), bx, kt, gc


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans())
def test_recovers_the_parameters_of_a_simulated_surface(seed, cohort):
    data, bx, kt, gc = simulated(seed, cohort)
    fit = mt.fit(data, "rh" if cohort else "lc")
    assert fit.converged
    assert_allclose(fit.bx, bx, atol=1e-5)
    assert_allclose(fit.kt, kt, atol=1e-3)
    assert not cohort or np.allclose(fit.gc, gc, atol=1e-4)


def test_recovers_xc():
    data, _, _, gc = simulated(1, True)
    log = -10 + 0.09 * data.age + (90 - data.age) * gc[data.year - data.age - 1916] / 10
    fit = mt.fit(data.assign(deaths=1e6 * np.exp(log)), "m8")
    assert fit.converged and fit.xc == approx(90, abs=0.01)
    assert fit.npar == mt.fit(data, "m8", xc=90).npar + 1


@pytest.mark.parametrize("model", ["lc", "lc2", "apc", "rh", "m7", "plat"])
def test_constraints_hold_and_leave_the_rates_alone(women, model):
    usual, first = (mt.fit(women, model, constraints=c) for c in ("sum", "first"))
    assert_allclose(usual.fitted().mx, first.fitted().mx, rtol=1e-7)
    assert 2 * (mt.fit(women.assign(weight=0.5), model).deviance) == approx(
        usual.deviance
    )
    if usual.ax is not None:
        assert_allclose(usual.kt.sum(), 0, atol=1e-7)
        assert_allclose(first.kt.iloc[0], 0, atol=1e-9)
    if usual.gc is not None:
        assert (usual.gc.sum(), first.gc.iloc[0]) == approx((0, 0), abs=1e-7)


def test_row_order_does_not_matter(women):
    assert mt.fit(women.sample(frac=1, random_state=0), "lc2").kt.equals(
        mt.fit(women, "lc2").kt
    )


@pytest.mark.parametrize("fitter", [mt.fit, mt.lee_carter_svd])
def test_surface_s(surface_s, fitter):
    fit = fitter(surface_s)
    assert_allclose(fit.bx, [0.5, 0.3, 0.2], atol=1e-6)
    assert_allclose(fit.kt, [3, 1, -1, -3], atol=1e-5)


def test_a_cell_with_no_deaths(surface_s):
    surface_s.loc[4, "deaths"] = 0
    assert mt.fit(surface_s).converged
    with pytest.raises(mt.InputError, match="2005, age 65"):
        mt.lee_carter_svd(surface_s)


@pytest.mark.parametrize("blank", [True, False])
def test_a_missing_cell_has_no_weight(surface_s, blank):
    data = (
        surface_s.assign(deaths=surface_s.deaths.drop(4))
        if blank
        else surface_s.drop(4)
    )
    with pytest.warns(mt.MortalityWarning, match="2005, age 65"):
        fit = mt.fit(data)
    assert fit.nobs == 11 and fit.fitted().mx[4] == approx(surface_s.deaths[4] / 1e5)


def test_rates_alone_fit_with_a_warning(surface_s):
    with pytest.warns(mt.MortalityWarning, match="no exposure"):
        fit = mt.fit(surface_s[["year", "age"]].assign(mx=surface_s.deaths / 1e5))
    assert_allclose(fit.bx, [0.5, 0.3, 0.2], atol=1e-6)


def test_an_infinite_estimate_is_not_called_converged():
    data = simulated(0, True)[0]
    data.loc[(data.year == 2011) & (data.age == 60), "deaths"] = 0
    with pytest.warns(mt.MortalityWarning, match="2011 at age 60 is heading for zero"):
        assert not mt.fit(data, "apc").converged
    assert mt.fit(data, "apc", clip=1).converged


def test_a_ridge_is_reported_and_hunt_villegas_cuts_it(women):
    data = women.query("year <= 1997")
    with pytest.warns(mt.MortalityWarning, match="no finite maximum"):
        assert not mt.fit(data, "lcc", "logit").converged
    gc = mt.fit(data, "lcc", "logit", hunt_villegas=True).gc
    assert np.polyfit(gc.index, gc, 1)[0] == approx(0, abs=1e-9)


def test_too_few_iterations(women):
    with pytest.warns(mt.MortalityWarning, match="still moving"):
        assert not mt.fit(women, "lc2", iterations=1).converged


def test_a_model_of_ones_own(women):
    own = mt.Model("mine", [mt.Term("cohort", degree=1), mt.Term("period")])
    assert mt.fit(women, own).deviance == mt.fit(women, "apc").deviance


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: mt.load("colombia"), "sex has 2 values.*Choose one"),
        (lambda d: pd.concat([d, d.tail(1)]), "twice"),
        (lambda d: d.assign(deaths=-d.deaths), "negative"),
        (lambda d: d.query("age != 20"), "skipped"),
        (lambda d: d.assign(exposure=d.exposure / 1000), "thousands"),
        (lambda d: d.query("year == 1980"), "2 years"),
        (lambda d: d.assign(weight=(d.age > 0) * 1), "age 0 has weight"),
    ],
)
def test_bad_input(women, spoil, message):
    with pytest.raises(mt.InputError, match=message):
        mt.fit(spoil(women))


@pytest.mark.parametrize("name", ["ax", "bx", "kt", "n", "cohort_bx"])
def test_editing_a_parameter_does_not_change_the_fit(name):
    fit = mt.fit(mt.load("colombia").query("sex == 'male'"), "apc")
    before, edited = getattr(fit, name).copy(), getattr(fit, name)
    edited.iloc[0] += 1
    assert getattr(fit, name).equals(before)
