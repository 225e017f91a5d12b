"""The labs: one country's rates, and the report that grows from day to day.

A lab has no stored answers: `check_values` compares a gap with the library's own result, so it
serves any country. No shown cell needs a gap, so a lab runs unfilled, and then writes no file.
"""

import os
import re
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import instance, whole_number
from mortality.datasets.loading import load
from mortality.datasets.wpp import RATES
from mortality.errors import InputError, MissingDownload, MortalityWarning, warn
from mortality.io.reading import read
from mortality.reports import page, user_report
from mortality.resources import DATA, absent, downloaded
from mortality.tables.abridging import abridge
from mortality.tables.life_table import every_table

AGES = [0, 1, *range(5, 101, 5)]
OPEN_FROM = 70  # the youngest open group that leaves the labs their ages
SEXES = ["female", "male"]
_UN = (
    "the UN's World Population Prospects 2024, by five-year periods, each plotted at "
    "its first year"
)
_COLUMNS = ["year", "sex", "age", "mx"]
_FILE = re.compile(r"[/\\]|\.(csv|tsv|txt|dat|xls[xm]?|ods|gz|zip|rds|rda|rdata|dta)$")
_DAY = re.compile(r'<section id="day-(\d)">.*?</section>', re.DOTALL)
_ABOUT = "A report from the labs of Mortality, Replicated."


@dataclass(frozen=True, repr=False, eq=False)
class Lab:
    """A country's death rates.

    Attributes:
        name: What the report calls it.
        source: Where the rates come from, in words.
        files: The files that they were read from.
        rates: `year`, `sex`, `age` and `mx`, for women and men, in the groups 0, 1, 5, 10
            and so on. The last group is open, and every rate is positive.
    """

    name: str
    source: str
    files: list[Path]
    rates: pd.DataFrame

    def __repr__(self) -> str:
        years, last = self.rates.year, self.rates.age.max()
        span = f"from {self.date(years.min())} to {self.date(years.max())}"
        count = f"{years.nunique()} date{'s' if years.nunique() > 1 else ''}"
        return f"{self.name}: {self.source}.\n{count} {span}, and ages 0 to {last}+."

    def date(self, year: int) -> str:
        """A `year` of the rates in words: "2005", or for the UN's periods "2015–20"."""
        if self.source != _UN:
            return f"{year}"
        end = year + 5
        return f"{year}–{end % 100:02}" if end % 100 else f"{year}–{end}"

    def weekly(self) -> pd.DataFrame:
        """The country's weekly or monthly deaths: `country`, `date` and `deaths`.

        If it has no series, or none with two years before 2020, they are Colombia's, with a
        warning.
        """
        if self.name.casefold() != "colombia":
            try:
                series = load("world-weekly", country=self.name)
                if series.date.min() < pd.Timestamp("2018-02-01"):
                    return series[["country", "date", "deaths"]]
                reason = "its series starts too late for a baseline"
            except MissingDownload:
                reason = "the series are a download. Run `mortality fetch world-weekly`"
            except InputError:
                reason = "there is no weekly or monthly series of that name"
            warn(
                f"The excess deaths are Colombia's, not those of {self.name}: {reason}."
            )
        colombia = load("colombia-weekly").assign(country="Colombia")
        return colombia[["country", "date", "deaths"]]

    @property
    def report(self) -> Path:
        """Where `save` writes, in the working folder."""
        letters = unicodedata.normalize("NFKC", self.name).casefold()
        return Path("-".join(["report", *re.findall(r"\w+", letters)])[:80] + ".html")

    def save(
        self, day: int, title: str, answers: Mapping[str, str], *results: Any
    ) -> None:
        """Put a day's results and your answers in the report, and keep the other days.

        Nothing is written until there is an answer. `results` are as for `report`.
        """
        whole_number("day", day, 1, 9)
        instance("answers", answers, Mapping, "a dict from each question to its answer")
        given = {
            ask: str(say) for ask, say in answers.items() if str(say or "").strip()
        }
        if not given:
            print("Nothing is saved yet. Write your answers, and run the cell again.")
            return
        days, section = self._saved_days(), {f"Day {day}. {title}": [*results, given]}
        sums = "".join(f" {f.name} has SHA-256 {page.checksum(f)}." for f in self.files)
        blocks = [
            *map(user_report.block, user_report.flattened(section)),
            f"<p><small>Data: {escape(f'{self.source}.{sums}')}</small></p>",
        ]
        days[day] = f'<section id="day-{day}">\n' + "\n".join(blocks) + "\n</section>"
        sections = [page.paragraph(_ABOUT), *(days[one] for one in sorted(days))]
        page.write(self.report, f"Mortality in {self.name}", sections)
        held = ", ".join(map(str, sorted(days)))
        print(f"Saved {len(given)} of {len(answers)} answers in {self.report}.")
        print(f"Days in the report: {held}.")

    def _saved_days(self) -> dict[int, str]:
        if not self.report.exists():
            return {}
        text = self.report.read_text(encoding="utf-8", errors="replace")
        if _ABOUT not in text:
            raise InputError(
                f"{self.report} is not a lab's report. Move it away first."
            )
        return {int(match[1]): match[0] for match in _DAY.finditer(text)}


def open_lab(
    country: Any = "Colombia", dates: int = 1, *, title: str = "", **options: Any
) -> Lab:
    """The rates that a lab runs on.

    Args:
        country: "Colombia", for the book's registered deaths; another name or a UN code,
            for the UN's rates; the name of a file; or a frame. Without the UN's download,
            a name gives Colombia, with a warning. Your own data needs a `year`, women and
            men, and single ages or five-year groups from birth to an open group at 70 or
            later. A rate of zero takes half of the lowest at its age, with a warning.
        dates: How many years or periods the lab needs. From three on they must be evenly
            spaced, and only the latest run of such is kept.
        title: What the report calls the place, if not by its name or its file's.
        options: Those of `read`, for a file.
    """
    kinds = str | int | os.PathLike | pd.DataFrame
    instance("country", country, kinds, "a country's name, a file's name or a frame")
    is_file = isinstance(country, os.PathLike) or (
        isinstance(country, str) and bool(_FILE.search(country.strip().lower()))
    )
    if options and not is_file:
        raise InputError(f"`{next(iter(options))}` is for a file, and this is none.")
    if is_file:
        paths = filter(None, [country, options.get("exposure")])
        files = [Path(path).expanduser() for path in paths]
        name, source = files[0].stem, f"the file {files[0].name}"
        data = read(files[0], **options)
    elif isinstance(country, pd.DataFrame):
        name, source, files, data = "my country", "a frame of my own", [], country
    else:
        name, source, files, data = _named(country)
    rates = _positive(_dates(_abridged(data, name), name, dates))
    return Lab(str(title) or name, source, files, rates)


def _named(country: str | int) -> tuple[str, str, list[Path], pd.DataFrame]:
    if str(country).strip().casefold() != "colombia":
        if not absent(["wpp"]):
            data = load("wpp", country=[country])
            return data.country.iloc[0], _UN, [downloaded(RATES)], data
        warn(
            f"This lab runs on Colombia, not on {country}: the UN's rates are a download. "
            "Run `mortality fetch wpp`, and then this cell again."
        )
    names = ["deaths", "deaths_1979_scaled", "censuses"]
    files = [DATA / f"colombia/{name}.csv" for name in names]
    source = "registered deaths over census counts, uncorrected"
    return "Colombia", source, files, load("colombia")


def _abridged(data: pd.DataFrame, name: str) -> pd.DataFrame:
    """Women's and men's rates in the usual groups, from anything that gives a table."""
    if "year" not in data:
        raise InputError(
            f"{name} gives no year. Add one to the frame from `mt.read`, with "
            "`.assign(year=2020)`, and use that frame as the country."
        )
    table = every_table(data)
    if "sex" not in table or set(SEXES) - set(table.sex):
        raise InputError(f"The labs need both women and men, and {name} lacks one.")
    table = table[table.sex.isin(SEXES)]
    if table.duplicated(_COLUMNS[:3]).any():
        labels = table.columns[: table.columns.get_loc("age")]
        extra = ", ".join(label for label in labels if label not in _COLUMNS)
        raise InputError(
            f"{name} has several populations, by {extra}. Choose one from the frame that "
            "`mt.read` gives, with `.query`, and use that frame as the country."
        )
    if table.ex.isna().any():
        raise InputError(f"The labs need an open last age group, which {name} lacks.")
    tables = table.groupby(["year", "sex"]).age
    shared = set.intersection(*(set(ages) for _, ages in tables))
    needed = [0, *range(5, OPEN_FROM + 1, 5)]
    if lacking := [age for age in needed if age not in shared]:
        raise InputError(
            f"The labs need an age group to start at every fifth age to {OPEN_FROM}, in "
            f"every year. In {name}, none starts at {lacking[0]}."
        )
    with warnings.catch_warnings(action="ignore", category=MortalityWarning):
        table = abridge(table, [age for age in AGES if age in shared])  # said already
    return table[_COLUMNS].astype({"age": int})


def _dates(rates: pd.DataFrame, name: str, dates: int) -> pd.DataFrame:
    """The years that have both sexes; for a long series, the latest even run of them."""
    sexes = rates.groupby("year").sex.nunique()
    years = sexes.index[sexes == 2].to_numpy()
    if dates > 2 and len(years) > 2:
        uneven = np.flatnonzero(np.diff(years) != years[-1] - years[-2])
        years = years[uneven[-1] + 1 :] if len(uneven) else years
    if len(years) < dates:
        spaced = " evenly spaced" if dates > 2 else ""
        raise InputError(
            f"This lab needs {dates}{spaced} years or periods with both sexes, and {name} "
            f"ends with {len(years)}. Give the country's name, for the UN's rates."
        )
    if left := sorted(set(sexes.index) - set(years)):
        warn(
            f"{len(left)} of the years are left out, the last of them {left[-1]}: they lack "
            "a sex, or come before a change in the spacing."
        )
    return rates[rates.year.isin(years)].reset_index(drop=True)


def _positive(rates: pd.DataFrame) -> pd.DataFrame:
    """The labs take logarithms, and zero has none."""
    zero = ~(rates.mx > 0)
    if not zero.any():
        return rates
    seen = rates.mx.mask(zero)
    lowest = seen.groupby(rates.age).transform("min").fillna(seen.min())
    first = rates[zero].iloc[0]
    warn(
        f"{zero.sum()} rates are zero, the first at age {first.age} in {first.year}. Each "
        "takes half of the lowest other rate at its age."
    )
    return rates.assign(mx=seen.fillna(lowest / 2))
