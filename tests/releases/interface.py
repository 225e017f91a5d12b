"""What a program can call: the names on the reference page, and the command line.

`archive.py` runs this file on a release's own code, and the tests run it on today's.
"""

import inspect
import json
import pkgutil
import re
from dataclasses import fields, is_dataclass

# Not on the reference page, but imported by the notebooks that users have copied.
IMPORTED = [
    "mortality.book.quoted",
    "mortality.book.setup",
    "mortality.indirect.model_tables.FAMILIES",
    "mortality.models.pace.Constants",
    "mortality.resources.DATA",
]
DIRECTIVE = re.compile(r"\.\. auto(\w+):: ([\w.]+)(\(\))?(\n +:members:)?")


def parameters(function):
    """Each parameter's name, kind and default, or None for what cannot be called."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None

    def default(value):
        if value is inspect.Parameter.empty:
            return None
        return "a function" if callable(value) else repr(value)

    return [[p.name, p.kind.name, default(p.default)] for p in found]


def attributes(kind):
    """The fields of a class, and the attributes that its docstring lists."""
    section = re.search(r"Attributes:\n((?: +.*\n?)*)", inspect.getdoc(kind) or "")
    documented = re.findall(r"^    (\w+):", section[1], re.M) if section else []
    own = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    return sorted(name for name in {*documented, *own} if not name.startswith("_"))


def names(page):
    """Every name on the page, with its parameters. A class of results has none."""
    found = {}
    for kind, name, is_result, with_members in DIRECTIVE.findall(page):
        thing = pkgutil.resolve_name(name)
        found[name] = None if is_result else parameters(thing)
        for member, value in vars(thing).items() if with_members else ():
            own = kind != "module" or getattr(value, "__module__", None) == name
            if own and not member.startswith("_") and getattr(value, "__doc__", None):
                found[f"{name}.{member}"] = parameters(getattr(thing, member))
    return found | {name: parameters(pkgutil.resolve_name(name)) for name in IMPORTED}


def classes(page):
    """The attributes of each class on the page."""
    named = [name for kind, name, *_ in DIRECTIVE.findall(page) if kind == "class"]
    return {name: attributes(pkgutil.resolve_name(name)) for name in named}


def homes(page):
    """The path under which each name on the page was pickled."""
    things = [pkgutil.resolve_name(name) for _, name, *_ in DIRECTIVE.findall(page)]
    named = [t for t in things if inspect.isclass(t) or inspect.isfunction(t)]
    return sorted(f"{thing.__module__}.{thing.__name__}" for thing in named)


def commands():
    """Each command's arguments and flags."""
    from mortality.cli import main

    return {
        name: [spelling for option in command.params for spelling in option.opts]
        for name, command in main.commands.items()
    }


if __name__ == "__main__":
    from mortality.resources import BOOK

    page = (BOOK / "reference/api.md").read_text(encoding="utf-8")
    found = {"names": names(page), "attributes": classes(page), "commands": commands()}
    print(json.dumps(found | {"homes": homes(page)}, indent=1))
