"""Checks of what the plots are given: axes, frames, results and options."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortality.common.arguments import instance
from mortality.errors import InputError
from mortality.tables.inputs.column_checks import require

# Results are known by the name of their class, so that no model need be imported.
_RESULTS = {
    "completeness": "Completeness",
    "control_chart": "ControlChart",
    "index_chart": "IndexChart",
    "fit": "Fit",
}
_DRAWN_BY = {"ControlChart": "chart", "IndexChart": "steps", "Fit": "parameters"}


def check_axes(ax: Any) -> None:
    """Refuse anything but one `Axes`."""
    instance("ax", ax, Axes, "one matplotlib Axes, such as an item of `panels()`")


def axes_or_new(ax: Axes | None) -> Axes:
    """The axes to draw on: those given, or a new figure's."""
    if ax is None:
        return plt.subplots()[1]
    check_axes(ax)
    return ax


def check_results(function: str, maker: str, *results: Any) -> None:
    """Refuse what `maker` did not return, and name the function that does draw it."""
    for result in results:
        if _RESULTS[maker] not in (base.__name__ for base in type(result).__mro__):
            kind = type(result).__name__
            other = f", or use `{_DRAWN_BY[kind]}`" if kind in _DRAWN_BY else ""
            raise InputError(
                f"`{function}` cannot draw this {kind}. Pass what `{maker}` returns{other}."
            )


@contextmanager
def explained_errors() -> Iterator[None]:
    """Around a call that passes a user's colours or options on to matplotlib."""
    try:
        yield
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"Matplotlib cannot draw this: {error}. Check the index, the colours and the "
            "options."
        ) from None


def numeric_frame(
    data: Any, what: str = "data", names: Sequence[str] = ()
) -> pd.DataFrame:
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


def with_plain_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with an index that can be a horizontal axis."""
    if frame.index.nlevels > 1:
        raise InputError(
            "The index has several levels, and the horizontal axis takes one. Move the "
            "others to the columns, with `unstack`."
        )
    if any(isinstance(x, str | pd.Interval | pd.Period) for x in frame.index):
        return frame.set_axis(frame.index.astype(object).map(str))
    return frame


def by_date(
    data: pd.DataFrame, what: str, names: Sequence[str], summed: Sequence[str] = ()
) -> pd.DataFrame:
    """One population's columns by date, with an empty row in each gap.

    The rows of a date are added up if they differ in one of the columns `summed`.
    """
    from mortality.models.excess.periods import Periods, last_days

    require(data, names)
    dates, unit = last_days(data)
    if data.filter(summed).assign(date=dates).duplicated().any():
        raise InputError(
            f"`{what}` must have one row for each date. Choose one group, with `query`."
        )
    sums = numeric_frame(data, what, names).groupby(dates).sum(min_count=1)
    periods = Periods.of(np.unique(dates), unit)
    gaps = np.diff(periods.ends).astype(int) > 1.5 * periods.days[1:]
    sums = sums.set_axis(pd.DatetimeIndex(periods.ends))
    return sums.reindex(sums.index.union(pd.DatetimeIndex(periods.ends[:-1][gaps] + 1)))
