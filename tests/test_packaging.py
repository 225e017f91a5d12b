"""The dependencies, their pins and the version. `make pins` checks the pins' wheels."""

import ast
import runpy
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions, requires

import pytest
import yaml
from click.testing import CliRunner
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import mortality as mt
from mortality.cli import main
from mortality.resources import ROOT

PINS = runpy.run_path(str(ROOT / ".ci/pins.py"))
LOWEST = runpy.run_path(str(ROOT / ".ci/lowest.py"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
ONLY_ON = {"colorama": "windows", "pywinpty": "windows", "appnope": "darwin"}
NOT_IMPORTED = {
    "jupyter": "readers open the copied notebooks in JupyterLab",
    "jupyter-book": "`mortality build` runs it in another process",
    "nbval": "`make test` compares the notebooks' outputs with it",
    "sphinx-mathjax-offline": "_config.yml loads it, so that formulas need no network",
    "sphinx-reredirects": "_config.yml loads it, so that old addresses still work",
}


@pytest.fixture(scope="module")
def imported():
    """The distribution of each third-party package that the library imports anywhere."""
    modules = set()
    for path in (ROOT / "lib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    packages = {module.partition(".")[0] for module in modules}
    installed = packages_distributions()
    return {
        canonicalize_name(name)
        for package in packages - {"mortality", *sys.stdlib_module_names}
        for name in installed.get(package, [package])
    }


def test_every_imported_package_is_declared(imported):
    assert imported - LOWEST["bounds"](PROJECT["dependencies"]).keys() == set()


def test_every_declared_package_is_imported_or_has_a_reason(imported):
    declared = LOWEST["bounds"](PROJECT["dependencies"]).keys()
    assert declared - imported == set(NOT_IMPORTED)


def test_the_library_the_command_and_the_citation_give_one_version():
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"]
    printed = CliRunner().invoke(main, ["--version"]).stdout.split()[-1]
    assert mt.__version__ == printed == cited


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
