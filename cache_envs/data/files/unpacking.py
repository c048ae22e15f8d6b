"""From a path to plain bytes, whatever the compression or the archive."""

import bz2
import gzip
import lzma
import re
import sys
import tarfile
import zlib
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from cache_envs.data.files import workbooks
from cache_envs.data.files.limits import MAX_BYTES, check_bytes
from cache_envs.data.files.listing import log_names
from cache_envs.data.files.signatures import TAR, ZIP, refuse_known
from cache_envs.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

STEP_BYTES = 2**20
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08[\x00-\x1f]": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": zstd.open,
    rb"BZh\d1AY": bz2.open,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, BadZipFile, tarfile.TarError)
Choose = Callable[[list[str]], list[str]]
"""From the names in a folder or an archive to those that are to be read."""


class Member(NamedTuple):
    """Plain, seekable content."""

    name: str
    """Its path, through the archive if it is in one."""
    file: IO[bytes]
    packed: int
    """The bytes that it took on disk."""


def members(path: Path, choose: Choose) -> Generator[Member]:
    """The content of a file, or that of each file in an archive. One is open at a time."""
    with ExitStack() as stack, _explained():
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        file = file if file.seekable() else _spool(file, stack, lambda: MAX_BYTES)
        check_bytes(size := length(file), size)
        file = _decompressed(file, stack)
        if re.match(TAR, head(file)):
            tar = stack.enter_context(tarfile.open(fileobj=file))
            sizes = {each.name: each.size for each in tar if each.isfile()}
            yield from _archived(path, size, sizes, tar.extractfile, choose)
        elif re.match(ZIP, head(file)) and workbooks.MARK not in (zipped := _zip(file)).namelist():
            sizes = {each.filename: each.file_size for each in zipped.filelist if not each.is_dir()}
            yield from _archived(path, size, sizes, zipped.open, choose)
        else:
            yield Member(str(path), _plain(file, stack, size), size)


def _archived(
    path: Path, size: int, sizes: Mapping[str, int], opened: Callable[[str], Any], choose: Choose
) -> Iterator[Member]:
    """The limits hold for all members together, through both layers if they are compressed too."""
    refuse_known(b"", list(sizes))
    names, total = choose(log_names(sizes)), 0
    if sum(name.endswith(".npy") for name in names) > 1:
        raise InputError("the archive holds several arrays; save one array with named fields")
    check_bytes(whole := sum(sizes[name] for name in names), size)
    for name in names:
        with ExitStack() as stack:
            try:
                source = stack.enter_context(opened(name))
            except (RuntimeError, ValueError):
                raise InputError(
                    f"{name} is encrypted, or compressed in an unusual way; unpack it yourself"
                ) from None
            share = size * sizes[name] // max(whole, 1)
            file = _decompressed(_spool(source, stack, lambda: size, total), stack)
            check_bytes(total := total + length(file := _plain(file, stack, share)), size)
            yield Member(f"{path}/{name}", file, share)


def _zip(file: IO[bytes]) -> ZipFile:
    try:
        return ZipFile(file)
    except (BadZipFile, NotImplementedError, ValueError):
        raise InputError(
            "the zip archive or workbook is damaged or cut short; fetch it again, or save the "
            "sheet as CSV"
        ) from None


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError("no such file; check the path and the working folder") from None
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"the file cannot be read ({error.strerror}); check its path and permissions, "
                "and the space in the temporary folder"
            ) from None
        raise InputError(
            f"the compressed data is damaged or cut short ({error}); fetch the file again"
        ) from None


def head(file: IO[bytes], count: int = 4096) -> bytes:
    """The first bytes. The file is left at its start."""
    file.seek(0)
    data = file.read(count)
    file.seek(0)
    return data


def length(file: IO[bytes]) -> int:
    """The size in bytes. The file is left at its start."""
    size = file.seek(0, 2)
    file.seek(0)
    return size


def _decompressed(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    start = head(file)
    for signature, decompress in _COMPRESSIONS.items():
        if re.match(signature, start):
            return _spool(stack.enter_context(decompress(file)), stack, file.tell)
    return file


def _plain(file: IO[bytes], stack: ExitStack, packed: int) -> IO[bytes]:
    """The file itself, or a workbook as CSV."""
    if re.match(ZIP, head(file)) and workbooks.MARK in (book := _zip(file)).namelist():
        table: IO[bytes] = stack.enter_context(SpooledTemporaryFile(STEP_BYTES))  # noqa: SIM115
        workbooks.write_as_csv(book, file, packed, table)
        return table
    refuse_known(head(file))
    return file


def _spool(
    source: IO[bytes], stack: ExitStack, packed: Callable[[], int], before: int = 0
) -> IO[bytes]:
    """Copy to a temporary file, within the limits. `packed` gives the bytes it has come from."""
    target: IO[bytes] = stack.enter_context(SpooledTemporaryFile(STEP_BYTES))  # noqa: SIM115
    while data := source.read(STEP_BYTES):
        check_bytes(before + target.tell() + len(data), packed())
        target.write(data)
    return target
