"""A replication's exhibits, read from its headings: `## Table 2. Errors in the fit`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from docutils.nodes import make_id
from nbformat import NotebookNode

from mortality.book.running.notebooks import Notebook, tags
from mortality.replication.verdicts import Record

_KINDS = "Table|Figure|Listing|Exercise|Section|Graphical Annex|Appendix"
_HEADING = re.compile(rf"## ((?:{_KINDS})\b.*?)\. (.+)")
_BORROWED = re.compile(r"<!-- generated: (table|figure) \S+ (.+?) -->")


@dataclass(frozen=True)
class Exhibit:
    """One of a paper's tables, figures or exercises, and the cells under its heading."""

    label: str
    title: str
    section: Notebook

    @property
    def anchor(self) -> str:
        return make_id(f"{self.label}. {self.title}")

    def _borrowed(self, kind: str) -> list[str]:
        """The names of the tables or figures that it shows from other notebooks."""
        text = "\n".join(cell.source for cell in self.section.node.cells)
        return [name for of, name in _BORROWED.findall(text) if of == kind]

    def records(self, of_paper: Sequence[Record]) -> list[Record]:
        """The verdicts on its numbers."""
        own = {record.cell for record in self.section.records()}
        items = self._borrowed("table")
        return [r for r in of_paper if r.cell in own or r.item in items]

    @property
    def outcome(self) -> str:
        """What became of an exhibit that has no printed numbers."""
        marked = tags(self.section.node.cells[0])
        if "not-a-result" in marked:
            return "Not a result"
        if not (
            any(cell.outputs for cell in self.section.code) or self._borrowed("figure")
        ):
            return "Not reproduced"
        done = {"Exercise": "Solved", "Table": "Recomputed"}.get(self.label.split()[0])
        return (done or "Redrawn") + " on substitute data" * ("substitute" in marked)


def exhibits(notebook: Notebook) -> Iterator[Exhibit]:
    """Each section whose first cell opens with an exhibit's heading, in order."""
    cells = notebook.node.cells
    starts = [
        i
        for i, cell in enumerate(cells)
        if cell.cell_type == "markdown" and cell.source.startswith("## ")
    ]
    for start, end in zip(starts, [*starts[1:], len(cells)]):
        if heading := _HEADING.match(cells[start].source):
            node = NotebookNode(notebook.node, cells=cells[start:end])
            yield Exhibit(heading[1], heading[2], replace(notebook, node=node))
