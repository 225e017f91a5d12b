"""Causes of death: the multiple-decrement table, and the table with causes deleted."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed, no_effect, one_of, only
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables import kernel
from mortality.tables.ax import constant_hazard, graduate
from mortality.tables.curves.old_age import YOUNGEST
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import MEASURES, require
from mortality.tables.life_table import OPTIONS, Conventions, ended, tabulate

Causes = Hashable | Sequence[Hashable]
GRADUATED = {"mixed": (15, 75), "preston": (10, 75)}  # first ages of the groups
GAIN_IN_OPEN_GROUP = (
    "began an open group that gives over a year of the gain. The force of mortality is "
    "assumed constant within it, which can double that part of the gain. Name a law of "
    "mortality, as in closure='kannisto'"
)


class _Causes:
    """The master tables of a frame, and the share of its deaths from each cause."""

    def __init__(
        self, data: pd.DataFrame, cause: Causes, options: dict[str, Any]
    ) -> None:
        self.names = listed(cause)
        require(data, self.names)
        if not self.names or len(set(self.names) - MEASURES) < len(self.names):
            raise InputError("`cause` must name columns of deaths by cause, once each.")
        if options.get("level") is not None:
            raise InputError("Confidence intervals are for `life_table` only.")
        only(options, OPTIONS)
        by, source = options.pop("by", None), options.pop("source", None)
        self.groups = Groups(data, by, ["deaths", *self.names], independent=True)
        self.how = Conventions(**options)
        self.how.prepare(self.groups, source)

    def table(self, block: Block, scale: Array | None = None) -> dict[str, Array]:
        return tabulate(self.groups, block, self.how, scale)

    def shares(self, block: Block) -> Array:
        """As `[cause, table, age]`.

        The table can have deaths at an age where none was counted, so such an age takes
        the shares of the nearest one below that has any, or else above.
        """
        deaths = self.groups.complete(block, "deaths")
        own = np.stack([self.groups.complete(block, name) for name in self.names])
        self.groups.refuse(
            block.rows,
            own.sum(axis=0) > deaths * (1 + 1e-9),
            f"more deaths from {' and '.join(map(str, self.names))} than in total. Causes must "
            "not overlap, and must be counts like `deaths`.",
        )
        counted = deaths > 0
        self.groups.refuse(
            block.rows[:, 0], deaths.sum(axis=1) == 0, "no age has deaths."
        )
        below = np.maximum.accumulate(counted * np.arange(len(block.ages)), axis=1)
        donor = np.maximum(below, counted.argmax(axis=1)[:, None])
        shares = np.divide(own, deaths, out=np.zeros_like(own), where=counted)
        return np.take_along_axis(shares, donor[None], axis=-1)


def _stretch(values: Array, block: Block, ages: Array) -> Array:
    """Give the groups that a closure added the value of the group that they lie in."""
    return values[..., np.searchsorted(block.ages, ages, side="right") - 1]


def multiple_decrement(
    data: pd.DataFrame, cause: Causes, **options: Any
) -> pd.DataFrame:
    """A life table whose deaths are divided among causes.

    Args:
        data: As for `life_table`, with `deaths` and a column of deaths for each cause.
        cause: One such column, or several that do not overlap.
        options: Those of `life_table`.

    Returns:
        The life table, with three columns for each cause: `qx_<cause>`, the probability
        of dying of it in the group; `dx_<cause>`, those deaths; and `lx_<cause>`, how
        many of those alive at the age will in the end die of it (Ferguson et al. 2008,
        equations 1.1 and 1.2). Groups that a closure adds keep the last group's shares.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> data = pd.DataFrame({"age": [0, 1], "deaths": 8, "exposure": 400, "road": 2})
        >>> mt.multiple_decrement(data, "road").lx_road.round().tolist()
        [25000.0, 24509.0]
    """
    causes = _Causes(data, cause, options)

    def divide(block: Block) -> dict[str, Array]:
        shares, table = causes.shares(block), causes.table(block)
        for name, share in zip(causes.names, _stretch(shares, block, table["age"])):
            table[f"qx_{name}"] = table["qx"] * share
            table[f"dx_{name}"] = table["dx"] * share
            table[f"lx_{name}"] = kernel.sum_above(table[f"dx_{name}"])
        table = ended(causes.groups, block, table, causes.how)
        for name in causes.names if table["n"][-1] == np.inf else ():
            # `open_age` may have merged older groups into this one.
            alive, dying = table["lx"][:, -1], table[f"lx_{name}"][:, -1]
            table[f"dx_{name}"][:, -1] = dying
            np.divide(dying, alive, out=table[f"qx_{name}"][:, -1], where=alive > 0)
        return table

    return causes.groups.apply(divide)


def cause_deleted(
    data: pd.DataFrame,
    cause: Causes,
    *,
    method: str = "chiang",
    deleted_ax: str = "proportional",
    **options: Any,
) -> pd.DataFrame:
    """The life table if nobody died of a cause, and the other risks stayed as they are.

    Args:
        data: As for `multiple_decrement`.
        cause: One column of deaths, or several to delete together.
        method: "chiang" raises `px` to the share of deaths from other causes, which is
            exact if the hazards are proportional within the group. "subtract" takes the
            cause's rates away and builds the table again, closure and all.
        deleted_ax: For "chiang". "proportional" shifts the master table's `ax` as
            far as a constant hazard's would shift; "master" keeps it;
            "mixed" graduates it at ages 15-75 and
            keeps it elsewhere, or where the cause killed nobody (Ferguson et al. 2008);
            "preston" graduates it at 10-75 and elsewhere scales `n - ax` by the
            probabilities, as in box 4.2 of Preston et al. (2001).
        options: Those of `life_table`, for the master table.

    Returns:
        The life table without the cause, and `gain`: its `ex` less the master's, in years.
        There is a warning if over a year of it is gained in an open group with no closure.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> data = pd.DataFrame({"age": [0, 1], "deaths": 8, "exposure": 400, "road": 4})
        >>> mt.cause_deleted(data, "road", ax="constant-hazard").gain.round(2).tolist()
        [50.0, 50.0]
    """
    one_of("method", method, ["chiang", "subtract"])
    one_of("deleted_ax", deleted_ax, ["proportional", "master", *GRADUATED])
    if method == "subtract" and deleted_ax != "proportional":
        no_effect("deleted_ax", "it belongs to method='chiang'")
    causes = _Causes(data, cause, options)

    def delete(block: Block) -> dict[str, Array]:
        rest = np.maximum(1 - causes.shares(block).sum(axis=0), 0)
        causes.groups.refuse(
            block.rows[:, -1],
            (rest[:, -1] < 1e-9) & (block.open or causes.how.extends),
            "every death in the open group is from the deleted cause, so nobody would "
            "ever die. Merge that group with the one before.",
        )
        master = causes.table(block)
        if method == "subtract":
            table = causes.table(block, rest)
        else:
            table = _chiang(master, _stretch(rest, block, master["age"]), deleted_ax)
        # Rounding error would print as 0.0 on one processor and as -0.0 on another.
        same = np.isclose(table["ex"], master["ex"], rtol=1e-12, atol=0)
        table["gain"] = np.where(same, 0.0, table["ex"] - master["ex"])
        if block.open and not causes.how.extends and block.ages[-1] >= YOUNGEST:
            reach = table["lx"][:, -1] / table["lx"][:, 0]
            large = (reach * table["gain"][:, -1] > 1) & (
                master["ex"][:, -1] < master["ex"][:, -2]
            )
            causes.groups.note(block.rows[:, -1], large, GAIN_IN_OPEN_GROUP)
        return ended(causes.groups, block, table, causes.how)

    return causes.groups.apply(delete)


def _chiang(master: dict[str, Array], rest: Array, rule: str) -> dict[str, Array]:
    ages = master["age"]
    n, share = np.diff(ages), rest[:, :-1]
    qx = 1 - master["px"][:, :-1] ** share
    ax = master["ax"][:, :-1]
    if rule == "proportional":
        rate = -np.log(np.maximum(master["px"][:, :-1], 1e-300)) / n
        flat = [constant_hazard(ages, m, np.zeros(1)) for m in (rate, share * rate)]
        ax = np.clip(ax + flat[1] - flat[0], 0, n)
    if rule == "preston":
        ratio = np.divide(
            share * master["qx"][:, :-1], qx, out=np.ones_like(qx), where=qx > 0
        )
        ax = n - np.minimum(ratio, 1) * (n - ax)
    if rule in GRADUATED:
        first, last = GRADUATED[rule]
        adult = (ages[:-1] >= first) & (ages[:-1] <= last)
        deleted = (rest < 1).any(axis=1, keepdims=True)
        ax = np.where(
            adult & deleted, graduate(ages, kernel.survivors(1 - qx) * qx, ax), ax
        )
    mx = kernel.append(
        kernel.probability_to_rate(qx, ax, n), (master["mx"] * rest)[:, -1]
    )
    return kernel.columns(ages, mx, ax, master["lx"][:, :1])
