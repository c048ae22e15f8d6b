"""From plain bytes to text, in blocks of whole rows."""

import io
from collections.abc import Iterator
from functools import partial
from typing import IO

import chardet

from cache_envs.data.files import limits
from cache_envs.data.files.unpacking import head, length
from cache_envs.errors import InputError

BLOCK_BYTES = 16 * 2**20
Blocks = Iterator[tuple[int, str]]

# Ids are only compared. One code page for all legacy text keeps them alike from file to file.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32"),
)
_JUDGED_BYTES = 2**16
_MAX_QUOTED_LINES = 100


class NoRowsError(InputError):
    """A file with no rows, which among the files of a folder is no fault."""


def as_text(file: IO[bytes], encoding: str | None) -> io.TextIOWrapper:
    """Every line ends in one newline. A byte that the encoding lacks is kept, as an escape."""
    count = 0
    # Counting is far quicker than parsing, so too many lines are found before any is parsed.
    for data in (
        iter(partial(file.read, BLOCK_BYTES), b"") if length(file) > limits.MAX_ROWS else ()
    ):
        limits.check_rows(count := count + data.count(b"\n"))
    start = head(file, 2 * _JUDGED_BYTES)
    if not encoding:
        found = chardet.detect(start, max_bytes=_JUDGED_BYTES, include_encodings=_ENCODINGS)
        encoding = found["encoding"]
    if not encoding:
        raise InputError("the file is binary, not text; export it as CSV, in UTF-8")
    return io.TextIOWrapper(file, encoding.replace("ascii", "utf-8"), "backslashreplace")


def read_blocks(stream: io.TextIOWrapper) -> Blocks:
    """Blocks of whole rows, each with the number of its first line."""
    line, rest, blank = 1, "", True
    # A read allocates all that it asks for, so only a long file is read in whole blocks.
    size = BLOCK_BYTES // 4
    while (piece := stream.read(size)) or rest:
        # Files that were joined hold marks, fixed widths leave NULs, and DOS ends with Ctrl-Z.
        text = rest + piece.replace("\ufeff", "").replace("\0", "")
        _check_line_lengths(text, line)
        if len(piece) < size:
            block, rest = text.rstrip("\x1a").removesuffix("\n") + "\n", ""
        else:
            block, rest = text[: (end := _end_of_rows(text))], text[end:]
            size = BLOCK_BYTES
        limits.check_rows((following := line + block.count("\n")) - 1)
        blank = blank and (not block or block.isspace())
        if block and not blank:
            yield line, block
        line = following
    if blank:
        raise NoRowsError("the file is empty; give one with rows")


def _end_of_rows(text: str) -> int:
    """The end of the last whole line, or of an earlier one if that is inside a quoted field."""
    end = earlier = text.rfind("\n") + 1
    quotes = text.count('"', 0, end) if '"' in text else 0
    for _ in range(_MAX_QUOTED_LINES):
        if quotes % 2 == 0:
            return earlier
        start = text.rfind("\n", 0, earlier - 1) + 1
        quotes -= text.count('"', start, earlier)
        earlier = start
    return end


def _check_line_lengths(text: str, first_line: int) -> None:
    start, most = 0, limits.MAX_LINE_CHARACTERS
    while len(text) - start > most:
        end = text.rfind("\n", start, start + most + 1)
        if end < 0:
            line = first_line + text.count("\n", 0, start)
            raise InputError(f"line {line} is longer than {most:,} characters; give a row a line")
        start = end + 1
