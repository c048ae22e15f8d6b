"""A friendship graph, from a list of its edges."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cache_envs.arrays import IntArray
from cache_envs.data.columns.names import bare_name
from cache_envs.data.notes import skipped_notes
from cache_envs.data.trace import Skipped
from cache_envs.errors import InputError

if TYPE_CHECKING:
    from cache_envs.places.pairs import Table

_CURE = "give a text file with two users' ids per line"
_PERSON = "user|friend|follower|followee|followed|person|node|vertex|member|name|ego|alter"
_END = "source|target|src|dst|destination|from|to"
_NAME = re.compile(rf"(?:{_END}|{_PERSON}|u?id){{1,3}}[12ab]?(?:id)?|[uv]")


@dataclass(frozen=True)
class Friendships:
    """An undirected graph. Users are numbered from 0 by first appearance.

    Attributes:
        edges: (friendships, 2) each friendship once, the lower number first.
        repeats: rows that give an earlier friendship again, either way round.
        skipped: the rows that were left out, by reason.
    """

    edges: IntArray
    num_users: int
    repeats: int
    skipped: dict[str, Skipped]

    def __len__(self) -> int:
        return len(self.edges)

    @property
    def mean_friends(self) -> float:
        return 2 * len(self) / self.num_users

    def notes(self) -> list[str]:
        """What the user should hear of."""
        return skipped_notes(self.skipped)


def read_friendships(path: str | Path, columns: Sequence[str] | None = None) -> Friendships:
    """Read an edge list, with or without a header, listed one way or both. Ids are text.

    Args:
        columns: the two users' columns, by name or by number from 1.

    Raises:
        InputError: the file cannot be read, is ambiguous or holds no friendship.
    """
    try:
        return _read(Path(path), columns)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(path: Path, columns: Sequence[str] | None) -> Friendships:
    import polars as pl

    from cache_envs.data.rows import flag
    from cache_envs.places.pairs import number_users, open_table, text_of

    table = open_table(path, text_of(path, _CURE), _is_header, columns, _CURE)
    rows = table.read(table.find(columns, "friendship_columns") if columns else _guess_pair(table))
    first, second = pl.col("first"), pl.col("second")
    rows = rows.with_columns(first.str.normalize("NFC"), second.str.normalize("NFC"))
    rows = flag(rows, (first == "") | (second == ""), "fewer than two ids")
    rows = flag(rows, first.str.contains(r"^%+(\s|$)"), "commented out")
    rows, skipped = table.sift(flag(rows, first == second, "friend of itself"), _CURE)

    ids = pl.concat([rows["first"], rows["second"]])
    ids = ids.gather(np.arange(len(ids)).reshape(2, -1).T.ravel())
    codes = number_users(ids, rows["line"].gather(np.arange(len(ids)) // 2), path)
    users = int(codes.max()) + 1
    low, high = np.sort(codes.reshape(-1, 2), axis=1).T
    edges = np.stack(np.divmod(np.unique(low * users + high), users), axis=1)
    return Friendships(edges, users, len(rows) - len(edges), skipped)


def _usual_columns(names: Sequence[str]) -> list[int]:
    squeezed = list(map(bare_name, names))
    found = [i for i, name in enumerate(squeezed) if _NAME.fullmatch(name)]
    # Beside two others, a bare `id` numbers the rows.
    return [i for i in found if squeezed[i] != "id"] if len(found) > 2 else found


def _is_header(names: list[str], below: dict[int, list[str]]) -> bool:
    """Users may be called `user1` and `user2`, but then others are called much the same."""
    usual = {_stem(names[i]) for i in _usual_columns(names)}
    others = {_stem(field) for row in below.values() if row != names for field in row}
    return len(_usual_columns(names)) >= 2 and len(usual & others) == 0


def _stem(name: str) -> str:
    return name.rstrip("0123456789")


def _guess_pair(table: "Table") -> tuple[int, int]:
    header = table.shape.header
    if not table.named or len(header) == 2:
        return 0, 1
    if len(found := _usual_columns(header)) != 2:
        raise InputError(
            f"the names {', '.join(map(repr, header[:30]))} do not show which two columns are "
            "the friends; set friendship_columns, as in friendship_columns=1,2"
        )
    return found[0], found[1]
