"""The page of a report: one HTML file, with its styles and pictures inside it."""

import base64
import hashlib
import io
import os
import platform
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mortality.common.atomic_files import atomic_write
from mortality.errors import InputError
from mortality.replication import conclusions, formatting, verdicts
from mortality.resources import BOOK

PACKAGES = ("mortality-book", "numpy", "scipy", "pandas", "statsmodels")
MEANINGS = {
    "claims": conclusions.AS_STATED,
    "conclusions": conclusions.VERDICTS,
    "numbers": verdicts.VERDICTS,
}
ROBUSTNESS = (
    "The verdict says whether a claim is true as stated. We then change one choice at a time. "
    "The claim depends on a choice if the answer changes, and is robust to it otherwise."
)
MIXED = (
    "true under some choices of method and false under others, which is no verdict on the "
    "paper's own choices"
)
_LIBRARY = Path(__file__).resolve().parents[1]
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_CELLS = (
    '"Ours" is by the method as stated. For an explained cell, the note names another '
    "calculation, which gives the printed value. Pale green is equal only within the "
    "rounding of printed inputs, and stripes are over a quarter away. A number that repeats "
    'another is "restated", and counted once.'
)
_STYLE = """
:root { --pst-color-background: white; }
body { max-width: 68rem; margin: 0 auto; padding: 1rem; background: white; color: #222;
  font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: break-word; }
h1, h2, h3 { line-height: 1.2; break-after: avoid; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
img { max-width: 100%; }
pre { white-space: pre-wrap; }
.text { white-space: pre-line; }
.plain { overflow-x: auto; margin: 0.8rem 0; }
.plain table { border: 0; border-collapse: collapse; font-size: 0.85rem; }
.plain :is(th, td) { padding: 0.2em 0.6em; border: 0; border-bottom: 1px solid #ddd;
  text-align: left; }
.plain code { overflow-wrap: anywhere; }
.plain .dataframe td { text-align: right; font-variant-numeric: tabular-nums; }
.bd-article .comparison .scroll { max-width: 100% !important; max-height: none; }
@media print {
  * { print-color-adjust: exact; }
  .comparison .scroll, .plain { overflow: visible; }
  table:has(tr > :nth-child(10)) { zoom: 0.7; }
  table:has(tr > :nth-child(14)) { zoom: 0.55; }
  table:has(tr > :nth-child(18)) { zoom: 0.4; }
  .conclusion, tr { break-inside: avoid; }
}
"""


def checksum(path: Path) -> str:
    """The file's SHA-256, as `sha256sum` prints it."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def heading(text: str, level: int = 2) -> str:
    return f"<h{level}>{escape(text)}</h{level}>"


def paragraph(text: str) -> str:
    return f'<p class="text">{escape(text.strip())}</p>'


def png_address(figure: Any, **options: Any) -> str:
    """A matplotlib figure as the `src` of an image. `options` are those of `savefig`."""
    figure.savefig(png := io.BytesIO(), format="png", **options)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _table(head: Sequence[str], rows: Iterable[tuple[str, str]]) -> str:
    """A table of two columns, from cells that are HTML already."""
    cells = (f"<td>{left}</td><td>{right}</td>" for left, right in rows)
    return f'<div class="plain">{formatting.table(head, cells)}</div>'


def checksums(files: Iterable[tuple[str, str]]) -> str:
    """A table of each file's name and checksum."""
    rows = [(escape(name), f"<code>{escape(digest)}</code>") for name, digest in files]
    return _table(["File", "SHA-256"], rows)


def meanings(kind: str, used: Collection[str]) -> dict[str, str]:
    """What the verdicts of one kind that are among `used` mean."""
    known = MEANINGS[kind] | ({"mixed": MIXED} if kind == "claims" else {})
    return {verdict: meaning for verdict, meaning in known.items() if verdict in used}


def legends(kinds: Iterable[str], also: Collection[str] = ()) -> Iterator[str]:
    """A section on what each verdict of these kinds means, and any in `also`."""
    yield heading("What the verdicts mean")
    for kind in kinds:
        rows = [
            (formatting.chip(verdict, verdict, "&nbsp;"), escape(meaning.capitalize()))
            for verdict, meaning in meanings(kind, [*MEANINGS[kind], *also]).items()
        ]
        yield _table([f"Verdict on {kind}", "Meaning"], rows)
        if notes := {"claims": ROBUSTNESS, "numbers": _CELLS}.get(kind):
            yield paragraph(notes)


def _versions() -> str:
    # Between two releases the version stays the same, and this does not.
    source = hashlib.sha256()
    for path in sorted(_LIBRARY.rglob("*.py"), key=Path.as_posix):
        source.update(path.read_text(encoding="utf-8").encode())
    rows = [(name, version(name)) for name in PACKAGES]
    rows.insert(1, ("Its source, by SHA-256", f"<code>{source.hexdigest()}</code>"))
    rows.append(("Python", platform.python_version()))
    rows.append(("System", escape(f"{platform.system()} {platform.machine()}")))
    return _table(["Program", "Version"], rows)


def html(title: str, blocks: Iterable[str]) -> str:
    """The whole page: the title and the date, the blocks of HTML, and the versions."""
    style = (BOOK / "_static/verdicts.css").read_text(encoding="utf-8") + _STYLE
    lines = [
        "<!doctype html>",
        '<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>\n{style}</style></head>",
        '<body class="bd-article">',
        heading(title, 1),
        paragraph(f"Written on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC."),
        *blocks,
        heading("Versions"),
        _versions(),
        "</body></html>\n",
    ]
    return "\n".join(lines)


def target(path: str | os.PathLike[str]) -> Path:
    """A place for a page. Its name keeps data, and a mistaken argument, from harm."""
    page = Path(path).expanduser()
    if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
        raise InputError(
            f"A report is a web page, and {str(path)[:200]!r} is not named as one. Name a "
            "file such as report.html. A browser can print that to PDF."
        )
    if not page.parent.is_dir():
        raise InputError(f"{page}: there is no folder {page.parent}. Make it first.")
    return page


def write(path: Path, title: str, blocks: Iterable[str]) -> None:
    """Write the page, whole or not at all."""
    with atomic_write(path) as written:
        written.write_text(html(title, blocks), "utf-8", "xmlcharrefreplace")
