"""How often `audit` finds and locates one wrong digit. Needs `mortality fetch formats`."""

import numpy as np
import pandas as pd

import mortality as mt
from mortality.resources import downloaded

COLUMNS = ["mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]


def trial(table: pd.DataFrame, rng: np.random.Generator) -> dict[str, object]:
    row, column = rng.choice(table.index), rng.choice(COLUMNS)
    text = table.loc[row, column]
    at = rng.choice([i for i, character in enumerate(text) if character.isdigit()])
    digit = (int(text[at]) + rng.integers(1, 10)) % 10
    wrong = table.copy()
    wrong.loc[row, column] = f"{text[:at]}{digit}{text[at + 1 :]}"
    found = mt.audit(wrong).findings
    first = found[["line", "column"]].values[:1].tolist()
    return {
        "digit": "last" if at == len(text) - 1 else "any other",
        "found": len(found) > 0,
        "located": first == [[table.index.get_loc(row) + 2, column]],
    }


if __name__ == "__main__":
    path = downloaded("formats/hmd_USA/fltper_5x1.txt")
    tables = [
        t
        for _, t in pd.read_csv(path, sep=r"\s+", skiprows=2, dtype=str).groupby("Year")
    ]
    rng = np.random.default_rng(0)
    trials = pd.DataFrame(
        trial(tables[rng.integers(len(tables))], rng) for _ in range(1000)
    )
    print(
        trials.groupby("digit")
        .agg(
            trials=("found", "size"),
            found=("found", "mean"),
            located=("located", "mean"),
        )
        .round(3)
    )
