"""The steps from a grid to its tables, in order."""

from collections.abc import Iterator
from dataclasses import replace

from mortality.io import limits
from mortality.io.detection.columns import (
    groups_in_headers,
    long_form,
    roles_from_arithmetic,
    roles_from_cells,
    roles_from_context,
    roles_from_headers,
    row_filter,
    scales,
    sex_codes,
)
from mortality.io.detection.columns.draft import DraftTable
from mortality.io.detection.stated_columns import Statements
from mortality.io.detection.tables import age_columns, boundaries, rows
from mortality.io.detection.tables.age_columns import Region
from mortality.io.grid import Grid
from mortality.io.layout import Reason, Table
from mortality.io.options import Options, remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words


def tables_of(
    grid: Grid,
    stated: Statements,
    wanted: row_filter.Selection,
    options: Options,
    expected: str | None = None,
) -> list[Table]:
    """The tables, with no labels yet. `expected` is what the file was offered as."""
    found = []
    for region in age_columns.find(grid, stated, sure=options.range is not None):
        for draft in _read_headers(region, stated):
            # Part the labels from the numbers, so that rows can be chosen by them.
            draft = roles_from_cells.classify(draft)
            draft = wanted.as_labels(draft)
            draft = roles_from_cells.merged_labels(draft)
            if (selected := wanted.rows_of(draft)) is not None:
                found.append(_interpret(selected, stated, options, expected))
    return _without_workings(found)


def _read_headers(region: Region, stated: Statements) -> Iterator[DraftTable]:
    """A region's tables, with the roles and labels that their headers give."""
    found = rows.sort(region)
    _check_size(region.grid, len(found.data))
    for header, table in boundaries.cut(found):
        columns = roles_from_headers.columns(found.region, header, stated)
        columns = groups_in_headers.label(columns, found.region.numeric)
        if found.merged_ages:
            columns = [replace(c, merged=c.position == region.age) for c in columns]
        draft = DraftTable(found.region, replace(table, columns=tuple(columns)))
        yield draft.asking(*found.questions).noting(*found.notes)


def _interpret(
    draft: DraftTable, stated: Statements, options: Options, expected: str | None
) -> Table:
    """The table, with a measure and a scale for each column of numbers."""
    # Which columns name the populations, and which the measures.
    draft = long_form.by_measure(draft, stated)
    draft = draft.asking(*row_filter.questions(draft))
    draft = sex_codes.without_total_headers(draft)

    # The measures. Stronger evidence goes first, and arithmetic needs the decimal mark.
    draft = roles_from_context.ambiguous_symbols(draft)
    draft = _with_decimal_mark(draft, options.decimal)
    draft = roles_from_arithmetic.prove(draft)
    draft = roles_from_cells.beyond_header(draft)
    draft = roles_from_context.by_hints(draft)
    draft = roles_from_context.by_subject(draft, options.value, expected)
    draft = roles_from_context.beside_deaths(draft)

    # A scale can turn deaths into a rate, so only then is a repeated measure known.
    draft = scales.apply(draft, options.per)
    draft = roles_from_context.told_apart(draft)
    draft = draft.asking(*roles_from_context.questions(draft), *scales.questions(draft))
    draft = draft.noting(
        *roles_from_context.notes(draft),
        *roles_from_cells.notes(draft),
        *scales.notes(draft),
    )

    # Codes for the sexes may need the rates, to show which are the men.
    draft = sex_codes.decode(draft, options.sex)
    draft = roles_from_context.left_over(draft)
    return replace(draft.table, columns=tuple(c.settled() for c in draft.columns))


def _check_size(grid: Grid, height: int) -> None:
    """A frame has a cell for each row and column, even where the file has none."""
    area = height * len(grid.columns)
    if area > 20 * sum(map(len, grid.columns.values())):
        limits.check_count(
            area, limits.MAX_SPARSE, "cells in a table that is mostly empty"
        )


def _with_decimal_mark(draft: DraftTable, stated: str | None) -> DraftTable:
    """The columns that a life table needs count first."""
    if stated:
        return draft.revised(decimal=stated)
    ordered = sorted(draft.columns, key=lambda column: column.is_unused)
    numeric = (column for column in ordered if column.holds_numbers)
    found = numerals.decimal_mark(
        ((c.called, c.role or c.hint, draft.cells_of(c)) for c in numeric),
        draft.grid.delimiter,
    )
    if not found.certain:
        draft = draft.asking(
            f"line {found.line}: {found.text} under {found.header!r} could be "
            f"{found.text.replace(found.mark, '')} or a number with three decimals. "
            f"Settle it with {remedy('decimal', '.')} or {remedy('decimal', ',')}."
        )
    return draft.revised(decimal=found.mark)


def _without_workings(tables: list[Table]) -> list[Table]:
    """Beside a table that is understood, ages with no known numbers are someone's workings."""

    def is_understood(table: Table) -> bool:
        values = table.having(*words.VALUES, "value")
        return any(c.header or c.why is not Reason.TITLE for c in values)

    known = list(filter(is_understood, tables))
    if not known or len(known) == len(tables):
        return tables
    ranges = [table.range for table in tables if table not in known]
    note = (
        f"the numbers in {', '.join(ranges[:5])} are not understood, and were left out. To "
        f"read them instead, use {remedy('range', ranges[0])}."
    )
    return [replace(known[0], notes=(*known[0].notes, note)), *known[1:]]
