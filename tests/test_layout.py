import ast
import re
import subprocess
import sys
from collections import Counter
from itertools import chain

import pytest

import mortality as mt
from mortality.moved import successors
from mortality.resources import ROOT

PACKAGE = ROOT / "lib/mortality"
MODULES = sorted(PACKAGE.rglob("*.py"))
# A module may import its own package, and those on earlier lines.
SHARED = [["errors", "moved"], ["common"], ["resources"]]
METHODS = [["tables"], ["models", "indirect"], ["datasets"], ["plots", "replication"]]
FILES = [["io"]]
TOOLING = [["reports"], ["book"], ["cli"], ["__init__", "__main__"]]
LAYERS = SHARED + METHODS + FILES + TOOLING
LAYER = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would escape these checks"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", MODULES, ids=lambda p: p.stem)
def test_imports_run_one_way(path):
    own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    for name in imports(path):
        top, _, rest = name.partition(".")
        if top == "mortality":
            other = rest.split(".")[0]
            assert other == own or LAYER[other] < LAYER[own], name
            assert successors(name) is successors(name.rpartition(".")[0]) is None
        elif own == "tables":
            assert top in {"numpy", "scipy", "pandas", *sys.stdlib_module_names}, name
        elif own in ("models", "indirect"):
            assert top not in {"matplotlib", "rich", "click"}, name


def test_the_methods_load_neither_the_reader_nor_the_tooling():
    code = """if True:
        import sys, mortality as mt
        for name in set(dir(mt)) - {"read", "write", "inspect", "audit", "report"}:
            getattr(mt, name)
        mt.life_table(mt.load("colombia"))
        print(*(name.split(".")[1] for name in sys.modules if name.startswith("mortality.")))
    """
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert set(result.stdout.split()) == set(chain(*SHARED, *METHODS))


def test_no_folder_has_over_twenty_modules():
    assert max(Counter(path.parent for path in MODULES).values()) <= 20


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mortality", "--help"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert "check" in result.stdout
    assert not re.search(
        r"\b(numpy|pandas|scipy|matplotlib|sphinx|nbformat)\b", result.stderr
    )


def test_a_life_table_or_a_fit_does_not_load_scipys_slow_modules():
    code = "import mortality as mt; c = mt.load('colombia'); mt.life_table(c); mt.fit"
    command = [sys.executable, "-X", "importtime", "-c", code]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "scipy.special" in result.stderr
    assert not re.search(r"scipy\.(optimize|signal|stats|interpolate)", result.stderr)


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "book/reference/api.md").read_text(encoding="utf-8")
    for name in mt.__all__:
        assert getattr(mt, name).__doc__ and f"mortality.{name}\n" in page, name


def test_the_readme_example_prints_what_it_says(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    code, shown = re.search(
        r"```python\n(.*?)```\s+```text\n(.*?)```", readme, re.S
    ).groups()
    exec(code, {})
    assert capsys.readouterr().out.split() == shown.split()
