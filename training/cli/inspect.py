"""`cache-envs inspect`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from cache_envs.data import TraceOptions
from cache_envs.data.columns.kinds import Kind, guess_kind
from cache_envs.data.notes import span
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.positions import tracks_of
from cache_envs.places import Sites, read_friendships, read_sites
from cache_envs.places.options import Columns
from cache_envs.places.tracks import holds_tracks
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import Settings, parse_assignments, read_toml
from training.cli import options
from training.cli.log_facts import Lines, inspect_log, log_lines, skipped_facts, skipped_lines
from training.cli.output import print_json, say

FORMAT = 1
TRACE_KEYS = ("requests", "contents", "users", "start", "end")


def command(
    files: Annotated[
        list[Path],
        Argument(
            help="Request logs (files, folders or patterns), one per cell; or sites, tracks or "
            "friendships.",
            metavar="FILE...",
        ),
    ],
    kind: Annotated[Kind | None, Option(help="What the file holds, if no header says.")] = None,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    sites: options.SitesFile = None,
    fit_file: Annotated[
        Path | None,
        Option("--fit", metavar="FILE.toml", help="Write synthetic demand shaped like the trace."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show what is read from a trace, how it would be replayed, and a comparison to run.

    Example: cache-envs inspect requests.csv --fit demand.toml
    """
    kind = kind or _kind_of(files, assignments)
    if kind is Kind.TRACE:
        given: dict[str, Any] = {"--trace": files, "--sites": [sites], "--config": [config]}
        given["--set"] = assignments
        flags = [str(w) for flag, each in given.items() for v in each or () if v for w in (flag, v)]
        settings = options.read_config(MAIN_ENV, config, assignments, files, sites)
        facts = inspect_log(settings, fit_file, flags)
        lines = log_lines(facts)
    elif len(files) > 1 or fit_file or sites:
        raise InputError(
            f"{files[0]} holds {kind}; inspect it alone, with no --fit or --sites, "
            "or give --kind trace"
        )
    elif kind is Kind.SITES:
        facts, lines = _inspect_sites(
            options.read_config(MAIN_ENV, config, assignments, None, files[0])
        )
    elif kind is Kind.TRACKS:
        named = parse_assignments(assignments or []) | {"tracks": files[0]}
        facts, lines = _inspect_tracks(make_config(MAIN_ENV, config, named))
    else:
        named = (read_toml(config) if config else {}) | parse_assignments(assignments or [])
        facts, lines = _inspect_friendships(files[0], named)
    if as_json:
        print_json({"format": FORMAT, "kind": kind} | dict.fromkeys(TRACE_KEYS) | facts)
    else:
        for label, text in lines:
            say(f"{label:<16}{text}" if label else text)


def _kind_of(files: list[Path], assignments: list[str] | None) -> Kind:
    """A setting that names columns shows what the user takes the file for."""
    given = parse_assignments(assignments or [])
    if given.keys() & TraceOptions.model_fields:
        return Kind.TRACE
    if "track_columns" in given or holds_tracks(files[0]):
        return Kind.TRACKS
    return guess_kind(files[0])


def _inspect_tracks(config: Settings) -> tuple[dict[str, Any], Lines]:
    assert isinstance(config, SmallCellConfig)
    tracks = tracks_of(config)
    start, end = float(tracks.time.min()), float(tracks.time.max())
    facts, lines = _describe_positions(tracks.fixes, "positions")
    lines = [("Users", f"{tracks.num_users:,}"), ("Time", span(start, end)), *lines]
    return facts | {"users": tracks.num_users, "start": start, "end": end}, lines


def _inspect_sites(config: Settings) -> tuple[dict[str, Any], Lines]:
    assert isinstance(config, SmallCellConfig)
    sites = read_sites(str(config.sites), config.site_columns, config.site_units, config.site_area)
    return _describe_positions(sites, "sites")


def _describe_positions(sites: Sites, name: str) -> tuple[dict[str, Any], Lines]:
    (width, height), far = np.ptp(sites.metres, axis=0).tolist(), int(sites.far.sum())
    units = "degrees" if sites.degrees else "metres"
    facts = {name: len(sites), "units": units, "width_m": width, "height_m": height, "far": far}
    facts |= skipped_facts(sites.skipped)
    lines = [
        (name.capitalize(), f"{len(sites):,}, in {units}"),
        ("Area", f"{width:,.0f} m by {height:,.0f} m"),
    ]
    notes = [("Note", note) for note in replace(sites, skipped={}).notes()]
    return facts, lines + skipped_lines(facts) + notes


class _FriendshipOptions(Settings):
    friendship_columns: Columns = None


def _inspect_friendships(path: Path, given: dict[str, Any]) -> tuple[dict[str, Any], Lines]:
    graph = read_friendships(path, _FriendshipOptions(**given).friendship_columns)
    facts = {"friendships": len(graph), "users": graph.num_users, "repeats": graph.repeats}
    lines = [
        ("Friendships", f"{len(graph):,}, and {graph.repeats:,} rows that repeat one"),
        ("Users", f"{graph.num_users:,}, with {graph.mean_friends:.1f} friends on average"),
    ]
    facts |= skipped_facts(graph.skipped)
    return facts, lines + skipped_lines(facts)
