"""A file of positions: base stations, or users."""

from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from cache_envs.data.columns.names import SUMMARY, is_named
from cache_envs.data.columns.table import Reading, Table
from cache_envs.data.formats.geojson import MOST_LABELS
from cache_envs.data.opening import naming, read_tables
from cache_envs.data.rows import flag
from cache_envs.data.values.ids import parts, whole_id
from cache_envs.errors import InputError
from cache_envs.places.options import PlaceOptions
from cache_envs.places.positions import PlaceRoles, as_sites
from cache_envs.places.sites import Sites


def read_sites(path: str | Path, options: PlaceOptions, of_users: bool = False) -> Sites:
    """Repeated positions are merged, unless they are those of users, who may share one."""
    setting = "user_site_columns" if of_users else "site_columns"
    pair, cure = (
        getattr(options, setting) or (),
        f"{setting} to the latitude and longitude, or x and y",
    )

    def choose(table: Table) -> PlaceRoles:
        roles = PlaceRoles(table, "sites", {}, cure, pair, options)
        if of_users and not pair and roles.named("mover") and roles.named("time"):
            raise roles.question("the rows may be tracks; give the file as tracks, or", "position")
        roles.take("label", [*roles.columns.pop("", ()), *roles.free][:MOST_LABELS])
        return roles

    with naming(path := Path(path)):
        tables = read_tables(path, Reading("sites", pair), choose, PlaceRoles.with_numbers)
        if len({(*roles.table.header, roles.units) for roles in tables}) > 1:
            raise InputError("the files differ in their columns or units; name one of them")
        roles, rows = next(iter(tables)), pl.concat(chain(*tables.values()), how="diagonal")
        summaries = (pl.col(name).str.contains(SUMMARY) for name in parts(rows, "label"))
        is_last = pl.col("line") + 3 > pl.col("line").max()
        rows = flag(rows, pl.any_horizontal(*summaries, False) & is_last, "total or mean")
        rows, sites = as_sites(path, roles.converted(rows), roles.in_degrees)
        sites = sites if of_users else _labelled(sites, rows, roles)
        sites = sites.without(~sites.within(options.site_area), "outside site_area")
    if of_users:
        return sites
    # To a millimetre, so that 180° east and west, or two roundings of one number, are one site.
    repeated = np.ones(len(sites), np.bool_)
    repeated[np.unique(sites.metres.round(3) + 0.0, axis=0, return_index=True)[1]] = False
    return sites.without(repeated, "repeated position")


def _labelled(sites: Sites, rows: pl.DataFrame, roles: PlaceRoles) -> Sites:
    """With `ids` from the columns in which no name stands for two positions."""
    names = (roles.table.header[i] or f"column {i + 1}" for i in roles.columns.get("label", ()))
    labels = dict(zip(names, parts(rows, "label"), strict=True))
    areas = [labels[name] for name in labels if is_named("cell area", name)]
    texts = {name: rows[field].str.normalize("NFC") for name, field in labels.items()}
    for name in (name for name in labels if areas and is_named("cell", name)):
        texts["area and cell id"] = whole_id(rows, [*areas, labels[name]])
    points = list(map(tuple, sites.coordinates.tolist()))
    pairs = {c: {pair for pair in zip(texts[c], points, strict=True) if pair[0]} for c in texts}
    return replace(sites, ids={c: dict(p) for c, p in pairs.items() if 0 < len(p) == len(dict(p))})
