"""Executing notebooks afresh, several at a time. Nothing is cached."""

import asyncio
import copy
import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from threading import Event

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

from mortality.book.running.forked_kernels import Provisioner, Server, start_server
from mortality.book.running.isolation import kernel_transport, workplace
from mortality.book.running.notebooks import DOWNLOAD, Notebook, tags
from mortality.errors import InputError
from mortality.resources import absent

CELL_SECONDS = 900
_POLL_SECONDS = 0.1  # how soon Ctrl-C is noticed


def execute(notebook: Notebook) -> Notebook:
    """Run it in an empty folder. Whatever needs an absent download stays as stored."""
    return execute_all([notebook])[0]


def execute_all(
    notebooks: Sequence[Notebook],
    done: Callable[[Notebook], object] = lambda notebook: None,
) -> list[Notebook]:
    """Run them all, several at a time, and call `done` as each finishes.

    Ctrl-C, or a kernel that dies, ends every kernel at once.
    """
    stop = Event()

    def run(notebook: Notebook) -> Notebook:
        whole = not absent(notebook.downloads)
        if whole or notebook.runs_in_part:
            notebook = _afresh(notebook, whole, stop, server)
        done(notebook)
        return notebook

    with start_server(len(notebooks)) as server:
        # A kernel idles as it starts and stops, so one more than the cores keeps them busy.
        pool = ThreadPoolExecutor(min((os.cpu_count() or 1) + 1, 8))
        try:
            # The first folders are the lightest, so they are left to fill the last gaps.
            runs = [pool.submit(run, one) for one in reversed(notebooks)][::-1]
            pending = set(runs)
            while pending:  # on Windows, Ctrl-C does not end a wait with no timeout
                finished, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
                for each in finished:
                    each.result()
            return [each.result() for each in runs]
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _afresh(
    notebook: Notebook, whole: bool, stop: Event, server: Server | None
) -> Notebook:
    node = copy.deepcopy(notebook.node)
    # The cells are shared, so that running these fills in the outputs of `node`.
    cells = [cell for cell in node.cells if whole or DOWNLOAD not in tags(cell)]
    part = NotebookNode(node, cells=cells)
    with (
        workplace() as (folder, environment),
        # Windows' default loop cannot watch ZeroMQ's sockets, and pyzmq warns of it.
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner,
    ):
        try:
            runner.run(_in_kernel(part, folder, environment, stop, server))
        except (RuntimeError, TimeoutError) as error:
            what = str(error).partition("\n")[0].rstrip(".")
            last = (folder / ".log").read_text("utf-8", "replace").splitlines()[-1:]
            raise InputError(
                f"{notebook.name}: {': '.join([what, *last])}. Check that there is memory "
                "and disk to spare, or run the notebook in JupyterLab to find the cell."
            ) from error
    return replace(notebook, node=node, executed=whole, partly=not whole)


def _manager(folder: Path, server: Server | None) -> AsyncKernelManager:
    # With no kernel folders to search, the kernel is this very interpreter.
    manager = AsyncKernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        connection_file=str(folder / ".kernel.json"),
        **kernel_transport(folder),
    )
    if server:
        manager.provisioner = provisioner = Provisioner(
            parent=manager, kernel_spec=manager.kernel_spec
        )
        provisioner.server = server
    return manager


async def _in_kernel(
    node: NotebookNode,
    folder: Path,
    environment: dict[str, str],
    stop: Event,
    server: Server | None,
) -> None:
    """Execute the cells until `stop` is set. However it ends, no kernel is left."""
    manager = _manager(folder, server)
    with (folder / ".log").open("wb") as log:
        await manager.start_kernel(cwd=folder, env=environment, stdout=log, stderr=log)
    channels = manager.client()

    async def cells() -> None:
        channels.start_channels(hb=False)
        channels.allow_stdin = False
        client = NotebookClient(
            node,
            km=manager,
            timeout=CELL_SECONDS,
            allow_errors=True,
            record_timing=False,
            coalesce_streams=True,
            store_widget_state=False,
        )
        await channels.wait_for_ready(CELL_SECONDS)
        client.kc = channels
        await client.async_execute()

    running = asyncio.create_task(cells())
    while not running.done():
        if stop.is_set():
            running.cancel()
        await asyncio.wait([running], timeout=_POLL_SECONDS)
    channels.stop_channels()
    await manager.shutdown_kernel(now=True)
    running.result()
