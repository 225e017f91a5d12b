"""The book's figure style, and helpers that take and return a matplotlib `Axes`."""

from collections.abc import Collection, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

if TYPE_CHECKING:
    from mortality.indirect.registration import Completeness

# Okabe and Ito's colours, which colour-blind readers can tell apart. The first two are
# kept for the sexes.
SEX_COLOURS = {"female": "#D55E00", "male": "#0072B2", "total": "#444444"}
SEX_NAMES = {"female": "Women", "male": "Men", "total": "Both"}
PALETTE = ["#222222", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B52AB"]
GREY = "#8A8A8A"
WIDTH = 6.6  # inches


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
    size = WIDTH, height * rows
    return list(
        plt.subplots(rows, columns, figsize=size, squeeze=False, **shared)[1].flat
    )


def shades(count: int) -> list[Any]:
    """Colours from light to dark, for things with an order, such as years."""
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
    ax = ax or plt.subplots()[1]
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    ends = []
    for name, default in zip(frame, cycle(PALETTE if colours is None else colours)):
        series = frame[name].where(frame[name] > 0) if log else frame[name]
        series = series.loc[frame[name].notna()]
        colour = SEX_COLOURS.get(name, default) if colours is None else default
        look: dict[str, Any] = (
            {"ls": "", "marker": "o"}
            if name in dots
            else {"ls": "--" if name in dashed else "-"}
        )
        text = SEX_NAMES.get(name, str(name))
        ax.plot(series.index, series, color=colour, label=text, **look | style)
        if series.notna().any():
            ends.append(
                (series.dropna().iloc[-1], series.last_valid_index(), text, colour)
            )
    if log:
        log_axis(ax)
    if frame.index.dtype.kind == "i":
        ax.xaxis.set_major_locator(
            MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10])
        )
    ax.set(xlabel=_capital(frame.index.name or ""), ylabel=ylabel)
    if title:
        ax.set_title(SEX_NAMES.get(title, title))
    if labels == "legend":
        ax.legend()
    elif labels == "direct" and frame.shape[1] > 1:
        _label_ends(ax, ends)
    return ax


def completeness(estimate: "Completeness", ax: Axes | None = None) -> Axes:
    """The diagnostic plot of `mt.completeness`. Filled points are the ages it used.

    Growth balance should give points on a straight line, and extinct generations a level
    row of points. Anything else says that an assumption fails.
    """
    ax = ax or plt.subplots()[1]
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


def log_axis(ax: Axes) -> Axes:
    """Make the vertical axis logarithmic, with plain decimals for ticks."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=[1] if high / low > 60 else [1, 2, 5]))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda y, _: np.format_float_positional(y, precision=9, trim="-"))
    )
    ax.yaxis.set_minor_formatter(NullFormatter())
    return ax


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _label_ends(ax: Axes, ends: list[tuple[float, float, str, Any]]) -> None:
    """Name each line at its right end, nudging the names apart."""
    ends = sorted(ends, key=lambda end: end[0])
    ax.get_ylim()  # settles the automatic limits before they are measured
    points = (
        ax.transData.transform([(x, y) for y, x, _, _ in ends])[:, 1]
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
