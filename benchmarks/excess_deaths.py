"""`excess_deaths` for 96 countries in one call, beside a plain loop of statsmodels fits.

Needs `mortality fetch world-weekly`.
"""

import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from measure import processor_seconds

import mortality as mt

START, END = pd.Timestamp("2020-03-01"), pd.Timestamp("2021-12-31")


def loop(world: pd.DataFrame) -> dict[object, float]:
    """Each country's expected total from the same regression, with no interval or checks."""
    totals = {}
    for country, one in world.groupby("country"):
        dates, deaths = one.date.to_numpy(), one.deaths.to_numpy()
        years = (dates - START.to_datetime64()) / np.timedelta64(1, "D") / 365.25
        angles = 2 * np.pi * np.outer(years, [1, 2])
        terms = np.column_stack(
            [np.ones(len(years)), years, np.sin(angles), np.cos(angles)]
        )
        past = (years < 0) & (years >= -5)
        fit = sm.GLM(deaths[past], terms[past], sm.families.Poisson()).fit()
        totals[country] = fit.predict(terms[years >= 0]).sum()
    return totals


def main() -> None:
    world = mt.load("world-weekly")
    warnings.simplefilter("ignore", mt.MortalityWarning)
    plain, by_period, total = processor_seconds(
        [
            lambda: loop(world),
            lambda: mt.excess_deaths(world, START, END),
            lambda: mt.excess_deaths(world, START, END, total=True),
        ],
        repeats=9,
    )
    print(f"By period: {by_period / plain:.1f} times the loop's time")
    print(f"Totals: {total / plain:.1f} times the loop's time")


if __name__ == "__main__":
    main()
