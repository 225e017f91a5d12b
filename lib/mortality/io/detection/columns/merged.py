"""What are the empty cells among labels: merged cells, or the gaps in a column of notes?"""

from dataclasses import replace

import numpy as np

from mortality.io.body import Body
from mortality.io.detection.columns.draft_table import Draft, Remarks
from mortality.io.layout import GROUPING, WITH_GAPS


def settled(drafts: list[Draft], body: Body, remarks: Remarks) -> list[Draft]:
    """The columns, with each one of labels that has empty cells marked or set aside."""
    found = []
    labels = [draft for draft in drafts if draft.role in GROUPING]
    for draft in drafts:
        if draft in labels and not body[draft].filled.all():
            if _is_merged(draft, labels, body):
                draft = replace(draft, merged=True)
            elif draft.role == "group" and not draft.stated:
                draft = draft.becomes("ignore", WITH_GAPS)
            elif draft.role != "group":
                cells = body[draft]
                way = draft.remedy("ignore")
                remarks.questions.append(
                    f"line {cells.lines[cells.filled.argmin()]}: {draft.header!r} is "
                    f"empty. Fill it in, or set the column aside with {way}."
                )
        found.append(draft)
    return found


def _is_merged(draft: Draft, labels: list[Draft], body: Body) -> bool:
    """Whether each label is written once, at the top of the rows that it is for."""
    carried = body[replace(draft, merged=True)]
    if not carried.filled.all():
        return False
    rows = body.table.height
    codes, written = carried.factorized[0][:rows], body[draft].filled[:rows]
    age = body.age()[:rows]
    restarts = np.append(True, ~(age[1:] > age[:-1]) & ~np.isnan(age[1:]))
    changes = np.append(True, codes[1:] != codes[:-1])
    if (written & ~restarts & np.append(False, ~written[:-1])).any():
        return False
    # A table may begin with no label of its own only under a label in another column.
    others = [body[d].filled[:rows] for d in labels if d.position > draft.position]
    if draft.position < body.table.having("age")[0].position:
        others.append(np.append(False, age[1:] == age[:-1]))
    nested = np.any(others, axis=0) & ~(written & ~changes).any()
    return not (restarts & ~written & ~changes & ~nested).any()
