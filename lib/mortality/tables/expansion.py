"""From age groups to single ages: the Heligman-Pollard law and Kostaki's method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from mortality.tables import ax as rules
from mortality.tables import kernel
from mortality.tables.build import finished
from mortality.tables.frames import Block, Groups, warn
from mortality.tables.kernel import Array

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
        x = np.asarray(ages)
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

    # Relative errors are lopsided far from the answer, so approach it on log errors.
    logs = START
    for relative in (False, True):
        found = least_squares(
            errors, logs, bounds=(LOWEST, HIGHEST), args=[relative], max_nfev=2000
        )
        logs = found.x
    loss = float((found.fun[: used.sum()] ** 2).sum())
    return HeligmanPollard(
        dict(zip("ABCDEFGH", np.exp(logs).tolist())), loss, bool(found.success)
    )


def _closed(groups: Groups, block: Block) -> Array:
    problem = "single ages need groups that start at whole ages."
    groups.refuse(block.rows[0], block.ages % 1 != 0, problem)
    return groups.complete(block, "qx")[:, :-1]


def heligman_pollard(table: pd.DataFrame) -> HeligmanPollard:
    """Fit the law to the closed groups of one life table, of single ages or abridged.

    It minimises the squared relative errors of `qx` (Heligman and Pollard 1980, as cited
    in Sanchez-Cespedes 2025). Groups with no deaths are left out.

    Examples:
        >>> from mortality import load
        >>> law = heligman_pollard(load("colombia").query("year == 2005 and sex == 'male'"))
        >>> 20 < law.parameters["F"] < 30  # the age at the top of the hump
        True
    """
    groups = finished(table)
    block = groups.only("`heligman_pollard`")
    law = _fit(block.ages.astype(int), _closed(groups, block)[0])
    if not law.converged:
        warn("The Heligman-Pollard fit did not converge.")
    return law


def expand(
    table: pd.DataFrame, *, by: str | Sequence[str] | None = None
) -> pd.DataFrame:
    """Split a life table into single ages, keeping each group's probability exactly.

    A fitted Heligman-Pollard curve shares out each group's hazard among its ages (Kostaki
    1991, as cited in Sanchez-Cespedes 2025). `lx` is kept at the old ages, and the open
    group is kept whole. The curve can step a little where two groups meet, and `ex` can
    move by some hundredths of a year.

    Args:
        table: Life tables, or data to build them from.
        by: The columns that define groups, as in `life_table`.

    Examples:
        >>> short = pd.DataFrame({"age": [60, 65], "lx": [1000, 900], "mx": [None, 0.1]})
        >>> expand(short).lx.round().iloc[[0, -1]].tolist()
        [1000.0, 900.0]
    """
    groups = finished(table, by)
    # Survivors that the user gave keep their own radix.
    given = groups.data is not table and "lx" in table
    radix = Groups(table, by) if given else groups

    def split(block: Block, source: Block) -> dict[str, Array]:
        qx, bounds = _closed(groups, block), block.ages.astype(int)
        ages, n = np.arange(bounds[0], bounds[-1] + 1), np.diff(bounds)
        laws = [_fit(bounds, one) for one in qx]
        failed = np.array([not law.converged for law in laws])
        groups.note(
            block.rows[:, 0], failed, "began a table whose curve did not converge"
        )
        hazard = -np.log1p(-np.array([law.curve(ages[:-1]).qx for law in laws]))
        share = hazard / np.add.reduceat(
            hazard, bounds[:-1] - bounds[0], axis=1
        ).repeat(n, axis=1)
        single = 1 - (1 - qx.repeat(n, axis=1)) ** share
        own_ax = np.where(n == 1, groups.take(block, "ax")[:, :-1], np.nan).repeat(
            n, axis=1
        )
        mx, ax = rules.from_probabilities(
            rules.auto, ages, single, groups.male(block), own_ax
        )
        mx = kernel.append(mx, 1 / groups.complete(block, "ex")[:, -1])
        return kernel.columns(ages, mx, ax, radix.take(source, "lx")[:, :1])

    return groups.collect(map(split, groups.blocks, radix.blocks))
