from pytest import approx

import mortality as mt


def test_colombia_keeps_every_registered_death():
    data = mt.load("colombia", deaths_1979="records", unknown_age="spread")
    raw = mt.load("colombia-deaths")
    assert len(data) == 33 * 2 * 19
    assert data.groupby("year").deaths.sum().tolist() == approx(
        raw.groupby("year").deaths.sum().tolist()
    )
    assert data.query("year == 1979").deaths.sum() == approx(110_346)


def test_1979_is_scaled_to_the_yearbook():
    data = mt.load("colombia", unknown_age="spread")
    assert data.query("year == 1979").deaths.sum() == approx(135_925, abs=1)


def test_exposure_joins_the_censuses():
    exposure = mt.load("colombia").groupby("year").exposure.sum()
    assert exposure[2005] == 41_468_384
    assert exposure[1999] == approx((exposure[1993] + exposure[2005]) / 2)
