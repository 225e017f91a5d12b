"""From a file to its layout: opening it, choosing its sheets, and asking the detectors."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from mortality.common.arguments import instance, no_effect
from mortality.errors import InputError
from mortality.io.detection import proposal, statements
from mortality.io.detection.columns import selection
from mortality.io.detection.tables import labels
from mortality.io.formats import opening
from mortality.io.grid import UNCALCULATED, Grid, composed, letter
from mortality.io.layout import Layout, Table
from mortality.io.options import Options, remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words

FilePath = str | os.PathLike[str]


@dataclass
class Survey:
    """A file's layout, and the grids that it describes.

    Attributes:
        unmatched: The names in `columns`, `relabel` and `where` that the file does not have.
    """

    layout: Layout
    grids: dict[str, Grid]
    unmatched: dict[str, set[str]]

    @cached_property
    def several_sheets(self) -> bool:
        return len({table.sheet for table in self.layout.tables}) > 1

    def place(self, table: Table) -> str:
        """A table's sheet, where a message needs to name it."""
        return f"sheet {table.sheet!r}" if self.several_sheets else ""


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the file's name before any error."""
    try:
        yield
    except InputError as error:
        raise InputError(placed(path, str(error))) from error.__cause__
    except MemoryError:
        problem = (
            "there is not enough memory to read it. Split it by country or by year."
        )
        raise InputError(placed(path, problem)) from None


def placed(place: object, message: str) -> str:
    if message.startswith(str(place)):
        return message
    return (
        f"{place}{', ' if message.startswith(('line ', 'sheet ')) else ': '}{message}"
    )


def survey(
    path: FilePath, options: Options, expected: str | None = None, printed: bool = False
) -> Survey:
    """Open a file and propose its layout. What is in doubt is a question, not an error."""
    instance("path", path, str | os.PathLike, "a file's path")
    with naming(path):
        sheets = opening.sheets_of(Path(path), options, printed)
        if len(set(map(composed, sheets))) == len(sheets):
            sheets = {composed(name): load for name, load in sheets.items()}
        chosen = _chosen(list(sheets), options)
        grids = [replace(sheets[name](), name=name) for name in chosen]
        is_text = any(grid.delimiter for grid in grids)
        moot = {
            "sheet": "" in sheets,
            "encoding": not is_text,
            "delimiter": not is_text,
        }
        for option, is_moot in moot.items():
            if is_moot and getattr(options, option) is not None:
                no_effect(option, f"{path} is {'text' if is_text else 'not text'}")
        return survey_grids(str(path), grids, options, expected)


def _chosen(names: list[str], options: Options) -> list[str]:
    if options.sheet is None or names == [""]:
        return names
    chosen = []
    for wanted in options.sheet:
        pattern = "*" if wanted == "all" else wanted.replace("[", "[[]")
        found = (
            [name for name in names if composed(name) == wanted]
            or [name for name in names if name.strip() == wanted.strip()]
            or [name for name in names if fnmatchcase(name, pattern)]
        )
        if not found:
            listed = some(list(map(repr, names)), 80)
            raise InputError(f"it has no sheet {wanted!r}. It has {listed}.")
        chosen += found
    return list(dict.fromkeys(chosen))


def some(texts: list[str], most: int) -> str:
    """The first few of a list, for a message.

    >>> some(["a", "b", "c"], 2)
    'a, b and 1 more'
    """
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def survey_grids(
    source: str, grids: list[Grid], options: Options, expected: str | None = None
) -> Survey:
    found: list[tuple[Grid, list[Table]]] = []
    unmatched = {
        "columns": set(map(str, options.columns)),
        "relabel": set(map(str, options.relabel)),
    }
    wanted = selection.Selection(options)
    for grid in grids:
        grid, relabelled = statements.prepared(grid, options)
        stated = statements.Statements.of(grid, options)
        found.append(
            (grid, proposal.tables_of(grid, stated, wanted, options, expected))
        )
        unmatched["columns"] -= stated.used
        unmatched["relabel"] -= relabelled
    unmatched["where"] = set(options.where) - set(wanted.seen)
    # Beside sheets that are understood, one with ages and no known numbers is a key or a list.
    known = [(g, ts) for g, ts in found if any(t.having(*words.VALUES) for t in ts)]
    valued = [
        (g, ts) for g, ts in found if any(t.having(*words.VALUES, "value") for t in ts)
    ]
    chosen = valued if known else [(grid, tables) for grid, tables in found if tables]
    questions = [
        f"no row has {value!r} under {name!r}. Give `where` one of its values: "
        f"{some([repr(text[:40]) for text in seen], 12)}."
        for name, seen in wanted.seen.items()
        for value in options.where[name]
        if value not in seen
    ]
    if not chosen and wanted.seen:
        questions.append("no row meets all the conditions in `where`. Leave one out.")
    elif not chosen:
        questions.append(_no_table([grid for grid, _ in found], options))
    elif len(chosen) > 1 and options.sheet is None and options.years is None:
        names = [grid.name for grid, _ in chosen]
        listed = some(list(map(repr, names)), 8)
        questions.append(
            f"several sheets hold a table ({listed}). Choose one with "
            f"{remedy('sheet', names[0])}, or read them all with {remedy('sheet', 'all')}."
        )
    tables = labels.labelled(chosen, options.sex) if chosen else []
    for table in tables:
        where = f"sheet {table.sheet!r}" if len(chosen) > 1 else ""
        questions += [placed(where, question) for question in table.questions]
    skipped = [grid.name for grid, _ in found if all(grid is not g for g, _ in chosen)]
    layout = Layout(
        source, tuple(tables), tuple(dict.fromkeys(questions)), tuple(skipped)
    )
    return Survey(layout, {grid.name: grid for grid, _ in found}, unmatched)


def _no_table(grids: list[Grid], options: Options) -> str:
    grids = [grid for grid in grids if grid.columns]
    if not grids:
        return f"{f'the range {options.range}' if options.range else 'it'} is empty."
    grid = max(grids, key=lambda grid: len(grid.lines))
    for line, row in grid.head.items():
        if sum(text == UNCALCULATED for text in row.values()) > 1:
            return f"line {line} {numerals.FORMULAS}"
    row = next((row for row in grid.head.values() if len(row) > 1), {})
    if len(grid.columns) == 1 and grid.delimiter and not options.range:
        way = remedy("delimiter", "MARK")
        return (
            "no header names a column of ages, and no line has several cells. If it is a "
            f"table, give {way}, where MARK is a comma, a semicolon, |, tab or space."
        )
    ways = [remedy("sheet", grid.name)] if len(grids) > 1 else []
    ways += [remedy("columns", f"{letter(min(row or grid.columns))}=age")]
    shown = f" Its first row has: {', '.join(row.values())[:200]}." if row else ""
    if re.search("[\xa1-\xff]{4}", shown):
        shown += " If that is garbled, name the file's `encoding`."
    return (
        f"no header names a column of ages with ages below it, and no column rises like "
        f"ages.{shown} Say where they are, as in {' and '.join(ways)}, and if need be the "
        "table's `range`, such as A7:F108. `mortality inspect` shows the cells."
    )
