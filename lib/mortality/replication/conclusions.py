"""`conclude`: a sentence, tried under every reasonable choice, with a counted verdict."""

import csv
import json
import re
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import instance, listed, one_of, refuse
from mortality.errors import InputError, ReplicationError
from mortality.replication import formatting
from mortality.replication.printed import PUBLISHED, distinct_columns, label, papers

CONCLUSIONS = "mortality_conclusions"  # the record's key in a cell output's metadata
VERDICTS = {
    "holds": "true in every case tried",
    "mixed": "true in some cases, and false in others",
    "fails": "true in no case tried",
    "untested": "cannot be tried on the data at hand",
}
_EXPECTED = re.compile(r"holds|mixed|fails|untested|\d+ of \d+")
_FIELDS = "paper key statement source held tried verdict note notebook executed"


@dataclass(frozen=True, repr=False)
class Conclusion:
    """A sentence and its verdict. As a cell's last line, it shows and emits them.

    Attributes:
        source: "paper" if the paper concludes it, and "ours" if the book does.
        outcomes: A 1 or a 0 for each case, in the order given.
        substitute: The data that stood in for the paper's, if any did.
        note: All that qualifies the verdict, with the choices behind a mixed one.
    """

    paper: str
    key: str
    statement: str
    source: str
    outcomes: str
    substitute: str
    note: str
    notebook: str = ""
    executed: bool = True

    @property
    def held(self) -> int:
        return self.outcomes.count("1")

    @property
    def tried(self) -> int:
        return len(self.outcomes)

    @property
    def verdict(self) -> str:
        """One of "holds", "mixed", "fails" and "untested"."""
        if not self.tried:
            return "untested"
        return {0: "fails", self.tried: "holds"}.get(self.held, "mixed")

    @property
    def count(self) -> str:
        """The verdict in words, as in "mixed, 8 of 14"."""
        cases = f", {self.held} of {self.tried}" if self.tried else ""
        return self.verdict + cases + ", on substitute data" * bool(self.substitute)

    def public(self) -> dict[str, Any]:
        """What `mortality check --conclusions --json` prints."""
        return {name: getattr(self, name) for name in _FIELDS.split()}

    def html(self, note: bool = True, more: str = "") -> str:
        """The sentence under its verdict. `more` is HTML to follow the note."""
        whose = {"paper": "The paper concludes", "ours": "We find"}.get(self.source)
        return (
            f'<div class="conclusion {self.verdict} {formatting.NO_MATHS}">\n'
            f"<p>{f'<b>{whose}:</b> ' if whose else ''}{escape(self.statement)}</p>\n"
            f'<p><span class="chip">{formatting.MARKS[self.verdict]} {self.count}</span> '
            f"<small>{escape(self.note) * note}{more}</small></p>\n</div>"
        )

    def __repr__(self) -> str:
        return f"{self.statement}\n{self.count}. {self.note}".strip()

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        # nbval holds the text, so it carries every case's outcome.
        cases = f"\nCases: {self.outcomes}" if self.verdict == "mixed" else ""
        shown = {"text/plain": repr(self) + cases, "text/html": self.html()}
        line = json.dumps(astuple(self)[:-2], ensure_ascii=False)
        return shown, {CONCLUSIONS: [line]} if self.paper else {}


def listed_conclusions(paper: str) -> dict[str, tuple[str, str]]:
    """The statement and the source of each row of a paper's `conclusions.csv`, by key."""
    path = PUBLISHED / paper / "conclusions.csv"
    if not path.exists():
        return {}
    found: dict[str, tuple[str, str]] = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in (reader := csv.DictReader(file)):
            key, source, statement = (
                " ".join((row.get(name) or "").split())
                for name in ("key", "source", "statement")
            )
            if not (key or source or statement):
                continue
            well_made = key and statement and source in ("paper", "ours")
            if not well_made or key in found or None in row:
                raise InputError(
                    f"{paper}/conclusions.csv, line {reader.line_num}: a row needs a `key` "
                    "of its own, a `source` that is paper or ours, and a `statement`, in "
                    "quotes if it has a comma."
                )
            found[key] = statement, source
    return found


def conclude(
    outcomes: Any,
    statement: str,
    expect: str = "holds",
    *,
    paper: str | None = None,
    note: str = "",
    substitute: str = "",
) -> Conclusion:
    """Count the cases in which a sentence is true, and raise unless that is as declared.

    Args:
        outcomes: True or False for each case tried: a series, a frame, a dict or a list.
            Name the levels of the index for the choices that were varied, such as `sex`
            and `origin`, and a mixed verdict says which it depends on. None if untested.
            A comparison with a missing value is False, so drop those values first.
        statement: The sentence. With `paper`, its key in that paper's `conclusions.csv`.
        expect: "holds", "fails", "untested", or for a mixed verdict the count, as in
            "8 of 14".
        paper: One of the book's papers. The verdict then goes on its scoreboard.
        note: What was varied. For an untested sentence, the data that it would take.
        substitute: The data that stood in for the paper's, if any did.

    Raises:
        ReplicationError: The counted verdict is not the declared one.

    Examples:
        >>> gain = pd.Series({"female": 0.9, "male": 9.3}).rename_axis("sex")
        >>> conclude(gain > 1, "Firearms cost over a year of life.", "1 of 2")
        Firearms cost over a year of life.
        mixed, 1 of 2. It depends on: sex (female: 0 of 1; male: 1 of 1).
    """
    instance("statement", statement, str, "text")
    instance("note", note, str, "text")
    instance("substitute", substitute, str, "text")
    if not isinstance(expect, str) or not _EXPECTED.fullmatch(expect):
        raise refuse("expect", expect, "'holds', 'fails', 'untested' or like '8 of 14'")
    if not statement.strip() or _EXPECTED.fullmatch(statement):
        raise refuse("statement", statement, "the sentence. The verdict comes after it")
    key = source = ""
    if paper is not None:
        one_of("paper", paper, papers())
        one_of("statement", key := statement, known := listed_conclusions(paper))
        statement, source = known[key]
    cases = _cases(outcomes)
    if cases.empty and not note.strip():
        raise InputError(
            "`outcomes` has no cases. If the sentence is untested, it needs a `note` of "
            "the data that it would take."
        )
    stood_in = f"Substitute data: {substitute}." if substitute else ""
    found = Conclusion(
        paper or "",
        key,
        statement,
        source,
        "".join("01"[held] for held in cases.tolist()),
        substitute,
        " ".join(filter(None, [stood_in, note, _depends_on(cases)])),
    )
    # "mixed" alone would let a changed count pass.
    mixed = found.verdict == "mixed"
    if expect != f"{found.held} of {found.tried}" and (
        mixed or expect != found.verdict
    ):
        formatting.show(found)
        advice = " Declare a mixed verdict by its count." if mixed else ""
        raise ReplicationError(
            f"{f'{paper} {key}' if paper else repr(statement)} is declared as {expect!r}, "
            f"but the verdict is {found.count}.{advice}"
        )
    return found


def _cases(outcomes: Any) -> pd.Series:
    """The outcomes as one series, indexed by the choices."""
    if isinstance(outcomes, pd.DataFrame):
        distinct_columns(outcomes, "`outcomes`")
        levels = list(range(outcomes.columns.nlevels))
        outcomes = outcomes.stack(levels, future_stack=True)
    elif isinstance(outcomes, np.ndarray):
        outcomes = outcomes.ravel().tolist()
    elif not isinstance(outcomes, pd.Series | Mapping | None):
        outcomes = listed(outcomes)
    cases = pd.Series(outcomes, dtype=object)
    for case, held in cases.items():
        if not isinstance(held, bool | np.bool_):
            meaning = (
                "True or False, as `gain > 1` gives. Put the labels of the cases in the "
                "index, and drop missing values before you compare"
            )
            raise refuse(f"outcomes[{label(case)}]", held, meaning)
    if cases.index.has_duplicates:
        twice = label(cases.index[cases.index.duplicated()][0])
        raise InputError(f"The case {twice} appears twice. Give each its own label.")
    return cases.astype(bool)


def _depends_on(cases: pd.Series) -> str:
    """The choices that move the share of true cases by a tenth or more, largest first."""
    numbered = cases.index.identical(pd.RangeIndex(len(cases)))
    if cases.nunique() < 2 or numbered:
        return ""
    choices = []
    for level, name in enumerate(cases.index.names):
        options = cases.groupby(level=level, sort=False, dropna=False, observed=True)
        counts = [f"{label(k)}: {held.sum()} of {len(held)}" for k, held in options]
        detail = f" ({'; '.join(counts)})" if len(counts) <= 6 else ""
        choices.append((np.ptp(options.mean()), name or "the case", detail))
    large = sorted((c for c in choices if c[0] >= 0.1), key=lambda c: -c[0])
    named = [f"{name}{detail * (i < 2)}" for i, (_, name, detail) in enumerate(large)]
    return f"It depends on: {', '.join(named) or 'the combination of choices'}."
