"""A table whose columns' roles are still being decided: what each step takes and returns."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, cast

import pandas as pd

from mortality.io.body import Body
from mortality.io.detection.tables.age_columns import Region
from mortality.io.layout import Column, Table
from mortality.io.options import Stated
from mortality.tables.inputs.grouping import joint

MOST_PEERS = 60  # beyond this many columns for one population, none is compared


@dataclass(frozen=True)
class DraftColumn(Column):
    """A column whose role may still change.

    Attributes:
        texts: All that stands above it, from the top.
        stated: What the user said of it.
        also: Other roles that its name can mean, if arithmetic shows it.
        hint: The role that a phrase in its header suggests, if it has no other.
        proven_per: The scale that arithmetic shows.
        scale_question: What to ask, if its scale could not be settled.
        follows_from: The column of survivors that it follows from, if there are several.
        hinted: Whether its role rests on such a phrase alone.
        from_subject: Whether its role came from a title or an option, not from its header.
    """

    texts: tuple[str, ...] = ()
    stated: Stated | None = None
    also: tuple[str, ...] = ()
    hint: str | None = None
    proven_per: float | None = None
    scale_question: str = ""
    follows_from: str = ""
    hinted: bool = False
    from_subject: bool = False

    @property
    def key(self) -> tuple[int, str | None]:
        """What tells it from the table's other columns, whatever its role."""
        return self.position, self.measure

    @property
    def population(self) -> tuple[tuple[str, Any], ...]:
        """Its labels, in a form that can be a key."""
        return tuple(sorted(self.labels.items()))

    def becomes(self, role: str | None, why: str, **changes: Any) -> "DraftColumn":
        """The column with this role, and no other in prospect."""
        return replace(self, role=role, why=why, also=(), hint=None, **changes)

    def settled(self) -> Column:
        return Column(**{name: getattr(self, name) for name in Column.__annotations__})


Columns = Sequence[DraftColumn]


def updated(columns: Columns, changed: Iterable[DraftColumn]) -> Columns:
    """The columns, with each changed one in place of its earlier form."""
    new = {column.key: column for column in changed}
    return [new.get(column.key, column) for column in columns]


class DraftTable(Body):
    """A table of such columns, with its cells. A step returns a revised copy."""

    def __init__(self, region: Region, table: Table) -> None:
        super().__init__(region.grid, table)
        self.region = region

    @property
    def columns(self) -> Columns:
        return cast(Columns, self.table.columns)

    @property
    def roles(self) -> set[str | None]:
        return {column.role for column in self.columns}

    def having(self, *roles: str | None) -> Columns:
        """The columns that have any of these roles."""
        return cast(Columns, self.table.having(*roles))

    def peers(self) -> list[Columns]:
        """The columns of numbers, gathered by population, where few enough to compare."""
        found: dict[object, list[DraftColumn]] = {}
        for column in self.columns:
            if column.holds_numbers or column.also:
                found.setdefault(column.population, []).append(column)
        return [own for own in found.values() if len(own) <= MOST_PEERS]

    def combinations(self, columns: Columns, by_section: bool = False) -> int:
        """How many different rows these columns have."""
        parts = [(self.section, len(self.table.sections))] if by_section else []
        for codes, texts in (self[column].factorized for column in columns):
            parts.append((codes, len(texts)))
        return len(pd.unique(joint(parts, len(self))))

    def revised(self, **changes: Any) -> "DraftTable":
        """A copy with other fields of `Table`. It has the same rows, and shares their cells."""
        draft = copy(self)
        draft.table = replace(self.table, **changes)
        return draft

    def updated(self, changed: Iterable[DraftColumn]) -> "DraftTable":
        return self.revised(columns=tuple(updated(self.columns, changed)))

    def asking(self, *questions: str) -> "DraftTable":
        return self.revised(questions=(*self.table.questions, *questions))

    def noting(self, *notes: str) -> "DraftTable":
        return self.revised(notes=(*self.table.notes, *notes))
