"""The six verdicts, how a notebook declares them, and the record of one number."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import KW_ONLY, asdict, astuple, dataclass
from typing import Any, ClassVar

VERDICTS = {
    "reproduced": "computed from the paper's inputs, and equal within rounding",
    "explained": "not equal, and the notebook shows why by computing it",
    "differs": "the same inputs, not equal, cause unknown",
    "approximated": "the same method on substitute data; nothing passes or fails",
    "unavailable": "cannot be computed from the data at hand",
    "input": "taken from the paper; never counted as reproduced",
}


@dataclass(frozen=True)
class Record:
    """One printed number and its verdict, as `mortality check --json` lists it."""

    paper: str
    item: str
    row: str
    column: str
    printed: str
    computed: float | None
    tolerance: float | None
    verdict: str
    note: str = ""
    decimal_comma: bool = False
    notebook: str = ""
    executed: bool = True

    @property
    def cell(self) -> tuple[str, str, str, str]:
        return self.paper, self.item, self.row, self.column

    def public(self) -> dict[str, Any]:
        """What `mortality check --json` prints."""
        return {k: v for k, v in asdict(self).items() if k != "decimal_comma"}

    def line(self) -> str:
        """What a notebook stores: one line of JSON, less the last two fields."""
        return json.dumps(astuple(self)[:-2], ensure_ascii=False)


def tally(records: Iterable[Record]) -> dict[str, int]:
    """How many numbers have each verdict, leaving out those that none has."""
    counts = Counter(record.verdict for record in records)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


@dataclass(frozen=True)
class Declaration:
    """A verdict that a notebook expects for some cells, and the reason."""

    verdict: ClassVar[str]
    note: str
    _: KW_ONLY
    rows: Any = None
    columns: Any = None


class Input(Declaration):
    """These cells are taken from the paper."""

    verdict = "input"


class Approximated(Declaration):
    """These cells are computed on substitute data, which the note names."""

    verdict = "approximated"


class Unavailable(Declaration):
    """These cells cannot be computed; the note names the data that it would take."""

    verdict = "unavailable"


@dataclass(frozen=True, kw_only=True)
class Differs(Declaration):
    """These cells are not equal, for no known reason.

    With `count`, exactly that many of the selected cells are meant, and the others are
    left to later declarations or reproduce.
    """

    verdict = "differs"
    count: int | None = None


@dataclass(frozen=True, kw_only=True)
class Explained(Declaration):
    """These cells are not equal, and `by` shows why.

    `by` is a second result, computed as the explanation says, which must equal the
    printed cells within rounding; or the outcome, True or False, of a test of the
    explanation. `count` is as in `Differs`.
    """

    verdict = "explained"
    by: Any
    count: int | None = None
