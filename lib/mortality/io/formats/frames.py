"""Data frames as grids: R's, Stata's and pandas' own. The names are on line 1."""

import io
from collections.abc import Callable
from functools import partial

import pandas as pd

from mortality.io.formats.builder import Builder
from mortality.io.grid import Grid


def grid(frame: pd.DataFrame, name: str = "", delimiter: str = "") -> Grid:
    builder = Builder()
    for position, (header, values) in enumerate(frame.items()):
        if values.dtype == "float32":  # whose 0.85 would become 0.8500000238
            values = values.astype(str).astype(float)
        builder.add(1, position, str(header))
        builder.add_run(2, position, values)
    return builder.grid(name, delimiter)


def stata(content: bytes) -> dict[str, Callable[[], Grid]]:
    """Values that have labels, as the sexes often do, are read as their labels."""
    return {"": partial(grid, pd.read_stata(io.BytesIO(content)))}
