"""The page that `mortality check --report` writes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

from mortality.book.checks.scoreboard import STORED, Scoreboard
from mortality.book.running.notebooks import Notebook
from mortality.replication import formatting
from mortality.replication.conclusions import Conclusion
from mortality.replication.printed import PUBLISHED, papers
from mortality.replication.verdicts import Record
from mortality.reports import citations, page
from mortality.resources import DATA, ROOT, catalogue


def html(
    keys: Sequence[str], fresh: Sequence[Notebook], problems: Sequence[str]
) -> str:
    """The outcome of a check of the papers `keys`, and everything that it rests on."""
    board = Scoreboard.of(fresh)
    cited = papers()[keys[0]]["citation"] if len(keys) == 1 else f"{len(keys)} papers"
    blocks = list(_outcome(board, fresh, problems))
    blocks += [_summary(key, board) for key in keys]
    blocks += page.legends(
        ["claims", "numbers"], {one.word for one in board.conclusions}
    )
    for key in keys:
        blocks += _paper(key, board)
    blocks += _data(keys, fresh)
    return page.html(f"Mortality, Replicated: a check of {cited}", blocks)


def _list(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def _outcome(
    board: Scoreboard, fresh: Sequence[Notebook], problems: Sequence[str]
) -> Iterator[str]:
    if problems:
        yield "<p><b>The check failed.</b> Verdicts below may be wrong or missing.</p>"
        yield _list(problems)
    else:
        yield (
            "<p><b>What was rerun agrees with the verdicts that the book has stored.</b> "
            "That is no verdict on any paper. Those follow below.</p>"
        )
    counted: dict[str, Sequence[Notebook | Conclusion | Record]] = {
        "notebooks": fresh,
        "claims of the papers": [
            one for one in board.conclusions if one.source == "paper"
        ],
        "printed numbers": board.records,
    }
    rerun = (
        f"{sum(one.executed for one in some)} of {len(some)} {what}"
        for what, some in counted.items()
    )
    yield f"<p><b>Rerun for this page:</b> {'; '.join(rerun)}.</p>"
    if left := [notebook for notebook in fresh if not notebook.executed]:
        yield page.paragraph(
            "These lacked a download, so stored outputs stand in for the cells that need it:"
        )
        yield _list([f"{one.name} ({one.fetch_command})" for one in left])


def _summary(key: str, board: Scoreboard) -> str:
    link = f'<a href="#{key}"><b>{escape(papers()[key]["citation"])}</b></a>'
    cards = [one.card(f"#{key}-{one.anchor}", False) for one in board.headlines(key)]
    return f"<p>{link}<br>{escape(board.in_words(key))}</p>{''.join(cards)}"


def _paper(key: str, board: Scoreboard) -> Iterator[str]:
    about, (records, concluded) = papers()[key], board.own(key)
    yield f'<h2 id="{key}">{escape(about["citation"])}</h2>'
    yield page.paragraph(citations.in_full(key))
    yield page.heading("Its claims", 3)
    yield page.paragraph(
        "The wording is the book's, and each notebook states its test. A failure on "
        "substitute data does not show that the paper erred."
    )
    yield from _conclusions(concluded, "paper")
    for item, table in about["items"].items():
        yield page.heading(table["title"], 3)
        yield _cells([record for record in records if record.item == item], table)
    if ours := list(_conclusions(concluded, "ours")):
        yield from [page.heading("The book's own claims", 3), *ours]


def _conclusions(concluded: Sequence[Conclusion], source: str) -> Iterator[str]:
    for one in concluded:
        if one.source == source:
            # Two papers may use one key, so the paper's name is part of the anchor.
            card = replace(one, key="").card(
                more=f" See {_where(one.notebook, one.executed)}."
            )
            yield f'<div id="{one.paper}-{one.anchor}">{card}</div>'


def _cells(cells: Sequence[Record], table: dict[str, Any]) -> str:
    if not cells:
        return page.paragraph("No verdicts: the notebook that gives them failed.")
    sources = dict.fromkeys(_where(cell.notebook, cell.executed) for cell in cells)
    notes = [f"Computed in {', '.join(sources)}."]
    if commas := table.get("decimal_comma"):
        notes.append(escape(f"A comma is the decimal mark in: {', '.join(commas)}."))
    if any(cell.verdict in ("explained", "differs") for cell in cells):
        notes.append("Our copy is a text conversion, so a garbled cell may be ours.")
    grid = formatting.html(cells, table.get("result", ()))
    return f"<p><small>{' '.join(notes)}</small></p>{grid}"


def _where(notebook: str, executed: bool) -> str:
    return escape(notebook) + ("" if executed else STORED)


def _in_book(paths: Sequence[Path]) -> str:
    return page.checksums(
        (path.relative_to(ROOT).as_posix(), page.checksum(path)) for path in paths
    )


def _data(keys: Sequence[str], fresh: Sequence[Notebook]) -> Iterator[str]:
    others = {PUBLISHED / key for key in papers() if key not in keys}
    embedded = [path for path in sorted(DATA.glob("*/**/*.*")) if path.is_file()]
    yield page.heading("Data")
    yield page.heading("In the book", 3)
    yield _in_book([path for path in embedded if path.parent not in others])
    if names := sorted({name for notebook in fresh for name in notebook.downloads}):
        files = [file for name in names for file in catalogue()[name]]
        yield page.heading("Downloads", 3)
        yield page.checksums(
            (f"{file.path} ({'verified' if file.find() else 'absent'})", file.sha256)
            for file in files
        )
    yield page.heading("Notebooks", 3)
    yield _in_book([notebook.path for notebook in fresh])
