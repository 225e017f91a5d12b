"""The page that `mortality check --report` writes."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from mortality.book.execution import fetch_command
from mortality.book.notebooks import Notebook
from mortality.book.scoreboard import STORED, Scoreboard
from mortality.replication import page, render
from mortality.replication.printed import PUBLISHED, papers
from mortality.resources import DATA, ROOT, catalogue


def html(
    keys: Sequence[str], fresh: Sequence[Notebook], problems: Sequence[str]
) -> str:
    """The outcome of a check of the papers `keys`, and everything that it rests on."""
    board = Scoreboard.of(fresh)
    cited = papers()[keys[0]]["citation"] if len(keys) == 1 else f"{len(keys)} papers"
    blocks = [*_outcome(fresh, problems), _contents(keys, board)]
    blocks += [page.heading("What the verdicts mean"), *map(page.legend, page.LEGENDS)]
    for key in keys:
        blocks += _paper(key, board)
    blocks += _data(keys, fresh)
    return page.html(f"Mortality, Replicated: a check of {cited}", blocks)


def _list(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def _outcome(fresh: Sequence[Notebook], problems: Sequence[str]) -> Iterator[str]:
    left = [notebook for notebook in fresh if not notebook.executed]
    ran = f"{len(fresh) - len(left)} of {len(fresh)} notebooks were executed for this page"
    if problems:
        yield f"<p><b>The check failed.</b> {ran}, and verdicts below may be missing.</p>"
        yield _list(problems)
    else:
        yield (
            f"<p><b>The check passed{' for what it could run' if left else ''}.</b> {ran}, "
            "and gave the verdicts that the book has stored. That does not mean that every "
            "number reproduces or every conclusion holds: the verdicts below say which do.</p>"
        )
    if left:
        yield page.paragraph(
            "These lacked a download, so their stored outputs stand in:"
        )
        yield _list([f"{one.name} ({fetch_command(one)})" for one in left])


def _contents(keys: Sequence[str], board: Scoreboard) -> str:
    rows = [
        (
            f'<a href="#{key}">{escape(papers()[key]["citation"])}</a>',
            "<br>".join(board.chips(key)),
            escape(board.in_words(key)),
        )
        for key in keys
    ]
    return page.table(["Paper", "Conclusions", "Numbers"], rows)


def _paper(key: str, board: Scoreboard) -> Iterator[str]:
    about, (records, concluded) = papers()[key], board.own(key)
    yield f'<h2 id="{key}">{escape(about["citation"])}</h2>'
    yield page.paragraph(f"{about['citation']} {about.get('subject', '')}")
    yield page.heading("Conclusions", 3)
    yield page.paragraph(
        "The wording is the book's. A verdict on substitute data is not on the paper's own "
        "data, so a failure there does not show that the paper erred."
    )
    for one in concluded:
        yield one.html(more=f" Tested in {_where(one.notebook, one.executed)}.")
    for item, table in about["items"].items():
        cells = [record for record in records if record.item == item]
        yield page.heading(table["title"], 3)
        if not cells:
            yield page.paragraph("No verdicts: the notebook that gives them failed.")
            continue
        sources = dict.fromkeys(_where(cell.notebook, cell.executed) for cell in cells)
        yield f"<p><small>Computed in {', '.join(sources)}.</small></p>"
        yield render.html(cells, table.get("result", ()))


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
