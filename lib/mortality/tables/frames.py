"""Between a long data frame and the kernel's arrays: split, check, label."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from mortality.errors import InputError, MortalityWarning
from mortality.tables.kernel import Array

MEASURES = frozenset(
    [
        "age",
        "n",
        "deaths",
        "exposure",
        "mx",
        "ax",
        "qx",
        "px",
        "lx",
        "dx",
        "Lx",
        "Tx",
        "ex",
    ]
)
MALE = {"female": 0.0, "total": 0.5, "male": 1.0}
BLOCK_CELLS = 50_000  # keeps the kernel's arrays in the processor's cache


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this library."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mortality."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, MortalityWarning, stacklevel=level)


def require(data: pd.DataFrame, names: Iterable[str]) -> None:
    """Refuse anything but a data frame with rows, and with these columns once each."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame, not {type(data).__name__}.")
    if not data.columns.is_unique:
        twice = data.columns[data.columns.duplicated()][0]
        raise InputError(f"The column {twice!r} appears twice. Keep one.")
    for name in names:
        if name not in data.columns:
            found = ", ".join(map(str, data.columns))
            raise InputError(f"The data has no column {name!r}. It has: {found}.")
    if not len(data):
        raise InputError("The data has no rows. Did a filter leave nothing?")


def place(data: pd.DataFrame, position: int) -> str:
    """A row as its owner knows it: "row 14", or "deaths.csv, line 14" if it was read."""
    if data.index.name == "line" and "source" in data.attrs:
        return f"{data.attrs['source']}, line {data.index[position]}"
    return f"row {data.index[position]}"


def numbers(data: pd.DataFrame, name: str) -> Array:
    """A column as floats, with NaN for an empty cell. Text and infinity are errors."""
    column = data[name]
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        values = np.asarray(column.values, dtype=float)
        bad = np.isinf(values)
    else:
        values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(
            float, na_value=np.nan
        )
        bad = ~np.isfinite(values) & column.notna().to_numpy()
    if name == "n":
        bad &= ~np.isposinf(values)
    if bad.any():
        at = int(bad.argmax())
        raise InputError(
            f"{place(data, at)}: {name} is '{column.iloc[at]}', not a finite number."
        )
    return values


def group_columns(data: pd.DataFrame, measures: Iterable[str] = ()) -> list[str]:
    """`year`, `sex`, and every other column that does not hold numbers."""
    skip = MEASURES.union(measures)
    return [
        name
        for name, dtype in data.dtypes.items()
        if name in ("year", "sex") or (name not in skip and dtype.kind not in "fiu")
    ]


def several(data: pd.DataFrame, labels: Iterable[str], what: str) -> None:
    """Refuse a frame in which any of these columns tells populations apart."""
    for name in labels:
        values = data[name].unique()
        if len(values) > 1:
            raise InputError(
                f"{what} takes one population, but {name} has {len(values)} values "
                f"({', '.join(map(str, values[:3]))}). Choose one."
            )


def skipped_age(ages: Array) -> int | None:
    """Index of the first age that follows a hole in an otherwise regular run."""
    n = np.diff(ages).round(9)
    for i, width in enumerate(n):
        after = n[i + 1 : i + 3]
        if len(after):
            resumes = width % after[0] == 0 or (
                len(after) == 2 and after[0] == after[1]
            )
            hole = width > after[0] and resumes and (i == 0 or n[i - 1] <= after[0])
        else:
            hole = i >= 2 and n[i - 2] == n[i - 1] < width and width % n[i - 1] == 0
        if hole:
            return i + 1
    return None


@dataclass(frozen=True)
class Block:
    """Tables that share their ages. `rows[table, age]` is a position in the frame."""

    ages: Array
    rows: Array
    order: Array


class Groups:
    """A long frame seen as blocks of tables, with errors that name the row."""

    def __init__(
        self,
        data: pd.DataFrame,
        by: str | Sequence[str] | None = None,
        measures: Sequence[str] = (),
    ) -> None:
        by = [by] if isinstance(by, str) else by
        require(data, ["age", *(by or ()), *measures])
        self.data = data
        self.by = group_columns(data, measures) if by is None else list(by)
        self._columns: dict[str, Array] = {}
        self._repairs: dict[str, list[Array]] = defaultdict(list)
        age = self.column("age")
        if not (age >= 0).all():
            at = int((~(age >= 0)).argmax())
            raise InputError(f"{place(data, at)}: the age is missing or negative.")
        self.blocks = self._split(age)
        for block in self.blocks:
            self._check_ages(block)
        if "n" in data:
            self._check_widths()

    def column(self, name: str) -> Array:
        """A numeric column in the frame's own order; all NaN where there is none."""
        if name not in self._columns:
            absent = np.broadcast_to(np.nan, len(self.data))
            self._columns[name] = (
                numbers(self.data, name) if name in self.data else absent
            )
        return self._columns[name]

    def take(self, block: Block, name: str) -> Array:
        """A column that may not be negative, as `[table, age]`."""
        values = self.column(name)[block.rows]
        self.refuse(block.rows, values < 0, f"{name} is negative.")
        return values

    def complete(self, block: Block, name: str) -> Array:
        """As `take`, for a column that may have no empty cell."""
        values = self.take(block, name)
        self.refuse(block.rows, np.isnan(values), f"{name} is missing.")
        return values

    def male(self, block: Block) -> Array:
        """For each table: 1 for men, 0 for women, 0.5 for both."""
        first = block.rows[:, 0]
        if "sex" not in self.data:
            return np.full(len(first), MALE["total"])
        codes, labels = pd.factorize(
            self.data["sex"].iloc[first], use_na_sentinel=False
        )
        shares = np.array([MALE.get(str(s).strip().lower(), np.nan) for s in labels])
        problem = "sex must be 'female', 'male' or 'total'."
        self.refuse(first, np.isnan(shares[codes]), problem)
        return shares[codes]

    def only(self, what: str) -> Block:
        """The block of a frame that must hold a single table."""
        if len(self.blocks) > 1 or len(self.blocks[0].rows) > 1:
            several(self.data, self.by, what)
        return self.blocks[0]

    def cell(self, position: int) -> str:
        """The group and age of a row, as in "female, 1991, age 55"."""
        labels = [(name, self.data[name].iloc[position]) for name in self.by]
        words = [
            str(v) if k == "year" or isinstance(v, str) else f"{k} {v}"
            for k, v in labels
        ]
        return ", ".join([*words, f"age {self.column('age')[position]:g}"])

    def fail(self, position: int, problem: str) -> NoReturn:
        raise InputError(
            f"{place(self.data, position)} ({self.cell(position)}): {problem}"
        )

    def refuse(self, rows: Array, bad: Array, problem: str) -> None:
        """Raise for the first of `rows` that is `bad`."""
        if bad.any():
            self.fail(int(rows[bad][0]), problem)

    def note(self, rows: Array, repaired: Array, what: str) -> None:
        """Remember a repair. `collect` gives one warning for each kind."""
        if repaired.any():
            self._repairs[what].append(rows[repaired])

    def collect(self, results: Iterable[dict[str, Array]]) -> pd.DataFrame:
        """Label one result a block, and stack them by group and age.

        Each result's arrays broadcast to `[table, row]`.
        """
        columns: dict[str, Array] = {}
        lengths, filled = [], 0
        for block, result in zip(self.blocks, results):
            shapes = (np.shape(values) for values in result.values())
            tables, length = np.broadcast_shapes((len(block.rows), 1), *shapes)
            end = filled + tables * length
            for name, values in result.items():
                # Written in place: a list of pieces would double the memory.
                column = columns.get(name, np.empty(0, values.dtype))
                if end > len(column):
                    room = np.empty(max(2 * filled, end, len(self.data)), column.dtype)
                    room[:filled], column = column[:filled], room
                column[filled:end].reshape(tables, length)[:] = values
                columns[name] = column
            lengths.append(np.full(tables, length))
            filled = end
        repeats = np.concatenate(lengths)
        order = np.concatenate([block.order for block in self.blocks])
        first = np.concatenate([block.rows[:, 0] for block in self.blocks])
        by_table = _sorter(order)
        sort = (
            by_table if isinstance(by_table, slice) else _sorter(order.repeat(repeats))
        )
        out = {
            name: self.data[name].array.take(first[by_table]).repeat(repeats[by_table])
            for name in self.by
        }
        out |= {name: column[:filled][sort] for name, column in columns.items()}
        for what, found in self._repairs.items():
            cells = np.concatenate(found)
            named = pd.unique(cells)
            some = "; ".join(self.cell(int(i)) for i in named[:3])
            more = f"; and {len(named) - 3} more" if len(named) > 3 else ""
            warn(f"{len(cells)} cell{'s' * (len(cells) > 1)} {what} ({some}{more}).")
        return pd.DataFrame(out, copy=False)

    def _split(self, age: Array) -> list[Block]:
        group = np.zeros(len(age), dtype=np.int64)
        for name in self.by:
            codes, labels = _codes(self.data[name])
            group = group * labels + codes
            if group.max() > len(age):
                group = _codes(group)[0]
        age_codes, age_count = _codes(age)
        rows = np.arange(len(age))[_sorter(group * age_count + age_codes)]
        starts = np.flatnonzero(np.diff(group[rows], prepend=-1))
        sizes = np.diff(starts, append=len(age))
        whole = bool((age == age.round()).all())
        blocks = []
        for size in np.unique(sizes):
            same_size = np.flatnonzero(sizes == size)
            step = max(1, BLOCK_CELLS // size)
            for begin in range(0, len(same_size), step):
                order = same_size[begin : begin + step]
                cells = rows[starts[order, None] + np.arange(size)]
                while len(order):
                    ages = age[cells[0]]
                    alike = (age[cells] == ages).all(axis=1)
                    ages = ages.astype(int) if whole else ages
                    blocks.append(Block(ages, cells[alike], order[alike]))
                    cells, order = cells[~alike], order[~alike]
        return blocks

    def _check_ages(self, block: Block) -> None:
        ages, rows = block.ages, block.rows[0]
        self.refuse(
            rows[1:],
            np.diff(ages) == 0,
            "this age appears twice. Keep one row, or tell them apart with a text "
            "column (name a numeric one in `by`).",
        )
        if len(ages) == 1:
            hint = f" If one of {self.by} is a mere label, drop it or pass `by`."
            self.fail(
                rows[0], f"this is the only age in its group.{hint * bool(self.by)}"
            )
        hole = skipped_age(ages)
        if hole is not None:
            self.refuse(
                block.rows[:, hole],
                np.isnan(self.column("n")[block.rows[:, hole - 1]]),
                f"an age seems to be skipped between {ages[hole - 1]:g} and "
                f"{ages[hole]:g}. Add the missing row; if the group really is that "
                "wide, give the widths in a column `n`.",
            )

    def _check_widths(self) -> None:
        for block in self.blocks:
            stated = self.column("n")[block.rows[:, :-1]]
            self.refuse(
                block.rows[:, :-1],
                np.abs(stated - np.diff(block.ages)) > 1e-9,
                "the group's width does not reach to the next age, or passes it. "
                "An age is skipped, or two groups overlap.",
            )


def _codes(values: pd.Series | Array) -> tuple[Array, int]:
    codes, labels = pd.factorize(values, sort=True, use_na_sentinel=False)
    return codes, len(labels)


def _sorter(key: Array) -> Array | slice:
    """An index that sorts `key`; free where it is sorted already."""
    return (
        slice(None) if (key[1:] >= key[:-1]).all() else np.argsort(key, kind="stable")
    )
