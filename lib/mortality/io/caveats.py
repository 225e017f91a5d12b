"""The warnings about a file that has been read: what was assumed, unused or doubtful."""

import warnings
from collections.abc import Iterator

import numpy as np

from mortality.common.arguments import no_effect
from mortality.errors import InputError, MortalityWarning
from mortality.io.detection.stated_columns import holds_data
from mortality.io.detection.surveying import Survey
from mortality.io.extraction.records import Records
from mortality.io.grid import Grid
from mortality.io.layout import ACROSS, Reason
from mortality.io.messages import group_name, placed
from mortality.io.options import Options, remedy
from mortality.io.parsing import ages
from mortality.tables.inputs.grouping import group_columns
from mortality.tables.life_table import life_table

MOST_COMPARED = 1000  # tables, evenly spread through a larger file
FAR = 0.5  # years between the file's life expectancy and that of its own rates


def report(found: Survey, records: Records, options: Options, printed: bool) -> None:
    """Warn of the layout's notes, and of the columns and options that went unused."""
    for note in _notes(found):
        found.origin.warn(note)
    if (unused := records.not_understood) and not printed:  # an audit lists them itself
        way = next(iter(unused.values())).remedy("ROLE")
        found.origin.warn(
            f"the columns {list(unused)} are not understood, and play no part in a life "
            f"table. To use one, give its role in {way}."
        )
    _report_needless_options(records, options)


def _notes(found: Survey) -> Iterator[str]:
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
            yield placed(found.sheet_of(table), note)
    numeric = [name for name in found.layout.skipped if _is_numeric(found.grids[name])]
    if numeric and found.several_sheets:
        yield (
            f"no table by age was understood on the sheets {numeric}, which were left out. To "
            f"see why, read one alone with {remedy('sheet', numeric[0])}."
        )


def _is_numeric(grid: Grid) -> bool:
    """Whether a sheet has as many rows of numbers as an abridged table."""
    return sum(len(row) > 2 and holds_data(row) for row in grid.head.values()) >= 18


def _report_needless_options(records: Records, options: Options) -> None:
    data, name = records.data, records.layout.source
    columns = [column for table in records.layout.tables for column in table.columns]
    if options.per is not None and not {"mx", "qx"} & set(data):
        no_effect("per", f"it scales mx and qx, and {name} has neither")
    if options.value and not any(
        c.role == options.value and c.why is Reason.STATED for c in columns
    ):
        no_effect("value", f"the headers of {name} say what its numbers are")
    if options.sex and (data["sex"] != options.sex).any():
        no_effect("sex", f"it selects no rows, and {name} gives the sex itself")


def compare_ex(records: Records) -> None:
    """Say so if the file prints life expectancies that its own rates do not give."""
    data = records.data
    if "ex" not in data:
        return
    labels = group_columns(data)
    age = data["age"].to_numpy()
    starts = np.flatnonzero(np.append(True, age[1:] <= age[:-1]))
    sizes = np.diff(starts, append=len(data))
    chosen = np.flatnonzero(sizes >= 10)  # not a textbook's sketch
    chosen = chosen[:: len(chosen) // MOST_COMPARED + 1]
    rows = np.isin(np.arange(len(starts)), chosen).repeat(sizes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MortalityWarning)
            ours = life_table(data[rows], by=labels)
    except InputError:  # which `life_table` will raise again, if it is asked
        return
    first = data.iloc[starts[chosen]].reset_index(drop=True)
    ours = first[[*labels, "age"]].merge(ours, "left")["ex"]
    far = np.flatnonzero(abs(first["ex"] - ours) > FAR)
    for at in far[:1]:
        of = f" ({group_name(first, labels, at)})" if labels else ""
        more = f" It is one of {len(far)} such tables." if len(far) > 1 else ""
        records.origin.warn(
            f"line {data.index[starts[chosen[at]]]}{of}: the file has "
            f"ex = {first['ex'][at]:.2f} at age {first['age'][at]:g}, but its own rates give "
            f"{ours[at]:.2f}.{more} See what was understood with `mortality inspect`."
        )
