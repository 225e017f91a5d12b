"""What holds of every public function, tried on Colombia's counts."""

import inspect
import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mortality as mt

COLOMBIA = mt.load("colombia")
MEN = COLOMBIA.query("sex == 'male' and year >= 1994").reset_index(drop=True)
MEN = MEN.assign(road=MEN.deaths * (MEN.age % 7 + 1) / 40)
ONE = MEN.query("year == 2005")
TABLE = mt.life_table(ONE, closure="kannisto")
RATES = pd.DataFrame(
    {
        "year": 2005,
        "age": ONE.age,
        "mx": ONE.deaths / ONE.exposure,
        "road": ONE.road / ONE.exposure,
    }
)
EXCESS = mt.excess_rates(RATES, {"road": 1e-5})
CENSUS = (
    MEN.query("year == 1994")[["age", "exposure"]]
    .rename(columns={"exposure": "population1"})
    .assign(population2=ONE.exposure.to_numpy(), deaths=ONE.deaths.to_numpy())
)
FIT = mt.fit(MEN)
RESIDUALS = FIT.residuals()
CHART = mt.control_chart(RESIDUALS, groups=[0, 15, 50])
TEXT = pd.DataFrame({"age": ["0", "1"], "qx": ["0.1", "1"], "lx": ["100", "90"]})
PRINTED = mt.Printed(TEXT)
FAMILY = {"family": "west", "sex": "male", "anchor": 5}

# Each function with arguments that work. The first is its data.
CALLS = {
    "life_table": (mt.life_table, {"data": MEN}),
    "abridge": (mt.abridge, {"table": TABLE, "ages": [0, 15, 65]}),
    "expand": (mt.expand, {"table": TABLE.query("age >= 60")}),
    "heligman_pollard": (mt.heligman_pollard, {"table": TABLE}),
    "indicators": (mt.indicators, {"table": TABLE}),
    "lorenz": (mt.lorenz, {"table": TABLE}),
    "smooth": (mt.smooth, {"data": ONE}),
    "ungroup": (mt.ungroup, {"data": ONE.query("age >= 60")}),
    "fit_law": (mt.fit_law, {"data": ONE, "law": "makeham"}),
    "standardise": (mt.standardise, {"data": MEN, "standard": ONE}),
    "survival_ratios": (mt.survival_ratios, {"table": TABLE}),
    "cohort_table": (mt.cohort_table, {"rates": MEN, "born": 1995, "closure": "none"}),
    "decompose": (mt.decompose, {"before": MEN.query("year == 1994"), "after": ONE}),
    "multiple_decrement": (mt.multiple_decrement, {"data": ONE, "cause": "road"}),
    "cause_deleted": (mt.cause_deleted, {"data": ONE, "cause": "road"}),
    "completeness": (mt.completeness, {"census": CENSUS, "years": 11}),
    "excess_rates": (mt.excess_rates, {"rates": RATES, "baseline": {"road": 1e-5}}),
    "anchor_age": (mt.anchor_age, {"rates": EXCESS}),
    "rank_families": (
        mt.rank_families,
        {"rates": EXCESS, "sex": "male", "anchor": 5, "rate": 1e-3},
    ),
    "adjusted_curve": (mt.adjusted_curve, {"rates": EXCESS, **FAMILY, "rate": 1e-3}),
    "project_backward": (
        mt.project_backward,
        {"rates": EXCESS, **FAMILY, "anchor_rates": {2005: 1e-3}},
    ),
    "fit": (mt.fit, {"data": MEN}),
    "fit logit": (mt.fit, {"data": MEN, "model": "plat", "link": "logit"}),
    "lee_carter_svd": (mt.lee_carter_svd, {"data": MEN}),
    "validate": (mt.validate, {"data": MEN, "model": "lc", "origins": 2001}),
    "forecast": (mt.forecast, {"data": MEN, "horizon": 2}),
    "forecast ex": (mt.forecast, {"data": MEN, "horizon": 2, "indicator": "ex"}),
    "backtest": (
        mt.backtest,
        {"data": MEN, "origins": 2003, "horizon": 1, "methods": "recommended"},
    ),
    "control_chart": (mt.control_chart, {"residuals": RESIDUALS, "components": 2}),
    "monitor": (CHART.monitor, {"residuals": RESIDUALS}),
    "residuals": (FIT.residuals, {"new": ONE}),
}
OTHERS = {
    "log_quadratic": (mt.log_quadratic, {"sex": "male", "q5": 0.05}),
    "model_life_table": (
        mt.model_life_table,
        {"family": "west", "sex": "male", "e0": 60},
    ),
    "fitted law": (mt.fit_law(ONE, "makeham").fitted, {}),
    "Fit.forecast": (FIT.forecast, {"horizon": 2}),
    "forecast_kt": (FIT.forecast_kt, {"horizon": 2}),
    "bootstrap": (FIT.bootstrap, {"refits": 1}),
    "simulate": (FIT.simulate, {"horizon": 2, "paths": 3}),
    "forecast_indicator": (FIT.forecast_indicator, {"horizon": 2, "paths": 3}),
    "refit": (FIT.refit, {"deaths": [FIT._surface.deaths.T]}),
    "excess_deaths": (
        mt.excess_deaths,
        {"data": COLOMBIA.query("sex == 'male' and age < 5"), "start": 2004},
    ),
    "index_chart": (mt.index_chart, {"fit": FIT}),
    "conditional_terms": (CHART.conditional_terms, {}),
    "calibrated_limit": (
        mt.calibrated_limit,
        {"fit": FIT, "alpha": 0.9, "runs": 6, "components": 2},
    ),
    "arima": (mt.arima, {"series": FIT.kt, "order": (0, 1, 0)}),
    "auto_arima": (mt.auto_arima, {"series": FIT.kt.iloc[:6]}),
    "accuracy": (mt.accuracy, {"observed": [1, 2], "predicted": [1, 3]}),
    "Term": (mt.Term, {}),
    "Model": (mt.Model, {"name": "mine", "terms": [mt.Term()]}),
    "load": (mt.load, {"name": "colombia-censuses"}),
    "read": (mt.read, {"path": "table.csv"}),
    "inspect": (mt.inspect, {"path": "table.csv"}),
    "write": (mt.write, {"table": TABLE, "path": "out.csv"}),
    "audit": (mt.audit, {"table": TEXT}),
    "published": (mt.published, {"paper": "riffe2025", "item": "table1"}),
    "Printed": (mt.Printed, {"text": TEXT}),
    "select": (PRINTED.select, {}),
    "compare": (mt.compare, {"result": PRINTED.values, "printed": PRINTED}),
    "conclude": (mt.conclude, {"outcomes": [True], "statement": "It is so."}),
    "report": (
        lambda path, result, title="A", files=(): mt.report(
            path, result, title=title, files=files
        ),
        {"path": "report.html", "result": "It is so."},
    ),
    "propagate": (lambda function: mt.propagate(function), {"function": float}),
}
EVERY = CALLS | OTHERS
JUNK = [None, "x", -1, 0, 2.5, np.nan, 1e30, True, [], [1, 2], ["a"], [[1]], {"a": 1}]
JUNK += [np.array([0.5, 0.9]), pd.DataFrame(), pd.DataFrame({"age": [0, 1]}), pd.NA]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mt.write(TABLE, "table.csv")


def numbers(result):
    """The numbers of any result."""
    if hasattr(result, "fitted"):
        result = result.fitted()
    for name in ("completeness", "t2", "parameters"):
        result = getattr(result, name, result)
    if isinstance(result, pd.DataFrame):
        result = result.drop(columns=["year", "spare"], errors="ignore")
        if "excess_road" in result:  # it keeps the input's rows and columns
            result = result.sort_values("excess_road")[["excess", "mx_without"]]
        return result.select_dtypes("number").to_numpy(float)
    return np.array([*result.values()] if isinstance(result, dict) else result, float)


@cache
def usual(name):
    function, arguments = EVERY[name]
    return function(**arguments)


def with_data(name, change):
    function, arguments = CALLS[name]
    first = next(iter(arguments))
    data = change(arguments[first].copy())
    before = data.copy()
    result = function(**arguments | {first: data})
    assert_frame_equal(data, before)
    return result


def no_traceback(call, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=mt.MortalityWarning):
        try:
            call(*arguments, **options)
        except (mt.InputError, mt.ReplicationError) as error:
            assert str(error)


def test_every_public_function_is_tried():
    functions = {name for name in mt.__all__ if inspect.isfunction(getattr(mt, name))}
    assert functions <= set(EVERY)


HARMLESS = {
    "row order": lambda d: d.sample(frac=1, random_state=0),
    "one index": lambda d: d.set_axis([7] * len(d)),
    "column order": lambda d: d.iloc[:, ::-1],
    # pandas 2 tries an open group's infinite width as an integer, which numpy warns of.
    "nullable": np.errstate(invalid="ignore")(pd.DataFrame.convert_dtypes),
    "objects": lambda d: d.astype(object),
    "text": lambda d: d.map(str),
    "categories": lambda d: d.astype({c: "category" for c in ("age", "sex") if c in d}),
    "small integers": lambda d: d.astype({"age": "uint8"}),
    "floats": lambda d: d.astype({c: float for c in ("age", "year") if c in d}),
    "a number": lambda d: d.assign(spare=np.arange(len(d))),
    "a label": lambda d: d.assign(spare="Colombia"),
    "nothing": lambda d: d.assign(spare=pd.array([pd.NA] * len(d), dtype="string")),
    "a note on each row": lambda d: d.assign(spare=[f"row {i}" for i in range(len(d))]),
    "a flag": lambda d: d.assign(spare=np.where(d.age >= 75, "estimated", None)),
    "lists": lambda d: d.assign(spare=[[1]] * len(d)),
}


@pytest.mark.parametrize("change", HARMLESS)
@pytest.mark.parametrize("name", CALLS)
def test_the_form_of_the_data_changes_nothing(name, change):
    changed = with_data(name, HARMLESS[change])
    assert_allclose(numbers(changed), numbers(usual(name)), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("name", EVERY)
def test_every_result_pickles(name):
    result = usual(name)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize("name", EVERY)
def test_no_argument_ends_in_a_traceback(name):
    function, arguments = EVERY[name]
    for option in inspect.signature(function).parameters.values():
        if option.kind != option.VAR_POSITIONAL:
            for junk in JUNK:
                no_traceback(function, **arguments | {option.name: junk})


@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=25)
@given(data=st.data())
def test_no_data_ends_in_a_traceback(name, data):
    def spoil(frame):
        column = data.draw(st.sampled_from(list(frame)))
        value = data.draw(st.sampled_from([0, np.nan, -1, 1, 1e12, np.inf, "x", 99]))
        rows = data.draw(st.sampled_from([[0], [-1], [3], [-2, -1], slice(None)]))
        how = data.draw(st.sampled_from(["set", "set", "set", "drop", "keep", "lose"]))
        if how == "lose":
            return frame.drop(columns=column)
        if how == "set":
            frame = frame.astype({column: object})
            frame.iloc[rows, frame.columns.get_loc(column)] = value
            return frame.infer_objects()
        return frame.iloc[rows] if how == "keep" else frame.drop(frame.index[rows])

    no_traceback(with_data, name, spoil)


@settings(max_examples=25)
@given(
    st.sampled_from(["log", "logit"]),
    st.sampled_from(["counts", "mx", "qx", "lx"]),
    st.sampled_from(["auto", "midpoint", "keyfitz"]),
    st.sampled_from([0, 1, 40]),
    st.floats(0.5, 3),
)
def test_a_round_trip_through_a_fit_changes_nothing(link, source, rule, first, level):
    counts = MEN.query("age >= @first").drop(columns="road")
    table = mt.life_table(counts.assign(deaths=counts.deaths * level), ax=rule)
    data = counts.assign(deaths=counts.deaths * level, ax=table.ax.to_numpy())
    if source != "counts":
        data = data.drop(columns="deaths").assign(**{source: table[source].to_numpy()})
    again = mt.life_table(mt.fit(data, link=link).observed())
    assert_frame_equal(again, table, rtol=1e-9)


@settings(max_examples=25)
@given(st.integers(15, 80), st.sampled_from(["mx", "qx", "lx"]), st.booleans())
def test_cutting_off_old_ages_changes_nothing_about_younger_ones(end, source, file):
    cut = TABLE.query("age < @end")
    data = cut[["sex", "age", "n", "ax", source]]
    if file:
        mt.write(data, "cut.csv")
        data = mt.read("cut.csv")
    table = mt.life_table(data, closure="none")
    known = slice(-1 if source == "lx" else None)  # survivors end one group short
    kept = ["n", "mx", "qx", "lx", "dx", "Lx"]
    assert_allclose(table[kept][known], cut[kept][known])
    assert table.ex.isna().all() and table.Tx.isna().all()
    assert_allclose(mt.abridge(cut, [0, 5]).ex, TABLE.ex[[0, 2]])
    assert_allclose(mt.indicators(cut, [0, 5], measures="ex").ex, TABLE.ex[[0, 2]])
    for summary in (mt.indicators, mt.lorenz):
        with pytest.raises(mt.InputError, match="closure='kannisto'"):
            summary(cut)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("life_table", {"data": TABLE, "ax": "midpoint"}),
        ("life_table", {"data": TABLE, "source": "qx", "missing": 0.5}),
        ("life_table", {"open_age": 100}),
        ("life_table", {"closure": "coale-guo", "open_age": 110}),
        ("life_table", {"closure": "kannisto", "open_age": 103}),
        ("cause_deleted", {"method": "subtract", "deleted_ax": "mixed"}),
        ("indicators", {"measures": ["ex"], "grouped": True}),
        ("indicators", {"measures": ["ex"], "from_birth": True}),
        ("completeness", {"method": "growth-balance", "open_ex": 5}),
        ("fit", {"model": "cbd", "constraints": "first"}),
        ("fit", {"ax": "midpoint"}),
        ("lee_carter_svd", {"data": MEN.assign(weight=MEN.age + 1)}),
        ("forecast_kt", {"jump_off": "observed"}),
        (
            "forecast_indicator",
            {"indicator": lambda t: t.set_index("year").ex, "age": 5},
        ),
        ("calibrated_limit", {"limit": 3}),
        ("Term", {"degree": 1}),
        ("read", {"sheet": "one"}),
        ("read", {"sex": "female"}),
        ("read", {"value": "mx"}),
    ],
)
def test_an_option_that_can_have_no_effect_says_so(name, options):
    function, arguments = EVERY[name]
    with pytest.warns(mt.MortalityWarning, match="no effect|short of `open_age`"):
        function(**arguments | options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *[
            (name, option)
            for name in ("life_table", "multiple_decrement", "cause_deleted")
            for option in (
                {"radix": 1},
                {"ax": "midpoint"},
                {"closure": "gompertz"},
                {"open_age": 80},
            )
        ],
        ("indicators", {"age": 65}),
        ("indicators", {"grouped": True}),
        ("smooth", {"penalty": 100}),
        ("smooth", {"level": 0.5}),
        ("ungroup", {"open_age": 100}),
        ("fit_law", {"ages": (30, 80)}),
        ("standardise", {"level": 0.5}),
        ("survival_ratios", {"step": 10}),
        ("cohort_table", {"age": 1}),
        ("fit", {"clip": 1}),
        ("fit logit", {"ax": "midpoint"}),
        ("fit logit", {"hunt_villegas": True}),
        ("Fit.forecast", {"jump_off": "observed"}),
        ("Fit.forecast", {"drift_error": False}),
        ("Fit.forecast", {"step": 5}),
        ("simulate", {"seed": 1}),
        ("simulate", {"refit": True}),
        ("forecast_indicator", {"table": {"closure": "gompertz"}}),
        ("validate", {"horizon": 1}),
        ("validate", {"link": "logit"}),
        ("completeness", {"open_ex": 3}),
        ("completeness", {"ages": (20, 50)}),
        ("adjusted_curve", {"open_age": 100}),
    ],
)
def test_an_option_has_its_effect(name, options):
    function, arguments = EVERY[name]
    changed = numbers(function(**arguments | options))
    assert not np.array_equal(changed, numbers(usual(name)), equal_nan=True)
