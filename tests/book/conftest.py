import compileall
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from mortality.resources import ROOT


class Copy:
    """The project in a temporary folder, with no downloads, to be damaged at will."""

    def __init__(self, root, source=ROOT):
        self.root = root
        for name in ("lib", "data", "book"):
            shutil.copytree(source / name, root / name)
        for name in ("_config.yml", "_toc.yml", "conftest.py", "pyproject.toml"):
            shutil.copy(source / name, root)

    def edit(self, path, old, new):
        text = (self.root / path).read_text(encoding="utf-8")
        assert old in text
        (self.root / path).write_text(text.replace(old, new, 1), encoding="utf-8")

    def keep_only_riffe(self):
        """Cut the book down to the first replication, which is quick to run."""
        for path in [
            *self.root.glob("book/**/*.ipynb"),
            *self.root.glob("book/**/*.md"),
        ]:
            if path.name != "riffe2025.ipynb":
                path.unlink()
        for folder in self.root.glob("data/published/*"):
            if folder.name != "riffe2025":
                shutil.rmtree(folder)
        listed = self.root / "data/published/riffe2025/conclusions.csv"
        rows = listed.read_text("utf-8").splitlines(keepends=True)
        rows = [row for row in rows if not row.startswith("protocol,")]
        listed.write_text("".join(rows), encoding="utf-8")

    def add(self, name, code):
        """Add a notebook of one cell."""
        cell = nbformat.v4.new_code_cell(code, execution_count=1)
        cells = [nbformat.v4.new_markdown_cell(f"# {name}"), cell]
        path = self.root / f"book/{name}.ipynb"
        nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
        return path

    def start(self, *arguments, **options):
        environment = os.environ | {
            "PYTHONPATH": str(self.root / "lib"),
            "MORTALITY_CACHE": str(self.root / "cache"),
            "MORTALITY_DATA": "",
            "PYTHONUTF8": "1",
            "PYTEST_ADDOPTS": "--assert=plain",  # or pytest recompiles its plugins
        }
        return subprocess.Popen(
            [sys.executable, "-m", *arguments],
            cwd=options.pop("cwd", self.root),
            env=environment | options.pop("env", {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            **options,
        )

    def run(self, *arguments, **options):
        process = self.start(*arguments, **options)
        out, err = process.communicate()
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)


@pytest.fixture(scope="session")
def first_chapter(tmp_path_factory, quick_start):
    """What `project` copies: cut down and compiled once, and never changed."""
    copy = Copy(tmp_path_factory.mktemp("first-chapter"))
    copy.keep_only_riffe()
    shutil.copytree(quick_start, copy.root / "lib", dirs_exist_ok=True)
    compileall.compile_dir(copy.root / "lib", quiet=1)
    return copy


@pytest.fixture
def project(tmp_path, first_chapter):
    return Copy(tmp_path, first_chapter.root)


@pytest.fixture
def small(project):
    """A book of one page, which carries the stored verdicts and needs a download."""
    return one_page(project)


@pytest.fixture(scope="module")
def new_small(tmp_path_factory, first_chapter):
    """`new_small()` gives a book like `small`, for a run that several tests look at."""
    return lambda: one_page(Copy(tmp_path_factory.mktemp("small"), first_chapter.root))


def one_page(project):
    root = project.root
    path = root / "book/replications/riffe2025.ipynb"
    page = nbformat.read(path, 4)
    cells = [c for c in page.cells if re.search(r"mt\.(compare|conclude)\(", c.source)]
    cells = [c for c in cells if c.cell_type == "code"]
    page.cells = [nbformat.v4.new_markdown_cell("# Only"), *cells]
    page.metadata.mortality.paper = "riffe2025"
    for number, cell in enumerate(page.cells):
        cell.id, cell.metadata = f"c{number}", {}
    path.unlink()
    nbformat.write(page, root / "book/only.ipynb")
    (root / "_toc.yml").write_text("format: jb-book\nroot: book/only\n")
    return project
