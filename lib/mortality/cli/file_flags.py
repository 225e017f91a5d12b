"""The flags for reading a file, which several commands share, and their keywords."""

from collections.abc import Callable
from typing import Any

import click

from mortality.errors import InputError

Command = Callable[..., None]
PAIRS = {
    "column": "NAME=ROLE, as in B=qx",
    "relabel": "OLD=NEW, as in A:1=male",
    "where": "NAME=VALUE, as in region=Total",
}
FLAGS: dict[str, dict[str, Any]] = {
    "sheet": {
        "multiple": True,
        "metavar": "NAME",
        "help": "A workbook's sheet or an R file's object: a name, a pattern such as "
        "'Canada*', or all. May be repeated.",
    },
    "years": {
        "metavar": "YEARS",
        "help": "The years to keep: 2019, 2006-2020 or 2000,2010.",
    },
    "where": {
        "multiple": True,
        "metavar": "NAME=VALUE",
        "help": "Keep the rows in which a column, named by its header or its letter, has "
        "this value. May be repeated, for more values or more columns.",
    },
    "range": {
        "metavar": "CELLS",
        "help": "The only cells to look at, such as A7:F108.",
    },
    "column": {
        "multiple": True,
        "metavar": "NAME=ROLE",
        "help": "What a header or a column's letter means: age, year, sex, deaths, "
        "exposure, a life-table column, group, number or ignore. Labels and a scale may "
        "follow, as in B=qx:male/1000. May be repeated.",
    },
    "relabel": {
        "multiple": True,
        "metavar": "OLD=NEW",
        "help": "Read one text as another, anywhere or in one column, as in A:1=male. May "
        "be repeated.",
    },
    "value": {"metavar": "ROLE", "help": "What the numbers are, where no header says."},
    "per": {
        "type": float,
        "metavar": "N",
        "help": "The scale of rates and probabilities, such as 1000.",
    },
    "sex": {
        "type": click.Choice(["female", "male", "total"]),
        "help": "The sex, if the file does not give it.",
    },
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark."},
    "delimiter": {"metavar": "MARK", "help": "A comma, a semicolon, |, tab or space."},
    "encoding": {"metavar": "NAME", "help": "If not UTF-8, UTF-16 or Windows-1252."},
    "unknown-age": {
        "type": click.Choice(["drop", "spread"]),
        "help": "Leave out counts of unknown age (the default), or share them out.",
    },
}
COUNTED = {
    "type": click.Choice(["start", "middle", "end"]),
    "help": "When in each year the people in the second file were counted.",
}


def for_file(command: Command) -> Command:
    for name, settings in reversed(FLAGS.items()):
        command = click.option(f"--{name}", **settings)(command)
    return command


def for_exposure(command: Command) -> Command:
    """--counted, and each flag again as --exposure-NAME, which the help does not list."""
    for name, settings in (FLAGS | {"counted": COUNTED}).items():
        command = click.option(f"--exposure-{name}", hidden=True, **settings)(command)
    return click.option("--counted", **COUNTED)(command)  # type: ignore[arg-type]


def keywords(given: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The flags that were given, as the keywords of `read`."""
    found = {}
    for name in [*FLAGS, "counted"]:
        keyword = name.replace("-", "_")
        value = given.get(prefix + keyword)
        if value is None or value == ():
            continue
        if name in PAIRS:
            if wrong := [pair for pair in value if "=" not in pair]:
                raise InputError(f"--{name} {wrong[0]} must be {PAIRS[name]}.")
            if name == "where":  # a column may be given several values
                pairs = [pair.split("=", 1) for pair in value]
                value = {key: [v for k, v in pairs if k == key] for key, _ in pairs}
            else:
                value = dict(pair.rsplit("=", 1) for pair in value)
        found["columns" if name == "column" else keyword] = value
    return found
