"""Scoring a model on years that it has not seen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError
from mortality.models.fitting import fit
from mortality.models.specification import Model
from mortality.models.surface import surface
from mortality.tables.frames import require


def accuracy(observed: Any, predicted: Any) -> pd.Series:
    """Root mean square error, and mean absolute percentage error.

    Two series are paired by their labels, and arrays by position. A pair with a missing
    value is left out, and an observed zero is left out of the percentage.

    Examples:
        >>> accuracy([1.0, 2.0], [1.1, 1.8]).round(3).to_dict()
        {'rmse': 0.158, 'mape': 10.0}
    """
    pairs = pd.DataFrame({"observed": observed, "predicted": predicted}).dropna()
    if pairs.empty:
        raise InputError(
            "No observed value has a predicted one. Do their labels match?"
        )
    error = pairs.predicted - pairs.observed
    relative = (error / pairs.observed)[pairs.observed != 0]
    return pd.Series(
        {"rmse": np.sqrt((error**2).mean()), "mape": 100 * relative.abs().mean()}
    )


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
        horizon: The most periods to forecast; all that remain by default.
        method: As for `Fit.forecast`.
        jump_off: As for `Fit.forecast`.
        options: Those of `fit`.

    Returns:
        `origin`, `sample` ("training" or "validation"), `converged`, `rmse` and `mape`,
        on `mx` or `qx` as the link has it.

    Examples:
        >>> from mortality import load
        >>> validate(load("colombia").query("sex == 'male'"), "lc", 1997)["sample"].tolist()
        ['training', 'validation']
    """
    require(data, ["year"])
    grid = surface(data, options.get("link", "log"))

    def cells(frame: pd.DataFrame) -> pd.Series:
        return frame.set_index(["year", "age"])[grid.measure]

    observed = cells(grid.long(None, **{grid.measure: grid.observed()}))
    rows = []
    for origin in np.atleast_1d(origins).tolist():
        if origin not in grid.years[2:-1]:
            raise InputError(
                f"The origin {origin} must be a year with two before it and one after."
            )
        result = fit(data[data["year"] <= origin], model, **options)
        remaining = round((grid.years[-1] - origin) / np.diff(grid.years).min())
        future = result.forecast(
            min(horizon or remaining, remaining), method=method, jump_off=jump_off
        )
        for sample, values in [("training", result.fitted()), ("validation", future)]:
            labels = {"origin": origin, "sample": sample, "converged": result.converged}
            rows.append(labels | accuracy(observed, cells(values)).to_dict())
    return pd.DataFrame(rows)
