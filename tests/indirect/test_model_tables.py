import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortality as mt
from mortality.indirect.model_tables import FAMILIES, coale_demeny_qx, united_nations_qx

EDITIONS = [
    "classic",
    pytest.param("extended", marks=pytest.mark.needs("model-tables")),
]


def test_published_constants():
    assert coale_demeny_qx("north", "male", 68.2348)[[0, 2, 4, 16]] == approx(
        [0.015429, 0.0019284, 0.0041409, 0.247602], rel=5e-5
    )
    assert united_nations_qx("general", "male", -2.2978)[[0, 2, 17]] == approx(
        [0.025549, 0.0019284, 0.403448], rel=5e-5
    )


def test_closure_gives_the_un_printed_open_rate():
    table = mt.model_life_table("Latin American", "male", e0=34.995, open_age=85)
    assert table.mx.iloc[-1] == approx(0.23745, abs=2e-5)


@pytest.mark.parametrize("edition", EDITIONS)
@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_table_has_the_e0_asked_for(family, sex, edition):
    table = mt.model_life_table(family, sex, e0=61.3, edition=edition)
    assert table.ex[0] == approx(61.3, abs=1e-7) and mt.life_table(table).ex[
        0
    ] == approx(61.3)


@pytest.mark.parametrize("edition", EDITIONS)
def test_other_matches(edition):
    def table(**target):
        return mt.model_life_table(
            "south", "female", edition=edition, **target
        ).set_index("age")

    assert table(age=5, mx=0.00039).mx[5] == approx(0.00039)
    assert table(age=0, mx=0.05).mx[0] == approx(0.05)
    assert table(age=60, qx=0.08).qx[60] == approx(0.08)
    assert table(under_five=0.1).lx[5] == approx(90_000)


@pytest.mark.needs("model-tables")
@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("family", FAMILIES)
def test_classic_against_extended(family, sex):
    classic, extended = (
        mt.model_life_table(family, sex, e0=50, edition=e)
        for e in ("classic", "extended")
    )
    assert_allclose(classic.qx[:17], extended.qx[:17], rtol=0.025)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"e0": 10}, "from 20 to 85"),
        ({"age": 5, "mx": 0.39}, "run from"),
        ({"mx": 0.1}, "just one"),
        ({}, "just one"),
        ({"age": 7, "qx": 0.1}, "age=7"),
    ],
)
def test_bad_targets(target, message):
    with pytest.raises(mt.InputError, match=message):
        mt.model_life_table("west", "male", **target)


def test_the_method_recovers_a_planted_hump():
    truth = mt.model_life_table("chilean", "female", e0=68)
    hump = 0.002 * np.exp(-(((truth.age - 30) / 15) ** 2)) * (truth.age != 5)
    rates = pd.DataFrame(
        {"age": truth.age, "mx": truth.mx + hump, "war": 0.8 * (hump + 1e-5)}
    )
    rates = mt.excess_rates(rates, {"war": 1e-5}, completeness=0.8)
    assert mt.anchor_age(rates) == 5
    best = mt.rank_families(rates, "female", 5).iloc[0]
    assert best.family == "chilean" and best.error == approx(0, abs=1e-15)
    assert_allclose(mt.adjusted_curve(rates, "chilean", "female", 5).mx, rates.mx)
    past = mt.project_backward(
        rates.assign(year=1990),
        "chilean",
        "female",
        5,
        {1990: 0.002},
        infant_rates={1990: 0.07},
    )
    assert past.mx[[0, 2]].tolist() == approx([0.07, 0.002])


def test_rates_per_100_000_are_refused():
    rates = pd.DataFrame({"age": [15, 20], "homicide": [61.4, 105.5]})
    with pytest.raises(mt.InputError, match="row 0.*per 100,000"):
        mt.excess_rates(rates, {"homicide": 1e-5})
    with pytest.raises(mt.InputError, match="baseline"):
        mt.excess_rates(rates, {"homicide": 1})
