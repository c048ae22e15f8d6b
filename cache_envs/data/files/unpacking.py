"""From a path to its plain bytes, whatever the compression."""

import bz2
import gzip
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from cache_envs.data.files.limits import MAX_BYTES, check_bytes
from cache_envs.data.files.listing import log_names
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
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_OTHER_FORMATS = {
    _ZIP: "is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "is a workbook; save the sheet as CSV",
    rb"(?s).{257}ustar[\x00 ][0 ]": "is a tar archive; unpack it, and name its folder",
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
            file = _decompressed(_open(path, stack), stack)
        yield _plain(file)


def peek(path: Path, count: int) -> bytes:
    """The first bytes of a file's content. The rest is not unpacked."""
    with ExitStack() as stack, _explained():
        file = _open(path, stack)
        for signature, decompress in _COMPRESSIONS.items():
            if re.match(signature, head(file)):
                return bytes(stack.enter_context(decompress(file)).read(count))
        return file.read(count)


def members(path: Path) -> Iterator[Member]:
    """The content of a file, or that of each log in a zip archive. One is open at a time."""
    with ExitStack() as stack, _explained():
        file = _open(path, stack)
        size = length(file)
        if re.match(_ZIP, head(file)):
            yield from _zip_members(file, size)
        else:
            yield Member("", _plain(_decompressed(file, stack)), size)


def _zip_members(file: IO[bytes], size: int) -> Iterator[Member]:
    """The limits hold for all members together, through both layers if they are compressed too."""
    try:
        archive = ZipFile(file)
    except (BadZipFile, NotImplementedError, ValueError):
        raise InputError(
            "the zip archive or workbook is damaged or cut short; fetch it again, or save the "
            "sheet as CSV"
        ) from None
    entries = {each.filename: each for each in archive.infolist() if not each.is_dir()}
    if entries.keys() & {"[Content_Types].xml", "mimetype"}:
        raise InputError("the file is a workbook; save the sheet as CSV")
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
            member = _decompressed(_spool(source, stack, lambda: size, total), stack)
            total += length(member)
            check_bytes(total, size)
            yield Member(name, _plain(member), entries[name].compress_size)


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


def _decompressed(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    for signature, decompress in _COMPRESSIONS.items():
        if re.match(signature, head(file)):
            return _spool(stack.enter_context(decompress(file)), stack, file.tell)
    return file


def _plain(file: IO[bytes]) -> IO[bytes]:
    for signature, problem in _OTHER_FORMATS.items():
        if re.match(signature, head(file)):
            raise InputError(f"the file {problem}")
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
