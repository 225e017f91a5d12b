import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx

import mortality as mt
from mortality.tables.ax import RULES

ABRIDGED = [0, 1, *range(5, 90, 5)]
quiet = pytest.mark.filterwarnings("ignore::mortality.errors.MortalityWarning")


def frame(age, **columns):
    return pd.DataFrame({"age": age, **columns})


def constant(data, **options):
    return mt.life_table(data, radix=1, ax="constant-hazard", **options)


def gompertz(ages, level=5e-5, slope=0.09):
    return level * np.exp(slope * np.asarray(ages, dtype=float))


def test_columns_and_default_radix():
    table = mt.life_table(mt.load("colombia"))
    assert " ".join(table) == "year sex age n mx ax qx px lx dx Lx Tx ex"
    assert set(table.query("age == 0").lx) == {100_000}


def test_high_rate_under_constant_hazard():
    table = constant(frame([90, 95], mx=[0.5, 0.6]))
    assert (table.qx[0], table.ax[0]) == approx((0.917915, 1.552873), abs=1e-6)


def test_default_needs_no_repair_at_high_rates():
    assert mt.life_table(frame([90, 95], mx=[0.5, 0.6])).qx[0] == approx(
        0.917915, abs=1e-6
    )


def test_impossible_midpoint_is_replaced_and_reported():
    with pytest.warns(
        mt.MortalityWarning, match="1 cell took a constant hazard.*age 90"
    ):
        table = mt.life_table(frame([90, 95], mx=[0.5, 0.6]), ax="midpoint")
    assert table.qx[0] == approx(0.917915, abs=1e-6)


@quiet
@pytest.mark.parametrize("rule", RULES)
@given(
    ages=st.sampled_from(
        [ABRIDGED[:8], list(range(8)), [0, 2, 10, 25, 45, 65, 85, 110]]
    ),
    rates=st.lists(
        st.one_of(st.just(0.0), st.just(0.5), st.floats(1e-9, 1)),
        min_size=7,
        max_size=7,
    ),
)
def test_identities_hold_under_every_rule(rule, ages, rates):
    table = mt.life_table(frame(ages, mx=[*rates, 0.3]), radix=1, ax=rule)
    assert table.qx.between(0, 1).all() and table.ax.between(0, table.n).all()
    assert table.dx.sum() == approx(1)
    alive = table[table.lx > 1e-200]
    assert_allclose(alive.dx / alive.Lx, alive.mx, rtol=1e-9)
    assert_allclose(alive.Tx / alive.lx, alive.ex, rtol=1e-9)


@quiet
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("source", ["qx", "lx"])
def test_any_column_gives_the_same_table(rule, source):
    table = mt.life_table(mt.load("colombia").query("year > 2002"), ax=rule)
    data = table[["year", "sex", "age", source]].assign(
        mx=table.mx.where(table.age == 85)
    )
    assert_frame_equal(mt.life_table(data, ax=rule), table, rtol=1e-8)


def test_greville_with_a_zero_rate():
    zero, tiny = (
        mt.life_table(
            frame([0, 1, 5, 10, 15, 20], mx=[0.02, 0.001, 0.0004, m, 0.0007, 0.02]),
            ax="greville",
        )
        for m in (0, 1e-9)
    )
    assert zero.qx[3] == 0 and zero.Lx[3] == approx(5 * zero.lx[3])
    assert zero.ex[0] == approx(tiny.ex[0], abs=1e-5)


@pytest.mark.parametrize("rule", ["auto", "greville", "keyfitz"])
def test_fine_rules_come_close_to_the_true_ax(rule):
    fine = constant(
        frame(np.arange(4000, 9001) / 100, mx=gompertz(np.arange(4000, 9001) / 100))
    )
    truth = mt.abridge(fine, range(40, 91, 5))
    table = mt.life_table(truth[["age", "mx"]], ax=rule)
    assert_allclose(table.ax[1:-2], truth.ax[1:-2], atol=0.012)
    assert abs(truth.ax[1] - 2.5) > 0.1


def test_no_infant_rule_above_age_zero():
    assert constant(frame([20, 25, 30], mx=0.02)).ex[0] == approx(50)
    assert mt.life_table(frame([20, 21, 22], mx=0.02)).ax[0] == 0.5


def test_given_ax_from_each_source():
    table = mt.life_table(frame([0, 1, 5], mx=[0.04, 0.005, 0.02], ax=[0.2, 1.5, None]))
    assert table.ex[0] == approx(51.879127, abs=1e-6)
    for source in ("qx", "lx"):
        data = table[["age", source]].assign(ax=[0.2, 1.5, None])
        for hint in (
            {"mx": [None, None, 0.02]},
            {"ax": [0.2, 1.5, 50]},
            {"ex": [None, None, 50]},
        ):
            assert mt.life_table(data.assign(**hint)).ex[0] == approx(
                51.879127, abs=1e-6
            )
        with pytest.warns(mt.MortalityWarning, match="had no rate|implausibly long"):
            assert mt.life_table(data).mx[2] == approx(0.005)


def test_irregular_ages():
    table = constant(frame([0, 2, 10, 25], mx=[0.03, 0.002, 0.004, 0.025]))
    assert table.ex[0] == approx(57.822445, abs=1e-6)


def test_given_a0_is_kept():
    table = mt.life_table(frame([0, 1], mx=[0.06, 0.02], ax=[0.15, np.nan]))
    assert (table.ax[0], table.ex[0]) == approx((0.15, 48.097050), abs=1e-6)


@pytest.mark.parametrize(
    ("rule", "sex", "m0", "a0", "a1"),
    [
        ("coale-demeny", "male", 0.12, 0.33, 1.352),
        ("coale-demeny", "female", 0.05, 0.193, 1.4461),
        ("auto", "female", 0.01, 0.1284773, 1.50682),
        ("auto", "male", 0.05, 0.1913305, 1.5102),
        ("auto", "total", 0.1, 0.30663, 1.3698),
        ("riffe", "male", 0.01, 0.1289064, 2),
    ],
)
def test_children(rule, sex, m0, a0, a1):
    table = mt.life_table(frame([0, 1, 5], mx=[m0, 0.01, 0.02], sex=sex), ax=rule)
    assert table.ax[:2].tolist() == approx([a0, a1])


@quiet
def test_shuffled_groups_with_different_ages_equal_one_at_a_time():
    parts = [
        frame(ages, mx=gompertz(ages, level), region=region)
        for region, ages, level in [
            ("a", ABRIDGED, 5e-5),
            ("b", range(20, 39), 1e-4),
            ("c", range(60, 95), 2e-5),
            ("d", ABRIDGED, 7e-5),
        ]
    ]
    data = pd.concat(parts).sample(frac=1, random_state=1)
    before = data.copy()
    assert_frame_equal(
        mt.life_table(data), pd.concat(map(mt.life_table, parts), ignore_index=True)
    )
    assert_frame_equal(data, before)


def test_more_tables_than_one_block_holds():
    data = pd.DataFrame(
        {"year": np.repeat(np.arange(30_000), 2), "age": [0, 1] * 30_000}
    )
    data["mx"] = 1 / (data.year + 2)
    assert_allclose(constant(data).ex, data.year + 2)


def test_empty_oldest_ages_give_one_warning():
    data = frame(
        [80, 85, 90, 95], deaths=[50, 30, 0, 0], exposure=[500, 150, 0, 2], year=1991
    )
    with pytest.warns(
        mt.MortalityWarning, match="2 cells.*1991, age 90; 1991, age 95"
    ) as seen:
        table = constant(data)
    assert len(seen) == 1 and seen[0].filename == __file__
    assert table.ex[1] == approx(5)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (frame([0, 1, 1, 5], mx=0.01), r"row 2 \(age 1\).*twice"),
        (frame([0, 1, 2, 4, 5], mx=0.01), r"row 3.*skipped between 2 and 4"),
        (frame([0, 1, 5, 10, 20, 25], mx=0.01), "skipped between 10 and 20"),
        (frame([0, 1, 10, 15, 20], mx=0.01), "skipped between 1 and 10"),
        (frame([60, 65, 70, 80], mx=0.01), "skipped between 70 and 80"),
        (frame([0, 1, 10], n=[1, 4, 5], mx=0.01), "row 1.*does not reach"),
        (frame([0, 1], deaths=[5, -1], exposure=100), "row 1.*deaths is negative"),
        (frame([0, 1, 5], mx=[40, 5, 20]), "row 0.*per 1,000"),
        (frame([85, 90], mx=[110, 180]), "row 0.*per 1,000"),
        (frame([0, 1], deaths=400, exposure=20), "in thousands"),
        (frame([0, 1, 5], qx=[40, 20, 1000]), "qx is above 1"),
        (frame([0, 1, 5], mx=[0.1, None, 0.1]), "row 1.*missing"),
        (frame([0, 1, 5], deaths=3, exposure=[10, 0, 10]), "row 1.*exposure is zero"),
        (frame([0, 1, 5], lx=[100, 90, 95]), "row 2.*lx rises"),
        (frame([0, 1], mx=[0.1, "x"]), "row 1: mx is 'x'"),
        (frame([0, 1], mx=[0.1, np.inf]), "row 1: mx is 'inf'"),
        (frame([0, None], mx=0.1), "row 1: the age is missing"),
        (frame([0, 1], mx=0.1, ax=[2, None]), "more than the group's width"),
        (frame([0, 1], mx=0.1, sex="1"), "sex must be"),
        (frame([0, 1], mx=0.1, label=["a", "b"]), "only age in its group"),
        (frame([0, 1], mx=0.0), "no deaths"),
        (frame([0, 1], deaths=3), "needs values for"),
        (frame([], mx=[]), "no rows"),
        (pd.DataFrame({"edad": [0]}), "no column 'age'"),
    ],
)
def test_bad_input_names_the_row_and_cause(data, message):
    with pytest.raises(ValueError, match=message):
        mt.life_table(data)


def test_stated_widths_allow_any_ages():
    assert len(mt.life_table(frame([60, 65, 70, 80], n=[5, 5, 10, None], mx=0.02))) == 4


def test_kannisto_refuses_rates_above_one():
    data = frame([85, 90, 95], mx=[0.8, 1.1, 1.3])
    assert constant(data).ex[0] == approx(1.243746, abs=1e-6)
    with pytest.raises(mt.InputError, match="age 95.*under 1"):
        mt.life_table(data, closure="kannisto")


@pytest.mark.parametrize("closure", ["gompertz", "kannisto"])
@pytest.mark.parametrize("step", [1, 5])
def test_a_closure_recovers_its_own_law(closure, step):
    ages = np.arange(60, 111, step)
    rates = gompertz(ages + step / 2)
    rates = rates / (1 + rates) if closure == "kannisto" else rates
    data = frame(ages, mx=rates).query("age <= 85")
    assert_allclose(mt.life_table(data, closure=closure).mx, rates)
    ragged = frame(ages, mx=np.where(ages < 90, rates, np.nan))
    assert_allclose(mt.life_table(ragged, closure=closure, extend_from=90).mx, rates)


def test_interval_with_two_groups():
    row = constant(
        frame([80, 85], deaths=[50, 30], exposure=[100, 50]), level=0.95
    ).iloc[0]
    assert row.ex == approx(1.972638, abs=1e-6)
    assert 0 < row.ex_lower < row.ex < row.ex_upper < 4


def test_interval_covers_95_percent():
    men = mt.load("colombia").query("year == 2005 and sex == 'male'")
    draws = men.merge(pd.DataFrame({"draw": range(4000)}), how="cross")
    draws = draws.assign(
        deaths=np.random.default_rng(0).poisson(draws.deaths / 50),
        exposure=draws.exposure / 50,
    )
    e0 = mt.life_table(draws, by="draw", level=0.95).query("age == 0")
    truth = mt.life_table(men).ex[0]
    assert ((e0.ex_lower < truth) & (truth < e0.ex_upper)).mean() == approx(
        0.95, abs=0.012
    )


@pytest.mark.parametrize(
    "options",
    [
        {"ax": "mid"},
        {"closure": "x"},
        {"radix": 0},
        {"level": 95},
        {"level": 0.9},
        {"extend_from": 1},
        {"source": "qx"},
    ],
)
def test_bad_options(options):
    with pytest.raises(mt.InputError):
        mt.life_table(frame([0, 1], mx=0.1), **options)


@pytest.mark.needs("reference")
def test_preston_box_3_1():
    austria = mt.load("austria-1992")
    assert mt.life_table(austria, ax="coale-demeny").ex[0] == approx(72.851, abs=5e-4)
    # The book's 72.889 rests on graduated ax that the file lacks; graduating comes close.
    assert mt.life_table(austria, ax="keyfitz").ex[0] == approx(72.889, abs=0.01)


@quiet
@pytest.mark.needs("spain")
def test_defaults_agree_with_the_human_mortality_database():
    ours = mt.life_table(mt.load("spain")).query("age == 0")
    both = ours.merge(mt.load("hmd-e0").query("country == 'ESP'"))
    assert len(both) == 348 and (both.ex - both.e0).abs().max() < 0.03
