"""From a file's grids to its layout, by asking the detectors about each sheet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from mortality.errors import first_few
from mortality.io.detection import pipeline, stated_columns
from mortality.io.detection.columns import row_filter
from mortality.io.detection.tables import captions
from mortality.io.grid import UNCALCULATED, Grid, letter
from mortality.io.layout import Layout, Table
from mortality.io.messages import Origin, placed
from mortality.io.options import Options, remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words


@dataclass(frozen=True)
class Survey:
    """A file's layout, and the grids that it describes.

    Attributes:
        unmatched: Those of `Options.names` that the file does not have.
    """

    origin: Origin
    layout: Layout
    grids: dict[str, Grid]
    unmatched: set[tuple[str, str]]

    @cached_property
    def several_sheets(self) -> bool:
        return len({table.sheet for table in self.layout.tables}) > 1

    def sheet_of(self, table: Table) -> str:
        """A table's sheet, where a message needs to name it."""
        return f"sheet {table.sheet!r}" if self.several_sheets else ""

    def questions(self) -> Iterator[str]:
        """All that must be settled before the file can be read."""
        tables, unmatched = self.layout.tables, sorted(self.unmatched)
        for option, name in unmatched:
            if option != "relabel" and tables:
                headers = ", ".join(c.called for c in tables[0].columns if c.letter)
                yield f"`{option}` names {name!r}, but the header has: {headers[:500]}."
        for option, name in unmatched:
            if option == "relabel":
                yield f"`relabel` names {name!r}, but no cell has just that text."
        yield from self.layout.questions


def survey(
    origin: Origin, grids: list[Grid], options: Options, expected: str | None = None
) -> Survey:
    """Propose a layout. What is in doubt is a question, not an error.

    `expected` is the measure that the file was given as, if it is one of two.
    """
    found: list[tuple[Grid, list[Table]]] = []
    unmatched = options.names
    wanted = row_filter.Selection(options)
    for grid in grids:
        grid, relabelled = stated_columns.prepared(grid, options)
        stated = stated_columns.Statements.of(grid, options)
        found.append(
            (grid, pipeline.tables_of(grid, stated, wanted, options, expected))
        )
        unmatched -= {("columns", name) for name in stated.used}
        unmatched -= {("relabel", name) for name in relabelled}
    unmatched -= {("where", name) for name in wanted.seen}
    # Beside sheets that are understood, one with ages and no known numbers is a key or a list.
    known = [(g, ts) for g, ts in found if any(t.having(*words.VALUES) for t in ts)]
    valued = [
        (g, ts) for g, ts in found if any(t.having(*words.VALUES, "value") for t in ts)
    ]
    chosen = valued if known else [(grid, tables) for grid, tables in found if tables]
    questions = [
        f"no row has {value!r} under {name!r}. Give `where` one of its values: "
        f"{first_few([repr(text[:40]) for text in seen], 12, ', ')}."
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
        listed = first_few(list(map(repr, names)), 8, ", ")
        questions.append(
            f"several sheets hold a table ({listed}). Choose one with "
            f"{remedy('sheet', names[0])}, or read them all with {remedy('sheet', 'all')}."
        )
    tables = captions.labelled(chosen, options.sex) if chosen else []
    for table in tables:
        where = f"sheet {table.sheet!r}" if len(chosen) > 1 else ""
        questions += [placed(where, question) for question in table.questions]
    skipped = [grid.name for grid, _ in found if all(grid is not g for g, _ in chosen)]
    layout = Layout(
        origin.name, tuple(tables), tuple(dict.fromkeys(questions)), tuple(skipped)
    )
    return Survey(origin, layout, {grid.name: grid for grid, _ in found}, unmatched)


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
