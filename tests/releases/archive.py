"""Keeps what a release let its users store: `python tests/releases/archive.py 1.0 345e4a4`.

The release's own code copies the notebooks and writes the tables. The archive is committed,
so that the tests need no history.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path

import nbformat

HERE = Path(__file__).parent
LABELS = ["Bogotá", "=1+1", "'quoted", "a, b"]
WRITE = f"""
import pandas as pd, mortality as mt
counts = mt.load("colombia").query("year >= 2004")
frames = dict(
    counts=counts,
    tables=mt.life_table(counts),
    intervals=mt.life_table(counts, level=0.95),
    extended=mt.life_table(counts, closure="kannisto", radix=1),
    regions=mt.life_table(pd.concat(counts.assign(region=r) for r in {LABELS})),
    forecast=mt.fit(mt.load("colombia").query("sex == 'male'")).forecast(2),
)
for name, frame in frames.items():
    mt.write(frame, name + ".csv")
    mt.write(frame, name + ".xlsx")
    frame.to_json(name + ".json", orient="records", double_precision=15)
"""


def without_pictures(path: Path) -> str:
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data = {"text/plain": output.data["text/plain"]}
    return nbformat.writes(notebook)


def main(name: str, commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder)
        tar = subprocess.check_output(["git", "archive", commit], cwd=HERE.parents[1])
        with tarfile.open(fileobj=io.BytesIO(tar)) as files:
            files.extractall(old, filter="data")
        (tables := old / "tables").mkdir()
        environment = os.environ | {"PYTHONPATH": str(old / "lib")}
        for command in (["-m", "mortality", "copy", old / "copies"], ["-c", WRITE]):
            run = [sys.executable, *command]
            subprocess.run(run, cwd=tables, env=environment, check=True)
        with zipfile.ZipFile(HERE / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as out:
            for paper in sorted(old.glob("data/published/*/paper.toml")):
                chapter = tomllib.loads(paper.read_text("utf-8"))["notebook"]
                copied = without_pictures(old / "copies" / chapter)
                out.writestr(f"notebooks/{chapter}", copied)
                for path in sorted(paper.parent.iterdir()):
                    out.write(path, path.relative_to(old / "data"))
            for path in sorted(tables.iterdir()):
                out.write(path, path.relative_to(old))


if __name__ == "__main__":
    main(*sys.argv[1:])
