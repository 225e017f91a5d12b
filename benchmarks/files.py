"""How `mortality lifetable` grows from one to ten million rows. Needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time

from life_tables import abridged


def cost(rows: int, folder: str) -> tuple[float, int]:
    """Seconds and peak memory of the whole command, from file to file."""
    abridged(rows // 19).to_csv(f"{folder}/in.csv", index=False)
    command = [sys.executable, "-m", "mortality", "lifetable", f"{folder}/in.csv"]
    start = time.perf_counter()
    child = subprocess.Popen([*command, "-o", f"{folder}/out.csv"])
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("The command failed.")
    return time.perf_counter() - start, usage.ru_maxrss


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = cost(1_000_000, folder), cost(10_000_000, folder)
    print(f"Ten times the rows: {large[0] / small[0]:.1f} times the time")
    print(f"Ten times the rows: {large[1] / small[1]:.1f} times the memory")
    print(
        f"Ten million rows: {large[1] / (1e9 if sys.platform == 'darwin' else 1e6):.1f} GB"
    )
