"""A `standard` argument: one population or several, matched to the data by their labels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from mortality.errors import InputError, first_few
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.stacking import Result

T = TypeVar("T")
Label = tuple[str, ...]
OPENING = "In `standard`: "


def as_frame(standard: Any, column: str) -> Any:
    """A series by age as a frame with that column; anything else as it is."""
    if not isinstance(standard, pd.Series):
        return standard
    if standard.index.nlevels == 1:
        standard = standard.rename_axis("age")
    return standard.rename(column).reset_index(allow_duplicates=True)


@contextmanager
def named_in_errors() -> Iterator[None]:
    """Say that an error concerns the standard, and not the data."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{OPENING}{error}") from None


def _labels(groups: Groups, block: Block, keys: Sequence[str]) -> list[Label]:
    texts = [groups.data[name].iloc[block.rows[:, 0]].map(str) for name in keys]
    return list(zip(*texts)) or [()] * len(block.rows)


@dataclass(frozen=True)
class Standards(Generic[T]):
    """The labels that tell the standards apart, and the standard for each."""

    keys: list[str]
    by_label: dict[Label, T]

    @classmethod
    def read(
        cls, own: Groups, data: Groups, read: Callable[[Block], Iterable[T]]
    ) -> "Standards[T]":
        """`read` gives one standard for each table in a block of `own`.

        A label with a single value is not matched, so women can be the standard for men.
        """
        keys = [name for name in own.by if own.data[name].map(str).nunique() > 1]
        for name in set(keys) - set(data.by):
            matched = ", or add it to `by`" * (name in data.data)
            raise InputError(f"It has several values of {name}. Choose one{matched}.")
        found: dict[Label, T] = {}
        for block, standards in own.each(read):
            found.update(zip(_labels(own, block, keys), standards))
        own.report(OPENING)
        return cls(keys, found)

    def apply(
        self, groups: Groups, block: Block, work: Callable[[Block, T], Result]
    ) -> Result:
        """The results of `work` on each table of a block, with that table's standard."""
        labels = _labels(groups, block, self.keys)
        known = np.array([label in self.by_label for label in labels])
        if not known.all():
            usable = first_few([", ".join(label) for label in self.by_label])
            groups.fail(
                block.rows[~known, 0],
                f"there is no standard for this group. By {' and '.join(self.keys)}, "
                f"the usable standards are: {usable}.",
            )
        members: dict[Label, list[int]] = {}
        for table, label in enumerate(labels):
            members.setdefault(label, []).append(table)
        found: Result = {}
        for label, tables in members.items():
            for name, values in work(block.part(tables), self.by_label[label]).items():
                shape = len(labels), values.shape[1]
                found.setdefault(name, np.empty(shape))[tables] = values
        return found
