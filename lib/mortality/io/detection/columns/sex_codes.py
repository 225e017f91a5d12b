"""Which sex does each label or code stand for?"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality.io.detection.columns.draft import DraftColumn, DraftTable
from mortality.io.layout import Reason
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words

ISO = {"1": "male", "2": "female"}  # ISO/IEC 5218


def legend(texts: Iterable[str]) -> dict[str, str]:
    """The codes that a header or a note explains, if it explains both sexes'.

    >>> legend(["Sex (1 = men, 2 = women)"])
    {'1': 'male', '2': 'female'}
    """
    pairs = re.findall(
        r"(?<![\d.,])(\d)\s*[-–=:.]?\s*([^\W\d]+)", " ".join(texts)[:2000]
    )
    named = {code: words.sexes_in(word) for code, word in pairs if words.sexes_in(word)}
    found = {code: sexes[0] for code, sexes in named.items()}
    return found if {"male", "female"} <= set(found.values()) else {}


def are_sexes(labels: list[str]) -> bool:
    known = set(words.sex_codes(labels[:5]))
    if {"M", "V"} <= set(labels):
        known |= {"M", "V"}
    return known == set(labels)


def without_total_headers(draft: DraftTable) -> DraftTable:
    """Beside a column of sexes, the header "Total" only means the value."""
    totals = (c for c in draft.columns if c.labels.get("sex") == "total")
    return draft.updated(
        replace(c, labels={k: v for k, v in c.labels.items() if k != "sex"})
        for c in (totals if draft.having("sex") else ())
    )


def decode(draft: DraftTable, stated: str | None) -> DraftTable:
    """Give a column of sexes the sex that each of its labels stands for."""
    for column in draft.having("sex"):
        labels = draft[column].distinct
        codes, why = words.sex_codes(labels[:50]), column.why
        if unknown := [label for label in labels if label not in codes]:
            if explained := _explained(column, draft):
                codes, why = explained | codes, "the file explains its codes"
            elif stated and len(labels) == 1:
                codes, why = {labels[0]: stated}, Reason.STATED
            elif inferred := _by_mortality(column, draft, unknown):
                shown, notes = inferred
                codes, why = shown | codes, "men have the higher mortality"
                draft = draft.noting(*notes)
        if unknown := [label for label in labels if label not in codes]:
            draft = draft.asking(_question(column, draft, unknown))
        codes = {label: codes[label] for label in labels if label in codes}
        draft = draft.updated([replace(column, codes=codes, why=why)])
    return draft


def _explained(column: DraftColumn, draft: DraftTable) -> dict[str, str]:
    if any(words.plain(other.header) == "typelt" for other in draft.columns):
        return ISO  # as the Human Life-Table Database's documentation has it
    return legend(column.texts) or legend(draft.table.title)


def _by_mortality(
    column: DraftColumn, draft: DraftTable, labels: list[str]
) -> tuple[dict[str, str], list[str]] | None:
    """The codes that the rates bear out, and any note on them.

    1 and 2 are the usual codes. M and V are mujer and varón, or else man and vrouw.
    """
    if set(labels) == set(ISO) and _dies_sooner(column, draft, *ISO):
        way = remedy("relabel", f"{column.letter}:1=male", f"{column.letter}:2=female")
        return ISO, [
            "sex 1 was read as male and 2 as female, as is usual, since 1 has the higher "
            f"mortality. To state it, use {way}."
        ]
    own = {label.lower(): label for label in labels}
    if set(own) not in ({"v"}, {"m", "v"}):
        return None
    m, v = own.get("m", "M"), own["v"]
    if _dies_sooner(column, draft, m, v):
        return {m: "male", v: "female"}, []
    way = remedy("relabel", *(f"{column.letter}:{label}=SEX" for label in labels))
    note = f"the sex {v} was read as varón, male. To state it, use {way}."
    return {v: "male", m: "female"}, [] if _dies_sooner(column, draft, v, m) else [note]


def _question(column: DraftColumn, draft: DraftTable, unknown: list[str]) -> str:
    way = f"Give it with {remedy('sex', 'SEX')}"
    if len(draft[column].distinct) > 1:
        pairs = (f"{column.letter}:{label}=SEX" for label in unknown[:3])
        way = f"Translate the labels with {remedy('relabel', *pairs)}"
        way += f", or keep them as they are with {column.remedy('group')}"
    return (
        f"line {draft[column].line_of(unknown[0])}: the sex {unknown[0][:40]!r} is unknown or "
        f"ambiguous. {way}, where SEX is female, male or total."
    )


def _dies_sooner(column: DraftColumn, draft: DraftTable, one: str, other: str) -> bool:
    """Whether one code has the higher mortality at nearly all ages from 15 to 74."""

    def by_age(role: str) -> pd.DataFrame | None:
        for measure in draft.having(role)[:1]:
            rows = draft.rows_of(measure)
            values = draft.numbers(measure, rows)
            keys = [draft.age()[rows], draft[column][rows].map(str)]
            means = pd.Series(values).groupby(keys).mean().unstack()
            return means.reindex(columns=[one, other]).loc[15:74]
        return None

    deaths, exposure, lx = map(by_age, ("deaths", "exposure", "lx"))
    offers = [
        by_age("mx"),
        by_age("qx"),
        None if deaths is None or exposure is None else deaths / exposure,
        None if lx is None else -lx.diff(-1) / -lx,
    ]
    rates = next((offer.dropna() for offer in offers if offer is not None), None)
    if rates is None or len(rates) < 5:
        return False
    return bool(np.mean(rates[one] > rates[other]) >= 0.85)
