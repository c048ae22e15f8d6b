"""Public logs by name. Only `fetch` uses the network, and only when it is called."""

import os
import shutil
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZipFile

from cache_envs.errors import InputError, unknown

FOLDER_VARIABLE = "CACHE_ENVS_DATA"
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class Published:
    name: str
    about: str
    url: str
    hash: str
    credit: str
    terms: str
    member: str = ""

    @property
    def file_name(self) -> str:
        return self.url.rpartition("/")[2]

    @property
    def path(self) -> Path:
        """Where the log is kept, once it has been fetched."""
        return folder() / self.name / Path(self.member or self.file_name).name


PUBLISHED: Mapping[str, Published] = {
    name: Published(name, **facts)
    for name, facts in tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).items()
}


def folder() -> Path:
    import pooch

    return Path(
        os.environ.get(FOLDER_VARIABLE) or pooch.os_cache("cache-envs") / "data"
    ).expanduser()


def is_name(path: object, beside: Path = Path()) -> bool:
    """Whether a trace's path is the name of a public log. A file of that name goes first."""
    return str(path) in PUBLISHED and not (beside / str(path)).exists()


def located(path: str | os.PathLike[str]) -> Path:
    """The path itself, or the kept file if it is a name."""
    if not is_name(path):
        return Path(path)
    if not (kept := PUBLISHED[str(path)].path).is_file():
        raise InputError(f"{path} has not been fetched; run `cache-envs data get {path}`")
    return kept


def fetch(name: str, source: str | None = None) -> Published:
    """Keep a public log, once its hash is right. A good copy is not fetched again.

    Args:
        source: a folder to search for the file, or the address of one, in place of the publisher's.
    """
    import pooch

    if name not in PUBLISHED:
        raise unknown("data set", name, PUBLISHED)
    data = PUBLISHED[name]
    whole = data.path.with_name(data.file_name)
    try:
        whole.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=whole.parent) as scratch:
            if not _is_right(whole, data):
                pooch.get_logger().setLevel("WARNING")
                _bring(data, source, Path(scratch)).replace(whole)
            if data.member:
                with ZipFile(whole) as archive:
                    Path(archive.extract(data.member, scratch)).replace(data.path)
    except OSError as error:
        raise InputError(
            f"cannot copy {name} to {whole.parent} ({error.strerror}); check the permissions and "
            f"the space, or set {FOLDER_VARIABLE} to another folder"
        ) from None
    return data


def _is_right(path: Path, data: Published) -> bool:
    import pooch

    algorithm, _, digest = data.hash.partition(":")
    return path.is_file() and bool(pooch.file_hash(str(path), algorithm) == digest)


def _bring(data: Published, source: str | None, scratch: Path) -> Path:
    """A checked copy in the folder `scratch`."""
    if source is None or source.startswith(("http://", "https://")):
        return _download(
            data, f"{source.rstrip('/')}/{data.file_name}" if source else data.url, scratch
        )
    if not (root := Path(source).expanduser()).is_dir():
        raise InputError(f"{source} is no folder; give the one that holds {data.file_name}")
    found = sorted(root.rglob(data.file_name))
    for path in (path for path in found if path.is_file()):
        if _is_right(copy := Path(shutil.copyfile(path, scratch / data.file_name)), data):
            return copy
    problem = (
        f"{found[0]} has another hash than {data.hash}"
        if found
        else f"{source} has no {data.file_name}"
    )
    raise InputError(f"{problem}; put an unchanged copy of {data.url} there")


def _download(data: Published, url: str, scratch: Path) -> Path:
    import pooch

    cure = f"try again, or fetch {data.file_name} yourself and give its folder with --from"
    downloader: Any = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        return Path(pooch.retrieve(url, data.hash, data.file_name, scratch, downloader=downloader))
    except OSError as error:  # The errors of `requests` are of this kind, and have no number.
        if error.errno:
            raise
        response = getattr(error, "response", None)
        problem = "the connection failed or the transfer was cut off"
        if response is not None:
            problem = f"the server answered {response.status_code} {response.reason}"
        raise InputError(f"cannot fetch {url}: {problem}; {cure}") from None
    except ValueError:
        raise InputError(
            f"{url} gave a file whose hash is not {data.hash}, so it is changed or cut off, and "
            f"was not kept; {cure}"
        ) from None
