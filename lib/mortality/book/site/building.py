"""Building the site."""

import html
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import yaml

from mortality.book.running.isolation import workplace
from mortality.common.atomic_files import NO_ROOM, atomic_write
from mortality.errors import InputError
from mortality.resources import ROOT

_PROGRESS = re.compile(r"\[\d+/\d+\] ")
_STOP_SECONDS = 1


def build(out: Path, say: Callable[[str], object]) -> bool:
    """Build into `out`, which changes only if there was no error and no warning."""
    if out.is_file() or (any(_files(out)) and not _is_this_book(out)):
        raise InputError(
            f"{out} holds something other than a built book of this title. "
            "Name a new folder."
        )
    Path(os.path.realpath(out)).mkdir(parents=True, exist_ok=True)
    with workplace() as (scratch, environment):
        status, log = _jupyter_book(scratch, environment, say)
        if status:
            for code in NO_ROOM:
                if f"[Errno {code}]" in log:
                    raise OSError(code, os.strerror(code))
            say(_reason(log))
            return False
        _publish(scratch / "_build" / "html", out)
    return True


def _files(folder: Path) -> Iterator[Path]:
    return (path for path in folder.rglob("*") if not path.is_dir())


def _is_this_book(site: Path) -> bool:
    """Sphinx gives every site a search page, and puts the site's title on it."""
    search = site / "search.html"
    if not (site / ".buildinfo").exists() or not search.is_file():
        return False
    title = yaml.safe_load((ROOT / "_config.yml").read_bytes())["title"]
    page = html.unescape(search.read_text("utf-8", "replace"))
    return f"<title>Search - {title}</title>" in page


def _jupyter_book(
    scratch: Path, environment: dict[str, str], say: Callable[[str], object]
) -> tuple[int, str]:
    """Build in `scratch`, and return the exit status and all that was printed."""
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    command += ["build", str(ROOT), "-W", "--keep-going", "--path-output", str(scratch)]
    own = {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8", "PYTHONUTF8": "1"}
    log = []
    with subprocess.Popen(
        command,
        cwd=scratch,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=environment | own | {"NO_COLOR": "1", "TMPDIR": str(scratch)},
    ) as process:
        try:
            for line in process.stdout or ():
                log.append(line.rstrip())
                if _PROGRESS.match(line):
                    say(line.rstrip())
        except BaseException:
            _stop(process)
            raise
    return process.returncode, "\n".join(log)


def _stop(process: "subprocess.Popen[str]") -> None:
    """Let it end its kernels. If it has to be killed, they notice and end themselves."""
    try:
        if os.name == "posix":  # on Windows, Ctrl-C has reached it already
            process.send_signal(signal.SIGINT)
        process.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def _publish(site: Path, out: Path) -> None:
    """No file of `out` is replaced until there has been room for them all."""
    with ExitStack() as drafts:
        for source in _files(site):
            target = out / source.relative_to(site)
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = drafts.enter_context(atomic_write(target))
            draft.write_bytes(source.read_bytes())


def _reason(log: str) -> str:
    """Sphinx's warnings, or else the error that stopped it, without the traceback."""
    warnings = re.findall(r".*\b(?:WARNING|ERROR|CRITICAL):.*", log)
    error = re.search(r"BookError: (.*?)(?:\n\nThe above exception|\Z)", log, re.DOTALL)
    return error[1] if error else "\n".join(warnings) or log
