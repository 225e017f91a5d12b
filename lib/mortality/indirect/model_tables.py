"""The Coale-Demeny and United Nations model life tables.

Each family is a curve with one free level. `data/README.md` gives the sources.
"""

import re
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
import pandas as pd
import scipy
from scipy.special import expit

from mortality.common.arguments import number, one_of
from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.resources import DATA, downloaded
from mortality.tables import ax as rules
from mortality.tables import kernel
from mortality.tables.curves.old_age import makeham
from mortality.tables.inputs.grouping import MALE

COALE_DEMENY = ("west", "north", "east", "south")
FAMILIES = (
    *COALE_DEMENY,
    "general",
    "latin-american",
    "chilean",
    "south-asian",
    "far-eastern",
)
EDITIONS = ("classic", "extended")
AGES = np.array([0, 1, *range(5, 131, 5)])
CLASSIC_E0 = (20, 85)
# How each family's a0 and 4a1 differ from West's, for (men, women).
SHIFTS = {
    "north": ((0, 0.206), (0, 0.209)),
    "east": ((-0.04, -0.039), (-0.04, -0.037)),
    "south": ((0, -0.112), (0, -0.122)),
}
Table = dict[str, Array]


def _key(name: str) -> str:
    """One spelling for "South Asian", "south_asian" and "UN_South_Asian"."""
    return re.sub(r"^(cd|un)-", "", re.sub(r"[\s_]+", "-", str(name).strip().lower()))


@cache
def _constants(name: str, family: str | None, sex: str) -> dict[str, Array]:
    rows = pd.read_csv(DATA / "constants" / f"{name}.csv")
    rows = rows[rows.sex == sex]
    rows = rows if family is None else rows[rows.family.map(_key) == family]
    return {column: rows[column].to_numpy() for column in rows}


def coale_demeny_qx(family: str, sex: str, index: float) -> Array:
    """Probabilities to age 75-79. The line holds at high mortality, the log-line at low,
    and their mean between the two points at which they cross."""
    c = _constants("coale_demeny_regression", family, sex)
    line = c["linear_intercept"] + c["linear_slope"] * index
    curve = 10 ** (c["log_intercept"] + c["log_slope"] * index - 4)
    before = curve * c["log_slope"] * np.log(10) < c["linear_slope"]  # by their slopes
    return np.where(line > curve, (line + curve) / 2, np.where(before, line, curve))


def united_nations_qx(family: str, sex: str, level: float) -> Array:
    """Probabilities to age 80-84: the family's half-logits, moved along the first component."""
    pattern = _constants("un1982_patterns", family, sex)["logit"]
    component = _constants("un1982_components", None, sex)["component_1"]
    return expit(2 * (pattern + level * component))


def _children(family: str, sex: str, q0: float) -> Array:
    shift = SHIFTS.get(family, ((0, 0), (0, 0)))[sex == "female"]
    given = np.full(len(AGES) - 1, np.nan)
    given[:2] = rules.separation_factors(np.array(q0), MALE[sex], shift)
    return given


def _classic_qx(family: str, sex: str, level: float) -> Array:
    source = coale_demeny_qx if family in COALE_DEMENY else united_nations_qx
    return source(family, sex, level)


def _classic_childhood(family: str, sex: str, level: float) -> Table:
    """The rows under age 15, whose `ax` need no iteration. A search for them is quicker."""
    qx = _classic_qx(family, sex, level)[:4]
    ax = np.nan_to_num(_children(family, sex, qx[0])[:4], nan=2.5)
    mx = kernel.probability_to_rate(qx, ax, np.diff(AGES[:5]))
    return {"mx": mx, "qx": qx, "dx": kernel.survivors(1 - qx) * qx}


@lru_cache(maxsize=2000)
def _classic(family: str, sex: str, level: float) -> Table:
    qx = _classic_qx(family, sex, level)
    qx = np.append(qx, makeham(qx, len(AGES) - 1 - len(qx)))
    given = _children(family, sex, qx[0])
    mx, ax = rules.from_probabilities(
        rules.mortpak, AGES, qx, np.array(MALE[sex]), given
    )
    return kernel.columns(AGES, np.append(mx, mx[-1]), ax)


@cache
def _lookup() -> dict[tuple[str, str], Array]:
    import rdata

    rows = rdata.read_rda(downloaded("model_tables/MLTlookup.rda"))["MLTlookup"]
    return {
        (_key(name), "male" if sex == 1 else "female"): np.log(
            one.pivot(index="e0", columns="age", values="mx").to_numpy()
        )
        for (name, sex), one in rows.groupby(["type", "sex"], observed=True)
    }


def _extended(family: str, sex: str, level: float) -> Table:
    logs = _lookup()[family, sex]
    below = min(int(level), len(logs) - 2)
    mx = np.exp(logs[below] + (level - below) * (logs[below + 1] - logs[below]))
    given = _children(family, sex, mx[0] / (1 + 0.7 * mx[0]))
    ax, _ = rules.from_rates(rules.auto, AGES, mx[:-1], np.array(MALE[sex]), given)
    return kernel.columns(AGES, mx, ax)


@cache
def _classic_levels(family: str, sex: str) -> list[float]:
    widest = (20, 110) if family in COALE_DEMENY else (-10, 6)
    return [
        scipy.optimize.brentq(
            lambda level, e0: _classic(family, sex, level)["ex"][0] - e0,
            *widest,
            args=(e0,),
        )
        for e0 in CLASSIC_E0
    ]


def model_life_table(
    family: str,
    sex: str,
    *,
    e0: float | None = None,
    age: float | None = None,
    mx: float | None = None,
    qx: float | None = None,
    under_five: float | None = None,
    edition: str = "classic",
    open_age: int = 100,
    radix: float = 100_000,
) -> pd.DataFrame:
    """The model life table that has a given life expectancy, rate or probability.

    Args:
        family: Coale and Demeny's "west", "north", "east" or "south"; or the UN's
            "general", "latin-american", "chilean", "south-asian" or "far-eastern".
        sex: "female" or "male".
        e0: Life expectancy at birth, in years.
        age: The first age of the group that `mx` or `qx` belongs to.
        mx: Its rate, per person-year.
        qx: Its probability of dying.
        under_five: The probability of dying before age 5.
        edition: "classic" is built from the published coefficients with MORTPAK's
            conventions, for `e0` from 20 to 85; above about 75 that is an extrapolation.
            "extended" interpolates the UN's tables to 115, which are a download.
        open_age: Where the table ends.
        radix: The size of the cohort.

    Examples:
        >>> import mortality as mt
        >>> round(mt.model_life_table("north", "male", e0=61.3).ex[0], 6)
        np.float64(61.3)
    """
    family = _key(family)
    one_of("family", family, FAMILIES)
    one_of("sex", sex, ["female", "male"])
    one_of("edition", edition, EDITIONS)
    one_of("open_age", open_age, AGES[2:].tolist())
    offers = {"e0": e0, "mx": mx, "qx": qx, "under_five": under_five}
    asked = [(name, value) for name, value in offers.items() if value is not None]
    if len(asked) != 1 or (age is None) != (mx is None and qx is None):
        raise InputError(
            "Give just one of `e0`, `under_five`, or `age` with `mx` or `qx`."
        )
    [(name, target)] = asked
    number(name, target, "a positive number", 0)
    number("radix", radix, "a positive number", 0, 1e100)
    if age is not None:
        one_of("age", age, [x for x in AGES.tolist() if x < open_age + (name == "mx")])
    build: Callable[[str, str, float], Table]
    if edition == "classic":
        build, ends = _classic, _classic_levels(family, sex)
    else:
        build, ends = _extended, [0, len(_lookup()[family, sex]) - 1]

    def table(level: float, radix: float = 1) -> Table:
        return kernel.closed_at(build(family, sex, level), open_age, radix)

    young = name == "under_five" or (age is not None and age < min(15, open_age))
    quick = young and edition == "classic"

    def measure(level: float) -> float:
        found = _classic_childhood(family, sex, level) if quick else table(level)
        if age is not None:
            return float(found[name][np.searchsorted(AGES, age)])
        return float(found["ex"][0] if name == "e0" else found["dx"][:2].sum())

    low, high = sorted(map(measure, ends))
    if not low * (1 - 1e-9) <= target <= high * (1 + 1e-9):
        raise InputError(
            f"{name}={target:g} is outside the {edition} {family} tables for {sex}s, "
            f"which run from {low:.4g} to {high:.4g}."
        )
    inside = min(max(target, low), high)
    level = scipy.optimize.brentq(
        lambda level: np.log(measure(level) / inside), *ends, xtol=1e-11
    )
    return pd.DataFrame({"sex": sex, **table(level, radix)})
