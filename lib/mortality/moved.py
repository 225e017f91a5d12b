"""Modules of earlier releases, which still import, and unpickle, under their old names.

`moved.toml` lists where the contents of each went. Nothing in the library uses an old name.
"""

import tomllib
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


@cache
def successors() -> dict[str, list[str]]:
    """Each old module's full name, with those of the modules that hold its contents."""
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {
        f"mortality.{old}": [f"mortality.{name}" for name in new]
        for old, new in table.items()
    }


class Importer:
    """An entry for `sys.meta_path`, which Python asks once it has found no such file."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name.startswith("mortality.") and name in successors():
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's usual empty module serves."""

    def exec_module(self, module: ModuleType) -> None:
        for new in reversed(successors()[module.__name__]):
            contents = vars(import_module(new)).items()
            vars(module).update((k, v) for k, v in contents if not k.startswith("__"))


def submodule(package: str, name: str) -> ModuleType:
    """A package's `__getattr__`, so that `mortality.models.charts` needs no import."""
    if f"{package}.{name}" not in successors():
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")
