"""From a laid-out grid, long or wide, to keys and values."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import pandas as pd

from mortality.errors import InputError
from mortality.io import checks, layout, numerals
from mortality.io import vocabulary as words
from mortality.io.layout import Column
from mortality.io.options import Options
from mortality.tables.kernel import Array


def keys_of(
    own: list[Column],
    found: layout.Rows,
    labels: dict[str, Array],
    options: Options,
    title: str,
) -> pd.DataFrame:
    """The labels and the age of each data row."""
    keys: dict[str, Any] = {}
    for role in ("age", "year", "sex", "n", "measure"):
        if len(same := [c.header for c in own if c.role == role]) > 1:
            raise InputError(
                f"the columns {same} all give the {role}. Set one aside with `columns` "
                "(--column NAME=ignore)."
            )
    for column in own:
        if column.role in ("group", "year", "sex"):
            text = _filled_down(found, column)
            if column.role == "group":
                keys[column.header] = text.to_numpy()
            else:
                keys |= (
                    _years(text)
                    if column.role == "year"
                    else {"sex": _sexes(text, own, options)}
                )
    across = {name for name in ("sex", "year") if any(getattr(c, name) for c in own)}
    across -= {"sex"} if "sex" in keys else set()
    keys = {
        name: values for name, values in labels.items() if name not in across
    } | keys
    if options.sex and "sex" not in across and not any(c.role == "sex" for c in own):
        keys["sex"] = options.sex
    return pd.DataFrame(
        keys | {"age": found.ages["first"], "last age": found.ages["last"]},
        found.data.index,
    )


def _filled_down(found: layout.Rows, column: Column) -> pd.Series:
    """A column of labels, where a blank continues the table above it, as merged cells do."""
    text = pd.Series(
        layout.each(found.data[column.position], str), found.data.index, dtype=object
    )
    blank, age = text == "", found.ages["first"]
    starts = ~((age > age.shift()) | (age < 0))
    if blank.any():
        if (blank & starts).any() or (
            ~blank & ~starts & blank.shift(fill_value=False)
        ).any():
            raise InputError(
                f"line {blank.idxmax()}: {column.header!r} is empty. Fill it in, or set the "
                "column aside with `columns` (--column NAME=ignore)."
            )
        text = text.mask(blank).ffill()
    return text


def _years(text: pd.Series) -> dict[str, Array]:
    """A period is its first year. "1914-" and "1914+" are two territories."""
    pattern = re.compile(
        r"(\d{1,9})(?:\.0+)?(?:\s*[-–/]\s*\d+|([-+])|\s*\*+|-01-01 00:00:00)?"
    )
    matches = {label: pattern.fullmatch(label) for label in text.unique()}
    for label in (label for label, match in matches.items() if not match):
        raise InputError(
            f"line {(text == label).idxmax()}: {label[:40]!r} is not a year."
        )
    parts = {label: match.groups() for label, match in matches.items() if match}
    years = {"year": layout.each(text, lambda label: int(parts[label][0]))}
    if any(sign for _, sign in parts.values()):
        names = {"-": "before change", "+": "after change", None: "unchanged"}
        years["territory"] = layout.each(text, lambda label: names[parts[label][1]])
    return years


def _sexes(text: pd.Series, own: list[Column], options: Options) -> Array:
    seen = {words.plain(label) for label in text.unique()}
    codes = {
        "f": "female",
        "w": "female",
        "h": "male",
        "v": "male",
        "t": "total",
        "b": "total",
        "all": "total",
    }
    # M is for male beside F, and for mujer beside H.
    if seen & {"f", "w", "h", "v"}:
        codes["m"] = "female" if seen & {"h", "v"} else "male"
    if any(words.plain(column.header) == "typelt" for column in own):
        codes |= {"1": "male", "2": "female"}  # the Human Life-Table Database's

    def read_one(label: str) -> str:
        named = words.sexes_in(label)
        sex = named[0] if len(named) == 1 else codes.get(words.plain(label))
        sex = sex or (options.sex if len(seen) == 1 else None)
        if sex is None:
            raise InputError(
                f"line {(text == label).idxmax()}: the sex {label[:40]!r} is unknown or ambiguous. "
                "Write female, male or total; if the file has one sex, give `sex` (--sex)."
            )
        return sex

    return layout.each(text, read_one)


def values_of(
    keys: pd.DataFrame,
    own: list[Column],
    found: layout.Rows,
    delimiter: str,
    options: Options,
    title: str,
    expected: str | None,
    printed: bool,
) -> pd.DataFrame:
    """The numbers beside their keys, whether the sexes, years or measures ran across."""
    parts = list(_parts(own, found, options, title, expected, "sex" in keys))
    if not any(column.role in words.VALUES for column, _ in parts):
        headers = [column.header for column in own if column.role is None]
        raise InputError(
            f"no column is known as deaths, exposure or a life-table column. Give the role "
            f"of {headers or 'one'} in `columns` (--column NAME=deaths)."
        )
    typed = {(c.header, str(c.role)): cells for c, cells in parts}
    decimal = options.decimal or numerals.decimal_mark(typed, delimiter)
    pieces: dict[tuple[Any, ...], dict[str, Any]] = {}
    for column, cells in parts:
        name = column.role if column.role in (*words.VALUES, "n") else column.header
        piece = pieces.setdefault(
            (column.sex, column.year, cells.index[0], len(cells)), {}
        )
        if name in piece:
            raise InputError(
                f"two columns give {name}, one of them {column.header!r}. Set one "
                "aside with `columns` (--column NAME=ignore)."
            )
        values = pd.Series(numerals.parse(cells, column.header, decimal), cells.index)
        per = checks.scale(values, keys["age"], column, options.per)
        piece[name] = values / per
        if printed:
            piece[f"{name} text"] = cells.map(
                partial(numerals.standard, decimal=decimal)
            )
            piece[f"{name} per"] = per
    stacks: dict[tuple[str, ...], list[pd.DataFrame]] = {}
    for (sex, year, *_), piece in pieces.items():
        labels = {
            name: label for name, label in [("year", year), ("sex", sex)] if label
        }
        frame = pd.DataFrame(piece)
        own_keys = keys if len(frame) == len(keys) else keys.loc[frame.index]
        stacks.setdefault(tuple(piece), []).append(
            pd.concat([own_keys.assign(**labels), frame], axis=1)
        )
    frames = [pd.concat(stack) for stack in stacks.values()]
    return reduce(partial(checks.beside, keys=[*keys, "year", "sex"]), frames)


def _parts(
    own: list[Column],
    found: layout.Rows,
    options: Options,
    title: str,
    expected: str | None,
    has_sex: bool,
) -> Iterator[tuple[Column, pd.Series]]:
    """Each column of numbers with its role; split by row where a column names the measure."""
    measure = next((found.data[c.position] for c in own if c.role == "measure"), None)
    for column in own:
        cells = found.data[column.position]
        if (
            has_sex and column.sex == "total"
        ):  # beside a column of sexes, "Total" is the value
            column = replace(column, sex=None)
        if column.role == "value" and measure is not None:
            for label, some in cells.groupby(layout.each(measure, str), sort=False):
                role = options.chosen.get(words.plain(label)) or words.role(label)
                if role != "ignore":
                    yield replace(column, header=label, role=role), some
        elif column.role == "value":
            said = words.values_in(title)
            role = options.value or (said[0] if len(said) == 1 else expected)
            if role is None:
                raise InputError(
                    f"nothing says what the numbers under {column.header!r} are. Give "
                    "`value` (--value deaths, exposure, mx, qx or lx)."
                )
            stated = words.scale(title) and not words.scale(column.header)
            yield (
                replace(column, role=role, header=title if stated else column.header),
                cells,
            )
        elif column.role in (*layout.NUMERIC, "n", None):
            yield column, cells
