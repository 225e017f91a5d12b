import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt


def noise(years, ages, seed=0):
    cells = pd.MultiIndex.from_product(
        [range(years), range(ages)], names=["year", "age"]
    )
    values = np.random.default_rng(seed).normal(size=(years, ages)).cumsum(axis=1)
    return pd.DataFrame({"residual": values.ravel()}, cells).reset_index()


def test_limits():
    chart = mt.control_chart(noise(30, 5), adjust=False)
    assert chart.limit == approx(9.900161, abs=1e-6)
    assert chart.monitor(noise(3, 5, 1)).limit == approx(15.60057, abs=1e-5)
    paper = mt.control_chart(noise(33, 18))
    assert (paper.limit, paper.term_limit) == approx((26.994, 4.275), abs=5e-4)


def test_t2_is_the_mahalanobis_distance():
    wide = noise(30, 5).pivot(index="year", columns="age", values="residual")
    centred = wide - wide.mean()
    chart = mt.control_chart(noise(30, 5))
    assert_allclose(
        chart.t2, (centred @ np.linalg.inv(wide.cov()) * centred).sum(axis=1)
    )
    assert_allclose(chart.terms, centred**2 / wide.var())
    assert_allclose(mt.control_chart(noise(30, 5), components=5).t2, chart.t2)


@given(st.permutations(range(5)))
def test_conditional_terms_sum_to_t2_in_any_order(order):
    chart = mt.control_chart(noise(30, 5))
    terms = chart.conditional_terms(order)
    assert_allclose(terms.sum(axis=1), chart.t2)
    assert_allclose(terms[order[0]], chart.terms[order[0]])


def test_false_alarms_are_as_stated():
    charts = [mt.control_chart(noise(20, 3, seed), alpha=0.2) for seed in range(500)]
    assert np.mean([bool(chart.signals) for chart in charts]) == approx(0.2, abs=0.05)
    later = [chart.monitor(noise(4, 3, 1000 + i)) for i, chart in enumerate(charts)]
    assert np.mean([bool(chart.signals) for chart in later]) == approx(0.2, abs=0.05)


def test_too_few_years_and_the_remedies():
    with pytest.raises(mt.InputError, match="at least 20 years.*Group the ages"):
        mt.control_chart(noise(19, 18))
    assert mt.control_chart(
        noise(19, 18), groups=[0, 6, 12]
    ).terms.columns.tolist() == [0, 6, 12]
    assert mt.control_chart(noise(19, 40), components=3).t2.sum() == approx(3 * 18)


def test_a_missing_cell():
    with pytest.raises(mt.InputError, match="1, age 2 has no residual"):
        mt.control_chart(noise(30, 5).drop(7))
    with pytest.warns(mt.MortalityWarning, match=r"\[1\]"):
        assert (
            len(mt.control_chart(noise(30, 5).drop(7), missing="drop-years").t2) == 29
        )


def test_a_singular_covariance():
    data = noise(30, 5)
    data.loc[data.age == 4, "residual"] = 2 * data.residual[data.age == 0].to_numpy()
    with pytest.raises(mt.InputError, match="singular"):
        mt.control_chart(data)


@pytest.fixture
def world(women):
    truth = mt.fit(women).fitted().mx.to_numpy()
    return women.assign(deaths=np.random.default_rng(1).poisson(truth * women.exposure))


def shocked(data, year):
    return data.assign(
        deaths=data.deaths
        * np.where((data.year == year) & data.age.isin([20, 25]), 1.4, 1)
    )


def test_a_planted_shock_is_found_and_located(world):
    chart = mt.control_chart(mt.fit(shocked(world, 1990)).residuals())
    assert chart.signals == [1990] and set(chart.terms.loc[1990].nlargest(2).index) == {
        20,
        25,
    }


def test_a_shock_in_a_new_year(world):
    data = shocked(world, 2003)
    fit = mt.fit(data.query("year <= 2000"))
    chart = mt.control_chart(fit.residuals(), groups=[0, 5, 20, 30, 50, 70])
    later = chart.monitor(fit.residuals(new=data.query("year > 2000")))
    assert later.signals == [2003] and later.terms.loc[2003].idxmax() == 20


def test_a_fitted_year_has_the_same_raw_residuals_as_a_new_one(world):
    fit = mt.fit(world, "lc2")
    assert_allclose(
        fit.residuals("raw", new=world).residual,
        fit.residuals("raw").residual,
        atol=1e-4,
    )


def test_shrinking_all_the_way_adds_up_the_terms():
    chart = mt.control_chart(noise(30, 5), shrink=1)
    assert_allclose(chart.t2, chart.terms.sum(axis=1))
    partly = mt.control_chart(noise(30, 5), shrink=0.1)
    assert_allclose(partly.conditional_terms().sum(axis=1), partly.t2)


def test_the_remedy_for_too_few_years_works():
    with pytest.raises(mt.InputError, match="shrink=0.5"):
        mt.control_chart(noise(12, 18))
    assert len(mt.control_chart(noise(12, 18), shrink=0.5).t2) == 12
    with pytest.raises(mt.InputError, match="would keep 18.*shrink=0.1"):
        mt.control_chart(noise(24, 18), robust=True, shrink=0)


def test_a_long_crisis_masks_itself_but_not_from_the_robust_chart():
    data, crisis = noise(33, 6), [10, 11, 12, 13, 14]
    data.loc[data.year.isin(crisis) & (data.age == 2), "residual"] += 30
    assert mt.control_chart(data).signals == []
    robust = mt.control_chart(data, robust=True)
    assert robust.signals == crisis
    assert len(robust.set_aside) == 8 and set(crisis) < set(robust.set_aside)
    assert (robust.terms.loc[crisis].idxmax(axis=1) == 2).all()


@pytest.mark.parametrize("options", [{"shrink": 0.1}, {"robust": True}])
def test_a_simulated_limit_keeps_its_rate_for_independent_normal_years(options):
    charts = [mt.control_chart(noise(24, 3, s), 0.2, **options) for s in range(100)]
    assert np.mean([bool(chart.signals) for chart in charts]) == approx(0.2, abs=0.1)
    beyond = np.mean([chart.terms > chart.term_limit for chart in charts[:40]])
    assert beyond == approx(0.2, abs=0.03)
    later = [chart.monitor(noise(4, 3, 1000 + i)) for i, chart in enumerate(charts)]
    assert np.mean([bool(chart.signals) for chart in later]) == approx(0.2, abs=0.1)
    assert charts[0].monitor(noise(4, 3), limit=1e-9).signals == [0, 1, 2, 3]


def test_a_shrunk_limit_holds_with_more_ages_than_years():
    charts = [mt.control_chart(noise(10, 25, s), 0.2, shrink=0.1) for s in range(80)]
    assert 0.08 < np.mean([bool(chart.signals) for chart in charts]) < 0.32


def test_shrink_is_no_switch():
    with pytest.raises(mt.InputError, match="such as 0.1"):
        mt.control_chart(noise(30, 5), shrink=True)


def test_a_fit_stands_for_its_residuals(women):
    fit = mt.fit(women)
    assert mt.control_chart(fit).t2.equals(mt.control_chart(fit.residuals()).t2)
