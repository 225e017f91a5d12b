"""`report`: a user's own comparisons and conclusions, saved as one page."""

import os
from collections.abc import Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass
from html import escape
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortality.common.arguments import instance, listed
from mortality.errors import InputError
from mortality.io.audit.auditing import Audit
from mortality.replication import formatting
from mortality.replication.comparison import Comparison
from mortality.replication.conclusions import Conclusion
from mortality.replication.propagation import six_digits
from mortality.reports import page
from mortality.tables.inputs.column_checks import MEASURES

MOST_CELLS = 100_000  # in one frame; a longer one belongs in a file of its own
YEARS = range(1500, 2201)
File = str | os.PathLike[str]


def report(
    path: File,
    *results: Any,
    title: str = "Replication report",
    files: File | Sequence[File] = (),
) -> None:
    """Save results as one web page that needs no other file, to send to an editor.

    It has the form of `mortality check --report`: the results, what their verdicts mean,
    the data's checksums, and the versions of the software.

    Args:
        path: The page to write, such as "report.html". It must end in .html or .htm.
        results: In their order, what `compare`, `conclude` and `audit` return; text,
            which stays plain text; numbers, frames and series, to six digits; and
            matplotlib's figures or axes.
            A dict puts each of its values, or lists of them, under its key as a heading.
        title: The page's heading.
        files: The data that the results rest on. The page lists each file's name and
            SHA-256, and neither its folder nor its contents.
    """
    instance("path", path, str | os.PathLike, "a file's name, such as 'report.html'")
    instance("title", title, str, "text")
    sources = listed(files)
    for file in sources:
        instance("files", file, str | os.PathLike, "a file's name, or a list of them")
    target, sources = page.target(path), [Path(f).expanduser() for f in sources]
    for file in sources:
        if not file.is_file():
            raise InputError(f"`files` names {file}, and there is no such file.")
        if target.exists() and target.samefile(file):
            raise InputError(f"{target} is one of the `files`. Name another page.")
    items = list(flattened(results))
    shown, kinds = list(map(block, items)), set(map(type, items))
    if kinds <= {Heading}:
        raise InputError("There is nothing to report. Pass results after the path.")
    if used := sorted(filter(None, set(map(_judges, items)))):
        shown += page.legends(used)
    shown.append(page.heading("Data"))
    if sources:
        shown.append(page.checksums((f.name, page.checksum(f)) for f in sources))
    else:
        shown.append(page.paragraph("No data files were named."))
    page.write(target, title, shown)


def _judges(item: Any) -> str:
    """The kind of verdict that a result carries, if any."""
    if isinstance(item, Conclusion):
        return "claims" if item.assessed else "conclusions"
    return "numbers" * isinstance(item, Comparison)


@dataclass(frozen=True)
class Heading:
    text: str
    level: int


def flattened(results: Any, level: int = 2) -> Iterator[Any]:
    """The results one by one, with a `Heading` for each key of a dict."""
    if isinstance(results, Mapping):
        for name, under in results.items():
            yield Heading(str(name), min(level, 6))
            yield from flattened(under, level + 1)
    elif isinstance(results, list | tuple | Iterator | ValuesView):
        for result in results:
            yield from flattened(result, level)
    else:
        yield results


def block(item: Any) -> str:
    """One result as HTML."""
    match item:
        case Heading():
            return page.heading(item.text, item.level)
        case str():
            return page.paragraph(item)
        case Real():
            return page.paragraph(six_digits(float(item)))
        case Conclusion():
            return item.html()
        case Comparison():
            name = f"{item.records[0].paper} {item.records[0].item}"
            cells = formatting.html(item.records, item.first, item.scored)
            return f"<p><b>{escape(name)}</b></p>{cells}"
        case Audit():
            return f"<pre>{escape(str(item))}</pre>"
        case pd.DataFrame() | pd.Series():
            return _frame(item)
        case Figure() | Axes():
            return _picture(item.figure)
    raise InputError(
        f"A report cannot show a {type(item).__name__}. It takes comparisons, conclusions, "
        "audits, text, numbers, frames and figures. Pass a frame or a plot of this, or "
        "its `str`."
    )


def _has_labels(data: pd.DataFrame | pd.Series) -> bool:
    """Whether the index says what the rows are, and does not merely number them."""
    index = data.index
    if index.name is not None or index.dtype.kind != "i" or isinstance(data, pd.Series):
        return True
    if "year" not in data and index.isin(YEARS).all():
        return True
    keys = data.columns.isin(["age", "year"])
    text = [dtype.kind == "O" for dtype in data.dtypes]
    if keys.any():
        return bool(data.loc[:, keys | text].astype(str).duplicated().any())
    # Single ages from 0 look like row numbers, but a life table's columns must be by age.
    by_age = data.columns.isin(MEASURES).any() and not any(text)
    return by_age or not index.equals(pd.RangeIndex(len(index)))


def _frame(data: pd.DataFrame | pd.Series) -> str:
    frame = pd.DataFrame(data)
    if frame.size > MOST_CELLS:
        raise InputError(
            f"A frame has {frame.size:,} cells, and a report takes {MOST_CELLS:,}. Save it "
            "with `write`, and name that file in `files`."
        )
    with pd.option_context("display.max_colwidth", None):
        table = frame.to_html(
            na_rep="", float_format=six_digits, index=_has_labels(data)
        )
    return f'<div class="plain">{table}</div>'


def _picture(figure: Any) -> str:
    source = page.png_address(figure, bbox_inches="tight")
    about = "; ".join(
        f"{ax.get_ylabel()} against {ax.get_xlabel()}" for ax in figure.axes
    ).replace(r"\$", "$")
    return f'<p><img alt="A figure: {escape(about)}" src="{source}"></p>'
