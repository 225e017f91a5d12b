import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortality as mt


@pytest.fixture(scope="module")
def both():
    return mt.load("colombia")


@pytest.fixture(scope="module")
def men(both):
    return both.query("sex == 'male'")


def scores(observed, predicted):
    observed, predicted = np.asarray(observed), np.asarray(predicted)
    error = predicted - observed
    return approx([np.sqrt(np.mean(error**2)), 100 * np.mean(abs(error / observed))])


@pytest.mark.parametrize(("link", "measure"), [("log", "mx"), ("logit", "qx")])
def test_a_fits_frames_are_paired_by_their_labels(men, link, measure):
    fit = mt.fit(men, "lc", link)
    observed, fitted = fit.observed(), fit.fitted()
    shuffled = fitted.sample(frac=1, random_state=0)
    for predicted in (fitted, shuffled, shuffled.set_index(["age", "year"])):
        found = mt.accuracy(observed, predicted).tolist()
        assert found == scores(observed[measure], fitted[measure])


def test_a_forecast_of_two_sexes_is_scored_on_the_years_with_counts(both):
    before = both.copy()
    future = mt.forecast(both.query("year <= 2002"), 5)
    pairs = both.merge(future, on=["year", "sex", "age"])
    assert len(pairs) == 3 * 2 * 19
    expected = scores(pairs.deaths / pairs.exposure, pairs.mx)
    assert mt.accuracy(both, future).tolist() == expected
    assert both.equals(before)


RATES = pd.DataFrame({"year": 2000, "age": [0, 5], "n": [5, np.inf], "mx": [0.1, 0.2]})


@pytest.mark.parametrize(
    ("predicted", "says"),
    [
        (RATES.rename(columns={"mx": "qx"}), "both have `mx`, or both `qx`"),
        (pd.concat([RATES, RATES]), "`predicted` has year 2000, age 0 twice"),
        (RATES.assign(year=2001), "Do their labels match"),
        (RATES.assign(n=5), "starts at 5 has different widths"),
        (RATES.drop(columns="age"), "no column 'age'"),
        (RATES.mx, "both long frames"),
    ],
)
def test_frames_that_cannot_be_paired_are_explained(predicted, says):
    with pytest.raises(mt.InputError, match=says):
        mt.accuracy(RATES, predicted)
