"""Whether the verdicts of a fresh run are still those that the book has stored."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mortality.book.running.notebooks import Notebook
from mortality.replication.conclusions import Conclusion
from mortality.replication.printed import papers, published, restated
from mortality.replication.statements import listed_conclusions
from mortality.replication.verdicts import Record


def records(notebooks: Sequence[Notebook]) -> list[Record]:
    """All their records, in the order of the papers and their printed tables."""
    order = {cell: i for i, cell in enumerate(printed_cells())}
    repeats = {cell: of for key in papers() for cell, of in restated(key).items()}
    found = [
        replace(record, restates=repeats.get(record.cell, ""))
        for notebook in notebooks
        for record in notebook.records()
    ]
    return sorted(found, key=lambda record: order.get(record.cell, len(order)))


def conclusions(notebooks: Sequence[Notebook]) -> list[Conclusion]:
    """All their conclusions, in the order of the papers and their lists."""
    order = {name: i for i, name in enumerate(_listed(None))}
    about = papers()
    found = [
        replace(one, headline=one.key in about[one.paper].get("headlines", [one.key]))
        for notebook in notebooks
        for one in notebook.conclusions()
    ]
    return sorted(found, key=lambda one: order.get((one.paper, one.key), len(order)))


def _listed(paper: str | None) -> dict[tuple[str, str], tuple[str, str]]:
    return {
        (own, key): row
        for own in papers()
        if paper in (None, own)
        for key, row in listed_conclusions(own).items()
    }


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
        found += _unsound(conclusions(stored), conclusions(fresh), paper)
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


def _unsound(
    before: Sequence[Conclusion], now: Sequence[Conclusion], paper: str | None
) -> Iterator[str]:
    """Each listed conclusion needs one verdict, on its present words, and as stored.

    A finding of ours may be in a teaching chapter, which the check of one paper leaves out.
    """
    stored = {(one.paper, one.key): one for one in before}
    listed = _listed(paper)
    needed = [
        name
        for name, (_, source) in listed.items()
        if source == "paper" or paper is None or name in stored
    ]
    for name in dict.fromkeys([*needed, *((one.paper, one.key) for one in now)]):
        own = [one for one in now if (one.paper, one.key) == name]
        was, where = stored.get(name), "{}, conclusion {!r}".format(*name)
        if name not in listed:
            yield f"{where} has a verdict, but is not in conclusions.csv."
        elif len(own) != 1:
            yield f"{where} has {len(own)} verdicts; it needs one."
        elif not was or was.outcomes != own[0].outcomes:
            yield (
                f"{where}: the outcomes changed. It is stored as "
                f"{was.count if was else 'absent'}, and is now {own[0].count}."
            )
        elif (was.statement, was.source) != listed[name]:
            yield f"{where} was judged in other words. Run `mortality refresh`."
        elif was.answer != own[0].answer:
            yield f"{where} is stored as {was.answer!r}, and is now {own[0].answer!r}."
