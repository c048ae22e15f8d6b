"""The user's input files: which they are, their hashes, and their copies."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from hashlib import file_digest, sha256
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError
from cache_envs.registry import FILE_SETTINGS
from cache_envs.settings import Settings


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


def hash_files(paths: Iterable[str]) -> dict[str, str]:
    digests = {}
    for path in paths:
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{path} is a folder or a pipe; name a file, which every job can read")
        try:
            with Path(path).open("rb") as file:
                digests[path] = file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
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
    """The contents of the files, as they were hashed."""
    contents = {path: Path(path).read_bytes() for path in digests}
    for path, content in contents.items():
        if sha256(content).hexdigest() != digests[path]:
            raise _changed(path)
    return contents


def unpack(contents: Mapping[str, bytes], folder: Path) -> dict[str, str]:
    """Write copies under their own names, and say where each one is."""
    paths = {}
    for number, (path, content) in enumerate(contents.items()):
        copy = folder / str(number) / Path(path).name
        copy.parent.mkdir()
        copy.write_bytes(content)
        paths[path] = str(copy)
    return paths


@contextmanager
def without_notes() -> Iterator[None]:
    """Drop the warnings about input files, which were given when the run was checked."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=r"cache_envs\.")
        yield
