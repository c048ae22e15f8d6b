"""Where cells and users stand: drawn, or read from files, with the settings that those decide."""

import math
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from cache_envs import geometry
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import subkeys, uniforms
from cache_envs.data import Trace
from cache_envs.data.notes import warn
from cache_envs.errors import InputError
from cache_envs.forking import safely
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.places import Sites, read_sites
from cache_envs.places.sites import FAR_M, inside

NARROWEST_M = 50.0
"""The least side of the box that holds the users, where sites are in a row or there is one."""
WIDEST_M = 1e7
MOST_CELLS = 100_000
USERS_PER_CELL = 4
"""Where a file decides the number of cells."""
CENTRES, WORKPLACES = 5, 6
"""Subkeys of the layout. Those below 5 are for cells, homes and the network."""


@dataclass(frozen=True)
class Places:
    """Positions from files, in metres from the south-west corner of the box that holds them."""

    config: SmallCellConfig
    """The config, with what the files decide filled in."""
    source: Sites
    sites: FloatArray
    """(cells, 2)"""
    users: FloatArray | None
    """(users, 2), or None if they are drawn."""
    box: FloatArray
    """(2,) the box's width and height."""


def read_places(config: SmallCellConfig) -> Places | None:
    """Read `sites` and `user_sites`, and warn of what was left out or lies far away."""
    if not config.sites:
        return None
    if config.cell_layout != "random":
        raise InputError("the file of sites says where the cells stand; leave cell_layout out")
    source = safely(
        read_sites, config.sites, config.site_columns, config.site_units, config.site_area
    )
    warn(source.notes())
    points, cells = source.metres, len(source)
    if config.user_sites:
        points = np.vstack([points, _read_users(config, config.user_sites, source)])
    span = np.ptp(points, axis=0)
    box = np.maximum(span, NARROWEST_M)
    if box.max() > WIDEST_M or cells > MOST_CELLS:
        raise InputError(
            f"{config.sites}: {cells:,} sites over {box.max() / 1000:,.0f} km pass the limit of "
            f"{MOST_CELLS:,} sites or {WIDEST_M / 1000:,.0f} km; pick a part of "
            f"{source.area_setting(~source.far)}"
        )
    points = points - points.min(axis=0) + (box - span) / 2

    decided = {"num_cells": cells, "area_m": math.ceil(box.max())}
    if config.user_sites:
        decided["num_users"] = len(points) - cells
    for name, value in decided.items():
        if name in config.model_fields_set and getattr(config, name) != value:
            file = config.user_sites if name == "num_users" else config.sites
            raise InputError(
                f"{file} gives {name}={value}, not {getattr(config, name):g}; leave {name} out, "
                "or pick a part of the file with site_area"
            )
    config = type(config)(**{"num_users": USERS_PER_CELL * cells} | config.given() | decided)
    users = points[cells:] if config.user_sites else None
    return Places(config, source, points[:cells], users, box)


def _read_users(config: SmallCellConfig, path: str, sites: Sites) -> FloatArray:
    """(users, 2) on the sites' plane."""
    columns, units = config.user_site_columns, config.site_units
    users = safely(partial(read_sites, of_users=True), path, columns, units, config.site_area)
    if users.degrees != sites.degrees:
        one, other = (users, sites) if users.degrees else (sites, users)
        raise InputError(f"{one.file} is in degrees and {other.file} in metres; give both alike")
    warn(users.notes())
    points = sites.to_metres(users.coordinates)
    _nearest(points, sites, f"users of {path}")
    return points


def _nearest(points: FloatArray, sites: Sites, what: str) -> IntArray:
    """(n,) each point's nearest site. It warns of points that are far from the whole network."""
    from scipy.spatial import cKDTree

    distance, nearest = cKDTree(sites.metres).query(points)
    reach = max(float(np.ptp(sites.metres, axis=0).max()), FAR_M)
    if far := int((distance > reach).sum()):
        note = (
            f"{far:,} of the {len(points):,} {what} lie over {reach / 1000:,.1f} km from every "
            f"site; to leave them out, set {sites.area_setting(~sites.far)}"
        )
        warn([note])
    return np.asarray(nearest, np.int32)


@dataclass(frozen=True)
class _SitedTrace(Trace):
    """A trace whose cells are sites, of which some may get no request."""

    num_sites: int = 1

    @property
    def num_cells(self) -> int:
        return self.num_sites


def place_requests(trace: Trace, places: Places) -> Trace:
    """Send each request of a trace that has positions, and no cells, to its nearest site."""
    config, sites = places.config, places.source
    if trace.cell is not None and trace.num_cells != len(sites):
        raise InputError(
            f"the trace has {trace.num_cells:,} cells and {sites.file} has {len(sites):,} sites; "
            "list one site for each cell, in the order of the files or of the cells' first requests"
        )
    if trace.cell is None and trace.position is not None:
        if sites.degrees:
            trace = _by_position(trace, trace.position, places)
        else:
            warn([f"the trace's positions are not used, since {sites.file} is not in degrees"])
    if trace.cell is not None and config.user_sites:
        raise InputError("the trace says where each request was made; leave user_sites out")
    return trace


def _by_position(trace: Trace, position: FloatArray, places: Places) -> Trace:
    area, sites = places.config.site_area, places.source
    located = np.isfinite(position).all(axis=1)
    if not located.any():
        return trace
    kept = located & inside(position, area, degrees=True) if area else located
    if not kept.any():
        raise InputError("no request of the trace lies in site_area; widen it, or leave it out")
    lost = {"have no position": (~located).sum(), "lie outside site_area": (located & ~kept).sum()}
    warn(
        f"left out {count:,} of the trace's {len(trace):,} requests, which {reason}"
        for reason, count in lost.items()
        if count
    )
    parts: dict[str, Any] = {each.name: getattr(trace, each.name) for each in fields(trace)}
    if not kept.all():
        parts |= {name: part[kept] for name, part in parts.items() if isinstance(part, np.ndarray)}
        parts["content"] = _renumbered(parts["content"])
        parts["user"] = None if trace.user is None else _renumbered(parts["user"])
    parts["cell"] = _nearest(sites.to_metres(position[kept]), sites, "requests")
    return _SitedTrace(**parts, num_sites=len(sites))


def _renumbered(codes: IntArray) -> IntArray:
    """Codes that count from 0 by first appearance again, as `Trace` promises."""
    _, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return np.asarray(firsts.argsort().argsort(), np.int32)[inverse]


def draw_positions(
    config: SmallCellConfig, places: Places | None, keys: IntArray, pinned: bool
) -> tuple[FloatArray, FloatArray]:
    """(n, cells, 2) and (n, users, 2) for new episodes.

    If `pinned`, user u lives in cell u mod cells.
    """
    cells, count, side = config.num_cells, config.num_users, config.area_m
    sites, users = np.empty((len(keys), cells, 2)), np.empty((len(keys), count, 2))
    if places:
        sites[:] = places.sites
    elif config.cell_layout == "grid":
        sites[:] = geometry.grid(cells, side)
    elif config.cell_layout == "clusters":
        sites[:] = _clustered(config, keys, 0, cells)
    else:
        sites[:] = geometry.scatter(subkeys(keys, 0), cells, side)
    if not pinned:
        return sites, draw_users(config, places, keys)
    bounds: Any = places.box if places else side
    homes, radius = np.arange(count) % cells, config.reception_radius_m
    for env, key in enumerate(subkeys(keys, 1)[:, None]):
        users[env] = geometry.scatter_at_home(key, sites[env], homes, radius, bounds)
    return sites, users


def _clustered(config: SmallCellConfig, keys: IntArray, purpose: int, count: int) -> FloatArray:
    centres = geometry.scatter(subkeys(keys, CENTRES), config.num_clusters, config.area_m)
    spread = config.cluster_spread_m
    return geometry.around(subkeys(keys, purpose), centres, count, spread, config.area_m)


def draw_users(
    config: SmallCellConfig, places: Places | None, keys: IntArray, at_work: bool = False
) -> FloatArray:
    """(n, users, 2) their homes or their workplaces."""
    purpose, count = WORKPLACES if at_work else 1, config.num_users
    if places and places.users is not None and not at_work:
        return np.tile(places.users, (len(keys), 1, 1))
    if config.cell_layout == "clusters":
        return _clustered(config, keys, purpose, count)
    return uniforms(subkeys(keys, purpose), count, 2) * (places.box if places else config.area_m)
