"""Where cells and users stand: drawn, or read from files, with the settings that those decide."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cache_envs import geometry
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import subkeys, uniforms
from cache_envs.data import Trace, read_trace
from cache_envs.data.notes import skipped_notes, warn
from cache_envs.errors import InputError
from cache_envs.forking import safely
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.siting import far_notes, on_sites
from cache_envs.models.small_cell.network.wires import with_wires
from cache_envs.places.routes import Routes, Tracks, plan_routes
from cache_envs.places.sites import Sites

NARROWEST_M = 50.0
"""The least side of the box that holds the users, where sites are in a row or there is one."""
WIDEST_M = 1e7
MOST_CELLS = 100_000
FEWEST_SLOTS = 10
"""Shorter tracks get a warning."""
USERS_PER_CELL = 4
"""Where a file decides the number of cells."""
CENTRES, WORKPLACES = 5, 6
"""Subkeys of the layout. Those below 5 are for cells, homes and the network."""


@dataclass(frozen=True)
class Places:
    """Positions from files, in metres from the south-west corner of the box that holds them."""

    config: SmallCellConfig
    """The config, with what the files decide filled in."""
    sites: FloatArray | None
    """(cells, 2), or None if they are laid over the tracks."""
    users: FloatArray | None
    """(users, 2), or None if they are drawn or follow tracks."""
    routes: Routes | None
    box: FloatArray
    """(2,) the box's width and height."""


def read_files(config: SmallCellConfig) -> tuple[SmallCellConfig, Places | None, Trace | None]:
    """Read the wires, positions and trace, and fill in the settings that the first two decide."""
    config = with_wires(config)
    source = _read_sites(config, config.sites) if config.sites else None
    trace = safely(read_trace, config.trace, config) if config.trace else None
    if not (config.sites or config.tracks):
        return config, None, trace
    by_position = None
    if trace and source and not config.tracks:
        had_cells = trace.cell is not None
        trace, source = on_sites(trace, source, config)
        by_position = trace if trace.cell is not None and not had_cells else None
    places = _lay_out(config, source, by_position)
    return places.config, places, trace


def _lay_out(config: SmallCellConfig, source: Sites | None, trace: Trace | None) -> Places:
    """`trace` is one whose requests have gone to their nearest sites."""
    tracks = _read_tracks(config) if config.tracks else None
    users = tracks.fixes if tracks else None
    if config.user_sites:
        users = _read_sites(config, config.user_sites, of_users=True)
    plane = source or users
    assert plane is not None
    groups = [_on_plane(each, plane) for each in (source, users)]
    _warn_of_rows(source, users, trace)
    points = np.vstack(groups)
    span = np.ptp(points, axis=0)
    box = np.maximum(span, NARROWEST_M)
    if box.max() > WIDEST_M or len(groups[0]) > MOST_CELLS:
        raise InputError(
            f"{plane.file}: {len(plane):,} positions over {box.max() / 1000:,.0f} km pass the "
            f"limit of {MOST_CELLS:,} sites or {WIDEST_M / 1000:,.0f} km; pick a part of "
            f"{plane.area_setting(~plane.far)}"
        )
    sites, others = (each - points.min(axis=0) + (box - span) / 2 for each in groups)
    routes = plan_routes(tracks, others) if tracks else None

    decided = {"area_m": (math.ceil(box.max()), plane.file)}
    if source:
        decided["num_cells"] = len(sites), source.file
    if users:
        decided["num_users"] = len(routes.starts) - 1 if routes else len(users), users.file
    for name, (value, file) in decided.items():
        if name in config.model_fields_set and getattr(config, name) != value:
            raise InputError(
                f"{file} gives {name}={value}, not {getattr(config, name):g}; leave {name} out, "
                "or pick a part of the file with site_area"
            )
    usual = _timing(config, routes) if routes else {"num_users": USERS_PER_CELL * len(sites)}
    config = type(config)(**usual | config.given() | {k: v for k, (v, _) in decided.items()})
    standing = others if config.user_sites else None
    return Places(config, sites if source else None, standing, routes, box)


def _read_sites(config: SmallCellConfig, path: str, of_users: bool = False) -> Sites:
    from cache_envs.places.site_file import read_sites

    if config.cell_layout != "random":
        raise InputError("the file of sites says where the cells stand; leave cell_layout out")
    return safely(read_sites, path, config.place_options(), of_users)


def _read_tracks(config: SmallCellConfig) -> Tracks:
    from cache_envs.places.tracks import read_tracks

    return safely(read_tracks, config.place_options())


def _timing(config: SmallCellConfig, routes: Routes) -> dict[str, Any]:
    """The settings that tracks fill in, with a warning if episodes and tracks differ in length."""
    found: dict[str, Any] = {"presence": routes.presence(config.slot_seconds)}
    if config.trace:
        return found
    slots, given = routes.slots(config.slot_seconds), "horizon" in config.model_fields_set
    lasting = f"{config.tracks} lasts {slots:,} slots of {config.slot_seconds:g} s"
    if given and config.horizon > slots:
        warn([f"{lasting}, after which nobody is there; lower horizon or slot_seconds"])
    elif not given and slots < FEWEST_SLOTS:
        warn([f"{lasting}; for longer episodes, lower slot_seconds"])
    elif not (given or config.track_windows) and slots > 2 * config.horizon:
        cure = "raise horizon or slot_seconds, or set track_windows=true"
        warn([f"{lasting}, and episodes play the first {config.horizon}; {cure}"])
    return found | {"horizon": min(config.horizon, slots)}


def _on_plane(positions: Sites | None, plane: Sites) -> FloatArray:
    """(n, 2) in the metres of the file `plane`."""
    if positions is None:
        return np.empty((0, 2))
    if positions.degrees != plane.degrees:
        one, other = (positions, plane) if positions.degrees else (plane, positions)
        raise InputError(
            f"{one.file} is in degrees and {other.file} in metres; give both alike, or set site_crs"
        )
    return plane.metres if positions is plane else plane.to_metres(positions.coordinates)


def _warn_of_rows(source: Sites | None, users: Sites | None, trace: Trace | None) -> None:
    """Of rows that were left out, and of positions that lie far away."""
    if source is None:
        warn(users.notes() if users else ())
        return
    others = {f"positions of {users.file}": users.coordinates} if users else {}
    if trace and trace.position is not None:
        others["requests"] = trace.position
    warn(skipped_notes(source.skipped) + skipped_notes(users.skipped if users else {}))
    warn(far_notes(source, others))


def draw_positions(
    config: SmallCellConfig, places: Places | None, keys: IntArray, pinned: bool
) -> tuple[FloatArray, FloatArray]:
    """(n, cells, 2) and (n, users, 2) for new episodes.

    If `pinned`, user u lives in cell u mod cells.
    """
    cells, count, side = config.num_cells, config.num_users, config.area_m
    sites, users = draw_sites(config, places, keys), np.empty((len(keys), count, 2))
    if not pinned:
        return sites, draw_users(config, places, keys)
    bounds: Any = places.box if places else side
    homes, radius = np.arange(count) % cells, config.reception_radius_m
    for env, key in enumerate(subkeys(keys, 1)[:, None]):
        users[env] = geometry.scatter_at_home(key, sites[env], homes, radius, bounds)
    return sites, users


def draw_sites(config: SmallCellConfig, places: Places | None, keys: IntArray) -> FloatArray:
    """(n, cells, 2) for new episodes."""
    cells, sites = config.num_cells, np.empty((len(keys), config.num_cells, 2))
    box: Any = places.box if places else config.area_m
    if places and places.sites is not None:
        sites[:] = places.sites
    elif config.cell_layout == "grid":
        sites[:] = geometry.grid(cells, box)
    elif config.cell_layout == "road":
        sites[..., 0], sites[..., 1] = (np.arange(cells) + 0.5) * box / cells, box / 2
    elif config.cell_layout == "clusters":
        sites[:] = _clustered(config, keys, 0, cells)
    else:
        sites[:] = geometry.scatter(subkeys(keys, 0), cells, box)
    return sites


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
