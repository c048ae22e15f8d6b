"""Finished jobs on disk: one zip archive a job, named by its key."""

import io
import json
import zlib
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from cache_envs.files import prepare_folder, write_atomically
from training.jobs.job import Files, Job

FORMAT = 1
HEADER = "job.json"


class Store:
    """A `Keeper`. An archive that is damaged or of another format counts as a job not yet run."""

    def __init__(self, folder: Path) -> None:
        prepare_folder(folder)
        self.folder = folder

    def load(self, job: Job, key: str) -> Files | None:
        try:
            with ZipFile(self.folder / f"{key}.zip") as archive:
                header = json.loads(archive.read(HEADER))
                if (header["format"], header["key"]) == (FORMAT, key):
                    return {name: archive.read(f"result/{name}") for name in header["files"]}
        except (OSError, BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError):
            return None
        return None

    def save(self, job: Job, key: str, files: Files) -> None:
        header = {"format": FORMAT, "key": key, "label": job.label, "files": list(files)}
        with ZipFile(buffer := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
            archive.writestr(HEADER, json.dumps(header))
            for name, content in files.items():
                archive.writestr(f"result/{name}", content)
        write_atomically(self.folder / f"{key}.zip", buffer.getvalue())
