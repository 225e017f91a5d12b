"""Whether the verdicts of a fresh run are still those that the book has stored."""

from collections import Counter
from collections.abc import Iterator, Sequence

from mortality.book.notebooks import Notebook
from mortality.replication.printed import papers, published
from mortality.replication.verdicts import Record


def records(notebooks: Sequence[Notebook]) -> list[Record]:
    """All their records, in the order of the papers and their printed tables."""
    order = {cell: i for i, cell in enumerate(printed_cells())}
    found = [record for notebook in notebooks for record in notebook.records()]
    return sorted(found, key=lambda record: order.get(record.cell, len(order)))


def printed_cells(paper: str | None = None) -> dict[tuple[str, str, str, str], str]:
    """The text of every number in `data/published`."""
    cells = {}
    for key, about in papers().items():
        for item in about["items"] if paper in (None, key) else ():
            table = published(key, item)
            for cell in table.numbers:
                cells[table.identity(*cell)] = table.text.at[cell].strip()
    return cells


def problems(
    stored: Sequence[Notebook], fresh: Sequence[Notebook], paper: str | None = None
) -> list[str]:
    """Everything that should fail the check, each in one message."""
    found = [fault for notebook in (*fresh, *stored) for fault in notebook.faults()]
    now = records(fresh)
    if not found:  # otherwise these would only echo a notebook's error
        found += _changes(records(stored), now)
        found += _coverage(now, paper)
    return list(dict.fromkeys(found))


def _name(cell: tuple[str, ...]) -> str:
    return "{} {}, row {}, column {}".format(*cell)


def _changes(before: Sequence[Record], now: Sequence[Record]) -> Iterator[str]:
    stored = {record.cell: (record.verdict, record.printed) for record in before}
    for record in now:
        was = stored.get(record.cell, ("absent", "nothing"))
        if was != (record.verdict, record.printed):
            yield (
                f"{_name(record.cell)}: stored as {was[0]} against {was[1]}, "
                f"now {record.verdict} against {record.printed}."
            )


def _coverage(now: Sequence[Record], paper: str | None) -> Iterator[str]:
    """Each printed number needs exactly one verdict, on its present text."""
    counts = Counter(record.cell for record in now)
    judged = {record.cell: record.printed for record in now}
    for cell, text in printed_cells(paper).items():
        if counts[cell] != 1:
            yield f"{_name(cell)} has {counts[cell]} verdicts; it needs one."
        elif judged[cell] != text:
            yield f"{_name(cell)} is {text}, but was judged as {judged[cell]}."
