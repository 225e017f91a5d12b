"""A frame of many populations, taken one at a time, with messages that name each."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError, MortalityWarning, first_few, warn
from mortality.tables.inputs.failures import Failures
from mortality.tables.inputs.grouping import codes, labels_of, named_groups, rows_alike


class Populations:
    """The populations of a long frame, in the order of their labels.

    Attributes:
        by: The columns that tell them apart.
        labels: Those columns, with a row for each population.
        failed: The positions of those that could not be used.
    """

    def __init__(self, data: pd.DataFrame, by: str | Sequence[str] | None) -> None:
        named = named_groups(data, by, ["year", "age"])
        named = labels_of(data, ["weight"]) if by is None else named
        named += ["sex"] * ("sex" in data)  # a life table needs it
        self.by = [n for n in dict.fromkeys(named) if n not in ("year", "projected")]
        if "projected" in data and data["projected"].eq(True).any():
            warn(
                "Rows marked `projected` are taken as observed. If unmeant, drop them."
            )
        self._rows = rows_alike(data, self.by)
        self._data = data
        first = [rows[0] for rows in self._rows]
        self.labels = data[self.by].iloc[first].reset_index(drop=True)
        self.failed: set[int] = set()
        self.failures = Failures()
        self._notes: dict[str, list[tuple[str, MortalityWarning]]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, i: int) -> pd.DataFrame:
        return self._data if len(self) == 1 else self._data.iloc[self._rows[i]]

    def age_count(self) -> int:
        """How many different ages the populations have between them."""
        return codes(self._data["age"])[1]

    def name(self, i: int, *more: Any) -> str:
        own = self.labels.iloc[i].items() if len(self) > 1 else []
        texts = [v if isinstance(v, str) else f"{k} {v}" for k, v in own]
        return ", ".join(map(str, [*texts, *more]))

    @contextmanager
    def naming(self, i: int, *more: Any) -> Iterator[None]:
        """Put the population's name before an error, and keep warnings for `report`."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MortalityWarning)
            try:
                yield
            except InputError as error:
                name = self.name(i, *more)
                hint = " If a numeric column tells populations apart, name it in `by`."
                message = f"{error}{hint * str(error).endswith('Keep one row.')}"
                raise type(error)(f"{name}{': ' * bool(name)}{message}") from None
        for one in caught:
            if not isinstance(one.message, MortalityWarning):
                warnings.warn(one.message, stacklevel=3)
                continue
            # Messages of one kind differ only in their numbers and in the cells that they
            # name. A list of years to leave out is each population's own.
            text = re.sub(r"\(.*\)|cells?|tables?", "", str(one.message))
            kind = "".join(re.findall(r"[a-z]+|\[.*\]", text))
            self._notes.setdefault(kind, []).append((self.name(i, *more), one.message))

    @contextmanager
    def attempt(self, *members: int) -> Iterator[None]:
        """As `naming`, but an error only marks these populations as failed, unless no
        others are left."""
        try:
            with self.naming(members[0]):
                yield
        except InputError as error:
            self.failed.update(members)
            self.failures.add(map(self.name, members), error)
            if len(self.failed) == len(self):
                raise self.failures.error() from None

    def report(self) -> None:
        """One warning of each kind, with the first few populations that it concerns."""
        for (name, message), *others in self._notes.values():
            names = [n for n in dict.fromkeys(n for n, _ in others) if n != name]
            also = f" Likewise {first_few(names)}." * bool(names)
            warn(f"{name}{': ' * bool(name)}{message}{also}", type(message))
        self._notes.clear()
        self.failures.report()

    def stacked(self, found: Mapping[int, dict[str, Any]]) -> pd.DataFrame:
        """The populations' columns, in one frame under their labels.

        One that has none gets the first one's years and ages, with no values.
        """
        like = next(iter(found.values()))
        empty = {
            name: like[name] for name in like if name in ("sample", "year", "age", "n")
        }
        results = [found.get(i, empty) for i in range(len(self))]
        lengths = [len(result["year"]) for result in results]
        columns = {name: self.labels[name].array.repeat(lengths) for name in self.by}
        for name in dict.fromkeys(name for result in found.values() for name in result):
            parts = (
                result[name] if name in result else np.full(length, np.nan)
                for result, length in zip(results, lengths)
            )
            columns[name] = np.concatenate([*parts]) if len(self) > 1 else next(parts)
        return pd.DataFrame(columns, copy=False)
