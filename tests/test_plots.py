import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_svg import RendererSVG

import mortality as mt
from mortality import plots
from mortality.book import movable

PRICES = "US$ 5 to US$ 10"
WIDE = pd.DataFrame({"male": [1.0, 2.0], "female": [2.0, 3.0]}, [2000, 2001])


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def men():
    return mt.load("colombia").query("sex == 'male'")


@pytest.fixture(scope="module")
def fit(men):
    return mt.fit(men, "lc")


@pytest.fixture
def drawn(monkeypatch):
    """What a figure puts on the page: each text, and whether it is set as mathematics."""
    found = []

    def record(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        found.append((text.lstrip("\N{ZERO WIDTH SPACE}"), bool(ismath)))

    def draw(ax):
        ax.figure.savefig(io.BytesIO(), format="svg")
        return found

    monkeypatch.setattr(RendererSVG, "draw_text", record)
    return draw


@pytest.mark.parametrize(
    "text",
    [
        PRICES,
        "US$5 to US$10",
        "$5-$10",
        "$5_to_$10",
        "Income (US$) and cost (US$)",
        "Cost ($) and income ($)",
        "$5 to 10 US$",
        "R$/US$",
        "$, $$ or $$$",
        "Under $5",
        r"$\nosuchcommand$",
        "$a_$",
        "$5 (10%) & #2$",
    ],
)
def test_prices_stay_text(text, drawn):
    assert (text, False) in drawn(plots.lines(WIDE, text))


@pytest.mark.parametrize(
    "text",
    ["$a_x$", "$T^2$", "index, $e$", "$q = 1$", "CO$_2$", r"$\geq$65", "$ k_t $"]
    + [r"That share of $e^{\dagger i}$", "$ax + bx$", "${}_5L_{60}$ and $l_{60}$"],
)
def test_formulas_stay_mathematics(text, drawn):
    assert (text, True) in drawn(plots.lines(WIDE, text))


def test_a_label_may_have_both(drawn):
    ax = plots.lines(WIDE, f"$e_0$ at {PRICES}")
    assert (r"$e_0$ at US\$ 5 to US\$ 10", True) in drawn(ax)


def with_legend(ax):
    ax.legend()
    return ax


PLACES = {
    "end": lambda s, _: plots.lines(WIDE.rename(columns={"male": s})),
    "legend": lambda s, _: plots.lines(WIDE.male.rename(s), labels="legend"),
    "own legend": lambda s, _: with_legend(plots.lines(WIDE.male.rename(s))),
    "title": lambda s, _: plots.lines(WIDE, title=s),
    "index": lambda s, _: plots.lines(WIDE.rename_axis(s)),
    "tick": lambda s, _: plots.lines(WIDE.set_axis([s, "other"])),
    "band": lambda s, _: plots.band(
        pd.DataFrame({"lower": 1, "upper": 2}, [s, "other"]), plots.panels()[0], "red"
    ),
    "parameters": lambda s, fit: plots.parameters({s: fit})[0],
    "residuals": lambda s, fit: with_legend(
        plots.residuals(fit.residuals(), plots.panels(1, 3), "red", s)[0]
    ),
    "chart": lambda s, fit: plots.chart(mt.control_chart(fit.residuals()), title=s),
    "terms": lambda s, fit: plots.terms(mt.control_chart(fit.residuals()), title=s),
    "steps": lambda s, fit: plots.steps(mt.index_chart(fit), title=s),
}


@pytest.mark.parametrize("text", [PRICES, "_other"])
@pytest.mark.parametrize("place", PLACES)
def test_a_users_text_is_drawn_wherever_it_goes(place, text, fit, drawn):
    assert (text, False) in drawn(PLACES[place](text, fit))


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda fit: plots.steps(fit), "this Fit. Pass what `index_chart` returns"),
        (lambda fit: plots.steps(pd.DataFrame({"method": [1]})), "this DataFrame"),
        (lambda fit: plots.steps(mt.control_chart(fit.residuals())), "use `chart`"),
        (lambda fit: plots.steps(mt.index_chart(fit), "red"), "ax='red' must be"),
        (lambda fit: plots.steps(mt.index_chart(fit), colour="rojo"), "'rojo'"),
        (lambda fit: plots.chart(mt.index_chart(fit)), "use `steps`"),
        (lambda fit: plots.terms(), "`control_chart`"),
        (lambda fit: plots.completeness(0.8), "`completeness` returns"),
        (lambda fit: plots.parameters(fit), "a dict of fits"),
        (lambda fit: plots.parameters({"a": WIDE}), "`fit` returns"),
        (lambda fit: plots.residuals(fit.fitted(), plots.panels(), "k"), "'residual'"),
        (lambda fit: plots.residuals(fit.residuals(), None, "k"), "Axes"),
        (lambda fit: plots.band(WIDE, plots.panels()[0], "k"), "no column 'lower'"),
        (lambda fit: plots.lines([1, 2]), "DataFrame or Series"),
        (lambda fit: plots.lines(fit.fitted()), "'sex' of `data` does not hold"),
        (lambda fit: plots.lines(WIDE.stack()), "`unstack`"),
        (lambda fit: plots.lines(WIDE, ax=plots.panels()), "one matplotlib Axes"),
        (lambda fit: plots.lines(WIDE, colours=[]), "one colour for each"),
        (lambda fit: plots.lines(WIDE, colour="red"), "'colour'"),
        (lambda fit: plots.panels(0), "rows=0"),
        (lambda fit: plots.panels(height="tall"), "inches"),
        (lambda fit: plots.panels(share=True), "'share'"),
        (lambda fit: plots.shades([1990, 2000]), "a whole number"),
        (lambda fit: plots.log_axis(None), "Axes"),
        (lambda fit: movable.lines("rates"), "a wide frame"),
        (lambda fit: movable.lines(WIDE[["male", "male"]]), "two columns named 'male'"),
    ],
)
def test_bad_input_is_explained(call, says, fit):
    with pytest.raises(mt.InputError, match=says):
        call(fit)


@pytest.mark.parametrize(
    "data",
    [
        WIDE.set_axis(["a", "a"], axis=1),
        WIDE.set_axis(pd.cut([1, 7], [0, 5, 10])),
        WIDE.set_axis(pd.period_range("2000", periods=2, freq="Y")),
        WIDE.set_axis(pd.to_datetime(["2000-01-01", "2001-01-01"])),
        WIDE.rename_axis(5),
        WIDE.astype(str),
        WIDE.convert_dtypes(),
    ],
)
def test_awkward_frames_are_drawn(data, drawn):
    drawn(ax := plots.lines(data, log=True))
    assert [list(line.get_ydata()) for line in ax.lines] == [[1, 2], [2, 3]]


def test_columns_with_no_values_give_empty_lines():
    assert [len(line.get_xdata()) for line in plots.lines(WIDE * np.nan).lines] == [
        0,
        0,
    ]


def test_one_name_or_colour_is_not_taken_letter_by_letter():
    ax = plots.lines(WIDE, dashed="female", colours="red")
    looks = [(line.get_linestyle(), line.get_color()) for line in ax.lines]
    assert looks == [("-", "red"), ("--", "red")]


def test_a_model_with_no_ax_has_no_panel_for_it(men):
    axes = plots.parameters({"CBD": mt.fit(men.query("age >= 50"), "cbd")})
    titles = ["$b_x^{(1)}$", "$k_t^{(1)}$", "$b_x^{(2)}$", "$k_t^{(2)}$"]
    assert [ax.get_title() or ax.get_title("left") for ax in axes] == titles


def test_a_movable_figure_keeps_the_capitals_in_a_name():
    data = WIDE.stack().swaplevel().rename_axis(["sex", "income in US$"])
    encoding = movable.lines(data).spec["layer"][0]["encoding"]
    assert encoding["x"]["title"] == "Income in US$"
