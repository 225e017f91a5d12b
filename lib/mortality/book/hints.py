"""The usual mistakes in an answer, and what to say about each."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from mortality.resources import BOOK


@dataclass(frozen=True)
class Mistake:
    """A mistake that can occur in any exercise.

    Attributes:
        undo: Turns an answer with this mistake into the right one.
        digits: The significant digits that the right answer needs, so that a match after
            `undo` is no coincidence.
    """

    hint: str
    undo: Callable[[Any], Any]
    digits: int = 1


def _units() -> Iterator[Mistake]:
    yield Mistake("Is that a percentage? Give a share: 5% is 0.05.", lambda x: x / 100)
    yield Mistake("Is that a share? Give a percentage: 0.05 is 5.", lambda x: x * 100)
    for per in (1000, 100_000):
        ask = f"Check the unit: per person, or per {per:,}?"
        yield Mistake(f"That is {per:,} times too large. {ask}", _times(1 / per))
        yield Mistake(f"That is {per:,} times too small. {ask}", _times(per))


def _times(factor: float) -> Callable[[Any], Any]:
    return lambda x: x * factor


def _rates_and_probabilities(n: int) -> Iterator[Mistake]:
    rate = "Is that a rate? A probability is wanted: q = n m / (1 + (n - a) m)."
    probability = "Is that a probability? A rate is wanted: m = q / (n - (n - a) q)."
    yield Mistake(rate, lambda m: n * m / (1 + n * m / 2), 2 if n > 1 else 3)
    yield Mistake(rate, lambda m: 1 - np.exp(-n * m), 3)
    yield Mistake(probability, lambda q: q / (n - n * q / 2), 2 if n > 1 else 3)


_OTHER_SIDE = "Is that the other side, such as those who survive for those who die?"
_LOGARITHM = "Check whether the number or its logarithm is wanted."
_SQUARE = "Check the square: a standard deviation is the root of a variance."
USUAL = [
    *_units(),
    Mistake("The sign is wrong. Which is taken from which?", lambda x: -x),
    Mistake(_OTHER_SIDE, lambda x: np.where(x < 1, 1 - x, np.nan), 2),
    *_rates_and_probabilities(5),
    *_rates_and_probabilities(1),
    Mistake("Is the ratio upside down?", lambda x: 1 / x, 3),
    Mistake(_LOGARITHM, np.exp, 3),
    Mistake(_LOGARITHM, np.log, 3),
    Mistake("The book's logarithms are natural: use np.log.", _times(np.log(10)), 3),
    Mistake(_SQUARE, np.sqrt, 3),
    Mistake(_SQUARE, np.square, 3),
]


def corrections(answer: Any) -> Iterator[tuple[Mistake, Any]]:
    """Each usual mistake, with what the answer would have been without it."""
    for mistake in USUAL:
        with np.errstate(all="ignore"):
            corrected = mistake.undo(np.asarray(answer, float))
        if np.isfinite(corrected).all():
            yield mistake, corrected


@cache
def particular() -> dict[tuple[str, str], str]:
    """The hints for single exercises, by the right answer's key and the wrong one's."""
    with (BOOK / "course/hints.csv").open(encoding="utf-8", newline="") as file:
        return {(row["key"], row["wrong"]): row["hint"] for row in csv.DictReader(file)}
