"""Which cell of an inconsistent life table is most likely at fault."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortality.io.audit.identities import IDENTITIES, Cell, Check
from mortality.io.audit.rounding_ranges import Ranges, Span, unit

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
BOUNDS = {"qx": "0 <= qx <= 1", "px": "0 <= px <= 1", "ax": "0 <= ax <= n"}


@dataclass(frozen=True)
class Finding:
    """A cell at fault, the range that would fit, and the rule that shows it."""

    cell: Cell
    fitting: Span
    expected: str
    rule: str
    rivals: tuple[Cell, ...] = ()

    def record(self, table: Ranges) -> dict[str, Any]:
        """The finding as a row of `Audit.findings`."""
        data, (column, row) = table.data, self.cell
        ages = data["age"].iloc
        return {
            "line": data.index[row],
            "where": table.groups.cell(row),
            "age": ages[row],
            "column": column,
            "printed": data[f"{column} text"].iloc[row],
            "low": self.fitting.low,
            "high": self.fitting.high,
            "expected": self.expected,
            "identity": self.rule,
            "or": " or ".join(
                f"{c.column} at age {ages[c.row]:g}" for c in self.rivals
            ),
        }


@dataclass(frozen=True)
class _Suspect:
    """A cell, and what a new value in it would do.

    Attributes:
        failures: The failed checks that it is part of.
        consistent: Whether one value would satisfy all its checks.
        retyped: Whether changing one digit would.
        outside: Whether it is outside its column's bounds as printed.
    """

    finding: Finding
    failures: frozenset[Check]
    consistent: bool
    retyped: bool
    outside: bool

    @property
    def strength(self) -> tuple[bool, bool, int, bool]:
        """The evidence against the cell, the weightiest first."""
        return self.outside, self.consistent, len(self.failures), self.retyped


def blame(table: Ranges, failed: set[Check]) -> list[Finding]:
    """The cells at fault: those that break identities, then those that break bounds.

    It changes `table`, in which each cell that an identity blames takes the range that fits.
    """
    beyond_bounds = list(_out_of_bounds(table))
    findings = _by_identities(table, set(failed))
    # A cell that identities have blamed, or have corrected, needs no second entry.
    blamed = {finding.cell for finding in findings}
    still_out = {finding.cell.row for finding in _out_of_bounds(table)}
    return findings + [
        finding
        for finding in beyond_bounds
        if finding.cell not in blamed and finding.cell.row in still_out
    ]


def _by_identities(table: Ranges, failed: set[Check]) -> list[Finding]:
    """Go down the failed checks, and for each blame the likeliest of its cells.

    That cell then takes the range that fits, so that it is not held against its neighbours.
    """
    findings: list[Finding] = []
    for check in sorted(failed, key=lambda c: (c.row, IDENTITIES.index(c.identity))):
        if len(findings) >= MOST_FINDINGS:
            break
        if check not in failed or table.holds(check.identity, np.array([check.row]))[0]:
            continue  # corrected with an earlier cell
        cells = check.cells
        if table.unprinted_ax[check.row]:
            cells = [cell for cell in cells if cell.column != "ax"]
        suspects = [s for cell in cells if (s := _suspect(table, cell, check, failed))]
        if not suspects:
            unknown = Span(np.nan, np.nan)
            findings.append(
                Finding(cells[0], unknown, "another value", check.identity.name)
            )
            continue
        best, *others = sorted(suspects, key=lambda s: s.strength, reverse=True)
        rivals = tuple(s.finding.cell for s in others if s.strength == best.strength)
        findings.append(replace(best.finding, rivals=rivals))
        failed -= best.failures
        column, row = best.finding.cell
        table.range[column][:, row] = best.finding.fitting
    return findings


def _suspect(
    table: Ranges, cell: Cell, check: Check, failed: set[Check]
) -> _Suspect | None:
    """The case against a cell, if a new value in it could satisfy this check."""
    allowed = table.implied(cell)
    if check not in allowed:
        return None
    column, row = cell
    failures = [other for other in allowed if other in failed]
    tightest = min(failures, key=lambda other: np.ptp(allowed[other]))

    # What all its checks allow or, if they disagree, what the tightest failed one does.
    low = max(0, *(span.low for span in allowed.values()))
    high = min(table.ceiling(column)[row], *(span.high for span in allowed.values()))
    consistent = low <= high
    fitting = Span(low, high) if consistent else allowed[tightest]

    text, per = (table.data[f"{column} {part}"].iloc[row] for part in ("text", "per"))
    as_printed = fitting.low * per, fitting.high * per
    retyped = _one_digit_off(text, *as_printed)
    rule, outside = tightest.identity.name, table.outside(column)[row]
    if outside:
        rule = f"{_bound(column)} and {rule}"
    finding = Finding(cell, fitting, _in_words(text, *as_printed, retyped), rule)
    return _Suspect(finding, frozenset(failures), consistent, bool(retyped), outside)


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


def _bound(column: str) -> str:
    return BOUNDS.get(column, f"0 <= {column}")


def _out_of_bounds(table: Ranges) -> Iterator[Finding]:
    for name in table.present:
        _, high = table.range[name]
        for row in np.flatnonzero(table.outside(name))[:MOST_FINDINGS]:
            most = table.ceiling(name)[row]
            per = table.data[f"{name} per"].iloc[row]
            expected = "at least 0" if high[row] < 0 else f"at most {most * per:.15g}"
            yield Finding(Cell(name, row), Span(0.0, most), expected, _bound(name))
    low, high = table.range["lx"]
    for row in np.flatnonzero(~table.last & (np.roll(low, -1) > high))[:MOST_FINDINGS]:
        expected = f"at most {table.data['lx text'].iloc[row]}"
        fitting = Span(0.0, high[row])
        yield Finding(Cell("lx", row + 1), fitting, expected, "lx never rises")
