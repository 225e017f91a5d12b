"""Deaths and homicides in Colombia's departments, 1990-2000, with their person-years."""

import numpy as np
import pandas as pd

from mortality.common.arguments import one_of
from mortality.datasets.colombia import KEYS
from mortality.datasets.colombia_downloads import SEXES, dane_sheet, regroup
from mortality.resources import downloaded

CELL = ["code", *KEYS]
TABLE = ["code", "year", "sex"]
AGES = range(0, 85, 5)
AGE_CODES = {7 + age // 5: age for age in AGES}  # any other code is an unknown age
MISPLACED = "1992 <= year <= 1994 and 40 <= age <= 45"


def department_population() -> pd.DataFrame:
    """DANE's later estimates by department `code`, 1985-2004, at ages 0, 5 ... 80+."""
    sheets = [
        dane_sheet(f"colombia/departments/population_{years}.xlsx")
        for years in ("1985_1992", "1993_2004")
    ]
    return regroup(pd.concat(sheets), AGES, TABLE)


def department_homicides(
    population_from: str = "dane", unknown_age: str = "spread"
) -> pd.DataFrame:
    """Registered deaths by the department where they occurred, at ages 0, 5 ... 80+.

    `homicide` is a part of `violent`, and that a part of `deaths`. Deaths of unknown sex
    are left out. In 1992-94 the file has many deaths of 45-49 in 40-44, so there the two
    groups get one rate. Nothing is corrected for under-registration.

    Options: `population_from` is "dane", for its later estimates, or "projections", for
    those that it made in 1998, divided between the sexes as the later ones are;
    `unknown_age` is "spread" within each cause, or "drop".
    """
    one_of("population_from", population_from, ["dane", "projections"])
    one_of("unknown_age", unknown_age, ["spread", "drop"])
    raw = pd.read_csv(downloaded("colombia/departments/deaths_1990_2000.tab"), sep="\t")
    raw = raw.assign(
        code=raw.dep_ocu.map("{:02}".format),
        sex=raw.sex.map(SEXES),
        age=raw.age.map(AGE_CODES),
        other_violent=raw.violent_ - raw.homicide,
        other=raw.death - raw.violent_,
    )
    exposure = department_population().query("1990 <= year <= 2000")
    exposure = exposure.set_index(CELL).exposure
    if population_from == "projections":
        both_sexes = ["code", "year", "age"]
        share = exposure / exposure.groupby(both_sexes).transform("sum")
        projected = raw.groupby(both_sexes).populati.first()
        exposure = share * projected.reindex(share.index.droplevel("sex")).to_numpy()

    causes = ["homicide", "other_violent", "other"]  # these do not overlap
    counts = raw.groupby(CELL)[causes].sum().reindex(exposure.index, fill_value=0)
    counts = counts.astype(float)
    if unknown_age == "spread":
        counts += _spread(raw[raw.age.isna()].groupby(TABLE)[causes].sum(), counts)
    pooled = counts.query(MISPLACED)
    people = exposure[pooled.index]
    weight = people / people.groupby(TABLE).transform("sum")
    counts.update(pooled.groupby(TABLE).transform("sum").mul(weight, axis=0))

    violent = counts.homicide + counts.other_violent
    columns = {
        "deaths": violent + counts.other,
        "exposure": exposure,
        "homicide": counts.homicide,
        "violent": violent,
    }
    return pd.DataFrame(columns).reset_index()


def _spread(unknown: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """Share each cause's deaths of unknown age as its other deaths in the table are shared.

    A table with no other death from the cause follows the nation.
    """
    nation = counts.groupby(KEYS).transform("sum")
    pattern = counts.where(counts.groupby(TABLE).transform("sum") > 0, nation)
    share = pattern / pattern.groupby(TABLE).transform("sum")
    totals = unknown.reindex(counts.index.droplevel("age"), fill_value=0)
    return share * np.asarray(totals)
