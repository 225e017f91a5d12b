"""`read`: a user's file as a long frame, by the steps that `mortality.io` lists."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from mortality.common.arguments import instance, no_effect
from mortality.io import caveats
from mortality.io.detection.surveying import Survey, survey
from mortality.io.extraction.joining import join
from mortality.io.extraction.records import Records, extract
from mortality.io.extraction.tidying import tidy
from mortality.io.formats.opening import FilePath, grids_of
from mortality.io.messages import Origin, naming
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
    return data.reset_index(drop=True)


def read_by_line(
    path: FilePath,
    exposure: FilePath | None,
    options: Options,
    exposure_options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """As `read`, but indexed by the file's lines, so that later errors can name them."""
    instance("exposure_options", exposure_options, Mapping | None, "a dict of options")
    if exposure is not None:
        return _read_pair(path, exposure, options, exposure_options or {})
    if options.counted:
        no_effect("counted", "it is for a second file, of exposure")
    if exposure_options:
        no_effect("exposure_options", "it is for a second file, of exposure")
    records = records_of(survey_of(path, options), options)
    caveats.compare_ex(records)
    return records.data


def survey_of(
    path: FilePath, options: Options, expected: str | None = None, printed: bool = False
) -> Survey:
    """Open a file, and detect its layout.

    Args:
        expected: "deaths" or "exposure", for the first or the second of two files.
        printed: Keep every digit as it is printed, for the audit.
    """
    instance("path", path, str | os.PathLike, "a file's path")
    origin = Origin(str(path), is_exposure=expected == "exposure")
    with origin.in_messages():
        grids = grids_of(path, origin, options, printed)
        return survey(origin, grids, options, expected)


def records_of(found: Survey, options: Options, printed: bool = False) -> Records:
    """Extract the rows that a layout describes, tidy them, and warn of any doubts."""
    with found.origin.in_messages():
        records = extract(found, printed)
        records = tidy(records, options, printed)
        caveats.report(found, records, options, printed)
    return records


def _read_pair(
    path: FilePath, exposure: FilePath, options: Options, own: Mapping[str, Any]
) -> pd.DataFrame:
    """Read the deaths and the exposure, and join them. `own` is `exposure_options`."""
    first = survey_of(path, options, "deaths")
    theirs = options.for_exposure(own)
    second = survey_of(exposure, theirs, "exposure")
    # A name in the options that both files share need only be in one of them.
    first = replace(
        first, unmatched=first.unmatched - (theirs.names - second.unmatched)
    )
    second = replace(second, unmatched=second.unmatched - options.names)
    deaths = records_of(first, options)
    people = records_of(second, replace(theirs, per=None, sex=None))
    with naming(exposure):
        return join(deaths, people, theirs.counted)
