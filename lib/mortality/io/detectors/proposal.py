"""The detectors, asked in order: the tables that a grid holds."""

from dataclasses import replace

from mortality.io import limits, numerals
from mortality.io import vocabulary as words
from mortality.io.body import Body
from mortality.io.detectors import (
    contents,
    headers,
    measures,
    names,
    rows,
    scales,
    sexes,
    strips,
)
from mortality.io.detectors.headers import Header
from mortality.io.detectors.names import Draft
from mortality.io.detectors.statements import Statements
from mortality.io.detectors.strips import Strip
from mortality.io.grid import Grid
from mortality.io.layout import Section, Table
from mortality.io.options import Options, remedy


def tables_of(
    grid: Grid, stated: Statements, options: Options, expected: str | None = None
) -> list[Table]:
    """The tables, with no labels yet. `expected` is what the file was offered as."""
    found = []
    for strip in strips.find(grid, stated, sure=options.range is not None):
        sorted_rows = rows.sort(strip)
        _check_area(strip, sorted_rows)
        for header, table in _outlines(strip, sorted_rows):
            drafts = names.drafts(strip, header, sorted_rows.numeric, stated)
            if sorted_rows.merged_ages:
                drafts = [replace(d, merged=d.position == strip.age) for d in drafts]
            asking = _Asking(strip, replace(table, columns=tuple(drafts)))
            asking.questions += sorted_rows.questions
            asking.about_labels(stated)
            asking.about_numbers(options, expected)
            found.append(asking.answers())
    return _without_workings(found)


def _check_area(strip: Strip, found: rows.Rows) -> None:
    """A frame has a cell for each row and column, even where the file has none."""
    area = len(found.data) * len(strip.grid.columns)
    filled = sum(map(len, strip.grid.columns.values()))
    if area > 20 * filled:
        limits.check_count(
            area, limits.MAX_SPARSE, "cells in a table that is mostly empty"
        )


def _outlines(strip: Strip, found: rows.Rows) -> list[tuple[Header, Table]]:
    """Cut a strip at its rows of text, and start a new table where the header changes."""
    texts_before: dict[int, dict[int, dict[int, str]]] = {0: {}}
    for line, row in found.texts.items():
        texts_before.setdefault(int(found.data.searchsorted(line)), {})[line] = row
    cuts = sorted({*texts_before, len(found.data)})
    outlines: list[tuple[Header, tuple[str, ...], list[Section]]] = []
    for start, end in zip(cuts, cuts[1:]):
        lines, texts = found.data[start:end], texts_before[start]
        earlier = outlines[-1][0] if outlines else None
        header = headers.split(texts, strip, found.numeric, earlier)
        since = found.data[start - 1] if start else 0
        totals = found.totals[slice(*found.totals.searchsorted([since, lines[-1]]))]
        if earlier is None:
            title = _title(strip, texts, header)
            captions = header.below if header.rows else ()
        else:
            captions = header.above + header.below
        section = Section(lines, captions, totals=tuple(totals.tolist()))
        same = earlier and (not header.rows or header.rows == earlier.rows)
        if same and not _new_subject(section, outlines[-1][2][0], title):
            outlines[-1][2].append(section)
        else:
            outlines.append(
                (header if header.rows or not earlier else earlier, title, [section])
            )
    return [
        (header, Table(strip.grid.name, title, (), tuple(sections)))
        for header, title, sections in outlines
    ]


def _title(
    strip: Strip, texts: dict[int, dict[int, str]], header: Header
) -> tuple[str, ...]:
    own = header.above if header.rows else header.below
    outside = [
        text for line, text in strip.outside.items() if line < max(texts, default=0)
    ]
    return (*outside, *own)


def _subject(texts: list[str]) -> str | None:
    """What the nearest of some captions says that a table holds, or else all of them."""
    nearest = words.subject(texts[-1]) if texts else None
    return nearest or words.subject(" ".join(texts))


def _new_subject(section: Section, first: Section, title: tuple[str, ...]) -> bool:
    """Whether a caption says that the same columns now hold another measure."""
    own = words.subject(section.captions[-1]) if section.captions else None
    return own is not None and own != _subject([*title, *first.captions])


class _Asking:
    """One table, as the detectors of its columns fill it in."""

    def __init__(self, strip: Strip, table: Table) -> None:
        self.strip, self.body = strip, Body(strip.grid, table)
        self.questions: list[str] = []
        self.notes: list[str] = []

    @property
    def drafts(self) -> list[Draft]:
        return [
            column for column in self.body.table.columns if isinstance(column, Draft)
        ]

    @drafts.setter
    def drafts(self, drafts: list[Draft]) -> None:
        self.body.table = replace(self.body.table, columns=tuple(drafts))

    def about_labels(self, stated: Statements) -> None:
        """Part the columns of labels from those of numbers."""
        self.drafts = contents.classify(self.drafts, self.body, self.strip)
        self.drafts, questions = contents.merge_labels(self.drafts, self.body)
        self.questions += questions
        self.drafts = contents.by_measure(self.drafts, self.body, stated)
        if any(draft.role == "sex" for draft in self.drafts):
            self.drafts = [_less_total(draft) for draft in self.drafts]

    def about_numbers(self, options: Options, expected: str | None) -> None:
        """Find the decimal mark, and each column's measure and scale."""
        self.drafts = measures.in_context(self.drafts, self.body)
        doubt = self._decimal(options.decimal)
        self.drafts = measures.by_arithmetic(self.drafts, self.body)
        self.drafts, questions, self.notes = contents.beyond_header(
            self.drafts, self.body
        )
        self.questions += questions
        self.drafts = measures.by_hints(self.drafts)
        subject = self._subject(options.value, expected)
        self.drafts = measures.by_subject(
            self.drafts, subject, bool(options.value or expected)
        )
        answers = [
            scales.scaled(draft, self.body, options.per) for draft in self.drafts
        ]
        self.notes += measures.doubts([draft for draft, _ in answers], self.body)
        self.notes += scales.overruled([draft for draft, _ in answers])
        self.drafts = measures.told_apart([draft for draft, _ in answers])
        self.questions += measures.questions(self.drafts) + doubt
        self.questions += [
            question for _, question in answers if question and not doubt
        ]
        drafts = self.drafts
        for i, draft in enumerate(drafts):
            if draft.role == "sex":
                drafts[i], questions, notes = sexes.decoded(
                    draft, self.body, options.sex
                )
                self.questions += questions
                self.notes += notes
        self.drafts = drafts

    def _decimal(self, stated: str | None) -> list[str]:
        columns = (
            (
                d.called,
                d.role or d.hint,
                self.body[d][self.body.rows_of(d)],
            )
            for d in self.drafts
            if d.holds_numbers
        )
        delimiter = self.strip.grid.delimiter
        found = (
            numerals.Mark(stated)
            if stated
            else numerals.decimal_mark(columns, delimiter)
        )
        self.body.table = replace(self.body.table, decimal=found.mark)
        if found.certain:
            return []
        return [
            f"line {found.line}: {found.text} under {found.header[:60]!r} could be "
            f"{found.text.replace(found.mark, '')} or a number with three decimals. Settle "
            f"it with {remedy('decimal', '.')} or {remedy('decimal', ',')}."
        ]

    def _subject(
        self, stated: str | None, expected: str | None
    ) -> tuple[str, str] | None:
        table = self.body.table
        texts = [table.sheet, *table.title, *table.sections[0].captions]
        offers = [
            (stated, "stated"),
            (_subject(texts), "the title"),
            (expected, "what the file was given as"),
        ]
        return next(((role, why) for role, why in offers if role), None)

    def answers(self) -> Table:
        columns = tuple(_last_word(draft).settled() for draft in self.drafts)
        return replace(
            self.body.table,
            columns=columns,
            questions=tuple(self.questions),
            notes=tuple(self.notes),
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
            c.header or c.why != "the title"
            for c in table.having(*words.VALUES, "value")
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
