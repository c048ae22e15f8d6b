"""Which columns of a file hold its positions, in which units, and what their values are."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from cache_envs.arrays import FloatArray
from cache_envs.data.columns.looks import SUMMARY
from cache_envs.data.columns.names import bare_name, listed
from cache_envs.data.formats.table import read_rows
from cache_envs.data.rows import flag
from cache_envs.data.trace import Skipped
from cache_envs.errors import InputError
from cache_envs.places.joined import HALVES, JoinedTable, joined_table
from cache_envs.places.options import Units
from cache_envs.places.pairs import Table, is_number, open_table, text_of
from cache_envs.places.sites import MOST_LABELS, Sites

_CURE = "give a text file with one position a line, under the header latitude,longitude or x,y"
_OWNER = r"(?:site|cell|bs|station|user|gps|geo|pos|position|coord|location|decimal|vehicle)?"
_DEGREES = r"(?:deg|degrees?|dd|wgs84)?"
_METRES = r"(?:pos|coord|coordinate)?(?:m|metres|meters)?"
_NAMES = {
    "latitude": f"{_OWNER}(?:lat|latitude|lattitude){_DEGREES}",
    "longitude": f"{_OWNER}(?:lon|lng|long|longitude|longtitude){_DEGREES}",
    "x": f"{_OWNER}(?:x|easting){_METRES}",
    "y": f"{_OWNER}(?:y|northing){_METRES}",
}
_LOCAL_DEGREES = 2.0
"""Most of one network's sites lie within this many degrees of their median."""


class Asked(NamedTuple):
    """How the user names a position's columns."""

    given: bool
    setting: str
    example: str


def read_coordinates(
    path: Path, columns: Sequence[str] | None, units: Units, setting: str, with_ids: bool
) -> Sites:
    """The positions of a table, none of them merged. `setting` is the one that gave `columns`."""
    table = _open(path, columns)
    pair = table.find(columns, setting) if columns else _guess_pair(table, setting)
    example = HALVES if isinstance(table, JoinedTable) else [str(i + 1) for i in pair]
    names = [table.shape.header[i] for i in pair]
    asked = Asked(bool(columns), setting, ",".join(example))
    rows, labels = _with_labels(table, pair)
    if labels:
        is_summary = pl.any_horizontal(pl.col(list(labels)).str.contains(f"^(?:{SUMMARY})$"))
        rows = flag(rows, is_summary & (pl.col("line") + 3 > pl.col("line").max()), "total or mean")
    kept, degrees, skipped = to_positions(table, rows, names, units, asked)
    points, lines = kept.select("a", "b").to_numpy() + 0.0, kept["line"].to_numpy()
    sites = Sites(str(path), points, degrees, lines, skipped)
    return sites.labelled({n: kept[c].to_list() for c, n in labels.items() if with_ids})


def _with_labels(table: Table, pair: tuple[int, int]) -> tuple[pl.DataFrame, dict[str, str]]:
    """The rows with their other columns, and those columns' names in the file."""
    shape, used = (
        (table.whole, (table.column,)) if isinstance(table, JoinedTable) else (table.shape, pair)
    )
    others = {f"label {i}": i for i in range(len(shape.header))[:MOST_LABELS] if i not in used}
    labels = read_rows(table.text, shape, {"first": used[0]} | others).select("line", *others)
    rows = table.read(pair).join(labels, "line", "left", maintain_order="left")
    rows = rows.with_columns(pl.col(list(others)).fill_null(""))
    return rows, {column: shape.header[i] or f"column {i + 1}" for column, i in others.items()}


def to_positions(
    table: Table, rows: pl.DataFrame, names: Sequence[str], units: Units, asked: Asked
) -> tuple[pl.DataFrame, bool, dict[str, Skipped]]:
    """The usable rows, with the texts `first` and `second` as the numbers `a` and `b`."""
    roles = {_role(name) for name in names}
    rows = flag(rows, (pl.col("first") == "") | (pl.col("second") == ""), "no position")
    rows = rows.with_columns(a=_number(pl.col("first")), b=_number(pl.col("second")))
    rows = flag(rows, pl.col("a").is_null() | pl.col("b").is_null(), "unreadable position")
    usable, _ = table.sift(rows, "write positions as decimal numbers, such as -37.8136")
    values = usable.select("a", "b").to_numpy()

    if units is None and roles & {"latitude", "longitude"}:
        units = "degrees"
    if (units or guess_units(values, names, roles)) == "metres":
        _refuse_doubtful_commas(usable)
        rows, degrees = flag(rows, _beyond(1e9, 1e9), "position out of range"), False
    else:
        if not asked.given and (roles == {"x", "y"} or _longitude_first(values, roles, asked)):
            rows, values = rows.with_columns(a="b", b="a"), values[:, ::-1]
        if np.median(np.abs(values[:, 0])) > 90:
            raise InputError(
                f"most latitudes lie beyond ±90, such as {np.median(values[:, 0]):g}; set "
                f"{asked.setting} with the latitude before the longitude, or set site_units=metres"
            )
        rows, degrees = flag(rows, _beyond(90, 360), "position out of range"), True
    kept, skipped = table.sift(rows, _CURE)
    return kept, degrees, skipped


def _open(path: Path, columns: Sequence[str] | None) -> Table:
    """Two columns that are named as a position go before one that holds both."""
    text = text_of(path, _CURE)
    joined = joined_table(path, text) if not columns or set(columns) == set(HALVES) else None
    if joined and (columns or not usual_pair(joined.whole.header)):
        return joined
    return open_table(path, text, lambda names, _: bool(usual_pair(names)), columns, _CURE)


def _beyond(first: float, second: float) -> pl.Expr:
    return (pl.col("a").abs() > first) | (pl.col("b").abs() > second)


def _role(name: str) -> str | None:
    return next(
        (role for role, form in _NAMES.items() if re.fullmatch(form, bare_name(name))), None
    )


def usual_pair(names: Sequence[str]) -> list[list[int]]:
    """The columns named as latitude and as longitude, or else as x and as y, or else nothing."""
    roles = [_role(name) for name in names]
    for pair in (("latitude", "longitude"), ("x", "y")):
        if all(role in roles for role in pair):
            return [[i for i, each in enumerate(roles) if each == role] for role in pair]
    return []


def _guess_pair(table: Table, setting: str) -> tuple[int, int]:
    header, cure = table.shape.header, f"set {setting} to the latitude and longitude, or x and y"
    if table.named:
        found = usual_pair(header)
        if not found or len(found[0]) + len(found[1]) > 2:
            raise InputError(
                f"{'several pairs of columns' if found else 'no two columns'} are named as a "
                f"position among {', '.join(map(repr, header[:30]))}; {cure}"
            )
        return found[0][0], found[1][0]
    fields = {i: [row[i] for row in table.sample if len(row) > i] for i in range(len(header))}
    numeric = [i for i, each in fields.items() if 2 * sum(map(is_number, each)) >= len(each)]
    if len(header) == 2:
        numeric = [0, 1]
    elif len(numeric) == 3:
        # Whole numbers before two columns of fractions are ids.
        whole = [all(map(str.isdecimal, filter(is_number, fields[i]))) for i in numeric]
        numeric = numeric[1:] if whole == [True, False, False] else numeric
    if len(numeric) != 2:
        raise InputError(
            f"no header says which of the {len(header)} columns hold the position; {cure}, by "
            f"their numbers from 1. The first row is {listed(table.sample[0])}"
        )
    return numeric[0], numeric[1]


def _number(text: pl.Expr) -> pl.Expr:
    """Finite numbers, or null. They may have a decimal comma, grouped digits or a hemisphere."""
    text = text.str.normalize("NFKC").str.replace("−", "-", literal=True)
    text = text.str.replace(r"^([\d.,]+)[\s°]*[SW]$", "-${1}")
    text = text.str.replace(r"[\s°]*[NE]?$", "")
    spaced = text.str.contains(r"^-?\d{1,3}([\s'’]\d{3})+([.,]\d+)?$")
    dotted = text.str.contains(r"^-?\d{1,3}((\.\d{3}){2,}|(\.\d{3})+,\d+)$")
    commas = text.str.contains(r"^-?\d{1,3}((,\d{3}){2,}|(,\d{3})+\.\d+)$")
    plain = (
        pl.when(spaced)
        .then(text.str.replace_all(r"[\s'’]", ""))
        .when(dotted)
        .then(text.str.replace_all(".", "", literal=True))
        .when(commas)
        .then(text.str.replace_all(",", "", literal=True))
        .otherwise(text)
    )
    number = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return pl.when(number.is_finite()).then(number)


def _refuse_doubtful_commas(rows: pl.DataFrame) -> None:
    """1,234 metres needs another value to show that commas are decimal, and 1.234 that none is."""
    text = pl.concat([rows["first"], rows["second"]])
    either_way = text.str.contains(r"^-?[1-9]\d{0,2},\d{3}$")
    if (text.str.contains(r"^-?[\d.]+,\d+$") & ~either_way).any():
        either_way = text.str.contains(r"^-?[1-9]\d{0,2}\.\d{3}$")
    if either_way.any():
        row = either_way.arg_true()[0]
        raise InputError(
            f"line {rows['line'][row % len(rows)]}: {text[row]!r} may have a decimal mark or a "
            "thousands separator; write metres as 1234 or 1.234"
        )


def guess_units(values: FloatArray, names: Sequence[str], roles: set[str | None]) -> Units:
    """Maps export degrees as x and y too, which shows in how close together they lie."""
    centre = np.median(values, axis=0)
    on_earth = np.abs(centre).min() <= 90 and np.abs(centre).max() <= 180
    close = np.median(np.abs(values - centre), axis=0).max() < _LOCAL_DEGREES
    local = close and (values % 1 != 0).any()
    stated = all(re.search(r"(m|metres|meters|ing)$", bare_name(name)) for name in names)
    if not on_earth or (roles == {"x", "y"} and (stated or not local)):
        return "metres"
    if local and roles != {"x", "y"}:
        return "degrees"
    raise InputError(
        f"positions such as {values[0, 0]:g}, {values[0, 1]:g} may be degrees or metres; "
        "set site_units=degrees or site_units=metres"
    )


def _longitude_first(values: FloatArray, roles: set[str | None], asked: Asked) -> bool:
    """With no names to go by, only a value beyond ±90 shows a longitude."""
    _, setting, example = asked
    if "latitude" in roles:
        return False
    first, second = np.median(np.abs(values), axis=0) > 90
    if not first and not second:
        raise InputError(
            f"either of {values[0, 0]:g} and {values[0, 1]:g} may be the latitude; set {setting} "
            f"to the latitude's column and then the longitude's, as in {setting}={example}"
        )
    return bool(first)
