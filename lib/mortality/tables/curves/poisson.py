"""Poisson likelihood for curves over age: one search for laws, splines and closures.

Arrays are `[table, ...]`, and all the tables take their steps together.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from mortality.common.arrays import Array

# From parameters and the tables that they belong to: the expected counts, and the
# derivatives of their logs, as `[table, count, parameter]`.
Model = Callable[[Array, Array], tuple[Array, Array]]
STEPS = 200
NOT_CONVERGED = "had a fit that did not converge"


@dataclass(frozen=True)
class Maximum:
    """Where the search ended. `information` is Fisher's, without the penalty."""

    theta: Array
    deviance: Array
    information: Array
    converged: Array


def deviance(counts: Array, expected: Array) -> Array:
    """Twice the log-likelihood lost against a curve through every count.

    >>> deviance(np.array([0, 4]), np.array([1.5, 4]))
    np.float64(3.0)
    """
    return 2 * kl_div(counts, expected).sum(axis=-1)


@np.errstate(all="ignore")  # a step that overflows is simply rejected
def maximise(
    model: Model,
    counts: Array,
    start: Array,
    penalty: Array | None = None,
    lowest: Array | float = -np.inf,
) -> Maximum:
    """Minimise `deviance + theta @ penalty @ theta`, with no parameter under `lowest`.

    The steps are Fisher's scoring. Where one fails, that table's next is damped as
    Levenberg and Marquardt would. Counts that are zero and expected to be add nothing.
    """
    tables, size = start.shape
    identity = np.eye(size)
    weights = np.zeros((size, size)) if penalty is None else penalty

    def at(theta: Array, rows: Array) -> list[Array]:
        expected, slopes = model(theta, rows)
        across, pull = slopes.swapaxes(-1, -2), theta @ weights
        score = (across @ (counts[rows] - expected)[..., None])[..., 0] - pull
        lost = deviance(counts[rows], expected)
        information = (across * expected[:, None]) @ slopes
        return [theta, lost + (pull * theta).sum(axis=1), lost, score, information]

    rows = np.arange(tables)
    theta, loss, lost, score, information = state = at(start.astype(float), rows)
    noise = 1e-14 * (counts.sum(axis=1) + np.abs(weights).sum() + 1)
    damping, converged = np.full(tables, 1e-13), np.zeros(tables, dtype=bool)
    rows = rows[np.isfinite(loss) & np.isfinite(information).all(axis=(1, 2))]
    for _ in range(STEPS):
        if not len(rows):
            break
        free = (theta[rows] > lowest) | (score[rows] > 0)
        curvature = (information[rows] + weights) * free[:, None] * free[..., None]
        ridge = damping[rows, None] * np.einsum("tii->ti", curvature) + 1e-12
        uphill = score[rows] * free
        step = np.linalg.solve(
            curvature + identity * ridge[..., None], uphill[..., None]
        )[..., 0]
        trial = at(np.maximum(theta[rows] + step, lowest), rows)
        _, new_loss, _, _, new_information = trial
        better = new_loss <= loss[rows] + noise[rows]
        better &= np.isfinite(new_information).all(axis=(1, 2))
        for old, new in zip(state, trial):
            old[rows[better]] = new[better]
        converged[rows] = (step * uphill).sum(axis=1) < 1e-9 + noise[rows]
        worse = np.maximum(damping[rows] * 10, 1e-6)
        damping[rows] = np.where(better, np.maximum(damping[rows] / 5, 1e-13), worse)
        rows = rows[~converged[rows]]
    return Maximum(theta, lost, information, converged)
