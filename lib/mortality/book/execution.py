"""Executing notebooks afresh, several at a time. Nothing is cached."""

import copy
import os
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from mortality.book.notebooks import Notebook
from mortality.resources import absent

CELL_SECONDS = 900
# The matrices are small: a kernel gains nothing from threads, and loses beside another.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}


def execute(notebook: Notebook) -> Notebook:
    """Run it in an empty folder; or return it as stored, if its downloads are absent."""
    if absent(notebook.downloads):
        return notebook
    node = copy.deepcopy(notebook.node)
    environment = os.environ | ONE_THREAD
    environment.pop("MPLBACKEND", None)  # figures must come back inline
    for name in ("MORTALITY_DATA", "MORTALITY_CACHE"):
        if environment.get(name):
            environment[name] = str(Path(environment[name]).expanduser().resolve())
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # With no kernel folders to search, the kernel is this very interpreter.
        manager = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[])
        )
        if os.name == "posix":  # sockets in the folder, so that no two race for a port
            manager.transport, manager.ip = "ipc", os.path.join(folder, "k")
        NotebookClient(
            node,
            km=manager,
            timeout=CELL_SECONDS,
            allow_errors=True,
            record_timing=False,
            coalesce_streams=True,
            store_widget_state=False,
        ).execute(cwd=folder, env=environment, cleanup_kc=True)
    return replace(notebook, node=node, executed=True)


def execute_all(
    notebooks: Sequence[Notebook],
    done: Callable[[Notebook], object] = lambda notebook: None,
    jobs: int | None = None,
) -> list[Notebook]:
    """Run them all, one for each core, and call `done` as each finishes."""

    def run(notebook: Notebook) -> Notebook:
        result = execute(notebook)
        done(result)
        return result

    with ThreadPoolExecutor(jobs or min(os.cpu_count() or 1, 8)) as pool:
        return list(pool.map(run, notebooks))


def fetch_command(notebook: Notebook) -> str:
    """The command that would let this notebook run."""
    return f"mortality fetch {' '.join(absent(notebook.downloads))}"
