"""Kernels that are forked from one warm process, which saves each its imports.

Only Linux can fork safely. Elsewhere, and if the server fails, a kernel starts as usual.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock
from typing import Any

import psutil
from jupyter_client.provisioning import LocalProvisioner

from mortality.book.running.isolation import workplace

FEWEST = 4  # notebooks; fewer do not repay the server's own start


class Server:
    """The running `kernel_server.py`. Threads may share it."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process, self._lock = process, Lock()

    def fork(self, folder: Path, arguments: list[str]) -> "_Forked | None":
        asks, replies = self._process.stdin, self._process.stdout
        assert asks and replies
        with self._lock, suppress(OSError, ValueError, psutil.Error):
            print(json.dumps([str(folder), arguments]), file=asks, flush=True)
            return _Forked(int(replies.readline()))
        return None


class _Forked(psutil.Process):
    """As much of a `Popen` as Jupyter asks of a kernel's process."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        return None if self.is_running() else 1

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            super().send_signal(number)


class Provisioner(LocalProvisioner):
    """Starts a kernel through a `Server`."""

    server: Server

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> Any:
        forked = self.server.fork(kwargs["cwd"], cmd[cmd.index("-f") :])
        if forked is None:
            return await super().launch_kernel(cmd, **kwargs)
        self.process, self.pid, self.pgid = forked, forked.pid, forked.pid
        return self.connection_info


@contextmanager
def start_server(kernels: int) -> Iterator[Server | None]:
    """A server for that many kernels, or None where it would not help."""
    if sys.platform != "linux" or kernels < FEWEST:
        yield None
        return
    # -P keeps the script's own folder off the path, where it could hide a package.
    command = [sys.executable, "-P", str(Path(__file__).with_name("kernel_server.py"))]
    with workplace() as (folder, environment):
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        )
        try:
            yield Server(process)
        finally:
            process.kill()
            process.communicate()
