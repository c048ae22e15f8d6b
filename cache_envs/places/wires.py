"""The pairs of cells that are wired, from a list of edges."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from cache_envs.data.columns.names import bare_name
from cache_envs.data.notes import skipped_notes
from cache_envs.errors import InputError

if TYPE_CHECKING:
    from cache_envs.places.pairs import Table

_CURE = "give a text file with two cells' numbers per line, counting from 0"
_PART = "source|target|src|dst|destination|from|to|cell|site|node|station|s?bs|neighbou?r|end|id"
_END = re.compile(rf"(?:{_PART}){{1,3}}[12ab]?(?:id)?|[abijuv]")

Pairs = list[tuple[int, int]]


def read_wires(path: str | Path) -> tuple[Pairs, list[str]]:
    """The pairs, and what the user should hear of. A row that is no pair is an error."""
    try:
        pairs, notes = _read(Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not any(0 in pair for pair in pairs):
        notes.append(f"{path}: no wire reaches cell 0; check that the cells are numbered from 0")
    return pairs, notes


def _read(path: Path) -> tuple[Pairs, list[str]]:
    import polars as pl

    from cache_envs.data.rows import refuse
    from cache_envs.places.pairs import open_table, text_of

    table = open_table(path, text_of(path, _CURE), _is_header, None, _CURE)
    rows, skipped = table.sift(table.read(_guess_pair(table)), _CURE)
    ends = []
    for name in ("first", "second"):
        text = rows[name].str.normalize("NFKC").str.replace(r",0+$", "")
        number = text.cast(pl.Float64, strict=False)
        whole = (number.is_between(0, 10**6) & (number % 1 == 0)).fill_null(False)
        refuse(~whole, rows[name], rows["line"], f"is no cell's number; {_CURE}")
        ends.append(number.cast(pl.Int64))
    first, second = ends
    refuse(first == second, rows["first"], rows["line"], "is wired to itself; leave that line out")
    notes = skipped_notes(skipped)
    if len(table.shape.header) > 2:
        notes.append(f"{path}: only the two cells are read; all wires have one delay and price")
    return list(zip(first.to_list(), second.to_list(), strict=True)), notes


def _ends(names: list[str] | tuple[str, ...]) -> list[int]:
    found = [i for i, name in enumerate(names) if _END.fullmatch(bare_name(name))]
    return [i for i in found if bare_name(names[i]) != "id"] if len(found) > 2 else found


def _is_header(names: list[str], below: dict[int, list[str]]) -> bool:
    return len(_ends(names)) >= 2


def _guess_pair(table: "Table") -> tuple[int, int]:
    """Without names, a third column is taken only if it is NetworkX's `{}`."""
    header = table.shape.header
    if len(header) == 2 or all(row[2:3] and row[2].startswith("{") for row in table.sample):
        return 0, 1
    if not table.named or len(found := _ends(header)) != 2:
        raise InputError(
            f"no header says which two of the {len(header)} columns are cells; name them source "
            "and target, or keep only those two"
        )
    return found[0], found[1]
