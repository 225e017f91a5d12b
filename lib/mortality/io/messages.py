"""The parts of the reader's messages: the file, the group and the years that they concern."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.io import limits
from mortality.io.options import FOR_EXPOSURE


@dataclass(frozen=True)
class Origin:
    """The file that messages concern.

    Attributes:
        name: Empty where a report has named the file already.
        is_exposure: Whether it is the second file, whose options are spelt differently.
    """

    name: str
    is_exposure: bool = False

    def warn(self, message: str) -> None:
        warn(placed(self.name, message))

    @contextmanager
    def in_messages(self) -> Iterator[None]:
        """Within this, an error names the file, and `remedy` spells the file's options."""
        before = FOR_EXPOSURE.set(self.is_exposure)
        try:
            with naming(self.name):
                yield
        finally:
            FOR_EXPOSURE.reset(before)


def placed(place: object, message: str) -> str:
    """A message after the file or the sheet that it concerns, which is named only once.

    >>> placed("a.csv", "it is empty."), placed("a.csv", "line 3 has no age.")
    ('a.csv: it is empty.', 'a.csv, line 3 has no age.')
    """
    if message.startswith(str(place)):
        return message
    separator = ", " if message.startswith(("line ", "from line ", "sheet ")) else ": "
    return f"{place}{separator}{message}"


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the name of a file or a sheet before any error."""
    try:
        yield
    except InputError as error:
        raise InputError(placed(place, str(error))) from error.__cause__
    except MemoryError:
        problem = f"there is not enough memory to read it. {limits.SPLIT}"
        raise InputError(placed(place, problem)) from None


def year_ranges(years: Sequence[int] | Array) -> str:
    """Years, with consecutive ones as a range.

    >>> year_ranges([1990, 2006, 2007, 2008])
    '1990, 2006-2008'
    """
    runs = np.split(found := np.unique(years), np.flatnonzero(np.diff(found) > 1) + 1)
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(texts if len(texts) < 7 else [*texts[:3], "...", texts[-1]])


def group_name(data: pd.DataFrame, labels: list[str], row: int) -> str:
    """The group that a row belongs to, as in "1991, female"."""
    return ", ".join(str(data[name].iloc[row]) for name in labels)
