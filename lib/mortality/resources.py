"""Where the book, its embedded data and its downloads are."""

import hashlib
import os
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from mortality.common.arguments import one_of
from mortality.errors import MissingDownload

_PACKAGE = Path(__file__).resolve().parent
_BUNDLE = _PACKAGE / "_bundle"
# A wheel holds the book inside the package; a checkout holds it two folders up.
ROOT = _BUNDLE if _BUNDLE.is_dir() else _PACKAGE.parents[1]
BOOK = ROOT / "book"
DATA = ROOT / "data"


@dataclass(frozen=True)
class Download:
    """One pinned file of a data set, from `data/downloads.toml`."""

    dataset: str
    path: str
    url: str
    sha256: str
    bytes: int
    producer: str
    licence: str
    for_tests: bool = False

    def candidates(self) -> list[Path]:
        """Where it may be: the folder `MORTALITY_DATA`, then the cache."""
        handed_round = os.environ.get("MORTALITY_DATA")
        folders = [Path(handed_round).expanduser()] if handed_round else []
        return [folder / self.path for folder in [*folders, cache_folder()]]

    def find(self) -> Path | None:
        """The first copy whose checksum is right."""
        for path in self.candidates():
            right_size = path.is_file() and path.stat().st_size == self.bytes
            if (
                right_size
                and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256
            ):
                return path
        return None


def cache_folder() -> Path:
    """Where `mortality fetch` saves: `MORTALITY_CACHE`, or the user's cache folder."""
    from platformdirs import user_cache_dir

    folder = os.environ.get("MORTALITY_CACHE") or user_cache_dir("mortality-book")
    return Path(folder).expanduser()


@cache
def catalogue() -> dict[str, list[Download]]:
    """The files of each downloadable data set."""
    listed = tomllib.loads((DATA / "downloads.toml").read_text(encoding="utf-8"))
    return {
        name: [Download(name, **file) for file in files]
        for name, files in listed.items()
    }


def absent(datasets: list[str]) -> list[str]:
    """Those of the data sets that lack a sound copy of any file."""
    for name in datasets:
        one_of("download", name, catalogue())
    return [name for name in datasets if not all(f.find() for f in catalogue()[name])]


def pinned(path: str) -> Download:
    """The catalogue's entry for a file."""
    return next(f for files in catalogue().values() for f in files if f.path == path)


def downloaded(path: str) -> Path:
    """A verified copy of a downloaded file. Never uses the network."""
    file = pinned(path)
    if found := file.find():
        return found
    advice = f"Run `mortality fetch {file.dataset}`"
    for copy in file.candidates():
        if copy.exists():
            raise MissingDownload(
                f"{copy} is cut off or altered: its checksum is wrong. {advice}."
            )
    raise MissingDownload(
        f"{path} is a download. {advice}, or set MORTALITY_DATA to a folder that has it."
    )
