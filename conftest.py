"""For the tests and nbval alike: skip what lacks a download, ignore a user's settings."""

import os
from dataclasses import replace
from functools import cache, partial
from unittest.mock import patch

import nbformat
import pytest
from nbval import kernel

# Set before numpy loads, here and in nbval's kernels: threads only slow small matrices.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from hypothesis import settings  # noqa: E402

from mortality.book.running.isolation import kernel_transport, workplace  # noqa: E402
from mortality.errors import MissingDownload  # noqa: E402
from mortality.resources import ROOT, absent  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="fail if any test is skipped"
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(*names): needs these downloads")


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop():
    """nbval's kernels inherit the environment, so keep the user's settings out of it."""
    with workplace() as (folder, environment):
        manager = partial(kernel.KernelManager, **kernel_transport(folder))
        with (
            patch.dict(os.environ, environment, clear=True),
            patch.object(kernel, "KernelManager", manager),
        ):
            return (yield)


@cache
def notebook_at(path):
    from mortality.book.running.notebooks import Notebook  # loads pandas

    return Notebook(path, nbformat.read(path, 4))


def downloads(item):
    """The downloads that a notebook's cell needs."""
    if item.path.suffix != ".ipynb":
        return []
    notebook = notebook_at(item.path)
    runs = replace(notebook, partly=notebook.runs_in_part).ran(item.cell)
    return [] if runs else notebook.downloads


def long_first(item):
    """The tests that build books, the notebooks, and then the rest to fill the gaps."""
    builds = item.path.resolve().is_relative_to(ROOT / "tests/book")
    return not builds, item.path.suffix != ".ipynb"


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items.sort(key=long_first)
    lacking = cache(lambda names: absent(list(names)))
    for item in items:
        names = [name for mark in item.iter_markers("needs") for name in mark.args]
        if missing := lacking((*names, *downloads(item))):
            reason = f"not run: needs `mortality fetch {' '.join(missing)}`"
            item.add_marker(pytest.mark.skip(reason=reason))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    # A test that reaches for an absent download is skipped, whether or not it is marked.
    if call.excinfo and call.excinfo.errisinstance(MissingDownload):
        reason = f"not run: {call.excinfo.value}"
        report.outcome, report.longrepr = "skipped", (str(item.path), 0, reason)
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report
