"""`check`, `build` and `refresh` on a user's machine, with all that is lying about there."""

import json
import os
import re
import signal
import time

import nbformat
import psutil
import pytest

COMMANDS = ["check", "build", "refresh"]
NBVAL = ["pytest", "--nbval", "--nbval-current-env"]
PATIENCE = 120  # seconds; the cell that is interrupted would sleep for an hour


@pytest.fixture
def book(small):
    """`book(code)` adds a page that runs the code, and gives the project."""

    def add(code):
        small.add("probe", code)
        toc = "format: jb-book\nroot: book/only\nchapters:\n- file: book/probe\n"
        (small.root / "_toc.yml").write_text(toc)
        return small

    return add


def lay(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def traps(*names):
    return {name: f"raise SystemExit('my {name} was run')" for name in names}


def test_build_ignores_a_users_own_mortality(book):
    project = book("import mortality; mortality.life_table")
    work = lay(project.root / "work", traps("mortality.py", "mortality/__init__.py"))
    # As the installed command starts: without the working folder on the path.
    launch = "import sys; del sys.path[0]; from mortality.cli import main; main()"
    lay(project.root, {"lib/command.py": launch})
    result = project.run("command", "build", cwd=work)
    assert result.returncode == 0, result.stderr


def settings(home):
    """A home full of settings, any of which would fail `UNTOUCHED` or warn."""
    meddle = "import builtins; builtins.meddled = True"
    kernel = {"argv": ["false"], "display_name": "Mine", "language": "python"}
    lay(
        home,
        {
            ".ipython/profile_default/startup/00.py": meddle,
            ".ipython/profile_default/ipython_config.py": meddle,
            ".ipython/profile_default/ipython_kernel_config.py": meddle,
            ".jupyter/jupyter_config.py": meddle,
            ".local/share/jupyter/kernels/python3/kernel.json": json.dumps(kernel),
            ".config/matplotlib/matplotlibrc": "lines.marker: x\nno.such.key: 1",
            ".config/matplotlib/stylelib/mine.mplstyle": "no.such.key: 1",
            ".docutils": "not a configuration",
            "startup.py": meddle,
        },
    )
    return {
        "HOME": str(home),
        "XDG_CONFIG_HOME": str(home / ".config"),
        "IPYTHONDIR": str(home / ".ipython"),
        "MATPLOTLIBRC": str(home / ".config/matplotlib"),
        "MPLBACKEND": "pdf",
        "PYTHONSTARTUP": str(home / "startup.py"),
    }


UNTOUCHED = """
import builtins, matplotlib.pyplot as plt
assert not hasattr(builtins, "meddled"), "my start-up files were run"
assert plt.rcParams["lines.marker"] == "None", "my matplotlibrc was read"
assert "inline" in plt.get_backend(), "my MPLBACKEND was used"
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_on_a_cluttered_machine(book, command):
    """Four hazards in one run, each of which fails in words of its own.

    They are files in the working folder, the user's settings, a relative PYTHONPATH that
    the kernels need, and a temporary path too long for a socket.
    """
    project = book(
        f"import only_here, mortality, numpy; mortality.life_table{UNTOUCHED}"
    )
    names = ["numpy", "sphinx", "random", "conf", "jupyter_book", "ipykernel_launcher"]
    names += ["ipython_config", "mortality/book/site/extension"]
    work = lay(project.root / "work", traps(*(f"{name}.py" for name in names)))
    lay(work, {"docutils.conf": "not a configuration", "near/only_here.py": ""})
    temporary = project.root.joinpath(*["long" * 50] * 3)
    temporary.mkdir(parents=True)
    environment = settings(project.root / "home") | {
        "PYTHONPATH": os.pathsep.join([str(project.root / "lib"), "near"]),
        "TMPDIR": str(temporary),
    }
    result = project.run("mortality", command, cwd=work, env=environment)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "no.such.key" not in result.stderr
    assert "WARNING" not in result.stderr and not list(temporary.iterdir())


def test_the_users_settings_do_not_reach_nbvals_kernel(book):
    project = book(UNTOUCHED)
    result = project.run(
        *NBVAL, "book/probe.ipynb", env=settings(project.root / "home")
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert "no.such.key" not in result.stderr


def test_workers_keep_a_notebook_whole_and_isolated_and_refuse_a_skip(small):
    steps = [f"assert step == {step}; step += 1" for step in range(8)]
    cells = map(nbformat.v4.new_code_cell, [UNTOUCHED, "step = 0", *steps])
    page = nbformat.v4.new_notebook(cells=list(cells))
    nbformat.write(page, small.root / "book/steps.ipynb")
    options = ["-n", "2", "--no-skips", "book"]
    result = small.run(*NBVAL, *options, env=settings(small.root / "home"))
    failed = set(re.findall(r"^(?:FAILED|ERROR) (\S+?)::", result.stdout, re.M))
    assert failed == {"book/only.ipynb"} and " 10 passed" in result.stdout, (
        result.stdout
    )
    assert result.returncode == 1 and "mortality fetch spain" in result.stdout


@pytest.mark.parametrize("whom", [os.kill, os.killpg], ids=["process", "terminal"])
@pytest.mark.parametrize("command", COMMANDS)
def test_ctrl_c_stops_at_once_and_leaves_nothing(book, tmp_path, command, whom):
    started, temporary = tmp_path / "started", tmp_path / "tmp"
    temporary.mkdir()
    project = book(
        "import pathlib, signal, time\n"
        "signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
        f"pathlib.Path({str(started)!r}).touch()\n"
        "time.sleep(3600)"
    )
    process = project.start(
        "mortality",
        command,
        env={"TMPDIR": str(temporary)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not started.exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)
    children = psutil.Process(process.pid).children(recursive=True)
    try:
        whom(process.pid, signal.SIGINT)
        said = process.communicate(timeout=PATIENCE)[1]
        assert children and not psutil.wait_procs(children, PATIENCE)[1]
    finally:
        for left in [process, *filter(psutil.Process.is_running, children)]:
            left.kill()
    assert process.returncode == 1 and "Aborted" in said and "Traceback" not in said
    assert not list(temporary.iterdir())


@pytest.mark.parametrize("command", ["check", "build"])
def test_a_kernel_that_dies_is_named(book, command):
    result = book("import os; os._exit(9)").run("mortality", command)
    assert result.returncode and "book/probe.ipynb: Kernel died" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("command", "size"),
    [("check", 50), ("check", 200), ("build", 50), ("build", 20_000)],
)
def test_a_full_temporary_folder(book, room, tmp_path, command, size):
    options = {"preexec_fn": room(size), "env": {"TMPDIR": str(tmp_path)}}
    result = book("1 + 1").run("mortality", command, **options)
    assert result.returncode == 2 and "Traceback" not in result.stderr
    assert f"Error: {tmp_path}" in result.stderr and "Make room" in result.stderr


def test_no_room_in_any_temporary_folder(book, room):
    result = book("1 + 1").run("mortality", "check", preexec_fn=room(0))
    assert result.returncode == 2 and "or set TMPDIR" in result.stderr


def test_a_notebook_that_does_not_fit_is_left_as_it_was(book, room):
    project = book(r"print(('x' * 99 + '\n') * 1000)")
    before = (project.root / "book/probe.ipynb").read_bytes()
    result = project.run("mortality", "refresh", "probe", preexec_fn=room(90_000))
    assert result.returncode == 2 and "probe.ipynb: File too large" in result.stderr
    assert (project.root / "book/probe.ipynb").read_bytes() == before


def test_an_unmarked_test_that_lacks_a_download_is_skipped_unless_skips_fail(small):
    code = "import mortality as mt\ndef test_it(): mt.load('spain')"
    (small.root / "test_it.py").write_text(code)
    result = small.run("pytest", "test_it.py")
    assert result.returncode == 0 and "mortality fetch spain" in result.stdout
    assert small.run("pytest", "test_it.py", "--no-skips").returncode == 1
