"""Writing a file whole or not at all, and saying why it could not be done."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_REMEDIES = {
    **dict.fromkeys(NO_ROOM, "Make room there, or use another disk."),
    **dict.fromkeys(
        (errno.EACCES, errno.EPERM, errno.EROFS),
        "Check its permissions and that no program has it open, or use another place.",
    ),
}


def explain(error: OSError) -> str:
    """What went wrong, and what to do."""
    if error.errno is None:
        return f"{error}."
    if "No usable temporary directory" in str(error):  # how tempfile meets a full disk
        return f"{error.strerror}. Make room in one, or set TMPDIR to another."
    return f"{error.strerror}. {_REMEDIES.get(error.errno, 'Check the path.')}"


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a draft to write, which becomes `path` only if the block ends well.

    A file that is there keeps its permissions, its owner and its other names, and a link
    is written through. A read-only file is refused. Any `OSError` names `path`.
    """
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if path.is_fifo() or path.is_char_device():  # there is nothing to replace
            yield path
            return
        draft.touch(exist_ok=False)
        if os.path.lexists(target):
            _refuse_read_only(target)
            with suppress(OSError):  # not every disk keeps permissions
                shutil.copystat(target, draft)
        yield draft
        _settle(draft, target)
    except OSError as error:
        if error.errno and (error.filename is None or draft.name in str(error)):
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def _refuse_read_only(target: Path) -> None:
    """Renaming onto a file would not ask for leave to write to it."""
    target.open("r+b").close()
    if not target.stat().st_mode & 0o222:  # root can open anything
        raise PermissionError(errno.EACCES, "It is read-only")


def _settle(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())  # a network disk may only now say that it is full
    if target.exists() and _standing(target) != _standing(draft):
        _overwrite(target, draft.read_bytes())
    else:
        draft.replace(target)


def _standing(path: Path) -> tuple[int, ...]:
    """What a file would lose by being replaced with one that differs in it."""
    status = path.stat()
    return status.st_mode, status.st_uid, status.st_gid, status.st_nlink


def _overwrite(target: Path, content: bytes) -> None:
    """Write in place. The file grows first, so that a full disk leaves it as it was."""
    size = target.stat().st_size
    try:
        with target.open("ab") as file:
            file.write(content[size:])
    except BaseException:
        os.truncate(target, size)
        raise
    with target.open("r+b") as file:
        file.write(content[:size])
        file.truncate(len(content))
