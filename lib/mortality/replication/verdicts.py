"""The six verdicts, how a notebook declares them, and the record of one number."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import KW_ONLY, asdict, astuple, dataclass
from math import inf
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from mortality.common.arguments import instance
from mortality.errors import InputError
from mortality.replication.printed import Number, parse

VERDICTS = {
    "reproduced": "computed from the paper's inputs, and equal within rounding",
    "explained": "not equal, and the notebook shows why by computing it",
    "differs": "the same inputs, not equal, cause unknown",
    "approximated": "the same method on substitute data; nothing passes or fails",
    "unavailable": "cannot be computed from the data at hand",
    "input": "taken from the paper; never counted as reproduced",
}
_MISSING: Any = ...  # a default that is refused, so that the error can say what to give


@dataclass(frozen=True)
class Record:
    """One printed number and its verdict, as `mortality check --json` lists it.

    Attributes:
        on_trust: It is explained by a bare True, and not by a computed value.
        restates: The cell that this one repeats, if any, as "item/row/column".
    """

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
    on_trust: bool = False
    notebook: str = ""
    executed: bool = True
    restates: str = ""

    @property
    def cell(self) -> tuple[str, str, str, str]:
        return self.paper, self.item, self.row, self.column

    @property
    def number(self) -> Number:
        number = parse(self.printed, self.decimal_comma)
        assert number  # a blank cell gets no record
        return number

    @property
    def to_the_digit(self) -> bool:
        """Whether ours rounds to the printed number, with no allowance for its inputs."""
        return self.computed is not None and self.number.agrees(self.computed, 0)

    @property
    def gap(self) -> float | None:
        """How far an approximated number is from the printed one, as a share of that.

        A calendar year has none, since any year would be within 10% of any other.
        """
        year = re.fullmatch(r"(19|20)\d\d", self.printed)
        if self.verdict != "approximated" or self.computed is None or year:
            return None
        value = self.number.value
        if self.to_the_digit:
            return 0.0
        return (self.computed - value) / abs(value) if value else inf

    def public(self) -> dict[str, Any]:
        """What `mortality check --json` prints."""
        private = ("decimal_comma", "on_trust")
        fields = {k: v for k, v in asdict(self).items() if k not in private}
        return fields | {"to_the_digit": self.to_the_digit}

    def line(self) -> str:
        """What a notebook stores: one line of JSON, less the last three fields."""
        return json.dumps(astuple(self)[:-3], ensure_ascii=False)


def counted(records: Iterable[Record]) -> list[Record]:
    """The records that a tally counts: all but those that restate another."""
    return [record for record in records if not record.restates]


def tally(records: Iterable[Record]) -> dict[str, int]:
    """How many numbers have each verdict, leaving out those that none has."""
    counts = Counter(record.verdict for record in counted(records))
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


@dataclass(frozen=True)
class Declaration:
    """A verdict that a notebook expects for some cells, and the reason."""

    verdict: ClassVar[str]
    note: str = _MISSING
    _: KW_ONLY
    rows: Any = None
    columns: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.note, str | None):
            name = type(self).__name__
            raise InputError(
                f"`{name}` needs a note first: text that gives the reason, as in "
                f'{name}("Why these cells are so.", rows=70).'
            )
        instance(
            "count", getattr(self, "count", None), Real | None, "a number of cells"
        )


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
    printed cells within rounding. True or False, the outcome of your own test of the
    explanation, is taken on trust, and the book never uses it. `count` is as in `Differs`.
    """

    verdict = "explained"
    by: Any = _MISSING
    count: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.by is _MISSING:
            raise InputError(
                "`Explained` needs `by`: a second result, computed as the note says, that "
                "equals the printed cells. If the cause is unknown, use `Differs`."
            )

    @property
    def on_trust(self) -> bool:
        return isinstance(self.by, bool | np.bool_)
