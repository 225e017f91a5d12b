"""`audit`: a published life table checked against itself."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.io import reading
from mortality.io.audit.habits import HABITS
from mortality.io.audit.identities import Check
from mortality.io.audit.misprints import FIELDS, MOST_FINDINGS, blame
from mortality.io.audit.rounding_ranges import Ranges
from mortality.io.detection.surveying import Survey, survey
from mortality.io.extraction.records import Records
from mortality.io.formats import data_frames
from mortality.io.formats.opening import FilePath
from mortality.io.messages import Origin
from mortality.io.options import Options
from mortality.replication.printed import Printed
from mortality.tables.inputs.column_checks import LIFE_TABLE

MANY = 8  # faults in one table


@dataclass(frozen=True, repr=False)
class Audit:
    """The result of `audit`. Print it for the report.

    Attributes:
        findings: One row for each cell at fault, likeliest first: its `line`, `where`,
            `age`, `column` and `printed` text; the range from `low` to `high` that would
            fit, and the `expected` value; the `identity` that shows it; and any cell that
            would explain the fault as well, under `or`.
        checks: How many identities were tested.
        unchecked: What could not be tested, and why.
        habits: The publisher's habits without which some checks would have failed.
    """

    findings: pd.DataFrame
    checks: int
    unchecked: list[str]
    habits: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether every check held."""
        return self.findings.empty

    def __repr__(self) -> str:
        count = len(self.findings)
        cells = f"{count or 'no'} cell{'s' * (count > 1)}"
        lines = [
            f"{self.checks:,} checks, within the printed rounding: {cells} at fault."
        ]
        for row in self.findings.to_dict("records"):
            lines.append(
                f"Line {row['line']} ({row['where']}): {row['column']} is "
                f"{row['printed']}, and should be {row['expected']}, by {row['identity']}."
            )
            if row["or"]:
                lines.append(f"  The fault could also be in {row['or']}.")
        by_table = Counter(
            re.sub(r",? ?age \S+$", "", w) for w in self.findings["where"]
        )
        if max(by_table.values(), default=0) >= MANY:
            lines.append(
                f"A table with {MANY} faults or more is seldom misprinted. Its columns may "
                "have been averaged, smoothed or projected one by one."
            )
        lines += [f"No fault, if {habit}." for habit in self.habits]
        lines += [f"Not checked: {reason}." for reason in self.unchecked]
        return "\n".join(lines)


def _survey(table: FilePath | Printed | pd.DataFrame, options: Options) -> Survey:
    if isinstance(table, Printed):
        table = table.text.reset_index()
    elif not isinstance(table, pd.DataFrame):
        return reading.survey_of(table, options, printed=True)
    elif table.index.name or table.index.nlevels > 1:
        # `set_index(drop=False)` leaves a label both in the index and in a column.
        own = [at for at, name in enumerate(table.index.names) if name not in table]
        table = table.reset_index(own, allow_duplicates=True)
    if table.empty:
        raise InputError("The table needs rows, and a column `age`.")
    grid = data_frames.grid(table.replace(np.inf, np.nan), delimiter=",")
    return survey(Origin("the table"), [grid], options)


def audit(
    table: str | os.PathLike[str] | Printed | pd.DataFrame, **options: Any
) -> Audit:
    """Check a published life table against itself, with whichever columns it has.

    Each identity between `mx`, `ax`, `qx`, `px`, `lx`, `dx`, `Lx`, `Tx` and `ex` must hold for
    some values that round to the printed ones, and each column must keep its bounds. A table
    that passes is consistent, which is not to say that it is true.

    Args:
        table: A file, a `Printed` table, or a frame. A workbook's numbers are held to the
            digits that it shows. Those kept as text keep their trailing zeros.
        options: Those of `read`.

    Returns:
        An `Audit`, with the inconsistent cells in its `findings`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> text = {"age": [0, 1, 2], "lx": ["1000", "900", "840"], "dx": ["100", "60", "840"]}
        >>> mt.audit(pd.DataFrame(text).assign(qx=["0.100", "0.076", "1"])).findings.column.tolist()
        ['qx']
    """
    how = Options.of(options)
    records = reading.records_of(_survey(table, how), how, printed=True)
    ranges = Ranges(records.data)
    if not ranges.present:
        raise InputError(
            f"{records.origin.name}: it has none of the life-table columns "
            f"{', '.join(LIFE_TABLE)}."
        )
    habits, failed = _allow_for_habits(ranges)
    checks, reached = _coverage(ranges)
    unchecked = _unchecked(records, ranges, reached)
    findings = [finding.record(ranges) for finding in blame(ranges, failed)]
    if len(findings) >= MOST_FINDINGS:
        unchecked.append(f"what lies beyond the first {MOST_FINDINGS} faults")
    return Audit(pd.DataFrame(findings, columns=FIELDS), checks, unchecked, habits)


def _allow_for_habits(table: Ranges) -> tuple[list[str], set[Check]]:
    """The habits that some check needs, and the checks that fail all the same."""
    needed, failed = [], table.failures()
    for habit, allow_for in HABITS.items():
        allow_for(table)
        if failed and len(left := table.failures()) < len(failed):
            count = len(failed) - len(left)
            needed.append(f"{habit} ({count:,} check{'s' * (count > 1)})")
            failed = left
    return needed, failed


def _coverage(table: Ranges) -> tuple[int, dict[str, Array]]:
    """How many checks can be made, and which cells of each column they reach."""
    checks, reached = 0, {name: np.zeros(len(table.data), bool) for name in LIFE_TABLE}
    for identity, rows, _ in table.tested():
        checks += len(rows)
        for name, step in identity.cells:
            reached[name][rows + step] = True
    return checks, reached


def _unchecked(records: Records, table: Ranges, reached: dict[str, Array]) -> list[str]:
    reasons = [line.rstrip(".") for line in records.unusable.splitlines()[:1]]
    if absent := [name for name in LIFE_TABLE if name not in (*table.present, "px")]:
        bound = ", beyond what any ax from 0 to n allows" if "ax" in absent else ""
        reasons.append(f"the identities that need {', '.join(absent)}{bound}")
    if unused := list(records.not_understood):
        reasons.append(f"the columns {unused}, which are not understood")
    for name in table.present:
        if lone := int((table.data[name].notna().to_numpy() & ~reached[name]).sum()):
            reasons.append(
                f"{lone} cell(s) of {name} that no identity reaches, except for their bounds"
            )
    if cut := int((table.last & ~table.open).sum()):
        reasons.append(
            f"what follows the last row of {cut} table(s), which is not an open group"
        )
    return reasons
