"""Counts of unknown age."""

import numpy as np
import pandas as pd


def spread_unknown(
    data: pd.DataFrame, columns: list[str], by: list[str]
) -> pd.DataFrame:
    """Share out the rows whose age is NaN in proportion to the other rows."""
    known, group = data["age"].notna().to_numpy(), np.zeros(len(data), int)
    if by:
        group = data.groupby(by, observed=True).ngroup().to_numpy()
    spread = {}
    for name in columns:
        counts = data[name].fillna(0).to_numpy(float)
        everyone = np.bincount(group, counts)
        placed = np.bincount(group, counts * known)
        factor = np.divide(everyone, placed, out=np.ones_like(placed), where=placed > 0)
        spread[name] = data[name].to_numpy(float) * factor[group]
    return data.assign(**spread)[known]
