"""Between a long data frame and the kernel's arrays: split, check, label."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from mortality.errors import InputError, listed, warn
from mortality.tables import ends
from mortality.tables.columns import (
    MEASURES,
    codes,
    joint,
    labels_of,
    male_share,
    numbers,
    place,
    require,
    several,
)
from mortality.tables.kernel import Array

BLOCK_CELLS = 50_000  # keeps the kernel's arrays in the processor's cache


@dataclass(frozen=True)
class Block:
    """Tables that share their ages. `rows[table, age]` is a position in the frame.

    Attributes:
        end: The age at which the last group ends; infinite if it is open.
        assumed: The last group is taken as open only because nothing says otherwise.
    """

    ages: Array
    rows: Array
    order: Array
    end: float = np.inf
    assumed: bool = False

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
    def closed(self) -> slice:
        """The closed groups, as an index along the ages."""
        return slice(len(self.ages) - self.open)


class Groups:
    """A long frame seen as blocks of tables, with errors that name the row."""

    def __init__(
        self,
        data: pd.DataFrame,
        by: str | Sequence[str] | None = None,
        measures: Sequence[Any] = (),
    ) -> None:
        named = [] if by is None else listed(by)
        require(data, ["age", *named, *measures])
        for name in MEASURES.union(measures).intersection(named):
            raise InputError(f"`by` names the groups, and {name!r} is not a group.")
        self.data = data
        self._columns: dict[str, Array] = {}
        self._notes: dict[tuple[str, str], list[Array]] = defaultdict(list)
        age = self.column("age")
        if not (age >= 0).all():
            at = int((~(age >= 0)).argmax())
            raise InputError(f"{place(data, at)}: the age is missing or negative.")
        self.by = labels_of(data, measures) if by is None else [*dict.fromkeys(named)]
        self.blocks: list[Block] = []
        for block in self._split(age):
            self._check_ages(block)
            self.blocks += self._by_end(block)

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
            several(self.data, self.by, what)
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

    def fail(self, position: int, problem: str) -> NoReturn:
        raise InputError(
            f"{place(self.data, position)} ({self.cell(position)}): {problem}"
        )

    def refuse(self, rows: Array, bad: Array, problem: str) -> None:
        """Raise for the first of `rows` that is `bad`."""
        if bad.any():
            self.fail(int(rows[bad][0]), problem)

    def need_open(self, block: Block, what: str, remedy: str) -> None:
        """Refuse what cannot be known of a table whose last group is closed."""
        if not block.open:
            self.fail(
                block.rows[0, -1],
                f"the last group is closed, and {what} needs the ages from "
                f"{block.end:g} on. {remedy}. {ends.OR_OPEN}.",
            )

    def note(self, rows: Array, concerned: Array, what: str) -> None:
        """Remember a repair or a doubt. `report` gives one warning for each kind."""
        if concerned.any():
            self._notes["cell", what].append(rows[concerned])

    def note_tables(self, first: Array, concerned: Array, what: str) -> None:
        """As `note`, of whole tables, which are given by their `first` rows."""
        if concerned.any():
            self._notes["table", what].append(first[concerned])

    def report(self) -> None:
        """Warn of all that was noted."""
        for (unit, what), found in self._notes.items():
            named = pd.unique(np.concatenate(found))
            name = self.cell if unit == "cell" else self.table
            some = "; ".join(name(int(i)) for i in named[:3])
            more = f"; and {len(named) - 3} more" if len(named) > 3 else ""
            fact, stop, advice = what.partition(". ")
            warn(
                f"{len(named)} {unit}{'s' * (len(named) > 1)} {fact}"
                + (f" ({some}{more})." if some else ".")
                + f" {advice}." * bool(stop)
            )
        self._notes.clear()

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
        if "projected" not in out and (marks := self._projected()) is not None:
            out["projected"] = marks[by_table].repeat(repeats[by_table])
        out |= {name: column[:filled][sort] for name, column in columns.items()}
        self.report()
        return pd.DataFrame(out, copy=False)

    def _projected(self) -> Array | None:
        """Whether each table holds a projection, if the frame marks those."""
        if "projected" not in self.data or self.data["projected"].dtype.kind != "b":
            return None
        marks = self.data["projected"].to_numpy(bool, na_value=False)
        return np.concatenate([marks[block.rows].any(axis=1) for block in self.blocks])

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
        hole = ends.skipped_age(ages)
        if hole is not None:
            self.refuse(
                block.rows[:, hole],
                np.isnan(self.column("n")[block.rows[:, hole - 1]]),
                f"an age seems to be skipped between {ages[hole - 1]:g} and "
                f"{ages[hole]:g}. Add the missing row; if the group really is that "
                "wide, give the widths in a column `n`.",
            )
        if (coded := ends.coded_age(ages)) is not None:
            unstated = np.isnan(self.column("n")[block.rows[:, coded - 1]])
            self.note(block.rows[:, coded], unstated, ends.CODED)
        if "n" in self.data:
            stated = self.column("n")[block.rows[:, :-1]]
            self.refuse(
                block.rows[:, :-1],
                np.abs(stated - np.diff(ages)) > 1e-5,
                "the group's width does not reach to the next age, or passes it. "
                "An age is skipped, or two groups overlap.",
            )

    def _by_end(self, block: Block) -> Iterator[Block]:
        """The block's tables, parted by where their last group ends."""
        ages, rows = block.ages, block.rows
        widths = ends.stated_width(ages, lambda name, i: self.column(name)[rows[:, i]])
        doubtful = np.isnan(widths) & (self.column("qx")[rows[:, -1]] < 1)
        if ends.reaches_the_oldest(ages):
            widths[doubtful] = np.inf
        elif doubtful.any():
            closed = ends.closed_by_probabilities(ages, self.column("qx")[rows])
            widths[doubtful & closed] = ends.usual_width(ages)
        for width in np.unique(widths):
            assumed = bool(np.isnan(width))
            same = np.isnan(widths) if assumed else widths == width
            end = np.inf if assumed else float(ages[-1] + width)
            yield Block(ages, rows[same], block.order[same], end, assumed)


def _sorter(key: Array) -> Array | slice:
    """An index that sorts `key`; free where it is sorted already."""
    return (
        slice(None) if (key[1:] >= key[:-1]).all() else np.argsort(key, kind="stable")
    )
