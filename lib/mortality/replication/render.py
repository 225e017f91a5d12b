"""Records as text and as HTML: the same view in a notebook and on the scoreboard."""

from collections import Counter
from collections.abc import Sequence
from html import escape

from mortality.replication.printed import parse
from mortality.replication.verdicts import Record, tally

# A mark as well as a colour, for readers who cannot tell the colours apart.
MARKS = {
    "reproduced": "✓",
    "explained": "†",
    "differs": "✗",
    "approximated": "≈",
    "unavailable": "∅",
    "input": "→",
}


def summary(records: Sequence[Record]) -> str:
    """The tally in words, as in "30 reproduced, 12 input"."""
    return ", ".join(f"{count} {verdict}" for verdict, count in tally(records).items())


def ours(record: Record, value: float | None = None, sign: str = "") -> str:
    """The computed value, or another, to one more digit than was printed."""
    value = record.computed if value is None else value
    if value is None:
        return ""
    number = parse(record.printed, record.decimal_comma)
    return f"{value:{sign}z.{max(number.decimals if number else 0, 0) + 1}f}"


def _gap(record: Record) -> str:
    number = parse(record.printed, record.decimal_comma)
    if record.verdict != "approximated" or record.computed is None or not number:
        return ""
    return ours(record, record.computed - number.value, "+")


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


def chips(records: Sequence[Record]) -> str:
    """The tally, each verdict with its mark and colour."""
    return " ".join(
        f'<span class="chip {verdict}">{MARKS[verdict]} {count} {verdict}</span>'
        for verdict, count in tally(records).items()
    )


def html(records: Sequence[Record]) -> str:
    """A table as a grid of printed over ours; claims as a list."""
    one_column = len({record.column for record in records}) == 1
    body = _list(records) if one_column else _grid(records)
    # The two classes keep MathJax away from any dollar sign in a user's labels.
    return (
        '<div class="comparison tex2jax_ignore mathjax_ignore">\n'
        f"<p>{chips(records)}</p>\n{body}\n</div>"
    )


def _tip(record: Record) -> str:
    within = f", tolerance {record.tolerance:.2g}" if record.tolerance else ""
    return f'class="{record.verdict}" title="{record.verdict}{within}"'


def _table(head: Sequence[str], rows: Sequence[str]) -> str:
    header = "".join(f"<th>{escape(name)}</th>" for name in head)
    lines = "\n".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="scroll" tabindex="0"><table>\n<tr>{header}</tr>\n{lines}\n</table></div>'


def _list(records: Sequence[Record]) -> str:
    notes = {record.note for record in records}
    shared = notes.pop() if len(notes) == 1 and len(records) > 1 else None
    rows = []
    for r in records:
        note = (
            f"<br><small>{escape(r.note)}</small>" if r.note and shared is None else ""
        )
        gap = f"<br><small>gap {_gap(r)}</small>" if _gap(r) else ""
        rows.append(
            f'<td class="claim">{escape(r.row)}{note}</td><td>{escape(r.printed)}</td>'
            f"<td {_tip(r)}>{ours(r)}&nbsp;{MARKS[r.verdict]}{gap}</td>"
        )
    return _table(["", "Printed", "Ours"], rows) + (
        f"<p>{escape(shared)}</p>" if shared else ""
    )


def _grid(records: Sequence[Record]) -> str:
    # The fullest row gives the printed order, which a blank in the first row would upset.
    fullest = Counter(record.row for record in records).most_common(1)[0][0]
    ordered = sorted(records, key=lambda record: record.row != fullest)
    columns = list(dict.fromkeys(record.column for record in ordered))
    notes = list(dict.fromkeys((r.verdict, r.note) for r in records if r.note))
    cells: dict[str, dict[str, str]] = {}
    for r in records:
        index = f"<sup>{notes.index((r.verdict, r.note)) + 1}</sup>" if r.note else ""
        gap = f"<br><small>{_gap(r)}</small>" if _gap(r) else ""
        cells.setdefault(r.row, {})[r.column] = (
            f"<td {_tip(r)}>{escape(r.printed)}<br>"
            f"<small>{ours(r)} {MARKS[r.verdict]}{index}</small>{gap}</td>"
        )
    rows = [
        f"<th>{escape(row)}</th>" + "".join(found.get(c, "<td></td>") for c in columns)
        for row, found in cells.items()
    ]
    gaps = ", then the gap" if any(r.verdict == "approximated" for r in records) else ""
    listed = "".join(
        f"<li><b>{verdict}</b>: {escape(note)}</li>" for verdict, note in notes
    )
    hint = f"In each cell: the printed number, then ours{gaps}. A wide table scrolls."
    legend = f"<p><small>{hint}</small></p>"
    return (
        legend + _table(["", *columns], rows) + (f"<ol>{listed}</ol>" if notes else "")
    )
