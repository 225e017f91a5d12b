"""Whether a table's last age group is open or closed, and whether an age is missing.

A last group is open unless the data says otherwise. Where nothing is said, the numbers
themselves can show that old ages were cut off. Results state the answer in `n`. The kernel
knows only open tables: a closed one gets an extra group with no rate, so all that depends
on it comes out empty. Arrays are `[table, age]`.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import exp1

from mortality.common.arrays import Array
from mortality.tables.kernel import probability_to_rate

# A narrow group that reaches this age counts as open, since many offices label their last
# age so. On Spain's women in 2019, a table cut at 99 then adds 0.05 years to e0.
AS_GOOD_AS_OPEN = 100
LAW = "Name a law for the missing ages, as in closure='kannisto' (--closure kannisto)"
OR_OPEN = "If the group is open, give it n=inf, or a label such as 85+ in a file"
CODED = (
    "had an age that breaks the run before it. If that is a code for unknown, leave "
    "the row out; if it is an age, give the widths in a column `n`"
)


def usual_width(ages: Array) -> float:
    """The width that the last group would have if it were like the others."""
    return 5.0 if ages[-2:].tolist() == [1, 5] else float(ages[-1] - ages[-2])


def reaches_the_oldest(ages: Array) -> bool:
    """Whether a last group like the others would be as good as open."""
    n = usual_width(ages)
    return bool(ages[-1] + n >= AS_GOOD_AS_OPEN + 5 * (n > 5))


def last_width(ages: Array, column: Callable[[str], Array], rows: Array) -> Array:
    """Each table's last width as its columns show it: infinite if open, NaN if unsaid.

    `column` gives a whole column of the frame, and `rows` the tables' places in it. A width
    of 0 or -1, or an empty one after others, is a code for open.
    """
    n, qx, lx, dx, Lx, Tx = (
        column(name)[rows[:, -1]] for name in ("n", "qx", "lx", "dx", "Lx", "Tx")
    )
    is_open = (qx == 1) | (n <= 0) | (np.isnan(n) & ~np.isnan(column("n")[rows[:, -2]]))
    some_survive = (dx < 0.9 * lx) | (Tx > 1.1 * Lx)
    n = np.where(np.isnan(n) & some_survive, usual_width(ages), n)
    beyond = ages[-1] + np.nan_to_num(n) >= AS_GOOD_AS_OPEN + np.where(n > 5, 5, 0)
    n = np.where(is_open | beyond, np.inf, n)
    doubtful = np.isnan(n) & (qx < 1)
    if reaches_the_oldest(ages):
        n[doubtful] = np.inf
    elif doubtful.any():
        closed = closed_by_probabilities(ages, column("qx")[rows])
        n[doubtful & closed] = usual_width(ages)
    return n


def seems_closed(ages: Array, deaths: Array, exposure: Array, years: int = 1) -> Array:
    """Whether the last group's numbers are those of a closed group.

    An open group stands out from the run of groups before it: its rate leaps above their
    line, and it holds more people. Neither sign depends much on how complete the deaths
    are. Rates alone are passed as `deaths`, with an `exposure` of 1. The thresholds were set to
    leave the open groups of the Human Mortality Database alone, and a small or badly
    registered population can trip them. The tests check them on Spain's data.
    An average of many `years` allows a finer test, since no one cohort's size disturbs it.
    """
    n = usual_width(ages)
    if _sketch(ages) or len(ages) < 4 or ages[-1] + n >= AS_GOOD_AS_OPEN:
        return np.zeros(len(deaths), dtype=bool)
    recent = slice(-11 if n == 1 else -4, None)
    ages, deaths, exposure = ages[recent], deaths[:, recent], exposure[:, recent]
    counted = exposure[:, -1] != exposure[:, -2]
    with np.errstate(all="ignore"):
        mx = deaths / exposure
        on_the_line, slope, scatter = _line(ages, np.log(mx))
        # On a log scale, and under Gompertz's law: how far an open group would stand out.
        z = on_the_line * np.exp(-slope * n / 2) / slope
        open_leap = np.log(slope / (np.exp(z) * exp1(z)) / on_the_line)
        open_swell = -np.log(-np.expm1(-n * on_the_line)) - open_leap
        leap = np.log(mx[:, -1] / on_the_line)
        swell = np.log(exposure[:, -1] * exposure[:, -3] / exposure[:, -2] ** 2)
        swell += n * (on_the_line - mx[:, -3]) / 2
        noise = 2 * np.sqrt((1 / deaths[:, -1] + 2.5 / deaths[:, -2]) / years)
        both = (leap + swell + noise) / (open_leap + open_swell)
        either = np.maximum((leap + noise) / open_leap, swell / open_swell)
        telling = (open_leap > (0.1 if years >= 15 else 0.16)) & (ages[-1] <= 85)
        by_counts = telling & (either < 0.25)
        by_counts |= _too_few_deaths(ages, deaths, exposure) & ~(both * (n > 1) > 0.27)
        clear = (slope > 0.05) & (open_leap > (0.3 if n == 1 else 0.64))
        by_rates = clear & (leap + 2 * scatter < 0.33 * open_leap)
    return np.where(counted, by_counts, by_rates)


def _sketch(ages: Array) -> bool:
    """A few young or wide groups, as in a textbook's example."""
    return len(ages) < 6 and (ages[0] < 40 or usual_width(ages) > 10)


def _line(ages: Array, y: Array) -> tuple[Array, Array, Array]:
    """The line through the log rates before the last group: the rate that it gives that
    group, its slope, and their scatter about it."""
    x, y, centre = ages[:-1] - ages[:-1].mean(), y[:, :-1], ages[:-1].mean()
    slope = y @ x / (x @ x)
    rate = np.exp(y.mean(axis=1) + slope * (ages[-1] - centre))
    return rate, slope, (y - slope[:, None] * x).std(axis=1)


def closed_by_probabilities(ages: Array, qx: Array) -> Array:
    """Whether a last probability below 1 is plainly a closed group's.

    It need not be: a model of probabilities gives an open group one, as if it were as wide
    as the group before. That leaps above the others, by far if the ages are single.
    """
    n = np.append(np.diff(ages), usual_width(ages))
    mx = probability_to_rate(np.clip(qx, 0, 1), n / 2, n)
    runs_on = (n[-1] == 1) & (mx[:, -1] < 1.25 * mx[:, -2])
    return runs_on | seems_closed(ages, mx, np.ones_like(mx)) | too_long(ages, mx)


def _too_few_deaths(ages: Array, deaths: Array, exposure: Array) -> Array:
    """All who enter an open group die in it, so its deaths are not far below its entries.
    Growth and under-registration take them down to about half."""
    n = usual_width(ages)
    least = 0.8 if n == 1 else 0.5 if ages[-1] <= 80 else 0.25
    before, last = exposure[:, -2], deaths[:, -1]
    entries = before / n * np.exp(-n / 2 * deaths[:, -2] / before)
    swelling = (exposure[:, -1] / before) / (before / exposure[:, -3])
    return (last + 2 * np.sqrt(last) + 1) * np.maximum(swelling, 1) < least * entries


def too_long(ages: Array, mx: Array) -> Array:
    """Whether the open group's rate gives lives far longer than any population has.

    That is a mean age at death of over 110, or over 130 in a sketch with a few young
    groups. One rate at all ages is the textbook's exponential case, and is left alone.
    """
    oldest = 130 if len(ages) < 6 and ages[-1] < 80 else 110
    low = mx[:, -1] * max(oldest - ages[-1], 20) < 1 - 1e-9
    return low & ~np.isclose(mx, mx[:, -1:]).all(axis=1) if low.any() else low


def too_wide(bounds: Array) -> Array:
    """The closed groups of over 15 years that reach past 45, where mortality rises fast."""
    return (np.diff(bounds) > 15) & (bounds[1:] > 45)


def skipped_age(ages: Array) -> int | None:
    """Index of the first age that follows a hole in an otherwise regular run."""
    n = np.diff(ages).round(9)
    for i, width in enumerate(n):
        after = n[i + 1 : i + 3]
        if len(after):
            regular = len(after) == 2 and after[0] == after[1]
            resumes = regular or width % after[0] == 0
            hole = width > after[0] and resumes and (i == 0 or n[i - 1] <= after[0])
        else:
            hole = i >= 2 and n[i - 2] == n[i - 1] < width and width % n[i - 1] == 0
        if hole:
            return i + 1
    return None


def coded_age(ages: Array) -> int | None:
    """Index of an old age that breaks the run before it, as 99 or 999 for unknown does.

    >>> coded_age(np.array([75, 80, 85, 99])), coded_age(np.array([97, 98, 99]))
    (3, None)
    """
    n = np.diff(ages).round(9)
    for i in range(1, len(n)):
        age, regular = ages[i + 1], i > 1 and n[i - 2] == n[i - 1]
        usual_code = age in (98, 99) or age > 130
        odd = regular and age > 85 and n[i] > n[i - 1] and age % 5
        if n[i] != n[i - 1] and (usual_code or odd):
            return i + 1
    return None
