"""Building the site."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from mortality.errors import InputError
from mortality.resources import ROOT

_PROGRESS = re.compile(r"\[\d+/\d+\] ")


def build(out: Path, say: Callable[[str], object]) -> bool:
    """Build into `out`, which changes only if there was no error and no warning."""
    if out.is_file() or (any(out.glob("*")) and not (out / ".buildinfo").exists()):
        raise InputError(
            f"{out} holds something other than a built book. Name a new folder."
        )
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        command = [
            sys.executable,
            "-c",
            "from jupyter_book.cli.main import main; main()",
        ]
        command += ["build", str(ROOT), "-W", "--keep-going", "--path-output", scratch]
        log = []
        with subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=os.environ
            | {"PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1", "NO_COLOR": "1"},
        ) as process:
            for line in process.stdout or ():
                log.append(line.rstrip())
                if _PROGRESS.match(line):
                    say(line.rstrip())
        if process.returncode:
            say(_reason(log))
            return False
        shutil.copytree(
            Path(scratch, "_build", "html"),
            out,
            dirs_exist_ok=True,
            copy_function=shutil.copyfile,
        )
    return True


def _reason(log: list[str]) -> str:
    """Sphinx's warnings, or else the error that stopped it, without the traceback."""
    text = "\n".join(log)
    warnings = [line for line in log if re.search(r"\b(WARNING|ERROR|CRITICAL):", line)]
    error = re.search(
        r"BookError: (.*?)(?:\n\nThe above exception|\Z)", text, re.DOTALL
    )
    return error[1] if error else "\n".join(warnings) or text
