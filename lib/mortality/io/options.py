"""What a user can state about a file, and how a message names the way to state it."""

import re
import shlex
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, replace
from typing import Any

from mortality.common.arguments import instance, listed, number, one_of, only, refuse
from mortality.errors import InputError
from mortality.io.grid import composed, position_of, text_of
from mortality.io.parsing import vocabulary as words

DELIMITERS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}
LETTERS = r"[A-Za-z]{1,3}"
_NO_END = 2**31 - 2
# Whether the file being read is the second one. Only `Origin.in_messages` sets it.
FOR_EXPOSURE = ContextVar("FOR_EXPOSURE", default=False)


def remedy(option: str, *values: object) -> str:
    """An option in Python's spelling, then as it is typed in a terminal.

    >>> remedy("columns", "B=qx", "Age group=age")
    '`columns` (--column B=qx --column "Age group=age")'
    """
    within, dashes = "", "--"
    if FOR_EXPOSURE.get():
        within, dashes = " in `exposure_options`", "--exposure-"
    flag = dashes + option.replace("_", "-").replace("columns", "column")
    typed = " ".join(f"{flag} {_quoted(str(value))}" for value in values)
    return f"`{option}`{within} ({typed})"


def _quoted(text: str) -> str:
    """Double quotes, where they will do, since Windows knows no others."""
    if re.fullmatch(r"[\w=:.,/+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


@dataclass(frozen=True)
class Stated:
    """A column's role as a user writes it, with any labels and scale.

    >>> Stated.of("qx:male:2019/1000")
    Stated(role='qx', labels={'sex': 'male', 'year': 2019}, per=1000.0)
    """

    role: str
    labels: dict[str, Any] = field(default_factory=dict)
    per: float | None = None

    @classmethod
    def of(cls, text: Any) -> "Stated":
        found = re.fullmatch(r"(.*?)(?:([/*])([1-9]\d{0,9}))?", str(text), re.S)
        assert found
        role, *rest = found[1].split(":")
        one_of("a column's role", role if isinstance(text, str) else text, words.ROLES)
        labels: dict[str, Any] = {}
        for label in rest:
            if label in words.SEXES:
                labels["sex"] = label
            elif re.fullmatch(words.YEAR, label):
                labels["year"] = int(label)
            else:
                labels["group"] = composed(label)
        if (labels or found[2]) and role not in (*words.VALUES, "value"):
            raise InputError(
                f"{text!r}: only a column of numbers takes labels or a scale."
            )
        if not found[2]:
            return cls(role, labels)
        return cls(role, labels, float(found[3]) ** (1 if found[2] == "/" else -1))


@dataclass(frozen=True)
class Options:
    """What a user states about a file; see `read`.

    `shared` is no option. It has the names in `columns` and `where` that a second file takes
    from the first, which can be its headers but not its letters.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    value: str | None = None
    per: float | None = None
    decimal: str | None = None
    sex: str | None = None
    sheet: str | Iterable[str] | None = None
    encoding: str | None = None
    unknown_age: str = "drop"
    range: str | None = None
    years: int | str | Iterable[int] | None = None
    relabel: Mapping[str, str] = field(default_factory=dict)
    delimiter: str | None = None
    counted: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    shared: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        instance("columns", self.columns, Mapping, "a dict from headers to roles")
        instance("relabel", self.relabel, Mapping, "a dict from old labels to new ones")
        instance(
            "where", self.where, Mapping, "a dict from headers to the values to keep"
        )
        wanted = {str(k): tuple(map(text_of, listed(v))) for k, v in self.where.items()}
        if not all(wanted.values()):
            raise refuse(
                "where", self.where, "a dict with a value or more for each header"
            )
        object.__setattr__(self, "where", wanted)
        instance("encoding", self.encoding, str | None, "a name")
        if self.sheet is not None:
            names = listed(self.sheet)
            if not names or not all(isinstance(name, str) for name in names):
                raise refuse("sheet", self.sheet, "a name, or a list of names")
            object.__setattr__(self, "sheet", tuple(map(composed, names)))
        for role in self.columns.values():
            Stated.of(role)
        one_of("value", self.value, [None, *words.VALUES])
        one_of("decimal", self.decimal, [None, ".", ","])
        one_of("sex", self.sex, [None, *words.SEXES])
        one_of("unknown_age", self.unknown_age, ["drop", "spread"])
        one_of("delimiter", self.delimiter, [None, *DELIMITERS])
        one_of("counted", self.counted, [None, "start", "middle", "end"])
        if self.per is not None:
            number("per", self.per, "a positive number, such as 1000", 0)
        if self.range is not None:
            rectangle(self.range)
        if self.years is not None:
            object.__setattr__(self, "years", _years(self.years))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Options":
        only(options, [option.name for option in fields(cls)[:-1]])
        return cls(**{k: v for k, v in options.items() if v is not None})

    @property
    def names(self) -> set[tuple[str, str]]:
        """Each header, letter or text that the file should have, after its option."""
        options = ("columns", "where", "relabel")
        return {(o, str(name)) for o in options for name in getattr(self, o)}

    def for_exposure(self, own: Mapping[str, Any]) -> "Options":
        """The second file's options: its own, and those of these that give no position."""
        stated = Options.of(own)
        anywhere = {
            k: v for k, v in self.relabel.items() if not re.match("[A-Z]{1,3}:", str(k))
        }
        given = {name: getattr(stated, name) for name in own if own[name] is not None}
        given["columns"] = {**self.columns, **stated.columns}
        given["relabel"] = {**anywhere, **stated.relabel}
        given["where"] = {**self.where, **stated.where}
        inherited = {*self.columns, *self.where} - {*stated.columns, *stated.where}
        first_only: dict[str, Any] = dict.fromkeys(["value", "range", "years"])
        return replace(
            self, **first_only | given, shared=frozenset(map(str, inherited))
        )


def rectangle(address: Any) -> tuple[range, range]:
    """The positions and the lines of a range. A row left out is the first or the last.

    >>> rectangle("B7:F108")
    (range(1, 6), range(7, 109))
    """
    corner = rf"\$?({LETTERS})\$?([1-9]\d{{0,8}})?"
    found = isinstance(address, str) and re.fullmatch(
        f"{corner}:{corner}", address.strip()
    )
    if found:
        positions = range(position_of(found[1]), position_of(found[3]) + 1)
        lines = range(int(found[2] or 1), int(found[4] or _NO_END) + 1)
        if positions and lines:
            return positions, lines
    raise refuse("range", address, "the top left and bottom right cells, as in A7:F108")


def _years(years: Any) -> tuple[int, ...]:
    """
    >>> _years("2000,2018-2020"), _years(2019)
    ((2000, 2018, 2019, 2020), (2019,))
    """
    meaning = "a year, a list of years, or a span such as '2006-2020'"
    found: set[int] = set()
    for item in years.split(",") if isinstance(years, str) else listed(years):
        span = re.fullmatch(
            r"(\d{1,4})(?:\.0)?(?:\s*[-–:]\s*(\d{4}))?", str(item).strip()
        )
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise refuse("years", years, meaning)
        found.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    if not found:
        raise refuse("years", years, meaning)
    return tuple(sorted(found))
