"""`fit`: from a data frame to a fitted model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from mortality.common.arguments import flag, no_effect, number, one_of, whole_number
from mortality.errors import InputError, warn
from mortality.models.engine import solver
from mortality.models.engine.solver import Parameters, Solution
from mortality.models.engine.starts import best
from mortality.models.grid.from_frame import surface
from mortality.models.grid.surface import Surface
from mortality.models.results import Fit
from mortality.models.specification import MODELS, Model, m8


def fit(
    data: pd.DataFrame,
    model: str | Model = "lc",
    link: str = "log",
    clip: int = 0,
    *,
    constraints: str = "sum",
    xc: float | None = None,
    hunt_villegas: bool = False,
    iterations: int = 200,
    ax: str = "auto",
) -> Fit:
    """Fit a stochastic mortality model to one population by maximum likelihood.

    Nothing is random: the same input gives the same fit. A fit that does not reach a
    maximum warns, says why, and has `converged` false. The likelihood of "rh" and "lcc"
    can have several maxima, and the first one found is returned. On grouped ages, a cohort
    index is the smoothest of those that fit equally well; see also `Fit.tied`.

    The last age group is open or closed as in `life_table`. Where nothing states which, it
    is closed if its deaths are far too few for an open one. Results carry that, and `ax`.

    Args:
        data: `year`, `age`, `deaths` and `exposure`, for single or grouped ages and for
            years or periods. `mx`, `qx` or `lx` can stand in for `deaths`. A cell that is
            missing, or is an open group at a younger age than other years', gets no weight,
            with a warning. A column `weight` multiplies each cell's log-likelihood.
        model: "lc", "lc2", "lcc", "apc", "rh", "cbd", "m7", "m8", "plat", or a `Model`.
        link: "log" is Poisson on person-years, and models `mx`. "logit" models `qx`, as
            binomial on `(exposure + (n - ax) * deaths) / n` trials. An open group
            counts as wide as the one before.
        clip: Give no weight to this many of the oldest and of the youngest cohorts.
        constraints: "sum" makes each index sum to zero. "first" starts it at zero, as in
            Díaz et al. (2018). Fitted rates do not depend on this.
        xc: For "m8", the age at which the cohort effect vanishes; estimated by default.
        hunt_villegas: Forbid the cohort index a linear trend, which often gives "rh" and
            "lcc" a maximum that they otherwise lack.
        iterations: The most steps to take from each start.
        ax: The rule that turns rates into probabilities and back, as in `life_table`.
            "midpoint" gives the trials that R's StMoMo uses.

    Returns:
        A `Fit`. It holds the parameters, such as `ax`, `bx` and `kt`, and its methods give
        the fitted rates, the residuals and forecasts.

    Examples:
        >>> import mortality as mt
        >>> women = mt.load("colombia").query("sex == 'female' and age < 85")
        >>> result = mt.fit(women, "lc")
        >>> result.converged, result.npar
        (True, 67)
    """
    one_of("constraints", constraints, ["sum", "first"])
    if not isinstance(model, Model):
        one_of("model", model, [*MODELS, "m8"])
    if xc is not None and model != "m8":
        raise InputError("`xc` belongs to the model 'm8'.")
    if xc is not None:
        number("xc", xc, "an age", -1e6, 1e6)
    flag("hunt_villegas", hunt_villegas)
    iterations = whole_number("iterations", iterations, 0, 100_000)
    grid = surface(data, link, clip, ax=ax)
    estimate_xc = model == "m8" and xc is None
    if not isinstance(model, Model):
        model = m8(xc or 0) if model == "m8" else MODELS[model]
    if constraints == "first" and not model.static and not model.cohort:
        no_effect("constraints", f"the model {model.name!r} needs none")
    if hunt_villegas:
        if model.cohort is None or estimate_xc:
            raise InputError(
                "`hunt_villegas` needs a cohort model, and for 'm8' a given `xc`."
            )
        model = model.with_cohort(replace(model.cohort, trendless=True))
    if estimate_xc:
        solution, xc = _profile_xc(grid, iterations)
    else:
        solution = best(grid, model, iterations)
    if solution.problem:
        warn(f"The model {model.name!r} did not converge: {solution.problem}.")
    elif solution.bettered > 0.01:
        warn(
            f"The model {model.name!r} converged to a local maximum only: another start "
            "reached a lower deviance while its parameters ran off to infinity."
        )
    return Fit(solution, constraints, xc)


def _profile_xc(grid: Surface, iterations: int) -> tuple[Solution, float]:
    """Scan all `xc`, as an angle so that both infinities meet; then zero its score."""
    ages = grid.middle_ages

    def xc_at(angle: float) -> float:
        return float(ages.mean() + np.ptp(ages) / np.tan(angle))

    def solve(angle: float) -> tuple[Solution, float]:
        solution = best(grid, m8(xc_at(angle)), iterations)
        found = solution.parameters
        _, mean, variance = grid.moments(found.predictor())
        slope = found.indices[-1][grid.cohort_places]
        score = np.vdot(grid.weight * slope, grid.deaths - mean)
        information = np.vdot(grid.weight * variance, slope**2)
        return solution, float(score / np.sqrt(information))

    angles = (np.arange(-1, 25) + 0.45) * np.pi / 24
    scan = [solve(angle) for angle in angles]
    lowest = min(range(1, 25), key=lambda i: scan[i][0].loss)
    angle, (solution, score) = angles[lowest], scan[lowest]
    other = lowest + (-1 if score > 0 else 1)  # a larger xc is a smaller angle
    if score * scan[other][1] < 0:
        angle = scipy.optimize.brentq(
            lambda a: solve(a)[1], angles[lowest], angles[other], xtol=1e-10
        )
        solution, score = solve(angle)
    problem = solution.problem
    if abs(score) > solver.SCORE_TOLERANCE and not problem:
        problem = f"the likelihood has no smooth maximum in xc near {xc_at(angle):.0f}. Give `xc`"
    return replace(solution, rank=solution.rank + 1, problem=problem), xc_at(angle)


def lee_carter_svd(data: pd.DataFrame, constraints: str = "sum") -> Fit:
    """Lee and Carter's own estimate: least squares on log rates, by singular values.

    It weighs every cell alike, however few its deaths, and needs deaths in all of them.
    It is here for teaching; `fit` is the better estimate. `kt` is not re-estimated to
    match each year's deaths. The arguments are those of `fit`.

    Returns:
        A `Fit`, as from `fit`.

    Examples:
        >>> import mortality as mt
        >>> mt.lee_carter_svd(mt.load("colombia").query("sex == 'male'")).bx.sum().round(6)
        np.float64(1.0)
    """
    one_of("constraints", constraints, ["sum", "first"])
    grid = surface(data, "log")
    for x, t in np.argwhere(grid.deaths * grid.weight == 0)[:1]:
        raise InputError(
            f"{grid.years[t]}, age {grid.ages[x]} has no deaths, so it has no log rate. "
            "Use `fit`, which can take such cells."
        )
    if np.ptp(grid.weight):
        no_effect("weight", "singular values weigh every cell alike. Use `fit`")
    log = np.log(grid.observed())
    ax = log.mean(axis=1)
    left, size, right = np.linalg.svd(log - ax[:, None], full_matrices=False)
    found = Parameters(grid, MODELS["lc"], ax, [left[:, 0]], [size[0] * right[0]])
    rank = 2 * len(grid.ages) + len(grid.years) - 2
    loss = grid.moments(found.predictor())[0]
    return Fit(Solution(found, loss, rank, 0, 0.0, ""), constraints)
