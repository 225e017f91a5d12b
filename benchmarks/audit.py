"""The audit's false alarms, and how often it finds one wrong digit, over real files.

Needs `mortality fetch formats offices`.
"""

import warnings

import numpy as np
import pandas as pd

import mortality as mt
from mortality.io import reading
from mortality.io.options import Options
from mortality.resources import downloaded

COLUMNS = ["mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex"]
TRIALS = 200  # for each file
FILES = [
    "offices/uk_ons.xlsx",
    "offices/new_zealand_cohorts.xlsx",
    "offices/brazil_ibge.xls",
    "offices/germany_destatis.csv",
    "offices/france_insee.xlsx",
    "offices/italy_istat.csv",
    "offices/poland_gus.xlsx",
    "offices/panama_inec.xls",
    "offices/us_ssa.xlsx",
    "offices/us_nchs.xlsx",
    "offices/canada_statcan.xlsx",
    "formats/costa_rica/repoblacev2012-01.xls",
    "formats/hld/Brazil.csv",
    "formats/hmd_USA/fltper_5x1.txt",
    "formats/spain_ine/mortalityRate.csv",
]


def as_printed(name: str) -> list[pd.DataFrame]:
    """Each of a file's tables as the text that it shows, with its scale in the header."""
    options = Options(sheet="all")
    found = reading.survey_of(downloaded(name), options, printed=True)
    data = reading.records_of(found, options, printed=True).data
    is_open = np.isinf(data["last age"])
    text = {"age": data["age"].astype(str) + np.where(is_open, "+", "")}
    for column in (column for column in COLUMNS if column in data):
        per = data[f"{column} per"].iloc[0]
        text[column + f" (per {per:.0f})" * bool(per != 1)] = data[f"{column} text"]
    tables = (data["age"].diff() <= 0).cumsum()
    return [
        t.reset_index(drop=True) for _, t in pd.DataFrame(text).groupby(tables.values)
    ]


def trial(table: pd.DataFrame, rng: np.random.Generator) -> dict[str, object]:
    text = ""
    while not text:
        row, column = rng.choice(table.index), rng.choice(table.columns[1:])
        text = table.loc[row, column]
    at = rng.choice([i for i, character in enumerate(text) if character.isdigit()])
    digit = (int(text[at]) + rng.integers(1, 10)) % 10
    wrong = table.copy()
    wrong.loc[row, column] = f"{text[:at]}{digit}{text[at + 1 :]}"
    found = mt.audit(wrong).findings
    first = found[["line", "column"]].values[:1].tolist()
    return {
        "digit": "last" if at == len(text) - 1 else "other",
        "found": len(found) > 0,
        "located": first == [[row + 2, column[:2]]],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mt.MortalityWarning)
    rng, counts, trials = np.random.default_rng(0), {}, {}
    for name in FILES:
        tables = as_printed(name)
        sound = [table for table in tables if mt.audit(table).ok]
        counts[name] = {"tables": len(tables), "alarms": len(tables) - len(sound)}
        chosen = (sound[i] for i in rng.integers(len(sound), size=TRIALS))
        trials[name] = pd.DataFrame(trial(table, rng) for table in chosen)
    every = pd.concat(trials, names=["file"])
    found = every.groupby(["file", "digit"])["found"].mean().unstack().round(3)
    print(pd.DataFrame(counts).T.join(found).to_string())
    print(every.groupby("digit").agg(["size", "mean"]).round(3))
