"""The user's input files: which they are, their hashes, and their copies."""

import json
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from hashlib import file_digest, sha256
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from cache_envs.data.files.listing import is_many, log_files
from cache_envs.data.published import located
from cache_envs.errors import InputError
from cache_envs.registry import FILE_SETTINGS
from cache_envs.settings import Settings

_WITHIN = "\0"
"""Parts a folder from a name in it. No path holds this character."""


def _paths(value: Any) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value]
    return [fspath(each) for each in values if each and isinstance(each, str | PathLike)]


def named_files(settings: Mapping[str, Any]) -> list[str]:
    """The files that an environment's settings name."""
    return [path for name in FILE_SETTINGS for path in _paths(settings.get(name))]


def relocate(settings: Mapping[str, Any], paths: Mapping[str, str]) -> dict[str, Any]:
    """The settings, with each file's path replaced by its entry in `paths`."""
    moved = dict(settings)
    for name in FILE_SETTINGS:
        if files := [paths.get(path, path) for path in _paths(settings.get(name))]:
            moved[name] = files if isinstance(settings[name], list | tuple) else files[0]
    return moved


def _files(path: str) -> dict[str, Path]:
    """The files of a folder or a pattern by their names in it, or one file under no name."""
    if is_many(Path(path)):
        try:
            return log_files(Path(path))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path} is a pipe; name a file, which every job can read")
    return {"": located(path)}


def _combined(digests: Mapping[str, str]) -> str:
    """Names count too, since they order the files of a log without times."""
    return digests.get("") or sha256(json.dumps(list(digests.items())).encode()).hexdigest()


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def hash_files(paths: Iterable[str]) -> dict[str, str]:
    """One digest for each file, folder or pattern."""
    digests = {}
    for path in paths:
        try:
            digests[path] = _combined({name: _hash(file) for name, file in _files(path).items()})
        except OSError as error:
            where = error.filename or path
            raise InputError(f"cannot read {where}: {error.strerror}; check the path") from None
    return digests


def fingerprint(config: Settings) -> dict[str, Any]:
    """The settings as JSON values. Input files count by their contents, wherever they lie."""
    hashes = hash_files(named_files(config.given()))
    names = {path: f"sha256:{each[:16]}" for path, each in hashes.items()}
    return relocate(config.model_dump(mode="json"), names)


def _changed(path: str) -> InputError:
    return InputError(f"{path} changed during the run; work on a copy that stays as it is")


def check_unchanged(digests: Mapping[str, str]) -> None:
    for path, present in hash_files(digests).items():
        if present != digests[path]:
            raise _changed(path)


def pack(digests: Mapping[str, str]) -> dict[str, bytes]:
    """The contents of the files, as they were hashed. Those of a folder have a key each."""
    contents: dict[str, bytes] = {}
    for path, digest in digests.items():
        files = {name: file.read_bytes() for name, file in _files(path).items()}
        if _combined({name: sha256(each).hexdigest() for name, each in files.items()}) != digest:
            raise _changed(path)
        contents |= {f"{path}{_WITHIN}{name}" if name else path: files[name] for name in files}
    return contents


def unpack(contents: Mapping[str, bytes], folder: Path) -> dict[str, str]:
    """Write copies under their own names, and say where each one is. A pattern becomes a folder."""
    paths: dict[str, str] = {}
    for key, content in contents.items():
        path, _, name = key.partition(_WITHIN)
        own = folder / str(len(paths)) / ("logs" if name else Path(path).name)
        copy = Path(paths.setdefault(path, str(own)), name)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
    return paths


@contextmanager
def without_notes() -> Iterator[None]:
    """Drop the warnings about input files, which were given when the run was checked."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=r"cache_envs\.")
        yield
