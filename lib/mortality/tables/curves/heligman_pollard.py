"""The Heligman-Pollard law, and `expand`, which uses it to split a table into single ages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from mortality.common.arguments import refuse, some_numbers
from mortality.common.arrays import Array
from mortality.errors import warn
from mortality.tables import ax as rules
from mortality.tables import kernel
from mortality.tables.existing_tables import (
    as_life_tables,
    with_open_group,
    with_own_end,
)
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.inputs.grouping import labels_of, require_one_population

#                 A     B     C    D     E    F   G     H
START = np.log([1e-3, 0.02, 0.1, 1e-3, 8.0, 22, 5e-5, 1.1])
LOWEST = np.log([1e-7, 1e-6, 1e-2, 1e-8, 0.1, 10, 1e-10, 1.0])
HIGHEST = np.log([0.9, 3.0, 1.0, 0.2, 100, 70, 0.05, 1.3])
# A faint pull toward the start settles the parameters that a short table cannot.
PULL = 1e-4


def _odds(logs: Array, x: Array) -> Array:
    a, b, c, d, e, f, g, h = np.exp(logs)
    hump = np.where(x > 0, np.exp(-e * np.log(np.maximum(x, 1e-9) / f) ** 2), 0)
    return np.array([a ** ((x + b) ** c), d * hump, g * h**x])


def _slopes(logs: Array, x: Array) -> Array:
    """The derivatives of the total odds by each of `logs`, as `[parameter, age]`."""
    _, b, c, _, e, f, _, _ = np.exp(logs)
    childhood, hump, senescence = _odds(logs, x)
    child = childhood * (x + b) ** c
    away = np.log(np.maximum(x, 1e-9) / f)
    return np.array(
        [
            child,
            child * logs[0] * c * b / (x + b),
            child * logs[0] * c * np.log(x + b),
            hump,
            -hump * e * away**2,
            2 * hump * e * away,
            senescence,
            senescence * x,
        ]
    )


@dataclass(frozen=True, repr=False)
class HeligmanPollard:
    """A fitted law: `q / (1 - q) = A^((x + B)^C) + D exp(-E ln(x / F)²) + G H^x`.

    Attributes:
        parameters: `A` to `H`.
        loss: The sum of squared relative errors in the groups' probabilities.
        converged: Whether the search ended at a minimum.
    """

    parameters: dict[str, float]
    loss: float
    converged: bool

    def curve(self, ages: Any) -> pd.DataFrame:
        """By single `age`: the odds of `childhood`, the `hump` and `senescence`, and `qx`."""
        x = np.array(some_numbers("ages", ages, "a list of ages"))
        if not ((x >= 0) & (x < 1000)).all():
            raise refuse("ages", ages, "a list of ages")
        parts = _odds(np.log(list(self.parameters.values())), x.astype(float))
        named = dict(zip(["childhood", "hump", "senescence"], parts))
        return pd.DataFrame({"age": x, **named, "qx": 1 - 1 / (1 + parts.sum(axis=0))})

    def __repr__(self) -> str:
        values = ", ".join(
            f"{name}={value:.3g}" for name, value in self.parameters.items()
        )
        return f"<HeligmanPollard {values}>"


def _fit(ages: Array, qx: Array) -> HeligmanPollard:
    x, starts = np.arange(ages[0], ages[-1], dtype=float), ages[:-1] - ages[0]
    used = (qx > 0) & (qx < 1)

    def errors(logs: Array, relative: bool) -> Array:
        hazard = np.add.reduceat(np.log1p(_odds(logs, x).sum(axis=0)), starts)
        ratio = -np.expm1(-hazard[used]) / qx[used]
        return np.append(
            ratio - 1 if relative else np.log(ratio), PULL * (logs - START)
        )

    def jacobian(logs: Array, relative: bool) -> Array:
        odds = _odds(logs, x).sum(axis=0)
        hazard = np.add.reduceat(np.log1p(odds), starts)
        slopes = np.add.reduceat(_slopes(logs, x) / (1 + odds), starts, axis=1)
        over = qx[used] if relative else -np.expm1(-hazard[used])
        return np.vstack(
            [(slopes[:, used] * np.exp(-hazard[used]) / over).T, PULL * np.eye(8)]
        )

    # Relative errors are lopsided far from the answer, so approach it on log errors.
    logs = START
    for relative in (False, True):
        found = scipy.optimize.least_squares(
            errors,
            logs,
            jacobian,
            bounds=(LOWEST, HIGHEST),
            args=[relative],
            max_nfev=2000,
        )
        logs = found.x
    loss = float((found.fun[: used.sum()] ** 2).sum())
    return HeligmanPollard(
        dict(zip("ABCDEFGH", np.exp(logs).tolist())), loss, bool(found.success)
    )


def _closed(groups: Groups, block: Block) -> Array:
    problem = "single ages need groups that start at whole ages."
    groups.refuse(
        block.rows, (block.ages % 1 != 0) | (block.bounds[-1] % 1 != 0), problem
    )
    groups.refuse(block.rows, block.ages > 200, "this is no human age.")
    if "qx" in groups.data:
        return np.minimum(groups.complete(block, "qx")[:, block.closed], 1)
    lx, dx = (groups.complete(block, name)[:, block.closed] for name in ("lx", "dx"))
    return np.divide(dx, lx, out=np.ones_like(lx), where=lx > dx)


def heligman_pollard(table: pd.DataFrame) -> HeligmanPollard:
    """Fit the law to the closed groups of one life table, of single ages or abridged.

    It minimises the squared relative errors of `qx` (Heligman and Pollard 1980, as cited
    in Sanchez-Cespedes 2025). Groups with no deaths are left out.

    Returns:
        A `HeligmanPollard`, with the `parameters` and the `curve`.

    Examples:
        >>> import mortality as mt
        >>> law = mt.heligman_pollard(mt.load("colombia").query("year == 2005 and sex == 'male'"))
        >>> 20 < law.parameters["F"] < 30  # the age at the top of the hump
        True
    """
    require(table, ["age"])
    require_one_population(table, labels_of(table), "`heligman_pollard`")
    groups = as_life_tables(table)
    [(block, qx)] = groups.each(lambda block: _closed(groups, block))
    law = _fit(block.bounds.astype(int), qx[0])
    groups.report()
    if not law.converged:
        warn("The Heligman-Pollard fit did not converge.")
    return law


def _last_survivors(bounds: Array, ax: Array) -> Array:
    """Single ages' `qx` in groups that nobody survives; a straight line if `ax = n / 2`."""
    n = np.diff(bounds)
    left = bounds[1:].repeat(n) - np.arange(bounds[0], bounds[-1])
    power = (n / np.clip(ax, 0.01, n - 0.01) - 1).repeat(n, axis=1)
    return 1 - ((left - 1) / left) ** power


def _radices(groups: Groups) -> Array:
    """Each table's first `lx`, in the tables' order."""
    blocks = groups.blocks + groups.failed
    order = np.concatenate([block.order for block in blocks])
    first = np.concatenate([block.rows[:, 0] for block in blocks])
    return np.nan_to_num(groups.column("lx")[first[order.argsort()]], nan=100_000)


def expand(
    table: pd.DataFrame, *, by: str | Sequence[str] | None = None
) -> pd.DataFrame:
    """Split a life table into single ages, keeping each group's probability exactly.

    A fitted Heligman-Pollard curve shares out each group's hazard among its ages (Kostaki
    1991, as cited in Sanchez-Cespedes 2025). `lx` is kept at the old ages, and an open
    group is kept whole. A group that nobody survives has no finite hazard, so its deaths
    are spread to keep its `ax`. The curve can step a little where two groups meet, and
    `ex` can move by some hundredths of a year; by more than one year gives a warning.

    Args:
        table: Life tables, or data to build them from.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> short = pd.DataFrame({"age": [60, 65], "lx": [1000, 900], "mx": [None, 0.1]})
        >>> mt.expand(short).lx.round().iloc[[0, -1]].tolist()
        [1000.0, 900.0]
    """
    groups = as_life_tables(table, by)
    # Survivors that the user gave keep their own radix.
    radix = _radices(Groups(table, by, independent=True) if "lx" in table else groups)

    def split(block: Block) -> dict[str, Array]:
        qx, bounds = _closed(groups, block), block.bounds.astype(int)
        ages, n = np.arange(bounds[0], bounds[-1] + 1), np.diff(bounds)
        short = with_open_group(groups, block)
        laws = [_fit(bounds, one) for one in qx]
        failed = np.array([not law.converged for law in laws])
        groups.note_tables(
            block.rows[:, 0], failed, "had a curve that did not converge"
        )
        odds = [_odds(np.log([*law.parameters.values()]), ages[:-1]) for law in laws]
        hazard = np.log1p(np.sum(odds, axis=1))
        starts = bounds[:-1] - bounds[0]
        share = hazard / np.add.reduceat(hazard, starts, axis=1).repeat(n, axis=1)
        qx, ax = qx.repeat(n, axis=1), short["ax"][:, :-1]
        single = np.where(qx == 1, _last_survivors(bounds, ax), 1 - (1 - qx) ** share)
        own_ax = np.where(n == 1, ax, np.nan).repeat(n, axis=1)
        mx, ax = rules.from_probabilities(
            rules.auto, ages, single, groups.male(block), own_ax
        )
        mx = kernel.append(mx, 1 / short["ex"][:, -1])
        result = kernel.columns(ages, mx, ax, radix[block.order, None])
        groups.note(
            block.rows[:, block.closed],
            abs(result["ex"][:, starts] - short["ex"][:, :-1]) > 1,
            "had a life expectancy that the curve moved by over a year. The groups are "
            "too wide for it, or their `ax` are unlike a human population's",
        )
        return with_own_end(result, block)

    return groups.apply(split)
