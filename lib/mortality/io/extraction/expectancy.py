"""A file's printed life expectancy, against that of its own rates."""

import warnings

import numpy as np
import pandas as pd

from mortality.errors import InputError, MortalityWarning, warn
from mortality.io.extraction.omissions import whose
from mortality.tables.inputs.grouping import group_columns
from mortality.tables.life_table import life_table

MOST_COMPARED = 1000  # tables, evenly spread through a larger file
FAR = 0.5  # years between the file's life expectancy and that of its own rates


def compare_ex(data: pd.DataFrame) -> None:
    """Say so if the file prints life expectancies that its own rates do not give."""
    if "ex" not in data:
        return
    labels = group_columns(data)
    age = data["age"].to_numpy()
    starts = np.flatnonzero(np.append(True, age[1:] <= age[:-1]))
    sizes = np.diff(starts, append=len(data))
    chosen = np.flatnonzero(sizes >= 10)  # not a textbook's sketch
    chosen = chosen[:: len(chosen) // MOST_COMPARED + 1]
    rows = np.isin(np.arange(len(starts)), chosen).repeat(sizes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MortalityWarning)
            ours = life_table(data[rows], by=labels)
    except InputError:  # which `life_table` will raise again, if it is asked
        return
    first = data.iloc[starts[chosen]].reset_index(drop=True)
    ours = first[[*labels, "age"]].merge(ours, "left")["ex"]
    far = np.flatnonzero(abs(first["ex"] - ours) > FAR)
    for at in far[:1]:
        of = f" ({whose(first, labels, at)})" if labels else ""
        more = f" It is one of {len(far)} such tables." if len(far) > 1 else ""
        warn(
            f"{data.attrs['source']}, line {data.index[starts[chosen[at]]]}{of}: the file has "
            f"ex = {first['ex'][at]:.2f} at age {first['age'][at]:g}, but its own rates give "
            f"{ours[at]:.2f}.{more} See what was understood with `mortality inspect`."
        )
