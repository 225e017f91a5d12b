"""How often a calibrated chart signals when each history must calibrate its own limit.

The book tries one limit in many worlds. A user has one history, and takes the limit from
it, so here every world is refitted and calibrated afresh. The worlds are autoregressive
at each age, which `calibrated_limit`'s are not.
"""

import numpy as np
import pandas as pd

import mortality as mt
from mortality.models.results import Fit

WORLDS, RUNS, BURN_IN = 400, 200, 30
CHARTS = {
    "formula": None,
    "18 ages": {},
    "6 groups": {"groups": [0, 5, 15, 30, 50, 70]},
    "3 groups": {"groups": [0, 15, 50]},
    "shrunk": {"shrink": 0.1},
    "robust": {"robust": True},
}


def worlds(counts: pd.DataFrame, fit: Fit, rng: np.random.Generator) -> np.ndarray:
    """Deaths with each age's real persistence, and the real covariance of what is new."""
    deaths = counts.pivot(index="year", columns="age", values="deaths").to_numpy()
    exposure = counts.pivot(index="year", columns="age", values="exposure").to_numpy()
    mean = exposure * fit.fitted().mx.to_numpy().reshape(deaths.shape)
    real = (deaths - mean) / np.sqrt(mean)
    real -= real.mean(axis=0)
    carry = (real[1:] * real[:-1]).sum(axis=0) / (real**2).sum(axis=0)
    covariance = np.cov((real[1:] - carry * real[:-1]).T)
    size = WORLDS, BURN_IN + len(real)
    noise = rng.multivariate_normal(0 * carry, covariance, size)
    for year in range(1, size[1]):
        noise[:, year] += carry * noise[:, year - 1]
    return np.maximum(mean + noise[:, BURN_IN:] * np.sqrt(mean), 0)


def alarms(fit: Fit, seed: int) -> dict[str, bool]:
    residuals, found = fit.residuals(), {}
    for name, options in CHARTS.items():
        if options is not None:
            limit = mt.calibrated_limit(fit, runs=RUNS, seed=seed, **options)
            options = options | {"limit": limit}
        found[name] = bool(mt.control_chart(residuals, **options or {}).signals)
    return found


def main() -> None:
    hmd = mt.load("hmd", open_age=85).query("1987 <= year <= 2019")
    populations = {"Colombia": mt.load("colombia")}
    populations |= {name: hmd[hmd.country == name] for name in ["Finland", "Japan"]}
    rng = np.random.default_rng(0)
    print("False alarms (%):", *CHARTS, sep=" | ")
    for name, data in populations.items():
        for sex, model in [("female", "lc"), ("male", "lc2")]:
            counts = data[(data.sex == sex) & (data.age < 85)]
            fit = mt.fit(counts, model)
            refits = fit.refit(worlds(counts, fit, rng))
            found = pd.DataFrame(map(alarms, refits, range(WORLDS)))
            shares = (100 * found.mean()).round(1)
            print(f"{name}, {sex}, {model}", *shares, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
