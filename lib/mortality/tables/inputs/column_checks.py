"""Checks that a frame has the columns that a method needs, and that they hold numbers."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError

LIFE_TABLE = ("mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex")
MEASURES = frozenset(["age", "n", "deaths", "exposure", *LIFE_TABLE])


def require(data: pd.DataFrame, names: Iterable[Any]) -> None:
    """Refuse anything but a data frame with rows, and with these columns once each."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(data).__name__}.")
    if data.columns.nlevels > 1:
        raise InputError("The columns have several levels. Make it long, with `stack`.")
    if not data.columns.is_unique:
        twice = data.columns[data.columns.duplicated()][0]
        raise InputError(f"The column {twice!r} appears twice. Keep one.")
    for name in names:
        if not isinstance(name, Hashable) or name not in data.columns:
            found = ", ".join(map(str, data.columns))
            hint = " Call `reset_index()`." if str(name) in data.index.names else ""
            raise InputError(f"The data has no column {name!r}. It has: {found}.{hint}")
    if not len(data):
        raise InputError("The data has no rows. Did a filter leave nothing?")
    # Left in the index, the sex would be taken for both sexes together.
    if "sex" in data.index.names and "sex" not in data.columns:
        raise InputError("`sex` is in the index. Call `reset_index()`.")


@dataclass(frozen=True)
class LinesOf:
    """The name of an index whose labels are the lines of a file."""

    file: str


def place(data: pd.DataFrame, position: int) -> str:
    """A row as its owner knows it: "row 14", or "deaths.csv, line 14" if it was read."""
    name, label = data.index.name, data.index[position]
    if not isinstance(name, LinesOf):
        return f"row {label}"
    return f"{name.file}, line {label}" if name.file else f"line {label}"


def numbers(data: pd.DataFrame, name: Any) -> Array:
    """A column as floats, with NaN for an empty cell. Text and infinity are errors."""
    column = data[name]
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        values = np.asarray(column.values, dtype=float)
        bad = np.isinf(values)
    else:
        text = column.astype(object).astype("string")
        values = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        bad = ~np.isfinite(values) & column.notna().to_numpy()
    if name == "n":
        bad &= ~np.isposinf(values)
    elif name == "mx" and "exposure" in data and bad.any():  # deaths over no exposure
        undefined = np.isposinf(values) & (numbers(data, "exposure") == 0)
        values, bad = np.where(undefined, np.nan, values), bad & ~undefined
    if bad.any():
        at = int(bad.argmax())
        raise InputError(
            f"{place(data, at)}: {name} is '{column.iloc[at]}', not a finite number."
        )
    return values
