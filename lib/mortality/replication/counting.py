"""What a claim depends on when no case is named as stated, so that all cases are counted."""

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from mortality.replication.printed import label

DEPENDS = "It depends on:"


def _influential(cases: pd.Series) -> list[tuple[str, SeriesGroupBy]] | None:
    """The choices that move the share of true cases by a tenth or more, largest first.

    None if all cases agree, or if they have no labels.
    """
    if cases.nunique() < 2 or cases.index.identical(pd.RangeIndex(len(cases))):
        return None
    choices = [
        (
            name or "the case",
            cases.groupby(level=level, sort=False, dropna=False, observed=True),
        )
        for level, name in enumerate(cases.index.names)
    ]
    large = [choice for choice in choices if np.ptp(choice[1].mean()) >= 0.1]
    return sorted(large, key=lambda choice: -np.ptp(choice[1].mean()))


def with_counts(cases: pd.Series) -> str:
    """A sentence that names those choices, with the counts of the first two if they are few."""
    if (choices := _influential(cases)) is None:
        return ""
    named = []
    for rank, (name, options) in enumerate(choices):
        counts = [f"{label(k)}: {held.sum()} of {len(held)}" for k, held in options]
        shown = rank < 2 and len(counts) <= 6
        named.append(f"{name} ({'; '.join(counts)})" if shown else name)
    return f"{DEPENDS} {', '.join(named) or 'the combination of choices'}."


def in_words(cases: pd.Series) -> tuple[str, ...]:
    """Each of those choices, with the options under which the claim fares best and worst."""
    return tuple(
        f"“{name}” (true most often with “{label(options.mean().idxmax())}”, and least "
        f"often with “{label(options.mean().idxmin())}”)"
        for name, options in _influential(cases) or ()
    )
