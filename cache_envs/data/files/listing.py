"""The files that make up one log: a file, or those of a folder or a pattern."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from cache_envs.errors import InputError

# What comes with a data set, or is left by an operating system or a job.
_NO_LOG = re.compile(
    r"(?i)(readme|licen[cs]e|copying|changelog|citation|(md5|sha\d+)sums?|checksums?)([._-].*)?"
    r"|.*\.(md|pdf|html?|md5|sha\d+|crc)|_success|_(common_)?metadata|thumbs\.db|desktop\.ini"
)
PACKED = re.compile(r"\.(gz|xz|zst|bz2|zip)$")


def is_many(path: Path) -> bool:
    """Whether a path is a folder or a pattern. A file's own name may hold `*`, `?` or `[`."""
    try:
        return path.is_dir() or (not path.exists() and bool(re.search(r"[*?[]", str(path))))
    except OSError:
        return False


def log_files(path: Path) -> dict[str, Path]:
    """The logs of a folder or a pattern, at any depth, by their names below their common folder."""
    matches = [str(path)] if path.is_dir() else glob.glob(str(path), recursive=True)  # noqa: PTH207
    if not matches:
        raise InputError("no file matches this pattern; check it and the working folder")
    root = Path(os.path.commonpath([m if Path(m).is_dir() else Path(m).parent for m in matches]))
    found = [file for match in map(Path, matches) for file in _below(match)]
    files = {file.relative_to(root).as_posix(): file for file in found}
    return {name: files[name] for name in log_names(files)}


def version_of(path: Path) -> tuple[object, ...]:
    """What changes when a file, or those of a folder or a pattern, do."""
    try:
        found = [file.stat() for file in (log_files(path).values() if is_many(path) else [path])]
    except (OSError, InputError):
        found = []  # Reading them says what is wrong.
    return path.absolute(), *((each.st_ino, each.st_size, each.st_mtime_ns) for each in found)


def log_names(names: Iterable[str]) -> list[str]:
    """The names that may be logs, oldest first as far as names tell."""
    logs = sorted(filter(_may_be_log, names), key=_natural)
    if not logs:
        raise InputError("there is no data in it; name a folder, a pattern or an archive with some")
    plain: dict[str, str] = {}
    for name in logs:
        if (twin := plain.setdefault(PACKED.sub("", name), name)) != name:
            raise InputError(
                f"{twin} and {name} may hold the same requests; remove one, or give a pattern "
                "that matches only one"
            )
    # Rotation gives the newest file no number, and the oldest the highest.
    newest, *older = plain
    rotated = all(re.fullmatch(rf"{re.escape(newest)}\.\d{{1,3}}", name) for name in older)
    return logs[::-1] if rotated else logs


def _below(path: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(
            f"{error.filename} cannot be read ({error.strerror}); check its permissions"
        )

    if not path.is_dir():
        return [path]
    walk = os.walk(path, onerror=refuse)
    return [Path(folder, name) for folder, _, names in walk for name in names]


def _may_be_log(name: str) -> bool:
    parts = PurePosixPath(name).parts
    hidden = any(part.startswith((".", "__MACOSX", "~$")) for part in parts)
    return bool(parts) and not hidden and not _NO_LOG.fullmatch(parts[-1])


def _natural(name: str) -> list[str]:
    """Sorts part-2 before part-10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
