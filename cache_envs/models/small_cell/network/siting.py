"""A trace on real sites: which site gets each request, and what lies far from them all."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.data import Trace
from cache_envs.data.columns.names import is_named, listed, words
from cache_envs.data.notes import warn
from cache_envs.data.order import taken, with_cells
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.places.sites import FAR_M, Sites, area_around, inside

_SAME_PLACE_M = 0.01
_NAMES_AN_ID = r"(.* )?(id|name|no|number|code|label|key)"


def on_sites(trace: Trace, sites: Sites, config: SmallCellConfig) -> tuple[Trace, Sites]:
    """The trace with a site for each request, if it tells one, and the sites in their order."""
    if trace.cell is None and trace.position is not None:
        if sites.degrees:
            trace = _by_position(trace, trace.position, sites, config)
        else:
            warn([f"the trace's positions are not used, since {sites.file} is not in degrees"])
    elif trace.cell is not None and (places := _places_by_id(trace.cell_ids, sites)) is not None:
        trace, sites = _by_id(trace, trace.cell, places, sites, config)
    elif trace.cell is not None and trace.num_cells != len(sites):
        raise InputError(
            f"the trace has {trace.num_cells:,} cells and {sites.file} has {len(sites):,} sites; "
            "give the sites a column of the cells' ids, or list one site for each cell, in the "
            "order of the files or of the cells' first requests"
        )
    if trace.cell is not None and config.user_sites:
        raise InputError("the trace says where each request was made; leave user_sites out")
    return trace, sites


def _nearest(coordinates: FloatArray, sites: Sites) -> tuple[FloatArray, IntArray]:
    """(n,) metres to each position's nearest site, and that site."""
    from scipy.spatial import cKDTree

    distance, nearest = cKDTree(sites.metres).query(sites.to_metres(coordinates))
    return distance, np.asarray(nearest, np.int32)


def far_notes(sites: Sites, others: Mapping[str, FloatArray]) -> list[str]:
    """Warnings on far sites and on other far positions, with one `site_area` for all.

    Args:
        others: (n, 2) positions in the sites' units, by what they are.
    """
    core = sites.without(sites.far, "far")
    reach = max(float(np.ptp(core.metres, axis=0).max()), FAR_M)
    far = {what: _nearest(points, core)[0] > reach for what, points in others.items()}
    usual = "every site of the rest" if sites.far.any() else "every site"
    problems = [sites.far_problem()] * bool(sites.far.any()) + [
        f"{each.sum():,} of the {len(each):,} {what} lie over {reach / 1000:,.1f} km from {usual}"
        for what, each in far.items()
        if each.any()
    ]
    if not problems:
        return []
    near = np.vstack([core.coordinates, *(others[what][~each] for what, each in far.items())])
    area, setting = area_around(near, sites.degrees)
    groups = {"sites": sites.coordinates, **others}
    lost = {what: int((~inside(each, area, sites.degrees)).sum()) for what, each in groups.items()}
    counts = " and ".join(f"{count:,} {what}" for what, count in lost.items() if count)
    cure = f"to leave out {counts}, set {setting}" if counts else "no site_area parts them"
    return [f"{problem}; {cure}" for problem in problems]


def _places_by_id(ids: tuple[str, ...], sites: Sites) -> FloatArray | None:
    """(cells, 2) where each cell stands, if one of the sites' columns lists them all."""
    if not ids:
        return None

    def is_id(name: str) -> bool:
        return is_named("cell", name) or bool(re.fullmatch(_NAMES_AN_ID, words(name)))

    shared = {name: sum(each in known for each in ids) for name, known in sites.ids.items()}
    # Small numbers stand in any column, so those count only under the name of an id.
    by_name = all(map(str.isdecimal, ids))
    names = [n for n in shared if is_id(n) or (shared[n] and (not by_name or n == "column 1"))]
    best = max(names, key=lambda name: (shared[name], is_named("cell", name)), default=None)
    if best is not None and shared[best] == len(ids):
        return np.array([sites.ids[best][each] for each in ids])
    problem = f"{sites.file} has no column of ids"
    if best is not None:
        missing = [each for each in ids if each not in sites.ids[best]]
        problem = f"the trace's cells {listed(missing[:5])} are not under {best!r} in {sites.file}"
        if shared[best] and len(ids) != len(sites):
            raise InputError(f"{problem}; add their sites, or leave them out with row_filter")
    if len(ids) == len(sites) > 1:
        order = "the n-th cell to get a request stands at the n-th site"
        warn([f"{problem}, so ids are not matched, and {order}; list each cell's id with its site"])
    return None


def _by_id(
    trace: Trace, cell: IntArray, places: FloatArray, sites: Sites, config: SmallCellConfig
) -> tuple[Trace, Sites]:
    distance, site = _nearest(places, sites)
    kept = (distance < _SAME_PLACE_M)[cell]
    site, lost = site[cell], {"are for cells outside site_area": ~kept}
    # The rows' order is to change no result, unless a setting goes by it.
    if not (config.wires or isinstance(config.cache_size, tuple)):
        first = np.full(len(sites), len(site))
        np.minimum.at(first, site[kept], np.flatnonzero(kept))
        order = np.lexsort((*sites.coordinates.T, first))
        sites = replace(sites, coordinates=sites.coordinates[order], lines=sites.lines[order])
        site = np.argsort(order).astype(np.int32)[site]
    return _sited(trace, site[kept], len(sites), kept, lost), sites


def _by_position(
    trace: Trace, position: FloatArray, sites: Sites, config: SmallCellConfig
) -> Trace:
    located, area = np.isfinite(position.sum(axis=1)), config.site_area
    if not located.any():
        return trace
    kept = located & inside(position, area, degrees=True) if area else located
    lost = {"have no position": ~located, "lie outside site_area": located & ~kept}
    return _sited(trace, _nearest(position[kept], sites)[1], len(sites), kept, lost)


def _sited(
    trace: Trace, site: IntArray, count: int, kept: BoolArray, lost: Mapping[str, BoolArray]
) -> Trace:
    """The `kept` requests, each at its `site`."""
    if not kept.any():
        raise InputError("no request of the trace lies in site_area; widen it, or leave it out")
    warn(
        f"left out {rows.sum():,} of the trace's {len(trace):,} requests, which {reason}"
        for reason, rows in lost.items()
        if rows.any()
    )
    trace = trace if kept.all() else taken(trace, np.flatnonzero(kept))
    return with_cells(trace, count, cell=site, cell_ids=())
