"""Which cell of an inconsistent life table is most likely at fault."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortality.replication.identities import IDENTITIES, Identity
from mortality.replication.ranges import Ranges, unit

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
    table: Ranges, name: str, row: int, failed: set[tuple[Identity, int]]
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
    half = unit(text) / 2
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
    table: Ranges,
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


def blame(table: Ranges, failed: set[tuple[Identity, int]]) -> list[list[Any]]:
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
        decimals = min(max(0, round(-np.log10(unit(text)))), 12)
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


def out_of_bounds(table: Ranges) -> list[list[Any]]:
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
