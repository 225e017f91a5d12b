"""The detectors, asked in order: the tables that a grid holds."""

from dataclasses import replace
from typing import cast

from mortality.io import limits
from mortality.io.body import Body
from mortality.io.detection.columns import (
    groups_in_headers,
    long_form,
    merged,
    roles_from_arithmetic,
    roles_from_cells,
    roles_from_context,
    roles_from_headers,
    scales,
    selection,
    sex_codes,
)
from mortality.io.detection.columns.draft_table import Draft, Remarks
from mortality.io.detection.statements import Statements
from mortality.io.detection.tables import age_columns, boundaries, rows
from mortality.io.detection.tables.age_columns import Strip
from mortality.io.grid import Grid
from mortality.io.layout import Table
from mortality.io.options import Options, remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words

BY_TITLE = "the title"


def tables_of(
    grid: Grid,
    stated: Statements,
    wanted: selection.Selection,
    options: Options,
    expected: str | None = None,
) -> list[Table]:
    """The tables, with no labels yet. `expected` is what the file was offered as."""
    found = []
    for strip in age_columns.find(grid, stated, sure=options.range is not None):
        own = rows.sort(strip)
        _check_area(strip, own)
        for header, outline in boundaries.cut(strip, own):
            drafts = roles_from_headers.drafts(strip, header, own.numeric, stated)
            drafts = groups_in_headers.across(drafts, own.numeric)
            if own.merged_ages:
                drafts = [replace(d, merged=d.position == strip.age) for d in drafts]
            table = _Proposal(strip, replace(outline, columns=tuple(drafts)))
            table.remarks.questions += own.questions
            table.remarks.notes += own.notes
            if table.find_rows(wanted):
                table.find_labels(stated)
                table.find_measures(options, expected)
                found.append(table.settled())
    return _without_workings(found)


def _check_area(strip: Strip, found: rows.Rows) -> None:
    """A frame has a cell for each row and column, even where the file has none."""
    area = len(found.data) * len(strip.grid.columns)
    filled = sum(map(len, strip.grid.columns.values()))
    if area > 20 * filled:
        limits.check_count(
            area, limits.MAX_SPARSE, "cells in a table that is mostly empty"
        )


class _Proposal:
    """One table, as the detectors of its columns fill it in."""

    def __init__(self, strip: Strip, table: Table) -> None:
        self.strip, self.body, self.remarks = strip, Body(strip.grid, table), Remarks()

    @property
    def drafts(self) -> list[Draft]:
        return cast(list[Draft], list(self.body.table.columns))

    @drafts.setter
    def drafts(self, drafts: list[Draft]) -> None:
        self.body.table = replace(self.body.table, columns=tuple(drafts))

    def find_rows(self, wanted: selection.Selection) -> bool:
        """Part labels from numbers, and keep the rows that are wanted. Are there any?"""
        self.drafts = roles_from_cells.classify(self.drafts, self.body, self.strip)
        self.drafts = wanted.as_labels(self.drafts)
        self.drafts = merged.settled(self.drafts, self.body, self.remarks)
        table = wanted.applied(self.drafts, self.body)
        if table.sections and table is not self.body.table:
            self.body = Body(self.strip.grid, table)
        return bool(table.sections)

    def find_labels(self, stated: Statements) -> None:
        """Settle which columns name the populations, and which the measures."""
        body = self.body
        self.drafts = long_form.by_measure(self.drafts, body, stated)
        self.remarks.questions += selection.questions(self.drafts, body)
        if body.table.having("sex"):
            self.drafts = [_less_total(draft) for draft in self.drafts]

    def find_measures(self, options: Options, expected: str | None) -> None:
        """Give each column of numbers its measure and scale. Stronger evidence goes first."""
        body, remarks = self.body, self.remarks
        self.drafts = roles_from_context.in_context(self.drafts, body)
        self._find_decimal_mark(options.decimal)
        self.drafts = roles_from_arithmetic.by_arithmetic(self.drafts, body)
        self.drafts = roles_from_cells.beyond_header(self.drafts, body, remarks)
        self.drafts = roles_from_context.by_hints(self.drafts)
        if subject := self._subject(options.value, expected):
            sure = bool(options.value or expected)
            self.drafts = roles_from_context.by_subject(self.drafts, *subject, sure)
        self.drafts = roles_from_context.beside_deaths(self.drafts)
        of_scales: list[str] = []
        scaled = [scales.scaled(d, body, options.per, of_scales) for d in self.drafts]
        self.drafts = roles_from_context.told_apart(scaled)
        remarks.questions += roles_from_context.questions(self.drafts) + of_scales
        remarks.notes += roles_from_context.doubts(self.drafts, body)
        remarks.notes += roles_from_cells.words_among_numbers(self.drafts, body)
        remarks.notes += scales.overruled(self.drafts)
        self.drafts = [
            sex_codes.decoded(draft, body, options.sex, remarks)
            if draft.role == "sex"
            else draft
            for draft in self.drafts
        ]

    def _find_decimal_mark(self, stated: str | None) -> None:
        """The columns that a life table needs count first."""
        body = self.body
        drafts = sorted(self.drafts, key=lambda draft: draft.is_unused)
        numeric = (draft for draft in drafts if draft.holds_numbers)
        columns = (
            (d.called, d.role or d.hint, body[d][body.rows_of(d)]) for d in numeric
        )
        found = numerals.Mark(stated or ".")
        if stated is None:
            found = numerals.decimal_mark(columns, body.grid.delimiter)
        body.table = replace(body.table, decimal=found.mark)
        if not found.certain:
            self.remarks.questions.append(
                f"line {found.line}: {found.text} under {found.header!r} could be "
                f"{found.text.replace(found.mark, '')} or a number with three decimals. "
                f"Settle it with {remedy('decimal', '.')} or {remedy('decimal', ',')}."
            )

    def _subject(
        self, stated: str | None, expected: str | None
    ) -> tuple[str, str] | None:
        """The measure of numbers that no header names, and the reason."""
        table = self.body.table
        texts = [table.sheet, *table.title, *table.sections[0].captions]
        offers = [
            (stated, "stated"),
            (boundaries.subject_of(texts), BY_TITLE),
            (expected, "what the file was given as"),
        ]
        return next(((role, why) for role, why in offers if role), None)

    def settled(self) -> Table:
        return replace(
            self.body.table,
            columns=tuple(_last_word(draft).settled() for draft in self.drafts),
            questions=tuple(self.remarks.questions),
            notes=tuple(self.remarks.notes),
        )


def _last_word(draft: Draft) -> Draft:
    """Numbers with no role keep their whole header as a name, and so need no labels."""
    if draft.role:
        return draft
    if draft.header in words.phrases("written"):
        return draft.becomes("number", "the library writes it")
    return replace(draft, labels=draft.labels if draft.measure else {}, why="")


def _less_total(draft: Draft) -> Draft:
    """Beside a column of sexes, the header "Total" only means the value."""
    labels = {k: v for k, v in draft.labels.items() if (k, v) != ("sex", "total")}
    return replace(draft, labels=labels)


def _without_workings(tables: list[Table]) -> list[Table]:
    """Beside a table that is understood, ages with no known numbers are someone's workings."""
    known = [
        table
        for table in tables
        if any(
            c.header or c.why != BY_TITLE for c in table.having(*words.VALUES, "value")
        )
    ]
    if not known or len(known) == len(tables):
        return tables
    ranges = [table.range for table in tables if table not in known]
    note = (
        f"the numbers in {', '.join(ranges[:5])} are not understood, and were left out. To "
        f"read them instead, use {remedy('range', ranges[0])}."
    )
    return [replace(known[0], notes=(*known[0].notes, note)), *known[1:]]
