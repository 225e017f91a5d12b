"""The recommended forecast beside one fit, how it grows, and refits beside separate fits.

Needs `mortality fetch hmd hmd-spain`.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from measure import processor_seconds

import mortality as mt


def regions(counts: pd.DataFrame, number: int) -> pd.DataFrame:
    many = pd.concat([counts.assign(region=f"r{i:05}") for i in range(number)])
    return many.assign(deaths=np.random.default_rng(0).poisson(many.deaths))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mt.MortalityWarning)  # on the simulated regions
    recent = "sex == 'female' and 1985 <= year <= 2019"
    sweden = mt.load("hmd", country="Sweden", open_age=95).query(recent)
    populations = {
        "18 ages by 33 years": mt.load("colombia").query(
            "sex == 'female' and age < 85"
        ),
        "21 ages by 35 years": sweden,
        "100 ages by 35 years": mt.load("hmd-spain").query(f"{recent} and age < 100"),
    }
    for name, data in populations.items():
        works = [partial(mt.forecast, data, 15), partial(mt.fit, data)]
        forecast, fit = processor_seconds(works, 50)
        print(f"{name}: a forecast takes {forecast / fit:.2f} times one Lee-Carter fit")

    for options in [{}, {"indicator": "ex"}, {"coherent": "region"}]:
        works = [
            partial(mt.forecast, regions(sweden, n), 15, **options) for n in (100, 1000)
        ]
        few, many = processor_seconds(works)
        print(f"100 to 1,000 populations, {options}: {many / few:.1f} times the time")

    for model, link in [("lc", "log"), ("lc", "logit"), ("lc2", "logit")]:
        for sex in ["female", "male"]:
            data = mt.load("colombia").query("sex == @sex and age < 85")
            alone = partial(mt.fit, data, model, link)
            for kind in ["residual", "parametric"]:
                together = partial(alone().bootstrap, 1000, kind=kind)
                [one], [many] = (
                    processor_seconds([alone], 20),
                    processor_seconds([together], 3),
                )
                gain = 1000 * one / many
                print(f"Refits, {sex} {model} {link} {kind}: {gain:.1f} times faster")
