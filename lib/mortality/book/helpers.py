"""What a notebook imports beside the library."""

import hashlib
import math
import numbers
import os
import warnings
from typing import Any

from mortality.errors import MortalityWarning
from mortality.resources import DATA


def setup() -> None:
    """Use the book's figure style, and print the library's warnings as plain notes."""
    import pandas as pd

    from mortality import plots

    plots.use_style()
    pd.set_option("display.max_columns", 30, "display.width", 120)
    show = warnings.showwarning

    def note(message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, MortalityWarning):
            # Without the installation's own path, so that outputs are the same anywhere.
            print("Note:", str(message).replace(f"{DATA / 'examples'}{os.sep}", ""))
        else:
            show(message, category, *rest, **named)

    warnings.showwarning = note
    warnings.simplefilter("always", MortalityWarning)


def quoted(*phrases: str) -> None:
    """Print phrases that the notebook's prose must contain, word for word.

    Written as f-strings, they tie each number in the prose to the code: the build, the
    check and the tests fail when a phrase is not in the text.
    """
    print(*phrases, sep="\n")


def answer_key(answer: float, decimals: int) -> str:
    """The key for `check_answer`: the number of decimals, and a hash of the answer."""
    digest = hashlib.sha256(str(round(answer * 10**decimals)).encode()).hexdigest()
    return f"{decimals}:{digest[:8]}"


def check_answer(answer: Any, key: str) -> None:
    """Say whether an exercise's answer is right, without giving it away.

    >>> check_answer(3.14159, answer_key(3.14, 2))
    Correct: 3.14
    """
    decimals = int(key.partition(":")[0])
    if getattr(answer, "size", None) == 1:
        answer = answer.item()
    if answer is None:
        print("Put your number in `answer`, and run the cell again.")
    elif not isinstance(answer, numbers.Real) or not math.isfinite(answer):
        print("The answer should be a single number.")
    elif answer_key(float(answer), decimals) == key:
        print(f"Correct: {float(answer):.{decimals}f}")
    elif any(
        answer_key(float(answer) + s * 10**-decimals, decimals) == key for s in (-1, 1)
    ):
        print("Nearly: the last digit is off by one. Did you round along the way?")
    else:
        print(f"Not yet. The answer is checked to {decimals} decimals.")
