"""Gathering a grid, a cell or a run of cells at a time, within the limits."""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.io import limits
from mortality.io.grid import Cells, Grid, nothing_for, text_of


@dataclass(frozen=True)
class _Run:
    """Some of a column's cells. What none of them has is None."""

    lines: Array | range
    codes: Array | None = None
    numbers: Array | None = None
    decimals: Array | None = None


@dataclass
class _Column:
    """`Cells` in the making. Single cells wait in `loose`, four floats to each."""

    runs: list[_Run] = field(default_factory=list)
    loose: array = field(default_factory=lambda: array("d"))
    texts: dict[str, int] = field(default_factory=lambda: {"": 0})
    percent: bool = False

    def code(self, text: str) -> int:
        return self.texts.setdefault(text, len(self.texts))

    def gather(self) -> None:
        if self.loose:
            lines, codes, *rest = np.array(self.loose).reshape(-1, 4).T
            numbers, decimals = (None if np.isnan(v).all() else v.copy() for v in rest)
            whole = lines.astype(np.int32), codes.astype(np.int32)
            self.runs.append(_Run(*whole, numbers, decimals))
            self.loose = array("d")

    def cells(self, every_line: Array) -> Cells:
        """The finished column. If it has no gaps, its lines are a view of `every_line`."""
        runs, self.runs = self.runs, []
        ends = np.cumsum([0, *(len(run.lines) for run in runs)])

        def joined(name: str, blank: Any) -> Array:
            parts = [getattr(run, name) for run in runs]
            if blank and all(part is None for part in parts):
                return nothing_for(ends[-1])
            values = np.empty(ends[-1]) if blank else np.zeros(ends[-1], np.int32)
            for part, start, end in zip(parts, ends, ends[1:]):
                if part is not None or blank:
                    values[start:end] = blank if part is None else part
            return values

        own = [
            every_line[r.start : r.stop] if isinstance(r := run.lines, range) else r
            for run in runs
        ]
        in_order = all(a[-1] < b[0] for a, b in zip(own, own[1:]))
        in_order &= all((lines[1:] > lines[:-1]).all() for lines in own)
        lines = every_line[own[0][0] : own[-1][-1] + 1]
        if not in_order or len(lines) != ends[-1]:
            lines = np.concatenate(own)
        numbers, decimals = joined("numbers", np.nan), joined("decimals", np.nan)
        cells = Cells(
            lines, joined("codes", 0), [*self.texts], numbers, decimals, self.percent
        )
        return cells if in_order else cells[np.unique(lines, return_index=True)[1]]


class Builder:
    def __init__(self) -> None:
        self._columns: dict[int, _Column] = defaultdict(_Column)

    def add(
        self,
        line: int,
        position: int,
        value: Any,
        decimals: float = np.nan,
        percent: bool = False,
    ) -> None:
        """One cell: a number, or anything else as text."""
        if isinstance(value, float) or type(value) is int:
            if value == value:
                column = self._columns[position]
                column.loose.extend((line, 0, value, decimals))
                column.percent |= percent
        elif value is not None and (text := text_of(value)):
            column = self._columns[position]
            column.loose.extend((line, column.code(text), np.nan, np.nan))

    def add_run(self, first_line: int, position: int, values: pd.Series) -> None:
        """Cells on consecutive lines: numbers, categories of text, or any mixture."""
        column = self._columns[position]
        if values.dtype.kind in "fiu":
            plain = isinstance(values.dtype, np.dtype)
            cells = np.asarray(values if plain else values.astype(float))
            name, filled = "numbers", cells == cells
        elif isinstance(values.dtype, pd.CategoricalDtype):
            known = [column.code(text_of(t)) for t in values.cat.categories.tolist()]
            name, cells = "codes", np.array([*known, 0], np.int32)[values.array.codes]
            filled = cells > 0
        else:
            for line, value in enumerate(values.tolist(), first_line):
                self.add(line, position, None if pd.isna(value) is True else value)
            return
        lines: Array | range = range(first_line, first_line + len(values))
        if not filled.all():
            lines = (np.flatnonzero(filled) + first_line).astype(np.int32)
            cells = cells[filled]
        if len(cells):
            column.gather()
            column.runs.append(_Run(lines, **{name: cells}))

    def check_limits(self) -> int:
        """Count the cells. Call this now and then, since it also packs the single ones."""
        columns = self._columns.values()
        limits.check_count(len(columns), limits.MAX_COLUMNS, "columns")
        for column in columns:
            column.gather()
        cells = sum(len(run.lines) for column in columns for run in column.runs)
        limits.check_count(cells, limits.MAX_CELLS, "cells")
        texts = sum(len(column.texts) for column in columns)
        limits.check_count(texts, limits.MAX_TEXTS, "different cells of text")
        return cells

    def grid(self, delimiter: str = "") -> Grid:
        limits.check_room(30 * self.check_limits())  # for what is made of the grid
        filled = {
            p: column for p, column in sorted(self._columns.items()) if column.runs
        }
        runs = (run.lines for column in filled.values() for run in column.runs)
        last = max(
            (r[-1] if isinstance(r, range) else r.max() for r in runs), default=0
        )
        every_line = np.arange(last + 1, dtype=np.int32)
        columns = {p: column.cells(every_line) for p, column in filled.items()}
        return Grid(columns, delimiter=delimiter)
