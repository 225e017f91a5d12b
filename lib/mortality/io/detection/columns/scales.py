"""Per how many? A scale is stated, proven or printed, and never guessed from sizes."""

import re
from dataclasses import replace

import numpy as np

from mortality.common.arrays import Array
from mortality.io.body import Body
from mortality.io.detection.columns.draft_table import Draft
from mortality.io.detection.columns.identities import SCALES
from mortality.io.options import remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words


def scaled(draft: Draft, body: Body, per: float | None, questions: list[str]) -> Draft:
    """The column with its scale. If that cannot be settled, it adds to `questions`."""
    captions = " ".join([*body.table.title, *body.table.sections[0].captions])
    printed = " ".join([*draft.texts, captions] if draft.from_subject else draft.texts)
    if draft.stated and draft.stated.per:
        return replace(draft, per=draft.stated.per, why_per="stated")
    if draft.role in ("deaths", "exposure"):
        is_rate = words.scale(printed) and not re.search(
            r"\bx ?1", words.plain(printed)
        )
        if draft.role == "deaths" and is_rate and not draft.stated:
            draft = draft.becomes("mx", "deaths per so many people")
        else:
            # A title's "in thousands" is for the people, unless it names the deaths too.
            about = (t for t in body.table.title if words.values_in(t) == (draft.role,))
            printed = " ".join([printed, *filter(words.in_thousands, about)])
            return _counts(draft, printed, questions)
    if draft.role in ("mx", "qx") and per is not None:
        return replace(draft, per=per, why_per="stated")
    if draft.proven_per:
        return replace(draft, per=draft.proven_per)
    if draft.role in ("mx", "qx"):
        return _rates(draft, body, printed, captions, questions)
    return draft


def overruled(drafts: list[Draft]) -> list[str]:
    """A note for each scale that was stated against the file's own arithmetic."""
    return [
        f"{draft.called!r} was read per {draft.per:,.0f}, as stated, but the other columns "
        f"show it to be per {draft.proven_per:,.0f}."
        for draft in drafts
        if draft.proven_per and draft.proven_per != draft.per
    ]


def _counts(draft: Draft, printed: str, questions: list[str]) -> Draft:
    scale = words.scale(printed)
    if words.in_thousands(printed) and (draft.role == "exposure" or not scale):
        return replace(draft, per=0.001, why_per="the file says so")
    if scale and not draft.stated:
        questions.append(
            f"{printed[:60]!r} is not in persons. If it is in thousands, say so with "
            f"{draft.remedy(f'{draft.role}*1000')}; if it is a rate, with {draft.remedy('mx')}."
        )
    return draft


def _rates(
    draft: Draft, body: Body, printed: str, captions: str, questions: list[str]
) -> Draft:
    rows = body.rows_of(draft)
    cells, age = body[draft][rows], body.age()[rows]
    values = numerals.values(cells, body.table.decimal)[0]
    absurd = values > np.where((age >= 80) & (draft.role == "mx"), 20, 1)
    absurd &= (age < 80) | (values > 2)
    too_large = absurd.sum() > 1 and absurd.mean() > 0.1
    said = words.scale(printed) or (words.scale(captions) if too_large else None)
    in_percent = cells.percent or cells.text(0).endswith("%")  # and so divided already
    if not too_large and (not said or in_percent):
        return draft
    known = np.isfinite(values) & np.isfinite(age)
    if draft.role == "qx" and too_large:
        oldest = set(values[known & (age == age[known].max(initial=0))])
        top = values[known].max(initial=0)
        if oldest == {top} and top in SCALES:
            return replace(draft, per=top, why_per="all die in the open group")
    steps = np.diff(np.unique(age[known]))
    width = np.median(steps) if draft.role == "qx" and len(steps) else 1
    apparent = _apparent_scale(age, values / np.where(age < 1, 1, width))
    if said and 1 / 30 < apparent / said < 30 and apparent**2 >= said:
        return replace(draft, per=said, why_per="the file says so")
    at = int(absurd.argmax())
    where = f"line {cells.lines[at]}: {draft.called!r} has {values[at]:g}"
    likeliest = min(
        (1, 100, 1000, 10_000, 100_000), key=lambda per: abs(np.log(per / apparent))
    )
    if said:
        questions.append(
            f"{where}, which is unlike a rate per {said:,.0f}, as the file calls it. Settle "
            f"the scale with {remedy('per', likeliest)} or {remedy('per', f'{said:.0f}')}."
        )
    else:
        likeliest = max(likeliest, 100)
        questions.append(
            f"{where}, and seems to be per {likeliest:,} or on another scale. Give it with "
            f"{remedy('per', likeliest)}."
        )
    return draft


def _apparent_scale(age: Array, values: Array) -> float:
    """How many times an ordinary population's rates these are. It only suggests a scale."""
    usable = (values > 0) & np.isfinite(values) & (age < 95)
    if not usable.any():
        return 1.0
    age, values = age[usable][:10_000], values[usable][:10_000]
    ordinary = np.where(age < 1, 0.02, 0.0006 + 0.00005 * np.exp(0.09 * age))
    old = age >= 55  # where populations differ least
    return float(np.median((values / ordinary)[old if old.any() else ~old]))
