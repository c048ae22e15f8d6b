"""Writing a run's files into a folder: all of them or none, and over nothing of the user's.

A hidden file there lists what earlier runs wrote, with hashes. A file that was edited since is the
user's.
"""

import json
import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from cache_envs.errors import RunError
from cache_envs.files import locked, prepare_file, prepare_folder, write_atomically

WRITTEN, LOCK = ".cache-envs.json", ".cache-envs.lock"
FORMAT = 1
EARLIER = "earlier"
"""Releases before that list left a folder that one of these marks tells. Its files are moved here
rather than replaced, since the user may have edited them."""
MARKS = {
    "results.json": rb'\A{\s+"format": 1,\s+("version": "0\.2\.0",\s+)?"(env|suite)": "',
    "report.html": rb"<dt>cache-envs</dt>",
    "claims.csv": rb"\Apaper,claim,stated,measured,",
}


def _hash(path: Path) -> str | None:
    return sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _ours(folder: Path) -> dict[str, str]:
    """The files that are still as a run wrote them, with their hashes."""
    try:
        listed = json.loads((folder / WRITTEN).read_bytes())["files"]
        inside = (
            pair for pair in listed if pair[1] and re.fullmatch(r"(figures/)?[\w.-]+", pair[0])
        )
        return {name: digest for name, digest in inside if _hash(folder / name) == digest}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _is_unlisted(folder: Path) -> bool:
    present = (name for name in MARKS if (folder / name).is_file())
    marked = (re.search(MARKS[name], (folder / name).read_bytes()) for name in present)
    return not (folder / WRITTEN).exists() and not (folder / EARLIER).exists() and any(marked)


def _is_users(folder: Path, name: str, ours: Mapping[str, str]) -> bool:
    return (folder / name).exists() and name not in ours and not _is_unlisted(folder)


def claim(folder: Path, names: Iterable[str]) -> None:
    """Prove, before a long run, that these files may be written and can be."""
    prepare_folder(folder)
    with locked(folder / LOCK, wait=True):
        ours = _ours(folder)
        for name in names:
            prepare_file(folder / name)
            if _is_users(folder, name, ours):
                raise RunError(
                    f"{folder / name} is not as a run of cache-envs left it, and would be lost; "
                    "move it, or choose another folder with --out"
                )


def beside_users(folder: Path, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files, under another name where the user has one of theirs."""
    renamed, ours = {}, _ours(folder)
    for name, content in files.items():
        free = name
        while _is_users(folder, free, ours):
            free = Path(free).with_stem(f"{Path(free).stem}-new").as_posix()
        if free != name:
            message = f"{folder / name} is your own and stays; this run's is {Path(free).name}"
            warnings.warn(message, stacklevel=2)
        renamed[free] = content
    return renamed


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Put these files, by their relative names, in the place of all that earlier runs wrote."""
    prepare_folder(folder)
    with locked(folder / LOCK, wait=True):
        files, old = beside_users(folder, files), _ours(folder)
        unlisted = [name for name in files if (folder / name).exists() and name not in old]
        new = [(name, sha256(content).hexdigest()) for name, content in files.items()]
        listing = json.dumps({"format": FORMAT, "files": [*old.items(), *new]}).encode()
        with TemporaryDirectory(prefix=".cache-envs-", dir=folder) as scratch:
            drafts, gone = Path(scratch, "new"), Path(scratch, "old")
            for name, content in {WRITTEN: listing, **files}.items():
                prepare_file(drafts / name)
                write_atomically(drafts / name, content)
            # The old files go first, so that even a kill leaves no mixture of two runs.
            moves = [(folder / name, folder / EARLIER / name) for name in unlisted]
            moves += [(folder / n, gone / n) for n in (*old, WRITTEN) if (folder / n).exists()]
            _move_all(folder, moves + [(drafts / n, folder / n) for n in (WRITTEN, *files)])


def _move_all(folder: Path, moves: Iterable[tuple[Path, Path]]) -> None:
    """Make each move, or undo those that were made."""
    with ExitStack() as undo:
        for source, target in moves:
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
            except OSError as error:
                raise RunError(
                    f"cannot replace {source.name} in {folder}: {error.strerror}; close any "
                    "program that has it open, and run the command again"
                ) from None
            undo.callback(target.replace, source)
        undo.pop_all()
