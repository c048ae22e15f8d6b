"""`cache-envs inspect`"""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from cache_envs.data import TraceOptions
from cache_envs.data.notes import span
from cache_envs.data.published import located
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.places.options import OF_TRACKS, Columns
from cache_envs.places.sites import Sites
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import Settings, parse_assignments, read_toml
from training.cli import options
from training.cli.log_facts import Lines, inspect_log, log_lines, skipped_facts, skipped_lines
from training.cli.output import print_json, say

FORMAT = 1
TRACE_KEYS = ("requests", "contents", "users", "start", "end")


class Kind(StrEnum):
    TRACE = "trace"
    SITES = "sites"
    FRIENDSHIPS = "friendships"
    TRACKS = "tracks"


def command(
    files: Annotated[
        list[Path],
        Argument(
            help="Request logs (files, folders or patterns), one per cell; or sites, tracks or "
            "friendships.",
            metavar="FILE...",
        ),
    ],
    kind: Annotated[
        Kind | None, Option(help="What the file holds, if no layout or header says.")
    ] = None,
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
    named = (read_toml(config) if config else {}) | parse_assignments(assignments or [])
    kind = kind or (Kind.TRACE if sites or fit_file else _kind_of(files[0], named))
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
        tracks = parse_assignments(assignments or []) | {"tracks": files[0]}
        facts, lines = _inspect_tracks(make_config(MAIN_ENV, config, tracks))
    else:
        facts, lines = _inspect_friendships(files[0], named)
    if as_json:
        print_json({"format": FORMAT, "kind": kind} | dict.fromkeys(TRACE_KEYS) | facts)
    else:
        for label, text in lines:
            say(f"{label:<16}{text}" if label else text)


def _kind_of(file: Path, given: dict[str, Any]) -> Kind:
    """A setting on how to read it shows what the user takes the file for."""
    from cache_envs.places.kinds import kind_of

    settings = {
        Kind.TRACE: TraceOptions.model_fields,
        Kind.TRACKS: OF_TRACKS,
        Kind.FRIENDSHIPS: ["friendship_columns"],
        Kind.SITES: ["site_columns"],
    }
    told = next((kind for kind, names in settings.items() if given.keys() & set(names)), None)
    # A pipe can be read only once.
    return told or (Kind.TRACE if file.is_fifo() else Kind(kind_of(located(file))))


def _inspect_tracks(config: Settings) -> tuple[dict[str, Any], Lines]:
    from cache_envs.places.tracks import read_tracks

    assert isinstance(config, SmallCellConfig)
    tracks = read_tracks(config)
    start, end = float(tracks.time.min()), float(tracks.time.max())
    facts, lines = _describe_positions(tracks.fixes, "positions")
    lines = [("Users", f"{tracks.num_users:,}"), ("Time", span(start, end)), *lines]
    return facts | {"users": tracks.num_users, "start": start, "end": end}, lines


def _inspect_sites(config: Settings) -> tuple[dict[str, Any], Lines]:
    from cache_envs.places.site_file import read_sites

    assert isinstance(config, SmallCellConfig)
    return _describe_positions(read_sites(str(config.sites), config), "sites")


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
    from cache_envs.places.edges import read_friendships

    graph = read_friendships(path, _FriendshipOptions(**given).friendship_columns)
    facts = {"friendships": len(graph.edges), "users": graph.num_users, "repeats": graph.repeats}
    lines = [
        ("Friendships", f"{len(graph.edges):,}, and {graph.repeats:,} rows that repeat one"),
        ("Users", f"{graph.num_users:,}, with {graph.mean_friends:.1f} friends on average"),
    ]
    facts |= skipped_facts(graph.skipped)
    return facts, lines + skipped_lines(facts)
