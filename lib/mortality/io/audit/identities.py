"""The identities of a life table, each as an expression that must be zero.

An argument is a column's letter, with a 1 for the next row. Every expression is linear in
each argument, so over the ranges that rounding allows it is extreme at their corners.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mortality.common.arrays import Array


@dataclass(frozen=True)
class Identity:
    """An identity for the closed groups, or for the open one.

    One that is `in_last_row` holds too where a table stops at a closed group. The others
    need the next row, or an `Lx` that publishers often fill with all the later years.
    """

    name: str
    zero: Callable[..., Array]
    open: bool = False
    in_last_row: bool = False

    @property
    def ties_ex_to_the_years_lived(self) -> bool:
        return "e" in self.arguments and bool({"m", "L"} & set(self.arguments))

    @property
    def subject(self) -> str:
        """The column that its name begins with."""
        return self.cells[0][0]

    @cached_property
    def arguments(self) -> list[str]:
        return list(inspect.signature(self.zero).parameters)

    @cached_property
    def cells(self) -> list[tuple[str, int]]:
        """Each argument but the width, as a column and a step down."""
        return [
            (f"{name[0]}x", len(name) - 1) for name in self.arguments if name != "n"
        ]


class Cell(NamedTuple):
    column: str
    row: int


class Check(NamedTuple):
    """An identity in one row."""

    identity: Identity
    row: int

    @property
    def cells(self) -> list[Cell]:
        return [Cell(column, self.row + step) for column, step in self.identity.cells]


IDENTITIES = [
    Identity("px = 1 - qx", lambda p, q: p + q - 1, in_last_row=True),
    Identity("dx = lx - next lx", lambda d, l, l1: d - l + l1),
    Identity("dx = lx qx", lambda d, l, q: d - l * q, in_last_row=True),
    Identity("next lx = lx (1 - qx)", lambda l1, l, q: l1 - l * (1 - q)),
    Identity("next lx = lx px", lambda l1, l, p: l1 - l * p),
    Identity("mx = dx / Lx", lambda m, d, L: m * L - d),
    Identity("mx = lx qx / Lx", lambda m, l, q, L: m * L - l * q),
    Identity("mx = (lx - next lx) / Lx", lambda m, l, l1, L: m * L - l + l1),
    Identity(
        "qx = n mx / (1 + (n - ax) mx)",
        lambda q, m, a, n: q * (1 + (n - a) * m) - n * m,
    ),
    Identity("Lx = n lx - (n - ax) dx", lambda L, l, a, d, n: L - n * l + (n - a) * d),
    Identity(
        "Lx = ax lx + (n - ax) next lx", lambda L, l, l1, a, n: L - a * l - (n - a) * l1
    ),
    Identity(
        "mx = (lx - next lx) / (ax lx + (n - ax) next lx)",
        lambda m, l, l1, a, n: m * (a * l + (n - a) * l1) - l + l1,
    ),
    Identity("Tx = Lx + next Tx", lambda T, L, T1: T - L - T1),
    Identity("mx = dx / (Tx - next Tx)", lambda m, d, T, T1: m * (T - T1) - d),
    Identity("ex = Tx / lx", lambda e, T, l: e * l - T, in_last_row=True),
    Identity("lx ex = Lx + next (lx ex)", lambda e, l, L, l1, e1: e * l - L - l1 * e1),
    Identity(
        "ex = qx ax + px (n + next ex)",
        lambda e, q, a, e1, n: e - q * a - (1 - q) * (n + e1),
    ),
    Identity(
        "ex = qx / mx + px next ex", lambda e, q, m, e1: m * (e - (1 - q) * e1) - q
    ),
    Identity(
        "lx ex = dx ax + next lx (n + next ex)",
        lambda e, l, l1, a, e1, n: e * l - (l - l1) * a - l1 * (n + e1),
    ),
    Identity(
        "ex follows from mx, ax and next ex",
        lambda e, m, a, e1, n: e * (1 + (n - a) * m) - n - (1 - a * m) * e1,
    ),
    Identity("qx = 1 in the open group", lambda q: q - 1, open=True),
    Identity("px = 0 in the open group", lambda p: p, open=True),
    Identity("dx = lx in the open group", lambda d, l: d - l, open=True),
    Identity("Tx = Lx in the open group", lambda T, L: T - L, open=True),
    Identity("ex = Tx / lx in the open group", lambda e, T, l: e * l - T, open=True),
    Identity("ex = Lx / lx in the open group", lambda e, L, l: e * l - L, open=True),
    Identity("mx = lx / Lx in the open group", lambda m, L, l: m * L - l, open=True),
    Identity("ex = 1 / mx in the open group", lambda e, m: e * m - 1, open=True),
    Identity("ax = ex in the open group", lambda a, e: a - e, open=True),
]
