"""What a workbook's XML shows, and no library tells. Nothing here reads a value."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from xml.etree import ElementTree
from zipfile import ZipFile

from mortality.io.grid import letter, position_of

LAST_LINE = 1_048_576
_WORKSHEET = re.compile(rb"<(\w+:)?worksheet\s")
_ROW_NUMBER = re.compile(rb'row r="(-?\d+)"')
# The letters of a cell's address, or none where a row starts or ends.
_LETTERS = re.compile(rb'r(?:(?<= r)="([A-Z]+)|ow\b)')
# The end of a formula, `</f>` or `<f .../>`, with no value after it.
_NO_RESULT = re.compile(
    rb"f(?:(?<=[/:]f)>|(?<=[<:]f)(?:\s[^>]*)?/>)(?!\s*<(?:\w+:)?v>[^<])"
)
_NUMBER_FORMAT = re.compile(rb'numFmtId(?!="0")|formatCode')
# A format that may be a date or a percentage: any but the built-in ones for plain numbers, and
# the workbook's own (from 164) that have only digits, separators and padding.
_NOT_ONLY_ROUNDING = re.compile(
    rb'numFmtId(?!="(?:[0-4]|11|3[7-9]|4[089]|16[4-9]|1[7-9]\d|[2-9]\d\d)")'
    rb'|formatCode(?!="(?:[0#?,.; ()_*\\-]+|General)")'
)
_TEXT = rb'<t(?: xml:space="preserve")?>(?:[^<_\0-\x08\x0b-\x1f]|_(?!x))*</t>'
_PLAIN_STRING = re.compile(rb"<si>%s</si>" % _TEXT)
_PLAIN_CELLS = [  # each from the end of its address and style
    rb'(?: t="n")?><v>-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?</v></c>',
    rb' t="s"><v>\d+</v></c>',
    rb' t="inlineStr"><is>%s</is></c>' % _TEXT,
    rb'(?: t="\w+")? ?/>',
]
_PLAIN_ROW = re.compile(
    rb'<row r="(\d+)"[^>]*>(?:<c r="[A-Z]{1,3}\1"(?: s="\d+")?(?:%s))*</row>'
    % b"|".join(_PLAIN_CELLS)
)


def _sheets(archive: ZipFile) -> Iterator[bytes]:
    """The XML of each sheet, as far as the end of its cells."""
    for name in archive.namelist():
        with archive.open(name) as part:
            if _WORKSHEET.search(start := part.read(4096)):
                yield (start + part.read()).rpartition(b"sheetData")[0]


def is_in_order(archive: ZipFile) -> bool:
    """openpyxl may pass over a row or a cell that is out of order, and say nothing.

    Text that looks like an address can raise a false alarm, which costs only time.
    """
    for sheet in _sheets(archive):
        rows = pairwise([0, *map(int, _ROW_NUMBER.findall(sheet))])
        columns = set(pairwise(_LETTERS.findall(sheet)))
        if any(a >= b for a, b in rows):
            return False
        if any(b and (len(a), a) >= (len(b), b) for a, b in columns):
            return False
    return True


def with_sorted_cells(part: bytes) -> bytes:
    """A sheet's XML with its cells in order. Any other part comes back as it is."""
    if not _WORKSHEET.search(part[:4096]):
        return part
    sheet = ElementTree.fromstring(part)
    for rows in sheet.iterfind("{*}sheetData"):
        cells, line = {}, 0
        for row in rows:
            # A row or a cell that gives no address follows the one before it.
            line, column = int(row.get("r", line + 1)), -1
            for cell in row.iterfind("{*}c"):
                address = cell.attrib.setdefault("r", f"{letter(column + 1)}{line}")
                letters = address.rstrip("0123456789")
                own_line, column = int(address[len(letters) :]), position_of(letters)
                if not own_line or (own_line, column) in cells:
                    raise ValueError("a cell is repeated, or has no such address")
                cells[own_line, column] = cell
        tag, rows[:] = rows.tag.replace("sheetData", "row"), []
        for line, places in groupby(sorted(cells), lambda place: place[0]):
            ElementTree.SubElement(rows, tag, r=str(line)).extend(
                [cells[p] for p in places]
            )
    return ElementTree.tostring(sheet)


def may_lack_results(archive: ZipFile) -> bool:
    """Whether some formula may have no stored result."""
    return any(map(_NO_RESULT.search, _sheets(archive)))


def is_plain(archive: ZipFile, sheets: int, every_digit: bool) -> bool:
    """Whether all the `sheets` are found, and hold only bare numbers and simple text.

    That rules out dates and percentages; formulas; errors; escapes in text; and a sheet whose
    rectangle is over half empty. If `every_digit` is wanted as shown, so does any number format.
    """
    formats, strings = _NUMBER_FORMAT if every_digit else _NOT_ONLY_ROUNDING, 0
    for name in archive.namelist():
        if name.endswith("styles.xml") and formats.search(archive.read(name)):
            return False
        if name == "xl/sharedStrings.xml":
            others, strings = _PLAIN_STRING.subn(b"", archive.read(name))
            if re.search(rb"si\b", others):
                return False
    return [_is_plain(sheet, strings) for sheet in _sheets(archive)] == [True] * sheets


def _is_plain(sheet: bytes, strings: int) -> bool:
    """`strings` is how many texts the workbook has, which cells refer to by number."""
    rows = sheet.partition(b"<sheetData>")[2]
    if not _PLAIN_ROW.match(rows) or _PLAIN_ROW.sub(b"", rows) != b"</":
        return False
    if any(int(n) >= strings for n in set(re.findall(rb't="s"><v>(\d+)', rows))):
        return False
    width = 1 + max(position_of(own.decode()) for own in set(_LETTERS.findall(rows)))
    height = max(map(int, _ROW_NUMBER.findall(rows)))
    return height <= LAST_LINE and width * height <= 2 * rows.count(b"<c ")
