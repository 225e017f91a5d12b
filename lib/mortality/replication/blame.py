"""Which cell of an inconsistent life table is most likely at fault."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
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
Check = tuple[Identity, int]  # an identity in a row


@dataclass(frozen=True)
class Finding:
    """A cell at fault, the range that would fit, and the rule that shows it."""

    column: str
    row: int
    low: float
    high: float
    expected: str
    identity: str
    rivals: str = ""

    def record(self, table: Ranges) -> dict[str, Any]:
        """The finding as a row of `Audit.findings`."""
        data = table.data
        return vars(self) | {
            "line": data.index[self.row],
            "where": table.groups.cell(self.row),
            "age": data["age"].iloc[self.row],
            "printed": data[f"{self.column} text"].iloc[self.row],
            "or": self.rivals,
        }


@dataclass(frozen=True)
class _Suspect:
    """A cell, and what a new value in it would do.

    Attributes:
        mends: The failed checks that it is part of.
        consistent: Whether one value would satisfy all its checks.
        retyped: Whether changing one digit would.
        outside: Whether it is outside its column's bounds as printed.
    """

    finding: Finding
    mends: frozenset[Check]
    consistent: bool
    retyped: bool
    outside: bool

    @property
    def strength(self) -> tuple[bool, bool, int, bool]:
        return self.outside, self.consistent, len(self.mends), self.retyped


def blame(table: Ranges, failed: set[Check]) -> list[Finding]:
    """The cells at fault: those that break identities, then those that break bounds."""
    beyond_bounds = list(_out_of_bounds(table))
    findings = _by_identities(table, set(failed))
    # A cell that identities have blamed needs no second entry, nor does one that they mend.
    blamed = {(finding.row, finding.column) for finding in findings}
    still_out = {finding.row for finding in _out_of_bounds(table)}
    return findings + [
        finding
        for finding in beyond_bounds
        if (finding.row, finding.column) not in blamed and finding.row in still_out
    ]


def _by_identities(table: Ranges, failed: set[Check]) -> list[Finding]:
    """Time and again, blame the one cell that would mend most failures near the first.

    The cell then takes the range that fits, so that it is not held against its neighbours.
    """
    findings: list[Finding] = []
    for identity, row in sorted(failed, key=lambda c: (c[1], IDENTITIES.index(c[0]))):
        if (identity, row) not in failed or len(findings) >= MOST_FINDINGS:
            continue
        if table.holds(identity, np.array([row]))[0]:  # mended with an earlier cell
            continue
        cells = [
            (name, row + step)
            for name, step in identity.cells
            if name != "ax" or not table.free[row]
        ]
        tried = (_suspect(table, name, at, failed) for name, at in cells)
        suspects = [s for s in tried if s and (identity, row) in s.mends]
        if not suspects:
            findings.append(
                Finding(*cells[0], np.nan, np.nan, "another value", identity.name)
            )
            continue
        best = max(suspects, key=lambda suspect: suspect.strength)
        rivals = " or ".join(
            f"{s.finding.column} at age {table.data['age'].iloc[s.finding.row]:g}"
            for s in suspects
            if s is not best and s.strength == best.strength
        )
        found = replace(best.finding, rivals=rivals)
        findings.append(found)
        failed -= best.mends
        table.range[found.column][:, found.row] = found.low, found.high
    return findings


def _suspect(table: Ranges, name: str, row: int, failed: set[Check]) -> _Suspect | None:
    ranges = table.implied(name, row)
    mends = frozenset(failed & set(ranges))
    if not mends:
        return None
    tightest = min((c for c in ranges if c in mends), key=lambda c: np.ptp(ranges[c]))
    top, bound = table.bounds(name, row)
    low = max(0, *(low for low, _ in ranges.values()))
    high = min(top, *(high for _, high in ranges.values()))
    consistent = low <= high
    low, high = (low, high) if consistent else ranges[tightest]
    text, per = (table.data[f"{name} {part}"].iloc[row] for part in ("text", "per"))
    retyped = _one_digit_off(text, low * per, high * per)
    least, most = table.range[name][:, row]
    outside = most < 0 or least > top
    rule = f"{bound} and " * bool(outside) + tightest[0].name
    expected = _in_words(text, low * per, high * per, retyped)
    finding = Finding(name, row, low, high, expected, rule)
    return _Suspect(finding, mends, consistent, bool(retyped), outside)


def _one_digit_off(text: str, low: float, high: float) -> str:
    """The number that fits best among those that differ in one digit; "" if none fits.

    >>> _one_digit_off("0.076", 0.0661, 0.0672)
    '0.066'
    """
    half = unit(text) / 2
    others = (
        text[:i] + digit + text[i + 1 :]
        for i, printed in enumerate(text)
        if printed.isdigit()
        for digit in "0123456789".replace(printed, "")
    )
    fitting = [other for other in others if low - half <= float(other) <= high + half]
    return min(fitting, key=lambda t: abs(float(t) - (low + high) / 2), default="")


def _in_words(text: str, low: float, high: float, retyped: str) -> str:
    decimals = min(max(0, round(-np.log10(unit(text)))), 12)
    first, last = (f"{value:z.{decimals}f}" for value in (low, high))
    if first == last:
        return first
    span = f"from {first} to {last}"
    return f"{retyped} (or anything {span})" if retyped else span


def _out_of_bounds(table: Ranges) -> Iterator[Finding]:
    for name in table.present:
        top, rule = table.bounds(name, slice(None))
        low, high = table.range[name]
        for row in np.flatnonzero((high < 0) | (low > top))[:MOST_FINDINGS]:
            most = table.bounds(name, row)[0]
            expected = "at least 0" if high[row] < 0 else f"at most {most:g}"
            yield Finding(name, row, 0.0, most, expected, rule)
    low, high = table.range["lx"]
    for row in np.flatnonzero(~table.last & (np.roll(low, -1) > high))[:MOST_FINDINGS]:
        expected = f"at most {table.data['lx text'].iloc[row]}"
        yield Finding("lx", row + 1, 0.0, high[row], expected, "lx never rises")
