import pytest

import mortality as mt


@pytest.mark.parametrize("name", ["ax", "bx", "kt", "n", "cohort_bx"])
def test_editing_a_parameter_does_not_change_the_fit(name):
    fit = mt.fit(mt.load("colombia").query("sex == 'male'"), "apc")
    before, edited = getattr(fit, name).copy(), getattr(fit, name)
    edited.iloc[0] += 1
    assert getattr(fit, name).equals(before)
