"""Keeps what a release let its users store: `python tests/releases/archive.py 2.0 b24334d`.

The release's own code copies the notebooks, writes the files and lists its names. The
archive is committed, so that the tests need no history.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import nbformat
import yaml

HERE = Path(__file__).parent
NOTEBOOKS = {
    "life-tables": ["life-table", "summaries", "comparing", "ungrouping", "cohorts"],
    "missing-men": ["years-lost", "completeness", "by-cause"],
    "forecasting": ["lee-carter", "validation", "judging", "record"],
    "monitoring": ["chart", "distance"],
    "excess-mortality": ["method", "model-tables"],
    "closing": ["cost-of-violence"],
    "course": ["your-own-data", "check-another-paper", *(f"lab-{n}" for n in "12345")],
}
LABELS = ["Bogotá", "=1+1", "'quoted", "a, b"]
WRITE = f"""
import pickle
import pandas as pd, mortality as mt
from mortality.book.labs import open_lab

colombia = mt.load("colombia")
counts, men = colombia.query("year >= 2004"), colombia.query("sex == 'male'")
frames = dict(
    counts=counts,
    tables=mt.life_table(counts),
    intervals=mt.life_table(counts, level=0.95),
    extended=mt.life_table(counts, closure="kannisto", radix=1),
    closed=mt.life_table(counts.assign(n=mt.life_table(counts).n.values)
                         .query("age < 80"), closure="none"),
    regions=mt.life_table(pd.concat(counts.assign(region=r) for r in {LABELS})),
    smooth=mt.smooth(counts),
    forecast=mt.fit(men).forecast(2),
    recommended=mt.forecast(colombia, 2),
)
for name, frame in frames.items():
    mt.write(frame, f"tables/{{name}}.csv")
    mt.write(frame, f"tables/{{name}}.xlsx")
    frame.to_json(f"tables/{{name}}.json", orient="records", double_precision=15)

own = mt.Model("own", [mt.Term(age=lambda x: x / 100)])
fits = dict(lc=mt.fit(men), apc=mt.fit(men, "apc", "logit", 2), own=mt.fit(men, own))
for name, fit in fits.items():
    future = fit.forecast(2)
    future.to_json(f"fits/{{name}}.json", orient="records", double_precision=15)
    with open(f"fits/{{name}}.pickle", "wb") as file:
        pickle.dump(fit, file)

lab = open_lab("Colombia")
lab.save(1, "Life tables", {{"Who lives longer?": "Women <by 6 years>"}}, counts.head())
lab.save(3, "Forecasts", {{"¿Y mañana?": "Más"}}, "A paragraph.")
lab.report.rename(f"reports/{{lab.report}}")
"""


def without_pictures(path: Path) -> str:
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data = {"text/plain": output.data["text/plain"]}
    return nbformat.writes(notebook)


def pages(entry):
    """The documents in a table of contents."""
    if isinstance(entry, dict):
        yield from (entry[key] for key in ("root", "file") if key in entry)
        entry = list(entry.values())
    for part in entry if isinstance(entry, list) else []:
        yield from pages(part)


def main(name: str, commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder)
        tar = subprocess.check_output(["git", "archive", commit], cwd=HERE.parents[1])
        with tarfile.open(fileobj=io.BytesIO(tar)) as files:
            files.extractall(old, filter="data")
        written = old / "written"
        for kind in ("tables", "fits", "reports"):
            (written / kind).mkdir(parents=True)
        environment = os.environ | {"PYTHONPATH": str(old / "lib")}

        def python(*arguments):
            command = [sys.executable, *arguments]
            return subprocess.check_output(command, cwd=written, env=environment)

        python("-m", "mortality", "copy", old / "copies")
        python("-c", WRITE)
        contents = yaml.safe_load((old / "_toc.yml").read_text("utf-8"))
        with zipfile.ZipFile(HERE / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as out:
            out.writestr("interface.json", python(HERE.resolve() / "interface.py"))
            addresses = [f"{page}.html\n" for page in pages(contents)]
            out.writestr("addresses.txt", "".join(addresses))
            for part, chapters in NOTEBOOKS.items():
                for path in (f"{part}/{chapter}.ipynb" for chapter in chapters):
                    copied = without_pictures(old / "copies" / path)
                    out.writestr(f"notebooks/{path}", copied)
            for path in sorted(old.glob("data/published/*/*")):
                out.write(path, path.relative_to(old / "data"))
            for path in sorted(written.glob("*/*")):
                out.write(path, path.relative_to(written))


if __name__ == "__main__":
    main(*sys.argv[1:])
