"""The book's figure style, and helpers that take and return a matplotlib `Axes`.

In a label, "$a_x$" is set as mathematics, and "US$ 5 to US$ 10" stays text.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, NullFormatter

from mortality.common.arguments import listed, no_effect, number, refuse, whole_number
from mortality.errors import InputError
from mortality.plots import inputs, labelling
from mortality.plots.labelling import SEX_NAMES, label_text

if TYPE_CHECKING:
    from mortality.indirect.registration import Completeness
    from mortality.models.monitoring.hotelling import ControlChart
    from mortality.models.monitoring.index_charts import IndexChart
    from mortality.models.results import Fit

# Okabe and Ito's colours, which colour-blind readers can tell apart. The first two are
# kept for the sexes.
SEX_COLOURS = {"female": "#D55E00", "male": "#0072B2", "total": "#444444"}
PALETTE = ["#222222", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B52AB"]
GREY = "#8A8A8A"
WIDTH = 6.6  # inches
_POINTS: dict[str, Any] = {"marker": "o", "ms": 3, "lw": 1}
_CONTROL_LIMIT: dict[str, Any] = {"color": GREY, "ls": "--", "lw": 1.2}


def use_style() -> None:
    """Make the book's style matplotlib's default."""
    plt.rcParams.update(
        {
            "figure.figsize": (WIDTH, 3.7),
            "figure.dpi": 130,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 11,
            "axes.titlesize": 11,
            "axes.titleweight": "bold",
            "axes.titlelocation": "left",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.edgecolor": GREY,
            "axes.grid": True,
            "axes.grid.axis": "y",
            "axes.axisbelow": True,
            "axes.prop_cycle": cycler(color=PALETTE),
            "grid.color": "#E8E8E8",
            "legend.frameon": False,
            "legend.fontsize": 10,
            "lines.linewidth": 1.8,
            "lines.markersize": 4,
        }
    )


def panels(
    rows: int = 1, columns: int = 2, height: float = 3.0, **shared: Any
) -> list[Axes]:
    """The axes of a figure as wide as the page, each `height` inches tall, row by row."""
    shape = whole_number("rows", rows, 1, 100), whole_number("columns", columns, 1, 100)
    size = WIDTH, number("height", height, "a positive number of inches", 0) * rows
    with inputs.explained_errors():
        return list(plt.subplots(*shape, figsize=size, squeeze=False, **shared)[1].flat)


def shades(count: int) -> list[Any]:
    """Colours from light to dark, for things with an order, such as years."""
    count = whole_number("count", count, 0, 1_000_000)
    return list(plt.get_cmap("viridis_r")(np.linspace(0.22, 1, count)))


def lines(
    data: pd.DataFrame | pd.Series,
    ylabel: str = "",
    *,
    ax: Axes | None = None,
    log: bool = False,
    title: str = "",
    colours: Sequence[Any] | None = None,
    dashed: Collection[Any] = (),
    dots: Collection[Any] = (),
    labels: str = "direct",
    **style: Any,
) -> Axes:
    """Draw each column against the index, which also names the horizontal axis.

    Args:
        data: A wide frame, as `pivot` gives. Columns named for a sex get its colour.
        ylabel: The quantity and its unit.
        ax: Where to draw; a new figure by default.
        log: Use a logarithmic axis, as rates should.
        title: The panel's title.
        colours: One for each column.
        dashed: The columns to draw dashed.
        dots: The columns to draw as points.
        labels: "direct" at the ends of the lines, "legend", or "none".
        style: Passed to `Axes.plot`.
    """
    frame = inputs.with_plain_index(inputs.numeric_frame(data))
    palette = PALETTE if colours is None else listed(colours)
    if isinstance(colours, str) and not is_color_like(colours):
        palette = list(colours)  # as in "rgb"
    if not palette and frame.shape[1]:
        raise refuse("colours", colours, "one colour for each column")
    if labels not in ("direct", "legend", "none", "", None, False):
        no_effect("labels", "it is not 'direct', 'legend' or 'none'")
    ax, ends = inputs.axes_or_new(ax), []
    dashed, dots = listed(dashed), listed(dots)
    if isinstance(style.get("label"), str):
        style["label"] = label_text(style["label"])
    for (name, column), default in zip(frame.items(), cycle(palette)):
        series = column.where(column > 0) if log else column
        series = series.loc[column.notna()]
        colour = SEX_COLOURS.get(name, default) if colours is None else default
        look: dict[str, Any] = {"ls": "--" if name in dashed else "-"}
        if name in dots:
            look = {"ls": "", "marker": "o"}
        text = label_text(SEX_NAMES.get(name, str(name)))
        look |= {"color": colour, "label": labelling.legend_text(text)} | style
        with inputs.explained_errors():
            ax.plot(series.index, series, **look)
        if len(drawn := series.dropna()):
            ends.append((drawn.iloc[-1], drawn.index[-1], text, colour))
    labelling.category_ticks(ax)
    if log:
        log_axis(ax)
    if frame.index.dtype.kind == "i":
        labelling.whole_ticks(ax)
    xlabel = labelling.capitalised(frame.index.name)
    for axis, label in [(ax.xaxis, xlabel), (ax.yaxis, ylabel)]:
        # An axis that is shared with a neighbour has no tick labels, and gets no name.
        if axis.majorTicks[0].label1.get_visible():
            axis.set_label_text(label_text(label))
    if title:
        ax.set_title(labelling.title_text(title))
    if labels == "legend":
        labelling.add_legend(ax)
    elif labels == "direct" and frame.shape[1] > 1 and ends:
        labelling.label_ends(ax, ends)
    return ax


def completeness(estimate: "Completeness", ax: Axes | None = None) -> Axes:
    """The diagnostic plot of `mt.completeness` for one population. Filled points were used.

    Growth balance should give points on a straight line, and extinct generations a level
    row of points. Anything else says that an assumption fails.
    """
    if isinstance(estimate, pd.DataFrame):
        raise InputError(
            "`plots.completeness` cannot draw this DataFrame. Pass what `mt.completeness` "
            "returns for the rows of one population, without `by` or `by_age`."
        )
    inputs.check_results("completeness", "completeness", estimate)
    ax = inputs.axes_or_new(ax)
    table = estimate.by_age
    if estimate.method == "growth-balance":
        x, y = table.death_rate, table.entry_rate - table.growth
        ax.plot(x, table.line, color=PALETTE[1])
        ax.set(xlabel="Registered death rate", ylabel="Entry rate − growth rate")
    else:
        x, y = table.age, table.completeness
        ax.axhline(estimate.completeness, color=PALETTE[1])
        ax.set(xlabel="Age", ylabel="Completeness")
    ax.scatter(
        x, y, c=np.where(table.used, PALETTE[0], "white"), ec=PALETTE[0], zorder=3
    )
    return ax


def band(limits: pd.DataFrame, ax: Axes, colour: Any) -> Axes:
    """Shade from the column `lower` to the column `upper`, against the index."""
    limits = inputs.with_plain_index(
        inputs.numeric_frame(limits, "limits", ["lower", "upper"])
    )
    inputs.check_axes(ax)
    with inputs.explained_errors():
        ax.fill_between(
            limits.index, limits.lower, limits.upper, color=colour, alpha=0.2, lw=0
        )
    labelling.category_ticks(ax)
    return ax


def parameters(fits: Mapping[str, "Fit"]) -> list[Axes]:
    """`ax`, and each period term's `bx` and `kt`, for fits of one model, by label."""
    if not isinstance(fits, Mapping) or not fits:
        raise refuse("fits", fits, "a dict of fits by label, such as {'male': fit}")
    inputs.check_results("parameters", "fit", *fits.values())
    terms = next(iter(fits.values())).model.periods
    if any(fit.model.periods < terms for fit in fits.values()):
        raise InputError(
            "The fits have different numbers of period terms. Draw each model on its own."
        )
    profiles = {name: fit.ax for name, fit in fits.items() if fit.ax is not None}
    frames = {"$a_x$": pd.DataFrame(profiles)} if profiles else {}
    for term in range(terms):
        mark = f"^{{({term + 1})}}" if terms > 1 else ""
        for name, symbol in [("bx", "b_x"), ("kt", "k_t")]:
            columns = {
                k: pd.DataFrame(getattr(fit, name)).iloc[:, term]
                for k, fit in fits.items()
            }
            frames[f"${symbol}{mark}$"] = pd.DataFrame(columns)
    mosaic: Any = [[0, 0]] * bool(profiles)
    mosaic += [[2 * i + 1, 2 * i + 2] for i in range(terms)]
    figure = plt.figure(figsize=(WIDTH, 2.2 * len(mosaic)))
    axes = list(figure.subplot_mosaic(mosaic).values())
    for ax, (title, frame) in zip(axes, frames.items()):
        lines(frame, ax=ax, title=title, labels="legend" if ax is axes[0] else "none")
        if title != "$a_x$":
            ax.axhline(0, color=GREY, lw=0.8, zorder=1)
    return axes


def residuals(
    cells: pd.DataFrame, axes: Sequence[Axes], colour: Any, label: str = ""
) -> Sequence[Axes]:
    """Residuals against age, year and cohort, on three axes, with lines at -2 and 2."""
    cells = inputs.numeric_frame(cells, "cells", ["age", "year", "residual"])
    along = {"Age": cells.age, "Year": cells.year, "Cohort": cells.year - cells.age}
    look: dict[str, Any] = {"s": 5, "alpha": 0.6, "lw": 0}
    look["label"] = labelling.legend_text(label_text(label))
    for ax, (name, x) in zip(listed(axes), along.items()):
        inputs.check_axes(ax)
        with inputs.explained_errors():
            ax.scatter(x, cells.residual, color=colour, **look)
        ax.set_xlabel(name)
        for limit in (-2, 2):
            ax.axhline(limit, color=GREY, lw=0.8)
    return axes


def chart(
    *charts: "ControlChart",
    ax: Axes | None = None,
    colour: Any = PALETTE[0],
    title: str = "",
) -> Axes:
    """T² by year under its control limit, with the signals labelled.

    Pass a chart and the result of its `monitor` to see both; the axis is then logarithmic.
    """
    inputs.check_results("chart", "control_chart", *charts)
    ax = inputs.axes_or_new(ax)
    for one in charts:
        lines(one.t2, "$T^2$", ax=ax, title=title, colours=[colour], **_POINTS)
        years = one.t2.index
        ax.hlines(one.limit, years[0] - 0.5, years[-1] + 0.5, **_CONTROL_LIMIT)
        ax.plot(one.t2[one.signals], "o", color=colour, ms=7, mec="black")
        # Signals in a row share one label, at the highest of them.
        runs = (~years.isin(one.signals)).cumsum()
        for _, run in one.t2[one.signals].groupby(runs[years.isin(one.signals)]):
            first, last = run.index[[0, -1]]
            text = f"{first}–{last % 100:02}" if len(run) > 1 else f"{first}"
            above: dict[str, Any] = {"xytext": (0, 6), "textcoords": "offset points"}
            ax.annotate(text, (run.idxmax(), run.max()), ha="center", size=9, **above)
    if len(charts) > 1:
        log_axis(ax)
    ax.margins(x=0.08, y=0.15)
    return ax


def steps(
    chart: "IndexChart",
    ax: Axes | None = None,
    colour: Any = PALETTE[0],
    title: str = "",
) -> Axes:
    """A chart of an index's steps between its two control limits, with the signals ringed."""
    inputs.check_results("steps", "index_chart", chart)
    name = {"shewhart": "Step", "cusum": "CUSUM", "ewma": "EWMA"}[chart.method]
    ax = lines(chart.statistic, name, ax=ax, title=title, colours=[colour], **_POINTS)
    for limit in (-chart.limit, chart.limit):
        ax.axhline(limit, **_CONTROL_LIMIT)
    ax.plot(chart.statistic[chart.signals], "o", color=colour, ms=7, mec="black")
    return ax


def terms(*charts: "ControlChart", ax: Axes | None = None, title: str = "") -> Axes:
    """The unconditional terms by age and year, signed: brown is more deaths than fitted.

    The colour is the root of the term, and a dot marks a term above its control limit.
    """
    inputs.check_results("terms", "control_chart", *charts or [None])
    ax = inputs.axes_or_new(ax)
    signed = pd.concat([one.deviations for one in charts]).T
    rows = np.arange(len(signed))
    reach = 2 * charts[0].term_limit ** 0.5
    mesh = ax.pcolormesh(
        signed.columns, rows, signed, cmap="BrBG_r", vmin=-reach, vmax=reach
    )
    row, column = np.nonzero(signed.to_numpy() ** 2 > charts[0].term_limit)
    ax.scatter(signed.columns[column], row, s=7, color="black", ec="white", lw=0.3)
    every = -(-len(rows) // 10)
    ax.set_yticks(rows[::every], signed.index[::every])
    labelling.whole_ticks(ax)
    ax.set(
        xlabel="Year",
        ylabel="First age of the group",
        title=labelling.title_text(title),
    )
    ax.grid(False)
    ax.figure.colorbar(mesh, ax=ax, label="Standard deviations", extend="both")
    return ax


def excess(
    estimates: pd.DataFrame,
    past: pd.DataFrame | None = None,
    *,
    ax: Axes | None = None,
    title: str = "",
) -> Axes:
    """Observed deaths, the baseline and its prediction interval, with the excess shaded.

    Args:
        estimates: One group's periods, from `excess_deaths`.
        past: That group's data, to draw its earlier deaths too.
        ax: Where to draw; a new figure by default.
        title: The panel's title.
    """
    shown = inputs.by_date(
        estimates, "estimates", ["deaths", "expected", "lower", "upper"]
    )
    observed = shown.deaths
    if past is not None:
        earlier = inputs.by_date(past, "past", ["deaths"], summed=["age"]).deaths
        observed = pd.concat([earlier[earlier.index < shown.index[0]], observed])
    ax = inputs.axes_or_new(ax)
    dates, green = shown.index, PALETTE[1]
    marker = "o" if len(dates) < 8 else ""  # so that a single period shows
    ax.plot(
        observed.index,
        observed,
        color=PALETTE[0],
        lw=1.1,
        marker=marker,
        label="Observed",
    )
    ax.plot(dates, shown.expected, color=green, marker=marker, label="Expected")
    if marker:
        ax.vlines(dates, shown.lower, shown.upper, green, lw=1)
    shading: dict[str, Any] = {"lw": 0, "interpolate": True}
    above = (shown.deaths > shown.expected).to_numpy()
    ax.fill_between(
        dates,
        shown.expected,
        shown.deaths,
        above,
        color="#F5D08A",
        label="Excess",
        **shading,
    )
    ax.fill_between(
        dates,
        shown.lower,
        shown.upper,
        color=green,
        alpha=0.25,
        label="Interval",
        **shading,
    )
    locator = AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.set(ylabel="Deaths", title=labelling.title_text(title), ylim=(0, None))
    ax.legend(loc="lower left", ncols=4, columnspacing=1, handlelength=1.4)
    return ax


def log_axis(ax: Axes) -> Axes:
    """Make the vertical axis logarithmic, with plain decimals for ticks."""
    inputs.check_axes(ax)
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(labelling.log_ticks(*ax.get_ylim()))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda y, _: np.format_float_positional(y, precision=9, trim="-"))
    )
    ax.yaxis.set_minor_formatter(NullFormatter())
    return ax
