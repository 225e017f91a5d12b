"""`make test` against `make book`, one after the other on the same cores."""

import os
import subprocess
import time

from mortality.resources import ROOT, absent, catalogue


def make(target: str) -> tuple[float, float]:
    """The seconds that it takes by the clock, and on all the cores together."""
    start, before = time.perf_counter(), sum(os.times()[:4])
    done = subprocess.run(
        ["make", target], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    if done.returncode:
        raise SystemExit(done.stdout.decode(errors="replace"))
    return time.perf_counter() - start, sum(os.times()[:4]) - before


if __name__ == "__main__":
    if missing := absent(list(catalogue())):
        raise SystemExit(f"Run `mortality fetch {' '.join(missing)}` first.")
    make("install")  # so that neither pays for it
    (book, book_cpu), (test, test_cpu) = make("book"), make("test")
    print(f"On {os.cpu_count()} cores:")
    print(f"`make test` takes {test / book:.2f} times as long as `make book`")
    print(f"It uses {test_cpu / book_cpu:.2f} times the processor time")
    print(f"Cores kept busy: {test_cpu / test:.2f} against {book_cpu / book:.2f}")
