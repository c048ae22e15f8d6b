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
from typing import IO, Any

from cache_envs.data.limits import check_bytes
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
_OTHER_FORMATS = {
    rb"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "is a workbook; save the sheet as CSV",
    rb"(?s).{257}ustar[\x00 ][0 ]": "is a tar archive; unpack it, and name the logs in it",
}


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, seekable. A pipe or a compressed file is spooled to a temporary one."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(_open(path))
            if not file.seekable():
                file = _spool(file, stack.enter_context(TemporaryFile()))
            size = length(file)
            check_bytes(size, size)
            for signature, decompress in _COMPRESSIONS.items():
                if re.match(signature, head(file)):
                    source = stack.enter_context(decompress(file))
                    file = _spool(source, stack.enter_context(TemporaryFile()), packed=file)
                    break
        except FileNotFoundError:
            raise InputError("no such file; check the path and the working folder") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
            if isinstance(error, OSError) and error.strerror:
                raise InputError(
                    f"the file cannot be read ({error.strerror}); check its path and permissions, "
                    "and the room in the temporary folder"
                ) from None
            raise InputError(
                f"the compressed data is damaged or cut short ({error}); fetch the file again"
            ) from None
        for signature, problem in _OTHER_FORMATS.items():
            if re.match(signature, head(file)):
                raise InputError(f"the file {problem}")
        yield file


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


def _open(path: Path) -> IO[bytes]:
    if path.is_dir():
        raise InputError("this is a folder; name the log files in it, one for each cell")
    return path.open("rb")


def _spool(source: IO[bytes], target: IO[bytes], packed: IO[bytes] | None = None) -> IO[bytes]:
    """Copy within the limits. Expansion is judged on the part of `packed` that is read so far."""
    while data := source.read(STEP_BYTES):
        size = target.tell() + len(data)
        check_bytes(size, packed.tell() if packed else size)
        target.write(data)
    return target
