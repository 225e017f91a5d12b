"""Which rows of text are the header, and what stands above each column?"""

from dataclasses import dataclass, field

from mortality.io.detection.tables import age_columns
from mortality.io.detection.tables.age_columns import Region
from mortality.io.detection.tables.rows import is_column_numbers
from mortality.io.grid import Row
from mortality.io.layout import ACROSS
from mortality.io.parsing import vocabulary as words


@dataclass(frozen=True)
class Header:
    """The rows of text before some numbers.

    Attributes:
        rows: The header's, from the top. Merged cells are repeated over their columns.
        main: Which of them names the ages, or else is the lowest.
        above, below: The captions on each side of the header.
    """

    rows: list[Row] = field(default_factory=list)
    main: int = 0
    above: tuple[str, ...] = ()
    below: tuple[str, ...] = ()

    def over(self, position: int) -> list[str]:
        """The text above a column, from the top."""
        return [row[position] for row in self.rows if position in row]

    def main_text(self, position: int) -> str:
        return self.rows[self.main].get(position, "") if self.rows else ""


def caption(row: Row) -> str:
    return " ".join(dict.fromkeys(row.values()))


def split(texts: dict[int, Row], region: Region, earlier: Header | None) -> Header:
    """Part the header from the captions. Between tables there may be no header."""
    numeric = region.numeric
    if region.age != ACROSS:
        long = (line for line, row in texts.items() if len(row) > len(numeric) / 2)
        numbering = {line for line in long if is_column_numbers(texts[line])}
        texts = {line: row for line, row in texts.items() if line not in numbering}
    lines, rows = list(texts), list(texts.values())
    main = _main_row(texts, region, earlier)
    if main is None:
        return Header(below=tuple(map(caption, rows)))
    # The ages may be named on several rows, with other words between.
    near = (i for i in range(main) if lines[main] - lines[i] <= 4)
    top = next((i for i in near if _names_ages(rows[i], region)), main)
    while top and _joins_header(
        rows[top - 1], lines[top] - lines[top - 1], rows[main], region
    ):
        top -= 1
    lower = [row for row in rows[main + 1 :] if not _is_caption(row, numeric)]
    # A row of the header that is the same for all the columns is a caption too.
    above = rows[:top] + [row for row in rows[top:main] if not _varies(row)]
    below = [
        row
        for row in rows[main + 1 :]
        if row not in lower or (not _varies(row) and _has_label(caption(row)))
    ]
    own = [*rows[top : main + 1], *lower]
    spread = [_spread(own, i, region) for i in range(len(own))]
    return Header(
        spread, main - top, tuple(map(caption, above)), tuple(map(caption, below))
    )


def _main_row(
    texts: dict[int, Row], region: Region, earlier: Header | None
) -> int | None:
    """Which row names the ages, or else is the header's lowest, if there is a header."""
    rows = list(texts.values())
    if earlier is None and region.header_line in texts:
        return list(texts).index(region.header_line)
    if earlier is None:
        found = [not _is_caption(row, region.numeric) for row in rows]
    elif region.age == ACROSS:
        found = [age_columns.runs_across(row, 2) for row in rows]
    else:
        name = earlier.main_text(region.age)
        found = [_is_header_again(row, name, region) for row in rows]
    return max((i for i, is_header in enumerate(found) if is_header), default=None)


def _is_header_again(row: Row, name: str, region: Region) -> bool:
    """Whether a row heads a later table. `name` stood over the earlier one's ages."""
    text = row.get(region.age, "")
    if not region.named:
        return text == name and set(row) >= set(region.numeric[:2])
    return row.get(region.age) == name or (len(row) > 1 and words.means_age(text))


def _names_ages(row: Row, region: Region) -> bool:
    is_age = words.means_age(row.get(region.age, ""))
    return is_age and region.grid.delimiter != " "


def _has_label(text: str) -> bool:
    """Whether a text names a sex or a year."""
    return bool(words.sexes_in(text) or words.years_in(text))


def _varies(row: Row) -> bool:
    """Whether a row names several sexes or several years, each in cells of its own."""
    sexes = set(words.sex_codes(row.values()).values())
    years = {found[0] for text in row.values() if (found := words.years_in(text))}
    return len(sexes) > 1 or len(years) > 1


def _is_caption(row: Row, numeric: list[int]) -> bool:
    if not set(row) & set(numeric):
        names = (words.can_mean(text, words.LABELS) for text in row.values())
        return len(row) < 2 or not all(names)
    return len(row) == 1 and (_has_label(caption(row)) or len(numeric) > 1)


def _joins_header(row: Row, distance: int, main: Row, region: Region) -> bool:
    """Whether the row above a header belongs to it. `main` names the ages."""
    numeric = region.numeric
    over = [row[p] for p in numeric if p in row]
    if region.grid.delimiter == " ":  # where a title has a cell for each word
        return len(row) > 1 and all(map(_is_name, row.values()))
    if _blocks(row, main, numeric):
        return True
    if len(row) == 1 or not over:
        return False
    indented = min(row) >= numeric[0]
    full = (
        distance == 1
        and len(over) == len(numeric)
        and max(row) <= max(region.grid.columns)
    )
    names = _varies(row) or (len(over) > 1 and all(map(_is_name, over)))
    return indented or full or (names and distance <= 2)


def _is_name(text: str) -> bool:
    """Whether a text is only a sex, a year, a measure, or several of them."""
    rest = words.unlabelled(text)
    return not rest or words.can_mean(rest, words.VALUES)


def _spread(rows: list[Row], index: int, region: Region) -> Row:
    """A row with each merged cell's text over all its columns."""
    row, lower, numeric = rows[index], rows[index + 1 :], region.numeric
    if not lower or not numeric:
        return row
    # Labels such as the sexes are often centred: one for each repeat of the lowest row.
    cycles = _cycles([lower[-1].get(p, "") for p in numeric])
    labels = [text for text in row.values() if _has_label(text)]
    others = [p for p, text in row.items() if not _has_label(text) and p in numeric]
    if cycles > 1 and len(set(labels)) == len(labels) == cycles and not others:
        width = len(numeric) // cycles
        rest = {p: text for p, text in row.items() if not _has_label(text)}
        return rest | {p: labels[i // width] for i, p in enumerate(numeric)}
    if blocks := _blocks(row, lower[-1], numeric):
        return row | blocks
    spread, text = dict(row), ""
    start = numeric[0] if region.age == ACROSS else min(numeric[0], region.age + 1)
    for position in range(start, numeric[-1] + 2):
        if position in row or any(position in upper for upper in rows[:index]):
            text = row.get(position, "")
        if text and any(position in below for below in lower):
            spread[position] = text
    return spread


def _blocks(row: Row, lower: Row, numeric: list[int]) -> Row:
    """If a row has one text above each repeat of a lower row, the text for each column."""
    cycles = _cycles([lower.get(p, "") for p in numeric]) if numeric else 1
    width = len(numeric) // cycles
    over = [(i // width, row[p]) for i, p in enumerate(numeric) if p in row]
    if min(cycles, width) < 2 or [block for block, _ in over] != list(range(cycles)):
        return {}
    return {p: over[i // width][1] for i, p in enumerate(numeric)}


def _cycles(names: list[str]) -> int:
    """How many times a list repeats itself.

    >>> _cycles(["qx", "lx", "qx", "lx"]), _cycles(["qx", "lx", "ex"])
    (2, 1)
    """
    widths = (w for w in range(1, len(names) + 1) if len(names) % w == 0)
    return next(len(names) // w for w in widths if names[w:] == names[:-w])
