"""What a grid's columns and rows are: the header, the data, and the labels between."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError
from mortality.io import vocabulary as words
from mortality.io.cells import Cells, text_of
from mortality.io.numerals import BLANKS, looks_numeric
from mortality.tables.kernel import Array

NUMERIC = (*words.VALUES, "value", "number")
_YEAR = r"(?<!\d)(1[5-9]\d\d|2[01]\d\d)(?!\d)"
_NOTE = re.compile(r"^[*(#©\[]|:|^(source|note|fuente|nota)", re.I)


@dataclass(frozen=True)
class Column:
    """A column's role, and the sex or year that its header ties it to."""

    position: int
    header: str
    role: str | None
    sex: str | None = None
    year: int | None = None


def each(column: pd.Series, function: Callable[[str], Any]) -> Array:
    """`function` of every cell's text, worked once for each distinct cell."""
    codes, cells = pd.factorize(column)
    results = [function(text_of(cell)) for cell in cells]
    return np.array(
        results, dtype=object if results and isinstance(results[0], str) else None
    )[codes]


def describe(position: int, header: str, chosen: Mapping[str, str]) -> Column:
    """Read a header such as "nMx", "Mujeres", "2019" or "deaths_male"."""
    if role := chosen.get(words.plain(header)) or words.role(header):
        return Column(position, header, role)
    sexes, year = words.sexes_in(header), re.search(_YEAR, header)
    rest = words.without_sex(re.sub(rf"[XY]?{_YEAR}(\s*[-–]\s*\d+)?", "", header))
    if (len(sexes) == 1 or (year and not sexes)) and (
        role := words.role(rest) if rest else "value"
    ) in NUMERIC:
        return Column(
            position,
            header,
            role,
            next(iter(sexes), None),
            int(year[1]) if year else None,
        )
    return Column(position, header, None)


def find_header(rows: list[list[str]], chosen: Mapping[str, str]) -> int | None:
    """The last row that names an age column before the first row with an age in it."""
    at, position = None, 0
    for number, row in enumerate(rows):
        several = sum(map(bool, row)) > 1
        if (
            at is not None
            and several
            and position < len(row)
            and words.age(row[position]).first >= 0
        ):
            return at
        named = [
            i
            for i, cell in enumerate(row)
            if cell and describe(i, cell, chosen).role == "age"
        ]
        if named and several:
            at, position = number, named[0]
    return None


def _spanning(row: list[str], chosen: Mapping[str, str]) -> bool:
    """Whether a row is a second line of the header: only sexes, years and measures."""
    roles = [describe(0, cell, chosen).role for cell in row if cell]
    return len(roles) > 1 and all(role in NUMERIC for role in roles)


def columns(cells: Cells, chosen: Mapping[str, str]) -> tuple[list[Column], Cells]:
    """The columns, and the cells less any second line of the header."""
    width = cells.body.shape[1]
    header = (cells.header + [""] * width)[:width]
    own = [describe(i, name, chosen) for i, name in enumerate(header)]
    upper = lower = None
    below = [text_of(cell) for cell in cells.body.iloc[0]]
    if _spanning(below, chosen) and not any(map(looks_numeric, below)):
        upper, lower, cells = header, below, replace(cells, body=cells.body.iloc[1:])
    elif (
        cells.above
        and _spanning(cells.above[-1], chosen)
        and len(set(header) - {""}) < sum(map(bool, header))
    ):
        upper, lower = (cells.above[-1] + [""] * width)[:width], header
        cells = replace(cells, above=cells.above[:-1])
    if upper and lower:
        span = ""
        for i in range(width):
            span = upper[i] or span  # a merged cell holds its text in its first column
            if lower[i] and (upper is header or own[i].role in NUMERIC):
                own[i] = describe(i, f"{span} {lower[i]}".strip(), chosen)
    known = {words.plain(column.header) for column in own}
    for name in set(chosen) - known:
        raise InputError(
            f"`columns` names {name!r}, but the header has: {', '.join(filter(None, header))}."
        )
    return own, cells


def settle(
    own: list[Column], data: pd.DataFrame, chosen: Mapping[str, str]
) -> list[Column]:
    """Decide by their contents the columns whose header left a doubt."""
    age = next(column.position for column in own if column.role == "age")
    settled = []
    for column in own:
        cells = data[column.position]
        if column.role is None:
            filled = [
                t for t in map(text_of, cells.unique()) if t.lower() not in BLANKS
            ]
            numeric = sum(map(looks_numeric, filled[:200])) > len(filled[:200]) / 2
            repeats = column.position < age and len(filled) <= len(cells) / 2
            if not filled or (
                not column.header and column.position < age and not repeats
            ):
                continue  # empty, or a row number
            if not column.header and numeric and not repeats:
                line = cells.index[each(cells, bool).argmax()]
                raise InputError(
                    f"line {line} has more cells than the header has names. If its numbers "
                    "have commas, save the file with semicolons, or quote them."
                )
            if numeric and not repeats:
                settled.append(column)
            elif column.header or column.position < age:
                settled.append(
                    replace(column, role="group", header=column.header or "group")
                )
        elif column.role != "ignore":
            settled.append(column)
    for i, column in enumerate(settled):
        peers = [c for c in settled if (c.sex, c.year) == (column.sex, column.year)]
        if words.plain(column.header) not in chosen:
            first = text_of(data[column.position].iloc[0])
            settled[i] = replace(column, role=_by_context(column, peers, first))
    return settled


def _by_context(column: Column, peers: list[Column], first: str) -> str | None:
    """Symbols that mean two things, once their case is lost or in another tradition."""
    roles = [peer.role for peer in peers]
    alike = [peer for peer in peers if peer.role in ("lx", "Lx")]
    if column.role in ("lx", "Lx"):
        if len(alike) == 2 and alike[0].role == alike[1].role:
            return (
                "lx" if column is alike[0] else "Lx"
            )  # every life table has this order
        if len(alike) == 1 and re.fullmatch(r"1([.,]0+|([., ]?0)*)", first):
            return "lx"  # it starts at a radix
    if (
        column.role == "px"
        and "P" in column.header
        and re.fullmatch(r"[1-9][\d., ]*\d\d[\d., ]*", first)
        and not first.startswith("1.0")
    ):
        return "exposure"
    counted = "exposure" in roles and "deaths" not in roles and not alike
    if (
        column.role == "dx"
        and "D" in column.header
        and (counted or roles.count("dx") > 1)
    ):
        return "deaths"
    return column.role


@dataclass(frozen=True)
class Rows:
    """The data rows with their ages, and the rows of text among and around them."""

    data: pd.DataFrame
    ages: pd.DataFrame
    texts: dict[int, str]


def rows(cells: Cells, own: list[Column]) -> Rows:
    """Sort the rows. One that has numbers but no readable age is an error."""
    body, age = (
        cells.body.copy(deep=False),
        next(c.position for c in own if c.role == "age"),
    )
    ages = pd.DataFrame(each(body[age], words.age), body.index, list(words.Age._fields))
    numeric = [
        c.position for c in own if c.role in NUMERIC or (c.role is None and c.header)
    ]
    texts, blank = {}, []
    doubtful = body[
        (ages["first"] == words.NOT_AN_AGE) | (ages["first"] == words.TOTAL)
    ]
    doubtful = doubtful[(doubtful != "").any(axis=1)]
    for line, *raw in doubtful.itertuples():
        row = [text_of(cell) for cell in raw]
        filled = [cell for cell in row if cell]
        if row[age] == cells.header[age]:
            if [words.plain(c) for c in filled] != [
                words.plain(c) for c in cells.header if c
            ]:
                raise InputError(
                    f"line {line}: this header differs from the first. Give every "
                    "table the same columns."
                )
        elif (
            not any(looks_numeric(row[i]) for i in numeric)
            or re.fullmatch(
                rf"\D*{_YEAR}\D*", " ".join(filled)
            )  # a year is its one number
            or (_NOTE.search(filled[0]) and not looks_numeric(row[age][:1]))
        ):
            texts[line] = " ".join(filled)
        elif words.TOTAL in (
            words.age(row[age]).first,
            words.age(filled[0]).first,
        ) and (
            words.age(row[age]).first == words.TOTAL
            or not re.search("[a-zA-Z+]", row[age])
        ):
            continue
        elif row[age].lower() in BLANKS:
            blank.append(line)
        else:
            raise InputError(
                f"line {line}: {row[age][:40]!r} is not an age. Write ages as 0, 1-4 or 85+; "
                "if a spreadsheet turned them into dates, format the column as text "
                "and retype them."
            )
    # A merged label may begin on a row of totals, which is about to go.
    after_total = (ages["first"] == words.TOTAL).shift(fill_value=False)
    for i in (
        c.position
        for c in own
        if c.role in ("year", "sex", "group") and after_total.any()
    ):
        body[i] = body[i].mask(after_total & (body[i] == ""), body[i].shift())
    ages.loc[blank, "first"] = words.UNKNOWN
    kept = (ages["first"] >= 0) | (ages["first"] == words.UNKNOWN)
    first = ages["first"][kept]
    # A row with no age holds the unknown ages only if it comes after a whole table.
    youngest = first[first >= 0].min()
    after_table = (first.shift() > youngest) & (
        first.shift(-1, fill_value=youngest) == youngest
    )
    for line in (line for line in blank if not after_table[line]):
        raise InputError(
            f"line {line}: the age is missing. Fill it in, or write Unknown."
        )
    return Rows(
        body[kept], ages[kept], {line: text for line, text in texts.items() if text}
    )


def stacked_labels(cells: Cells, found: Rows) -> dict[str, Array]:
    """The sex, year or name that titles and label rows give to each data row."""
    lines, ages = found.data.index.to_numpy(), found.ages["first"].to_numpy()
    title = [" ".join(filter(None, row)) for row in cells.above if any(row)]
    labels: dict[int, list[str]] = {0: []}
    for line, text in found.texts.items():
        at = int(np.searchsorted(lines, line))
        # A label starts a table only where the ages start again.
        if at == 0 or (
            at < len(lines) and (ages[at] <= ages[at - 1] or ages[at - 1] < 0)
        ):
            labels.setdefault(at, []).append(text)
    if len(labels) == 1 or not labels[0]:
        labels[0] = title + labels[0]
    alone = len(labels) == 1
    table = pd.DataFrame(
        [_label(texts, alone) for texts in labels.values()], dtype=object
    )
    table.iloc[0] = table.iloc[0].fillna(pd.Series(_label(title, True), dtype=object))
    if table.sex.notna().any() and table.year.notna().any():
        table[["sex", "year"]] = table[
            ["sex", "year"]
        ].ffill()  # one kind nested in the other
    table = table.dropna(axis=1)
    if (
        alone
        or not table.drop(columns="table", errors="ignore")
        .assign(_=0)
        .duplicated()
        .any()
    ):
        table = table.drop(columns="table", errors="ignore")
    sizes = np.diff([*labels, len(lines)])
    return {
        name: table[name].infer_objects().to_numpy().repeat(sizes) for name in table
    }


def _label(texts: list[str], is_title: bool) -> dict[str, Any]:
    """A title counts only if it names a single sex, or has a year on a line of its own."""
    sex = year = None
    for text in texts:
        named = words.sexes_in(text.partition("Last modified")[0])
        named = [s for s in named if s != "total"] or named
        sex = named[0] if len(named) == 1 else sex
        found = (re.fullmatch if is_title else re.search)(
            _YEAR, words.without_sex(text)
        )
        year = int(found[1]) if found else year
    return {"table": texts[-1] if texts else None, "year": year, "sex": sex}
