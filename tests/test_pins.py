"""What can be said of the pins offline. `make pins` checks that they have wheels."""

import runpy
import tomllib
from collections import Counter
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement

from mortality.resources import ROOT

PINS = runpy.run_path(str(ROOT / ".ci/pins.py"))
LOWEST = runpy.run_path(str(ROOT / ".ci/lowest.py"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
ONLY_ON = {"colorama": "windows", "pywinpty": "windows", "appnope": "darwin"}


@pytest.mark.parametrize(("python", "platform"), PINS["TARGETS"])
def test_one_pin_applies_to_each_package_and_is_in_its_range(python, platform):
    pins = [pin.split("==") for pin in PINS["pinned"](python, platform)]
    assert set(Counter(name for name, _ in pins).values()) == {1}
    versions = dict(pins)
    for line in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]:
        needed = Requirement(line)
        assert versions[needed.name] in needed.specifier
    for name, system in ONLY_ON.items():
        assert (name in versions) == (system in platform), name


@pytest.mark.parametrize(
    ("declared", "installed", "at_fault"),
    [
        ("PyYAML>=6,<7", {"pyyaml": "6.0.0"}, False),
        ("PyYAML>=6,<7", {"pyyaml": "6.0.1"}, True),
        ("PyYAML>=6,<7", {}, True),
        ("PyYAML<7", {"pyyaml": "3.10"}, True),
    ],
)
def test_a_dependency_off_its_lower_bound_is_noticed(declared, installed, at_fault):
    assert bool(LOWEST["faults"]([declared], installed)) == at_fault


def test_pandas_accepts_the_oldest_calamine_that_we_allow():
    """pandas checks this only on reading, and a newer pandas asks for more."""
    ours = LOWEST["bounds"](PROJECT["dependencies"])["python-calamine"]
    assert ours >= LOWEST["bounds"](requires("pandas"))["python-calamine"]
