"""Does a column name each row's measure? Then each measure is a column of numbers."""

from dataclasses import replace

import pandas as pd

from mortality.io.body import Body
from mortality.io.detection.columns import roles_from_headers
from mortality.io.detection.columns.draft_table import Draft
from mortality.io.detection.statements import Statements
from mortality.io.layout import GROUPING, NUMERIC
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.grouping import joint


def by_measure(drafts: list[Draft], body: Body, stated: Statements) -> list[Draft]:
    """Where a column names each row's measure, one column of numbers for each measure."""
    found = [d for d in drafts if d.role == "measure"]
    values = [d for d in drafts if d.role == "value"]
    if not any(d.role in words.VALUES for d in drafts):
        groups = (d for d in drafts if d.role == "group" and not d.stated)
        found = found or [d for d in groups if _names_measures(d, body, stated)][:1]
        values = values or [d for d in drafts if d.role is None]
    if len(found) != 1 or not values:
        return drafts
    return _split(drafts, found[0], values, body, stated)


def _names_measures(draft: Draft, body: Body, stated: Statements) -> bool:
    texts = body[draft].distinct
    said = [stated.about(text) for text in texts[:50]]
    meant = [roles_from_headers.meaning_of((text,)).roles[:1] for text in texts[:50]]
    known = [bool(s) or bool(m and m[0] in NUMERIC) for s, m in zip(said, meant)]
    return len(texts) <= 50 and (sum(known) > len(texts) / 2 or sum(known) > 1)


def _split(
    drafts: list[Draft],
    measure: Draft,
    values: list[Draft],
    body: Body,
    stated: Statements,
) -> list[Draft]:
    spare = _dependent(drafts, measure, body)
    columns = []
    for draft in drafts:
        if draft is measure:
            columns.append(draft.becomes("measure", draft.why))
        elif draft in values:
            for text in body[measure].distinct:
                one = draft.becomes(None, "", measure=text, texts=(text,), stated=None)
                one = roles_from_headers.named(
                    replace(one, labels={}), stated.about(text)
                )
                if one.role in words.LABELS:
                    one = one.becomes(None, "")
                columns.append(replace(one, labels=draft.labels | one.labels))
        elif draft in spare or (draft.role in (None, "number") and not draft.stated):
            columns.append(draft.becomes("ignore", "it describes single numbers"))
        else:
            columns.append(draft)
    return columns


def _dependent(drafts: list[Draft], measure: Draft, body: Body) -> list[Draft]:
    """Labels such as the unit, which change within a table and so do not name one."""
    codes = {}
    for draft in drafts:
        if draft.role in (*GROUPING, "age") or draft is measure:
            ranks, texts = body[draft].factorized
            codes[draft.position] = ranks, len(texts)

    def count(positions: list[int]) -> int:
        return len(pd.unique(joint((codes[p] for p in positions), len(body))))

    groups = [
        d for d in drafts if d.role == "group" and d is not measure and not d.stated
    ]
    within = {measure.position, body.table.having("age")[0].position}
    needed, whole = list(codes), count(list(codes))
    for draft in sorted(groups, key=lambda d: -codes[d.position][1]):
        if count(rest := [p for p in needed if p != draft.position]) == whole:
            needed = rest
    keys = [p for p in needed if p not in within]
    return [d for d in groups if count([*keys, d.position]) > count(keys)]
