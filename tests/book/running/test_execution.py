"""Kernels, forked or not, start anywhere, share nothing and leave nothing."""

import asyncio
import os
import sys

import nbformat
import psutil
import pytest

from mortality.book.running import execution, forked_kernels, notebooks
from mortality.book.running.notebooks import Notebook, printed_by
from mortality.errors import InputError
from mortality.resources import BOOK, ROOT


def one_cell(code):
    node = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    return notebooks.Notebook(BOOK / "one.ipynb", node)


def test_the_platforms_default_event_loop_is_not_used(monkeypatch):
    """On Windows it is one that pyzmq warns of."""
    monkeypatch.setattr(asyncio, "new_event_loop", lambda: pytest.fail("default"))
    monkeypatch.setattr(asyncio.events, "new_event_loop", asyncio.new_event_loop)
    [done] = execution.execute_all([one_cell("print(6 * 7)")])
    assert notebooks.printed_by(done.code[0]) == "42\n"


def test_executes_from_inside_a_running_loop_as_in_jupyter():
    async def inside():
        return execution.execute(one_cell("print(6 * 7)"))

    assert notebooks.printed_by(asyncio.run(inside()).code[0]) == "42\n"


def several(code):
    """Enough notebooks of that code for their kernels to be forked, where they can be."""
    cell = nbformat.v4.new_code_cell(code)
    node = nbformat.v4.new_notebook(cells=[cell])
    return [
        Notebook(ROOT / f"book/{i}.ipynb", node) for i in range(forked_kernels.FEWEST)
    ]


def test_kernels_share_nothing_and_leave_nothing():
    code = (
        "import os, pandas\n"
        "print(hasattr(pandas, 'mine'), 'mine' in os.environ, os.path.exists('mine'))\n"
        "pandas.mine, os.environ['mine'] = open('mine', 'w'), ''\n"
        "print(os.getpid(), os.getppid())"
    )
    said = [printed_by(n.code[0]).split() for n in execution.execute_all(several(code))]
    assert all(words[:3] == ["False"] * 3 for words in said)
    forked = all(int(words[4]) != os.getpid() for words in said)
    assert forked or sys.platform != "linux"
    started = {int(pid) for words in said for pid in words[3:]} - {os.getpid()}
    assert not any(map(psutil.pid_exists, started))


def test_a_forked_kernel_that_dies_is_named():
    with pytest.raises(InputError, match=r"book/\d.ipynb: Kernel died"):
        execution.execute_all(several("import os; os._exit(9)"))


def test_kernels_start_as_usual_if_their_server_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(forked_kernels, "__file__", str(tmp_path / "absent.py"))
    fresh = execution.execute_all(several("print(6 * 7)"))
    assert [printed_by(notebook.code[0]) for notebook in fresh] == ["42\n"] * len(fresh)
