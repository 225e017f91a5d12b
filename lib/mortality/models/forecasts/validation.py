"""`validate` and `accuracy`: one model's errors in its training and hold-out years."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality.common.arguments import listed, only, some_numbers, whole_number
from mortality.common.arrays import Array
from mortality.errors import Advice, InputError
from mortality.models.fitting import fit
from mortality.models.grid.from_frame import surface
from mortality.models.grid.surface import usual_step
from mortality.models.specification import Model
from mortality.tables.inputs.column_checks import MEASURES, numbers, require

FIT_OPTIONS = ("link", "clip", "constraints", "xc", "hunt_villegas", "iterations", "ax")


def accuracy(observed: Any, predicted: Any) -> pd.Series:
    """Root mean square error, and mean absolute percentage error.

    Two series are paired by their labels, and arrays by position. Two long frames, such
    as a fit's `observed()` and its `fitted()` or a forecast, are paired by age and the labels
    that they share, and scored on `mx`, or else on `qx`. A pair with a missing value is left
    out, and an observed zero is left out of the percentage.

    Examples:
        >>> import mortality as mt
        >>> mt.accuracy([1.0, 2.0], [1.1, 1.8]).round(3).to_dict()
        {'rmse': 0.158, 'mape': 10.0}
    """
    if isinstance(observed, pd.DataFrame) and isinstance(predicted, pd.DataFrame):
        observed, predicted = _paired(observed, predicted)
    try:
        sides = {"observed": observed, "predicted": predicted}
        pairs = pd.DataFrame(sides).apply(pd.to_numeric).astype(float).dropna()
    except (TypeError, ValueError) as cause:
        raise InputError(
            "`observed` and `predicted` must be series of numbers with each label once, "
            f"lists of the same length, or both long frames ({cause})."
        ) from None
    if pairs.empty:
        raise InputError(
            "No observed value has a predicted one. Do their labels match?"
        )
    error = pairs.predicted - pairs.observed
    relative = (error / pairs.observed)[pairs.observed != 0]
    return pd.Series(
        {"rmse": np.sqrt((error**2).mean()), "mape": 100 * relative.abs().mean()}
    )


def _rates(data: pd.DataFrame) -> pd.DataFrame:
    """A long frame with its labels in columns, and with `mx` if it has the counts."""
    named = [name for name in data.index.names if name and name not in data]
    data = data.reset_index(named)
    require(data, ["age"])
    if "mx" not in data and {"deaths", "exposure"} <= {*data}:
        exposure = numbers(data, "exposure")
        data["mx"] = numbers(data, "deaths") / np.where(exposure > 0, exposure, np.nan)
    return data


def _paired(observed: pd.DataFrame, predicted: pd.DataFrame) -> list[pd.Series]:
    """The rates of the cells that two long frames share."""
    sides = {"observed": _rates(observed), "predicted": _rates(predicted)}
    first, second = sides.values()
    shared = [name for name in first if name in second]
    measure = next((name for name in ("mx", "qx") if name in shared), None)
    if measure is None:
        raise InputError(
            "`observed` and `predicted` must both have `mx`, or both `qx`. Pass each "
            "through `life_table`, which gives both."
        )
    others = [name for name in shared if name not in {*MEASURES, "line", "projected"}]
    keys = [k for k in others if k == "year" or first[k].dtype.kind != "f"] + ["age"]
    for name, side in sides.items():
        if (twice := side[keys][side.duplicated(keys)]).size:
            cell = ", ".join(f"{k} {value}" for k, value in twice.iloc[0].items())
            raise InputError(
                f"`{name}` has {cell} twice. Select one population, or give both frames "
                "the column that tells its rows apart."
            )
    first, second = (side.set_index(keys) for side in sides.values())
    second = second.reindex(first.index)
    if "n" in shared and (unlike := (first.n != second.n) & second.n.notna()).any():
        age = unlike.index.get_level_values("age")[unlike][0]
        raise InputError(
            f"The age group that starts at {age} has different widths in `observed` and "
            "`predicted`. Use `abridge` to give them the same groups, or leave it out."
        )
    return [side[measure].reset_index(drop=True) for side in (first, second)]


def _periods(years: Array, origin: float, horizon: int | None) -> tuple[float, int]:
    """A step, and a number of them, that reach the years to be scored after `origin`."""
    ahead = years[years > origin] - origin
    if horizon is not None:
        period = min(ahead[0], usual_step(years[years <= origin]))
        ahead = ahead[ahead <= max(horizon * period + 1e-9, ahead[0])][:horizon]
    whole_years = ahead.dtype.kind == "i"
    step = np.gcd.reduce(ahead) if whole_years else np.diff(ahead, prepend=0).min()
    return float(step), round(ahead[-1] / step)


def validate(
    data: pd.DataFrame,
    model: str | Model,
    origins: int | Sequence[int],
    horizon: int | None = None,
    *,
    method: str = "drift",
    jump_off: str = "fitted",
    **options: Any,
) -> pd.DataFrame:
    """Fit up to each origin, forecast the years after it, and score both.

    Args:
        data: One population, as for `fit`.
        model: As for `fit`.
        origins: The last year to train on. One is a hold-out; several, a rolling origin.
        horizon: The most periods to score, as long as those after the origin; all that
            remain by default.
        method: As for `Fit.forecast`.
        jump_off: As for `Fit.forecast`.
        options: Those of `fit`.

    Returns:
        `origin`, `sample` ("training" or "validation"), `converged`, `rmse` and `mape`,
        on `mx` or `qx` as the link has it.

    Examples:
        >>> import mortality as mt
        >>> mt.validate(mt.load("colombia").query("sex == 'male'"), "lc", 1997)["sample"].tolist()
        ['training', 'validation']
    """
    only(options, FIT_OPTIONS)
    if horizon is not None:
        horizon = whole_number("horizon", horizon, 1, 1000)
    grid = surface(data, options.get("link", "log"), ax=options.get("ax", "auto"))
    origins = [
        int(o) if isinstance(o, str) and o.isdigit() else o for o in listed(origins)
    ]

    def cells(frame: pd.DataFrame) -> pd.Series:
        return frame.set_index(["year", "age"])[grid.measure]

    observed = cells(grid.long(None, **{grid.measure: grid.observed()}))
    rows = []
    for origin in some_numbers("origins", origins, "years"):
        if origin not in grid.years[2:-1]:
            raise InputError(
                f"The origin {origin} must be a year with two before it and one after."
            )
        result = fit(data[numbers(data, "year") <= origin], model, **options)
        step, periods = _periods(grid.years, origin, horizon)
        with warnings.catch_warnings(action="ignore", category=Advice):
            future = result.forecast(
                periods, method=method, jump_off=jump_off, step=step
            )
        # An age group that changes after the origin cannot be scored.
        widths = pd.Series(grid.n, grid.ages).reindex(result.n.index)
        changed = ~np.isclose(widths, result.n)
        changed[-1] &= result.n.index[-1] != grid.ages[-1]
        future = future[~future.age.isin(result.n.index[changed])]
        for sample, values in [("training", result.fitted()), ("validation", future)]:
            labels = {"origin": origin, "sample": sample, "converged": result.converged}
            rows.append(labels | accuracy(observed, cells(values)).to_dict())
    return pd.DataFrame(rows)
