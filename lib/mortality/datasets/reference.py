"""The data behind worked examples in textbooks, papers and R packages."""

import pandas as pd

from mortality.datasets import colombia, r_files
from mortality.resources import downloaded


def lee_carter() -> pd.DataFrame:
    """The American `ax` and `bx` of 1933-87: table 1 of Lee and Carter (1992)."""
    path = downloaded("reference/leecarter.dat")
    return pd.read_csv(path, sep=r"\s+", names=["age", "ax", "bx"])


def _wilmoth(name: str) -> pd.DataFrame:
    raw = r_files.read(downloaded(f"reference/{name}.rda"))
    raw = raw.rename(columns=str).reset_index(drop=True)
    age = raw.age.astype(str).str.extract(r"(\d+)", expand=False).astype(int)
    return raw.assign(sex=raw.sex.astype(str).str.lower(), age=age)


def hmd_719() -> pd.DataFrame:
    """The life tables that Wilmoth et al. (2012) fitted, by `country`, `period` and `sex`."""
    tables = _wilmoth("HMD719").rename(columns={"year": "period"})
    columns = ["country", "period", "sex", "age", "mx", "qx", "ax", "lx", "ex"]
    return tables[columns].astype({"country": str, "period": str})


def wilmoth_2012() -> pd.DataFrame:
    """Their published coefficients `a`, `b`, `c` and `v`. Ages 1-4 have none."""
    return _wilmoth("LQcoef").rename(columns={f"{name}x": name for name in "abcv"})


def _preston(box: str, names: list[str]) -> pd.DataFrame:
    return pd.read_csv(
        downloaded(f"reference/preston{box}.dat"), sep=r"\s+", names=names
    )


def austria() -> pd.DataFrame:
    """Austrian men, 1992: box 3.1 of Preston, Heuveline and Guillot (2001)."""
    return _preston("31", ["age", "exposure", "deaths"]).assign(sex="male")


def united_states() -> pd.DataFrame:
    """American women, 1991: box 4.1 of Preston, Heuveline and Guillot (2001)."""
    return _preston("41", ["age", "deaths", "neoplasms", "lx", "ax"]).assign(
        sex="female"
    )


def sweden_kazakhstan() -> pd.DataFrame:
    """Two populations of 1992: box 2.1 of Preston, Heuveline and Guillot (2001)."""
    wide = _preston("21", ["row", "ages", "n1", "d1", "n2", "d2"])
    age = wide.ages.str[:2].astype(int)
    counts = {"Kazakhstan": (wide.d2, wide.n2), "Sweden": (wide.d1, wide.n1)}
    frames = [
        pd.DataFrame({"country": name, "age": age, "deaths": d, "exposure": n})
        for name, (d, n) in counts.items()
    ]
    return pd.concat(frames, ignore_index=True)


def mozambique() -> pd.DataFrame:
    """Mozambique's censuses of 1997 and 2007, and its yearly deaths, by sex."""
    data = pd.read_csv(downloaded("reference/Mozambique.csv"))
    names = {
        "Age": "age",
        "pop1": "population1",
        "pop2": "population2",
        "death": "deaths",
    }
    data = data.rename(columns=names).assign(
        sex=data.Sex.map({"f": "female", "m": "male"})
    )
    return data[["sex", *names.values()]]


def england_wales() -> pd.DataFrame:
    """Men in England and Wales, 1961-2011, ages 0-100 (Human Mortality Database)."""
    raw = r_files.read(downloaded("reference/EWMaleData.rda"))
    cells = pd.MultiIndex.from_product(
        [raw["years"].astype(int), ["male"], raw["ages"].astype(int)],
        names=colombia.KEYS,
    )
    counts = {
        "deaths": raw["Dxt"].values.T.ravel(),
        "exposure": raw["Ext"].values.T.ravel(),
    }
    return pd.DataFrame(counts, cells).reset_index()
