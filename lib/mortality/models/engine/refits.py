"""Many fits of one model to slightly different deaths, taking their steps together.

Redrawn deaths are near the fitted ones, so the information matrix of the first fit serves
for every refit and every step. A step for all refits is then one product of matrices. The
few that do not settle that way are left to `solver.maximise`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, islice, pairwise

import numpy as np

from mortality.common.arrays import Array
from mortality.models.engine import solver
from mortality.models.engine.information import AGE, YEAR, Information
from mortality.models.engine.solver import Parameters, Solution
from mortality.models.grid.surface import Surface

CELLS_TOGETHER = 30_000  # keeps the arrays in the processor's cache
SHARED_STEPS, MEMORY = 60, 5


def refitted(
    found: Parameters, rank: int, surfaces: Iterable[Surface], count: int
) -> Iterator[Solution]:
    """The maximum for each of `count` surfaces, which differ from `found`'s in deaths."""
    grid, surfaces = found.surface, iter(surfaces)
    information = found.fisher_information()
    # Inverting costs a solution for each parameter, which a few refits do not repay.
    repaid = information.rank == rank and 10 * count >= rank
    stack = _Stack(found, information) if repaid else None
    while some := list(islice(surfaces, CELLS_TOGETHER // grid.deaths.size + 1)):
        settled = stack.climb(some) if stack else {}
        for i, one in enumerate(some):
            yield settled.get(i) or solver.maximise(replace(found, surface=one), 200)


class _Stack:
    """A model's parameters as rows of one array, with a row for each refit."""

    def __init__(self, found: Parameters, information: Information) -> None:
        self.found, self.rank = found, information.rank
        self.vectors = information.design.vectors
        ends = accumulate(information.design.lengths, initial=0)
        self.spans = [slice(*pair) for pair in pairwise(ends)]
        diagonal = np.concatenate(information.design.diagonal)
        self.errors = np.sqrt(np.maximum(diagonal, 1e-300))
        steepest = [abs(vector.slope).max() for vector in self.vectors]
        self.reach = np.repeat(steepest, information.design.lengths)
        units = ([unit[at] for at in self.spans] for unit in np.eye(len(diagonal)))
        self.inverse = np.array([np.concatenate(information.solve(u)) for u in units])
        self.forbidden = information.forbidden

    def climb(self, surfaces: list[Surface]) -> dict[int, Solution]:
        """The solutions that settle, by their place among `surfaces`."""
        deaths = np.array([one.deaths for one in surfaces])
        places = np.arange(len(surfaces))
        moves = np.zeros((len(surfaces), len(self.errors)))
        scores = self._scores(moves, deaths)
        history: list[list[Array]] = []
        worst = 10 * abs(scores / self.errors).max() + 1
        settled = {}
        for iteration in range(SHARED_STEPS):
            steps = self._steps(scores, history)
            score = abs(scores / self.errors).max(axis=1)
            done = score < solver.SCORE_TOLERANCE
            done &= abs(steps * self.reach).max(axis=1) < solver.STEP_TOLERANCE
            for i in np.flatnonzero(done):
                start = replace(self.found, surface=surfaces[places[i]])
                found = start.moved(self.vectors, [moves[i, at] for at in self.spans])
                # The loss only serves to choose among starts, and a refit has one.
                solution = Solution(found, np.nan, self.rank, iteration, score[i], "")
                settled[places[i]] = solution
            going = ~done & (score < worst)
            if not going.any():
                break
            if not going.all():
                places, moves, deaths, scores, steps = (
                    v[going] for v in (places, moves, deaths, scores, steps)
                )
                history = [[v[going] for v in pair] for pair in history]
            moves += steps
            before, scores = scores, self._scores(moves, deaths)
            fall = before - scores
            curvature = np.vecdot(steps, fall)[:, None]
            usable = np.where(curvature > 0, curvature, np.inf)
            history = [*history[1 - MEMORY :], [steps, fall, 1 / usable]]
        return settled

    def _steps(self, scores: Array, history: list[list[Array]]) -> Array:
        """The shared matrix's steps, corrected by each refit's own last ones (L-BFGS)."""
        shares = []
        for step, fall, scale in reversed(history):
            shares.append(scale * np.vecdot(step, scores)[:, None])
            scores = scores - shares[-1] * fall
        steps = scores @ self.inverse
        for step, fall, scale in history:
            steps += step * (shares.pop() - scale * np.vecdot(fall, steps)[:, None])
        return steps

    def _scores(self, moves: Array, deaths: Array) -> Array:
        """The gradients, as `[refit, parameter]`, after these moves from the first fit."""
        found, grid = self.found, self.found.surface
        moved = found.moved(self.vectors, [moves[:, at] for at in self.spans])
        residual = grid.weight * (deaths - grid.expected(moved.predictor()))
        scores = []
        for vector in self.vectors:
            if vector.term is None:
                scores.append(residual.sum(axis=-1))
            elif vector.axis == AGE:
                index = np.broadcast_to(moved.index_grid(vector.term), residual.shape)
                scores.append(np.einsum("rxt,rxt->rx", residual, index))
            elif vector.axis == YEAR:
                pattern = moved.patterns[vector.term][..., None, :]
                scores.append((pattern @ residual)[:, 0])
            else:
                cells = residual * moved.patterns[vector.term][..., None]
                places = grid.cohort_places.ravel()
                scores.append(np.array([np.bincount(places, c.ravel()) for c in cells]))
        if self.forbidden is not None:
            scores[-1] -= scores[-1] @ self.forbidden @ self.forbidden.T
        return np.hstack(scores)
