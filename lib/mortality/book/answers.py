"""Checking a student's answer: a number against a key, or a column against another.

A key holds only a hash of the rounded answer. `hints` undoes each usual mistake, and its hint
is given if the hash then matches in enough digits to be no coincidence.
"""

import hashlib
import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from mortality.book import hints

CLOSE = 1e-6  # as a share: two ways to one formula agree this well
_ALIGNED = (
    "pandas pairs by label, and a series with a frame's columns: see `.sub(..., axis=0)`, "
    "or drop the labels with `.to_numpy()`."
)
NO_HINT = "Not yet. The answer is checked to"


def answer_key(answer: float, decimals: int) -> str:
    """The key for `check_answer`: the number of decimals, and a hash of the answer."""
    digest = hashlib.sha256(str(round(answer * 10**decimals)).encode()).hexdigest()
    return f"{decimals}:{digest[:8]}"


def check_answer(answer: Any, key: str) -> None:
    """Say whether an exercise's answer is right, without giving it away.

    A wrong answer that a usual mistake would give gets a hint.

    Examples:
        >>> from mortality.book.answers import answer_key, check_answer
        >>> check_answer(3.14159, answer_key(3.14, 2))
        Correct: 3.14
        >>> check_answer(59.3, answer_key(0.59, 2))
        Not yet. Is that a percentage? Give a share: 5% is 0.05.
    """
    if getattr(answer, "size", None) == 1:
        answer = np.asarray(answer).item()
    if answer is None:
        print("Put your number in `answer`, and run the cell again.")
    elif not isinstance(answer, numbers.Real):
        print(f"The answer should be a single number, not a {type(answer).__name__}.")
    elif not abs(float(answer)) < 1e100:
        print(
            f"The answer should be a single number, not {answer}. Did you divide by zero, "
            "or combine two series with different labels?"
        )
    else:
        print(_reply(float(answer), key))


def _reply(answer: float, labelled: str) -> str:
    # A label may follow, to tell the hints of two exercises with one answer apart.
    digits, digest, *_ = labelled.split(":")
    decimals, key = int(digits), f"{digits}:{digest}"
    unit, given = 10.0**-decimals, answer_key(answer, decimals)
    if given == key:
        return f"Correct: {answer:.{decimals}f}"
    if hint := hints.particular().get((labelled, given)):
        return f"Not yet. {hint}"
    if key in (answer_key(answer + step, decimals) for step in (-unit, unit)):
        return "Nearly: the last digit is off by one. Did you round along the way?"
    for mistake, corrected in hints.corrections(answer):
        enough_digits = (
            10 ** (mistake.digits - 1) - 0.5 <= abs(corrected) / unit < 1e100
        )
        if enough_digits and answer_key(float(corrected), decimals) == key:
            return f"Not yet. {mistake.hint}"
    return f"{NO_HINT} {decimals} decimal{'' if decimals == 1 else 's'}."


def check_values(yours: Any, right: Any, *usual: tuple[Any, str]) -> None:
    """Say whether your number or series equals the right one, and if not, what to look at.

    Args:
        yours: A number, a series or an array. None is a gap that is not filled yet.
        right: The same from the library.
        usual: Pairs of a wrong result and the hint for it.

    Examples:
        >>> import pandas as pd
        >>> from mortality.book import check_values
        >>> lx = pd.Series([1, 0.9, 0.8], pd.Index([0, 1, 5], name="age"))
        >>> check_values(lx.shift(-1, fill_value=0), lx)
        Not yet. Your values are one row early: see `shift`.
    """
    print(_compared(yours, right, usual))


def _same(yours: Any, right: Any) -> Any:
    yours, right = np.asarray(yours, float), np.asarray(right, float)
    return np.isclose(yours, right, CLOSE, 1e-10, equal_nan=True)


def _compared(yours: Any, right: Any, usual: tuple[tuple[Any, str], ...]) -> str:
    if yours is None:
        return "Fill the gap, and run the cell again."
    if isinstance(yours, pd.Series) and isinstance(right, pd.Series):
        if yours.index.is_unique and set(yours.index) == set(right.index):
            yours = yours.reindex(right.index)
        elif len(yours) > len(right) and yours.notna().sum() == len(right):
            yours = yours.dropna()  # as `diff` leaves it
    try:
        values = np.asarray(yours, float)
    except (TypeError, ValueError):
        return f"Not yet. Numbers are wanted, and this is a {type(yours).__name__}."
    if values.size != np.size(right):
        return f"Not yet. The number of values is {values.size}, and should be {np.size(right)}."
    values, wanted = values.ravel(), np.asarray(right, float).ravel()
    if _same(values, wanted).all():
        return "Correct: it agrees with the library."
    for wrong, hint in usual:
        if _same(values, np.ravel(wrong)).all():
            return f"Not yet. {hint}"
    for mistake, corrected in hints.corrections(values):
        if _same(corrected, wanted).all():
            return f"Not yet. {mistake.hint}"
    if np.isnan(values).all() or not values.any():
        return f"Not yet. All your values are empty or zero. {_ALIGNED}"
    if any(_same(values, wanted.round(decimals)).all() for decimals in range(2, 7)):
        return "Nearly: that is the right answer, rounded. Leave it unrounded."
    if len(wanted) == 1:
        return f"Not yet. You have {values[0]:.7g}, and the library {wanted[0]:.7g}."
    return f"Not yet. {_where(values, pd.Series(right))}"


def _where(yours: np.ndarray, right: pd.Series) -> str:
    """How two columns differ."""
    wanted = right.to_numpy(float)
    wrong = ~_same(yours, wanted)
    if _same(yours[:-1], wanted[1:]).all():
        return "Your values are one row early: see `shift`."
    if _same(yours[1:], wanted[:-1]).all():
        return "Your values are one row late: see `shift`."
    if _same(yours[::-1], wanted).all():
        return "Your values are in the reverse order."
    if right.index.name == "age" and not wrong[:-1].any():
        return "All are right but the last. The open group needs a rule of its own."
    first = int(wrong.argmax())
    hint = " An empty cell is left by `shift`, or by labels that differ."
    return (
        f"{wrong.sum()} of {len(wrong)} differ. The first is at {right.index.name or 'row'} "
        f"{right.index[first]}, where you have {yours[first]:.7g} and the library "
        f"{wanted[first]:.7g}.{hint if math.isnan(yours[first]) else ''}"
    )
