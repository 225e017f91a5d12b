"""The log-quadratic model life table of Wilmoth et al. (2012).

`data/README.md` says where the coefficients come from.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import number, one_of, refuse
from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.resources import DATA
from mortality.tables import ax as rules
from mortality.tables import kernel
from mortality.tables.inputs.column_checks import numbers, require
from mortality.tables.inputs.grouping import MALE, male_share

AGES = np.array([0, 1, *range(5, 111, 5)])
AT_15, AT_60 = np.searchsorted(AGES, [15, 60])
INPUTS = ("q5", "q45", "e0", "k")
# What is accepted, and what the 719 tables behind the model span.
POSSIBLE = {"q5": (0.0005, 0.7), "k": (-12.0, 12.0)}
SEEN = {"q5": (0.0025, 0.43), "k": (-4.5, 4.5)}
# The result's own columns, and misspelt inputs.
NO_LABEL = re.compile(r"age|n|[maqpldte]x|k|e_?0|_?\d*q_?\d+(_\d+)?", re.IGNORECASE)
MOST_TABLES = 100_000
Table = dict[str, Array]


def log_quadratic(
    sex: Any,
    q5: Any = None,
    *,
    q45: Any = None,
    e0: Any = None,
    k: Any = None,
    open_age: int = 110,
    radix: float = 100_000,
) -> pd.DataFrame:
    """A life table from child mortality, and from adult mortality if that is known.

    With `h = ln q5`, each age's log rate is `a + b h + c h² + v k`. Ages 1-4 take the rate
    that makes `q5` come out. From `q5` alone, `k` is 0; with `q45` or `e0` as well, it is
    the value that matches them. Without `q5`, that is found from `q45` or `e0` instead.

    The model was made from 719 tables of the Human Mortality Database. There is a warning
    outside their range, which is `q5` from 0.0025 to 0.43, and `k` within 4.5 of zero.
    It has no room for a hump of violence or AIDS.

    For many tables, up to 100,000, pass lists or series, or a frame as the first argument.
    The levels of a series' index, or a frame's other columns, label the tables; failing
    that, a column `table` numbers them.

    Args:
        sex: "female", "male" or "total". Or a frame with a row for each table, and the
            columns `sex` and any of `q5`, `q45`, `e0` and `k`.
        q5: The probability of dying before age 5, such as 0.05.
        q45: The probability of dying between 15 and 60.
        e0: Life expectancy at birth, in years.
        k: Adult mortality beyond what `q5` implies.
        open_age: Where the table ends, from 5 to 110. It changes no life expectancy.
        radix: The size of the cohort.

    Returns:
        Abridged life tables, with their `k` in a column.

    Examples:
        >>> import mortality as mt
        >>> table = mt.log_quadratic("male", q5=0.05, q45=0.25).set_index("age")
        >>> round(1 - table.lx[60] / table.lx[15], 6), round(table.ex[0], 1)
        (np.float64(0.25), np.float64(64.0))
    """
    one_of("open_age", open_age, AGES[2:].tolist())
    number("radix", radix, "a positive number", 0, 1e100)
    cases = _cases(sex, {"q5": q5, "q45": q45, "e0": e0, "k": k})
    given = {name: _checked(cases, name) for name in INPUTS if name in cases}
    targets = [name for name in ("q45", "e0") if name in given]
    if len(targets) > 1 or not (targets or "q5" in given) or len(given) > 2:
        raise InputError(
            "Give `q5`, alone or with one of `q45`, `e0` and `k`. Or give one of `q45` and "
            f"`e0`, alone or with `k`. This call has {list(given) or 'none'}."
        )
    male = np.array([_male(label) for label in cases["sex"]])
    known = {"k": np.zeros(len(cases))} | {n: given[n] for n in POSSIBLE if n in given}
    if targets:
        free, [target] = "k" if "q5" in given else "q5", targets
        known[free] = _matched(
            lambda trial: _table(male, **known | {free: trial}),
            free,
            target,
            given[target],
        )
    _warn_if_unseen(known)
    table = kernel.closed_at(_table(male, **known), open_age, radix)
    size = len(table["age"])
    columns = {
        n: np.broadcast_to(v, (len(cases), size)).ravel() for n, v in table.items()
    }
    labels = cases.drop(columns=list(given)).iloc[np.arange(len(cases)).repeat(size)]
    return labels.reset_index(drop=True).assign(**columns, k=known["k"].repeat(size))


def _cases(sex: Any, inputs: dict[str, Any]) -> pd.DataFrame:
    """A row for each table, with labels that `life_table` will take for groups."""
    pairs = list(sex.items()) if isinstance(sex, pd.DataFrame) else [("sex", sex)]
    pairs += [(name, value) for name, value in inputs.items() if value is not None]
    cases = _side_by_side(pairs)
    if not 0 < len(cases) <= MOST_TABLES:
        raise InputError(f"Give 1 to {MOST_TABLES:,} tables, and not {len(cases):,}.")
    index = cases.index
    if any(index.names) or index.dtype.kind not in "iu":
        names = [name or "table" + "_" * at for at, name in enumerate(index.names)]
        if len(set(names)) < len(names):
            raise InputError(
                f"The index has the levels {names}. Name each differently."
            )
        for at, name in enumerate(names):
            level = index.get_level_values(at)
            if name in cases and (cases[name].astype(str) != level.astype(str)).any():
                raise InputError(f"`{name}` is given twice, and its index disagrees.")
            cases[name] = level
    require(cases, ["sex"])
    labels = [name for name in cases if name not in INPUTS]
    for name in labels:
        if NO_LABEL.fullmatch(str(name).strip()):
            raise InputError(
                f"The column {name!r} cannot be a label. Leave it out, or if it is an "
                f"input, call it one of {list(INPUTS)}."
            )
    numeric = [n for n in labels if n != "year" and cases[n].dtype.kind in "fiu"]
    cases = cases.astype(dict.fromkeys(numeric, "category")).reset_index(drop=True)
    if cases[labels].astype(str).duplicated().any():
        if "table" in cases:
            raise InputError("Two tables have the same labels. Give each its own.")
        cases["table"] = pd.Categorical(range(len(cases)))
    return cases


def _side_by_side(pairs: list[tuple[Any, Any]]) -> pd.DataFrame:
    """Single values, lists and series as columns, in the order of the first series."""
    columns = {n: pd.Series(v) if isinstance(v, dict) else v for n, v in pairs}
    if len(columns) < len(pairs):
        raise InputError(f"One of {[name for name, _ in pairs]} is given twice.")
    indexes = [v.index for v in columns.values() if isinstance(v, pd.Series)]
    try:
        if all(set(index) == set(indexes[0]) for index in indexes):
            single = all(np.ndim(value) == 0 for value in columns.values())
            return pd.DataFrame(
                columns, indexes[0] if indexes else [0] if single else None
            )
    except (TypeError, ValueError):
        pass
    raise InputError(
        "Give each of `sex`, `q5`, `q45`, `e0` and `k` as one value, or as one for each "
        "table. Series must have the same labels in their index."
    )


def _male(label: Any) -> float:
    if np.isnan(share := male_share(label)):
        raise refuse("sex", label, "'female', 'male' or 'total'")
    return share


def _checked(cases: pd.DataFrame, name: str) -> Array:
    values = numbers(cases, name)
    low, high = (POSSIBLE | {"q45": (0, 1), "e0": (0, 120)})[name]
    for at in np.flatnonzero(~((low <= values) & (values <= high)))[:1]:
        hint = " Is it per 1,000, or a percentage?" * bool(
            name[0] == "q" and values[at] > 1
        )
        raise InputError(
            f"{_which(at, values)}`{name}` must be from {low:g} to {high:g}, not "
            f"{values[at]:g}.{hint}"
        )
    return values


def _which(at: int, values: Array) -> str:
    return f"row {at}: " * (len(values) > 1)


@cache
def _coefficients() -> Array:
    """As `[a b c v, female total male, age]`."""
    rows = pd.read_csv(DATA / "constants" / "log_quadratic.csv").set_index("sex")
    sexes = sorted(["female", "total", "male"], key=MALE.__getitem__)
    return np.array([[rows.loc[sex, name] for sex in sexes] for name in "abcv"])


def _table(male: Array, q5: Array, k: Array) -> Table:
    a, b, c, v = _coefficients()[:, (2 * male).astype(int)]
    h = np.log(q5)[:, None]
    mx = np.exp(a + b * h + c * h**2 + v * k[:, None])
    mx[:, 1] = mx[:, 2]  # for now: no `ax` depends on it
    ax, _ = rules.from_rates(rules.auto, AGES, mx[:, :-1], male, np.array(np.nan))
    q0 = kernel.rate_to_probability(mx[:, 0], ax[:, 0], np.array(1))
    q1 = 1 - (1 - q5) / (1 - q0)
    mx[:, 1] = kernel.probability_to_rate(q1, ax[:, 1], 4)
    return kernel.columns(AGES, mx, ax)


def _matched(
    table: Callable[[Array], Table], free: str, target: str, wanted: Array
) -> Array:
    """The values of `free` at which `target` is as wanted, by bisection for all at once."""

    def measure(trial: Array) -> Array:
        found = table(trial)
        if target == "e0":
            return found["ex"][:, 0]
        return 1 - found["lx"][:, AT_60] / found["lx"][:, AT_15]

    low, high = (np.full(len(wanted), end) for end in POSSIBLE[free])
    ends = np.sort([measure(low), measure(high)], axis=0)
    for at in np.flatnonzero((wanted < ends[0]) | (wanted > ends[1]))[:1]:
        raise InputError(
            f"{_which(at, wanted)}{target}={wanted[at]:g} is outside the model, which "
            f"gives {ends[0, at]:.5g} to {ends[1, at]:.5g} with the other inputs."
            + " Give `q5` too, or another `k`."
            * (free == "q5")
        )
    for _ in range(50):
        middle = (low + high) / 2
        too_deadly = (measure(middle) > wanted) == (target == "q45")
        low = np.where(too_deadly, low, middle)
        high = np.where(too_deadly, middle, high)
    return (low + high) / 2


def _warn_if_unseen(known: dict[str, Array]) -> None:
    for name, (low, high) in SEEN.items():
        outside = known[name][(known[name] < low) | (known[name] > high)]
        if len(outside):
            warn(
                f"{len(outside)} table(s) have a `{name}` outside {low:g} to {high:g}, the "
                f"range of those that the model was made from (the first is "
                f"{outside[0]:.3g}). Their age pattern is an extrapolation."
            )
