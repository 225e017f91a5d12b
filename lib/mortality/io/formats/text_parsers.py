"""Two parsers for a block of a text file's lines.

Python's `csv` reads the first block, and any block that is ragged or has a line break
inside a cell. pandas reads the others, many times faster and with the same result.
"""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from mortality.errors import InputError
from mortality.io import limits
from mortality.io.formats.grid_builder import Builder
from mortality.io.parsing import numerals, vocabulary

THREADS = 3
LONGEST_CELL = 200  # lines
# From 3.1, pandas reads a number as Python does without being asked.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def in_parallel(
    parse: Callable[[str], pd.DataFrame | None], blocks: Iterator[str]
) -> Iterator[tuple[str, pd.DataFrame | None]]:
    """Each block with its frame, in order. pandas lets other threads run as it parses."""
    if limits.is_capped():  # then one at a time, and only if there is room
        for block in blocks:
            limits.check_room(25 * len(block))
            yield block, parse(block)
        return
    waiting: deque[tuple[str, Future[pd.DataFrame | None]]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for block in blocks:
            try:
                waiting.append((block, pool.submit(parse, block)))
            except RuntimeError:  # a thread cannot be started
                raise MemoryError from None
            if len(waiting) > THREADS:
                block, frame = waiting.popleft()
                yield block, frame.result()
        yield from ((block, frame.result()) for block, frame in waiting)


def line_too_long() -> InputError:
    return InputError(
        f"it has a line of over {limits.MAX_LINE:,} characters, so it is not a table."
    )


def split(line: str, delimiter: str, quoting: Any = csv.QUOTE_MINIMAL) -> list[str]:
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    if delimiter == " ":
        line = " ".join(line.split())
    reader = csv.reader(
        [line], delimiter=delimiter, skipinitialspace=True, quoting=quoting
    )
    try:
        return next(reader)
    except csv.Error:
        return [line]


def _records(block: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's place among the lines, and its cells."""
    lines, at = block.split("\n"), 0
    if max(map(len, lines)) >= limits.MAX_LINE:
        raise line_too_long()
    while at < len(lines):
        cells, length = split(lines[at], delimiter), 1
        if lines[at].count('"') % 2:
            ahead = (line + "\n" for line in lines[at : at + LONGEST_CELL])
            reader = csv.reader(
                ahead, delimiter=delimiter, skipinitialspace=True, strict=True
            )
            try:
                cells, length = next(reader), reader.line_num
            except csv.Error:  # it is never closed, so it stays in its cell
                cells = split(lines[at], delimiter, csv.QUOTE_NONE)
        yield at, cells
        at += length


def with_csv(builder: Builder, first_line: int, block: str, delimiter: str) -> None:
    for at, cells in _records(block, delimiter):
        for position, cell in enumerate(cells):
            if cell:
                builder.add(first_line + at, position, cell)
        if len(cells) > limits.MAX_COLUMNS:
            builder.check_limits()


def plain_numbers(block: str, delimiter: str, mark: str) -> dict[int, str]:
    """The columns that lose nothing if they are kept as numbers, and of which kinds.

    They must hold no labels, in which 07 and 7 would differ, and no `mark` that may part
    thousands.
    """
    rows = [cells for _, cells in _records(block, delimiter) if any(cells)]
    kinds = {}
    for position in range(min(map(len, rows[len(rows) // 2 :]), default=0)):
        cells = [row[position].strip() for row in rows if position < len(row)]
        later = cells[len(cells) // 2 :]
        texts = set(later) - {"", "."}
        above = takewhile(lambda cell: not numerals.looks_numeric(cell), cells)
        named = any(map(_names_numbers, [cell for cell in above if cell][-1:]))
        if named and texts and all(re.fullmatch(r"\d{1,15}", text) for text in texts):
            kinds[position] = "i"
        elif (named or len(texts) > 0.9 * len(later)) and numerals.have_mark(
            texts, mark
        ):
            kinds[position] = "if"
    return kinds


def _names_numbers(header: str) -> bool:
    rest = vocabulary.without_sex(header)
    roles = ("age", "year", "n", "value", *vocabulary.VALUES)
    return not rest or vocabulary.can_mean(rest, roles)


def with_pandas(
    block: str, delimiter: str, mark: str, kinds: dict[int, str]
) -> pd.DataFrame | None:
    """A regular block's columns, as numbers where `kinds` allows. Otherwise None."""
    content = block.encode(errors="replace")
    count = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
    width = len(split(block[: block.index("\n")], delimiter))
    if not 0 < width * count <= len(content) or width > limits.MAX_COLUMNS:
        return None
    # A first row that is no number stops pandas from making numbers of the categories.
    first = delimiter.join("0" if p in kinds else "\u200b" for p in range(width))
    try:
        frame = pd.read_csv(
            io.BytesIO(f"{first}\n".encode() + content),
            sep=r"\s+" if delimiter == " " else delimiter,
            decimal=mark,
            header=None,
            dtype={p: "category" for p in range(width) if p not in kinds},
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **_EXACT,
        )[1:]
    except (ValueError, OverflowError):
        return None
    if frame.shape != (count, width):
        return None
    kept = {p: k for p, k in kinds.items() if p >= width or frame[p].dtype.kind in k}
    return frame if kept == kinds else with_pandas(block, delimiter, mark, kept)
