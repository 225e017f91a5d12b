"""Which rows are wanted, and which columns tell them apart?"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mortality.io.detection.columns.draft import Columns, DraftColumn, DraftTable
from mortality.io.layout import GROUPING, Reason
from mortality.io.options import Options, remedy
from mortality.io.parsing import ages
from mortality.io.parsing import vocabulary as words


@dataclass
class Selection:
    """The option `where`. `seen` gathers the values of each column that it names."""

    options: Options
    seen: dict[str, dict[str, None]] = field(default_factory=dict)

    def _named(self, draft: DraftTable) -> dict[str, DraftColumn]:
        """The column for each name: that with this header, or else with this letter."""
        found = {}
        columns = [c for c in draft.columns if c.letter and not c.ages]
        for name in self.options.where:
            key = words.key(name) or name
            own = [c for c in columns if key in map(words.key, (c.header, *c.texts))]
            if name not in self.options.shared:
                own += [c for c in columns if set(name.split(":")) == {c.letter}]
            if own:
                found[name] = own[0]
        return found

    def as_labels(self, draft: DraftTable) -> DraftTable:
        """A column that selects rows holds labels, even if they look like numbers."""
        return draft.updated(
            column.becomes("group", "it selects the rows", labels={})
            for column in self._named(draft).values()
            if column.role is None
        )

    def rows_of(self, draft: DraftTable) -> DraftTable | None:
        """The table with only the rows that are wanted, if it has any."""
        table, kept = draft.table, np.ones(draft.table.height, bool)
        for name, column in self._named(draft).items():
            cells = draft[column][: table.height]
            self.seen.setdefault(name, {}).update(dict.fromkeys(cells.distinct))
            kept &= cells.map(self.options.where[name].__contains__, bool)
        if kept.all():
            return draft
        if not kept.any():
            return None
        ends = np.cumsum([len(section.lines) for section in table.sections])
        sections = [
            replace(section, lines=section.lines[own])
            for section, own in zip(table.sections, np.split(kept, ends))
            if own.any()
        ]
        unselected = draft.lines[: table.height][~kept]
        table = replace(table, sections=tuple(sections), unselected=unselected)
        return DraftTable(draft.region, table)


def _ages_repeat(labels: Columns, draft: DraftTable) -> bool:
    """Whether an age comes twice in a section for the same labels."""
    keys = [*labels, *draft.having("age")]
    return draft.combinations(keys, by_section=True) < len(draft)


def questions(draft: DraftTable) -> Iterator[str]:
    """Ask about codes that have totals among them, and about remarks on single rows."""
    labels = draft.having(*GROUPING)
    for column in (c for c in draft.having(None) if not c.ages):
        cells = draft[column]
        texts = cells[cells.typed[:1000]].distinct
        total = next(filter(ages.is_total, texts), None)
        if total and _ages_repeat(labels, draft):
            way = remedy("where", f"{column.header or column.address}={total}")
            yield (
                f"line {cells.line_of(total)}: {column.called!r} has rows of {total} beside "
                f"their parts, so each age comes several times. Keep only those with {way}."
            )
    for column in (c for c in draft.having("group") if c.why is Reason.LABELS):
        if 0 <= draft.table.age_column.position < column.position:
            rises = np.diff(draft.age()) > 0
            changes = np.diff(draft[column].factorized[0])[rises].any()
            if changes and not _ages_repeat([c for c in labels if c != column], draft):
                yield (
                    f"{column.called!r} changes from age to age. Set remarks aside with "
                    f"{column.remedy('ignore')}, or keep groups with {column.remedy('group')}."
                )
