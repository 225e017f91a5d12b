"""The module paths that earlier releases documented still lead to the same objects."""

import pkgutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import mortality as mt

MOVED = tomllib.loads(Path(mt.__file__).with_name("moved.toml").read_text("utf-8"))
DOCUMENTED = [
    "book.helpers.answer_key",
    "book.labs.Lab",
    "book.labs.open_lab",
    "book.movable.lines",
    "book.sphinx.setup",
    "cli.main",
    "indirect.model_tables.FAMILIES",
    "indirect.registration.Completeness",
    "io.layout.Layout",
    "models.arima.Arima",
    "models.charts.ControlChart",
    "models.index_charts.IndexChart",
    "models.pace.Constants",
    "models.results.Fit",
    "replication.auditing.Audit",
    "replication.comparison.Comparison",
    "replication.conclusions.Conclusion",
    "resources.DATA",
    "tables.expansion.HeligmanPollard",
    "tables.law_fits.LawFit",
]


@pytest.mark.parametrize("path", DOCUMENTED)
def test_a_documented_path_leads_to_the_object_in_use(path):
    found = pkgutil.resolve_name(f"mortality.{path}")
    if isinstance(found, type):  # the class itself, so that `isinstance` works
        assert getattr(import_module(found.__module__), found.__name__) is found


@pytest.mark.parametrize(("old", "new"), MOVED["modules"].items())
def test_an_old_module_has_what_its_successors_have(old, new):
    module = import_module(f"mortality.{old}")
    assert not hasattr(module, "__file__"), "a real module hides this entry"
    for name in new:
        public = {n for n in dir(import_module(f"mortality.{name}")) if n[0] != "_"}
        assert public <= set(module.__all__) <= set(dir(module))
        assert name in module.__doc__


def test_every_way_to_import_an_old_path_works_in_a_new_process():
    code = """if True:
        from mortality.models.charts import ControlChart, _Reference
        from mortality.tables import law_fits
        import mortality.replication.auditing as auditing
        import mortality as mt

        chart = mt.control_chart(mt.fit(mt.load("colombia").query("sex == 'male'")))
        assert type(chart) is ControlChart and type(chart._reference) is _Reference
        assert mt.models.arima.arima is mt.arima and law_fits.fit_law is mt.fit_law
        assert auditing.audit is mt.audit
    """
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


def test_a_module_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("mortality.models.nothing")
    assert not hasattr(import_module("mortality.models"), "nothing")
