"""The claims that the book tests, as each paper's folder lists them."""

import csv

from mortality.errors import InputError
from mortality.replication.printed import PUBLISHED

CURRENT, RETIRED = "conclusions.csv", "retired.csv"


def listed_conclusions(paper: str, file: str = CURRENT) -> dict[str, tuple[str, str]]:
    """The statement and the source of each row of one of a paper's lists, by key.

    `retired.csv` keeps the rows of release 2.0 that have since been dropped or reworded, so
    that a notebook copied from that release still gives what it gave.
    """
    path = PUBLISHED / paper / file
    if not path.exists():
        return {}
    found: dict[str, tuple[str, str]] = {}
    with path.open(encoding="utf-8-sig", newline="") as lines:
        for row in (reader := csv.DictReader(lines)):
            key, source, statement = (
                " ".join((row.get(name) or "").split())
                for name in ("key", "source", "statement")
            )
            if not (key or source or statement):
                continue
            well_made = key and statement and source in ("paper", "ours")
            if not well_made or key in found or None in row:
                raise InputError(
                    f"{paper}/{file}, line {reader.line_num}: a row needs a `key` "
                    "of its own, a `source` that is paper or ours, and a `statement`, in "
                    "quotes if it has a comma."
                )
            found[key] = statement, source
    return found
