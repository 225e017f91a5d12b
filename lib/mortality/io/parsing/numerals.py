"""Numbers as they are typed: decimal commas, thousands separators, flags and blanks."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

import numpy as np

from mortality.common.arrays import Array
from mortality.errors import InputError
from mortality.io.grid import UNCALCULATED, Cells
from mortality.io.options import remedy
from mortality.io.parsing import vocabulary as words

SMALL = frozenset(["n", "mx", "ax", "qx", "px", "ex"])  # never in the thousands
FORMULAS = (
    "has formulas whose results were never stored. Open the workbook in a spreadsheet "
    "and save it, which stores them."
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,\s'’]*([eE][-+]?\d+)?\s*%?")
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
# k and m would be multiples, not flags.
_FLAG = re.compile(
    rf"(?<=[\d%])((?:{words.FOOTNOTE}|\s*[*†‡¹²³⁰-⁹ª⁽⁾]|\s*[(\[][A-Za-z]{{2,12}}[)\]])+"
    r"|\s+[b-fnprsuzA-FPR]{1,3}|[bEepr])$"
)


def unflagged(text: str) -> str:
    """A number less its flag or footnote mark, or the brackets that mark it as doubtful.

    >>> [unflagged(text) for text in ["12.5 p", "0,4*", "(31)", "7 (1)", "8 1/", "12 k"]]
    ['12.5', '0,4', '31', '7', '8', '12 k']
    """
    if text[-1:].isdecimal() or len(text) > 60:
        return text
    return text[1:-1] if text[:1] + text[-1:] == "()" else _FLAG.sub("", text)


def looks_numeric(text: str) -> bool:
    return len(text) <= 400 and bool(_NUMBER.fullmatch(unflagged(text)))


def is_blank(text: str) -> bool:
    """Whether a cell stands for a missing number: a dot, a dash, "NA", or ": c"."""
    if text[:1].isdecimal():
        return False
    if re.fullmatch(r"[-–—.…:/_*•·\s]*|: ?[@a-zA-Z]{1,3}", text[:40]):
        return True
    return len(text) < 20 and words.key(text) in words.phrases("missing")


def are_numbers(cells: Cells) -> Array:
    """Which cells are numbers, or look like them."""
    found, typed = ~np.isnan(cells.numbers), cells.typed
    found[typed] = cells[typed].map(looks_numeric, bool)
    return found


def have_mark(texts: Iterable[str], mark: str) -> bool:
    """Whether these are all plain numbers, and one's `mark` cannot part thousands."""
    texts = list(texts)
    plain = all(
        re.fullmatch(rf"-?\d*[{mark}]?\d+([eE][-+]?\d+)?", text) for text in texts
    )
    return plain and any(mark in t and not _GROUPED[mark].fullmatch(t) for t in texts)


@dataclass(frozen=True)
class Mark:
    """A decimal mark, and the cell that settles it or leaves it in doubt."""

    mark: str = "."
    text: str = ""
    line: int = 0
    header: str = ""
    certain: bool = True


def decimal_mark(
    columns: Iterable[tuple[str, str | None, Cells]], delimiter: str
) -> Mark:
    """The mark of the first number that can be read only one way.

    Each column comes with its header and its role.
    """
    doubt = None
    for header, role, cells in columns:
        typed = cells[cells.typed]
        for cell in typed.factorized[1]:
            if ("." not in cell and "," not in cell) or not looks_numeric(cell):
                continue
            text = _SPACED.sub("", unflagged(cell))
            last = max(".,", key=text.rfind)
            if text.count(last) > 1:
                return Mark(_OTHER[last], text)
            if role in SMALL or not _GROUPED[last].fullmatch(text):
                return Mark(last, text)
            if not doubt and not last == delimiter == ",":  # commas go with points
                doubt = Mark(last, text, typed.line_of(cell), header, certain=False)
    return doubt or Mark()


def standard(text: str, decimal: str) -> str:
    """The number with a decimal point and nothing else; "" if blank; "?" if no number.

    >>> [standard(text, ",") for text in ["1.234,50", "0,4 p", "2,5%", "..", "1.2"]]
    ['1234.50', '0.4', '0.025', '', '?']
    """
    if is_blank(text):
        return ""
    text = unicodedata.normalize("NFKC", unflagged(text)).replace("−", "-")
    whole, mark, rest = _SPACED.sub("", text).rstrip("% ").partition(decimal)
    if _GROUPED[_OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(_OTHER[decimal], "")
    number = whole + "." * len(mark) + rest
    if _OTHER[decimal] in whole + rest or not re.fullmatch(
        r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?|[iI]nf", number
    ):
        return "?"
    return f"{Decimal(number).scaleb(-2):f}" if text.endswith("%") else number


def as_shown(cells: Cells, decimal: str) -> Array:
    """Each cell in standard form, with the digits that a reader of the file sees."""
    texts = cells.map(str)
    typed = cells.codes > 0
    texts[typed] = cells[typed].map(lambda text: standard(text, decimal))
    for at in np.flatnonzero(np.isfinite(cells.decimals) & np.isfinite(cells.numbers)):
        places = int(cells.decimals[at])
        texts[at] = f"{cells.numbers[at]:.{max(places, 0)}f}"
    return texts


def values(cells: Cells, decimal: str) -> tuple[Array, Array]:
    """A column as floats, and which cells are neither a number nor a blank."""
    numbers, unread = np.array(cells.numbers), np.zeros(len(cells), bool)
    typed = cells.typed
    codes, texts = cells[typed].factorized
    if not re.search(rf"[^-+{decimal}eE\d]", "".join(texts)):
        try:  # many times faster than a cell at a time
            pointed = [text.replace(",", ".") for text in texts]
            numbers[typed] = np.array(pointed, object).astype(float)[codes]
            return numbers, unread
        except ValueError:
            pass
    forms = [standard(text, decimal) for text in texts]
    numbers[typed] = np.array([float(f.strip("?") or "nan") for f in forms])[codes]
    unread[typed] = np.array([form == "?" for form in forms], bool)[codes]
    return numbers, unread


def leniently(cells: Cells, decimal: str) -> tuple[Array, Array]:
    """As `values`, but a cell may have the other mark. It is for columns that are unused."""
    numbers, unread = values(cells, decimal)
    at = np.flatnonzero(unread)
    numbers[at], unread[at] = values(cells[at], _OTHER[decimal])
    return numbers, unread


def parse(cells: Cells, header: str, decimal: str) -> Array:
    """A column as floats, or an error that names the line."""
    numbers, unread = values(cells, decimal)
    if not unread.any():
        return numbers
    at = int(unread.argmax())
    text, line = cells.text(at), cells.lines[at]
    fault = f"line {line}: {text[:40]!r} under {header[:60]!r} is not a number"
    if text == UNCALCULATED:
        raise InputError(f"line {line} {FORMULAS}")
    if text.count('"') % 2:
        raise InputError(f"{fault}: a quotation mark is opened and never closed.")
    if looks_numeric(text):
        raise InputError(
            f"{fault} with {decimal!r} as the decimal mark. Retype it, so that all the "
            "numbers have the same mark."
        )
    others = (t for t in cells[unread].distinct if not looks_numeric(t))
    way = remedy("relabel", *(f"{text}=" for text in islice(others, 8)))
    raise InputError(f"{fault}. If it stands for a missing one, say so with {way}.")
