import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mortality as mt


@pytest.fixture
def room():
    """`room(n)`, as a `preexec_fn`, fills a process's disk once any file has n bytes."""
    resource = pytest.importorskip("resource")
    return lambda size: lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.fixture(scope="session")
def quick_start(tmp_path_factory):
    """A folder that, on a process's path, saves over a second in importing nbformat.

    jsonschema builds a parser of web addresses if it can import one, though nbformat never
    asks for an address to be checked.
    """
    folder = tmp_path_factory.mktemp("quick-start")
    (folder / "rfc3987_syntax.py").write_text("raise ImportError")
    return folder


@pytest.fixture(scope="session")
def spain():
    return mt.load("spain")


@pytest.fixture(scope="session")
def regroup():
    """`regroup(counts, ages)` adds them up into the groups that start at those ages."""

    def added_up(data, ages=(0, 1, *range(5, 90, 5))):
        first = np.array(ages)[np.searchsorted(ages, data.age, side="right") - 1]
        keys = [key for key in ("country", "year", "sex", "age") if key in data]
        groups = data.assign(age=first).groupby(keys, as_index=False)
        return groups[["deaths", "exposure"]].sum()

    return added_up


@pytest.fixture
def same_one_at_a_time():
    """Checks a function on frames shuffled together, against a call for each, in order."""

    def check(function, parts, rtol=1e-9):
        data = pd.concat(parts).sample(frac=1, random_state=0)
        singly = pd.concat(map(function, parts), ignore_index=True)
        assert_frame_equal(function(data), singly, rtol=rtol, atol=0)

    return check


@pytest.fixture(scope="session")
def regions():
    """Four populations' counts, of very different sizes. Only the first and last have the
    same ages, so that working by blocks takes them out of order."""
    men = mt.load("colombia").query("sex == 'male'")

    def region(name, year, youngest, divisor):
        rows = men[(men.year == year) & (men.age >= youngest)].drop(columns="year")
        return rows.assign(
            region=name, deaths=rows.deaths // divisor, exposure=rows.exposure / divisor
        )

    return [
        region("a", 1973, 0, 1),
        region("b", 1985, 5, 10),
        region("c", 1993, 30, 1),
        region("d", 1975, 0, 100),
    ]
