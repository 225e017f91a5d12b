"""The time of the recommended forecast, of its sample paths, and of bootstrap refits.

Needs `mortality fetch hmd hmd-spain`.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from measure import peak_megabytes, processor_seconds

import mortality as mt


def regions(counts: pd.DataFrame, number: int) -> pd.DataFrame:
    many = pd.concat([counts.assign(region=f"r{i:05}") for i in range(number)])
    return many.assign(deaths=np.random.default_rng(0).poisson(many.deaths))


def normal_numbers() -> pd.DataFrame:
    return pd.DataFrame({"mx": np.random.default_rng(0).standard_normal(5_000_000)})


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

    paths = partial(mt.forecast, populations["100 ages by 35 years"], 50, samples=1000)
    sampled, drawn = processor_seconds([paths, normal_numbers])
    memory = peak_megabytes(paths)
    print(
        f"1,000 paths of 100 ages by 50 years: {sampled / drawn:.1f} times the time of as many "
        f"normal numbers, {memory:.0f} MB, "
        f"{memory / peak_megabytes(normal_numbers):.1f} times theirs"
    )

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
