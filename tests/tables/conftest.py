import numpy as np
import pandas as pd
import pytest

import mortality as mt

AGES = np.arange(111)


@pytest.fixture(scope="module")
def gompertz():
    return mt.life_table(
        pd.DataFrame({"age": AGES, "mx": 5e-5 * np.exp(0.09 * (AGES + 0.5))})
    )
