"""For the tests and nbval alike: skip what lacks a download, ignore a user's settings."""

import os
from functools import cache
from unittest.mock import patch

import pytest

# Set before numpy loads, here and in nbval's kernels: threads only slow small matrices.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from hypothesis import settings  # noqa: E402

from mortality.book import notebooks  # noqa: E402
from mortality.book.isolation import workplace  # noqa: E402
from mortality.resources import absent  # noqa: E402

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
    with (
        workplace() as (_, environment),
        patch.dict(os.environ, environment, clear=True),
    ):
        return (yield)


def pytest_collection_modifyitems(items):
    by_notebook = {notebook.path: notebook.downloads for notebook in notebooks.stored()}
    lacking = cache(lambda names: absent(list(names)))
    for item in items:
        names = [name for mark in item.iter_markers("needs") for name in mark.args]
        if missing := lacking((*names, *by_notebook.get(item.path.resolve(), ()))):
            reason = f"not run: needs `mortality fetch {' '.join(missing)}`"
            item.add_marker(pytest.mark.skip(reason=reason))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report
