"""Which sex does each label or code stand for?"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality.io import numerals
from mortality.io import vocabulary as words
from mortality.io.body import Body
from mortality.io.detectors.names import Draft
from mortality.io.options import remedy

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


def decoded(
    draft: Draft, body: Body, sex: str | None
) -> tuple[Draft, list[str], list[str]]:
    """A column of sexes with its codes, and any question and any note."""
    cells, why, notes = body[draft], draft.why, []
    labels = cells.distinct
    codes = words.sex_codes(labels[:50])
    if len(codes) < len(labels):
        if explained := legend(draft.texts) or legend(body.table.title):
            codes, why = explained | codes, "the file explains its codes"
        elif any(words.plain(c.header) == "typelt" for c in body.table.columns):
            codes, why = ISO | codes, "the Human Life-Table Database's codes"
        elif sex and len(labels) == 1:
            codes, why = {labels[0]: sex}, "stated"
        elif (
            {"m", "v"} >= {label.lower() for label in set(labels) - set(codes)} >= {"v"}
        ):
            own = {label.lower(): label for label in labels}
            dutch = "m" in own and _dies_sooner(draft, body, own["m"], own["v"])
            spanish = "m" in own and _dies_sooner(draft, body, own["v"], own["m"])
            male, female = "mv" if dutch else "vm"
            codes |= {own.get(male, ""): "male", own.get(female, ""): "female"}
            why = (
                f"{male.upper()} has the higher mortality"
                if dutch or spanish
                else "Spanish"
            )
            if not dutch and not spanish:
                way = remedy("relabel", f"{draft.letter}:{own['v']}=SEX")
                notes.append(
                    f"the sex V was read as varón, male. To state it, use {way}."
                )
        elif set(labels) - set(codes) == set(ISO) and _dies_sooner(draft, body, *ISO):
            codes, why = ISO | codes, "the usual codes, and 1 has the higher mortality"
            way = remedy(
                "relabel", f"{draft.letter}:1=male", f"{draft.letter}:2=female"
            )
            notes.append(
                "sex 1 was read as male and 2 as female, as is usual, since 1 has the higher "
                f"mortality. To state it, use {way}."
            )
    draft = replace(draft, codes={t: codes[t] for t in labels if t in codes}, why=why)
    unknown = [label for label in labels if label not in codes]
    if not unknown:
        return draft, [], notes
    if len(labels) == 1:
        way = f"Give it with {remedy('sex', 'SEX')}"
    else:
        pairs = (f"{draft.letter}:{label}=SEX" for label in unknown[:3])
        group = remedy("columns", f"{draft.address}=group")
        way = f"Translate the labels with {remedy('relabel', *pairs)}"
        way += f", or keep them as they are with {group}"
    question = (
        f"line {cells.line_of(unknown[0])}: the sex {unknown[0][:40]!r} is unknown or "
        f"ambiguous. {way}, where SEX is female, male or total."
    )
    return draft, [question], notes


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
