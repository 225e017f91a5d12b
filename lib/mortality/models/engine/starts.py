"""The fitter's starting values, and which of the maxima that they lead to is kept."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mortality.common.arrays import Array
from mortality.models.engine import solver
from mortality.models.engine.solver import Parameters, Solution
from mortality.models.grid.surface import Surface
from mortality.models.specification import Model


def best(grid: Surface, model: Model, iterations: int) -> Solution:
    """Iterate from each start in turn, until one reaches a maximum."""
    failed: list[Solution] = []
    for start in _starts(grid, model, iterations):
        solution = solver.maximise(start, iterations)
        if not solution.problem:
            gaps = (2 * (solution.loss - other.loss) for other in failed)
            return replace(solution, bettered=max(gaps, default=0.0))
        failed.append(solution)
    return min(failed, key=lambda solution: solution.loss)


def _starts(grid: Surface, model: Model, iterations: int) -> Iterator[Parameters]:
    """One start is enough for most models. A bilinear one with a cohort term has ridges
    that run off to infinity, so it gets several, from the simpler models inside it."""
    cohort = model.cohort
    ridged = cohort is not None and any(term.free for term in model.terms)
    if cohort and ridged:
        simpler = model.with_cohort(replace(cohort, age=1.0) if cohort.free else None)
        nested = best(grid, simpler, iterations)
        found = nested.parameters
        if not cohort.free:
            patterns = [*found.patterns, cohort.pattern(grid.middle_ages)]
            indices = [*found.indices, np.zeros(len(grid.cohorts))]
            yield Parameters(grid, model, found.ax, patterns, indices)
        elif not nested.problem:
            yield replace(found, model=model)
    start = linear_start(grid, model)
    free = any(term.free for term in model.terms[: model.periods])
    yield with_leading_patterns(start) if free else start
    if cohort and ridged and not cohort.trendless:
        trendless = model.with_cohort(replace(cohort, trendless=True))
        yield replace(best(grid, trendless, iterations).parameters, model=model)
        centred = grid.cohorts - grid.cohorts.mean()
        # More of the trend goes to the cohorts, or less.
        for slope in (-0.05, 0.05, -0.01, 0.01):
            tilt = slope * centred / start.patterns[-1].mean()
            indices = [*start.indices[:-1], start.indices[-1] + tilt]
            yield with_leading_patterns(replace(start, indices=indices))


def linear_start(
    surface: Surface, model: Model, ax: Array | None = None, patterns: Any = None
) -> Parameters:
    """Weighted least squares on the crude rates, with the age patterns held fixed."""
    lengths = [len(surface.years)] * model.periods
    lengths += [len(surface.cohorts)] if model.cohort else []
    zero = Parameters(
        surface,
        model,
        np.zeros(len(surface.ages)) if ax is None else ax,
        patterns or [term.pattern(surface.middle_ages) for term in model.terms],
        [np.zeros(length) for length in lengths],
    )
    weight = surface.weight * (surface.deaths + 0.5)
    information = zero.information(weight, linear=True)
    score = information.score(weight * (surface.crude() - zero.ax[:, None]))
    return zero.moved(information.design.vectors, information.solve(score))


def with_leading_patterns(start: Parameters) -> Parameters:
    """Set the free period terms to the leading components of what the rest leaves."""
    surface, model = start.surface, start.model
    free = [i for i in range(model.periods) if model.terms[i].free]
    indices = [0 * k if i in free else k for i, k in enumerate(start.indices)]
    filled = np.where(surface.weight > 0, surface.crude(), start.predictor())
    left = filled - replace(start, indices=indices).predictor()
    # Ages with more deaths count for more, as they will in the likelihood.
    scale = np.sqrt((surface.weight * (surface.deaths + 0.5)).mean(axis=1))
    level = left.mean(axis=1) * model.static
    left = left - level[:, None]
    scaled = left * scale[:, None]
    leading = np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1]
    patterns = list(start.patterns)
    for i, index in zip(free, leading.T):
        patterns[i], indices[i] = left @ index, index
    return replace(start, ax=start.ax + level, patterns=patterns, indices=indices)
