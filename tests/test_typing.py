"""The public names load lazily, yet a type checker and an editor see them all."""

import re
import subprocess
import sys

import jedi

import mortality as mt

NAMES = [*mt.__all__, "plots", "inspect"]


def test_mypy_knows_every_name_and_catches_a_misspelt_one(tmp_path):
    lines = ["import mortality as mt", "mt.lief_table", "mt.plots.use_stile"]
    lines += [f"reveal_type(mt.{name})" for name in NAMES]
    (tmp_path / "program.py").write_text("\n".join(lines))
    # The dependencies are left unread, which keeps this quick.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nfollow_imports = silent\n"
        "[mypy-numpy.*,matplotlib.*,scipy.*,xarray.*,IPython.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    command = [sys.executable, "-m", "mypy", "program.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = re.findall(r'error: Module has no attribute "(\w+)"', said)
    assert errors == ["lief_table", "use_stile"] and said.count("error:") == 2, said
    types = re.findall(r'Revealed type is "(.*)"', said)
    assert len(types) == len(NAMES) and "Any" not in types


def test_an_editor_offers_every_name():
    def offered(text):
        script = jedi.Script(
            f"import mortality as mt\n{text}", environment=jedi.InterpreterEnvironment()
        )
        return {completion.name for completion in script.complete()}

    assert offered("mt.") >= set(NAMES)
    assert "use_style" in offered("mt.plots.")
    assert "radix=" in offered("mt.life_table(ra")


def test_the_names_at_run_time():
    assert "life_table" in mt.__all__ and not {"plots", "inspect"} & set(mt.__all__)
    assert set(dir(mt)) == set(NAMES) and not hasattr(mt, "lief_table")
