"""What the library raises and warns."""

import sys
import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """The input cannot be used. The message says what, where, and what to do."""


class MissingDownload(InputError):
    """A data set has not been fetched, or the copy at hand is not the pinned one."""


class ReplicationError(AssertionError):
    """A number does not have the verdict that its notebook declares."""


class MortalityWarning(UserWarning):
    """The library repaired something by a stated rule, or has reason to doubt a result."""


class Advice(MortalityWarning):
    """A doubt that changes no result, and that a later step may make needless."""


def warn(message: str, kind: type[MortalityWarning] = MortalityWarning) -> None:
    """Warn, pointing at the first caller outside this library."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mortality."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, kind, stacklevel=level)


def first_few(
    names: Sequence[str], most: int = 3, separator: str = "; ", total: int | None = None
) -> str:
    """A list for a message, cut short. `total` is its length, if `names` is only its start.

    >>> first_few(["a", "b", "c"], 2), first_few(["a", "b", "c"], 2, ", ")
    ('a; b; and 1 more', 'a, b and 1 more')
    """
    rest = (total or len(names)) - most
    more = f"{separator.replace(',', '')}and {rest} more"
    return separator.join(names[:most]) + more * (rest > 0)
