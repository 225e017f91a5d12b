"""A progress bar that appears only once the work has turned out to be long."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator

Progress = Callable[[range], Iterable[int]]
PATIENCE = 2.0  # seconds


def when_slow(steps: range) -> Iterator[int]:
    """The steps, with a passing bar in a terminal or in Jupyter if they take long.

    Setting `MORTALITY_PROGRESS` to 0 turns it off.
    """
    start = time.monotonic()
    wanted = os.environ.get("MORTALITY_PROGRESS") != "0"
    watched = wanted and ("ipykernel" in sys.modules or _is_terminal())
    for done, step in enumerate(steps):
        if watched and time.monotonic() - start > PATIENCE:
            yield from _with_bar(steps, done)
            return
        yield step


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _with_bar(steps: range, done: int) -> Iterable[int]:
    from rich.console import Console
    from rich.progress import track

    return track(
        steps[done:],
        "Working",
        total=len(steps),
        completed=done,
        console=Console(stderr=True),
        transient=True,
    )
