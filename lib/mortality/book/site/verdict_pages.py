"""The generated parts of the replications, their overview and the front page.

Each function gives Markdown for the site. A link in HTML starts with `ROOT`, which
`generated_text` turns into the way from the page to the site's root.
"""

from collections.abc import Sequence
from html import escape

from docutils.nodes import make_id

from mortality.book.checks.scoreboard import Scoreboard
from mortality.book.running.notebooks import Notebook, caption
from mortality.book.site import tallies
from mortality.book.site.exhibits import Exhibit, exhibits
from mortality.errors import InputError
from mortality.replication import formatting
from mortality.replication.conclusions import Conclusion
from mortality.replication.printed import papers
from mortality.replication.verdicts import Record, tally
from mortality.reports import page

ROOT = "{root}/"


def address(notebook: str, anchor: str) -> str:
    return f"{ROOT}{notebook.removesuffix('.ipynb')}.html#{anchor}"


def _replication(key: str) -> str:
    return f"book/replications/{key}.ipynb"


def _cards(claims: Sequence[Conclusion], remarks: bool = False) -> str:
    """Each claim with its verdict, which links to the test. Only `remarks` count cases."""
    return "\n\n".join(
        one.card(address(one.notebook, one.anchor), remarks) for one in claims
    )


def headlines(board: Scoreboard, key: str) -> str:
    """A paper's main claims."""
    return _cards(board.headlines(key))


def claims(board: Scoreboard, key: str) -> str:
    """The claims of a paper whose tests are not on its replication's own page."""
    theirs = [one for one in board.own(key)[1] if one.source == "paper"]
    return _cards([one for one in theirs if one.notebook != _replication(key)], True)


def our_claims(board: Scoreboard) -> str:
    """The book's own claims, folded under their parts."""
    blocks = []
    for key, about in papers().items():
        if ours := [one for one in board.own(key)[1] if one.source == "ours"]:
            name = escape(about.get("name", about["citation"]))
            blocks += [
                f"<details><summary>{name}</summary>",
                _cards(ours),
                "</details>",
            ]
    return "\n\n".join(blocks)


def _heading(key: str) -> str:
    about = papers()[key]
    title = ": ".join(filter(None, [about["citation"], about.get("name")]))
    return f"### [{title}](/{_replication(key)})"


def findings(board: Scoreboard) -> str:
    """Each paper's main claims, under a link to its replication."""
    return "\n\n".join(
        f"{_heading(key)}\n\n{about.get('subject', '')}\n\n{headlines(board, key)}"
        for key, about in papers().items()
    )


def overview(board: Scoreboard) -> str:
    """The totals for each paper, under a link to its replication."""
    blocks = []
    for key in papers():
        records, concluded = board.own(key)
        words = [one.word for one in concluded if one.source == "paper"]
        link = address(_replication(key), "claims")
        chips = [
            formatting.chip(word, f"{word}: {words.count(word)}", link=link)
            for word in page.meanings("claims", words)
        ]
        blocks += [_heading(key), "**Printed numbers**", tallies.bar(records)]
        blocks += [f"<p><b>Claims</b><br>{' '.join(chips)}</p>"] * bool(chips)
    return "\n\n".join(blocks)


def numbers(board: Scoreboard, key: str) -> str:
    """A paper's tally as a bar, with a link to its replication."""
    link = f"[The replication](/{_replication(key)}) has every number and claim."
    return f"{tallies.bar(board.own(key)[0])}\n\n{link}"


def its_exhibits(board: Scoreboard, key: str) -> list[tuple[Exhibit, list[Record]]]:
    """The exhibits of a paper's replication, each with the verdicts on its numbers."""
    found = (n for n in board.notebooks if n.name == _replication(key))
    records = board.own(key)[0]
    return [(one, one.records(records)) for n in found for one in exhibits(n)]


def index(board: Scoreboard, key: str) -> str:
    """Each exhibit, its outcome, and a link to it."""
    rows = []
    for exhibit, records in its_exhibits(board, key):
        link = f"#{exhibit.anchor}"
        chips = [
            formatting.chip(verdict, f"{count}&nbsp;{verdict}", "&nbsp;", link)
            for verdict, count in tally(records).items()
        ]
        rows.append(
            f'<td><a href="{link}">{escape(exhibit.label)}</a></td>'
            f"<td>{escape(exhibit.title)}</td><td>{' '.join(chips) or exhibit.outcome}</td>"
        )
    table = formatting.table(["Exhibit", "Subject", "Outcome"], rows)
    return f'<div class="exhibits">{table}</div>'


def table(board: Scoreboard, key: str, item: str) -> str:
    """A comparison from other notebooks, with each mark linked to its cell there."""
    records = [record for record in board.own(key)[0] if record.item == item]
    grid = formatting.html(
        records,
        papers()[key]["items"][item].get("result", ()),
        elsewhere=lambda record: address(record.notebook, formatting.anchor(record)),
    )
    sources = dict.fromkeys(f"[](/{record.notebook})" for record in records)
    return f"Computed in {', '.join(sources)}.\n\n{grid}"


def figure(board: Scoreboard, key: str, label: str) -> str:
    """The figure of another notebook whose caption starts with "The paper's" and `label`."""
    for notebook in (n for n in board.notebooks if n.paper == key):
        for at, cell in enumerate(notebook.node.cells):
            words = caption(cell).replace('"', "")
            if words.startswith((f"The paper's {label}:", f"The paper's {label},")):
                shown = (output.get("data", {}) for output in cell.outputs)
                png = next(data["image/png"] for data in shown if "image/png" in data)
                alt = escape(cell.metadata.mystnb.image.alt)
                link = address(notebook.name, _section(notebook, at))
                return (
                    f'<p><img alt="{alt}" src="data:image/png;base64,{png.strip()}"></p>\n\n'
                    f'{caption(cell)} See <a href="{link}">{escape(notebook.title)}</a>.'
                )
    raise InputError(f'No caption of {key} starts with "The paper\'s {label}".')


def _section(notebook: Notebook, at: int) -> str:
    """The anchor of the last heading before a cell."""
    prose = [c.source for c in notebook.node.cells[:at] if c.cell_type == "markdown"]
    lines = "\n".join(prose).splitlines()
    return make_id([line for line in lines if line.startswith("#")][-1])


def legend(board: Scoreboard, of: str, key: str = "") -> str:
    """What the verdicts on "numbers" or on "claims" mean: all, or those that one paper has."""
    records, concluded = board.own(key)
    used = {
        "numbers": [r.verdict for r in records],
        "claims": [c.word for c in concluded],
    }
    in_book = [*page.MEANINGS[of], *(one.word for one in board.conclusions)]
    rows = [
        f"| {formatting.chip(verdict, verdict, '&nbsp;')} | {meaning.capitalize()} |"
        for verdict, meaning in page.meanings(of, used[of] if key else in_book).items()
    ]
    return "\n".join([f"| Verdict on {of} | Meaning |", "| --- | --- |", *rows])
