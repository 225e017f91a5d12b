"""A place to run the book in, which the user's files and settings do not reach."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mortality.common.atomic_files import NO_ROOM

_DROPPED = ("MPLBACKEND", "PYTHONINSPECT", "PYTHONSTARTUP", "PYTHONWARNINGS")
# The matrices are small: a kernel gains nothing from threads, and loses beside another.
_ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}
_SOCKET_BYTES = 100  # macOS allows 103 in a socket's path, and Jupyter adds two
_IPYTHON = {
    "HistoryManager": {"enabled": False},
    "InteractiveShellApp": {
        "exec_lines": [
            # A kernel is short-lived, and would spend a tenth of its time collecting.
            "__import__('gc').set_threshold(100_000)",
            # What matplotlib says of the user's styles and fonts is no cell's warning.
            "__import__('matplotlib', fromlist=['font_manager', 'style']) and None",
            # Altair's jsonschema would spend seconds on a parser of web addresses.
            "__import__('sys').modules['rfc3987_syntax'] = None",
        ]
    },
}


@contextmanager
def workplace() -> Iterator[tuple[Path, dict[str, str]]]:
    """A temporary folder, and the environment for a process that is started in it."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        try:
            yield Path(name), _inherited() | _ONE_THREAD | _settings(Path(name))
        except OSError as error:
            if error.errno in NO_ROOM and not error.filename:
                error.filename = tempfile.gettempdir()
            raise


def kernel_transport(folder: Path) -> dict[str, str]:
    """A kernel manager's options: sockets in the folder, if their path is short enough.

    Then no two kernels race for a port.
    """
    sockets = folder / ".k"
    fits = os.name == "posix" and len(bytes(sockets)) <= _SOCKET_BYTES
    return {"transport": "ipc", "ip": str(sockets)} if fits else {}


def _settings(folder: Path) -> dict[str, str]:
    """Write the book's own settings, and return the variables that point to them."""
    profile, empty = folder / ".ipython" / "profile_default", folder / ".empty"
    profile.mkdir(parents=True)
    (profile / "ipython_config.json").write_text(json.dumps(_IPYTHON), encoding="utf-8")
    empty.touch()
    return {
        "IPYTHONDIR": str(profile.parent),
        "MATPLOTLIBRC": str(empty),
        "DOCUTILSCONFIG": str(empty),
        "MORTALITY_PROGRESS": "0",  # a bar would be stored among the outputs
    }


def _inherited() -> dict[str, str]:
    """This environment, with its paths made to mean the same from any folder."""
    kept = {name: value for name, value in os.environ.items() if name not in _DROPPED}
    for name in ("MORTALITY_DATA", "MORTALITY_CACHE"):
        if kept.get(name):
            kept[name] = str(Path(kept[name]).expanduser().resolve())
    if search := kept.get("PYTHONPATH"):
        folders = filter(None, search.split(os.pathsep))
        kept["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, folders))
    return kept
