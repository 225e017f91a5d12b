"""Where a table ends: whether its last group is open, and whether its ages are whole.

A last group is open unless the data says otherwise. Where nothing is said, the numbers
themselves can show that old ages were cut off. Arrays are `[table, age]`.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import exp1

from mortality.tables.kernel import Array, probability_to_rate

AS_GOOD_AS_OPEN = 100  # so few live past this age that a group that reaches it is open
LAW = "Name a law for the missing ages, as in closure='kannisto' (--closure kannisto)"
OR_OPEN = "If the group is open, give it n=inf, or a label such as 85+ in a file"
CODED = (
    "had an age that breaks the run before it. If that is a code for unknown, leave "
    "the row out; if it is an age, give the widths in a column `n`"
)


def usual_width(ages: Array) -> float:
    """The width that the last group would have if it were like the others."""
    return 5.0 if ages[-2:].tolist() == [1, 5] else float(ages[-1] - ages[-2])


def stated_width(ages: Array, column: Callable[[str, int], Array]) -> Array:
    """Each table's last width as its columns state it: infinite if open, NaN if unsaid.

    `column(name, -1)` is the last row of every table, and `column(name, -2)` the one
    before. A width of 0 or -1, or an empty one after others, is a code for open.
    """
    n, qx, lx, dx, Lx, Tx = (
        column(name, -1) for name in ("n", "qx", "lx", "dx", "Lx", "Tx")
    )
    is_open = (qx == 1) | (n <= 0) | (np.isnan(n) & ~np.isnan(column("n", -2)))
    some_survive = (dx < 0.9 * lx) | (Tx > 1.1 * Lx)
    n = np.where(np.isnan(n) & some_survive, usual_width(ages), n)
    beyond = ages[-1] + np.where(np.isnan(n), 0, n) >= AS_GOOD_AS_OPEN
    return np.where(is_open | beyond, np.inf, n)


def seems_closed(ages: Array, deaths: Array, exposure: Array) -> Array:
    """Whether the last group's numbers are those of a closed group.

    Rates alone are passed as `deaths`, with an `exposure` of 1. The thresholds leave the
    open groups of real populations alone; `tests/tables/test_ends.py` measures that.
    """
    n = usual_width(ages)
    if len(ages) < 6 or ages[-1] + n >= AS_GOOD_AS_OPEN:
        return np.zeros(len(deaths), dtype=bool)
    deaths, exposure = deaths[:, -12:], exposure[:, -12:]
    counted = exposure[:, -1] != exposure[:, -2]
    with np.errstate(all="ignore"):
        mx = deaths / exposure
        if counted.all():
            return _too_few_deaths(ages, deaths, exposure)
        by_rates = _no_leap(ages[-12:], mx)
        return np.where(counted, _too_few_deaths(ages, deaths, exposure), by_rates)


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

    Growth and under-registration take them down to about half. An open group is also
    larger than the groups before it would suggest.
    """
    n = usual_width(ages)
    least = 0.8 if n == 1 else 0.5 if ages[-1] <= 80 else 0.25
    before, last = exposure[:, -2], deaths[:, -1]
    entries = before / n * np.exp(-n / 2 * deaths[:, -2] / before)
    swelling = (exposure[:, -1] / before) / (before / exposure[:, -3])
    return (last + 2 * np.sqrt(last) + 1) * np.maximum(swelling, 1) < least * entries


def _no_leap(ages: Array, mx: Array) -> Array:
    """An open group's rate leaps above the line of the rates before it. This one does not,
    although under Gompertz's law it would by far."""
    n = usual_width(ages)
    recent = slice(-11 if n == 1 else -5, -1)
    x, y = ages[recent] - ages[recent].mean(), np.log(mx[:, recent])
    slope = y @ x / (x @ x)
    on_the_line = np.exp(y.mean(axis=1) + slope * (ages[-1] - ages[recent].mean()))
    z = on_the_line * np.exp(-slope * n / 2) / slope
    leap = slope / (np.exp(z) * exp1(z)) / on_the_line
    smooth = (y - slope[:, None] * x).std(axis=1) < 0.1
    clear = smooth & (slope > 0.05) & (leap > (1.35 if n == 1 else 1.9))
    return clear & (mx[:, -1] < on_the_line * leap**0.3)


def too_long(ages: Array, mx: Array) -> Array:
    """Whether the open group's rate gives lives far longer than any population has.

    That is a mean age at death of over 110, or over 130 in a sketch with a few young
    groups. One rate at all ages is the textbook's exponential case, and is left alone.
    """
    oldest = 130 if len(ages) < 6 and ages[-1] < 80 else 110
    low = mx[:, -1] * max(oldest - ages[-1], 20) < 1 - 1e-9
    return low & ~np.isclose(mx, mx[:, -1:]).all(axis=1) if low.any() else low


def skipped_age(ages: Array) -> int | None:
    """Index of the first age that follows a hole in an otherwise regular run."""
    n = np.diff(ages).round(9)
    for i, width in enumerate(n):
        after = n[i + 1 : i + 3]
        if len(after):
            resumes = width % after[0] == 0 or (
                len(after) == 2 and after[0] == after[1]
            )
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
