"""Records as text and as HTML: the same view in a notebook, a report and the site."""

import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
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
    "agrees": "✓",
    "disagrees": "✗",
    "untestable": "∅",
    "shown": "✓",
    "not shown": "✗",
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


def slug(*words: object) -> str:
    """Some words as an id or a class."""
    return re.sub(r"\W+", "-", " ".join(map(str, words))).strip("-")


def chip(verdict: str, words: str, gap: str = " ", link: str = "") -> str:
    """Some words after the verdict's mark, on its colour."""
    tag, address = ("a", f' href="{escape(link)}"') if link else ("span", "")
    mark = MARKS[verdict] + gap
    return f'<{tag} class="chip {slug(verdict)}"{address}>{mark}{words}</{tag}>'


def anchor(record: Record) -> str:
    """The id of a number's cell, in the comparison that gives it its verdict."""
    return slug(*record.cell)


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


def html(
    records: Sequence[Record],
    first: Sequence[str] = (),
    scored: bool = True,
    elsewhere: Callable[[Record], str] | None = None,
) -> str:
    """The tally, and then a table as a grid of printed over ours, or claims as a list.

    A wide table starts with the columns `first`, or else with its life expectancies. Each
    mark links to its note, or else to the table's head, just under the code that made it.
    In a copy of the table, it links to the address that `elsewhere` gives.
    """
    name = f"compared-{zlib.crc32(f'{text(records)}{scored}'.encode()):08x}"
    notes = list(dict.fromkeys((r.verdict, r.note) for r in records if r.note))

    def cell(record: Record, above: str, numbered: bool) -> str:
        place = f"#{name}"
        mark = MARKS[record.verdict]
        if numbered and record.note:
            number = notes.index((record.verdict, record.note)) + 1
            place, mark = f"{place}-{number}", f"{mark}<sup>{number}</sup>"
        own = f' id="{anchor(record)}"' if scored and not elsewhere else ""
        address = escape(elsewhere(record)) if elsewhere else place
        # A thousand marks are no stops for the Tab key.
        value = f'{ours(record)}&nbsp;<a href="{address}" tabindex="-1">{mark}</a>'
        shown = f"{above}<br><small>{value}</small>" if above else value
        return f"<td{own} {_tip(record)}>{shown}{_gap(record)}</td>"

    columns = _columns(records)
    wide = len(columns) > WIDE
    result = [name for name in columns if _LIFE_EXPECTANCY.fullmatch(str(name))]
    moved = [name for name in first or result if name in columns and wide]
    order = list(dict.fromkeys([*moved, *columns]))
    hint = "The main result's columns come first." * (order != columns)
    if len(columns) == 1:
        body = _list(records, [cell(r, "", False) for r in records])
    else:
        cells = [cell(r, escape(r.printed), True) for r in records]
        listed = "".join(
            f'<li id="{name}-{number}"><b>{verdict}</b>: {escape(note)}</li>'
            for number, (verdict, note) in enumerate(notes, 1)
        )
        body = _grid(records, cells, order, hint) + f"<ol>{listed}</ol>" * bool(notes)
    return (
        f'<div class="comparison {"wide " * wide}{NO_MATHS}" id="{name}">\n{digest(records)}\n'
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


def _list(records: Sequence[Record], cells: Sequence[str]) -> str:
    notes = {record.note for record in records}
    shared = notes.pop() if len(notes) == 1 and len(records) > 1 else None
    rows = []
    for r, cell in zip(records, cells):
        note = (
            f"<br><small>{escape(r.note)}</small>" if r.note and shared is None else ""
        )
        rows.append(
            f'<td class="claim">{escape(r.row)}{note}</td><td>{escape(r.printed)}</td>'
            + cell
        )
    below = f"<p>{escape(shared)}</p>" if shared else ""
    return _scrolling(["", "Printed", "Ours"], rows) + below


def _grid(
    records: Sequence[Record], cells: Sequence[str], columns: Sequence[str], hint: str
) -> str:
    by_row: dict[str, dict[str, str]] = {}
    for record, cell in zip(records, cells):
        by_row.setdefault(record.row, {})[record.column] = cell
    rows = [
        f"<th>{escape(row)}</th>" + "".join(found.get(c, "<td></td>") for c in columns)
        for row, found in by_row.items()
    ]
    gaps = ", then the gap" if any(r.verdict == "approximated" for r in records) else ""
    if any(r.restates for r in records):
        hint += " Cells with no colour restate another table's."
    legend = f"<p><small>Each cell has the printed number, then ours{gaps}. {hint}</small></p>"
    return legend + _scrolling(["", *columns], rows)
