"""What are the columns whose headers do not say? Their cells may: labels, flags, codes."""

import re
from collections.abc import Iterator

import numpy as np

from mortality.io.body import Body
from mortality.io.detection.columns import sex_codes
from mortality.io.detection.columns.draft_table import Draft, Remarks
from mortality.io.detection.tables.age_columns import Strip, names_age
from mortality.io.layout import ACROSS
from mortality.io.options import remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words


def classify(drafts: list[Draft], body: Body, strip: Strip) -> list[Draft]:
    """Give a role to each column that has none and does not hold a measure's numbers."""
    found: list[Draft] = []
    for draft in drafts:
        if (draft.stated and draft.role != "age") or draft.position == strip.age:
            pass
        elif why := _code_for(draft, drafts, strip):
            draft = draft.becomes("ignore", why)
        elif _is_bare_code(draft, drafts, body, strip):
            draft = draft.becomes("ignore", "a code for the next column")
        elif draft.role in (None, "value") and not draft.ages:
            draft = _by_cells(draft, found, body, strip)
            others = [*found, *(d for d in drafts if d.position > draft.position)]
            if draft.role in ("sex", "year") and draft.role in (d.role for d in others):
                draft = draft.becomes("ignore", f"the {draft.role} again")
        found.append(draft)
    return found


def _code_for(draft: Draft, drafts: list[Draft], strip: Strip) -> str:
    if draft.role == "age":
        return "the ages again"
    if stem := re.fullmatch(r"(.+) (?:code|id)", words.plain(draft.header)):
        is_key = words.can_mean(stem[1], ["sex", "measure"])
        for other in drafts:
            name = words.plain(other.header).removesuffix(" name")
            if name == stem[1] and (is_key or other.position == strip.age):
                return f"a code for {other.header!r}"
    return ""


def _is_bare_code(draft: Draft, drafts: list[Draft], body: Body, strip: Strip) -> bool:
    """Whether numbers with no header change just when the labels next to them do."""
    after = next((d for d in drafts if d.position == draft.position + 1), None)
    if strip.named or draft.texts or after is None or after.position > strip.age:
        return False
    (codes, texts), (others, labels) = body[draft].factorized, body[after].factorized
    are_codes = all(re.fullmatch(r"\d{0,3}", text) for text in texts)
    in_words = not all(map(numerals.looks_numeric, filter(None, labels)))
    return are_codes and in_words and np.array_equal(codes, others)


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
    counts = is_left and _counts_rows(texts, body)
    # A header in known words is trusted: its column stays, and keeps its name.
    trusted = strip.named and draft.header
    if counts or (is_left and not repeats and strip.named and not draft.header):
        return draft.becomes("number" if trusted else "ignore", "it numbers the rows")
    if numeric and names_age(draft.header) and _is_the_age(draft, body):
        return draft.becomes("number", "the ages again")
    may_be_flags = not is_left and not draft.header and max(map(len, texts)) == 1
    may_be_sexes = not may_be_flags and (not trusted or words.says(draft.header, "sex"))
    if sex_codes.legend(draft.texts) or (may_be_sexes and sex_codes.are_sexes(texts)):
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
    rows = body.table.height
    if len(texts) != rows or rows < 2 or not texts[0].isdecimal() or len(texts[0]) > 2:
        return False
    return texts == [str(int(texts[0]) + i) for i in range(rows)]


def beyond_header(drafts: list[Draft], body: Body, remarks: Remarks) -> list[Draft]:
    """Numbers that have no header end the table.

    In a file of commas they may be the halves of decimal numbers, which is for the user
    to say. Elsewhere they are someone's workings.
    """
    headed = [d for d in drafts if d.header and d.holds_numbers]
    bare = (d for d in drafts if d.role is None and not d.header)
    strays = [d for d in bare if headed and d.position > headed[0].position]
    if not strays:
        return drafts
    first, cells = strays[0], body[strays[0]]
    if body.grid.delimiter in (",", " "):
        way = remedy("columns", f"{first.address}=ignore")
        remarks.questions.append(
            f"line {cells.lines[cells.filled.argmax()]} has more cells than the header has "
            "names. If its numbers have commas, save the file with semicolons, or quote "
            f"them. If column {first.letter} is no part of the table, say so with {way}."
        )
        return drafts
    inside = any(d.position > first.position and d.stated for d in drafts)
    after = [d for d in drafts if d.position >= first.position and not d.stated]
    before = {d.role for d in drafts if d.position < first.position}
    twice = any(d.role in before and d.role in words.VALUES for d in after)
    gone, more = strays, ""
    if twice and not inside:
        gone, more = after, ", with those to its right"
    way = remedy("columns", f"{first.address}=number")
    remarks.notes.append(
        f"column {first.letter} has numbers and no header, so it was left out{more}. "
        f"To keep one, use {way}."
    )
    why = f"column {first.letter} has no header"
    return [d.becomes("ignore", why) if d in gone else d for d in drafts]


def words_among_numbers(drafts: list[Draft], body: Body) -> Iterator[str]:
    """A note for each unused column whose words will be read as missing numbers."""
    for draft in (draft for draft in drafts if draft.is_unused):
        cells = body[draft][body.rows_of(draft)]
        cells = cells[cells.typed]
        for at in np.flatnonzero(numerals.leniently(cells, body.table.decimal)[1])[:1]:
            yield (
                f"line {cells.lines[at]}: text under {draft.called!r}, such as "
                f"{cells.text(at)[:40]!r}, was read as missing. To leave the column out, use "
                f"{draft.remedy('ignore')}."
            )
