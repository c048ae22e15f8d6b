"""Writing files so that a crash never leaves half of one."""

import os
import secrets
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

from cache_envs.errors import RunError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, once its new content is on the disk."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def prepare_folder(folder: Path) -> None:
    """Create a folder and prove that it can be written, before any long work."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RunError(
            f"cannot write in the folder {folder}: {error.strerror}; choose another place"
        ) from None


def prepare_file(path: Path) -> None:
    """`prepare_folder` for the folder of a file that will be written."""
    if path.is_dir():
        raise RunError(f"{path} is a folder; give the name of a file")
    prepare_folder(path.parent)


@contextmanager
def locked(path: Path, wait: bool) -> Iterator[None]:
    """Hold the lock file `path`, and remove it afterwards. The system frees a killed run's lock.

    Some clusters' file systems have no locks. There the work goes on without one, since a marker
    file would outlive a killed job and keep its successor out.

    Raises:
        filelock.Timeout: if another holds it, and `wait` is false.
    """
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        try:
            held.enter_context(FileLock(path, fallback_to_soft=False).acquire(blocking=wait))
        except Timeout:
            raise
        except OSError as error:
            warnings.warn(
                f"cannot lock {path} ({error.strerror}); start no other run in that folder "
                "until this one ends",
                stacklevel=3,
            )
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
