"""How large a file may be. The largest that pass need about 3 GB of memory."""

import os
import sys

import numpy as np

from mortality.errors import InputError

MAX_BYTES = 1024**3  # on disk, and unpacked
MAX_OBJECT_BYTES = 128 * 1024**2  # .xls, R and Stata, whose libraries hold every cell
MAX_CELLS = 60_000_000  # that hold something
MAX_ROWS = 15_000_000  # of the frame, which has one for each year that ran across
MAX_TEXTS = 5_000_000  # cells that are kept as text, and differ from each other
MAX_SPARSE = 2_000_000  # rows times columns, where nineteen cells in twenty are empty
MAX_LINE = 1024**2
MAX_COLUMNS = 20_000
HEAD = 300  # a table must begin within this many rows
SPLIT = "Split it by country or by year."

if os.environ.get("MORTALITY_LARGE_FILES") == "1":  # for a machine with the memory
    MAX_BYTES = MAX_OBJECT_BYTES = 2 * 1024**3
    MAX_CELLS = MAX_ROWS = MAX_TEXTS = MAX_SPARSE = 500_000_000


def check_bytes(size: int, where: str, most: int | None = None) -> None:
    most = MAX_BYTES if most is None else most
    if size > most:
        raise InputError(
            f"it is over the limit of {most / 1024**2:,g} MiB {where}. {SPLIT}"
        )


def check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"it is over the limit of {most:,} {what}. {SPLIT}")


def is_capped() -> bool:
    """Whether the system limits this process's memory."""
    if sys.platform == "win32":
        return False
    import resource

    kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    return any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds)


def check_room(size: int) -> None:
    """Raise `MemoryError` now if so many bytes cannot be had. They are never touched.

    pandas may crash, and not raise, if memory runs out while it parses or hashes.
    """
    np.empty(size, np.uint8)
