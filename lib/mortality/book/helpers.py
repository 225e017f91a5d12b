"""What a notebook imports beside the library."""

import os
import warnings
from typing import Any

import pandas as pd

from mortality.book.answers import answer_key as answer_key
from mortality.book.answers import check_answer as check_answer
from mortality.errors import MortalityWarning
from mortality.resources import DATA


def setup() -> None:
    """Use the book's figure style, and print the library's warnings as plain notes."""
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
