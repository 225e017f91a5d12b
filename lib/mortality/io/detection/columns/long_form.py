"""Does a column name each row's measure? Then each measure is a column of numbers."""

from dataclasses import replace

from mortality.io.detection.columns import roles_from_headers
from mortality.io.detection.columns.draft import Columns, DraftColumn, DraftTable
from mortality.io.detection.stated_columns import Statements
from mortality.io.grid import Cells
from mortality.io.layout import GROUPING, NUMERIC
from mortality.io.parsing import vocabulary as words


def by_measure(draft: DraftTable, stated: Statements) -> DraftTable:
    """Where a column names each row's measure, one column of numbers for each measure."""
    found, values = draft.having("measure"), draft.having("value")
    if not draft.having(*words.VALUES):
        groups = (c for c in draft.having("group") if not c.stated)
        found = found or [c for c in groups if _names_measures(draft[c], stated)][:1]
        values = values or draft.having(None)
    if len(found) != 1 or not values:
        return draft
    [measure] = found
    spare, columns = _dependent_labels(draft, measure), []
    for column in draft.columns:
        if column is measure:
            columns.append(column.becomes("measure", column.why))
        elif column in values:
            columns += [_part(column, name, stated) for name in draft[measure].distinct]
        elif column in spare or (column.is_unused and not column.stated):
            columns.append(column.becomes("ignore", "it describes single numbers"))
        else:
            columns.append(column)
    return draft.revised(columns=tuple(columns))


def _names_measures(cells: Cells, stated: Statements) -> bool:
    """Whether two of these labels, or the only one, are the names of measures."""
    texts, known = cells.distinct, 0
    for text in texts[:50]:
        roles = roles_from_headers.meaning_of((text,)).roles
        known += bool(stated.about(text) or (roles and roles[0] in NUMERIC))
    return len(texts) <= 50 and (known > len(texts) / 2 or known > 1)


def _part(values: DraftColumn, name: str, stated: Statements) -> DraftColumn:
    """The rows of a column of values that are for one measure, as a column of their own."""
    part = values.becomes(None, "", measure=name, texts=(name,), stated=None, labels={})
    part = roles_from_headers.with_role(part, stated.about(name))
    if part.role in words.LABELS:
        part = part.becomes(None, "")
    return replace(part, labels=values.labels | part.labels)


def _dependent_labels(draft: DraftTable, measure: DraftColumn) -> Columns:
    """Labels such as the unit, which change within a table and so do not name one."""
    groups = [c for c in draft.having("group") if c is not measure and not c.stated]
    needed, count = draft.having(*GROUPING, "age"), draft.combinations
    whole = count(needed)
    for group in sorted(groups, key=lambda c: -len(draft[c].factorized[1])):
        if count(rest := [c for c in needed if c is not group]) == whole:
            needed = rest
    keys = [c for c in needed if c is not measure and c.role != "age"]
    return [group for group in groups if count([*keys, group]) > count(keys)]
