"""Figures that a reader can move, with no kernel and no network.

The output holds a Vega-Lite chart with its data, which JupyterLab and the site draw, and
a still picture for wherever scripts do not run.
"""

import base64
import json
from collections.abc import Hashable
from itertools import cycle
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
import vl_convert

from mortality import plots
from mortality.common.arguments import refuse
from mortality.errors import InputError
from mortality.plots.labelling import capitalised, log_ticks
from mortality.replication.printed import distinct_columns

# JupyterLab draws version 5 of Vega-Lite. This is vl-convert's nearest to JupyterLab's.
MIME, VERSION = "application/vnd.vegalite.v5+json", "5.8"
MOST_BYTES = 300_000
_compact = json.JSONEncoder(separators=(",", ":")).encode
_INK = plots.PALETTE[0]
_TEXT = {"labelFontSize": 13, "titleFontSize": 13, "titleFontWeight": "normal"}
_TEXT |= {"labelColor": _INK, "titleColor": _INK}
_STYLE = {
    "background": "white",
    "mark": {"aria": False},  # the alt text describes the figure
    "title": {"anchor": "start", "fontSize": 15, "color": _INK, "subtitleColor": _INK},
    "axis": _TEXT | {"gridColor": "#E8E8E8", "domainColor": plots.GREY},
    "axisX": {"grid": False},
    "legend": _TEXT | {"orient": "top"},
    "range": {"category": plots.PALETTE},
}


class Figure:
    """An Altair chart, or a Vega-Lite 5 `dict`, in the book's style. End a cell with it.

    Bind the chart's parameters to sliders or menus. Its data is stored in the notebook,
    so round it. A chart of one panel takes the width of the screen.
    """

    def __init__(self, chart: Any) -> None:
        if isinstance(chart, alt.TopLevelMixin):
            with alt.data_transformers.enable("default", max_rows=None):
                chart = chart.to_dict()
        if not isinstance(chart, dict):
            raise InputError("A movable figure needs an Altair chart, or its dict.")
        spec = {key: value for key, value in chart.items() if key != "datasets"}
        if '"url":' in json.dumps(spec):
            raise InputError("The chart names a URL. Give it the data itself.")
        spec["$schema"] = "https://vega.github.io/schema/vega-lite/v5.json"
        own = spec.get("config", {})
        view = {"stroke": None} | own.get("view", {})
        spec["config"] = _STYLE | own | {"view": view}
        if ("mark" in spec or "layer" in spec) and "facet" not in spec:
            fit = {"type": "fit", "contains": "padding"}
            spec = {"width": 620, "height": 380, "autosize": fit} | spec
        spec["datasets"] = {  # as text, or the notebook would give each number a line
            name: rows if isinstance(rows, str) else _compact(rows)
            for name, rows in chart.get("datasets", {}).items()
        }
        if (size := len(json.dumps(spec))) > MOST_BYTES:
            raise InputError(
                f"The chart would store {size:,} bytes, and {MOST_BYTES:,} is the most. "
                "Round or group its data, and drop the columns that it does not draw."
            )
        try:
            self.still = vl_convert.vegalite_to_png(spec, VERSION, scale=1.4)
        except ValueError as error:
            reason = " ".join(str(error).splitlines()[:2])
            raise InputError(f"Vega-Lite 5 cannot draw the chart. {reason}") from None
        self.spec = spec

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        still = base64.b64encode(self.still).decode()
        return {MIME: self.spec, "image/png": still, "text/plain": "<Movable figure>"}


def lines(
    data: pd.DataFrame,
    ylabel: str = "",
    *,
    log: bool = False,
    start: Any = None,
    dashed: Any = None,
    digits: int = 3,
) -> Figure:
    """Lines on fixed axes, with a slider or a menu.

    Args:
        data: A wide frame with a column for each line, as `plots.lines` takes, and two
            levels in its index: what the reader chooses, then the horizontal axis.
            Evenly spaced whole numbers get a slider, and anything else a menu.
        ylabel: The quantity and its unit.
        log: Use a logarithmic axis, as rates should.
        start: The choice shown at first, and in the still picture; the first by default.
        dashed: A choice that stays in view, dashed, to compare with.
        digits: The significant digits to store.
    """
    try:
        data = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise refuse("data", data, "a wide frame, as `pivot` gives") from None
    distinct_columns(data, "`data`")
    if data.index.nlevels != 2 or data.columns.nlevels != 1 or not data.index.is_unique:
        raise InputError(
            "The index needs two levels, with each pair once: what the reader chooses, "
            "and the horizontal axis. Use pivot(index=['year', 'age'], ...)."
        )
    over, along = (capitalised(name) for name in data.index.names)
    choices, xs = data.index.unique(0), data.index.unique(1).sort_values()
    if any(kind.kind not in "iuf" for kind in [xs.dtype, *data.dtypes]):
        raise InputError("The columns and the index's second level must be numbers.")
    if not isinstance(digits, int) or digits < 1:
        raise InputError(f"digits must be a whole number from 1, not {digits!r}.")
    data = data.astype(float).map(lambda y: float(f"{y:.{digits}g}"))
    data = data.where(np.isfinite(data) & ((data > 0) | (not log)))
    low, high = float(data.min().min()), float(data.max().max())
    if np.isnan(low):
        raise InputError("There is no value to draw. A log axis needs positive ones.")
    options = choices.tolist() if choices.dtype.kind in "iuf" else [*map(str, choices)]
    stored = dict(zip(choices, options))
    for choice in (start, dashed):
        known = isinstance(choice, Hashable) and choice in stored
        if choice is not None and not known:
            raise InputError(f"{choice!r} is not in the index's first level.")
    bind: Any = {"input": "select", "options": options}
    if choices.dtype.kind in "iu" and len(steps := {*np.diff(sorted(options))}) == 1:
        bind = {"input": "range", "min": min(options), "max": max(options)}
        bind["step"] = int(steps.pop())

    names = {name: plots.SEX_NAMES.get(name, str(name)) for name in data}
    colours = list(map(plots.SEX_COLOURS.get, data, cycle(plots.PALETTE)))
    rows = [  # one for each curve, a third of the size of one for each point
        [stored[choice], names[name], [None if np.isnan(y) else y for y in curve]]
        for name in data
        for choice, curve in data[name].unstack()[xs].iterrows()
    ]
    scale, axis = alt.Scale(domain=[low, high], nice=True, zero=False), alt.Axis()
    if log:
        ticks = log_ticks(low, high).tick_values(low, high)
        values = [float(f"{y:.1g}") for y in ticks]
        scale = alt.Scale(type="log", domain=[low / 1.25, high * 1.25], nice=False)
        axis = alt.Axis(values=values, format="~r")
    across = alt.Axis(format="~f", labelSeparation=12)
    chosen = alt.param("chosen", stored.get(start, options[0]), bind | {"name": over})
    fixed = alt.datum.at == stored.get(dashed)
    base = alt.Chart(pd.DataFrame(rows, columns=["at", "line", "y"])).encode(
        alt.X("x:Q", title=along, axis=across).scale(domain=xs[[0, -1]].tolist()),
        alt.Y(
            "y:Q", title=None if ylabel is None else str(ylabel), scale=scale, axis=axis
        ),
        alt.Color("line:N", title=None).scale(domain=[*names.values()], range=colours),
    )
    base = base.transform_calculate(x=str(xs.tolist())).transform_flatten(["x", "y"])
    chart = alt.layer(
        base.transform_filter(alt.datum.at == chosen).mark_line(strokeWidth=2.5),
        base.transform_filter(fixed).mark_line(strokeWidth=1.2, strokeDash=[4, 3]),
    )
    note = "" if dashed is None else f" (dashed: {dashed})"
    lead = f"{over}: " if over and choices.dtype.kind in "iuf" else ""
    title = alt.Title(alt.ExprRef(f"{json.dumps(lead)} + chosen + {json.dumps(note)}"))
    return Figure(chart.add_params(chosen).properties(title=title))
