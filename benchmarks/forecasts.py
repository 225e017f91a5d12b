"""The recommended forecast beside one fit, how it grows, and refits beside release 1.0's.

Needs `mortality fetch hmd hmd-spain`, and a clone with the project's history.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import CHECKOUT, first_release, processor_seconds

import mortality as mt

REFITS = """
import sys, time
import mortality as mt

sex, model, link, kind = sys.argv[1:]
fit = mt.fit(mt.load("colombia").query("sex == @sex and age < 85"), model, link)
start = time.process_time()
fit.bootstrap(1000, kind=kind)
print(time.process_time() - start)
"""


def refit_seconds(checkout: Path, case: tuple[str, ...]) -> float:
    environment = os.environ | {"PYTHONPATH": str(checkout / "lib")}
    command = [sys.executable, "-c", REFITS, *case]
    return float(subprocess.check_output(command, env=environment))


def regions(counts: pd.DataFrame, number: int) -> pd.DataFrame:
    many = pd.concat([counts.assign(region=f"r{i:05}") for i in range(number)])
    return many.assign(deaths=np.random.default_rng(0).poisson(many.deaths))


if __name__ == "__main__":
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

    with first_release() as old:
        for model, link, kind in [
            ("lc", "log", "residual"),
            ("lc", "logit", "residual"),
            ("lc", "logit", "parametric"),
            ("lc2", "logit", "residual"),
        ]:
            for sex in ["female", "male"]:
                case = sex, model, link, kind
                pairs = [
                    [refit_seconds(at, case) for at in (old, CHECKOUT)]
                    for _ in range(3)
                ]
                then, now = np.min(pairs, axis=0)
                print(f"1,000 refits, {', '.join(case)}: {then / now:.1f} times faster")
