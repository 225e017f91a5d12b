"""Timing and memory, for ratios taken in one run."""

import compileall
import io
import subprocess
import tarfile
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "345e4a4"


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def processor_seconds(
    works: Sequence[Callable[[], object]], repeats: int = 5
) -> list[float]:
    """The least processor time of each. They take turns, so a busy spell slows all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, own in zip(works, times):
            start = time.process_time()
            work()
            own.append(time.process_time() - start)
    return [min(own) for own in times]


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that Python and numpy held at once, beyond what they held before."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@contextmanager
def first_release() -> Iterator[Path]:
    """A temporary folder that holds release 1.0, compiled as an installed one would be."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        compileall.compile_dir(Path(folder, "lib"), quiet=1)
        yield Path(folder)
