import numpy as np
import pandas as pd
import pytest

import mortality as mt


@pytest.fixture
def surface_s():
    """An exact Lee-Carter surface on three ages and four periods."""
    log = np.log([0.002, 0.01, 0.05]) + np.outer([3, 1, -1, -3], [0.5, 0.3, 0.2])
    cells = pd.MultiIndex.from_product(
        [range(2000, 2016, 5), [60, 65, 70]], names=["year", "age"]
    )
    return pd.DataFrame(
        {"deaths": 1e5 * np.exp(log).ravel(), "exposure": 1e5}, cells
    ).reset_index()


@pytest.fixture(scope="session")
def women():
    return mt.load("colombia").query("sex == 'female' and age < 85")
