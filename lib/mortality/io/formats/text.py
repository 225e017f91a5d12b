"""A text file as a grid, a block of lines at a time.

Python's `csv` reads the first block, and any block that is ragged or has a line break
inside a cell. pandas reads the others, many times faster and with the same result.
"""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain, takewhile
from typing import IO, Any

import numpy as np
import pandas as pd

from mortality.errors import InputError
from mortality.io import ages, limits, numerals, vocabulary
from mortality.io.formats.builder import Builder
from mortality.io.grid import Grid, text_of
from mortality.io.options import DELIMITERS, Options

Source = Callable[[], AbstractContextManager[Any]]  # opens the bytes afresh
FIRST_BLOCK, BLOCK = 1 << 13, 1 << 22  # characters
THREADS = 3
LONGEST_CELL = 200  # lines
# From 3.1, pandas reads a number as Python does without being asked.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_WEB_PAGE = r"\s*(<!--|<(!doctype|html|head|body|\?xml|meta|script|table)\b)"
# Several keys in the first cell, and the name of what runs across: "sex,age\time".
_KEYS = r"\w+(,\w+)+\\\w+ *\t"


def grid(source: Source, size: int, options: Options, every_digit: bool) -> Grid:
    """The file's cells. After the first block, plain numbers are not kept as text."""
    encoding = _encoding(source, options.encoding)
    with source() as raw, io.TextIOWrapper(raw, encoding) as text:
        blocks = _blocks(text)
        first = next(blocks, "\n").removeprefix("\ufeff")
        if re.match(_WEB_PAGE, first, re.I):
            raise InputError("This is a web page, not data; download it again.")
        if re.match(_KEYS, first):
            first = first.replace(",", "\t")
            blocks = (block.replace(",", "\t") for block in blocks)
        delimiter = DELIMITERS.get(options.delimiter or "") or _delimiter(first)
        first = _with_corner(first, delimiter)
        cells = first.count(delimiter) + first.count("\n")
        if cells * size > limits.MAX_CELLS * len(first) / 2:
            _count_cells(source, encoding, delimiter)
        builder = Builder()
        _by_csv(builder, 1, first, delimiter)
        line = 1 + first.count("\n")
        is_long = len(first) >= FIRST_BLOCK and not every_digit
        kinds = _plain_numbers(first, delimiter) if is_long else {}
        parse = partial(_by_pandas, delimiter=delimiter, kinds=kinds)
        for block, frame in _a_few_ahead(parse, blocks):
            if frame is None:
                _by_csv(builder, line, block, delimiter)
            else:
                for position, values in frame.items():
                    builder.add_run(line, position, values)
            builder.check_limits()
            line += block.count("\n") if frame is None else len(frame)
    return builder.grid(delimiter=delimiter)


def _with_corner(block: str, delimiter: str) -> str:
    """R's `write.table` gives the row names no header, which would shift all the others."""
    header, *rows = (
        _split(line, delimiter) for line in block.split("\n", 21)[:-1][:20]
    )
    rows = [row for row in rows if any(row)]
    if len(rows) < 3 or any(len(row) != len(header) + 1 or not row[-1] for row in rows):
        return block
    names = [row[0].strip() for row in rows]
    numbered = all(map(str.isdecimal, names)) and len(set(names)) == len(names)
    has_age = any(vocabulary.meanings(text) == ("age",) for text in header)
    counts = names == [str(i + 1) for i in range(len(names))]
    is_r = block.startswith('"') or delimiter in " \t"
    are_ages = not has_age and ages.is_ladder(names, 3) and len(header) > 1
    if is_r and (
        are_ages or counts or (numbered and block.split("\n")[1].startswith('"'))
    ):
        return f'""{delimiter}{block}'
    return block


def _a_few_ahead(
    parse: Callable[[str], pd.DataFrame | None], blocks: Iterator[str]
) -> Iterator[tuple[str, pd.DataFrame | None]]:
    """Each block with its frame, in order. pandas lets other threads run as it parses."""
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


def _encoding(source: Source, stated: str | None) -> str:
    """The first of the likely encodings in which the whole file is text."""
    with source() as stream:
        start = stream.read(200)
        chunks = chain([start], iter(partial(stream.read, 1 << 18), b""))
        is_ascii = all(chunk.isascii() and b"\0" not in chunk for chunk in chunks)
    if is_ascii and not stated and not start.startswith(b"%PDF"):
        return "ascii"
    if stated:
        tries = [stated]
    elif start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        tries = ["utf-32"]
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        tries = ["utf-16"]
    elif start.count(0) > len(start) // 3:
        tries = ["utf-16-le" if start[0] else "utf-16-be"]
    else:
        tries = [] if start.startswith(b"%PDF") else ["utf-8", "cp1252"]
    for name in tries:
        try:
            with source() as raw, io.TextIOWrapper(raw, name, newline="") as text:
                if not any(
                    "\0" in block for block in iter(partial(text.read, BLOCK), "")
                ):
                    return name
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            raise InputError(f"the encoding {name!r} is unknown.") from None
    raise InputError(
        f"this is not a workbook, nor text in {stated or 'UTF-8, UTF-16 or Windows-1252'}. "
        "If it is text, name its `encoding` (--encoding NAME)."
    )


def _blocks(text: IO[str]) -> Iterator[str]:
    """Whole lines, which end outside quotation marks if that can be had."""
    size = FIRST_BLOCK
    while block := text.read(size):
        parts = [block, text.readline(limits.MAX_LINE)]
        wanted = limits.HEAD + 50 - block.count("\n") if size == FIRST_BLOCK else 0
        while len(parts) < wanted and parts[-1] and sum(map(len, parts)) < BLOCK:
            parts.append(
                text.readline(limits.MAX_LINE)
            )  # enough to see the table begin
        quotes = sum(part.count('"') for part in parts if '"' in part)
        most = len(parts) + LONGEST_CELL
        while quotes % 2 and parts[-1] and len(parts) < most:
            parts.append(text.readline(limits.MAX_LINE))
            quotes += parts[-1].count('"')
        if max(map(len, parts[1:])) == limits.MAX_LINE:
            raise _too_long()
        block, size = "".join(parts).rstrip("\x1a"), BLOCK
        yield block if block.endswith("\n") else block + "\n"


def _too_long() -> InputError:
    return InputError(
        f"it has a line of over {limits.MAX_LINE:,} characters, so it is not a table."
    )


def _split(line: str, delimiter: str, quoting: Any = csv.QUOTE_MINIMAL) -> list[str]:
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
        raise _too_long()
    while at < len(lines):
        cells, length = _split(lines[at], delimiter), 1
        if lines[at].count('"') % 2:
            ahead = (line + "\n" for line in lines[at : at + LONGEST_CELL])
            reader = csv.reader(
                ahead, delimiter=delimiter, skipinitialspace=True, strict=True
            )
            try:
                cells, length = next(reader), reader.line_num
            except csv.Error:  # it is never closed, so it stays in its cell
                cells = _split(lines[at], delimiter, csv.QUOTE_NONE)
        yield at, cells
        at += length


def _by_csv(builder: Builder, first_line: int, block: str, delimiter: str) -> None:
    for at, cells in _records(block, delimiter):
        for position, cell in enumerate(cells):
            if cell:
                builder.add(first_line + at, position, cell)
        if len(cells) > limits.MAX_COLUMNS:
            builder.check_limits()


def _delimiter(block: str) -> str:
    """The first delimiter that parts ages from numbers on about as many lines as any."""
    lines = [line[:2000] for line in block.split("\n") if line][: limits.HEAD + 20]

    def has_numbers(cells: list[str]) -> bool:
        texts = [text for text in map(text_of, cells[:30]) if text]
        numbers = sum(map(numerals.looks_numeric, texts))
        others = (text for text in texts if not numerals.looks_numeric(text))
        return numbers > 1 or (numbers > 0 and any(map(ages.could_be_age, others)))

    scores: dict[str, float] = {}
    for mark in DELIMITERS.values():
        scores[mark] = sum(
            mark in line and has_numbers(_split(line, mark)) for line in lines
        )
        if mark == " " and not max(scores.values()):
            return max("\t;,|", key=block.count)
        if scores[mark] > len(lines) / 2:
            break
    # Split by spaces, a page of notes has many lines with two numbers.
    scores[" "] = scores.get(" ", 0) / 4
    return next(m for m, score in scores.items() if score > max(scores.values()) / 2)


def _count_cells(source: Source, encoding: str, delimiter: str) -> None:
    """Refuse a file with too many cells, before any is kept."""
    count = 0
    with source() as raw, io.TextIOWrapper(raw, encoding) as text:
        while block := text.read(BLOCK):
            codes = np.frombuffer(block.encode(errors="replace"), np.uint8)
            ends = (codes == ord(delimiter)) | (codes == ord("\n"))
            count += int(np.count_nonzero(ends[1:] > ends[:-1]))
            limits.check_count(count, limits.MAX_CELLS, "cells")


def _plain_numbers(block: str, delimiter: str) -> dict[int, str]:
    """The columns that lose nothing if they are kept as numbers, and of which kinds.

    They must hold no labels, in which 07 and 7 would differ, and no points that may part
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
        elif (named or len(texts) > 0.9 * len(later)) and numerals.have_decimal_points(
            texts
        ):
            kinds[position] = "if"
    return kinds


def _names_numbers(header: str) -> bool:
    rest = vocabulary.without_sex(header)
    roles = set(vocabulary.meanings(rest)) if rest else {"value"}
    return bool(roles & {"age", "year", "n", "value", *vocabulary.VALUES})


def _by_pandas(
    block: str, delimiter: str, kinds: dict[int, str]
) -> pd.DataFrame | None:
    """A regular block's columns, as numbers where `kinds` allows. Otherwise None."""
    content = block.encode(errors="replace")
    count = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
    width = len(_split(block[: block.index("\n")], delimiter))
    if not 0 < width * count <= len(content) or width > limits.MAX_COLUMNS:
        return None
    # A first row that is no number stops pandas from making numbers of the categories.
    first = delimiter.join("0" if p in kinds else "\u200b" for p in range(width))
    try:
        frame = pd.read_csv(
            io.BytesIO(f"{first}\n".encode() + content),
            sep=r"\s+" if delimiter == " " else delimiter,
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
    return frame if kept == kinds else _by_pandas(block, delimiter, kept)
