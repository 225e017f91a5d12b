"""Which rows are wanted, and which columns tell them apart?"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortality.io.body import Body
from mortality.io.detection.columns.draft_table import Draft
from mortality.io.layout import GROUPING, Table
from mortality.io.options import Options, remedy
from mortality.io.parsing import ages
from mortality.io.parsing import vocabulary as words
from mortality.tables.inputs.grouping import joint


@dataclass
class Selection:
    """The option `where`. `seen` gathers the values of each column that it names."""

    options: Options
    seen: dict[str, dict[str, None]] = field(default_factory=dict)

    def _named(self, drafts: list[Draft]) -> dict[str, Draft]:
        """The column for each name: that with this header, or else with this letter."""
        found = {}
        drafts = [draft for draft in drafts if draft.letter and not draft.ages]
        for name in self.options.where:
            key = words.key(name) or name
            own = [d for d in drafts if key in map(words.key, (d.header, *d.texts))]
            if name not in self.options.shared:
                own += [d for d in drafts if set(name.split(":")) == {d.letter}]
            if own:
                found[name] = own[0]
        return found

    def as_labels(self, drafts: list[Draft]) -> list[Draft]:
        """A column that selects rows holds labels, even if they look like numbers."""
        named = self._named(drafts).values()
        return [
            d.becomes("group", "it selects the rows", labels={})
            if d.role is None and d in named
            else d
            for d in drafts
        ]

    def applied(self, drafts: list[Draft], body: Body) -> Table:
        """The table with only the rows that are wanted. It may have no sections left."""
        table, kept = body.table, np.ones(body.table.height, bool)
        for name, draft in self._named(drafts).items():
            cells = body[draft][: table.height]
            self.seen.setdefault(name, {}).update(dict.fromkeys(cells.distinct))
            kept &= cells.map(self.options.where[name].__contains__, bool)
        if kept.all():
            return table
        ends = np.cumsum([len(section.lines) for section in table.sections])
        sections = [
            replace(section, lines=section.lines[own])
            for section, own in zip(table.sections, np.split(kept, ends))
            if own.any()
        ]
        unselected = body.lines[: table.height][~kept]
        return replace(table, sections=tuple(sections), unselected=unselected)


def _ages_repeat(labels: list[Draft], body: Body) -> bool:
    """Whether an age comes twice in a section for the same labels."""
    columns = [body[c].factorized for c in (*labels, *body.table.having("age"))]
    parts = [(codes, len(texts)) for codes, texts in columns]
    keys = joint([(body.section, len(body.table.sections)), *parts], len(body))
    return len(pd.unique(keys)) < len(body)


def questions(drafts: list[Draft], body: Body) -> Iterator[str]:
    """Ask about codes that have totals among them, and about remarks on single rows."""
    labels = [draft for draft in drafts if draft.role in GROUPING]
    for draft in (d for d in drafts if d.role is None and not d.ages):
        cells = body[draft]
        texts = cells[cells.typed[:1000]].distinct
        total = next((t for t in texts if ages.age(t).kind == ages.Kind.TOTAL), None)
        if total and _ages_repeat(labels, body):
            way = remedy("where", f"{draft.header or draft.address}={total}")
            yield (
                f"line {cells.line_of(total)}: {draft.called!r} has rows of {total} beside "
                f"their parts, so each age comes several times. Keep only those with {way}."
            )
    [age] = body.table.having("age")
    for draft in (d for d in labels if 0 <= age.position < d.position):
        if draft.role == "group" and draft.why == "its labels":
            changes = np.diff(body[draft].factorized[0])[np.diff(body.age()) > 0].any()
            if changes and not _ages_repeat([d for d in labels if d != draft], body):
                yield (
                    f"{draft.called!r} changes from age to age. Set remarks aside with "
                    f"{draft.remedy('ignore')}, or keep groups with {draft.remedy('group')}."
                )
