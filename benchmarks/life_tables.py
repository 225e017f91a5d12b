"""`life_table` against pandas, and how it grows. Needs `mortality fetch spain`."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from measure import peak_megabytes, seconds

import mortality as mt


def one_table(data: pd.DataFrame) -> pd.DataFrame:
    """The handout's steps, a column at a time."""
    t = data.assign(mx=data.mx.fillna(0.5))
    infant = [0.14916 - 2.02536 * t.mx, 0.037495 + 3.57055 * t.mx]
    a0 = np.select([t.mx < 0.02012, t.mx < 0.07599], infant, 0.30663)
    t["ax"] = np.select([t.age == 0, (t.age == 110) & (t.mx > 0)], [a0, 1 / t.mx], 0.5)
    t["qx"] = (t.mx / (1 + (1 - t.ax) * t.mx)).clip(upper=1).mask(t.age == 110, 1)
    t["px"] = 1 - t.qx
    t["lx"] = 100_000 * t.px.cumprod().shift(fill_value=1)
    t["dx"] = t.lx * t.qx
    t["Lx"] = t.lx - (1 - t.ax) * t.dx
    t["Tx"] = t.Lx.iloc[::-1].cumsum()
    t["ex"] = (t.Tx / t.lx).fillna(t.ax)
    return t


def abridged(tables: int) -> pd.DataFrame:
    men = (
        mt.load("colombia").query("year == 2005 and sex == 'male'").drop(columns="year")
    )
    data = pd.DataFrame({"year": range(tables)}).merge(men, how="cross")
    return data.assign(deaths=np.random.default_rng(0).poisson(data.deaths))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mt.MortalityWarning)
    spain = mt.load("spain")
    ours = seconds(partial(mt.life_table, spain, ax="riffe", missing=0.5), 15)
    theirs = seconds(partial(spain.groupby(["year", "sex"]).apply, one_table))
    print(
        f"Spain's 348 tables: {theirs / ours:.0f} times faster than groupby().apply()"
    )

    small, large = (partial(mt.life_table, abridged(n)) for n in (10_000, 100_000))
    print(
        f"Ten times the rows: {seconds(large, 9) / seconds(small, 9):.1f} times the time"
    )
    peak = peak_megabytes(large)
    print(f"Ten times the rows: {peak / peak_megabytes(small):.1f} times the memory")
    print(f"100,000 abridged tables: {peak:.0f} MB")
