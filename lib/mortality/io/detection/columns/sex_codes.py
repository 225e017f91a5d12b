"""Which sex does each label or code stand for?"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality.io.body import Body
from mortality.io.detection.columns.draft_table import Draft, Remarks
from mortality.io.options import remedy
from mortality.io.parsing import numerals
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
    known = {
        *words.sex_codes(labels[:5]),
        *({"M", "V"} if {"M", "V"} <= {*labels} else ()),
    }
    return known == set(labels)


def decoded(draft: Draft, body: Body, sex: str | None, remarks: Remarks) -> Draft:
    """A column of sexes, with the sex that each of its labels stands for."""
    labels = body[draft].distinct
    codes, why = words.sex_codes(labels[:50]), draft.why
    if unknown := [label for label in labels if label not in codes]:
        if explained := _explained(draft, body):
            codes, why = explained | codes, "the file explains its codes"
        elif sex and len(labels) == 1:
            codes, why = {labels[0]: sex}, "stated"
        elif shown := _by_mortality(draft, body, unknown, remarks):
            codes, why = shown | codes, "men have the higher mortality"
    if unknown := [label for label in labels if label not in codes]:
        remarks.questions.append(_question(draft, body, unknown))
    return replace(draft, codes={t: codes[t] for t in labels if t in codes}, why=why)


def _explained(draft: Draft, body: Body) -> dict[str, str]:
    if any(words.plain(column.header) == "typelt" for column in body.table.columns):
        return ISO  # as the Human Life-Table Database's documentation has it
    return legend(draft.texts) or legend(body.table.title)


def _by_mortality(
    draft: Draft, body: Body, labels: list[str], remarks: Remarks
) -> dict[str, str]:
    """1 and 2 are the usual codes. M and V are mujer and varón, or else man and vrouw."""
    if set(labels) == set(ISO) and _dies_sooner(draft, body, *ISO):
        way = remedy("relabel", f"{draft.letter}:1=male", f"{draft.letter}:2=female")
        remarks.notes.append(
            "sex 1 was read as male and 2 as female, as is usual, since 1 has the higher "
            f"mortality. To state it, use {way}."
        )
        return ISO
    own = {label.lower(): label for label in labels}
    if set(own) not in ({"v"}, {"m", "v"}):
        return {}
    m, v = own.get("m", "M"), own["v"]
    if _dies_sooner(draft, body, m, v):
        return {m: "male", v: "female"}
    if not _dies_sooner(draft, body, v, m):
        way = remedy("relabel", *(f"{draft.letter}:{label}=SEX" for label in labels))
        remarks.notes.append(
            f"the sex {v} was read as varón, male. To state it, use {way}."
        )
    return {v: "male", m: "female"}


def _question(draft: Draft, body: Body, unknown: list[str]) -> str:
    way = f"Give it with {remedy('sex', 'SEX')}"
    if len(body[draft].distinct) > 1:
        pairs = (f"{draft.letter}:{label}=SEX" for label in unknown[:3])
        way = f"Translate the labels with {remedy('relabel', *pairs)}"
        way += f", or keep them as they are with {draft.remedy('group')}"
    return (
        f"line {body[draft].line_of(unknown[0])}: the sex {unknown[0][:40]!r} is unknown or "
        f"ambiguous. {way}, where SEX is female, male or total."
    )


def _dies_sooner(draft: Draft, body: Body, one: str, other: str) -> bool:
    """Whether one code has the higher mortality at nearly all ages from 15 to 74."""

    def by_age(role: str) -> pd.DataFrame | None:
        for column in body.table.having(role)[:1]:
            rows = body.rows_of(column)
            values = numerals.values(body[column][rows], body.table.decimal)[0]
            keys = [body.age()[rows], body[draft][rows].map(str)]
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
    return (
        rates is not None
        and len(rates) >= 5
        and np.mean(rates[one] > rates[other]) >= 0.85
    )
