"""Writing files so that a crash never leaves half of one."""

import os
import secrets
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
