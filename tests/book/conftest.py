import os
import shutil
import subprocess
import sys

import pytest

from mortality.resources import ROOT


class Copy:
    """The project in a temporary folder, with no downloads, to be damaged at will."""

    def __init__(self, root):
        self.root = root
        for name in ("lib", "data", "book"):
            shutil.copytree(ROOT / name, root / name)
        for name in ("_config.yml", "_toc.yml", "conftest.py", "pyproject.toml"):
            shutil.copy(ROOT / name, root)

    def edit(self, path, old, new):
        text = (self.root / path).read_text(encoding="utf-8")
        assert old in text
        (self.root / path).write_text(text.replace(old, new, 1), encoding="utf-8")

    def keep_only(self, chapter):
        """Cut the book down to one chapter of the first paper, which is quick to run."""
        for path in [
            *self.root.glob("book/**/*.ipynb"),
            *self.root.glob("book/**/*.md"),
        ]:
            if path.stem not in (chapter, "spain"):
                path.unlink()
        for folder in self.root.glob("data/published/*"):
            if folder.name != "riffe2025":
                shutil.rmtree(folder)

    def run(self, *arguments):
        environment = os.environ | {
            "PYTHONPATH": str(self.root / "lib"),
            "MORTALITY_CACHE": str(self.root / "cache"),
            "MORTALITY_DATA": "",
            "PYTHONUTF8": "1",
        }
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(
            command,
            cwd=self.root,
            env=environment,
            capture_output=True,
            encoding="utf-8",
        )


@pytest.fixture
def project(tmp_path):
    copy = Copy(tmp_path)
    copy.keep_only("life-table")
    return copy
