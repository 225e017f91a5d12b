"""The book's notebooks: finding them, reading their outputs, and storing them."""

import base64
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from PIL import Image

from mortality.book.answers import NO_HINT
from mortality.common.atomic_files import atomic_write
from mortality.replication.comparison import RECORDS
from mortality.replication.conclusions import CONCLUSIONS, Conclusion
from mortality.replication.verdicts import Record
from mortality.resources import BOOK, ROOT, absent

REPLICATIONS = BOOK / "replications"
DOWNLOAD = "download"  # the tag of a cell that needs the notebook's downloads
_CHECK = re.compile(r"check_(answer|values)\(")


def tags(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def printed_by(cell: NotebookNode) -> str:
    return "".join(out.text for out in cell.outputs if out.output_type == "stream")


@dataclass(frozen=True)
class Notebook:
    """A chapter, as stored or as just executed.

    Attributes:
        executed: Every cell was run.
        partly: A download was absent, so only the cells that need none were run.
    """

    path: Path
    node: NotebookNode
    executed: bool = False
    partly: bool = False

    @property
    def name(self) -> str:
        return self.path.relative_to(ROOT).as_posix()

    @property
    def paper(self) -> str | None:
        """The paper whose evidence it holds: by its place, or else by its metadata."""
        if self.path.is_relative_to(REPLICATIONS):
            return Path(self.path.relative_to(REPLICATIONS).parts[0]).stem
        return self.node.metadata.get("mortality", {}).get("paper")

    @property
    def title(self) -> str:
        return self.node.cells[0].source.partition("\n")[0].lstrip("# ")

    @property
    def teaches(self) -> list[str]:
        """The names under which the search and the glossary lead to it."""
        return list(self.node.metadata.get("mortality", {}).get("teaches", []))

    @property
    def downloads(self) -> list[str]:
        return list(self.node.metadata.get("mortality", {}).get("downloads", []))

    @property
    def fetch_command(self) -> str:
        """The command that would let it run."""
        return f"mortality fetch {' '.join(absent(self.downloads))}"

    @property
    def code(self) -> list[NotebookNode]:
        return [
            c for c in self.node.cells if c.cell_type == "code" and c.source.strip()
        ]

    @property
    def runs_in_part(self) -> bool:
        """Whether it marks the cells that need a download, so that the rest can run without."""
        return any(DOWNLOAD in tags(cell) for cell in self.code)

    def ran(self, cell: NotebookNode) -> bool:
        return self.executed or (self.partly and DOWNLOAD not in tags(cell))

    def records(self) -> list[Record]:
        """The verdicts that its comparisons emitted."""
        return [
            Record(*json.loads(line), notebook=self.name, executed=ran)  # type: ignore[misc]
            for line, ran in self._emitted(RECORDS)
        ]

    def conclusions(self) -> list[Conclusion]:
        """The verdicts that its conclusions emitted."""
        return [
            Conclusion.from_line(line, self.name, ran)
            for line, ran in self._emitted(CONCLUSIONS)
        ]

    def _emitted(self, key: str) -> Iterator[tuple[str, bool]]:
        for cell in self.code:
            for output in cell.outputs:
                for line in output.get("metadata", {}).get(key, []):
                    yield line, self.ran(cell)

    def faults(self) -> Iterator[str]:
        """What is wrong with its outputs. An error hides the faults that follow it."""
        if any(cell.execution_count is None for cell in self.code):
            yield f"{self.name}: stored without its outputs. Run `mortality refresh`."
            return
        for cell in self.code:
            for output in cell.outputs:
                where = f"{self.name}, cell {cell.execution_count}"
                if output.output_type == "error":
                    yield f"{where}: {output.ename}: {output.evalue}"
                    return
                if output.get("name") == "stderr":
                    yield f"{where}: warned: {output.text.strip()}"
            yield from self._cell_faults(cell)

    def _cell_faults(self, cell: NotebookNode) -> Iterator[str]:
        said = printed_by(cell)
        if "quoted" in tags(cell):
            prose = self._prose()
            for phrase in said.splitlines():
                if not re.search(rf"(?<![\d.]){re.escape(phrase)}(?!\.?\d)", prose):
                    yield f"{self.name}: the code gives {phrase!r}, but the text does not."
        checked = "solution" in tags(cell) and _CHECK.search(cell.source)
        if checked and "Correct:" not in said:
            yield f"{self.name}, cell {cell.execution_count}: the solution fails its check."
        if "mistake" in tags(cell) and not _hinted(said):
            yield f"{self.name}, cell {cell.execution_count}: a mistake gets no hint."

    def _prose(self) -> str:
        parts = [c.source for c in self.node.cells if c.cell_type == "markdown"]
        parts += [caption(cell) for cell in self.code]
        return " ".join(" ".join(parts).split())

    def store(self) -> None:
        """Write it back, such that an unchanged notebook shows no diff."""
        old = self.node.metadata
        kept = {key: old[key] for key in ("kernelspec", "mortality") if key in old}
        self.node.metadata = nbformat.from_dict(kept)
        self.node.metadata.language_info = {"name": "python"}
        for cell in self.code:
            for output in cell.outputs:
                if "image/png" in output.get("data", {}):
                    output.data["image/png"] = _shrink(output.data["image/png"])
        with atomic_write(self.path) as draft:
            draft.write_text(
                nbformat.writes(self.node) + "\n", encoding="utf-8", newline="\n"
            )


def _hinted(said: str) -> bool:
    """Whether `check_answer` met every one of some wrong answers with a hint."""
    replies = [line for line in said.splitlines() if not line.startswith("Note:")]
    return bool(replies) and all(
        reply.startswith("Not yet.") and not reply.startswith(NO_HINT)
        for reply in replies
    )


def caption(cell: NotebookNode) -> str:
    return str(cell.metadata.get("mystnb", {}).get("figure", {}).get("caption", ""))


def _shrink(png: str) -> str:
    """A figure on a palette and without metadata, at about a third of the size."""
    image = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(buffer, "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def stored(paper: str | None = None) -> list[Notebook]:
    """Every notebook of the book, or those of one paper."""
    paths = [
        p for p in sorted(BOOK.rglob("*.ipynb")) if ".ipynb_checkpoints" not in p.parts
    ]
    found = [Notebook(path, nbformat.read(path, as_version=4)) for path in paths]
    return [notebook for notebook in found if paper in (None, notebook.paper)]
