"""Maximum likelihood for any model: damped Newton steps on all parameters together."""

from dataclasses import dataclass

import numpy as np

from mortality.common.arrays import Array
from mortality.models.engine.cohort_restrictions import forbidden
from mortality.models.engine.information import (
    AGE,
    COHORT,
    YEAR,
    Design,
    Information,
    Vector,
)
from mortality.models.grid.surface import Surface
from mortality.models.specification import Model

SCORE_TOLERANCE = 1e-5  # in standard errors
STEP_TOLERANCE = 1e-6  # on the scale of the link


@dataclass(frozen=True, eq=False)
class Parameters:
    """`ax`, and for each term its age pattern and its index.

    A model that is not static keeps `ax` as it is given. `moved` and `predictor` also
    take stacks of parameters, along a first axis.
    """

    surface: Surface
    model: Model
    ax: Array
    patterns: list[Array]
    indices: list[Array]

    def index_grid(self, term: int) -> Array:
        if term == self.model.periods:
            return self.indices[term][..., self.surface.cohort_places]
        return self.indices[term][..., None, :]

    def predictor(self) -> Array:
        eta = self.ax[..., None]
        for term, pattern in enumerate(self.patterns):
            eta = eta + pattern[..., None] * self.index_grid(term)
        return eta

    def cancellation(self) -> float:
        """The range of the largest term over that of their sum, in the cells with weight."""
        used = self.surface.weight > 0
        terms = (b[:, None] * self.index_grid(i) for i, b in enumerate(self.patterns))
        largest = max(np.ptp(term[used]) for term in terms)
        return largest / max(np.ptp(self.predictor()[used]), 1)

    def information(self, weight: Array, linear: bool = False) -> Information:
        """The information matrix; with `linear`, as if the age patterns were known."""
        model = self.model
        vectors = [Vector(AGE, None, np.ones((1, 1)))] if model.static else []
        for i, term in enumerate(model.terms):
            if term.free and not linear:
                vectors.append(Vector(AGE, i, self.index_grid(i)))
            axis = YEAR if i < model.periods else COHORT
            vectors.append(Vector(axis, i, self.patterns[i][:, None]))
        design = Design(self.surface, vectors, weight)
        return Information(design, forbidden(self.surface, model))

    def fisher_information(self) -> Information:
        """The information matrix at these parameters' own variances."""
        _, _, variance = self.surface.moments(self.predictor())
        return self.information(self.surface.weight * variance)

    def moved(
        self, vectors: list[Vector], steps: list[Array], share: float = 1
    ) -> "Parameters":
        ax, patterns, indices = self.ax, list(self.patterns), list(self.indices)
        for vector, step in zip(vectors, steps):
            if vector.term is None:
                ax = ax + share * step
            else:
                target = patterns if vector.axis == AGE else indices
                target[vector.term] = target[vector.term] + share * step
        return Parameters(self.surface, self.model, ax, patterns, indices)


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the fitter stopped. `problem` is empty only at a maximum.

    `bettered` is how much lower a deviance another start reached without converging.
    """

    parameters: Parameters
    loss: float
    rank: int
    iterations: int
    score: float
    problem: str
    bettered: float = 0.0


def _polished(parameters: Parameters) -> Parameters:
    """One scoring step in the linear parameters, which brings a long step back to the
    floor of a curved valley."""
    surface = parameters.surface
    _, mean, variance = surface.moments(parameters.predictor())
    information = parameters.information(surface.weight * variance, linear=True)
    score = information.score(surface.weight * (surface.deaths - mean))
    return parameters.moved(information.design.vectors, information.solve(score))


def maximise(parameters: Parameters, iterations: int) -> Solution:
    """Iterate from `parameters` until the score vanishes and the steps do too."""
    surface = parameters.surface
    bilinear = any(term.free for term in parameters.model.terms)
    loss, mean, variance = surface.moments(parameters.predictor())
    rank, last_score, newton, stalled = 0, np.inf, False, False
    for iteration in range(iterations + 1):
        residual = surface.weight * (surface.deaths - mean)
        information = parameters.information(surface.weight * variance)
        vectors, scores = information.design.vectors, information.score(residual)
        spread = np.maximum(np.concatenate(information.design.diagonal), 1e-300)
        score = float(np.sqrt((np.concatenate(scores) ** 2 / spread).max()))
        rank = max(rank, information.rank)
        # Scoring is cheap and safe, but crawls where the residuals are large.
        newton = newton or (bilinear and iteration > 1 and score > 0.1 * last_score)
        last_score = score
        steps = information.solve(scores, residual if newton else None)
        if score < SCORE_TOLERANCE:
            # On the way to infinity the score fades too, but the steps do not, until
            # the direction is lost to rounding and the rank falls.
            move = max(
                abs(s).max() * abs(v.slope).max() for v, s in zip(vectors, steps)
            )
            if information.rank < rank and _escaping(parameters):
                break
            if move < STEP_TOLERANCE:
                return Solution(
                    parameters, loss, information.rank, iteration, score, ""
                )
        if iteration == iterations or (newton and parameters.cancellation() > 1000):
            break
        for halvings in range(30):
            trial = parameters.moved(vectors, steps, 0.5**halvings)
            moments = surface.moments(trial.predictor())
            if newton and loss < moments[0] < loss + 0.01 * abs(loss):
                trial = _polished(trial)
                moments = surface.moments(trial.predictor())
            if moments[0] <= loss + 1e-14 * abs(loss):
                parameters, (loss, mean, variance) = trial, moments
                break
        else:
            stalled = True
            break
    how = "no step improves the likelihood" if stalled else "it is still moving"
    advice = f"after {iteration} iterations {how}. Raise `iterations`, or try a simpler model"
    problem = _escaping(parameters) or advice
    return Solution(parameters, loss, rank, iteration, score, problem)


def _escaping(parameters: Parameters) -> str:
    """How the parameters are heading for infinity, if they seem to be."""
    surface, eta = parameters.surface, parameters.predictor()
    vanishing = (
        (surface.weight > 0) & (surface.deaths == 0) & (eta < surface.crude() - 12)
    )
    for x, t in np.argwhere(vanishing)[:1]:
        return (
            f"the fitted rate in {surface.years[t]} at age {surface.ages[x]} is heading "
            "for zero, since its age, year or cohort has too few deaths. Merge or leave "
            "out ages, or pass `clip`"
        )
    if parameters.cancellation() > 20:
        return (
            "its terms keep growing and cancelling each other, so the likelihood seems to "
            "have no finite maximum. Try hunt_villegas=True, `clip` or a simpler model"
        )
    return ""
