"""What the detectors of columns hand to each other."""

from dataclasses import dataclass, field, replace
from typing import Any

from mortality.io.layout import Column
from mortality.io.options import Stated


@dataclass(frozen=True)
class Draft(Column):
    """A column whose role may still change.

    Attributes:
        texts: All that stands above it, from the top.
        stated: What the user said of it.
        also: Other roles that its name can mean, if arithmetic shows it.
        hint: The role that a phrase in its header suggests, if it has no other.
        proven_per: The scale that arithmetic shows.
        chain: The column of survivors that it follows from, if there are several.
        hinted: Whether its role rests on such a phrase alone.
        from_subject: Whether its role came from a title or an option, not from its header.
    """

    texts: tuple[str, ...] = ()
    stated: Stated | None = None
    also: tuple[str, ...] = ()
    hint: str | None = None
    proven_per: float | None = None
    chain: str = ""
    hinted: bool = False
    from_subject: bool = False

    def becomes(self, role: str | None, why: str, **changes: Any) -> "Draft":
        return replace(self, role=role, why=why, also=(), hint=None, **changes)

    def settled(self) -> Column:
        return Column(**{name: getattr(self, name) for name in Column.__annotations__})


@dataclass
class Remarks:
    """What the detectors have to say of a table: what they must ask, and what to note."""

    questions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
