"""A paper's tables, with every number kept as the text that was printed."""

import copy
import re
import tomllib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import instance, listed, one_of
from mortality.errors import InputError
from mortality.replication.propagation import Rounded
from mortality.resources import DATA
from mortality.tables.inputs.column_checks import require

PUBLISHED = DATA / "published"
BLANKS = {"", "-", "–", "—", ".", ".."}
RELATIONS = {
    "more than": ">",
    "well over": ">",
    "over": ">",
    "at least": ">",
    "less than": "<",
    "under": "<",
    "about": "=",
    "nearly": "=",
}
_NUMBER = re.compile(
    rf"(?:({'|'.join(RELATIONS)}) )?"
    r"([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+\.?\d*|\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?%? ?\**"
)


@dataclass(frozen=True)
class Number:
    """What a printed text says: a value, to so many decimals, or a bound."""

    value: float
    decimals: int
    relation: str = "="

    @property
    def half_unit(self) -> float:
        return 0.5 * 10.0**-self.decimals

    def agrees(self, computed: float, carried: float) -> bool:
        """Whether a result, give or take the rounding carried into it, fits."""
        if self.relation == ">":
            return computed + carried >= self.value
        if self.relation == "<":
            return computed - carried <= self.value
        # The factor lets a tie, which could have been rounded either way, through.
        return abs(computed - self.value) <= (self.half_unit + carried) * (1 + 1e-9)


def parse(text: str, decimal_comma: bool = False) -> Number | None:
    """Read a printed cell; None if it is blank.

    >>> parse("1,244.50"), parse("more than 23%").relation
    (Number(value=1244.5, decimals=2, relation='='), '>')
    """
    text = text.strip()
    if text in BLANKS:
        return None
    plain = text.replace("−", "-").replace("–", "-")
    match = _NUMBER.fullmatch(plain.replace(",", ".") if decimal_comma else plain)
    if not match:
        hint = " If its comma is a decimal point, name the column in `decimal_comma`."
        raise InputError(f"{text!r} is not a number.{hint if ',' in text else ''}")
    number = Decimal(match[2].replace(",", ""))
    decimals = -int(number.as_tuple().exponent)
    return Number(float(number), decimals, RELATIONS.get(match[1], "="))


def label(key: Hashable) -> str:
    """A row's name in the records, as in "male 15"."""
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def distinct_columns(frame: pd.DataFrame, what: str) -> None:
    """Refuse a frame with two columns of one name."""
    if frame.columns.has_duplicates:
        twice = label(frame.columns[frame.columns.duplicated()][0])
        raise InputError(
            f"{what} has two columns named {twice!r}. Keep one, or rename the other."
        )


def _key(text: Any) -> Any:
    """An age or a year as a number ("85+" is 85, "[5–10)" is 5); other text as it is."""
    match = re.fullmatch(r"\[?(\d+)(\+|[-–]\d+\)?)?", str(text).strip())
    return int(match[1]) if match else str(text).strip()


class Printed:
    """A printed table: the thing that `compare` holds a result against.

    `table["mx"]` and `table[["mx", "qx"]]` give cells as `Rounded` inputs. `values` gives
    plain numbers, for counts that are exact.

    Args:
        text: The table with its numbers as text, so that trailing zeros survive; read a
            file with `pd.read_csv(path, dtype=str)`. A column `statement` describes
            each row in words.
        keys: The columns that name a row; the first by default.
        paper: A short name for the source.
        item: A short name for the table.
        decimal_comma: The columns in which a comma is a decimal point. Elsewhere it
            separates thousands.
        result: The columns that a wide comparison shows first; by default, any life
            expectancies.
    """

    def __init__(
        self,
        text: pd.DataFrame,
        keys: Sequence[str] | None = None,
        paper: str = "paper",
        item: str = "table1",
        decimal_comma: Sequence[str] = (),
        result: Sequence[str] = (),
    ) -> None:
        require(text, [])
        self.result = listed(result)
        self.paper, self.item, self.decimal_comma = paper, item, listed(decimal_comma)
        self.keys = ([] if keys is None else listed(keys)) or [text.columns[0]]
        for name in [*self.keys, *self.decimal_comma, *self.result]:
            one_of("column", name, list(text.columns))
        text = text.copy()
        for name in self.keys:
            text[name] = text[name].map(_key)
        text = text.set_index(self.keys)
        if text.index.has_duplicates:
            twice = label(text.index[text.index.duplicated()][0])
            raise InputError(
                f"{paper} {item}: row {twice} appears twice. Add to `keys`."
            )
        self.statements = dict(text.pop("statement")) if "statement" in text else {}
        self.text = text.astype(object).where(text.notna(), "")
        self.numbers: dict[tuple[Hashable, str], Number] = {}
        for row, cells in self.text.iterrows():
            for column, cell in cells.items():
                where = f"{paper} {item}, row {label(row)}, column {column}"
                if not isinstance(cell, str):
                    raise InputError(
                        f"{where}: {cell!r} must be text, since its digits set the "
                        "tolerance. Read the file with dtype=str."
                    )
                try:
                    number = parse(cell, column in self.decimal_comma)
                except InputError as error:
                    raise InputError(f"{where}: {error}") from None
                if number:
                    self.numbers[row, column] = number

    @property
    def values(self) -> pd.DataFrame:
        """The numbers as floats, with NaN for a blank."""
        blank = Number(np.nan, 0)
        rows = [
            [self.numbers.get((row, column), blank).value for column in self.text]
            for row in self.text.index
        ]
        return pd.DataFrame(rows, self.text.index, self.text.columns)

    def select(self, rows: Any = None, columns: Any = None) -> "Printed":
        """A part of the table. A row is its key, or the first part of its key."""
        part = copy.copy(self)
        cells = self.cells(rows, columns)
        part.numbers = {cell: self.numbers[cell] for cell in cells}
        part.text = self.text.loc[
            list(dict.fromkeys(row for row, _ in cells)),
            [c for c in self.text if any(c == column for _, column in cells)],
        ]
        return part

    def cells(
        self, rows: Any = None, columns: Any = None
    ) -> list[tuple[Hashable, str]]:
        """The cells with a number in these rows and columns; None means all."""
        columns = list(self.text) if columns is None else _listed(columns)
        for column in columns:
            one_of("column", column, list(self.text))
        keys = set(self.text.index) if rows is None else set()
        for row in () if rows is None else _listed(rows):
            instance("rows", row, str | Real | tuple, "keys of the table")
            found = {
                k
                for k in self.text.index
                if k == row or (isinstance(k, tuple) and row in k)
            }
            if not found:
                raise InputError(f"{self.paper} {self.item} has no row {row!r}.")
            keys |= found
        return [(r, c) for r, c in self.numbers if r in keys and c in columns]

    def identity(self, row: Hashable, column: str) -> tuple[str, str, str, str]:
        return self.paper, self.item, label(row), column

    def __getitem__(self, columns: str | list[str]) -> Rounded:
        cells = self.cells(None, columns)
        values = self.values[columns]
        variants: dict[Hashable, tuple[Any, Any]] = {}
        for row, column in cells:
            number = self.numbers[row, column]
            low, high = values.copy(), values.copy()
            at = row if isinstance(columns, str) else (row, column)
            # A printed zero is a rate or a count, which cannot have been negative.
            low.at[at] = number.value - number.half_unit if number.value else 0.0
            high.at[at] = number.value + number.half_unit
            variants[self.identity(row, column)] = low, high
        return Rounded(values, variants)

    def __repr__(self) -> str:
        return f"<Printed {self.paper} {self.item}: {len(self.numbers)} numbers>"


def _listed(selection: Any) -> list[Any]:
    return [selection] if isinstance(selection, tuple) else listed(selection)


def papers() -> dict[str, dict[str, Any]]:
    """Each paper's description, by key, in the order of the book."""
    found = {
        path.parent.name: tomllib.loads(path.read_text(encoding="utf-8"))
        for path in PUBLISHED.glob("*/paper.toml")
    }
    order = sorted(found, key=lambda key: (found[key].get("part", np.inf), key))
    return {key: found[key] for key in order}


def published(paper: str, item: str) -> Printed:
    """A table of one of the book's papers, or the claims in its "text".

    Returns:
        A `Printed`, ready for `compare`.

    Examples:
        >>> import mortality as mt
        >>> mt.published("riffe2025", "table1").text.loc[0, "mx"]
        '0.160'
    """
    known = papers()
    one_of("paper", paper, known)
    files = {path.stem for path in (PUBLISHED / paper).glob("*.csv")}
    unlisted = files - {*known[paper]["items"], "conclusions", "retired"}
    if isinstance(item, str) and item in unlisted:
        raise InputError(
            f"{paper}/paper.toml needs a section [items.{item}], with a title."
        )
    one_of("item", item, known[paper]["items"])
    about = known[paper]["items"][item]
    text = pd.read_csv(
        PUBLISHED / paper / f"{item}.csv", dtype=str, keep_default_na=False
    )
    options = {k: about[k] for k in ("keys", "decimal_comma", "result") if k in about}
    return Printed(text, paper=paper, item=item, **options)


def restated(paper: str) -> dict[tuple[str, str, str, str], str]:
    """The cells that repeat another, each with that other as "item/row/column".

    `paper.toml` gives that for a whole column or row, with `{row}` for a cell's own row and
    "1 - " before a complement. Only cells whose printed digits agree count, signs apart.
    """
    items = papers()[paper]["items"]
    tables = {item: published(paper, item) for item in items}
    numbers = {
        f"{item}/{label(row)}/{column}": number
        for item, table in tables.items()
        for (row, column), number in table.numbers.items()
    }
    found = {}
    for item, table in tables.items():
        repeats = items[item].get("restates", {})
        for (row, column), own in table.numbers.items():
            named = repeats.get(column) or repeats.get(label(row), "")
            where = named.removeprefix("1 - ").replace("{row}", label(row))
            value = 1 - own.value if named.startswith("1 - ") else own.value
            if where in numbers:
                apart = abs(abs(value) - abs(numbers[where].value))
                if apart <= max(own.half_unit, numbers[where].half_unit) * (1 + 1e-9):
                    found[table.identity(row, column)] = where
    return found
