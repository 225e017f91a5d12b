"""What is said about a file that was read: its notes, and the options that did nothing."""

from collections.abc import Iterator

import pandas as pd

from mortality.common.arguments import no_effect
from mortality.io.detection.statements import holds_data
from mortality.io.detection.surveying import Survey, placed
from mortality.io.grid import Grid
from mortality.io.layout import ACROSS
from mortality.io.options import Options, remedy
from mortality.io.parsing import ages


def unmatched(found: Survey) -> Iterator[str]:
    """A question for each name in the options that the file does not have."""
    tables = found.layout.tables
    for option in ("columns", "where") if tables else ():
        for name in sorted(found.unmatched[option]):
            headers = ", ".join(c.called for c in tables[0].columns if c.letter)
            yield f"`{option}` names {name!r}, but the header has: {headers[:500]}."
    for name in sorted(map(str, found.unmatched["relabel"])):
        yield f"`relabel` names {name!r}, but no cell has just that text."


def notes_on(found: Survey) -> Iterator[str]:
    said = set()
    for table in found.layout.tables:
        notes = list(table.notes)
        [column] = table.having("age")
        cells = found.grids[table.sheet][column.position]
        dates = [
            t for t in cells.texts if ages.age(t).was_date and column.position != ACROSS
        ]
        for text in dates[:1]:
            notes.append(
                f"line {cells.line_of(text)}: ages that a spreadsheet had turned into dates "
                "were read as 1-4, 5-9 or 10-14."
            )
        for note in (note for note in notes if note not in said):
            said.add(note)
            yield placed(found.place(table), note)
    numeric = [name for name in found.layout.skipped if _is_numeric(found.grids[name])]
    if numeric and found.several_sheets:
        yield (
            f"no table by age was understood on the sheets {numeric}, which were left out. To "
            f"see why, read one alone with {remedy('sheet', numeric[0])}."
        )


def _is_numeric(grid: Grid) -> bool:
    """Whether a sheet has as many rows of numbers as an abridged table."""
    return sum(len(row) > 2 and holds_data(row) for row in grid.head.values()) >= 18


def report_moot_options(found: Survey, data: pd.DataFrame, options: Options) -> None:
    name = found.layout.source
    columns = [column for table in found.layout.tables for column in table.columns]
    if options.per is not None and not {"mx", "qx"} & set(data):
        no_effect("per", f"it scales mx and qx, and {name} has neither")
    if options.value and not any(
        c.role == options.value and c.why == "stated" for c in columns
    ):
        no_effect("value", f"the headers of {name} say what its numbers are")
    if options.sex and (data["sex"] != options.sex).any():
        no_effect("sex", f"it selects no rows, and {name} gives the sex itself")
