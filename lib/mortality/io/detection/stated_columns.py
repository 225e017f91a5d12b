"""Which columns has the user named? A name is a header, or else a column's letter."""

import re
from dataclasses import dataclass, field

import numpy as np

from mortality.errors import InputError
from mortality.io.formats.grid_builder import Builder
from mortality.io.grid import Grid, Row, position_of, text_of
from mortality.io.options import LETTERS, Options, Stated, rectangle, remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words

_YEAR = re.compile(words.YEAR)


@dataclass
class Statements:
    """The option `columns`, applied to one grid. `used` gathers the names that applied."""

    roles: dict[str, Stated]
    headers: set[str]
    by_header: dict[str, str] = field(default_factory=dict)
    by_position: dict[int, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, grid: Grid, options: Options) -> "Statements":
        roles = {str(name): Stated.of(role) for name, role in options.columns.items()}
        found = cls(roles, _header_keys(grid))
        found.used |= set(map(str, _lines_named(grid, options)))
        letters = {
            name: position_of(name)
            for name in roles
            if re.fullmatch("[A-Z]{1,3}|[a-z]", name)
            and position_of(name) in grid.columns
            and name not in options.shared
        }
        # If one name can only be a column's letter, the capitals are all letters.
        only_letters = {name for name in letters if name.lower() not in found.headers}
        by_letter = options.range is not None or any(map(str.isupper, only_letters))
        for name in (name for name in roles if name not in found.used):
            is_span = re.fullmatch(f"{LETTERS}:{LETTERS}", name)
            is_capital = name in letters and name.isupper()
            if is_span and name not in options.shared:
                span = rectangle(name)[0]
                found.by_position |= {p: name for p in grid.columns if p in span}
            elif name in only_letters or (is_capital and by_letter):
                found.by_position[letters[name]] = name
            else:
                found.by_header[words.key(name) or name] = name
        return found

    def about(self, *headers: str, position: int | None = None) -> Stated | None:
        """What was stated of the column at this position, or with any of these headers."""
        names = [self.by_header.get(words.key(text) or text) for text in headers]
        if position in self.by_position:
            names = [self.by_position[position]]
        if name := next(filter(None, names), None):
            self.used.add(name)
            return self.roles[name]
        return None

    def positions(self, role: str) -> list[int]:
        return [
            p for p, name in self.by_position.items() if self.roles[name].role == role
        ]


def _header_keys(grid: Grid) -> set[str]:
    rows = (row for row in grid.head.values() if not holds_data(row))
    return {words.key(text) for row in rows for text in row.values()}


def holds_data(row: Row) -> bool:
    """Whether a row has a number other than a year."""
    return any(
        numerals.looks_numeric(text) and not _YEAR.fullmatch(numerals.unflagged(text))
        for text in row.values()
    )


def prepared(grid: Grid, options: Options) -> tuple[Grid, set[str]]:
    """The grid within `range` and after `relabel`, and the labels that were found."""
    if options.range is not None:
        grid = grid.part(*rectangle(options.range))
    columns, found = dict(grid.columns), set()
    for name, new in options.relabel.items():
        old, positions = text_of(name), list(columns)
        if in_column := re.fullmatch("([A-Z]{1,3}):(.+)", old, re.S):
            old, positions = in_column[2], [position_of(in_column[1])]
        elif re.fullmatch(r"-?\d+", old) and 0 <= int(old) < 200:
            way = remedy("relabel", f"A:{old}={new}")
            raise InputError(
                f"{old} could be in any column. Name the one, as in {way}."
            )
        is_number = numerals.looks_numeric(old)
        for position in (p for p in positions if p in columns):
            if old in (grid[position].distinct if is_number else grid[position].texts):
                columns[position] = columns[position].reworded(old, text_of(new))
                found.add(str(name))
    return _with_row_roles(grid.having(columns), options), found


def _lines_named(grid: Grid, options: Options) -> dict[int, str]:
    """Roles that were given to lines, by their numbers, for ages that run across."""
    headers = _header_keys(grid) if options.columns else set()
    return {
        int(name): role
        for name, role in options.columns.items()
        if re.fullmatch(r"[1-9]\d{0,2}", str(name))
        and int(name) in grid.head
        and str(name) not in headers
        and role in ("age", *words.VALUES)
    }


def _with_row_roles(grid: Grid, options: Options) -> Grid:
    """Only the lines that have roles, and the first, with a column that names each."""
    if not (roles := _lines_named(grid, options)):
        return grid
    ages = [line for line, role in roles.items() if role == "age"]
    ages = ages or [int(grid.lines[0])]
    builder, last = Builder(), max(grid.columns) + 1
    for line, role in (roles | {ages[0]: "measure"}).items():
        builder.add(line, last, role)
    kept = {p: c[np.isin(c.lines, [*roles, *ages])] for p, c in grid.columns.items()}
    return grid.having(kept | builder.grid().columns)
