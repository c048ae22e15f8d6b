"""Lists of edges: friendships between users, and wires between cells."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from cache_envs.arrays import IntArray
from cache_envs.data.columns.names import words
from cache_envs.data.columns.roles import Roles
from cache_envs.data.columns.table import Reading, Table
from cache_envs.data.formats.arrays import LONE
from cache_envs.data.notes import skipped_notes, warn
from cache_envs.data.opening import naming, read_tables
from cache_envs.data.rows import USABLE, flag, refuse, without_problems
from cache_envs.data.trace import Skipped
from cache_envs.data.values.ids import near_twins, whole_id

_ENDS = ("end", "end 1")


class Friendships(NamedTuple):
    """An undirected graph. Users are numbered from 0 by first appearance."""

    edges: IntArray
    """(friendships, 2) each friendship once, the lower number first."""
    num_users: int
    repeats: int
    """Rows that give an earlier friendship again, either way round."""
    skipped: dict[str, Skipped]

    @property
    def mean_friends(self) -> float:
        return 2 * len(self.edges) / self.num_users


def named_ends(roles: Roles) -> list[int]:
    """The columns named as an edge's end. Beside two others, a bare `id` numbers the rows."""
    found = roles.named("end")
    return [i for i in found if len(found) < 3 or words(roles.table.header[i]) != "id"]


def _read_edges(path: Path, columns: Sequence[str], cure: str) -> tuple[pl.DataFrame, int]:
    """The rows with their two ends, and the number of the table's columns."""

    def choose(table: Table) -> Roles:
        given = dict(zip(_ENDS, (("friendship_columns", each) for each in columns), strict=False))
        roles = Roles(table, "friendships", given, cure)
        roles.take("end", (0, 1) if len(table.header) == 2 else named_ends(roles))
        if list(roles.fields) != list(_ENDS):
            raise roles.question("no two columns are named as the ends of an edge;", "end")
        if not columns and table.has(roles.fields["end 1"], r".*\w[,;] ?\w.*[,;].*|\w*\d, ?\w*\d"):
            raise roles.question("a row may list several friends; give each a row, or", "end")
        return roles

    tables = read_tables(path, Reading("friendships", columns), choose)
    rows = pl.concat(chain(*tables.values()), how="diagonal")
    rows = rows.with_columns(whole_id(rows, [name]) for name in _ENDS)
    rows = flag(rows, pl.any_horizontal(pl.col(_ENDS) == ""), "fewer than two ids")
    return rows, max((len(row) for each in tables for row in each.table.sample), default=2)


def read_friendships(path: str | Path, columns: Sequence[str] | None = None) -> Friendships:
    """A graph whose friendships are listed one way or both. Ids are text.

    Args:
        columns: the two users' columns, by name or by number from 1.
    """
    with naming(path):
        rows, _ = _read_edges(Path(path), columns or (), "friendship_columns to the two users")
        is_lone = pl.col("problem").eq_missing(LONE)
        rows, lone = rows.filter(~is_lone), rows.filter(is_lone)["end"]
        rows = flag(rows, pl.col("end") == pl.col("end 1"), "friend of itself")
        rows, skipped = without_problems(rows, {})
    ids = pl.concat([lone, rows.select(pl.concat_list(_ENDS).explode()).to_series()])
    users = ids.unique(maintain_order=True)
    warn(f"{path}: {note}" for note in near_twins(users, "user ids"))
    codes = ids[len(lone) :].replace_strict(users, pl.int_range(len(users), eager=True)).to_numpy()
    edges = np.unique(np.sort(codes.reshape(-1, 2), axis=1) @ (len(users), 1))
    return Friendships(
        np.c_[np.divmod(edges, len(users))], len(users), len(rows) - len(edges), skipped
    )


def read_wires(path: str | Path) -> list[tuple[int, int]]:
    """The pairs of cells. A row that is no pair is an error."""
    with naming(path):
        rows, width = _read_edges(
            Path(path), (), "their names to source and target, or keep only two"
        )
        rows, skipped = without_problems(rows.filter(USABLE | (pl.col("problem") != LONE)), {})
        ends = []
        for text in map(rows.get_column, _ENDS):
            number = (
                text.str.normalize("NFKC").str.replace(r",0+$", "").cast(pl.Float64, strict=False)
            )
            whole = (number.is_between(0, 10**6) & (number % 1 == 0)).fill_null(False)
            refuse(rows, ~whole, text, "is no cell's number; give two numbers from 0 on each line")
            ends.append(number.cast(pl.Int64))
        refuse(rows, ends[0] == ends[1], rows["end"], "is wired to itself; leave that line out")
    warn(skipped_notes(skipped))
    if width > 2:
        warn([f"{path}: only the two cells are read; all wires have one delay and price"])
    if not any(0 in each for each in ends):
        warn([f"{path}: no wire reaches cell 0; check that the cells are numbered from 0"])
    return list(zip(*ends, strict=True))
