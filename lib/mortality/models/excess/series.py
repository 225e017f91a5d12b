"""A long frame of deaths as one series for each population, with a column for each age."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.models.excess.periods import TIME, Periods, last_days
from mortality.tables.inputs.column_checks import numbers, place, require
from mortality.tables.inputs.grouping import codes, labels_of, rows_alike

MOST_CELLS = 5_000_000  # periods times ages, in one population


@dataclass(frozen=True, eq=False)
class Series:
    """One population's counts, as `[period, age]`. A cell with no row has NaN deaths.

    Attributes:
        exposure: NaN throughout an age that has none.
        rows: The position in the frame of a row of each period.
    """

    periods: Periods
    deaths: Array
    exposure: Array
    rows: Array


class Populations:
    """A checked frame, and the columns that tell its populations apart."""

    def __init__(self, data: pd.DataFrame, by: Any) -> None:
        named = [] if by is None else listed(by)
        require(data, ["deaths", *named])
        for name in {*TIME, "deaths", "exposure"}.intersection(named):
            raise InputError(f"`by` names the groups, and {name!r} is not a group.")
        self.data, self.deaths = data, numbers(data, "deaths")
        self.dates, self.unit = last_days(data)
        nothing = np.full(len(data), np.nan)
        self.exposure = numbers(data, "exposure") if "exposure" in data else nothing
        for name, values in {"deaths": self.deaths, "exposure": self.exposure}.items():
            for at in np.flatnonzero(values < 0)[:1]:
                raise InputError(f"{place(data, at)}: {name} cannot be negative.")
        ages = data["age"] if "age" in data else pd.Series(np.zeros(len(data)))
        self.ages, self.unknown_age = codes(ages)[0], ages.isna().to_numpy()
        labels = [*named, *self._text_labels(named)]
        self.labels = [name for name in data if name in labels]

    def _text_labels(self, named: list[Any]) -> list[str]:
        """The columns of text that name populations, and are not notes on single periods."""
        others = self.data.drop(columns=[*TIME, "age"], errors="ignore")
        others = others.astype({name: str for name in named if name in others})
        # `labels_of` looks for runs of ages, and here the dates have that part.
        runs = others.assign(age=self.dates.astype(int), sample=self.ages)
        return [name for name in labels_of(runs) if name != "sample"]

    def __iter__(self) -> Iterator[Array]:
        """The positions of each population's rows."""
        return iter(rows_alike(self.data, self.labels))

    def name(self, rows: Array) -> str:
        return ", ".join(str(self.data[label].iloc[rows[0]]) for label in self.labels)

    def series(self, rows: Array) -> Series:
        dates, first, period = np.unique(self.dates[rows], True, True)
        ages, age = np.unique(self.ages[rows], return_inverse=True)
        if len(dates) * len(ages) > MOST_CELLS:
            raise InputError(f"Periods times ages may be at most {MOST_CELLS:,}.")
        cell = period * len(ages) + age
        for at in rows[np.bincount(cell)[cell] > 1][-1:]:
            raise InputError(
                f"{place(self.data, at)}: the period to {self.dates[at]} appears twice. Keep "
                "one row, or name the column that tells them apart in `by`."
            )
        deaths, exposure = np.full((2, len(dates), len(ages)), np.nan)
        # Deaths of unknown age are listed only when there are some.
        deaths[:, np.unique(age[self.unknown_age[rows]])] = 0
        deaths[period, age] = self.deaths[rows]
        exposure[period, age] = self.exposure[rows]
        sums = np.nansum(deaths, axis=0)
        largest = len(sums) - 1 - int(sums[::-1].argmax())
        if self._is_total(deaths, largest, at := rows[age == largest][0]):
            raise InputError(
                f"{place(self.data, at)}: the age '{self.data['age'].iloc[at]}' seems to be "
                "the total, and would count the deaths twice. Drop its rows, or pass by='age'."
            )
        return Series(Periods.of(dates, self.unit), deaths, exposure, rows[first])

    def _is_total(self, deaths: Array, column: int, row: int) -> bool:
        """Whether one of several ages is named as their total, or always equals it."""
        if deaths.shape[1] == 1:
            return False
        others = np.nansum(np.delete(deaths, column, axis=1), axis=1)
        name = str(self.data["age"].iloc[row]).strip().lower()
        equal = (
            deaths.shape[1] > 2
            and others.any()
            and np.allclose(deaths[:, column], others, 0.01)
        )
        return bool(equal) or name.startswith(("tot", "all", "tod"))
