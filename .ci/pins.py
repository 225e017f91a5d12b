"""Checks that requirements.txt installs from wheels alone on every supported platform.

For each target, uv resolves the project under the pins. The result must be the pins that
apply there: none missing, none unused. Run it with `make pins`.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
# A dependency's needs can change within a series, so the oldest is tried at both ends.
PYTHONS = ["3.11.0", "3.11.9", "3.12.0", "3.13.0", "3.14.0", "3.15.0"]
PLATFORMS = {
    "x86_64-pc-windows-msvc": ("win32", "AMD64"),
    "aarch64-apple-darwin": ("darwin", "arm64"),
    "x86_64-apple-darwin": ("darwin", "x86_64"),
    "x86_64-manylinux_2_28": ("linux", "x86_64"),
    "aarch64-manylinux_2_28": ("linux", "aarch64"),
}
OLDEST_MACOS = "12.0"
TARGETS = list(product(PYTHONS, PLATFORMS))


def applying(text: str, python: str, platform: str) -> list[str]:
    """Those of the requirements whose markers hold on the target, as `name==version`."""
    system, machine = PLATFORMS[platform]
    target = {
        "python_full_version": python,
        "python_version": python.rpartition(".")[0],
        "sys_platform": system,
        "platform_machine": machine,
    }
    listed = [Requirement(line) for line in text.splitlines() if line[:1].isalnum()]
    return [
        f"{canonicalize_name(pin.name)}{pin.specifier}"
        for pin in listed
        if not pin.marker or pin.marker.evaluate(target)
    ]


def pinned(python: str, platform: str) -> list[str]:
    return applying((ROOT / "requirements.txt").read_text("utf-8"), python, platform)


def faults(python: str, platform: str) -> list[str]:
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-annotate"]
    command += ["pyproject.toml", "--extra", "dev", "--constraint", "requirements.txt"]
    command += ["--python-version", python, "--python-platform", platform]
    command += ["--python", sys.executable, "--no-python-downloads"]
    result = subprocess.run(
        [*command, "--only-binary", ":all:"],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
        capture_output=True,
        encoding="utf-8",
    )
    if result.returncode:
        return [result.stderr]
    needed = set(applying(result.stdout, python, platform))
    pins = set(pinned(python, platform))
    return [f"{pin} is needed, but not pinned." for pin in sorted(needed - pins)] + [
        f"{pin} is pinned, but not needed." for pin in sorted(pins - needed)
    ]


if __name__ == "__main__":
    with ThreadPoolExecutor(len(PLATFORMS)) as pool:  # the time goes in waiting
        found = [
            f"Python {python} on {platform}: {fault}"
            for (python, platform), own in zip(
                TARGETS, pool.map(faults, *zip(*TARGETS))
            )
            for fault in own
        ]
    if found:
        sys.exit("\n".join(found))
    print(f"The pins resolve to wheels on all {len(TARGETS)} targets.")
