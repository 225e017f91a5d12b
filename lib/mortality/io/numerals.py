"""Numbers as they are typed: decimal commas, thousands separators and blanks."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError
from mortality.io.cells import text_of
from mortality.tables.kernel import Array

BLANKS = frozenset(
    ["", ".", "..", "...", "…", "-", "–", "—", ":", "na", "n/a", "nan", "null", "#n/a"]
)
SMALL = frozenset(["n", "mx", "ax", "qx", "px", "ex"])  # never in the thousands
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def looks_numeric(cell: Any) -> bool:
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,\s'’]*([eE][-+]?\d+)?", text_of(cell)))


def decimal_mark(columns: Mapping[tuple[str, str], pd.Series], delimiter: str) -> str:
    """The file's decimal mark, from the first number that can be read only one way.

    `columns` has the numeric columns by (header, role).
    """
    doubt = None
    for (header, role), column in columns.items():
        for line, cell in column.items():
            if not isinstance(cell, str) or ("." not in cell and "," not in cell):
                continue
            text = _SPACED.sub("", cell.strip())
            if not looks_numeric(text):
                continue
            last = max(".,", key=text.rfind)
            if text.count(last) > 1:
                return _OTHER[last]
            if role in SMALL or not _GROUPED[last].fullmatch(text):
                return last
            if not last == delimiter == ",":  # who separates by commas writes points
                doubt = doubt or (line, header, text, last)
    if doubt:
        line, header, text, mark = doubt
        raise InputError(
            f"line {line}: {text} under {header!r} could be {text.replace(mark, '')} or "
            "a number with three decimals. Settle it with `decimal` (--decimal . or "
            "--decimal ,)."
        )
    return "."


def standard(cell: Any, decimal: str) -> str:
    """The number with a decimal point and no separators; "" if blank; else as it was."""
    if not isinstance(cell, str):
        return repr(cell) if isinstance(cell, int) else text_of(float(cell))
    text = _SPACED.sub("", unicodedata.normalize("NFKC", text_of(cell))).replace(
        "−", "-"
    )
    if text.lower() in BLANKS:
        return ""
    whole, mark, rest = text.partition(decimal)
    if _GROUPED[_OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(_OTHER[decimal], "")
    return "?" if _OTHER[decimal] in whole + rest else whole + "." * len(mark) + rest


def parse(column: pd.Series, header: str, decimal: str) -> Array:
    """A column as floats, or an error that names the line."""
    if decimal == ".":
        try:
            values = column.to_numpy().astype(float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
    codes, cells = pd.factorize(column)
    values = np.empty(len(cells))
    for code, cell in enumerate(cells):
        try:
            values[code] = float(standard(cell, decimal) or "nan")
        except ValueError:
            mixed = (
                f" with {decimal!r} as the decimal mark (--decimal)"
                * looks_numeric(cell)
            )
            raise InputError(
                f"line {column.index[(codes == code).argmax()]}: {text_of(cell)[:40]!r} "
                f"under {header!r} is not a number{mixed}."
            ) from None
    return values[codes]
