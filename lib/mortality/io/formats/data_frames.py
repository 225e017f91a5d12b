"""Data frames as grids: R's, Stata's and pandas' own. The names are on line 1."""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality.errors import InputError, warn
from mortality.io.formats.grid_builder import Builder
from mortality.io.grid import Grid

# R's classes whose values it shows as it stores them.
PLAIN = {"AsIs", "labelled", "numeric", "integer", "ts", "table"}
LATIN1, UTF8 = 1 << 2, 1 << 3  # its marks on a string


class _Stored(NamedTuple):
    """A vector of a class that is not known here."""

    values: Any
    r_class: str


class _RTable(NamedTuple):
    """A data frame, and the class of each column that was `_Stored`."""

    values: pd.DataFrame
    r_classes: dict[str, str]


def grid(frame: pd.DataFrame, delimiter: str = "") -> Grid:
    builder = Builder()
    for position, (header, values) in enumerate(frame.items()):
        if values.dtype == "float32":  # whose 0.85 would become 0.8500000238
            values = values.astype(str).astype(float)
        builder.add(1, position, str(header))
        builder.add_run(2, position, values)
    return builder.grid(delimiter)


def stata(content: bytes) -> dict[str, Callable[[], Grid]]:
    """Values that have labels, as the sexes often do, are read as their labels."""
    return {"": partial(grid, pd.read_stata(io.BytesIO(content)))}


def r_objects(content: bytes) -> dict[str, Callable[[], Grid]]:
    """Each data frame or matrix with names is a sheet. One in a list is `list$item`."""
    import rdata

    extension = ".rds" if content.startswith(b"X") else ".rda"
    parsed = rdata.parser.parse_data(content, extension=extension)
    encoding = parsed.extra.encoding or "utf-8"
    classes: Any = dict.fromkeys(_prepare(parsed.object, encoding), _as_shown)
    objects = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    found = dict(_tables(objects, ""))
    if not found:
        raise InputError("this R file holds no data frame, and no matrix with names.")
    return {name: partial(_r_grid, *table) for name, table in found.items()}


def _r_grid(frame: pd.DataFrame, r_classes: dict[str, str]) -> Grid:
    for column, r_class in r_classes.items():
        warn(
            f"{column!r} has R's class {r_class}, and was read as the numbers that store "
            "it. If R shows other values, or they are in other units, convert it there."
        )
    return grid(frame)


def _prepare(node: Any, encoding: str) -> Iterator[str]:
    """Correct the parsed text that `rdata` would lose, and give the name of each class.

    It keeps only the last of two items with one name, so that one's name gets a space.
    Text with no mark is put in UTF-8, from the first encoding that fits it.
    """
    tag = node.tag and (node.tag.referenced_object or node.tag).value
    name = getattr(tag, "value", None)
    if name in (b"names", b"class") and node.value[0].info.type.name == "STR":
        seen = set()
        for text in (text for text in node.value[0].value if text.value):
            while text.value in seen:
                text.value += b" "
            seen.add(text.value)
        yield from (text.decode("latin-1") for text in seen if name == b"class")
    if isinstance(node.value, bytes) and not node.info.gp & (LATIN1 | UTF8):
        for own in ("utf-8", encoding, "cp1252", "latin-1"):
            with suppress(UnicodeError, LookupError):
                node.value = node.value.decode(own).encode()
                break
    items = node.value if isinstance(node.value, list | tuple) else ()
    for child in (c for c in (node.attributes, *items) if isinstance(c, type(node))):
        yield from _prepare(child, encoding)


def _as_shown(value: Any, attributes: Any) -> Any:
    """An object of some class, as R shows it."""
    from rdata.conversion import DEFAULT_CLASS_MAP

    classes = set(map(str, attributes["class"]))
    if "factor" in classes:
        return DEFAULT_CLASS_MAP["factor"](value, attributes)
    if "data.frame" in classes and isinstance(value, dict):
        wrapped = {k: v for k, v in value.items() if isinstance(v, _Stored | _RTable)}
        columns = value | {name: column.values for name, column in wrapped.items()}
        return _RTable(
            DEFAULT_CLASS_MAP["data.frame"](columns, attributes),
            {str(k): v.r_class for k, v in value.items() if isinstance(v, _Stored)},
        )
    if getattr(value, "ndim", 0) != 1 or value.dtype.kind not in "fi":
        return value
    numbers = np.ma.filled(value.astype(float), np.nan)
    if classes & {"Date", "POSIXct"}:
        seconds = numbers * (86400 if "Date" in classes else 1)
        times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")
        with suppress(KeyError):  # a zone that only R knows
            times = times.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC")
        return times.strftime("%Y-%m-%d %H:%M:%S").str.removesuffix(" 00:00:00").array
    if "integer64" in classes:  # which keeps an integer in a double's bits
        whole = np.asarray(value).view(np.int64)
        return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
    if hasattr(labels := attributes.get("labels"), "to_pandas"):
        texts = {code: text for text, code in labels.to_pandas().dropna().items()}
        return [texts.get(number, number) for number in numbers.tolist()]
    return _Stored(value, min(classes - PLAIN)) if classes - PLAIN else value


def _tables(value: Any, name: str) -> Iterator[tuple[str, _RTable]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _tables(item, f"{name}${key}" if name else str(key))
    elif isinstance(value, _RTable):
        rows = value.values.index
        if rows.dtype.kind not in "iu" and not all(str(r).isdigit() for r in rows):
            value = value._replace(values=value.values.reset_index(names=""))
        yield name, value
    elif hasattr(value, "to_pandas") and value.ndim == 2:
        yield name, _RTable(value.to_pandas().reset_index(names=""), {})
