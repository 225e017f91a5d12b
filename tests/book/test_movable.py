import json
import re

import altair as alt
import nbformat
import numpy as np
import pandas as pd
import pytest
import vl_convert
from bs4 import BeautifulSoup

from mortality import InputError, plots
from mortality.book import movable
from mortality.book.site import copying, movable_figures


def rates(choices=(2000, 2005, 2010)):
    index = pd.MultiIndex.from_product([choices, [0, 40, 80]], names=["year", "age"])
    female = np.geomspace(0.0012345, 0.3, len(index))
    return pd.DataFrame({"female": female, "male": 2 * female}, index)


def drawing(figure):
    svg = vl_convert.vegalite_to_svg(figure.spec, movable.VERSION)
    return BeautifulSoup(svg, "html.parser")


def curves(figure):
    return [path["d"] for path in drawing(figure).select(".mark-line path")]


@pytest.mark.parametrize(
    ("choices", "control"),
    [
        ([2010, 2000, 2005], {"input": "range", "min": 2000, "max": 2010, "step": 5}),
        ([1985, 1993, 2005], {"input": "select", "options": [1985, 1993, 2005]}),
        (["West", "d'Or"], {"input": "select", "options": ["West", "d'Or"]}),
        ([2000], {"input": "select", "options": [2000]}),
    ],
)
def test_even_steps_get_a_slider_and_the_rest_a_menu(choices, control):
    figure = movable.lines(rates(choices), start=choices[-1], dashed=choices[-1])
    assert figure.spec["params"][0]["bind"] == control | {"name": "Year"}
    assert len(curves(figure)) == 4


def test_the_choice_moves_the_lines_and_not_the_axes():
    first, last = (movable.lines(rates(), log=True, start=y) for y in (2000, 2010))
    assert curves(first) != curves(last) and first.still != last.still
    assert drawing(first).select(".role-axis") == drawing(last).select(".role-axis")
    colours = [path["stroke"] for path in drawing(first).select(".mark-line path")]
    assert sorted(colours) == sorted(plots.SEX_COLOURS[s] for s in ("female", "male"))


def test_what_is_stored_is_rounded_and_the_same_each_time():
    once, again = (movable.lines(rates())._repr_mimebundle_() for _ in range(2))
    (text,) = once[movable.MIME]["datasets"].values()
    assert once == again and json.loads(text)[0]["y"][0] == 0.00123


def test_a_zero_leaves_a_gap_on_a_log_axis():
    data = rates()
    data.loc[(2000, 40), "female"] = 0
    pieces = [curve.count("M") for curve in curves(movable.lines(data, log=True))]
    assert sorted(pieces) == [1, 2]


def test_a_map_is_drawn_and_keeps_its_codes_as_text():
    def square(code, x):
        ring = [[x, 0], [x, 1], [x + 1, 1], [x + 1, 0], [x, 0]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "id": code, "geometry": shape}

    values = pd.DataFrame({"code": ["05", "5"], "2000": [1, 1], "2001": [1, 9]})
    shapes = alt.Data(values=[square("05", 0), square("5", 1)])

    def colours(start):
        year = alt.param(value=start, bind=alt.binding_range(min=2000, max=2001))
        chart = alt.Chart(shapes).mark_geoshape().encode(color="rate:Q")
        chart = chart.transform_lookup(
            "id", from_=alt.LookupData(values, "code", ["2000", "2001"])
        ).transform_calculate(rate=f"datum[{year.name}]")
        paths = drawing(movable.Figure(chart.add_params(year))).select(
            ".mark-shape path"
        )
        return len({path["fill"] for path in paths})

    assert (colours(2000), colours(2001)) == (1, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: movable.lines(rates().loc[2000]), "two levels"),
        (lambda: movable.lines(pd.concat([rates(), rates()])), "each pair once"),
        (lambda: movable.lines(rates().astype(str)), "must be numbers"),
        (lambda: movable.lines(rates(), start=1999), "1999 is not"),
        (lambda: movable.lines(rates(), digits=0), "digits"),
        (lambda: movable.lines(-rates(), log=True), "no value"),
        (lambda: movable.lines(rates().iloc[:0]), "no value"),
        (lambda: movable.lines(rates(range(4000))), "Round or group"),
        (lambda: movable.Figure(rates()), "needs an Altair chart"),
        (lambda: movable.Figure(alt.Chart("rates.csv").mark_line()), "URL"),
        (lambda: movable.Figure({"mark": "pie"}), "cannot draw"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=re.escape(message)):
        call()


def test_on_the_site_text_stays_text():
    awkward = '"><b>q</b> & </div>'
    figure = movable.lines(rates(), awkward)
    output = nbformat.v4.new_output("display_data", figure._repr_mimebundle_())
    metadata = {"mystnb": {"image": {"alt": awkward}}}
    cell = nbformat.v4.new_code_cell(outputs=[output], metadata=metadata)
    movable_figures.embed(cell)
    html = BeautifulSoup(cell.outputs[0].data["text/html"], "html.parser")
    assert [tag.name for tag in html.find_all()] == ["div", "img"]
    assert html.img["alt"] == awkward
    assert json.loads(html.div["data-chart"]) == figure.spec


def test_a_copy_says_how_to_make_the_figure_move(tmp_path):
    texts = {p.stem: p.read_text("utf-8") for p, _ in copying.copy(tmp_path, False)}
    assert "Trust Notebook" in texts["riffe2025"]
    assert all(("Trust Notebook" in t) == (movable.MIME in t) for t in texts.values())
