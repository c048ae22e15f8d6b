"""From a path to text, whatever the encoding and the line endings."""

import codecs
import re
from pathlib import Path

from cache_envs.errors import InputError

# Stands, with two hex digits, for a byte of a legacy code page. Ids are only ever compared, so
# the code page need not be guessed.
UNDECODED = "\ufffd"

_PROBE_BYTES = 4096
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "is compressed; unpack it first",
    rb"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "is a workbook; save the sheet as CSV",
    rb"PAR1\x15": "is Parquet; export it as CSV",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: Path) -> str:
    """The file's text, without byte-order marks and with every line ending in one newline."""
    data = _read_bytes(path)
    for signature, problem in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise InputError(f"the file {problem}")
    text = _decode(data)
    # Marks turn up inside files that were joined end to end; DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("the file is empty; give a log with one request a line")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.endswith("\n") else text + "\n"


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder; name the log files in it, one for each cell")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError("no such file; check the path and the working folder") from None
    except OSError as error:
        raise InputError(
            f"the file cannot be read ({error.strerror}); check its path and permissions"
        ) from None


def _decode(data: bytes) -> str:
    encoding = _encoding(data[:_PROBE_BYTES])
    probe = data[:_PROBE_BYTES].decode(encoding, "replace")
    if _CONTROL.search(probe):
        raise InputError("the file is binary, not text; export it as CSV or as one id a line")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"the {encoding.upper()} text breaks off at byte {error.start}; "
                "save the file again as UTF-8"
            ) from None
    escaped = data.decode(encoding, "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: f"{UNDECODED}{ord(byte[0]) & 0xFF:x}", escaped)


def _encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by the zero half of each ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
