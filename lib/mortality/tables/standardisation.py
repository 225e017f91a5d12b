"""`standardise`: crude and age-standardised death rates, direct and indirect."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from mortality.common.arguments import no_effect, probability
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.inputs import counts
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import require
from mortality.tables.inputs.rates import plausible, stated, too_high
from mortality.tables.inputs.standards import Standards, as_frame, named_in_errors

SIZES = ("exposure", "population", "weight", "Lx")
NO_RATES = (
    "gave no plausible death rates, so `smr` and `indirect` are empty. Its `mx` "
    "must be per person-year, not per 1,000; and its `deaths` need the people themselves in "
    "`exposure`, not shares or thousands"
)
FAR_APART = (
    "had under a hundredth or over 100 times the deaths that the standard's rates would give. "
    "Check that both are in the same units, and for the same cause"
)


@dataclass(frozen=True)
class _Standard:
    """One standard population. Its deaths are NaN if it has no rates."""

    block: Block
    people: Array
    deaths: Array


def standardise(
    data: pd.DataFrame,
    standard: pd.DataFrame | pd.Series,
    *,
    level: float = 0.95,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Crude and age-standardised death rates, one row for each group.

    If one side has finer age groups than the other, they are added up to match it.

    Args:
        data: `deaths` and `exposure`. With `mx` alone, only `direct` can be had, with no
            interval, and the standard's groups must not be wider than the data's.
        standard: By `age`, its people in `exposure`, `population`, `weight` or `Lx`, on
            any scale; or a series of them, indexed by age. The indirect method also needs
            its `mx`, or its `deaths` and the number of people that they are from. Several
            standards, such as one for each sex, are matched to the data by their labels.
        level: That of the intervals, which take the standard as known. They are the
            gamma intervals of Fay and Feuer, as in R's epitools; those for `crude`,
            `smr` and `indirect` are then exact for a Poisson count.
        by: The columns that define groups, as in `life_table`.

    Returns:
        The group columns, then four measures, each followed by `_lower` and `_upper`.
        `crude` is deaths per person-year. `direct` is that rate if the people had the
        standard's ages. `smr` is the deaths over those expected at the standard's rates,
        and `indirect` is `smr` times the standard's crude rate. What cannot be had is NaN.

    Examples:
        >>> import mortality as mt, pandas as pd
        >>> town = pd.DataFrame({"age": [0, 50], "deaths": [9, 20], "exposure": [900, 100]})
        >>> mt.standardise(town, pd.Series({0: 1, 50: 1}))[["crude", "direct"]].round(3)
           crude  direct
        0  0.029   0.105
    """
    probability("level", level)
    groups = Groups(data, by, independent=True)
    standards = _standards(standard, groups)

    def rates(block: Block, standard: _Standard) -> dict[str, Array]:
        found = _rates(groups, block, standard, level)
        return {name: values[:, None] for name, values in found.items()}

    return groups.apply(lambda block: standards.apply(groups, block, rates))


def _standards(standard: Any, groups: Groups) -> Standards[_Standard]:
    standard = as_frame(standard, "weight")
    with named_in_errors():
        require(standard, ["age"])
        size = next((name for name in SIZES if name in standard), None)
        if size is None:
            raise InputError(f"It needs its people, in one of {', '.join(SIZES)}.")
        own = Groups(standard, measures=[size], independent=True)

        def read(block: Block) -> list[_Standard]:
            return [_Standard(block, *one) for one in zip(*_counts(own, block, size))]

        return Standards.read(own, groups, read)


def _counts(own: Groups, block: Block, size: str) -> tuple[Array, Array]:
    """The standards' people, and their deaths on the same scale."""
    people, given = own.complete(block, size), own.data
    total = people.sum(axis=1, keepdims=True)
    own.refuse(block.rows, total == 0, "it has no people.")
    if size != "weight" and "weight" in given:
        shares = own.take(block, "weight")
        if not np.allclose(
            shares * total, people * shares.sum(axis=1)[:, None], rtol=0.01
        ):
            no_effect("weight", f"the standard's people are those in `{size}`")
    counted = size in ("exposure", "population")
    wrong = np.zeros(total.shape, bool)
    if "deaths" in given and (counted or "mx" not in given):
        deaths = own.complete(block, "deaths")
        # Weights that add up to 1, 100 or 100,000 are shares, and no count of people.
        wrong = (abs(np.log10(total) - np.log10(total).round()) < 1e-3) & (not counted)
    elif "mx" in given:
        deaths = people * own.complete(block, "mx")
    else:
        return people, np.full_like(people, np.nan)
    with np.errstate(all="ignore"):
        absurd = too_high(block.ages, deaths / people) & (people > 0.001 * total)
    wrong = wrong | absurd.any(axis=1, keepdims=True)
    own.note_tables(block.rows[:, 0], wrong[:, 0], NO_RATES)
    return people, np.where(wrong, np.nan, deaths)


def _shared_ages(groups: Groups, block: Block, other: Block) -> Array:
    """The first ages of the groups that both sides can be added up to."""
    if (block.ages[0], block.end) != (other.ages[0], other.end):
        groups.fail(
            block.rows[:, 0],
            f"the data's ages run from {block.ages[0]:g} to {block.end:g}, and the "
            f"standard's from {other.ages[0]:g} to {other.end:g}. Cut both alike.",
        )
    shared = np.intersect1d(block.ages, other.ages)
    if len(shared) < 0.75 * min(len(block.ages), len(other.ages)):
        problem = "the age groups do not line up with the standard's. Group both alike."
        groups.fail(block.rows[:, 0], problem)
    ends_first = other.assumed and other.ages[-1] < min(block.ages[-1], 85)
    groups.note(
        block.rows[:, -1],
        ends_first,
        f"went into one group of {shared[-1]:g} and over, since the standard ends there. "
        "If that group of the standard is open, give it n=inf",
    )
    return shared


def _rates(
    groups: Groups, block: Block, standard: _Standard, level: float
) -> dict[str, Array]:
    shared = _shared_ages(groups, block, standard.block)
    own, theirs = (np.searchsorted(b.ages, shared) for b in (block, standard.block))
    people, dying = (
        np.add.reduceat(v, theirs) for v in (standard.people, standard.deaths)
    )
    weights = people / people.sum()
    if "mx" in groups.data and "exposure" not in groups.data:
        problem = "rates alone cannot be added up to the standard's wider groups."
        groups.refuse(block.rows, ~np.isin(block.ages, shared), problem)
        plausible(groups, block, "mx")
        mx = groups.complete(block, "mx")
        deaths = exposure = np.full_like(mx, np.nan)
    else:
        found = counts.counted(groups, block, "`standardise`")
        counts.check_scale(groups, block)
        if block.ages[-1] < standard.block.ages[-1]:
            counts.check_last_group(groups, block, *found)
        deaths, exposure = (np.add.reduceat(values, own, axis=1) for values in found)
        alone = np.diff(own, append=len(block.ages)) == 1
        mx = np.where(alone, stated(groups, block)[:, own], np.nan)
        np.divide(deaths, exposure, out=mx, where=exposure > 0)
        groups.note(
            block.rows[:, own],
            np.isnan(mx) & (weights > 0),
            "had no exposure and so no rate, which leaves `direct` empty. Use a standard "
            "with wider groups, or the indirect method",
        )
    with np.errstate(all="ignore"):
        each = np.where(weights > 0, weights / exposure, 0)  # what one death adds
        direct = np.where(weights > 0, weights * mx, 0).sum(axis=1)
        variance = (each**2 * deaths).sum(axis=1)
        total = deaths.sum(axis=1)
        count = _gamma(total, total, np.ones_like(total), level)
        expected = np.where(exposure == 0, 0, exposure * dying / people).sum(axis=1)
        measures = {
            "crude": count / exposure.sum(axis=1),
            "direct": _gamma(direct, variance, each.max(axis=1), level),
            "smr": count / expected,
            "indirect": count / expected * dying.sum() / people.sum(),
        }
    far = (total > 100 * (expected + 1)) | (expected > 100 * (total + 3))
    groups.note_tables(block.rows[:, 0], far, FAR_APART)
    return {
        name + suffix: values
        for name, three in measures.items()
        for suffix, values in zip(("", "_lower", "_upper"), three)
    }


def _gamma(mean: Array, variance: Array, most: Array, level: float) -> Array:
    """A weighted sum of Poisson counts and its limits. `most` is the largest weight."""

    def quantile(mean: Array, variance: Array, p: float) -> Array:
        return gammaincinv(mean**2 / variance, p) * variance / mean

    lower = np.where(variance == 0, 0, quantile(mean, variance, (1 - level) / 2))
    upper = quantile(mean + most, variance + most**2, (1 + level) / 2)
    return np.array([mean, lower, upper])
