"""Makes an environment with each direct dependency at its bound in pyproject.toml.

Other packages keep their pins, so that a new release of one cannot change the outcome.
`make lowest` runs this with the environment's folder, and then the library's tests in it.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]


def bounds(dependencies: list[str]) -> dict[str, Version | None]:
    """The lowest version that each requirement allows, if it states one."""
    return {
        canonicalize_name(one.name): next(
            (Version(s.version) for s in one.specifier if s.operator == ">="), None
        )
        for one in map(Requirement, dependencies)
    }


def faults(dependencies: list[str], installed: dict[str, str]) -> list[str]:
    return [
        f"{name} is installed at {installed.get(name)}, but its lower bound is {bound}."
        for name, bound in bounds(dependencies).items()
        if name not in installed or Version(installed[name]) != bound
    ]


def uv(*arguments: str | Path) -> str:
    command = [sys.executable, "-m", "uv", "--no-python-downloads", *arguments]
    return subprocess.check_output(command, cwd=ROOT, encoding="utf-8")


def install(folder: Path, dependencies: list[str]) -> dict[str, str]:
    """Make the environment afresh, and give the version of each package in it."""
    uv("venv", "--quiet", "--clear", "--python", sys.executable, folder)
    direct, pins = bounds(dependencies), folder / "indirect.txt"
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines(keepends=True)
    kept = (x for x in lines if canonicalize_name(x.partition("==")[0]) not in direct)
    pins.write_text("".join(kept), "utf-8")
    wanted = ["-r", "pyproject.toml", "--extra", "dev", "--editable", "."]
    how = ["--resolution", "lowest-direct", "--only-binary", ":all:", "--quiet"]
    how += ["--no-binary", "mortality-book"]  # only a build gives its own version
    uv("pip", "install", "--python", folder, "--constraint", pins, *wanted, *how)
    found = json.loads(uv("pip", "list", "--python", folder, "--format", "json"))
    return {canonicalize_name(one["name"]): one["version"] for one in found}


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    needed = project["dependencies"]
    if wrong := faults(needed, install(Path(sys.argv[1]).resolve(), needed)):
        advice = (
            "Each bound in pyproject.toml must be a release that installs from a wheel on "
            f"the oldest Python allowed ({project['requires-python']}). Use that Python, "
            "or raise the bound."
        )
        sys.exit("\n".join([*wrong, advice]))
    print(f"All {len(needed)} direct dependencies are at their lower bounds.")
