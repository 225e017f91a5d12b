"""`smooth` and `ungroup`: penalised splines for a frame of counts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortality.common.arguments import listed, number, probability, whole_number
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.tables.curves import splines, topals
from mortality.tables.curves.poisson import NOT_CONVERGED
from mortality.tables.curves.splines import Basis
from mortality.tables.inputs import counts, last_group
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.column_checks import MEASURES, require

COUNTS = ("deaths", "exposure", "population")
OLDEST = 150
EXTINCT = 112  # `ungroup` is told that nobody is this old, or its tail would run on
WIDE_OPEN = 85
NO_DEATHS = (
    "there are no deaths to set the level of mortality. Add up several years or places."
)
TOO_WIDE = (
    f"began an open group below age {WIDE_OPEN}, whose split is a guess. Rates at the "
    "oldest ages can come out far too high, and life expectancy too low. To keep the "
    "group whole, pass its first age as `open_age`"
)
LONG_TAIL = (
    "began a large open group, where the split is an extrapolation. Ten years into the "
    "group, the counts can be half or twice the true ones, and centenarians can be "
    "several times off. Pass an `open_age` at most five years into the group"
)


def smooth(
    data: pd.DataFrame,
    *,
    standard: pd.DataFrame | pd.Series | None = None,
    penalty: float | None = None,
    level: float = 0.95,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Smooth death rates over age, by P-splines or, with a `standard`, by TOPALS.

    A P-spline's log rate is a cubic spline with a knot every five years, plus a term for
    its fall in childhood. An open group that starts below age 100 may leave the curve.
    It needs deaths at three ages or more, and with only about ten deaths its oldest rates
    can be absurdly low.

    In TOPALS, the log rate is the standard's plus an offset that is linear between the ages
    0, 1, 10, 20, 40, 70 and 100. It needs one death in each population. The result keeps
    the standard's irregularities, so take that from a large population, or smooth it first.

    Ages with no deaths, or no exposure, get a rate too. The fitted deaths add up to the
    counted ones.

    Args:
        data: `deaths` and `exposure`, by single ages or groups. The last group is taken as
            open, unless a column `n` gives its width.
        standard: Rates by `age`, in any form that `life_table` takes, or a series of them
            indexed by age. Its age groups must be the data's or finer; finer ones are
            averaged by its `exposure`, or else by its stationary population. From age 80,
            a zero or missing rate takes the rate below, with a warning. Several standards,
            such as one for each sex, are matched to the data by their labels.
        penalty: The weight, against the deviance, on the squared differences of the
            spline's coefficients: second differences for a P-spline, and first for TOPALS.
            By default a P-spline averages nine penalties from 0.01 to 100 by their
            marginal likelihoods, and TOPALS takes its customary value of 2.
        level: That of the interval, which is pointwise. It reflects sampling variation,
            and is too narrow where the curve cannot follow the true rates, as in the late
            teens. The standard is taken as known.
        by: The columns that define groups, as in `life_table`.

    Returns:
        The group columns, then `age observed deaths exposure mx lower upper`. `deaths` is
        the fitted number, so that `life_table` uses the smooth rates; `observed` is the
        count.

    Examples:
        >>> import mortality as mt
        >>> men = mt.load("colombia").query("year == 2005 and sex == 'male'")
        >>> round(mt.smooth(men).deaths.sum() / men.deaths.sum(), 6)
        np.float64(1.0)
        >>> town = men.assign(deaths=men.deaths // 2000, exposure=men.exposure / 2000)
        >>> found = mt.smooth(town, standard=men)
        >>> int((town.deaths == 0).sum()), int((found.mx == 0).sum())
        (3, 0)
    """
    probability("level", level)
    penalties = splines.PENALTIES if standard is None else topals.PENALTIES
    if penalty is not None:
        meaning = "a number from 0.000001 to 1e9"
        penalties = np.array([number("penalty", penalty, meaning, 9e-7, 1.1e9)])
    groups = Groups(data, by, independent=True)
    schedules = None if standard is None else topals.schedules(standard, groups)
    with_widths = counts.states_widths(groups)

    def standard_rates(block: Block, schedule: topals.Schedule) -> dict[str, Array]:
        return {"mx": schedule.at(groups, block)[None]}

    def smoothed(block: Block) -> dict[str, Array]:
        observed, exposure = counts.counted(groups, block, "`smooth`")
        deaths = counts.exposed(groups, block, observed, exposure)
        _need_human_ages(groups, block)
        if schedules is None:
            _need_enough(groups, block, deaths, "deaths")
            basis, base = _p_spline(block), np.ones(1)
        else:
            groups.refuse(block.rows[:, 0], deaths.sum(axis=1) == 0, NO_DEATHS)
            basis = Basis.linear(counts.middles(block) - 0.5, topals.KNOTS)
            base = schedules.apply(groups, block, standard_rates)["mx"]
        curve = splines.fit(basis, deaths, exposure * base, penalties)
        groups.note_tables(block.rows[:, 0], ~curve.converged, NOT_CONVERGED)
        mx = base * np.exp(curve.log)
        mx *= (deaths.sum(axis=1) / (mx * exposure).sum(axis=1))[:, None]
        margin = np.exp(np.minimum(ndtri(0.5 + level / 2) * curve.variance**0.5, 50))
        return {"age": block.ages, **({"n": block.n} if with_widths else {})} | {
            "observed": observed,
            "deaths": mx * exposure,
            "exposure": exposure,
            "mx": mx,
            "lower": mx / margin,
            "upper": mx * margin,
        }

    return groups.apply(smoothed)


def _p_spline(block: Block) -> Basis:
    x = counts.middles(block)
    basis = Basis.cubic(x, 5).with_childhood(x)
    if block.open and block.ages[-1] < last_group.AS_GOOD_AS_OPEN:
        return basis.plus(x == x[-1], 0, 1)
    return basis


def _need_human_ages(groups: Groups, block: Block) -> None:
    groups.refuse(block.rows, block.ages > OLDEST, "this is no human age.")


def _need_enough(groups: Groups, block: Block, values: Array, name: str) -> None:
    groups.refuse(
        block.rows[:, 0],
        (values > 0).sum(axis=1) < 3,
        f"a curve needs {name} at three ages or more. Add up several years or places.",
    )


def ungroup(
    data: pd.DataFrame,
    open_age: int = 110,
    *,
    columns: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Split counts in age groups into single ages, keeping each group's total.

    The penalised composite link model finds a smooth curve whose sums over the groups
    fit the counts (Rizzi et al. 2015, as cited in Pascariu et al. 2018), and each count is
    shared out by that curve. Beside `exposure`, it is the rate of deaths that is smooth.

    To split an open group is to extrapolate. From 85+, the person-years at 85-89 are usually
    within 10% of the truth, at 90-94 within 40%, and at 95-99 within a factor of 2. Those at
    100+ can be six times off. There is a warning if the group starts below 85, or if the
    ages ten years into it get over 5% of all deaths; or, with no deaths, 0.2% of all people.

    Args:
        data: Counts by age group. Infants should be a group of their own.
        open_age: Where the result's open group starts; not below the data's. A closed
            last group is split up to its end.
        columns: The counts to split; by default `deaths`, `exposure` and `population`.
            Any other is taken for deaths from a cause. Each is split on its own, so
            causes need not add up to `deaths` at a single age.
        by: The columns that define groups, as in `life_table`.

    Returns:
        The group columns, then `age`, `n` and the counts.

    Examples:
        >>> import mortality as mt
        >>> men = mt.load("colombia").query("year == 2005 and sex == 'male'")
        >>> mt.ungroup(men).query("1 <= age < 5").deaths.sum().round(), men.deaths.iloc[1]
        (np.float64(1364.0), np.float64(1364.0))
    """
    open_age = whole_number("open_age", open_age, 1, OLDEST)
    require(data, ["age", *([] if columns is None else listed(columns))])
    names = [c for c in COUNTS if c in data] if columns is None else listed(columns)
    if not names or any(name in MEASURES and name not in COUNTS for name in names):
        raise InputError(
            "`ungroup` splits counts: `deaths`, `exposure`, `population`, or those named "
            "in `columns`. For rates or a life table, use `expand`."
        )
    groups = Groups(data, by, names, independent=True)

    def split(block: Block) -> dict[str, Array]:
        ages = _single_ages(groups, block, open_age)
        found: dict[str, Array] = {}
        if {"deaths", "exposure"} <= set(names):
            counted = counts.counted(groups, block, "`ungroup`")
            counts.check_last_group(groups, block, *counted)
            counts.check_scale(groups, block)
        if block.open and block.ages[-1] < min(open_age, WIDE_OPEN):
            groups.note(block.rows[:, -1], True, TOO_WIDE)
        for name in sorted(names, key=lambda name: name != "exposure"):
            found[name] = _share_out(groups, block, name, ages, found.get("exposure"))
        _check_tail(groups, block, ages, open_age, found)
        end = open_age + 1 if block.open else block.bounds[-1]
        kept = np.flatnonzero(ages < end)
        n = np.append(np.ones(len(kept) - 1), np.inf if block.open else 1)
        sums = {name: np.add.reduceat(found[name], kept, axis=1) for name in names}
        return {"age": ages[kept], "n": n} | sums

    return groups.apply(split)


def _check_tail(
    groups: Groups, block: Block, ages: Array, open_age: int, found: dict[str, Array]
) -> None:
    """Note an open group whose far end, which is poorly known, is large enough to matter."""
    far, last = ages >= block.ages[-1] + 10, block.rows[:, -1]
    if not block.open or open_age < block.ages[-1] + 10 or block.ages[0] > 60:
        return
    name = "deaths" if "deaths" in found else next(iter(found))
    split, most = found[name], 0.002 if name in COUNTS[1:] else 0.05
    large = split[:, far].sum(axis=1) > most * split.sum(axis=1)
    groups.note(last, large & ~groups.noted(last), LONG_TAIL)


def _single_ages(groups: Groups, block: Block, open_age: int) -> Array:
    """Every age that a count may be shared out to, some of them past `open_age`."""
    bounds, rows = block.bounds, block.rows
    problem = "single ages need groups that start and end at whole ages."
    groups.refuse(rows, (block.ages % 1 != 0) | (bounds[-1] % 1 != 0), problem)
    _need_human_ages(groups, block)
    if bounds[-1] > (open_age if block.open else OLDEST):
        groups.fail(rows[:, -1], f"the groups go past open_age={open_age}. Raise that.")
    end = max(open_age, EXTINCT) + 1 if block.open else bounds[-1]
    return np.arange(bounds[0], end, dtype=int)


def _share_out(
    groups: Groups, block: Block, name: str, ages: Array, exposure: Array | None
) -> Array:
    totals, starts = groups.complete(block, name), (block.ages - ages[0]).astype(int)
    groups.refuse(block.rows, totals > 1e12, "this is no human population.")
    _need_enough(groups, block, totals, name)
    people, x, seen, cuts = name in COUNTS[1:], ages + 0.5, totals, starts
    if not people and block.ages[0] == 0 and block.ages[1] > 1:
        groups.note(
            block.rows[:, 0],
            totals[:, 0] > 0,
            "held infants with older children, so the infants' share of its deaths is a "
            "guess. Give age 0 a row of its own if you can",
        )
    if people or exposure is None:
        exposure = np.ones((len(totals), len(ages)))
        if block.open and block.ages[-1] < EXTINCT:
            # Only the fit sees this group. The open group's count is shared with it too.
            seen = np.column_stack([totals, np.zeros(len(totals))])
            cuts = np.append(starts, EXTINCT - ages[0])
    else:
        nobody = np.add.reduceat(exposure, starts, axis=1) == 0
        groups.refuse(block.rows, nobody & (totals > 0), f"{name} but no exposure.")
    basis = Basis.cubic(x, 2.5)  # knots as far apart as the groups' bounds make waves
    basis = basis if people else basis.with_childhood(x)
    curve = splines.fit(basis, seen, exposure, starts=cuts)
    groups.note_tables(block.rows[:, 0], ~curve.converged, NOT_CONVERGED)
    fitted = exposure * np.exp(np.clip(curve.log, -300, 300))
    sums = np.add.reduceat(fitted, starts, axis=1)
    scale = np.divide(totals, sums, out=np.zeros_like(sums), where=sums > 0)
    return fitted * scale.repeat(np.diff(starts, append=len(ages)), axis=1)
