"""Per how many? A scale is stated, proven or printed, and never guessed from sizes."""

import re
from dataclasses import replace

import numpy as np

from mortality.common.arrays import Array
from mortality.io.detection.columns.draft import DraftColumn, DraftTable
from mortality.io.detection.columns.identities import SCALES
from mortality.io.layout import Reason
from mortality.io.options import remedy
from mortality.io.parsing import numerals
from mortality.io.parsing import vocabulary as words


def apply(draft: DraftTable, per: float | None) -> DraftTable:
    """Give each column its scale, or the question that would settle it."""
    return draft.updated(_scaled(column, draft, per) for column in draft.columns)


def questions(draft: DraftTable) -> list[str]:
    return [column.scale_question for column in draft.columns if column.scale_question]


def notes(draft: DraftTable) -> list[str]:
    """A note for each scale that was stated against the file's own arithmetic."""
    return [
        f"{column.called!r} was read per {column.per:,.0f}, as stated, but the other columns "
        f"show it to be per {column.proven_per:,.0f}."
        for column in draft.columns
        if column.proven_per and column.proven_per != column.per
    ]


def _scaled(column: DraftColumn, draft: DraftTable, per: float | None) -> DraftColumn:
    captions = " ".join([*draft.table.title, *draft.table.sections[0].captions])
    above = [*column.texts, captions] if column.from_subject else column.texts
    printed = " ".join(above)
    if column.stated and column.stated.per:
        return replace(column, per=column.stated.per, why_per=Reason.STATED)
    if column.role == "deaths" and not column.stated and _is_rate(printed):
        column = column.becomes("mx", "deaths per so many people")
    if column.role in ("deaths", "exposure"):
        return _counts(column, printed, draft.table.title)
    if column.role in ("mx", "qx") and per is not None:
        return replace(column, per=per, why_per=Reason.STATED)
    if column.proven_per:
        return replace(column, per=column.proven_per)
    if column.role in ("mx", "qx"):
        return _rates(column, draft, printed, captions)
    return column


def _is_rate(printed: str) -> bool:
    """Whether a text says "per 1,000", and not "x 1,000", which counts may be."""
    return bool(words.scale(printed)) and not re.search(r"\bx ?1", words.plain(printed))


def _counts(column: DraftColumn, printed: str, title: tuple[str, ...]) -> DraftColumn:
    # A title's "in thousands" is for the people, unless it names the deaths too.
    about = (text for text in title if words.values_in(text) == (column.role,))
    printed = " ".join([printed, *filter(words.in_thousands, about)])
    scale = words.scale(printed)
    if words.in_thousands(printed) and (column.role == "exposure" or not scale):
        return replace(column, per=0.001, why_per="the file says so")
    if not scale or column.stated:
        return column
    question = (
        f"{printed[:60]!r} is not in persons. If it is in thousands, say so with "
        f"{column.remedy(f'{column.role}*1000')}; if it is a rate, with {column.remedy('mx')}."
    )
    return replace(column, scale_question=question)


def _rates(
    column: DraftColumn, draft: DraftTable, printed: str, captions: str
) -> DraftColumn:
    """Rates are scaled by the open group's `qx`, or by a printed scale that suits them."""
    cells, age = draft.cells_of(column), draft.age()[draft.rows_of(column)]
    values = numerals.values(cells, draft.table.decimal)[0]
    absurd = values > np.where((age >= 80) & (column.role == "mx"), 20, 1)
    absurd &= (age < 80) | (values > 2)
    too_large = absurd.sum() > 1 and absurd.mean() > 0.1
    said = words.scale(printed) or (words.scale(captions) if too_large else None)
    in_percent = cells.percent or cells.text(0).endswith("%")  # and so divided already
    if not too_large and (not said or in_percent):
        return column
    known = np.isfinite(values) & np.isfinite(age)
    if column.role == "qx" and too_large:
        oldest = set(values[known & (age == age[known].max(initial=0))])
        top = values[known].max(initial=0)
        if oldest == {top} and top in SCALES:
            return replace(column, per=top, why_per="all die in the open group")
    steps = np.diff(np.unique(age[known]))
    width = np.median(steps) if column.role == "qx" and len(steps) else 1
    apparent = _apparent_scale(age, values / np.where(age < 1, 1, width))
    if said and 1 / 30 < apparent / said < 30 and apparent**2 >= said:
        return replace(column, per=said, why_per="the file says so")
    at = int(absurd.argmax())
    where = f"line {cells.lines[at]}: {column.called!r} has {values[at]:g}"
    return replace(column, scale_question=f"{where}, {_advice(said, apparent)}")


def _advice(said: float | None, apparent: float) -> str:
    """The end of a question about rates that are too large, or unlike their printed scale."""
    likeliest = min(
        (1, 100, 1000, 10_000, 100_000), key=lambda p: abs(np.log(p / apparent))
    )
    if said:
        return (
            f"which is unlike a rate per {said:,.0f}, as the file calls it. Settle the "
            f"scale with {remedy('per', likeliest)} or {remedy('per', f'{said:.0f}')}."
        )
    likeliest = max(likeliest, 100)
    return (
        f"and seems to be per {likeliest:,} or on another scale. Give it with "
        f"{remedy('per', likeliest)}."
    )


def _apparent_scale(age: Array, values: Array) -> float:
    """How many times an ordinary population's rates these are. It only suggests a scale."""
    usable = (values > 0) & np.isfinite(values) & (age < 95)
    if not usable.any():
        return 1.0
    age, values = age[usable][:10_000], values[usable][:10_000]
    ordinary = np.where(age < 1, 0.02, 0.0006 + 0.00005 * np.exp(0.09 * age))
    old = age >= 55  # where populations differ least
    return float(np.median((values / ordinary)[old if old.any() else ~old]))
