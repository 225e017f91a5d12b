"""The options that settle an ambiguous file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mortality.errors import instance, number, one_of, only
from mortality.io import vocabulary as words


@dataclass(frozen=True)
class Options:
    """What settles an ambiguous file; see `read`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    value: str | None = None
    per: float | None = None
    decimal: str | None = None
    sex: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    unknown_age: str = "drop"

    def __post_init__(self) -> None:
        instance("columns", self.columns, Mapping, "a dict from headers to roles")
        for name in ("sheet", "encoding"):
            instance(name, getattr(self, name), str | None, "a name")
        for role in self.columns.values():
            one_of("a column's role", role, words.ROLES)
        one_of("value", self.value, [None, *words.VALUES])
        one_of("decimal", self.decimal, [None, ".", ","])
        one_of("sex", self.sex, [None, "female", "male", "total"])
        one_of("unknown_age", self.unknown_age, ["drop", "spread"])
        if self.per is not None:
            number("per", self.per, "a positive number, such as 1000", 0)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Options":
        only(options, [option.name for option in fields(cls)])
        return cls(**{k: v for k, v in options.items() if v is not None})

    @property
    def chosen(self) -> dict[str, str]:
        return {words.plain(str(name)): role for name, role in self.columns.items()}
