"""From a path to its plain bytes, whatever the compression."""

import bz2
import gzip
import lzma
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from cache_envs.data.files import workbooks
from cache_envs.data.files.limits import MAX_BYTES, check_bytes
from cache_envs.data.files.listing import log_names
from cache_envs.data.files.signatures import ZIP, refuse_known, refuse_known_archive
from cache_envs.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

STEP_BYTES = 2**20
_PROBE_BYTES = 4096
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08[\x00-\x1f]": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": zstd.open,
    rb"BZh\d1AY": bz2.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, BadZipFile)


class Member(NamedTuple):
    """Plain, seekable content.

    Attributes:
        name: its name in a zip archive, or empty.
        packed: the bytes that it took on disk.
    """

    name: str
    file: IO[bytes]
    packed: int


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The content of one file. A pipe or a compressed file is spooled to a temporary one."""
    with ExitStack() as stack:
        with _explained():
            file = _plain(_open(path, stack), stack)
        yield file


def peek(path: Path, count: int) -> bytes:
    """The first bytes of a file's content. Only a workbook is unpacked further."""
    with ExitStack() as stack, _explained(), warnings.catch_warnings(action="ignore"):
        file = _open(path, stack)
        if decompress := _compression(file):
            return bytes(stack.enter_context(decompress(file)).read(count))
        if re.match(ZIP, head(file)) and workbooks.MARK in _archive(file).namelist():
            file = _plain(file, stack)
        file.seek(0)
        return file.read(count)


def first_text(path: Path) -> str:
    """The ASCII in a file's first bytes, whatever its encoding or compression."""
    return peek(path, 65_536).replace(b"\0", b"").decode("ascii", "ignore")


def members(path: Path) -> Iterator[Member]:
    """The content of a file, or that of each log in a zip archive. One is open at a time."""
    with ExitStack() as stack, _explained():
        file = _open(path, stack)
        size = length(file)
        if re.match(ZIP, head(file)) and workbooks.MARK not in _archive(file).namelist():
            yield from _zip_members(file, size)
        else:
            yield Member("", _plain(file, stack), size)


def _archive(file: IO[bytes]) -> ZipFile:
    try:
        return ZipFile(file)
    except (BadZipFile, NotImplementedError, ValueError):
        raise InputError(
            "the zip archive or workbook is damaged or cut short; fetch it again, or save the "
            "sheet as CSV"
        ) from None


def _zip_members(file: IO[bytes], size: int) -> Iterator[Member]:
    """The limits hold for all members together, through both layers if they are compressed too."""
    archive = _archive(file)
    entries = {each.filename: each for each in archive.infolist() if not each.is_dir()}
    refuse_known_archive(list(entries))
    names, total = log_names(entries), 0
    if sum(name.endswith(".npy") for name in names) > 1:
        raise InputError("the archive holds several arrays; save one array with named fields")
    check_bytes(sum(entries[name].file_size for name in names), size)
    for name in names:
        with ExitStack() as stack:
            try:
                source = stack.enter_context(archive.open(name))
            except (RuntimeError, ValueError):
                raise InputError(
                    f"{name} is encrypted, or compressed in an unusual way; unpack it yourself"
                ) from None
            member = _plain(_spool(source, stack, lambda: size, total), stack, size)
            total += length(member)
            check_bytes(total, size)
            yield Member(name, member, entries[name].compress_size)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError("no such file; check the path and the working folder") from None
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"the file cannot be read ({error.strerror}); check its path and permissions, "
                "and the space in the temporary folder"
            ) from None
        raise InputError(
            f"the compressed data is damaged or cut short ({error}); fetch the file again"
        ) from None


def head(file: IO[bytes]) -> bytes:
    """The first bytes. The file is left at its start."""
    file.seek(0)
    data = file.read(_PROBE_BYTES)
    file.seek(0)
    return data


def length(file: IO[bytes]) -> int:
    """The size in bytes. The file is left at its start."""
    size = file.seek(0, 2)
    file.seek(0)
    return size


def _open(path: Path, stack: ExitStack) -> IO[bytes]:
    if path.is_dir():
        raise InputError("this is a folder; name one file in it")
    file: IO[bytes] = stack.enter_context(path.open("rb"))
    if not file.seekable():
        file = _spool(file, stack, lambda: MAX_BYTES)
    size = length(file)
    check_bytes(size, size)
    return file


def _compression(file: IO[bytes]) -> Callable[[IO[bytes]], Any] | None:
    start = head(file)
    return next((way for mark, way in _COMPRESSIONS.items() if re.match(mark, start)), None)


def _plain(file: IO[bytes], stack: ExitStack, packed: int | None = None) -> IO[bytes]:
    """Decompressed, and a workbook as CSV. `packed` gives its bytes on disk, if they are fewer."""
    packed = min(length(file), packed or MAX_BYTES)
    if decompress := _compression(file):
        file = _spool(stack.enter_context(decompress(file)), stack, file.tell)
    if re.match(ZIP, head(file)):
        archive = _archive(file)
        if workbooks.MARK in archive.namelist():
            table: IO[bytes] = stack.enter_context(TemporaryFile())  # noqa: SIM115
            workbooks.write_as_csv(archive, file, packed, table)
            return table
        refuse_known_archive(archive.namelist())
    refuse_known(head(file))
    return file


def _spool(
    source: IO[bytes], stack: ExitStack, packed: Callable[[], int], before: int = 0
) -> IO[bytes]:
    """Copy to a temporary file, within the limits. `packed` gives the bytes it has come from."""
    target: IO[bytes] = stack.enter_context(TemporaryFile())  # noqa: SIM115
    while data := source.read(STEP_BYTES):
        check_bytes(before + target.tell() + len(data), packed())
        target.write(data)
    return target
