"""Downloading the optional data sets: the only code that uses the network."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import requests
import tenacity

from mortality.common.atomic_files import atomic_write
from mortality.errors import InputError
from mortality.resources import Download, cache_folder

ATTEMPTS = 4
LONGEST_PAUSE = 30  # seconds, whatever the server asks for
_DROPPED = (
    requests.ConnectionError,
    requests.Timeout,
    requests.exceptions.ChunkedEncodingError,
)


def fetch(file: Download, advance: Callable[[int], object] = lambda size: None) -> Path:
    """Put a verified copy in the cache, unless one is at hand already.

    `MORTALITY_MIRROR` names a server, laid out like the cache, to ask instead of the
    pinned address. A busy server or a dropped connection is tried four times in all. A
    file gets its name only once its checksum is right.
    """
    if found := file.find():
        advance(file.bytes)
        return found
    mirror = os.environ.get("MORTALITY_MIRROR")
    url = f"{mirror.rstrip('/')}/{file.path}" if mirror else file.url
    again = f"Nothing was kept. Run `mortality fetch {file.dataset}` again"
    try:
        content = _download(url, file.bytes, advance)
    except requests.RequestException as error:
        cause = getattr(error.response, "status_code", None) or type(error).__name__
        raise InputError(
            f"{file.path}: the download from {url} failed or was cut off ({cause}). "
            f"{again}, or set MORTALITY_DATA to a folder that has the file."
        ) from error
    if hashlib.sha256(content).hexdigest() != file.sha256:
        raise InputError(
            f"{file.path}: what {url} sent has the wrong checksum, so it was cut off or "
            f"altered. {again}; a network that asks you to sign in can cause this."
        )
    target = cache_folder() / file.path
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(target) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"Cannot write to {target}: {error.strerror}. Set MORTALITY_CACHE to a folder "
            "that has room and that you can write to."
        ) from error
    return target


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        return status in (408, 429) or status >= 500
    return isinstance(error, _DROPPED)


def _pause(state: tenacity.RetryCallState) -> float:
    """As many seconds as the server asks for, or else a half, one and two."""
    reply = getattr(state.outcome and state.outcome.exception(), "response", None)
    asked = "" if reply is None else reply.headers.get("Retry-After", "")
    seconds = float(asked) if asked.isdecimal() else 2**state.attempt_number / 4
    return min(seconds, LONGEST_PAUSE)


@tenacity.retry(
    retry=tenacity.retry_if_exception(_may_pass),
    stop=tenacity.stop_after_attempt(ATTEMPTS),
    wait=_pause,
    reraise=True,
)
def _download(url: str, size: int, advance: Callable[[int], object]) -> bytearray:
    content = bytearray()
    try:
        with requests.get(url, stream=True, timeout=30) as reply:
            reply.raise_for_status()
            for chunk in reply.iter_content(1 << 16):
                content += chunk
                advance(len(chunk))
                if len(content) > size:
                    break  # already too long to be the pinned file
        framed = {"Content-Length", "Transfer-Encoding"}
        if len(content) < size and not any(name in reply.headers for name in framed):
            raise requests.ConnectionError("the connection closed early")
    except requests.RequestException:
        if content:
            advance(-len(content))
        raise
    return content
