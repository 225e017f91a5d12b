"""A script: import the slow packages once, and then fork a kernel for each line of input.

A line is JSON, with the kernel's folder and its arguments, and the reply is its process id.
Nothing is computed here, so each kernel is like one that has just run its imports. The
script ends with its input, and the kernels end with it.
"""

import gc
import importlib
import json
import os
import signal
import sys
from typing import NoReturn

PRELOADED = [
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "matplotlib.pyplot",
    "matplotlib.backends.backend_agg",
    "pandas",
    "scipy.signal",
    "scipy.stats",
    "statsmodels.tsa.stattools",
    "altair",
    "rdata",
    "openpyxl",
    "mortality.book",
]


def _kernel(folder: str, arguments: list[str], server: int) -> NoReturn:
    from ipykernel.kernelapp import launch_new_instance

    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    log = os.open(".log", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    launch_new_instance([*arguments, f"--IPKernelApp.parent_handle={server}"])
    sys.exit()


def main() -> None:
    # As ipykernel would set it, had it come before matplotlib.
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    # Altair's jsonschema would spend seconds on a parser of web addresses.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    for name in PRELOADED:
        importlib.import_module(name)
    library = sys.modules["mortality"]
    for name in library.__all__:
        getattr(library, name)  # which imports its module
    gc.freeze()  # or each kernel would search all that for garbage, again and again
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # a kernel that ends leaves no zombie
    server = os.getpid()
    for line in sys.stdin:
        folder, arguments = json.loads(line)
        if not (kernel := os.fork()):
            _kernel(folder, arguments, server)
        print(kernel, flush=True)


if __name__ == "__main__":
    main()
