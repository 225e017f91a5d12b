"""The book's figure style, and helpers that take and return a matplotlib `Axes`.

In a label, "$a_x$" is set as mathematics, and "US$ 5 to US$ 10" stays text.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryFormatter
from matplotlib.colors import is_color_like
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mortality.common.arguments import (
    instance,
    listed,
    no_effect,
    number,
    refuse,
    whole_number,
)
from mortality.errors import InputError
from mortality.tables.inputs.column_checks import require

if TYPE_CHECKING:
    from mortality.indirect.registration import Completeness
    from mortality.models.monitoring.hotelling import ControlChart
    from mortality.models.monitoring.index_charts import IndexChart
    from mortality.models.results import Fit

# Okabe and Ito's colours, which colour-blind readers can tell apart. The first two are
# kept for the sexes.
SEX_COLOURS = {"female": "#D55E00", "male": "#0072B2", "total": "#444444"}
SEX_NAMES = {"female": "Women", "male": "Men", "total": "Both"}
PALETTE = ["#222222", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B52AB"]
GREY = "#8A8A8A"
WIDTH = 6.6  # inches
_GUARD = "\N{ZERO WIDTH SPACE}"  # a legend omits a label that starts with an underscore
# Results are known by the name of their class, so that no model need be imported.
_RESULTS = {
    "completeness": "Completeness",
    "control_chart": "ControlChart",
    "index_chart": "IndexChart",
    "fit": "Fit",
}
_DRAWN_BY = {"ControlChart": "chart", "IndexChart": "steps", "Fit": "parameters"}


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
    with _drawing():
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
    frame = _along(_numbers(data))
    palette = PALETTE if colours is None else listed(colours)
    if isinstance(colours, str) and not is_color_like(colours):
        palette = list(colours)  # as in "rgb"
    if not palette and frame.shape[1]:
        raise refuse("colours", colours, "one colour for each column")
    if labels not in ("direct", "legend", "none", "", None, False):
        no_effect("labels", "it is not 'direct', 'legend' or 'none'")
    ax, ends = _axes(ax), []
    dashed, dots = listed(dashed), listed(dots)
    if isinstance(style.get("label"), str):
        style["label"] = _text(style["label"])
    for (name, column), default in zip(frame.items(), cycle(palette)):
        series = column.where(column > 0) if log else column
        series = series.loc[column.notna()]
        colour = SEX_COLOURS.get(name, default) if colours is None else default
        look: dict[str, Any] = (
            {"ls": "", "marker": "o"}
            if name in dots
            else {"ls": "--" if name in dashed else "-"}
        )
        text = _text(SEX_NAMES.get(name, str(name)))
        look |= {"color": colour, "label": _in_legend(text)} | style
        with _drawing():
            ax.plot(series.index, series, **look)
        if series.notna().any():
            ends.append(
                (series.dropna().iloc[-1], series.last_valid_index(), text, colour)
            )
    _text_ticks(ax)
    if log:
        log_axis(ax)
    if frame.index.dtype.kind == "i":
        ax.xaxis.set_major_locator(
            MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10])
        )
    for axis, label in [
        (ax.xaxis, _capital(frame.index.name)),
        (ax.yaxis, ylabel),
    ]:
        if axis.majorTicks[
            0
        ].label1.get_visible():  # not on an axis shared with a neighbour
            axis.set_label_text(_text(label))
    if title:
        ax.set_title(_title(title))
    if labels == "legend":
        for entry in ax.legend().get_texts():
            entry.set_text(entry.get_text().removeprefix(_GUARD))
    elif labels == "direct" and frame.shape[1] > 1 and ends:
        _label_ends(ax, ends)
    return ax


def completeness(estimate: "Completeness", ax: Axes | None = None) -> Axes:
    """The diagnostic plot of `mt.completeness`. Filled points are the ages it used.

    Growth balance should give points on a straight line, and extinct generations a level
    row of points. Anything else says that an assumption fails.
    """
    _expect("completeness", "completeness", estimate)
    ax = _axes(ax)
    table = estimate.by_age
    if estimate.method == "growth-balance":
        x, y = table.death_rate, table.entry_rate - table.growth
        ax.plot(x, table.line, color=PALETTE[1])
        ax.set(xlabel="Registered death rate", ylabel="Entry rate less growth")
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
    limits = _along(_numbers(limits, "limits", ["lower", "upper"]))
    _check_axes(ax)
    with _drawing():
        ax.fill_between(
            limits.index, limits.lower, limits.upper, color=colour, alpha=0.2, lw=0
        )
    _text_ticks(ax)
    return ax


def parameters(fits: Mapping[str, "Fit"]) -> list[Axes]:
    """`ax`, and each period term's `bx` and `kt`, for fits of one model, by label."""
    if not isinstance(fits, Mapping) or not fits:
        raise refuse("fits", fits, "a dict of fits by label, such as {'male': fit}")
    _expect("parameters", "fit", *fits.values())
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
    cells = _numbers(cells, "cells", ["age", "year", "residual"])
    along = {"Age": cells.age, "Year": cells.year, "Cohort": cells.year - cells.age}
    look: dict[str, Any] = {"s": 5, "alpha": 0.6, "lw": 0}
    look["label"] = _in_legend(_text(label))
    for ax, (name, x) in zip(listed(axes), along.items()):
        _check_axes(ax)
        with _drawing():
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
    """T² by year under its limit, with the signals labelled.

    Pass a chart and the result of its `monitor` to see both; the axis is then logarithmic.
    """
    _expect("chart", "control_chart", *charts)
    ax = _axes(ax)
    for one in charts:
        lines(
            one.t2,
            "$T^2$",
            ax=ax,
            title=title,
            colours=[colour],
            marker="o",
            ms=3,
            lw=1,
        )
        years = one.t2.index
        ax.hlines(
            one.limit, years[0] - 0.5, years[-1] + 0.5, color=GREY, ls="--", lw=1.2
        )
        ax.plot(one.t2[one.signals], "o", color=colour, ms=7, mec="black")
        # Signals in a row share one label, at the highest of them.
        runs = (~years.isin(one.signals)).cumsum()
        for _, run in one.t2[one.signals].groupby(runs[years.isin(one.signals)]):
            text = f"{run.index[0]}" + (
                f"–{run.index[-1] % 100:02}" if len(run) > 1 else ""
            )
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
    """A chart of an index's steps between its two limits, with the signals ringed."""
    _expect("steps", "index_chart", chart)
    names = {"shewhart": "Step", "cusum": "CUSUM", "ewma": "EWMA"}
    look: dict[str, Any] = {"colours": [colour], "marker": "o", "ms": 3, "lw": 1}
    ax = lines(chart.statistic, names[chart.method], ax=ax, title=title, **look)
    for limit in (-chart.limit, chart.limit):
        ax.axhline(limit, color=GREY, ls="--", lw=1.2)
    ax.plot(chart.statistic[chart.signals], "o", color=colour, ms=7, mec="black")
    return ax


def terms(*charts: "ControlChart", ax: Axes | None = None, title: str = "") -> Axes:
    """The unconditional terms by age and year, signed: brown is more deaths than fitted.

    The colour is the root of the term, and a dot marks a term above its limit.
    """
    _expect("terms", "control_chart", *charts or [None])
    ax = _axes(ax)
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
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(
        xlabel="Year",
        ylabel="First age of the group",
        title=_title(title),
    )
    ax.grid(False)
    ax.figure.colorbar(mesh, ax=ax, label="Standard deviations", extend="both")
    return ax


def log_axis(ax: Axes) -> Axes:
    """Make the vertical axis logarithmic, with plain decimals for ticks."""
    _check_axes(ax)
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=[1] if high / low > 60 else [1, 2, 5]))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda y, _: np.format_float_positional(y, precision=9, trim="-"))
    )
    ax.yaxis.set_minor_formatter(NullFormatter())
    return ax


def _check_axes(ax: Any) -> None:
    instance("ax", ax, Axes, "one matplotlib Axes, such as an item of `panels()`")


def _axes(ax: Axes | None) -> Axes:
    """The axes to draw on: those given, or a new figure's."""
    if ax is None:
        return plt.subplots()[1]
    _check_axes(ax)
    return ax


def _expect(function: str, maker: str, *results: Any) -> None:
    """Refuse what `maker` did not return, and name the function that does draw it."""
    for result in results:
        if _RESULTS[maker] not in (base.__name__ for base in type(result).__mro__):
            kind = type(result).__name__
            other = f", or use `{_DRAWN_BY[kind]}`" if kind in _DRAWN_BY else ""
            raise InputError(
                f"`{function}` cannot draw this {kind}. Pass what `{maker}` returns{other}."
            )


@contextmanager
def _drawing() -> Iterator[None]:
    """Around a call that passes a user's colours or options on to matplotlib."""
    try:
        yield
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"Matplotlib cannot draw this: {error}. Check the index, the colours and the "
            "options."
        ) from None


def _numbers(data: Any, what: str = "data", names: Sequence[str] = ()) -> pd.DataFrame:
    """A frame that can be drawn: all its columns, or those named, against one index."""
    instance(what, data, pd.DataFrame | pd.Series, "a pandas DataFrame or Series")
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    if any([*frame].count(name) != 1 for name in names):
        require(frame, names)
    frame = frame[list(names)].copy() if names else frame.copy()
    for at, (name, column) in enumerate(frame.items()):
        try:
            if column.dtype.kind == "O":
                frame.isetitem(at, pd.to_numeric(column.astype(object)))
        except (TypeError, ValueError):
            raise InputError(
                f"The column {name!r} of `{what}` does not hold numbers. Leave it out, or "
                "make a column for each line, with `pivot`."
            ) from None
    return frame


def _along(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with an index that can be a horizontal axis."""
    if frame.index.nlevels > 1:
        raise InputError(
            "The index has several levels, and the horizontal axis takes one. Move the "
            "others to the columns, with `unstack`."
        )
    if any(isinstance(x, str | pd.Interval | pd.Period) for x in frame.index):
        return frame.set_axis(frame.index.astype(object).map(str))
    return frame


def _is_maths(before: str, body: str, after: str) -> bool:
    """Whether what is between two dollar signs is a formula, and not text between prices.

    As in pandoc, a space just inside a sign, or a digit after the second, suggests prices.
    """
    prices = body[:1].isdigit() and after[:1].isdigit()
    if "\\" in body:
        meant = True
    elif re.search(r"[_^{]", body):
        padded = re.fullmatch(r" +\D.* ", body) and not before[-1:].isalnum()
        meant = bool(padded) or (body == body.strip() and not prices)
    else:  # nothing marks it as TeX, so it must not look like a currency or like words
        words = re.search(r"^[\s)\],;:./]|\s$|\w[,;:]?\s+\(?[^\W\d]{2}|\w\s+\w", body)
        meant = not (words or prices or before[-1:].isalpha())
    if not (meant and body):
        return False
    try:
        MathTextParser("path").parse(f"${body}$")
    except ValueError:
        return False
    return True


def _text(label: Any) -> str:
    r"""A label with each dollar sign escaped, unless it starts or ends a formula.

    >>> print(_text("$e_0$, at US$ 5 to US$ 10"))
    $e_0$, at US\$ 5 to US\$ 10
    """
    if label is None:
        return ""
    if "\n" in str(label):  # matplotlib sets each line on its own
        return "\n".join(map(_text, str(label).split("\n")))
    text, *rest = re.split(r"(?<!\\)\$", str(label))
    if len(rest) < 2:
        return str(label)
    while rest:
        body = rest.pop(0)
        if rest and _is_maths(text, body, rest[0]):
            text += f"${body}${rest.pop(0)}"
        else:
            text += rf"\${body}"
    return text


def _title(title: Any) -> str:
    return SEX_NAMES.get(str(title)) or _text(title)


def _in_legend(text: str) -> str:
    return _GUARD + text if text.startswith("_") and text != "_nolegend_" else text


def _text_ticks(ax: Axes) -> None:
    """Treat the names of categories on the horizontal axis as any other label."""
    names = ax.xaxis.get_major_formatter()
    if isinstance(names, StrCategoryFormatter):
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _text(names(x))))


def _capital(name: Any) -> str:
    text = str(name or "")
    return text[:1].upper() + text[1:]


def _label_ends(ax: Axes, ends: list[tuple[float, float, str, Any]]) -> None:
    """Name each line at its right end, nudging the names apart."""
    ends = sorted(ends, key=lambda end: end[0])
    ax.get_ylim()  # settles the automatic limits before they are measured
    points = (
        ax.get_yaxis_transform().transform([(0, y) for y, *_ in ends])[:, 1]
        * 72
        / ax.figure.dpi
    )
    placed = points.copy()
    for _ in range(100):
        overlap = np.maximum(12 - np.diff(placed), 0) / 2
        placed[:-1] -= overlap
        placed[1:] += overlap
    placed += max(0, ax.bbox.y0 * 72 / ax.figure.dpi + 6 - placed[0])
    for (y, x, text, colour), nudge in zip(ends, placed - points):
        place: dict[str, Any] = {
            "xytext": (5, nudge),
            "textcoords": "offset points",
            "va": "center",
        }
        ax.annotate(text, (x, y), color=colour, size=10, annotation_clip=False, **place)
