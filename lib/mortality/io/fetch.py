"""Downloading the optional data sets: the only code that uses the network."""

import os
from collections.abc import Callable
from pathlib import Path

import pooch
import requests

from mortality.errors import InputError
from mortality.resources import Download, cache_folder


def fetch(file: Download, advance: Callable[[int], object] = lambda size: None) -> Path:
    """Put a verified copy in the cache, unless one is at hand already.

    `MORTALITY_MIRROR` names a server, laid out like the cache, to ask instead of the
    pinned address. A file gets its name only once its checksum is right.
    """
    if found := file.find():
        advance(file.bytes)
        return found
    mirror = os.environ.get("MORTALITY_MIRROR")
    url = f"{mirror.rstrip('/')}/{file.path}" if mirror else file.url

    def download(url: str, output: str, _: object) -> None:
        with (
            requests.get(url, stream=True, timeout=30) as reply,
            open(output, "wb") as out,
        ):
            reply.raise_for_status()
            for chunk in reply.iter_content(1 << 16):
                advance(out.write(chunk))
                if out.tell() > file.bytes:
                    break  # already too long to be the pinned file

    target = cache_folder() / file.path
    again = f"Nothing was kept. Run `mortality fetch {file.dataset}` again"
    pooch.get_logger().setLevel("ERROR")
    try:
        pooch.retrieve(
            url, f"sha256:{file.sha256}", target.name, target.parent, None, download
        )
    except requests.RequestException as error:
        cause = getattr(error.response, "status_code", None) or type(error).__name__
        raise InputError(
            f"{file.path}: the download from {url} failed or was cut off ({cause}). "
            f"{again}, or set MORTALITY_DATA to a folder that has the file."
        ) from error
    except ValueError as error:
        raise InputError(
            f"{file.path}: what {url} sent has the wrong checksum, so it was cut off or "
            f"altered. {again}; a network that asks you to sign in can cause this."
        ) from error
    except OSError as error:
        raise InputError(
            f"Cannot write to {target.parent}: {error.strerror}. Set MORTALITY_CACHE to "
            "a folder that you can write to."
        ) from error
    return target
