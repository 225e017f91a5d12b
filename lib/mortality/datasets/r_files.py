"""The downloads that are in R's formats. Reading one takes seconds, so `arrays` caches it."""

import warnings
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from mortality.common.arrays import Array
from mortality.common.atomic_files import atomic_write
from mortality.resources import cache_folder, downloaded, pinned

_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


def read(path: Path) -> Any:
    """The object in an .rds file, or the one that an .rda file is named after.

    A tibble or a data.table becomes a data frame, and any other class a plain value.
    """
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")
        if path.suffix == ".rds":
            return rdata.read_rds(path)
        return rdata.read_rda(path)[path.stem]


def arrays(
    path: str, names: Sequence[str], parse: Callable[[Path], Sequence[Array]]
) -> list[Array]:
    """What `parse` makes of a download, with one array for each of `names`.

    The arrays are kept in the cache under the file's hash, if that can be written to. A copy
    that is unreadable, or lacks a name, is made again.
    """
    source, name = downloaded(path), PurePosixPath(path)
    copy = cache_folder() / name.with_name(
        f"{name.stem}-{pinned(path).sha256[:16]}.npz"
    )
    with suppress(*_UNREADABLE), copy.open("rb") as file, np.load(file) as stored:
        return [stored[key] for key in names]
    found = list(parse(source))
    with suppress(OSError):
        copy.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(copy) as draft, draft.open("wb") as out:
            np.savez(out, **dict(zip(names, found)))  # type: ignore[arg-type]
    return found
