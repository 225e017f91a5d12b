"""Where the time goes when the book is executed. Needs `mortality fetch`."""

import time
from collections import Counter
from unittest.mock import patch

from mortality.book.running import execution, notebooks

seconds: Counter[str] = Counter()
afresh = execution._afresh


def timed(notebook: notebooks.Notebook, *rest: object) -> notebooks.Notebook:
    start = time.perf_counter()
    result = afresh(notebook, *rest)
    seconds[notebook.name] = time.perf_counter() - start
    return result


if __name__ == "__main__":
    with patch.object(execution, "_afresh", timed):
        fresh = execution.execute_all(notebooks.stored())
    assert all(one.executed for one in fresh), "Run `mortality fetch` first."
    assert not [fault for one in fresh for fault in one.faults()]
    parts: Counter[str] = Counter()
    for name, own in seconds.items():
        parts[name.split("/")[1]] += own
    for name, own in [*parts.most_common(), *seconds.most_common(6)]:
        print(f"{own / parts.total():4.0%} {name}")
