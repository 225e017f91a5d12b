"""`read`: a user's file as a long frame."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from mortality.common.arguments import instance, no_effect
from mortality.errors import InputError, warn
from mortality.io.detection.surveying import FilePath, Survey, naming, placed, survey
from mortality.io.extraction import finishing, joining, records
from mortality.io.extraction.expectancy import compare_ex
from mortality.io.layout import WITH_GAPS
from mortality.io.notes import notes_on, report_moot_options, unmatched
from mortality.io.options import Options


def read(
    path: FilePath,
    exposure: FilePath | None = None,
    *,
    sheet: str | Iterable[str] | None = None,
    years: int | str | Iterable[int] | None = None,
    where: Mapping[str, Any] | None = None,
    range: str | None = None,
    columns: Mapping[str, str] | None = None,
    relabel: Mapping[str, str] | None = None,
    value: str | None = None,
    per: float | None = None,
    sex: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    unknown_age: str = "drop",
    counted: str | None = None,
    exposure_options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Read deaths, exposures, rates or life tables from a file, as a long frame.

    It takes text, workbooks, and R's and Stata's files, laid out as offices publish them.
    `inspect` shows what was understood. Where a file is ambiguous, the error names the
    option that settles it. The page "Files" gives the rules and the limits.

    Args:
        path: The file.
        exposure: A second file, of person-years, to join to the first.
        sheet: A workbook's sheet or an R file's object: a name, a pattern such as
            "Canada*", a list of those, or "all".
        years: The years to keep: one, a list, or a span such as "2006-2020". They are
            looked for on every sheet, unless `sheet` is given.
        where: The rows to keep, by what a column holds: `{"reg": "Total"}`. A column is
            named by its header or its letter, and may have a list of values.
        range: The only cells to look at, such as "A7:F108".
        columns: Roles, by header or by letter: `{"Zgony": "deaths", "B": "qx"}`. A role is
            "age", "year", "sex", "n", "deaths", "exposure", a life-table column, "measure",
            "value", "group", "number" or "ignore". Numbers may take labels and a scale, as
            in "qx:male:2019/1000" and "exposure*1000".
        relabel: Texts to read as others, anywhere or in one column:
            `{"85 i więcej": "85+", "A:1": "male"}`. An empty text is a missing number.
        value: What the numbers are, where no header says.
        per: The scale of `mx` and `qx`, such as 1000.
        sex: The sex, where the file does not give it.
        decimal: The decimal mark, "." or ",".
        delimiter: What parts the cells of a text file: ",", ";", "|", "tab" or "space".
        encoding: For text that is not UTF-8, UTF-16 or Windows-1252.
        unknown_age: "drop" the counts of unknown age, or "spread" them pro rata. Either
            is reported.
        counted: When in each year the people in `exposure` were counted: "start",
            "middle" or "end". Counts at the start or the end are averaged in pairs.
        exposure_options: Options for the second file alone. It shares the first file's,
            except for `value` and those that give positions.
    """
    given = dict(locals())
    for name in ("path", "exposure", "exposure_options"):
        del given[name]
    given["unknown_age"] = str(unknown_age) if unknown_age is None else unknown_age
    data = read_by_line(path, exposure, Options.of(given), exposure_options)
    data = data.reset_index(drop=True)
    data.attrs = {}
    return data


def read_by_line(
    path: FilePath,
    exposure: FilePath | None,
    options: Options,
    exposure_options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """As `read`, but indexed by the file's lines, so that later errors can name them."""
    instance("exposure_options", exposure_options, Mapping | None, "a dict of options")
    if exposure is None:
        for name, given in [
            ("counted", options.counted),
            ("exposure_options", exposure_options),
        ]:
            if given:
                no_effect(name, "it is for a second file, of exposure")
        data = frame_of(survey(path, options), options)
        compare_ex(data)
        return data
    first = survey(path, options, "deaths")
    theirs = _for_exposure(options, exposure_options or {})
    with _as_second_file():
        second = survey(exposure, theirs, "exposure")
    for option, names in first.unmatched.items():  # a name may be for either file
        found_there = set(map(str, getattr(theirs, option))) - second.unmatched[option]
        names -= found_there
        second.unmatched[option] -= set(map(str, getattr(options, option)))
    deaths = frame_of(first, options)
    with _as_second_file():
        counts = frame_of(second, replace(theirs, per=None, sex=None))
    with naming(exposure):
        counted = theirs.counted or joining.when_counted(counts.attrs["title"])
        return joining.join(deaths, joining.person_years(counts, counted))


def _for_exposure(options: Options, own: Mapping[str, Any]) -> Options:
    """The second file's options: its own, and the first's that give no position."""
    stated = Options.of(own)
    anywhere = {
        k: v for k, v in options.relabel.items() if not re.match("[A-Z]{1,3}:", str(k))
    }
    given = {name: getattr(stated, name) for name in own if own[name] is not None}
    given["columns"] = {**options.columns, **stated.columns}
    given["relabel"] = {**anywhere, **stated.relabel}
    given["where"] = {**options.where, **stated.where}
    inherited = {*options.columns, *options.where} - {*stated.columns, *stated.where}
    shared = frozenset(map(str, inherited))
    first_only: dict[str, Any] = dict.fromkeys(["value", "range", "years"])
    return replace(options, **first_only | given, shared=shared)


@contextmanager
def _as_second_file() -> Iterator[None]:
    """Have a message name the options of the second file."""

    def renamed(found: re.Match[str]) -> str:
        flags = re.sub(r"(?<![\w\"=])--(?=[a-z])", "--exposure-", found[2])
        return f"`{found[1]}` in `exposure_options` ({flags}"

    try:
        yield
    except InputError as error:
        message = re.sub(r"`(\w+)` \((--[^`]*)", renamed, str(error))
        raise InputError(message) from error.__cause__


def frame_of(found: Survey, options: Options, printed: bool = False) -> pd.DataFrame:
    """The frame that a layout describes. `printed` adds each value's text, for the audit."""
    layout = found.layout
    with naming(layout.source):
        for question in [*unmatched(found), *layout.questions]:
            raise InputError(question)
        records.check_rows(layout.tables)
        data, labels = records.assembled(_pieces(found, printed))
        unused, first = records.unused(layout.tables), layout.tables[0]
        spare = [c for c in first.having("ignore") if c.why == WITH_GAPS]
        data.attrs = {
            "source": layout.source,
            "title": "\n".join(
                [*first.title, *(c.header for c in first.having("exposure"))]
            ),
            "unused": [column.name for column in unused],
            "groups": {column.name: column.address for column in first.having("group")},
            "spare": {column.name: column.address for column in [*spare, *unused]},
        }
        data = finishing.finish(data, labels, options, printed)
    for note in notes_on(found):
        warn(placed(layout.source, note))
    if unused and not printed:
        way = unused[0].remedy("ROLE")
        warn(
            f"{layout.source}: the columns {data.attrs['unused']} are not understood, and "
            f"play no part in a life table. To use one, give its role in {way}."
        )
    report_moot_options(found, data, options)
    return data


def _pieces(found: Survey, printed: bool) -> Iterator[records.Piece]:
    for table in found.layout.tables:
        with naming(found.place(table)):
            yield from records.pieces(found.grids[table.sheet], table, printed)
