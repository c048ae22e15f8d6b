"""From a path to text, whatever the encoding and the line endings."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from cache_envs.data.files import limits
from cache_envs.data.files.unpacking import STEP_BYTES, head, length, unpacked
from cache_envs.errors import InputError

# Stands, with two hex digits, for a byte of a legacy code page. Ids are only ever compared, so
# the code page need not be guessed.
UNDECODED = "\ufffd"
BLOCK_BYTES = 4 * 2**20
Blocks = Iterator[tuple[int, str]]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MAX_QUOTED_LINES = 100


class NoRowsError(InputError):
    """A file with no rows, which among the files of a folder is no fault."""


def read_text(path: Path, encoding: str | None = None, whole_lines: bool = True) -> str:
    """The file's text, without byte-order marks and with every line ending in one newline.

    Args:
        whole_lines: whether it is made of rows, to which the limits on lines apply.
    """
    with unpacked(path) as file:
        if not whole_lines:
            return "".join(text for text, _ in _decode(file, encoding)).replace("\ufeff", "")
        return "".join(text for _, text in read_blocks(file, encoding))


def is_binary(data: bytes, encoding: str | None = None) -> bool:
    """Whether the first bytes of a file hold characters that text does not."""
    try:
        return bool(_CONTROL.search(data.decode(encoding or _encoding(data), "replace")))
    except UnicodeError:
        return True


def read_blocks(file: IO[bytes], encoding: str | None = None) -> Blocks:
    """The text of `read_text` in blocks of whole rows, each with the number of its first line."""
    if is_binary(head(file), encoding):
        raise InputError("the file is binary, not text; export it as CSV or as one id a line")
    _check_line_count(file)
    line, rest, blank = 1, "", True
    for piece, is_last in _decode(file, encoding):
        # Marks turn up inside files that were joined end to end; DOS tools end a file with Ctrl-Z.
        text = rest + piece.replace("\ufeff", "")
        _check_line_lengths(text, line)
        if is_last:
            text = text.rstrip("\x1a")
            text += "" if text.endswith("\n") else "\n"
        end = len(text) if is_last else _end_of_rows(text)
        block, rest = text[:end], text[end:]
        blank = blank and (not block or block.isspace())
        if block and not blank:
            yield line, block
        line += block.count("\n")
        limits.check_rows(line - 1)
    if blank:
        raise NoRowsError("the file is empty; give a log with one request per line")


def _decode(file: IO[bytes], given: str | None) -> Iterator[tuple[str, bool]]:
    encoding = given or _encoding(head(file))
    escape = given is None and encoding == "utf-8"
    letters = codecs.getincrementaldecoder(encoding)("cache_envs.mark" if escape else "strict")
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    size, is_last = length(file), False
    while not is_last:
        start, data = file.tell(), file.read(BLOCK_BYTES)
        is_last = not data or file.tell() >= size
        try:
            yield decoder.decode(data, is_last), is_last
        except UnicodeError as error:
            raise InputError(
                f"the {encoding.upper()} text breaks off near byte "
                f"{start + getattr(error, 'start', 0)}; set encoding, or save the file as UTF-8"
            ) from None


def _mark(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start]
    # The code pages of Windows and ISO 8859 agree on the no-break space, which is to be trimmed.
    return "\xa0" if byte == 0xA0 else f"{UNDECODED}{byte:x}", error.start + 1


codecs.register_error("cache_envs.mark", _mark)


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by the zero half of each ASCII character.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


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


def _check_line_count(file: IO[bytes]) -> None:
    """Counting is far quicker than parsing, so too many lines are found before any is parsed."""
    count = 0
    if length(file) > limits.MAX_ROWS:
        while data := file.read(STEP_BYTES):
            count += data.count(b"\n")
            limits.check_rows(count)
    file.seek(0)


def _check_line_lengths(text: str, first_line: int) -> None:
    start, most = 0, limits.MAX_LINE_CHARACTERS
    while len(text) - start > most:
        end = text.rfind("\n", start, start + most + 1)
        if end < 0:
            line = first_line + text.count("\n", 0, start)
            raise InputError(
                f"line {line} is longer than {most:,} characters; give one request per line"
            )
        start = end + 1
