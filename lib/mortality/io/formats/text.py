"""A text file as a grid: its encoding, its delimiter, and its lines in blocks."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain
from typing import IO, Any

import numpy as np

from mortality.errors import InputError
from mortality.io import limits
from mortality.io.formats import text_parsers as parsers
from mortality.io.formats.grid_builder import Builder
from mortality.io.grid import Grid, text_of
from mortality.io.options import DELIMITERS, Options, remedy
from mortality.io.parsing import ages, numerals, vocabulary

Source = Callable[[], AbstractContextManager[Any]]  # opens the bytes afresh
FIRST_BLOCK, BLOCK = 1 << 13, 1 << 22  # characters
_WEB_PAGE = r"\s*(<!--|<(!doctype|html|head|body|\?xml|meta|script|table)\b)"
# Several keys in the first cell, and the name of what runs across: "sex,age\time".
_KEYS = r"\w+(,\w+)+\\\w+ *\t"


def grid(source: Source, size: int, options: Options, every_digit: bool) -> Grid:
    """The file's cells. After the first block, plain numbers are not kept as text."""
    encoding = _encoding(source, options.encoding)
    with source() as raw, io.TextIOWrapper(raw, encoding) as text:
        later = _blocks(text)
        first = next(later, "\n").removeprefix("\ufeff")
        if re.match(_WEB_PAGE, first, re.I):
            raise InputError("This is a web page, not data; download it again.")
        if re.match(_KEYS, first):
            first = first.replace(",", "\t")
            later = (block.replace(",", "\t") for block in later)
        delimiter = DELIMITERS.get(options.delimiter or "") or _delimiter(first)
        first = _with_header_for_row_names(first, delimiter)
        cells = first.count(delimiter) + first.count("\n")
        if cells * size > limits.MAX_CELLS * len(first) / 2:
            _count_cells(source, encoding, delimiter)
        builder = Builder()
        parsers.with_csv(builder, 1, first, delimiter)
        line = 1 + first.count("\n")
        is_long = len(first) >= FIRST_BLOCK and not every_digit
        marks = "." if delimiter == "," else options.decimal or ".,"
        found = {
            m: parsers.plain_numbers(first, delimiter, m) if is_long else {}
            for m in marks
        }
        mark = max(found, key=lambda mark: len(found[mark]))
        parse = partial(
            parsers.with_pandas, delimiter=delimiter, mark=mark, kinds=found[mark]
        )
        for block, frame in parsers.in_parallel(parse, later):
            if frame is None:
                parsers.with_csv(builder, line, block, delimiter)
            else:
                for position, values in frame.items():
                    builder.add_run(line, position, values)
            builder.check_limits()
            line += block.count("\n") if frame is None else len(frame)
    return builder.grid(delimiter)


def _with_header_for_row_names(block: str, delimiter: str) -> str:
    """R's `write.table` gives the row names no header, which would shift all the others."""
    header, *rows = (
        parsers.split(line, delimiter) for line in block.split("\n", 21)[:-1][:20]
    )
    rows = [row for row in rows if any(row)]
    if len(rows) < 3 or any(len(row) != len(header) + 1 or not row[-1] for row in rows):
        return block
    names = [row[0].strip() for row in rows]
    numbered = all(map(str.isdecimal, names)) and len(set(names)) == len(names)
    has_age = any(map(vocabulary.means_age, header))
    counts = names == [str(i + 1) for i in range(len(names))]
    is_r = block.startswith('"') or delimiter in " \t"
    are_ages = not has_age and ages.rise_like_ages(names, 3) and len(header) > 1
    if is_r and (
        are_ages or counts or (numbered and block.split("\n")[1].startswith('"'))
    ):
        return f'""{delimiter}{block}'
    return block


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
        f"If it is text, name its {remedy('encoding', 'NAME')}."
    )


def _blocks(text: IO[str]) -> Iterator[str]:
    """Whole lines, which end outside quotation marks if that can be had."""
    size = FIRST_BLOCK
    while block := text.read(size):
        parts = [block, text.readline(limits.MAX_LINE)]
        wanted = limits.HEAD + 50 - block.count("\n") if size == FIRST_BLOCK else 0
        while len(parts) < wanted and parts[-1] and sum(map(len, parts)) < BLOCK:
            parts.append(text.readline(limits.MAX_LINE))  # to see the table begin
        quotes = sum(part.count('"') for part in parts if '"' in part)
        most = len(parts) + parsers.LONGEST_CELL
        while quotes % 2 and parts[-1] and len(parts) < most:
            parts.append(text.readline(limits.MAX_LINE))
            quotes += parts[-1].count('"')
        if max(map(len, parts[1:])) == limits.MAX_LINE:
            raise parsers.line_too_long()
        block, size = "".join(parts).rstrip("\x1a"), BLOCK
        yield block if block.endswith("\n") else block + "\n"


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
            mark in line and has_numbers(parsers.split(line, mark)) for line in lines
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
