"""`audit`: a published life table checked against itself."""

import os
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError
from mortality.io import reading
from mortality.io.cells import Cells
from mortality.replication.identities import IDENTITIES, Identity
from mortality.replication.printed import Printed
from mortality.tables.frames import Groups
from mortality.tables.kernel import Array

COLUMNS = ("mx", "ax", "qx", "px", "lx", "dx", "Lx", "Tx", "ex")
RATIOS = [("ex", "Tx", "lx"), ("qx", "dx", "lx"), ("mx", "dx", "Lx")]
MOST_FINDINGS = 200
FIELDS = [
    "line",
    "where",
    "age",
    "column",
    "printed",
    "low",
    "high",
    "expected",
    "identity",
    "or",
]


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
    """

    findings: pd.DataFrame
    checks: int
    unchecked: list[str]

    @property
    def ok(self) -> bool:
        """Whether every check held."""
        return self.findings.empty

    def __repr__(self) -> str:
        count = len(self.findings)
        verdict = (
            f"{count} cell{'s' * (count != 1)} at fault"
            if count
            else "no cell at fault"
        )
        lines = [f"{self.checks:,} checks, within the printed rounding: {verdict}."]
        for row in self.findings.to_dict("records"):
            lines.append(
                f"Line {row['line']} ({row['where']}): {row['column']} is "
                f"{row['printed']}, and should be {row['expected']}, by {row['identity']}."
            )
            lines += [f"  The fault could also be in {row['or']}."] * bool(row["or"])
        return "\n".join(
            lines + [f"Not checked: {reason}." for reason in self.unchecked]
        )


class _Table:
    """Every cell as the range that its digits allow, with all the tables end to end."""

    def __init__(self, data: pd.DataFrame) -> None:
        self.data = data
        self.groups = Groups(data, list(data.columns[: data.columns.get_loc("age")]))
        age = data["age"].to_numpy(float)
        self.last = np.append(np.diff(age) <= 0, True)
        for block in self.groups.blocks:
            self.last[block.rows[:, -1]] = True
        self.n = np.where(self.last, np.inf, np.roll(age, -1) - age)
        self.present = [name for name in COLUMNS if name in data]
        self.range = {name: self._range(name) for name in COLUMNS}
        for ratio in RATIOS:
            self._inherit(*ratio)
        self.open = self.last & self._ends_open()
        # An unprinted ax can be anywhere in its group, which turns an identity into a bound.
        self.free = np.isnan(self.range["ax"][0]) & ~self.last
        self.range["ax"][:, self.free] = [np.zeros(self.free.sum()), self.n[self.free]]

    def _range(self, name: str) -> Array:
        if name not in self.present:
            return np.full((2, len(self.data)), np.nan)
        values, text = (
            self.data[name].to_numpy(float),
            self.data[f"{name} text"].fillna(""),
        )
        units = text.map({t: _unit(t) for t in text.unique()}).to_numpy(
            float, copy=True
        )
        for rows in (rows for block in self.groups.blocks for rows in block.rows):
            # Whole numbers that all end in zeros were rounded to tens, or to hundreds.
            whole = values[rows].round(6)
            for unit in (10, 100, 1000):
                # One cell may break the pattern, since it may be the misprint.
                if (whole > 0).sum() >= 8 and (whole % unit != 0).sum() <= 1:
                    units[rows] = unit
        half = units / self.data[f"{name} per"].to_numpy(float) / 2 + 1e-9 * abs(values)
        return np.array(
            [
                np.where(values >= 0, np.maximum(values - half, 0), values - half),
                values + half,
            ]
        )

    def _inherit(self, name: str, top: str, bottom: str) -> None:
        """A ratio worked from rounded columns has their rounding, whatever its own digits."""
        own, over, under = self.range[name], self.range[top], self.range[bottom]
        with np.errstate(divide="ignore", invalid="ignore"):
            exact, wide = over.mean(axis=0) / under.mean(axis=0), over / under[::-1]
            telling = np.isfinite(wide[1]) & (
                wide[1] - wide[0] > 10 * (own[1] - own[0])
            )
        agrees = (own[0] <= exact) & (exact <= own[1])
        for rows in (
            rows[telling[rows]] for block in self.groups.blocks for rows in block.rows
        ):
            if len(rows) >= 8 and agrees[rows].mean() > 0.75:
                own[:, rows] += wide[:, rows] - exact[rows]

    def _ends_open(self) -> Array:
        """A last row is open if its label says so, or else if any column behaves so."""
        stated = self.data["last age"].to_numpy(float)
        rows = np.arange(len(self.data))
        signs = [
            i
            for i in IDENTITIES
            if i.open and i.cells[0][0] in ("qx", "px", "dx", "Tx")
        ]
        behaves = np.any(
            [self.holds(identity, rows) == 1 for identity in signs], axis=0
        )
        return np.where(np.isnan(stated), behaves, np.isinf(stated))

    def corners(
        self,
        identity: Identity,
        rows: Array,
        fixed: dict[tuple[str, int], float] | None = None,
    ) -> Array:
        """The identity's expression at every corner, as `[corner, row]`."""
        ends = [
            [fixed[cell]]
            if fixed and cell in fixed
            else self.range[cell[0]].take(rows + cell[1], axis=1, mode="wrap")
            for cell in identity.cells
        ]
        width = [self.n[rows]] * ("n" in identity.arguments)
        return np.array(
            [
                identity.zero(*corner, *width) + np.zeros(len(rows))
                for corner in product(*ends)
            ]
        )

    def holds(self, identity: Identity, rows: Array) -> Array:
        """1 where it holds, 0 where it fails, and NaN where a cell is missing."""
        values = self.corners(identity, rows)
        low, high = values.min(axis=0), values.max(axis=0)
        return np.where(np.isnan(low), np.nan, (low <= 0) & (high >= 0))

    def applies(self, identity: Identity) -> Array:
        return self.open if identity.open else ~self.last

    def bounds(self, name: str, row: Any) -> tuple[Any, str]:
        if name in ("qx", "px"):
            return 1.0, f"0 <= {name} <= 1"
        return (
            (self.n[row], "0 <= ax <= n") if name == "ax" else (np.inf, f"0 <= {name}")
        )

    def implied(
        self, name: str, row: int
    ) -> dict[tuple[Identity, int], tuple[float, float]]:
        """The range that each identity through a cell allows it, given the other cells."""
        found = {}
        for identity in IDENTITIES:
            for step in (
                s for column, s in identity.cells if column == name and s <= row
            ):
                at = np.array([row - step])
                if self.applies(identity)[at[0]]:
                    zero, one = (
                        self.corners(identity, at, {(name, step): v})[:, 0]
                        for v in (0.0, 1.0)
                    )
                    slope = one - zero
                    if (slope > 0).all() or (slope < 0).all():
                        found[identity, row - step] = (
                            (-zero / slope).min(),
                            (-zero / slope).max(),
                        )
        return found


def _unit(text: str) -> float:
    """The size of a printed number's last digit."""
    number = Decimal(text or "nan")
    if len(number.as_tuple().digits) > 15:  # a workbook's 99130.00000000001 is 99130
        number = Decimal(f"{float(number):.13g}")
    exponent = number.as_tuple().exponent
    return 10.0**exponent if isinstance(exponent, int) else np.nan


@dataclass(frozen=True)
class _Suspect:
    """A cell, with the failures that a new value in it would mend."""

    name: str
    row: int
    mends: frozenset[tuple[Identity, int]]
    low: float
    high: float
    identity: str
    consistent: bool
    retyped: str
    outside: bool

    @property
    def strength(self) -> tuple[bool, bool, int, bool]:
        return self.outside, self.consistent, len(self.mends), bool(self.retyped)


def _suspect(
    table: _Table, name: str, row: int, failed: set[tuple[Identity, int]]
) -> _Suspect | None:
    ranges = table.implied(name, row)
    mends = frozenset(failed & set(ranges))
    if not mends:
        return None
    tightest = min(
        (key for key in ranges if key in mends), key=lambda key: np.ptp(ranges[key])
    )
    low = max(0, *(low for low, _ in ranges.values()))
    high = min(table.bounds(name, row)[0], *(high for _, high in ranges.values()))
    consistent = low <= high
    low, high = (low, high) if consistent else ranges[tightest]
    text, per = (table.data[f"{name} {part}"].iloc[row] for part in ("text", "per"))
    half = _unit(text) / 2
    one_digit_off = (
        text[:i] + str(d) + text[i + 1 :]
        for i, c in enumerate(text)
        if c.isdigit()
        for d in range(10)
    )
    fitting = [
        t
        for t in one_digit_off
        if t != text and low * per - half <= float(t) <= high * per + half
    ]
    retyped = min(
        fitting, key=lambda t: abs(float(t) - (low + high) * per / 2), default=""
    )
    least, most = table.range[name][:, row]
    outside = most < 0 or least > table.bounds(name, row)[0]
    return _Suspect(
        name, row, mends, low, high, tightest[0].name, consistent, retyped, outside
    )


def _finding(
    table: _Table,
    name: str,
    row: int,
    low: float,
    high: float,
    expected: str,
    identity: str,
    rivals: str = "",
) -> list[Any]:
    data = table.data
    place = [data.index[row], table.groups.cell(row), data["age"].iloc[row], name]
    return [
        *place,
        data[f"{name} text"].iloc[row],
        low,
        high,
        expected,
        identity,
        rivals,
    ]


def _blame(table: _Table, failed: set[tuple[Identity, int]]) -> list[list[Any]]:
    """Time and again, blame the one cell that would mend most failures near the first."""
    findings: list[list[Any]] = []
    order = sorted(failed, key=lambda key: (key[1], IDENTITIES.index(key[0])))
    for identity, row in order:
        if (identity, row) not in failed or len(findings) >= MOST_FINDINGS:
            continue
        cells = [
            (name, row + step)
            for name, step in identity.cells
            if name != "ax" or not table.free[row]
        ]
        suspects = [
            s
            for name, at in cells
            if (s := _suspect(table, name, at, failed)) and (identity, row) in s.mends
        ]
        if not suspects:
            name, at = cells[0]
            findings.append(
                _finding(
                    table, name, at, np.nan, np.nan, "another value", identity.name
                )
            )
            continue
        best = max(suspects, key=lambda suspect: suspect.strength)
        rivals = [
            f"{s.name} at age {table.data['age'].iloc[s.row]:g}"
            for s in suspects
            if s is not best and s.strength == best.strength
        ]
        text, per = (
            table.data[f"{best.name} {part}"].iloc[best.row] for part in ("text", "per")
        )
        decimals = min(max(0, round(-np.log10(_unit(text)))), 12)
        ends = [f"{value * per:z.{decimals}f}" for value in (best.low, best.high)]
        span = ends[0] if ends[0] == ends[1] else f"from {ends[0]} to {ends[1]}"
        expected = (
            f"{best.retyped} (or anything {span})"
            if best.retyped and ends[0] != ends[1]
            else span
        )
        reason = best.identity
        if best.outside:
            reason = f"{table.bounds(best.name, best.row)[1]} and {reason}"
        findings.append(
            _finding(
                table,
                best.name,
                best.row,
                best.low,
                best.high,
                expected,
                reason,
                " or ".join(rivals),
            )
        )
        failed -= best.mends
        table.range[best.name][:, best.row] = best.low, best.high
    return findings


def _out_of_bounds(table: _Table) -> list[list[Any]]:
    findings = []
    for name in table.present:
        top, rule = table.bounds(name, slice(None))
        low, high = table.range[name]
        for row in np.flatnonzero((high < 0) | (low > top))[:MOST_FINDINGS]:
            most = table.bounds(name, row)[0]
            expected = "at least 0" if high[row] < 0 else f"at most {most:g}"
            findings.append(_finding(table, name, row, 0.0, most, expected, rule))
    low, high = table.range["lx"]
    for row in np.flatnonzero(~table.last & (np.roll(low, -1) > high))[:MOST_FINDINGS]:
        expected = f"at most {table.data['lx text'].iloc[row]}"
        findings.append(
            _finding(table, "lx", row + 1, 0.0, high[row], expected, "lx never rises")
        )
    return findings


def _cells(table: Printed | pd.DataFrame) -> Cells:
    if isinstance(table, Printed):
        table = table.text.reset_index()
    elif table.index.name or table.index.nlevels > 1:
        table = table.reset_index()
    body = table.replace(np.inf, np.nan).astype(object).where(lambda t: t.notna(), "")
    body = body.set_axis(range(table.shape[1]), axis=1).set_axis(
        range(2, len(table) + 2)
    )
    header = [str(name) for name in table]
    if body.empty or not any(reading.words.role(name) == "age" for name in header):
        raise InputError("The table needs rows, and a column `age`.")
    return Cells([], header, body, ",")


def audit(
    table: str | os.PathLike[str] | Printed | pd.DataFrame, **options: Any
) -> Audit:
    """Check a published life table against itself, with whichever columns it has.

    Each identity between `mx`, `ax`, `qx`, `px`, `lx`, `dx`, `Lx`, `Tx` and `ex` must hold for
    some values that round to the printed ones, and each column must keep its bounds. A table
    that passes is consistent, which is not to say that it is true.

    Args:
        table: A file, a `Printed` table, or a frame. Numbers kept as text keep their
            trailing zeros, and so are held to more digits.
        options: Those of `read`.

    Examples:
        >>> text = {"age": [0, 1, 2], "lx": ["1000", "900", "840"], "dx": ["100", "60", "840"]}
        >>> audit(pd.DataFrame(text).assign(qx=["0.100", "0.076", "1"])).findings.column.tolist()
        ['qx']
    """
    how = reading.Options(**options)
    in_memory = isinstance(table, Printed | pd.DataFrame)
    name = "the table" if in_memory else table
    cells = (
        _cells(table)
        if isinstance(table, Printed | pd.DataFrame)
        else reading.load(table, how)
    )
    data = reading.tidy(name, cells, how, printed=True)
    found = _Table(data)
    if not found.present:
        raise InputError(
            f"{name}: it has none of the life-table columns {', '.join(COLUMNS)}."
        )
    failed: set[tuple[Identity, int]] = set()
    checks, tested = 0, {column: np.zeros(len(data), dtype=bool) for column in COLUMNS}
    for identity in IDENTITIES:
        rows = np.flatnonzero(found.applies(identity))
        outcome = found.holds(identity, rows)
        failed |= {(identity, int(row)) for row in rows[outcome == 0]}
        checks += int(np.isfinite(outcome).sum())
        for column, step in identity.cells:
            tested[column][rows[np.isfinite(outcome)] + step] = True
    bounds = _out_of_bounds(found)
    findings = _blame(found, failed)
    unchecked = _unchecked(found, tested)
    if len(findings) >= MOST_FINDINGS:
        unchecked.append(f"what lies beyond the first {MOST_FINDINGS} faults")
    # A cell that identities have already blamed needs no second entry for its bound.
    blamed = {(finding[1], finding[3]) for finding in findings}
    mended = {finding[1] for finding in _out_of_bounds(found)}
    findings += [b for b in bounds if (b[1], b[3]) not in blamed and b[1] in mended]
    return Audit(pd.DataFrame(findings, columns=FIELDS), checks, unchecked)


def _unchecked(table: _Table, tested: dict[str, Array]) -> list[str]:
    reasons = []
    if absent := [
        name for name in COLUMNS if name not in table.present and name != "px"
    ]:
        bound = ", beyond what any ax from 0 to n allows" * ("ax" in absent)
        reasons.append(f"the identities that need {', '.join(absent)}{bound}")
    if unused := table.data.attrs["unused"]:
        reasons.append(f"the columns {unused}, which are not understood")
    for name in table.present:
        if lone := int((table.data[name].notna().to_numpy() & ~tested[name]).sum()):
            reasons.append(
                f"{lone} cell(s) of {name} that no identity reaches, except for their bounds"
            )
    if cut := int((table.last & ~table.open).sum()):
        reasons.append(
            f"the last row of {cut} table(s), which does not seem to be an open group"
        )
    return reasons
