"""An .xlsx workbook as CSV text, which every reader then takes like any other table.

The parser holds a sheet as a full rectangle, with each shared text copied out. So the archive is
measured first, as a stream.
"""

import re
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING
from zipfile import ZipFile

import numpy as np

from cache_envs.data.files.limits import MAX_LINE_CHARACTERS, check_bytes
from cache_envs.data.notes import warn
from cache_envs.errors import InputError
from cache_envs.limits import check_memory

if TYPE_CHECKING:
    import polars as pl

MARK = "xl/workbook.xml"
"""The member that every such workbook has."""
_CURE = "save the sheet as CSV"
_CELL_BYTES = 80
"""Of memory, at the parser's peak."""
_TAG = rb"<(?:\w+:)?"
_PLACE = re.compile(rb"""\s(?:r|ref)\s*=\s*["'](?:\w+:)?([A-Za-z]*)(\d+)["']""")
_CELL = re.compile(_TAG + rb"c[\s/>]")
_SHARED = re.compile(rb"""\st\s*=\s*["']s["'][^>]*>(?:[^<]*<(?!(?:\w+:)?[vc][\s>])[^>]*>)*+[^<]*<[^>]*>\s*(\d{1,12})""")  # fmt: skip # noqa: E501
_TEXT = re.compile(_TAG + rb"si[\s/>]")
_END_OF_ITEM = re.compile(rb"(?s).*</(?:\w+:)?(?:c|si|row)>")


def write_as_csv(archive: ZipFile, file: IO[bytes], packed: int, target: IO[bytes]) -> None:
    """The largest sheet, and with it those that have its first row. Lines are the sheet's rows."""
    import fastexcel
    import polars as pl

    try:
        _check_size(archive, packed)
    except (RuntimeError, NotImplementedError):
        raise InputError(f"the workbook is encrypted, or packed unusually; {_CURE}") from None
    file.seek(0)
    try:
        book = fastexcel.read_excel(file.read())
        loaded = (
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            for name in book.sheet_names
        )
        sheets = {s.name: s.to_polars() for s in loaded if s.visible == "visible" and s.height}
    except MemoryError:
        raise
    except BaseException as error:  # The parser's panics are no `Exception`.
        if isinstance(error, KeyboardInterrupt):
            raise
        reason = str(error).partition("\n")[0]
        raise InputError(f"the workbook is damaged ({reason}); {_CURE}") from None
    if not sheets:
        raise InputError("the workbook's sheets are empty or hidden; fill one in")
    names = _first_row(max(sheets.values(), key=len))
    chosen = [name for name, sheet in sheets.items() if _first_row(sheet) == names]
    for name in chosen:
        # A time of day alone is dated to the day before the workbook's first.
        sheet = sheets[name].select(pl.all().str.strip_prefix("1899-12-31 "))
        sheet = sheet if name == chosen[0] else sheet.slice(_first_filled(sheet) + 1)
        sheet.write_csv(target, include_header=False)
    if len(sheets) > 1:
        note = (
            f"of the workbook's sheets {list(sheets)}, the table is read from {chosen}; to read "
            "one alone, save it as a file of its own"
        )
        warn([note])


def _first_filled(sheet: "pl.DataFrame") -> int:
    return next((i for i, row in enumerate(sheet.iter_rows()) if any(row)), 0)


def _first_row(sheet: "pl.DataFrame") -> tuple[str, ...]:
    return sheet.row(_first_filled(sheet))


def _check_size(archive: ZipFile, packed: int) -> None:
    """Every member is searched, since a sheet may have any name."""
    check_bytes(total := sum(each.file_size for each in archive.infolist()), packed)
    lengths, used, cells = [0], [np.zeros(0, np.int64)], 0
    for member in archive.infolist():
        rows = columns = count = 0
        for piece in _pieces(archive.open(member)):
            lengths += map(len, _TEXT.split(piece)[1:])
            used.append(np.array(_SHARED.findall(piece), "S12").astype(np.int64))
            count += len(_CELL.findall(piece))
            if places := _PLACE.findall(re.sub(rb"<(\w+:)?(?!c\s|row\s)\w+\s[^<>]*>", b"", piece)):
                letters, numbers = zip(*places, strict=True)
                rows = max(rows, *(int(number[:12]) for number in set(numbers)))
                columns = max(columns, *map(_column, set(letters)))
        cells += max(rows * columns, count)
    texts = int(np.take(lengths[1:] or lengths, np.concatenate(used), mode="clip").sum())
    check_bytes(max(total, texts, cells), packed)
    check_memory(cells * _CELL_BYTES + 2 * texts, f"the workbook's {cells:,} cells", _CURE)


def _pieces(member: IO[bytes]) -> Iterator[bytes]:
    """A member in pieces that end with a whole cell or text."""
    rest = b""
    with member:
        while data := member.read(MAX_LINE_CHARACTERS):
            whole = _END_OF_ITEM.match(rest := rest + data)
            end = whole.end() if whole else 0
            if not end and len(rest) > 4 * MAX_LINE_CHARACTERS:
                if _CELL.search(rest) or _TEXT.search(rest):
                    raise InputError(f"a cell of the workbook is megabytes long; {_CURE}")
                end = len(rest) - 100
            yield rest[:end]
            rest = rest[end:]
    yield rest


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[:8].upper()[::-1]))
