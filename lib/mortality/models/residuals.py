"""A fit's deviance residuals and leverages, in its own years or in new ones."""

import numpy as np
import pandas as pd

from mortality.common.arrays import Array
from mortality.errors import InputError, warn
from mortality.models.engine import solver
from mortality.models.engine.solver import Parameters
from mortality.models.engine.starts import linear_start
from mortality.models.grid.from_frame import surface
from mortality.models.specification import LEVEL, Model
from mortality.tables.inputs.grouping import male_share


def deviance_residuals(
    found: Parameters, dispersion: float = 1, standardised: bool = False
) -> Array:
    """As `[age, year]`, over the root of the `dispersion`; NaN in a cell with no weight."""
    grid = found.surface
    mean = grid.expected(found.predictor())
    squares = grid.unit_deviance(mean) / dispersion
    if standardised:
        squares = squares * leverage_factor(found) ** 2
    signed = np.sign(grid.deaths - mean) * np.sqrt(squares)
    return np.where(grid.weight > 0, signed, np.nan)


def leverage(found: Parameters) -> Array:
    """The diagonal of the hat matrix, as `[age, year]`."""
    return found.fisher_information().leverage()


def leverage_factor(found: Parameters) -> Array:
    """What standardises a residual; zero in a cell that has a parameter to itself."""
    left = 1 - leverage(found)
    return (left > 1e-8) / np.sqrt(np.maximum(left, 1e-8))


def in_new_years(found: Parameters, new: pd.DataFrame) -> Parameters:
    """The fitted age parameters, with period indices estimated from other years' data."""
    if found.model.cohort:
        raise InputError("Residuals for new years need a model with no cohort term.")
    own = found.surface
    grid = surface(new, own.link, least_years=1, ax=own.rule)
    other_end = grid.open != own.open and (own.open or "n" in new)
    if not np.array_equal(grid.ages, own.ages) or other_end:
        raise InputError(
            "The new years must have the same age groups as the fitted ones."
        )
    sexes = {male_share(g.labels["sex"]) for g in (grid, own) if "sex" in g.labels}
    if len(sexes) > 1:
        warn(f"The fit is for sex {own.labels['sex']!r}, but the new years are not.")
    model = Model(found.model.name, [LEVEL] * found.model.periods, static=False)
    start = linear_start(grid, model, found.ax, found.patterns)
    solution = solver.maximise(start, 100)
    if solution.problem:
        warn(f"The new years' index did not converge: {solution.problem}.")
    return solution.parameters
