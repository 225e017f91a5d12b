"""`compare`: a result beside a printed table, with a verdict for every number."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import flag, instance
from mortality.errors import InputError, ReplicationError, first_few
from mortality.replication import formatting
from mortality.replication.printed import Printed, distinct_columns, label
from mortality.replication.propagation import Rounded, propagate
from mortality.replication.verdicts import (
    Declaration,
    Differs,
    Explained,
    Record,
    tally,
)

Cell = tuple[Hashable, str]
RECORDS = "mortality_records"  # the key of the records in a cell output's metadata


@dataclass(frozen=True, repr=False)
class Comparison:
    """The verdicts on one table. As a cell's last line, it shows and emits them."""

    records: list[Record]
    scored: bool = True
    first: tuple[str, ...] = ()

    @property
    def tally(self) -> dict[str, int]:
        return tally(self.records)

    def to_frame(self) -> pd.DataFrame:
        """One row for each printed number."""
        return pd.DataFrame(map(Record.public, self.records)).drop(
            columns=["notebook", "executed", "restates", "to_the_digit"]
        )

    def __repr__(self) -> str:
        return formatting.text(self.records)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        html = formatting.html(self.records, self.first, self.scored)
        shown = {"text/plain": repr(self), "text/html": html}
        return shown, {RECORDS: [r.line() for r in self.records]} if self.scored else {}


class _Result:
    """A result laid over the printed table's rows and columns."""

    def __init__(self, result: Any, printed: Printed) -> None:
        if isinstance(result, Mapping):
            names = list(result)
            result = propagate(lambda *v: dict(zip(names, v)), *result.values())
        self.printed = printed
        laid = propagate(self._lay, result)
        self.values, self.shifts = laid.value, laid.shifts()
        self.carried = sum(
            map(np.nan_to_num, self.shifts.values()), 0 * np.nan_to_num(self.values)
        )

    def _lay(self, result: Any) -> np.ndarray:
        text, keys = self.printed.text, self.printed.keys
        if result is None:
            return np.full(text.shape, np.nan)
        if isinstance(result, Mapping):
            result = pd.Series(result)
        if isinstance(result, pd.Series):
            result = result.to_frame(
                text.columns[0] if text.shape[1] == 1 else result.name
            )
        if not isinstance(result, pd.DataFrame):
            raise InputError(
                "A result is a DataFrame, a Series, a dict, or Rounded ones."
            )
        result = result.loc[:, result.columns.isin([*keys, *text.columns])]
        distinct_columns(result, "The result")
        if set(keys) <= set(result.columns):
            result = result.set_index(keys)
        if result.index.has_duplicates:
            twice = label(result.index[result.index.duplicated()][0])
            raise InputError(f"The result has row {twice} twice. Select one group.")
        try:
            laid = result.reindex(index=text.index, columns=text.columns)
            return laid.apply(pd.to_numeric).to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The result must be numbers, in rows named by {keys} ({error})."
            ) from None

    def at(self, cell: Cell) -> tuple[float, float]:
        """The computed value, and the rounding carried into it."""
        where = self._position(cell)
        return float(self.values[where]), float(self.carried[where])

    def agrees(self, cell: Cell) -> bool:
        return self.printed.numbers[cell].agrees(*self.at(cell))

    def circular(self, cell: Cell) -> bool:
        """Whether the value was computed from the very cell that it is held against."""
        own = self.shifts.get(self.printed.identity(*cell))
        return own is not None and bool(own[self._position(cell)] > 0)

    def _position(self, cell: Cell) -> tuple[int, int]:
        text = self.printed.text
        return text.index.get_loc(cell[0]), text.columns.get_loc(cell[1])


def compare(
    result: Any,
    printed: Printed | pd.DataFrame,
    *declared: Declaration,
    scored: bool = True,
) -> Comparison:
    """Give every printed number a verdict, and raise unless it is the declared one.

    The tolerance is half a unit of the last printed digit, plus whatever rounding
    `propagate` carried into the result. It cannot be set.

    Args:
        result: A frame with the printed table's keys and columns, a series, or a dict
            of claims; any of them `Rounded`. A dict answers only for the rows that it
            or a declaration names.
        printed: The table, from `published` or `Printed`, or a frame of text.
        declared: `Input`, `Explained`, `Differs`, `Approximated` and `Unavailable`
            cells. The first that fits a cell wins; all other cells must reproduce.
        scored: False for a second look at numbers that another comparison scores.

    Returns:
        A `Comparison`, with a record for each printed number.

    Raises:
        ReplicationError: A cell's verdict is not the declared one.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> printed = pd.DataFrame({"age": ["0", "1"], "qx": ["0.144", "0.0795"]})
        >>> result = pd.DataFrame({"age": [0, 1], "qx": [0.14389, 0.07946]})
        >>> mt.compare(result, printed).tally
        {'reproduced': 2}
    """
    flag("scored", scored)
    for declaration in declared:
        instance("declared", declaration, Declaration, "such as `Input` or `Differs`")
    if not isinstance(printed, Printed):
        printed = Printed(printed)
    claims = result.value if isinstance(result, Rounded) else result
    if isinstance(claims, Mapping):
        named = [
            r for d in declared if d.rows is not None for r, _ in printed.cells(d.rows)
        ]
        printed = printed.select([*claims, *named])
    ours = _Result(result, printed)
    claimed: dict[Cell, Declaration] = {}
    problems: list[str] = []
    for declaration in declared:
        selected = printed.cells(declaration.rows, declaration.columns)
        free = [cell for cell in selected if cell not in claimed]
        for cell in _granted(declaration, free, ours, problems):
            claimed[cell] = declaration
    records = [
        _record(cell, ours, claimed.get(cell), problems) for cell in printed.numbers
    ]
    if not records:
        raise InputError(f"{printed.paper} {printed.item} has no number to compare.")
    comparison = Comparison(records, scored, tuple(printed.result))
    if problems:
        formatting.show(comparison)
        listed = first_few(problems, 12, "\n  ")
        raise ReplicationError(f"{printed.paper} {printed.item}:\n  {listed}")
    return comparison


def _name(cell: Cell) -> str:
    return f"row {label(cell[0])}, column {cell[1]}"


def _granted(
    declaration: Declaration, cells: list[Cell], ours: _Result, problems: list[str]
) -> list[Cell]:
    """Those of the cells that do have the declared verdict."""
    if not cells:
        problems.append(f"the declaration {declaration.note!r} covers no cell")
    if not isinstance(declaration, Explained | Differs):
        return cells
    granted = [c for c in cells if np.isfinite(ours.at(c)[0]) and not ours.agrees(c)]
    if isinstance(declaration, Explained):
        if declaration.on_trust:
            granted = granted if declaration.by else []
        else:
            other = _Result(declaration.by, ours.printed)
            granted = [c for c in granted if other.agrees(c) and not other.circular(c)]
    if declaration.count is None:
        for cell in (cell for cell in cells if cell not in granted):
            unshown = "the calculation does not show it"
            why = "it reproduces" if ours.agrees(cell) else unshown
            problems.append(
                f"{_name(cell)} is declared {declaration.verdict}, but {why}"
            )
    elif len(granted) != declaration.count:
        problems.append(
            f"{declaration.count} cells are declared {declaration.verdict} "
            f"({declaration.note!r}), but {len(granted)} are"
        )
    return granted


def _record(
    cell: Cell, ours: _Result, declaration: Declaration | None, problems: list[str]
) -> Record:
    printed = ours.printed
    number, text = printed.numbers[cell], printed.text.at[cell].strip()
    verdict = declaration.verdict if declaration else "reproduced"
    note = declaration.note if declaration else ""
    computed, carried = ours.at(cell)
    tolerance = carried + (number.half_unit if number.relation == "=" else 0)
    if verdict in ("input", "unavailable"):
        computed = np.nan
    elif not np.isfinite(computed):
        problems.append(
            f"{_name(cell)}: printed {text}, but the result has no such value"
        )
        verdict, note = "unavailable", "Not as declared: nothing was computed."
    elif ours.circular(cell):
        problems.append(f"{_name(cell)} was computed from itself; declare it an Input")
        verdict, note = "input", "Not as declared: computed from itself."
    elif verdict == "reproduced" and not ours.agrees(cell):
        value, six = formatting.beside(computed, number), f"{computed:.6g}"
        if "e" not in six:
            value = max(six, value, key=len)
        problems.append(
            f"{_name(cell)}: printed {text}, computed {value}, tolerance {tolerance:.2g}"
        )
        verdict, note = "differs", "Not as declared."
    kept = allowed = None
    if np.isfinite(computed):
        # Five more digits are enough for any reader, and the same on any machine.
        shown = formatting.beside(computed, number).partition(".")[2]
        digits = max(number.decimals + 5, len(shown))
        kept = round(computed, digits) + 0.0
        allowed = None if verdict == "approximated" else round(tolerance, digits)
    return Record(
        *printed.identity(*cell),
        printed=text,
        computed=kept,
        tolerance=allowed,
        verdict=verdict,
        note=" ".join(filter(None, [printed.statements.get(cell[0]), note])),
        decimal_comma=cell[1] in printed.decimal_comma,
        on_trust=isinstance(declaration, Explained) and declaration.on_trust,
    )
