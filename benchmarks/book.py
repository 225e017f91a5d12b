"""Executing the book against executing release 1.0's, each with its own library.

They take turns on the same cores, with the same packages. Each starts with an empty cache
of parsed downloads.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from measure import CHECKOUT, first_release

from mortality.resources import cache_folder

ROUNDS, AIM = 2, 2
TIMED = """
import json, time
from mortality.book import execution, notebooks

def timed(notebook, *rest):
    start = time.perf_counter()
    result = afresh(notebook, *rest)
    each[notebook.name] = time.perf_counter() - start
    return result

each, afresh = {}, getattr(execution, "_afresh", None)
execution._afresh = timed
stored, start = notebooks.stored(), time.perf_counter()
fresh = execution.execute_all(stored)
seconds = time.perf_counter() - start
assert all(one.executed for one in fresh), "Run `mortality fetch` first."
assert not [fault for one in fresh for fault in one.faults()]
print(json.dumps([seconds, len(fresh), each]))
"""


def execute(root: Path) -> tuple[float, int, dict[str, float]]:
    """The seconds for the whole book, its number of notebooks, and the seconds of each."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {
            "PYTHONPATH": str(root / "lib"),
            "MORTALITY_DATA": os.environ.get("MORTALITY_DATA") or str(cache_folder()),
            "MORTALITY_CACHE": cache,
        }
        said = subprocess.check_output([sys.executable, "-c", TIMED], env=environment)
    return tuple(json.loads(said))


if __name__ == "__main__":
    with first_release() as old:
        for _ in range(ROUNDS):
            then, few, _ = execute(old)
            now, many, each = execute(CHECKOUT)
            print(
                f"{many} notebooks take {now / then:.2f} times as long as release 1.0's "
                f"{few}, with {AIM} aimed for",
                flush=True,
            )
    parts: Counter[str] = Counter()
    for name, seconds in each.items():
        parts[name.split("/")[1]] += seconds
    for name, seconds in [*parts.most_common(), *Counter(each).most_common(6)]:
        print(f"{seconds / parts.total():4.0%} {name}")
