"""What are the columns whose headers do not say? Their cells may: labels, flags, codes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality.io import numerals
from mortality.io import vocabulary as words
from mortality.io.body import Body
from mortality.io.detectors import names, sexes
from mortality.io.detectors.names import Draft
from mortality.io.detectors.statements import Statements
from mortality.io.detectors.strips import Strip, names_age
from mortality.io.layout import ACROSS, NUMERIC
from mortality.io.options import remedy
from mortality.tables.columns import joint

LABELS = ("year", "sex", "group", "measure")


def classify(drafts: list[Draft], body: Body, strip: Strip) -> list[Draft]:
    """Give a role to each column that has none and does not hold a measure's numbers."""
    found: list[Draft] = []
    for draft in drafts:
        if draft.stated and draft.role != "age" or draft.position == strip.age:
            found.append(draft)
        elif why := _code_for(draft, drafts, strip):
            found.append(draft.becomes("ignore", why))
        elif _is_bare_code(draft, drafts, body, strip):
            found.append(draft.becomes("ignore", "a code for the next column"))
        elif draft.role in (None, "value") and not draft.ages:
            draft = _by_cells(draft, found, body, strip)
            others = [*found, *(d for d in drafts if d.position > draft.position)]
            if draft.role in ("sex", "year") and any(
                d.role == draft.role for d in others
            ):
                draft = draft.becomes("ignore", f"the {draft.role} again")
            found.append(draft)
        else:
            found.append(draft)
    return found


def _code_for(draft: Draft, drafts: list[Draft], strip: Strip) -> str:
    if draft.role == "age":
        return "the ages again"
    stem = re.fullmatch(r"(.+) (?:code|id)", words.plain(draft.header))
    for other in drafts if stem else []:
        name = re.sub(" name$", "", words.plain(other.header))
        is_key = other.position == strip.age or {"sex", "measure"} & set(
            words.meanings(name)
        )
        if stem and name == stem[1] and is_key:
            return f"a code for {other.header!r}"
    return ""


def _is_bare_code(draft: Draft, drafts: list[Draft], body: Body, strip: Strip) -> bool:
    """Whether numbers with no header change just when the labels next to them do."""
    after = next((d for d in drafts if d.position == draft.position + 1), None)
    if strip.named or draft.texts or after is None or after.position > strip.age:
        return False
    (codes, texts), (others, labels) = body[draft].factorized, body[after].factorized
    in_words = (
        not all(map(numerals.looks_numeric, filter(None, labels))) or texts == labels
    )
    return (
        in_words
        and all(t.isdecimal() for t in texts if t)
        and np.array_equal(codes, others)
    )


def _by_cells(draft: Draft, before: list[Draft], body: Body, strip: Strip) -> Draft:
    cells = body[draft]
    is_left = draft.position < strip.age or strip.age == ACROSS
    filled = cells[cells.filled]
    texts = (filled if is_left else filled[:1000]).distinct
    texts = [text for text in texts if not numerals.is_blank(text)]
    if not texts:
        if draft.role == "value" or numerals.are_numbers(filled).any():
            return draft
        return draft.becomes("ignore", "it is empty")
    numeric = sum(map(numerals.looks_numeric, texts[:200])) > len(texts[:200]) / 2
    repeats = is_left and len(texts) <= len(cells) / 2
    if strip.age == ACROSS and numeric and any(other.ages for other in before):
        return draft.becomes("ignore", "it is not for one age")
    if draft.role == "value" and numeric:
        return draft
    if is_left and _counts_rows(texts, body) and (not draft.header or not strip.named):
        return draft.becomes("ignore", "it numbers the rows")
    if is_left and not repeats and not draft.header and strip.named:
        return draft.becomes("ignore", "it numbers the rows")
    if is_left and _counts_rows(texts, body):
        return draft.becomes("number", "it numbers the rows")
    if numeric and names_age(draft.header) and _is_the_age(draft, body):
        return draft.becomes("number", "the ages again")
    # A header in known words is trusted: one that does not say "sex" names a group.
    trusted = strip.named and draft.header
    if sexes.legend(draft.texts) or (
        len({*words.sex_codes(texts[:5]), *({"M", "V"} & set(texts))}) == len(texts)
        and texts not in (["M"], ["V"])
        and (not trusted or words.says(draft.header, "sex"))
        and (is_left or draft.header or max(map(len, texts)) > 1)
    ):
        return draft.becomes("sex", "its labels", labels={})
    years = all(re.fullmatch(words.PERIOD, numerals.unflagged(text)) for text in texts)
    if years and not trusted and (is_left or len(texts) <= len(cells) / 5):
        return draft.becomes("year", "its labels", labels={})
    if numeric and not repeats:
        return draft
    follows = before and not is_left and set(draft.texts) <= set(before[-1].texts)
    if not is_left and (not draft.header or follows):
        return draft.becomes("ignore", "flags or notes")
    return draft.becomes(
        "group", "its labels", header=draft.header or "group", labels={}
    )


def _is_the_age(draft: Draft, body: Body) -> bool:
    return np.array_equal(
        numerals.values(body[draft], ".")[0], body.age(), equal_nan=True
    )


def _counts_rows(texts: list[str], body: Body) -> bool:
    rows = sum(len(section.lines) for section in body.table.sections)
    if len(texts) != rows or rows < 2 or not texts[0].isdecimal() or len(texts[0]) > 2:
        return False
    return texts == [str(int(texts[0]) + i) for i in range(rows)]


def beyond_header(
    drafts: list[Draft], body: Body
) -> tuple[list[Draft], list[str], list[str]]:
    """Numbers that have no header end the table. Returns the columns, questions and notes.

    In a file of commas they may be the halves of decimal numbers, which is for the user
    to say. Elsewhere they are someone's workings.
    """
    headed = [d for d in drafts if d.header and d.holds_numbers]
    strays = [
        d
        for d in drafts
        if d.role is None
        and not d.header
        and headed
        and d.position > headed[0].position
    ]
    if not strays:
        return drafts, [], []
    first, cells = strays[0], body[strays[0]]
    if body.grid.delimiter in (",", " "):
        way = remedy("columns", f"{first.address}=ignore")
        question = (
            f"line {cells.lines[cells.filled.argmax()]} has more cells than the header has "
            "names. If its numbers have commas, save the file with semicolons, or quote "
            f"them. If column {first.letter} is no part of the table, say so with {way}."
        )
        return drafts, [question], []
    inside = any(d.position > first.position and d.stated for d in drafts)
    after = [d for d in drafts if d.position >= first.position and not d.stated]
    twice = {d.role for d in drafts if d.position < first.position} & {
        d.role for d in after
    }
    gone = strays if inside or not twice & set(words.VALUES) else after
    way = remedy("columns", f"{first.address}=number")
    note = (
        f"column {first.letter} has numbers and no header, so it was left out"
        f"{', with those to its right' * (gone is after)}. To keep one, use {way}."
    )
    why = f"column {first.letter} has no header"
    return [d.becomes("ignore", why) if d in gone else d for d in drafts], [], [note]


def merge_labels(drafts: list[Draft], body: Body) -> tuple[list[Draft], list[str]]:
    """Decide what the empty cells among labels are. Returns the columns and questions."""
    found, questions = [], []
    labels = [draft for draft in drafts if draft.role in LABELS]
    for draft in drafts:
        if draft in labels and not body[draft].filled.all():
            if _is_merged(draft, labels, body):
                draft = replace(draft, merged=True)
            elif draft.role == "group" and not draft.stated:
                draft = draft.becomes("ignore", "flags or notes, with empty cells")
            elif draft.role != "group":
                cells = body[draft]
                way = remedy("columns", f"{draft.address}=ignore")
                questions.append(
                    f"line {cells.lines[cells.filled.argmin()]}: {draft.header!r} is "
                    f"empty. Fill it in, or set the column aside with {way}."
                )
        found.append(draft)
    return found, questions


def _is_merged(draft: Draft, labels: list[Draft], body: Body) -> bool:
    """Whether each label is written once, at the top of the rows that it is for."""
    carried = body[replace(draft, merged=True)]
    if not carried.filled.all():
        return False
    rows = sum(len(section.lines) for section in body.table.sections)
    codes, written = carried.factorized[0][:rows], body[draft].filled[:rows]
    age = body.age()[:rows]
    restarts = np.append(True, ~(age[1:] > age[:-1]) & ~np.isnan(age[1:]))
    changes = np.append(True, codes[1:] != codes[:-1])
    if (written & ~restarts & np.append(False, ~written[:-1])).any():
        return False
    # A table may begin with no label of its own only under a label in another column.
    others = [body[d].filled[:rows] for d in labels if d.position > draft.position]
    if draft.position < body.table.having("age")[0].position:
        others.append(np.append(False, age[1:] == age[:-1]))
    nested = np.any(others, axis=0) & ~(written & ~changes).any()
    return not (restarts & ~written & ~changes & ~nested).any()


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
    said = [stated.about(None, [text]) for text in texts[:50]]
    meant = [names.meaning_of((text,)).roles[:1] for text in texts[:50]]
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
                one = names.named(replace(one, labels={}), stated.about(None, [text]))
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
        if draft.role in (*LABELS, "age") or draft is measure:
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
