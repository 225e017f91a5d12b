"""`inspect`: what the reader understands of a file, and why, in words."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import pandas as pd

from mortality.errors import InputError, MortalityWarning, first_few
from mortality.io import caveats, reading
from mortality.io.body import Body
from mortality.io.detection.surveying import Survey
from mortality.io.formats.opening import FilePath
from mortality.io.grid import Grid, letter
from mortality.io.layout import Column, Layout, Reason, Table
from mortality.io.messages import Origin, year_ranges
from mortality.io.options import Options
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.grouping import group_columns

MOST = 6  # of anything that is listed
WIDTH = 30  # of a header


def inspect(path: FilePath, **options: Any) -> Layout:
    """Show what `read` understands of a file, and why.

    The report gives each table's range; each column's role, scale and labels, with the
    reason; and what reading gives, or what must be stated first. Of a file in which no table
    is found, it shows the first cells with their addresses.

    Args:
        path: The file.
        options: Those of `read`.
    """
    how = Options.of(options)
    found = reading.survey_of(path, how)
    asked = tuple(found.questions())
    result, failure = ([], ()) if asked else _result(found, how)
    questions = asked or failure
    lines = [found.layout.source, *_tables(found), *result]
    if questions:
        lines += [
            "",
            "To settle first:",
            *(f"  - {_capital(q)}" for q in questions[:MOST]),
        ]
    return replace(found.layout, questions=questions, report="\n".join(lines))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _short(text: str, width: int = WIDTH) -> str:
    text = "".join(c if c.isprintable() else " " for c in text[: 4 * width])
    text = " ".join(text.split())
    return text if len(text) <= width else text[: width - 3] + "..."


_first_few = partial(first_few, most=MOST, separator=", ")


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [
        "  " + "  ".join(text.ljust(width) for text, width in zip(row, widths)).rstrip()
        for row in rows
    ]


def _tables(found: Survey) -> Iterator[str]:
    layout = found.layout
    if not layout.tables:
        grid = max(found.grids.values(), key=lambda grid: len(grid.lines), default=None)
        yield from _first_cells(grid) if grid and grid.columns else []
    sheets = [list(own) for _, own in groupby(layout.tables, lambda table: table.sheet)]
    alike: dict[str, list[list[Table]]] = {}
    for own in sheets:
        roles = [[(c.position, c.role, c.per) for c in t.columns] for t in own]
        alike.setdefault(repr(roles), []).append(own)
    for first, *others in alike.values():
        for table in first[:MOST]:
            yield from _table(table, found.grids[table.sheet])
        if len(first) > MOST:
            yield from [
                "",
                f"More tables: {_first_few([t.range for t in first[MOST:]])}.",
            ]
        if others:
            yield from ["", "Sheets with the same columns:"]
            rows = [[repr(own[0].sheet), _all_labels(own)] for own in others]
            yield from _aligned(rows[:MOST])
            if len(rows) > MOST:
                yield f"  and {len(rows) - MOST} more"
    if layout.skipped and layout.skipped != ("",):
        yield from [
            "",
            f"Sheets with no table by age: {_first_few(list(map(repr, layout.skipped)))}.",
        ]


def _first_cells(grid: Grid) -> Iterator[str]:
    positions = list(grid.columns)[:8]
    rows = [["", *map(letter, positions)]]
    for line, row in list(grid.head.items())[:15]:
        rows.append([str(line), *(_short(row.get(p, ""), 14) for p in positions)])
    sheet = f" of sheet {grid.name!r}" if grid.name else ""
    yield from ["", f"The first cells{sheet}:"]
    yield from _aligned(rows)


def _labels(labels: dict[str, Any], sources: dict[str, str] | None = None) -> str:
    found = []
    for name, label in labels.items():
        source = (sources or {}).get(name, "")
        text = f"{name} {_short(str(label))}"
        if source is Reason.STATED:
            text += " (stated)"
        elif (source := _short(source, 50)) not in ("", str(label)):
            text += f" (from “{source}”)"
        found.append(text)
    return ", ".join(found)


def _all_labels(tables: list[Table]) -> str:
    found = [_labels(section.labels) for table in tables for section in table.sections]
    return "; ".join(list(dict.fromkeys(found))[:3])


def _table(table: Table, grid: Grid) -> Iterator[str]:
    body = Body(grid, table)
    sheet = f"Sheet {table.sheet!r}, " if table.sheet else "Cells "
    comma = ", with a comma as the decimal mark" if table.decimal == "," else ""
    yield from ["", f"{sheet}{table.range}{comma}"]
    shown = [c for c in table.columns if c.header or c.why is not Reason.EMPTY]
    rows = [["", "Header", "First cell", "Read as", "Because"]]
    for _, alike in groupby(shown, lambda c: (c.role, c.why, c.per, c.measure)):
        run = [_column(column, body) for column in alike]
        rows += run if len(run) <= MOST else [*run[:2], ["...", *[""] * 4], run[-1]]
    yield from _aligned(rows)
    for section in table.sections[:MOST]:
        lines = f"  Lines {section.lines[0]}-{section.lines[-1]}"
        if section.labels:
            yield f"{lines}: {_labels(section.labels, section.sources)}"
        elif len(table.sections) > 1:
            yield lines
    if len(table.sections) > MOST:
        yield f"  and {len(table.sections) - MOST} more runs of lines"
    if totals := [str(line) for section in table.sections for line in section.totals]:
        yield f"  Totals, left out: line{'s' * (len(totals) > 1)} {_first_few(totals)}"


def _column(column: Column, body: Body) -> list[str]:
    cells = body[column][body.rows_of(column)]
    role, why = [column.role or "not understood"], [column.why]
    if column.per != 1:
        per = column.per
        role.append(f"per {per:,.0f}" if per > 1 else f"times {1 / per:,.0f}")
        if column.why_per not in column.why:
            why.append(f"scale: {column.why_per}")
    role += map(_short, map(str, column.labels.values()))
    codes = [f"{_short(k)} = {v}" for k, v in column.codes.items() if len(k) < 3]
    why.append(", ".join(codes))
    if column.merged:
        why.append("empty cells repeat the one above")
    first = cells.text(0)
    if column.holds_numbers:
        texts = cells[cells.codes > 0].distinct
        flagged = [
            t for t in texts if numerals.unflagged(t) != t and numerals.looks_numeric(t)
        ]
        why += [f"flags are dropped, as in {text!r}" for text in flagged[:1]]
        first = f"{cells.numbers[0]:.8g}" if first and not cells.codes[0] else first
    header = _short(column.measure or column.header)
    return [
        column.letter,
        header,
        _short(first, 14),
        ", ".join(role),
        "; ".join(filter(None, why)),
    ]


def _result(found: Survey, options: Options) -> tuple[list[str], tuple[str, ...]]:
    """What reading gives, or else the error that it ends in."""
    found = replace(found, origin=Origin(""))  # the report starts with the name
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortalityWarning)
        try:
            records = reading.records_of(found, options)
        except InputError as error:
            return [], (str(error),)
        caveats.compare_ex(records)
    return ["", _summary(records.data), *(f"Note: {w.message}" for w in caught)], ()


def _summary(data: pd.DataFrame) -> str:
    labels = group_columns(data)
    count = data.groupby(labels).ngroups if labels else 1
    parts = [f"ages {data['age'].min():g} to {data['age'].max():g}"]
    for name in labels:
        values = data[name].unique()
        shown = (
            year_ranges(values)
            if values.dtype.kind == "i"
            else _first_few([_short(str(value)) for value in values])
        )
        parts.append(f"{_short(name)} {shown}")
    measures = ", ".join(name for name in words.VALUES if name in data)
    return f"It gives {count:,} table{'s' * (count > 1)} of {measures}: {'; '.join(parts)}."
