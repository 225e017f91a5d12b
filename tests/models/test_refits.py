import numpy as np
import pytest

import mortality as mt
from mortality.common import progress
from mortality.models.engine import refits


@pytest.mark.parametrize(
    "options",
    [
        {"model": "lc"},
        {"model": "lc2", "link": "logit", "constraints": "first"},
        {"model": "cbd", "link": "logit"},
        {"model": "apc", "clip": 2},
        {"model": "rh", "hunt_villegas": True},
    ],
)
def test_refits_taken_together_are_those_taken_one_by_one(options, monkeypatch):
    fit = mt.fit(mt.load("colombia").query("sex == 'male' and age < 85"), **options)
    with monkeypatch.context() as patch:
        patch.setattr(refits.solver, "maximise", None)  # none may fall back
        together = fit.bootstrap(20, kind="parametric")
    monkeypatch.setattr(refits, "SHARED_STEPS", 0)
    for one, other in zip(together, fit.bootstrap(20, kind="parametric"), strict=True):
        assert one.deviance == pytest.approx(other.deviance, rel=1e-9)
        assert one.npar == other.npar
        np.testing.assert_allclose(one.kt, other.kt, atol=1e-3)


def test_a_refit_with_no_maximum_is_still_dropped(monkeypatch):
    data = mt.load("colombia").query("sex == 'female' and age < 85")
    deaths = np.random.default_rng(0).poisson(data.deaths / 5000)
    fit = mt.fit(data.assign(deaths=deaths, exposure=data.exposure / 5000))
    kept = []
    for steps in (refits.SHARED_STEPS, 0):
        monkeypatch.setattr(refits, "SHARED_STEPS", steps)
        with pytest.warns(mt.MortalityWarning, match="dropped"):
            kept.append(len(fit.bootstrap(20, kind="parametric")))
    assert kept[0] == kept[1] < 20


@pytest.mark.parametrize(
    ("patience", "setting", "shown"),
    [(-1, "", True), (60, "", False), (-1, "0", False)],
)
def test_only_slow_work_shows_a_bar(patience, setting, shown, monkeypatch, capsys):
    monkeypatch.setenv("MORTALITY_PROGRESS", setting)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "PATIENCE", patience)
    monkeypatch.setattr(progress, "_is_terminal", lambda: True)
    assert list(progress.when_slow(range(5))) == [0, 1, 2, 3, 4]
    assert ("Working" in capsys.readouterr().err) == shown
