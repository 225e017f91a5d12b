"""Reading a plain CSV beside `pandas.read_csv`, at one and ten million rows, and a
workbook beside `pandas.read_excel` with calamine.

Each read has a process of its own. Needs Linux.
"""

import json
import subprocess
import sys
import tempfile

import numpy as np
import openpyxl
import pandas as pd
from life_tables import abridged

import mortality as mt

ONE_READ = """
import json, re, sys, time
import pandas as pd
import mortality as mt

def megabytes(field):
    status = open("/proc/self/status").read()
    return int(re.search(field + r":\\s*(\\d+)", status)[1]) / 1000

def calamine(path):
    return pd.read_excel(path, engine="calamine")

if sys.argv[2].endswith(".xlsx"):
    import openpyxl, python_calamine
read = {"pandas": pd.read_csv, "calamine": calamine, "ours": mt.read}[sys.argv[1]]
before, start = megabytes("VmRSS"), time.perf_counter()
read(sys.argv[2])
print(json.dumps([time.perf_counter() - start, megabytes("VmHWM") - before]))
"""


def cost(reader: str, path: str, repeats: int) -> np.ndarray:
    """The least seconds and megabytes of several reads, beyond those of the imports."""
    command = [sys.executable, "-c", ONE_READ, reader, path]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    return np.min(runs, axis=0)


def counts(rows: int) -> pd.DataFrame:
    """Regions' deaths and fractional person-years, by year, sex and age."""
    data = mt.load("colombia")
    copies = rows // len(data)
    regions = pd.DataFrame({"region": [f"region {i:05}" for i in range(copies)]})
    data, rng = regions.merge(data, how="cross"), np.random.default_rng(0)
    exposure = data["exposure"] * rng.uniform(0.9, 1.1, len(data))
    return data.assign(deaths=rng.poisson(data["deaths"]), exposure=exposure.round(2))


FILES = {
    "counts": lambda rows: abridged(rows // 19),
    "counts by region": counts,
    "life tables, every digit": lambda rows: mt.life_table(abridged(rows // 19)),
}

WORKBOOKS = {
    "Spain's counts": lambda: mt.load("spain"),
    "Spain's life tables": lambda: mt.life_table(mt.load("spain")),
}


def format_one_cell(path: str) -> None:
    """Give a workbook a percentage, so that calamine cannot be used for it."""
    book = openpyxl.load_workbook(path)
    book.active["A1"].number_format = "0%"
    book.save(path)


if __name__ == "__main__":
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/table.csv"
        for name, make in FILES.items():
            mt.write(make(1_000_000), path)
            ours = cost("ours", path, 9)
            results[name, "against pandas"] = ours / cost("pandas", path, 9)
            if name.startswith("counts"):
                mt.write(make(10_000_000), path)
                large = cost("ours", path, 3)
                results[name, "ten times the rows"] = large / ours
                print(f"Ten million rows of {name}: {large[1] / 1000:.1f} GB")
        path = f"{folder}/table.xlsx"
        for name, build in WORKBOOKS.items():
            mt.write(build(), path)
            theirs = cost("calamine", path, 5)
            results[name, ".xlsx against pandas"] = cost("ours", path, 5) / theirs
            format_one_cell(path)
            results[name, "with a percentage"] = cost("ours", path, 3) / theirs
    print(pd.DataFrame(results, ["time", "memory"]).T.round(1))
