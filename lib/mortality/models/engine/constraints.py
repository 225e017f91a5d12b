"""Identifiability constraints: choosing among parameter sets with the same fitted rates."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import orth, pinv

from mortality.common.arrays import Array
from mortality.models.engine.cohort_restrictions import curvature, forbidden
from mortality.models.engine.solver import Parameters


def identify(parameters: Parameters, constraints: str) -> Parameters:
    """Free age patterns sum to 1; indices sum to 0 ("sum") or start at 0 ("first")."""
    model = parameters.model
    if model.cohort and not model.cohort.knots and parameters.surface.cohort_span:
        parameters = _smoothest(parameters)
    ax = parameters.ax.copy()
    bx = np.array(parameters.patterns[: model.periods]).T
    kt = np.array(parameters.indices[: model.periods])
    patterns, indices = list(parameters.patterns), list(parameters.indices)
    if model.cohort:
        trend, level, shift = _cohort_trend(parameters, bx, constraints)
        ax, kt, indices[-1] = ax + level, kt + shift, indices[-1] - trend
    if model.static:
        centre = kt.sum(axis=1) / kt.shape[1]
        ax, kt = ax + bx @ centre, kt - centre[:, None]
    free = [i for i in range(model.periods) if model.terms[i].free]
    if len(free) > 1:  # any rotation of these fits as well, so take the principal one
        left, size, right = np.linalg.svd(bx[:, free] @ kt[free], full_matrices=False)
        bx[:, free] = left[:, : len(free)]
        kt[free] = (size[:, None] * right)[: len(free)]
    if model.static and constraints == "first":
        ax, kt = ax + bx @ kt[:, 0], kt - kt[:, :1]
    patterns[: model.periods], indices[: model.periods] = list(bx.T), list(kt)
    for i, term in enumerate(model.terms):
        total = patterns[i].sum()
        if term.free and abs(total) > 1e-9 * abs(patterns[i]).sum():
            patterns[i], indices[i] = patterns[i] / total, indices[i] * total
    return replace(parameters, ax=ax, patterns=patterns, indices=indices)


def _smoothest(found: Parameters) -> Parameters:
    """Of the cohort indices that give the same fit, the one with the least curvature."""
    surface, model, gc = found.surface, found.model, found.indices[-1]
    seen, used = surface.cohort_seen, 1.0 * (surface.weight > 0)
    moves = found.information(used, linear=True).unseen()
    if (trend := forbidden(surface, model)) is not None:
        moves = moves - trend @ (trend.T @ moves)
    if not moves.any():
        return found
    bend, moves = curvature(surface.cohorts[seen]), orth(moves, 1e-9)
    # A level and a line do not bend, so they stay for `_cohort_trend` to settle.
    shares = pinv(bend @ moves[seen], atol=1e-7) @ (bend @ gc[seen])
    moved = replace(found, indices=[*found.indices[:-1], gc - moves @ shares])
    # The other terms make up for the move.
    rest = replace(moved, model=model.with_cohort(None)).information(used, linear=True)
    gap = used * (found.predictor() - moved.predictor())
    moved = moved.moved(rest.design.vectors, rest.solve(rest.score(gap)))
    same = abs(used * (found.predictor() - moved.predictor())).max() < 1e-8
    return moved if same else found


def _cohort_trend(
    found: Parameters, bx: Array, constraints: str
) -> tuple[Any, Any, Any]:
    """The cohort index's trend, and what it adds to `ax` and `kt` when moved there.

    With age groups of unequal width the other terms may absorb less than the model's
    `degree`, and then only that much is moved.
    """
    cohorts, places = found.surface.cohorts, found.surface.cohort_places
    seen = found.surface.cohort_seen
    gc = found.indices[-1]
    for degree in range(found.model.terms[-1].degree, -1, -1):
        powers = np.vander((cohorts - cohorts.mean()) / np.ptp(cohorts), degree + 1)
        trend = powers @ np.linalg.lstsq(powers[seen], gc[seen])[0]
        if constraints == "first":
            trend += (gc - trend)[seen][0]
        moved = found.patterns[-1][:, None] * trend[places]
        level = moved.mean(axis=1) * found.model.static
        shift = np.linalg.lstsq(bx, moved - level[:, None])[0]
        unabsorbed = abs(moved - level[:, None] - bx @ shift).max()
        if unabsorbed < 1e-10 * (1 + abs(moved).max()):
            return trend, level, shift
    return 0, 0, 0
