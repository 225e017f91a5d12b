"""What the library raises and warns."""

from collections.abc import Collection


class InputError(ValueError):
    """The input cannot be used. The message says what, where, and what to do."""


class MissingDownload(InputError):
    """A data set has not been fetched, or the copy at hand is not the pinned one."""


class ReplicationError(AssertionError):
    """A number does not have the verdict that its notebook declares."""


class MortalityWarning(UserWarning):
    """The library repaired something by a stated rule, or a fit did not converge."""


def one_of(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse an option that is not among its choices."""
    if value not in list(choices):
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name}={value!r} is unknown. Choose from {listed}.")


def probability(name: str, value: float) -> None:
    """Refuse a level or an error rate that is not strictly between 0 and 1."""
    if not 0 < value < 1:
        raise InputError(f"{name}={value!r} must lie between 0 and 1 (5% is 0.05).")
