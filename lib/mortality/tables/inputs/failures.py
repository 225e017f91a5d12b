"""The groups that a method could not be applied to, while it went on with the others."""

import re
from collections.abc import Iterable

from mortality.errors import InputError, MissingDownload, first_few, warn

MOST_NAMED, MOST_REASONS = 10, 3


class Failures:
    """Each error, with the names of the groups that it stopped."""

    def __init__(self) -> None:
        self._found: list[tuple[list[str], str]] = []

    def add(self, names: Iterable[str], error: InputError) -> None:
        if isinstance(error, MissingDownload):  # which is no group's own failure
            raise error
        self._found.append((list(names), str(error)))

    def _reasons(self) -> list[str]:
        """The first message of each kind, starting with the kind that stopped most groups."""
        kinds: dict[str, list[str]] = {}
        for names, message in self._found:
            kind = re.sub(r"[^a-z]", "", message)[-40:]
            kinds.setdefault(kind, []).extend([message] * len(names))
        return [same[0] for same in sorted(kinds.values(), key=len, reverse=True)]

    def error(self) -> InputError:
        """What to raise when no group is left."""
        reasons = self._reasons() or ["Every group failed. The warnings say why."]
        return InputError(reasons[0])

    def describe(self, what: str) -> str:
        """How many groups `what` is true of, which they are, and why."""
        names = list(dict.fromkeys(name for own, _ in self._found for name in own))
        count, shown = len(names), first_few(names, MOST_NAMED)
        first = f"{count} group{'s' * (count > 1)} {what} ({shown})."
        return "\n".join([first, *self._reasons()[:MOST_REASONS]])

    def report(self, opening: str = "") -> None:
        """One warning for them all."""
        if self._found:
            message = self.describe("failed and got empty results")
            self._found.clear()
            warn(opening + message)
