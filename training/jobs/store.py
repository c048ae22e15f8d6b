"""Finished work on disk: one zip archive for each job, be it episodes, a tuning or a seed."""

import io
import json
import zlib
from contextlib import suppress
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from cache_envs.files import prepare_folder, write_atomically

FORMAT = 1
HEADER = "job.json"


class Store:
    """A folder of archives. Each is named by its job's key, unless a `name` is given."""

    def __init__(self, folder: Path) -> None:
        prepare_folder(folder)
        self.folder = folder

    def load(self, key: str, name: str = "") -> dict[str, bytes] | None:
        """None if the archive is missing, damaged, or of another key or format."""
        damage = OSError, BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError
        with suppress(*damage), ZipFile(self.folder / f"{name or key}.zip") as archive:
            header = json.loads(archive.read(HEADER))
            if (header["format"], header["key"]) == (FORMAT, key):
                return {each: archive.read(f"result/{each}") for each in header["files"]}
        return None

    def save(self, key: str, label: str, files: dict[str, bytes], name: str = "") -> None:
        header = {"format": FORMAT, "key": key, "label": label, "files": list(files)}
        with ZipFile(buffer := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
            archive.writestr(HEADER, json.dumps(header))
            for each, content in files.items():
                archive.writestr(f"result/{each}", content)
        write_atomically(self.folder / f"{name or key}.zip", buffer.getvalue())
