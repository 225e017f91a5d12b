"""A long frame split into blocks of tables that share their ages, and put together again.

The kernel takes each block in one call. An error names its row, and repairs are gathered
into one warning of each kind.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NoReturn, TypeVar

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError, first_few, warn
from mortality.tables.inputs import last_group
from mortality.tables.inputs.column_checks import numbers, place
from mortality.tables.inputs.failures import Failures
from mortality.tables.inputs.grouping import (
    codes,
    joint,
    labels_of,
    male_share,
    named_groups,
    require_one_population,
)
from mortality.tables.inputs.stacking import Result, Stack, emptied

BLOCK_CELLS = 50_000  # keeps the kernel's arrays in the processor's cache
T = TypeVar("T")


class _Refusal(InputError):
    """An error that concerns only the tables which hold `rows`."""

    def __init__(self, message: str, rows: Array) -> None:
        super().__init__(message)
        self.rows = rows


@dataclass(frozen=True)
class Block:
    """Tables that share their ages. `rows[table, age]` is a position in the frame.

    Attributes:
        end: The age at which the last group ends; infinite if it is open.
        assumed: The last group is taken as open only because nothing says otherwise.
        source: The columns that its rates come from, once `rate_source.choose` has said.
        problem: Why its tables were set aside, if they were.
    """

    ages: Array
    rows: Array
    order: Array
    end: float = np.inf
    assumed: bool = False
    source: str = ""
    problem: str = ""

    def part(self, tables: Array | slice | list[int], **changes: Any) -> "Block":
        """Some of the tables."""
        return replace(
            self, rows=self.rows[tables], order=self.order[tables], **changes
        )

    @property
    def open(self) -> bool:
        return self.end == np.inf

    @property
    def bounds(self) -> Array:
        """The ages that bound the closed groups."""
        if self.open:
            return self.ages
        return np.append(self.ages, self.end if self.end % 1 else int(self.end))

    @property
    def n(self) -> Array:
        """The widths of the groups; infinite for an open one."""
        return np.diff(self.ages, append=self.end)

    @property
    def closed(self) -> slice:
        """The closed groups, as an index along the ages."""
        return slice(len(self.ages) - self.open)


class Groups:
    """A long frame seen as blocks of tables, with errors that name the row.

    If the tables are `independent`, one that is refused does not stop the others. It is set
    aside, and `collect` gives it empty results and a warning. When none is left, the error
    is raised after all.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        by: str | Sequence[str] | None = None,
        measures: Sequence[Any] = (),
        *,
        independent: bool = False,
    ) -> None:
        named = named_groups(data, by, ["age"], measures)
        self._begin(data, independent)
        age = self.column("age")
        if not (age >= 0).all():
            at = int((~(age >= 0)).argmax())
            raise InputError(f"{place(data, at)}: the age is missing or negative.")
        self.by = labels_of(data, measures) if by is None else named
        self.blocks = self._split(age)
        self.divide(self._by_end)

    def _begin(self, data: pd.DataFrame, independent: bool) -> None:
        self.data, self.independent = data, independent
        self.failed: list[Block] = []
        self.failures = Failures()
        self._columns: dict[str, Array] = {}
        self._corrected: set[str] = set()
        self._notes: dict[tuple[str, str], list[Array]] = defaultdict(list)

    def _parsed(self, name: str) -> Array:
        if name not in self.data:
            return np.broadcast_to(np.nan, len(self.data))
        return numbers(self.data, name)

    def column(self, name: str) -> Array:
        """A numeric column in the frame's own order; all NaN where there is none."""
        if name not in self._columns:
            self._columns[name] = self._parsed(name)
        return self._columns[name]

    def correct(self, name: str, rows: Array, values: Array) -> None:
        """Read these values in place of some of a column's. The frame is not changed."""
        if rows.size:
            if name not in self._corrected:
                self._columns[name] = np.array(self.column(name))
                self._corrected.add(name)
            self._columns[name][rows] = values

    def take(self, block: Block, name: str) -> Array:
        """A column that may not be negative, as `[table, age]`."""
        values = self.column(name)[block.rows]
        self.refuse(block.rows, values < 0, f"{name} is negative.")
        return values

    def columns_of(self, block: Block) -> Callable[[str], Array]:
        """`take` for one block."""
        return partial(self.take, block)

    def complete(self, block: Block, name: str) -> Array:
        """As `take`, for a column that may have no empty cell."""
        values = self.take(block, name)
        self.refuse(block.rows, np.isnan(values), f"{name} is missing.")
        return values

    def male(self, block: Block) -> Array:
        """For each table: 1 for men, 0 for women, 0.5 for both."""
        first = block.rows[:, 0]
        if "sex" not in self.data:
            return np.full(len(first), male_share("total"))
        sexes = self.data["sex"].array.take(first)
        shares = np.array([male_share(sex) for sex in np.asarray(sexes)])
        self.refuse(first, np.isnan(shares), "sex must be 'female', 'male' or 'total'.")
        return shares

    def only(self, what: str) -> Block:
        """The block of a frame that must hold a single table."""
        if len(self.blocks) > 1 or len(self.blocks[0].rows) > 1:
            require_one_population(self.data, self.by, what)
        return self.blocks[0]

    def table(self, position: int) -> str:
        """The group of a row, as in "female, 1991"; empty if there are no labels."""
        labels = [(name, self.data[name].iloc[position]) for name in self.by]
        return ", ".join(
            str(v) if k == "year" or isinstance(v, str) else f"{k} {v}"
            for k, v in labels
        )

    def cell(self, position: int) -> str:
        """The group and age of a row, as in "female, 1991, age 55"."""
        age = f"age {self.column('age')[position]:g}"
        return f"{self.table(position)}, {age}" if self.by else age

    def place(self, position: int) -> str:
        """A row and its cell, as in "row 14 (female, 1991, age 55)"."""
        return f"{place(self.data, position)} ({self.cell(position)})"

    def fail(self, rows: Array, problem: str) -> NoReturn:
        """Refuse the tables that hold these rows. The message names the first row."""
        message = f"{self.place(int(rows.flat[0]))}: {problem}"
        raise _Refusal(message, rows) if self.independent else InputError(message)

    def refuse(self, rows: Array, bad: Array, problem: str) -> None:
        """As `fail`, for those of `rows` that are `bad`, which is broadcast to them."""
        if bad.any():
            self.fail(rows[np.broadcast_to(bad, rows.shape)], problem)

    def set_aside_rows(self, marked: Array, error: InputError | None = None) -> None:
        """Give empty results to the tables that hold any row that is `marked`.

        With no `error`, their failure has been reported already.
        """
        blocks, self.blocks = self.blocks, []
        for block in blocks:
            failed = np.asarray(marked[block.rows].any(axis=1))
            if failed.any():
                self._set_aside(block.part(failed), error)
                block = block.part(~failed)
            self.blocks += [block] if len(block.rows) else []

    def _set_aside(self, block: Block, error: InputError | None) -> None:
        self.failed.append(replace(block, problem=str(error or "")))
        if error:
            self.failures.add(map(self.table, block.rows[:, 0]), error)

    def each(self, work: Callable[[Block], T]) -> Iterator[tuple[Block, T]]:
        """Each block with its result, less the tables that `work` refuses."""
        blocks, self.blocks = self.blocks, []
        for block in blocks:
            while len(block.rows):
                try:
                    result = work(block)
                except _Refusal as error:
                    refused = np.asarray(np.isin(block.rows, error.rows).any(axis=1))
                    assert refused.any()
                    self._set_aside(block.part(refused), error)
                    block = block.part(~refused)
                else:
                    self.blocks.append(block)
                    yield block, result
                    break
        if not self.blocks:
            raise self.failures.error()

    def divide(self, parts: Callable[[Block], Iterable[Block]]) -> None:
        """Replace each block by its `parts`, less the tables that are refused on the way."""
        found = [own for _, own in self.each(lambda block: list(parts(block)))]
        self.blocks = [part for own in found for part in own if len(part.rows)]

    def need_open(self, block: Block, what: str, remedy: str) -> None:
        """Refuse what cannot be known of a table whose last group is closed."""
        if not block.open:
            self.fail(
                block.rows[:, -1],
                f"the last group is closed, and {what} needs the ages from "
                f"{block.end:g} on. {remedy}. {last_group.OR_OPEN}.",
            )

    def note(self, rows: Array, concerned: Any, what: str, unit: str = "cell") -> None:
        """Remember a repair or a caution for the rows `concerned`, a mask that is broadcast
        to them. `report` gives one warning for each kind."""
        if np.asarray(concerned).any():
            self._notes[unit, what].append(rows[np.broadcast_to(concerned, rows.shape)])

    def note_tables(self, first: Array, concerned: Any, what: str) -> None:
        """As `note`, of whole tables, which are given by their `first` rows."""
        self.note(first, concerned, what, "table")

    def noted(self, rows: Array) -> Array:
        """Which of these rows have a note already."""
        notes = [found for own in self._notes.values() for found in own]
        return np.isin(rows, np.concatenate(notes) if notes else [])

    def report(self, opening: str = "") -> None:
        """Warn of all that was noted, and of the tables that failed, after an `opening`."""
        self.report_notes(opening=opening)
        self.failures.report(opening)

    def report_notes(self, unused: Array | None = None, opening: str = "") -> None:
        """One warning for each kind of note, except in failed tables and `unused` rows."""
        moot = [block.rows.ravel() for block in self.failed]
        moot += [] if unused is None else [unused]
        for (unit, what), found in self._notes.items():
            named = pd.unique(np.concatenate(found))
            if moot and not len(named := named[~np.isin(named, np.concatenate(moot))]):
                continue
            name = self.cell if unit == "cell" else self.table
            some = first_few([name(int(i)) for i in named[:3]], total=len(named))
            fact, stop, advice = what.partition(". ")
            warn(
                f"{opening}{len(named)} {unit}{'s' * (len(named) > 1)} {fact}"
                + (f" ({some})." if some else ".")
                + f" {advice}." * bool(stop)
            )
        self._notes.clear()

    def apply(self, work: Callable[[Block], Result]) -> pd.DataFrame:
        """The results of `work` on every block, in one frame."""
        return self.collect(self.each(work))

    def collect(self, results: Iterable[tuple[Block, Result]]) -> pd.DataFrame:
        """Label each block's result, and stack them by group and age.

        A table that failed gets the rows of one with the same ages, or else of the first.
        """
        stack, blocks = Stack(len(self.data)), []
        empty: dict[bytes, Result] = {}
        for block, result in results:
            blocks.append(block)
            stack.add(result, len(block.rows))
            if self.independent and block.ages.tobytes() not in empty:
                empty[block.ages.tobytes()] = emptied(result)
        for block in self.failed:
            blocks.append(block)
            like = empty.get(block.ages.tobytes(), next(iter(empty.values())))
            stack.add(like, len(block.rows))
        repeats = np.concatenate(stack.lengths)
        order = np.concatenate([block.order for block in blocks])
        first = np.concatenate([block.rows[:, 0] for block in blocks])
        by_table = _sorter(order)
        out = {
            name: self.data[name].array.take(first[by_table]).repeat(repeats[by_table])
            for name in self.by
        }
        if "projected" not in out and (marks := self._projected(blocks)) is not None:
            out["projected"] = marks[by_table].repeat(repeats[by_table])
        in_order = isinstance(by_table, slice)
        out |= stack.columns(by_table if in_order else _sorter(order.repeat(repeats)))
        self.report()
        return pd.DataFrame(out, copy=False)

    def _projected(self, blocks: list[Block]) -> Array | None:
        """Whether each table holds a projection, if the frame marks those."""
        if "projected" not in self.data or self.data["projected"].dtype.kind != "b":
            return None
        marks = self.data["projected"].to_numpy(bool, na_value=False)
        return np.concatenate([marks[block.rows].any(axis=1) for block in blocks])

    def _split(self, age: Array) -> list[Block]:
        group = joint((codes(self.data[name]) for name in self.by), len(age))
        age_codes, age_count = codes(age)
        rows = np.arange(len(age))[_sorter(group * age_count + age_codes)]
        starts = np.flatnonzero(np.diff(group[rows], prepend=-1))
        sizes = np.diff(starts, append=len(age))
        whole = bool((age == age.round()).all() and age.max() < 2**31)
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
        ages, rows = block.ages, block.rows
        self.refuse(
            rows[:, 1:],
            np.diff(ages) == 0,
            "this age appears twice. Keep one row, or tell them apart with a text "
            "column (name a numeric one in `by`).",
        )
        if len(ages) == 1:
            hint = (
                " If its label is mistyped, another group lacks this row. If one of "
                f"{self.by} is a mere label, drop it or pass `by`."
            )
            self.fail(rows, f"this is the only age in its group.{hint * bool(self.by)}")
        self.check_run(block)
        if "n" in self.data:
            self.refuse(
                rows[:, :-1],
                np.abs(self.column("n")[rows[:, :-1]] - np.diff(ages)) > 1e-5,
                "the group's width does not reach to the next age, or passes it. "
                "An age is skipped, or two groups overlap.",
            )

    def check_run(self, block: Block) -> None:
        """Where no width is stated: refuse a skipped age, and warn of a code for unknown."""
        ages, rows, n = block.ages, block.rows, self.column("n")
        if (hole := last_group.skipped_age(ages)) is not None:
            self.refuse(
                rows[:, hole],
                np.isnan(n[rows[:, hole - 1]]),
                f"an age seems to be skipped between {ages[hole - 1]:g} and "
                f"{ages[hole]:g}. Add the missing row; if the group really is that "
                "wide, give the widths in a column `n`.",
            )
        if (coded := last_group.coded_age(ages)) is not None:
            self.note(rows[:, coded], np.isnan(n[rows[:, coded - 1]]), last_group.CODED)

    def _by_end(self, block: Block) -> Iterator[Block]:
        """The block's tables, parted by where their last group ends."""
        self._check_ages(block)
        widths = last_group.last_width(block.ages, self.column, block.rows)
        for width in np.unique(widths):
            assumed = bool(np.isnan(width))
            same = np.isnan(widths) if assumed else widths == width
            end = np.inf if assumed else float(block.ages[-1] + width)
            yield block.part(same, end=end, assumed=assumed)


def _sorter(key: Array) -> Array | slice:
    """An index that sorts `key`; free where it is sorted already."""
    in_order = (key[1:] >= key[:-1]).all()
    return slice(None) if in_order else np.argsort(key, kind="stable")
