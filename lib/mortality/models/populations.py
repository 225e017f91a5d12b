"""A frame of many populations, taken one at a time, with messages that name each."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError, MortalityWarning, listed, warn
from mortality.tables.columns import MEASURES, codes, joint, labels_of, require
from mortality.tables.kernel import Array


def rows_alike(data: pd.DataFrame, names: Sequence[str]) -> list[Array]:
    """The positions of the rows that share these columns, in the order of their values."""
    key = joint((codes(data[name]) for name in names), len(data))
    order = np.argsort(key, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


class Populations:
    """The populations of a long frame, in the order of their labels.

    Attributes:
        by: The columns that tell them apart.
        labels: Those columns, with a row for each population.
    """

    def __init__(self, data: pd.DataFrame, by: str | Sequence[str] | None) -> None:
        require(data, ["year", "age", *listed([] if by is None else by)])
        named = labels_of(data, ["weight"]) if by is None else listed(by)
        for name in MEASURES.intersection(named):
            raise InputError(f"`by` names the groups, and {name!r} is not a group.")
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
        self._notes: dict[str, list[tuple[str, str]]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, i: int) -> pd.DataFrame:
        return self._data if len(self) == 1 else self._data.iloc[self._rows[i]]

    def age_count(self) -> int:
        """How many different ages the populations have between them."""
        return codes(self._data["age"])[1]

    def name(self, i: int, *more: Any) -> str:
        own = self.labels.iloc[i] if len(self) > 1 else []
        return ", ".join(map(str, [*own, *more]))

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
            if not issubclass(one.category, MortalityWarning):
                warnings.warn(one.message, stacklevel=3)
                continue
            # Messages of one kind start alike, but for their numbers.
            kind = re.sub(r"[^a-z]", "", str(one.message))[:24]
            note = self.name(i, *more), str(one.message)
            self._notes.setdefault(kind, []).append(note)

    def report(self) -> None:
        """One warning of each kind, with the first few populations that it concerns."""
        for (name, message), *others in self._notes.values():
            names = [n for n in dict.fromkeys(n for n, _ in others) if n != name]
            more = f"; and {len(names) - 3} more" * (len(names) > 3)
            also = f" Likewise {'; '.join(names[:3])}{more}." * bool(names)
            warn(f"{name}{': ' * bool(name)}{message}{also}")
        self._notes.clear()

    def stacked(self, results: Sequence[dict[str, Any]]) -> pd.DataFrame:
        """One set of columns for each population, in one frame under their labels."""
        lengths = [len(next(iter(result.values()))) for result in results]
        columns = {name: self.labels[name].array.repeat(lengths) for name in self.by}
        for name in dict.fromkeys(name for result in results for name in result):
            parts = (
                result[name] if name in result else np.full(length, np.nan)
                for result, length in zip(results, lengths)
            )
            columns[name] = np.concatenate(list(parts))
        return pd.DataFrame(columns, copy=False)
