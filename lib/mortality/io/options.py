"""The options that settle an ambiguous file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mortality.errors import InputError, one_of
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
        for role in self.columns.values():
            one_of("a column's role", role, words.ROLES)
        one_of("value", self.value, [None, *words.VALUES])
        one_of("decimal", self.decimal, [None, ".", ","])
        one_of("sex", self.sex, [None, "female", "male", "total"])
        one_of("unknown_age", self.unknown_age, ["drop", "spread"])
        if self.per is not None and not 0 < self.per < np.inf:
            raise InputError(f"per={self.per} must be a positive number, such as 1000.")

    @property
    def chosen(self) -> dict[str, str]:
        return {words.plain(name): role for name, role in self.columns.items()}
