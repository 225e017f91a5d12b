"""Where the fitter starts from, and which of its climbs it keeps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortality.models.engine import solver
from mortality.models.engine.solver import Parameters, Solution
from mortality.models.grid.surface import Surface
from mortality.models.specification import Model


def best(grid: Surface, model: Model, iterations: int) -> Solution:
    """Climb from each start in turn, until one reaches a maximum."""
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
    start = solver.linear_start(grid, model)
    free = any(term.free for term in model.terms[: model.periods])
    yield solver.with_leading_patterns(start) if free else start
    if cohort and ridged and not cohort.trendless:
        trendless = model.with_cohort(replace(cohort, trendless=True))
        yield replace(best(grid, trendless, iterations).parameters, model=model)
        centred = grid.cohorts - grid.cohorts.mean()
        # More of the trend goes to the cohorts, or less.
        for slope in (-0.05, 0.05, -0.01, 0.01):
            tilt = slope * centred / start.patterns[-1].mean()
            indices = [*start.indices[:-1], start.indices[-1] + tilt]
            yield solver.with_leading_patterns(replace(start, indices=indices))
