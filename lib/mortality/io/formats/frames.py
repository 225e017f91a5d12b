"""Data frames as grids: R's, Stata's and pandas' own. The names are on line 1."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from mortality.errors import InputError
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


def r_objects(content: bytes) -> dict[str, Callable[[], Grid]]:
    """Each data frame or matrix with names is a sheet. One in a list is `list$item`."""
    import rdata

    extension = ".rds" if content.startswith(b"X") else ".rda"
    parsed = rdata.parser.parse_data(content, extension=extension)
    found = dict(
        _tables(rdata.conversion.convert(parsed, default_encoding="utf-8"), "")
    )
    if not found:
        raise InputError("this R file holds no data frame, and no matrix with names.")
    return {name: partial(grid, frame, name) for name, frame in found.items()}


def _tables(value: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _tables(item, f"{name}${key}" if name else str(key))
    elif isinstance(value, pd.DataFrame):
        named_rows = value.index.dtype.kind not in "iu"
        if named_rows and not all(str(label).isdigit() for label in value.index):
            value = value.reset_index(names="")
        yield name, value
    elif hasattr(value, "to_pandas") and value.ndim == 2:
        yield name, value.to_pandas().reset_index(names="")
