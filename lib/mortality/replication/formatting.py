"""Records as text and as HTML: the same view in a notebook and on the scoreboard."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from mortality.replication.printed import Number
from mortality.replication.verdicts import Record, counted, tally

# A mark as well as a colour, for readers who cannot tell the colours apart.
MARKS = {
    "reproduced": "✓",
    "explained": "†",
    "differs": "✗",
    "approximated": "≈",
    "unavailable": "∅",
    "input": "→",
    "holds": "✓",
    "mixed": "◐",
    "fails": "✗",
    "untested": "∅",
}
# A dollar sign in a user's text is no formula.
NO_MATHS = "tex2jax_ignore mathjax_ignore"
NEAR, FAR = 0.1, 0.25
WIDE = 6  # columns; a table with more shows its result first
_LIFE_EXPECTANCY = re.compile(r"e(x|\d+|\(x\))([ _].*)?")


def show(result: object) -> None:
    """In a notebook, show a failed comparison or conclusion above its error."""
    from IPython import get_ipython
    from IPython.display import display

    if get_ipython():
        display(result)


def chip(verdict: str, words: str, gap: str = " ") -> str:
    """Some words after the verdict's mark, on its colour."""
    return f'<span class="chip {verdict}">{MARKS[verdict]}{gap}{words}</span>'


def table(head: Sequence[str], rows: Iterable[str]) -> str:
    """An HTML table under the names in `head`, from rows of cells that are HTML already."""
    header = "".join(f"<th>{escape(str(name))}</th>" for name in head)
    lines = "".join(f"<tr>{row}</tr>\n" for row in [header, *rows])
    return f"<table>\n{lines}</table>"


def summary(records: Sequence[Record]) -> str:
    """The tally in words, as in "30 reproduced, 12 input, 2 restated"."""
    counts = tally(records) | {"restated": len(records) - len(counted(records))}
    return ", ".join(f"{count} {name}" for name, count in counts.items() if count)


def details(records: Sequence[Record]) -> list[str]:
    """What the tally hides: how exactly numbers reproduce, and how near the others came."""
    records = counted(records)
    exact = [r.to_the_digit for r in records if r.verdict == "reproduced"]
    gaps = np.array([abs(r.gap) for r in records if r.gap is not None])
    years = sum(r.verdict == "approximated" for r in records) - len(gaps)
    found = []
    if exact and all(exact):
        found.append(f"Reproduced: all {len(exact)} to the printed digit.")
    elif exact:
        found.append(
            f"Reproduced: {sum(exact)} to the printed digit, and "
            f"{len(exact) - sum(exact)} only within the rounding of printed inputs."
        )
    if len(gaps):
        aside = f" Dates, which are always near in these terms, are left out ({years})."
        found.append(
            f"Approximated: the median gap is {np.median(gaps):.0%} of the printed value; "
            f"{(gaps <= NEAR).mean():.0%} are within {NEAR:.0%} of it, and "
            f"{(gaps <= FAR).mean():.0%} within {FAR:.0%}.{aside if years else ''}"
        )
    return found


def beside(computed: float, number: Number) -> str:
    """A value to one more digit than was printed, or as many as show that it misses."""
    places = max(number.decimals, 0) + 1
    # Only a bound can be missed by less than that digit.
    while round(computed, places) == number.value and not number.agrees(computed, 0):
        places += 1
    return f"{computed:z.{places}f}"


def ours(record: Record) -> str:
    """The computed value, as it is shown beside the printed one."""
    return "" if record.computed is None else beside(record.computed, record.number)


def _gap(record: Record) -> str:
    if record.verdict != "approximated" or record.computed is None:
        return ""
    if record.gap == 0:
        return "<br><small>within rounding</small>"
    if record.gap is None or np.isinf(record.gap):
        return f"<br><small>{record.computed - record.number.value:+z.3g}</small>"
    return f"<br><small>{record.gap:+z,.0%}</small>"


def text(records: Sequence[Record]) -> str:
    """One line a row, with each cell as printed/ours and its mark. nbval holds this."""
    rows: dict[str, list[str]] = {}
    for r in records:
        both = "/".join(filter(None, [r.printed, ours(r)]))
        rows.setdefault(r.row, []).append(f"{r.column} {both} {MARKS[r.verdict]}")
    head = f"{records[0].paper} {records[0].item}, printed/ours: {summary(records)}"
    return "\n".join(
        [head, *(f"{row}: {'  '.join(cells)}" for row, cells in rows.items())]
    )


def digest(records: Sequence[Record]) -> str:
    """The tally with its details. A cell that restates another is not counted again."""
    chips = " ".join(chip(name, f"{n} {name}") for name, n in tally(records).items())
    lines = details(records)
    if repeats := len(records) - len(counted(records)):
        lines.append(f"Repeats of other numbers, not counted again: {repeats}.")
    return f"<p>{chips}</p>\n<p><small>{' '.join(lines)}</small></p>"


def html(records: Sequence[Record], first: Sequence[str] = ()) -> str:
    """The tally, and then a table as a grid of printed over ours, or claims as a list.

    A wide table starts with the columns `first`, or else with its life expectancies.
    """
    columns = _columns(records)
    wide = len(columns) > WIDE
    result = [name for name in columns if _LIFE_EXPECTANCY.fullmatch(str(name))]
    moved = [name for name in first or result if name in columns and wide]
    order = list(dict.fromkeys([*moved, *columns]))
    hint = "We have moved the result to the left." * (order != columns)
    body = _list(records) if len(columns) == 1 else _grid(records, order, hint)
    return (
        f'<div class="comparison {"wide " * wide}{NO_MATHS}">\n{digest(records)}\n'
        f"<details open><summary>Each number, printed and ours ({len(records)})</summary>\n"
        f"{body}\n</details>\n</div>"
    )


def _columns(records: Sequence[Record]) -> list[str]:
    # The fullest row gives the printed order, which a blank in the first row would upset.
    fullest = Counter(record.row for record in records).most_common(1)[0][0]
    ordered = sorted(records, key=lambda record: record.row != fullest)
    return list(dict.fromkeys(record.column for record in ordered))


def shade(record: Record) -> str:
    """The verdict's class in the style sheet, and one for a weaker case of it."""
    if record.verdict == "reproduced" and not record.to_the_digit:
        return "reproduced carried"
    return "approximated distant" if abs(record.gap or 0) > FAR else record.verdict


def _tip(record: Record) -> str:
    within = f", tolerance {record.tolerance:.2g}" if record.tolerance else ""
    again = f", restates {escape(record.restates)}" if record.restates else ""
    look = shade(record) + " restated" * bool(again)
    return f'class="{look}" title="{record.verdict}{within}{again}"'


def _scrolling(head: Sequence[str], rows: Iterable[str]) -> str:
    return f'<div class="scroll" tabindex="0">{table(head, rows)}</div>'


def _list(records: Sequence[Record]) -> str:
    notes = {record.note for record in records}
    shared = notes.pop() if len(notes) == 1 and len(records) > 1 else None
    rows = []
    for r in records:
        note = (
            f"<br><small>{escape(r.note)}</small>" if r.note and shared is None else ""
        )
        rows.append(
            f'<td class="claim">{escape(r.row)}{note}</td><td>{escape(r.printed)}</td>'
            f"<td {_tip(r)}>{ours(r)}&nbsp;{MARKS[r.verdict]}{_gap(r)}</td>"
        )
    below = f"<p>{escape(shared)}</p>" if shared else ""
    return _scrolling(["", "Printed", "Ours"], rows) + below


def _grid(records: Sequence[Record], columns: Sequence[str], hint: str) -> str:
    notes = list(dict.fromkeys((r.verdict, r.note) for r in records if r.note))
    cells: dict[str, dict[str, str]] = {}
    for r in records:
        index = f"<sup>{notes.index((r.verdict, r.note)) + 1}</sup>" if r.note else ""
        cells.setdefault(r.row, {})[r.column] = (
            f"<td {_tip(r)}>{escape(r.printed)}<br>"
            f"<small>{ours(r)} {MARKS[r.verdict]}{index}</small>{_gap(r)}</td>"
        )
    rows = [
        f"<th>{escape(row)}</th>" + "".join(found.get(c, "<td></td>") for c in columns)
        for row, found in cells.items()
    ]
    gaps = ", then the gap" if any(r.verdict == "approximated" for r in records) else ""
    listed = "".join(
        f"<li><b>{verdict}</b>: {escape(note)}</li>" for verdict, note in notes
    )
    if any(r.restates for r in records):
        hint += " Cells with no colour restate another table's."
    legend = f"<p><small>Each cell has the printed number, then ours{gaps}. {hint}</small></p>"
    below = f"<ol>{listed}</ol>" if notes else ""
    return legend + _scrolling(["", *columns], rows) + below
