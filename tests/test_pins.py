"""What can be said of the pins offline. `make pins` checks that they have wheels."""

import runpy
import tomllib
from collections import Counter

import pytest
from packaging.requirements import Requirement

from mortality.resources import ROOT

PINS = runpy.run_path(str(ROOT / ".ci/pins.py"))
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
