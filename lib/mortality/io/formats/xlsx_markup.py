"""What a quick search of a workbook's XML shows, and no library tells. It reads no value."""

import re
from collections.abc import Iterator
from itertools import pairwise
from zipfile import ZipFile

from mortality.io.grid import position_of

_WORKSHEET = re.compile(rb"<(\w+:)?worksheet\s")
_ROW_NUMBER = re.compile(rb'row r="(\d+)"')
# The end of a formula, `</f>` or `<f .../>`, with no value after it.
_NO_RESULT = re.compile(
    rb"f(?:(?<=[/:]f)>|(?<=[<:]f)(?:\s[^>]*)?/>)(?!\s*<(?:\w+:)?v>[^<])"
)
_NUMBER_FORMAT = re.compile(rb'numFmtId(?!="0")|formatCode')
_TEXT = rb'<t(?: xml:space="preserve")?>(?:[^<_\0-\x08\x0b-\x1f]|_(?!x))*</t>'
_NUMBER = rb"<v>-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?</v>"
_PLAIN_STRING = re.compile(rb"<si>%s</si>" % _TEXT)
_PLAIN_ROW = re.compile(
    rb'<row r="(\d+)"[^>]*>(?:<c r="[A-Z]{1,3}\1"(?: s="\d+")?'
    rb'(?:(?: t="[ns]")?>%s</c>| t="inlineStr"><is>%s</is></c>|(?: t="\w+")? ?/>))*</row>'
    % (_NUMBER, _TEXT)
)


def _sheets(archive: ZipFile) -> Iterator[bytes]:
    """The XML of each sheet, as far as the end of its cells."""
    for name in archive.namelist():
        with archive.open(name) as part:
            if _WORKSHEET.search(start := part.read(4096)):
                yield (start + part.read()).rpartition(b"sheetData")[0]


def rows_are_in_order(archive: ZipFile) -> bool:
    """openpyxl would pass over a row that is out of order, and say nothing."""
    numbers = (map(int, _ROW_NUMBER.findall(sheet)) for sheet in _sheets(archive))
    return all(a < b for own in numbers for a, b in pairwise([0, *own]))


def may_lack_results(archive: ZipFile) -> bool:
    """Whether some formula may have no stored result."""
    return any(map(_NO_RESULT.search, _sheets(archive)))


def is_plain(archive: ZipFile, sheets: int) -> bool:
    """Whether there are so many sheets, and each is a rectangle of bare numbers and simple text.

    That rules out number formats, and so dates; formulas; errors; escapes in text; and
    a rectangle that is over half empty.
    """
    for name in archive.namelist():
        if name.endswith("styles.xml") and _NUMBER_FORMAT.search(archive.read(name)):
            return False
        is_strings = name.lower().endswith("sharedstrings.xml")
        if is_strings and b"si>" in _PLAIN_STRING.sub(b"", archive.read(name)):
            return False
    return [*map(_is_plain_sheet, _sheets(archive))] == [True] * sheets


def _is_plain_sheet(sheet: bytes) -> bool:
    rows = sheet.partition(b"<sheetData>")[2]
    if not _PLAIN_ROW.match(rows) or _PLAIN_ROW.sub(b"", rows) != b"</":
        return False
    letters = set(re.findall(rb'<c r="([A-Z]+)', rows))
    width = max((position_of(own.decode()) + 1 for own in letters), default=0)
    height = max(map(int, _ROW_NUMBER.findall(rows)))
    return width * height <= 2 * rows.count(b"<c ")
