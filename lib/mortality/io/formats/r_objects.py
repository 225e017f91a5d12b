"""R's data frames and matrices as grids.

`rdata` parses the file. Its own conversion is not used, since that keeps one of two columns
with the same name, and gives a date or a 64-bit integer as the number that stores it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError, warn
from mortality.io.formats import frames
from mortality.io.grid import Grid

ATOMIC = ("LGL", "INT", "REAL", "STR")
PLAIN = {
    "AsIs",
    "labelled",
    "numeric",
    "integer",
    "double",
    "ts",
    "table",
    "array",
    "matrix",
}
DAYS = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
_LATIN1, _UTF8 = 1 << 2, 1 << 3  # R's marks on a string


def sheets(content: bytes) -> dict[str, Callable[[], Grid]]:
    """Each data frame or matrix with names is a sheet. One in a list is `list$item`."""
    import rdata

    extension = ".rds" if content.startswith(b"X") else ".rda"
    parsed = rdata.parser.parse_data(content, extension=extension)
    found: dict[str, Callable[[], Grid]] = {}
    for name, table in _Object(parsed.object, parsed.extra.encoding).tables(""):
        name += f" ({len(found) + 1})" * (name in found)
        found[name] = partial(table.grid, name)
    if not found:
        raise InputError("this R file holds no data frame, and no matrix with names.")
    return found


@dataclass(frozen=True)
class _Object:
    """A parsed object, and the encoding of the session that saved it, if that is known."""

    node: Any
    encoding: str | None

    @property
    def kind(self) -> str:
        return str(self.node.info.type.name)

    def _child(self, node: Any) -> "_Object":
        return _Object(node.referenced_object or node, self.encoding)

    def _text(self, char: Any) -> str | None:
        if char.value is None:
            return None
        marked = {_LATIN1: "cp1252", _UTF8: "utf-8"}.get(
            char.info.gp & (_LATIN1 | _UTF8)
        )
        for encoding in (marked or self.encoding or "utf-8", "utf-8", "cp1252"):
            with suppress(UnicodeError, LookupError):
                return str(char.value, encoding)
        return str(char.value, "latin-1")

    def _pairs(self, node: Any) -> Iterator[tuple[str, "_Object"]]:
        """The items of a pairlist, as attributes and the objects of an .rda file are."""
        while node is not None and node.info.type.name == "LIST":
            yield (
                str(self._text(self._child(node.tag).node.value)),
                self._child(node.value[0]),
            )
            node = node.value[1]

    def attribute(self, name: str) -> "_Object | None":
        return dict(self._pairs(self.node.attributes)).get(name)

    def said(self, name: str) -> list[Any]:
        """The values of an attribute."""
        found = self.attribute(name)
        return found.values().tolist() if found and found.kind in ATOMIC else []

    def values(self) -> pd.Series:
        """An atomic vector, whatever its class."""
        if self.kind == "STR":
            return pd.Series(list(map(self._text, self.node.value)), dtype="category")
        values = pd.Series(np.ma.filled(self.node.value.astype(float), np.nan))
        return values.map({0: "False", 1: "True"}) if self.kind == "LGL" else values

    def tables(self, name: str) -> Iterator[tuple[str, "_Object"]]:
        is_matrix = len(self.said("dim")) == 2 and self.attribute("dimnames")
        if "data.frame" in self.said("class") or (
            is_matrix and self.kind in ATOMIC[:3]
        ):
            yield name, self
            return
        items = list(self._pairs(self.node))
        if self.kind == "VEC":
            items = list(zip(self.said("names"), map(self._child, self.node.value)))
        for key, item in items:
            yield from item.tables(f"{name}${key}" if name else str(key))

    def grid(self, name: str) -> Grid:
        return frames.grid(
            self._frame() if self.kind == "VEC" else self._matrix(), name
        )

    def _matrix(self) -> pd.DataFrame:
        names, shape = self.attribute("dimnames"), list(map(int, self.said("dim")))
        assert names
        rows, columns = (
            own.values().tolist() if own.kind == "STR" else None
            for own in map(self._child, names.node.value)
        )
        values = self._column("the matrix").to_numpy().reshape(shape, order="F")
        return pd.DataFrame(values, rows, columns).reset_index(
            names="", allow_duplicates=True
        )

    def _frame(self) -> pd.DataFrame:
        columns, rows = [], self.attribute("row.names")
        if (
            rows
            and rows.kind == "STR"
            and not all(str(t).isdigit() for t in rows.values())
        ):
            columns.append(rows.values().rename(""))
        names = self.said("names") or range(len(self.node.value))
        for name, column in zip(names, map(self._child, self.node.value)):
            if column.kind in ATOMIC and np.prod(column.said("dim")[1:]) == 1:
                columns.append(column._column(repr(name)).rename(name))
            else:
                warn(f"the column {name!r} holds a list or a matrix, and was left out.")
        return pd.concat(columns, axis=1) if columns else pd.DataFrame()

    def _column(self, called: str) -> pd.Series:
        """A vector's values as R shows them."""
        values, classes = self.values(), set(self.said("class"))
        if "factor" in classes:
            return values.map(dict(enumerate(self.said("levels"), 1))).astype(
                "category"
            )
        if "integer64" in classes:
            whole = np.asarray(self.node.value, np.float64).view(np.int64)
            return pd.Series(whole).where(whole != np.iinfo(np.int64).min)
        if classes & {"Date", "POSIXct"}:
            seconds = values.where(np.isfinite(values)) * (
                86400 if "Date" in classes else 1
            )
            times = pd.Series(seconds.to_numpy().astype("datetime64[s]"))
            zone = next(filter(None, self.said("tzone")[:1]), "UTC")
            times = times.dt.tz_localize("UTC").dt.tz_convert(zone)
            return times.dt.strftime("%Y-%m-%d %H:%M:%S").str.removesuffix(" 00:00:00")
        if "difftime" in classes:
            [unit] = self.said("units")
            warn(f"{called} is a time in {unit}, and was converted to years.")
            return values * DAYS[unit] / 365.25
        if labels := self.attribute("labels") if "haven_labelled" in classes else None:
            pairs = zip(labels.values(), labels.said("names"))
            texts = {code: text for code, text in pairs if code == code}
            return values.astype(object).map(lambda v: texts.get(v, v))
        if self.kind != "STR" and (
            unknown := classes - PLAIN - {"haven_labelled", "vctrs_vctr"}
        ):
            warn(
                f"{called} has R's class {min(unknown)}, and was read as the numbers that "
                "store it. If R shows other values, convert the column there."
            )
        return values
