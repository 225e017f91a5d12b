"""The scoreboard's pages, generated from the records as Markdown."""

import re
from collections.abc import Sequence
from html import escape

from mortality.replication import render
from mortality.replication.printed import papers
from mortality.replication.verdicts import VERDICTS, Record, tally


def _bar(records: Sequence[Record]) -> str:
    parts = "".join(
        f'<span class="{verdict}" style="flex:{count}" title="{count} {verdict}"></span>'
        for verdict, count in tally(records).items()
    )
    return f'<div class="bar" role="img" aria-label="{render.summary(records)}">{parts}</div>'


def figure(records: Sequence[Record]) -> str:
    """The share of each verdict as a bar, over the counts."""
    return f'<div class="tally">{_bar(records)}<p>{render.chips(records)}</p></div>'


def finding(key: str, records: Sequence[Record]) -> str:
    """The paper's one-line finding, with `{item/row/column:format}` filled in."""
    computed = {"/".join(r.cell[1:]): r.computed for r in records if r.paper == key}
    sentence = " ".join(papers()[key]["finding"].split())
    return re.sub(r"\{(.+?):(.+?)\}", lambda m: format(computed[m[1]], m[2]), sentence)


def overview(records: Sequence[Record], to: str) -> str:
    """Each paper's finding and tally, linked to its "part" or its "scoreboard"."""
    blocks = []
    for key, about in papers().items():
        page = about["notebook"] if to == "part" else f"scoreboard/{key}.md"
        own = [record for record in records if record.paper == key]
        blocks.append(
            f"**[{about['name']}](/book/{page})**, {about['citation']}. "
            f"{finding(key, own)}\n\n{figure(own)}"
        )
    return "\n\n".join(blocks)


def legend() -> str:
    """What each verdict means."""
    rows = [
        f'| <span class="chip {verdict}">{render.MARKS[verdict]} {verdict}</span> '
        f"| {meaning.capitalize()} |"
        for verdict, meaning in VERDICTS.items()
    ]
    return "\n".join(["| Verdict | Meaning |", "| --- | --- |", *rows])


def page(key: str, records: Sequence[Record]) -> str:
    """Every number of one paper, table by table, with the notebooks behind them."""
    own = [record for record in records if record.paper == key]
    blocks = [finding(key, own), figure(own)]
    for item, about in papers()[key]["items"].items():
        cells = [record for record in own if record.item == item]
        sources = {record.notebook: record.executed for record in cells}
        links = ", ".join(
            f"[](/{path})" + ("" if executed else " (stored outputs; not run here)")
            for path, executed in sources.items()
        )
        blocks += [
            f"## {escape(about['title'])}",
            f"Computed in {links}.",
            render.html(cells),
        ]
    return "\n\n".join(blocks)
