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
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def successors(name: str) -> list[str] | None:
    """The modules that hold an old module's contents; None if it is no old module."""
    package, _, old = name.partition(".")
    return _table()["modules"].get(old) if package == "mortality" else None


def predecessors(name: str) -> list[str]:
    """The old modules whose contents a module holds."""
    new, modules = name.removeprefix("mortality."), _table()["modules"].items()
    return [f"mortality.{old}" for old, homes in modules if new in homes]


class Importer:
    """An entry for `sys.meta_path`, which Python asks once it has found no such file."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if successors(name) is None:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's usual empty module serves."""

    def exec_module(self, module: ModuleType) -> None:
        names, homes = vars(module), successors(module.__name__) or []
        module.__doc__ = "Moved to " + ", ".join(f"mortality.{n}" for n in homes) + "."
        for new in reversed(homes):
            contents = vars(import_module(f"mortality.{new}")).items()
            names |= {k: v for k, v in contents if not k.startswith("__")}
        renamed = _table()["renamed"].items()
        names |= {old: names[new] for old, new in renamed if new in names}
        names["__all__"] = [name for name in names if not name.startswith("_")]


def submodule(package: str, name: str) -> ModuleType:
    """A package's `__getattr__`, so that `mortality.models.charts` needs no import."""
    if successors(f"{package}.{name}") is None:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")
