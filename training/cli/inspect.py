"""`cache-envs inspect`"""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from cache_envs.data import Skipped, Trace, TraceOptions
from cache_envs.data.columns.kinds import Kind, guess_kind
from cache_envs.data.notes import span
from cache_envs.errors import InputError
from cache_envs.files import prepare_file, write_atomically
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.positions import read_files, tracks_of
from cache_envs.models.small_cell.requests.schedule import schedule
from cache_envs.places import Sites, read_friendships, read_sites
from cache_envs.places.options import Columns
from cache_envs.places.tracks import holds_tracks
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import Settings, parse_assignments, read_toml
from training.cli import options
from training.cli.output import print_json, say

FORMAT = 1
REPLAY = ("slot_seconds", "requests_per_slot", "num_contents", "num_cells", "num_users")
TRACE_KEYS = ("requests", "contents", "users", "start", "end")
SHOWN_VALUES = 10
Lines = list[tuple[str, str]]


def command(
    files: Annotated[
        list[Path],
        Argument(
            help="Request logs (files, folders or patterns), one a cell; or sites, tracks or "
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
    """Show what is read from a trace, and how it would be replayed.

    Example: cache-envs inspect requests.csv --fit demand.toml
    """
    kind = kind or _kind_of(files, assignments)
    if kind is Kind.TRACE:
        facts = _inspect_trace(
            options.read_config(MAIN_ENV, config, assignments, files, sites), fit_file
        )
        lines = _trace_lines(facts)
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
        given = parse_assignments(assignments or []) | {"tracks": files[0]}
        facts, lines = _inspect_tracks(make_config(MAIN_ENV, config, given))
    else:
        given = (read_toml(config) if config else {}) | parse_assignments(assignments or [])
        facts, lines = _inspect_friendships(files[0], given)
    if as_json:
        print_json({"format": FORMAT, "kind": kind} | dict.fromkeys(TRACE_KEYS) | facts)
    else:
        for label, text in lines:
            say(f"{label:<16}{text}")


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
    facts |= _skipped(sites.skipped)
    lines = [
        (name.capitalize(), f"{len(sites):,}, in {units}"),
        ("Area", f"{width:,.0f} m by {height:,.0f} m"),
    ]
    notes = [("Note", note) for note in replace(sites, skipped={}).notes()]
    return facts, lines + _skipped_lines(facts) + notes


class _FriendshipOptions(Settings):
    friendship_columns: Columns = None


def _inspect_friendships(path: Path, given: dict[str, Any]) -> tuple[dict[str, Any], Lines]:
    graph = read_friendships(path, _FriendshipOptions(**given).friendship_columns)
    facts = {"friendships": len(graph), "users": graph.num_users, "repeats": graph.repeats}
    lines = [
        ("Friendships", f"{len(graph):,}, and {graph.repeats:,} rows that repeat one"),
        ("Users", f"{graph.num_users:,}, with {graph.mean_friends:.1f} friends on average"),
    ]
    facts |= _skipped(graph.skipped)
    return facts, lines + _skipped_lines(facts)


def _inspect_trace(config: Settings, fit_file: Path | None) -> dict[str, Any]:
    from training.learning.fitting.demand import fit

    assert isinstance(config, SmallCellConfig)
    if fit_file:
        if fit_file.suffix != ".toml":
            raise InputError(f"--fit writes a config, not {fit_file}; end its name with .toml")
        prepare_file(fit_file)
    config, _, trace = read_files(config)
    assert trace
    facts = _describe(trace, config)
    if fit_file:
        fitted = fit(config, trace)
        write_atomically(fit_file, fitted.toml())
        facts["fit"] = {"file": str(fit_file), **asdict(fitted)}
    return facts


def _skipped(skipped: dict[str, Skipped]) -> dict[str, Any]:
    firsts = {reason: {"file": rows.file, "line": rows.line} for reason, rows in skipped.items()}
    counts = {reason: rows.count for reason, rows in skipped.items()}
    return {"skipped": counts, "first_skipped": firsts}


def _skipped_lines(facts: dict[str, Any]) -> Lines:
    texts = [
        f"{facts['skipped'][reason]:,} ({reason}), first in {first['file']}, line {first['line']}"
        for reason, first in facts["first_skipped"].items()
    ]
    return [("Skipped rows", text) for text in texts or ["none"]]


def _describe(trace: Trace, config: SmallCellConfig) -> dict[str, Any]:
    from training.learning.fitting.demand import zipf_exponent

    counts = np.bincount(trace.content)
    replay, starts, training = schedule(config.replace(split="train"), trace)
    return {
        "file_format": trace.format,
        "columns": trace.columns,
        "requests": len(trace),
        "contents": trace.num_contents,
        "users": trace.num_users,
        "cells": trace.num_cells,
        "start": None if trace.time is None else float(trace.time[0]),
        "end": None if trace.time is None else float(trace.time[-1]),
        "requested_once": float(np.mean(counts == 1)),
        "zipf": zipf_exponent(counts),
        **_skipped(trace.skipped),
        "breakdown": trace.breakdown,
        "remarks": list(trace.remarks),
        "warnings": list(trace.notes),
        "replay": {name: getattr(replay, name) for name in REPLAY}
        | {"train_slots": len(training), "eval_slots": len(starts) - 1 - len(training)},
    }


def _shares(counts: dict[str, int]) -> str:
    shown = [f"{value}: {count:,}" for value, count in list(counts.items())[:SHOWN_VALUES]]
    rest = sum(list(counts.values())[SHOWN_VALUES:])
    return ", ".join(shown + [f"others: {rest:,}"] * bool(rest))


def _trace_lines(facts: dict[str, Any]) -> Lines:
    replay, zipf, start, end = (facts[key] for key in ("replay", "zipf", "start", "end"))
    count = replay["requests_per_slot"]
    slot = f"{count:,} requests" if count else f"{replay['slot_seconds']:,.10g} s"
    lines = [
        ("Format", facts["file_format"]),
        ("Columns", ", ".join(f"{role}: {name}" for role, name in facts["columns"].items())),
        *(
            (key.capitalize(), "not in the trace" if facts[key] is None else f"{facts[key]:,}")
            for key in ("requests", "contents", "users", "cells")
        ),
        ("Time", "not in the trace" if start is None else span(start, end)),
        ("Requested once", f"{facts['requested_once']:.1%} of contents"),
        ("Zipf exponent", "too few repeats to tell" if zipf is None else f"{zipf:.2f}"),
    ]
    lines += [(f"By {label}", _shares(counts)) for label, counts in facts["breakdown"].items()]
    lines += _skipped_lines(facts) + [("Note", remark) for remark in facts["remarks"]]
    parts = f"{replay['train_slots']:,} to train on and {replay['eval_slots']:,} to evaluate on"
    network = f"num_cells={replay['num_cells']}, num_users={replay['num_users']}"
    lines += [
        ("Slots", f"{slot} each, {parts}"),
        ("Candidate rows", f"{replay['num_contents']:,}, with {network}"),
    ]
    if fitted := facts.get("fit"):
        lines.append(("Fit", ", ".join(f"{k}={v}" for k, v in fitted["settings"].items())))
        lines += [("Note", note) for note in fitted["notes"]]
        lines.append(("Written", f"{fitted['file']}, for --config"))
    return lines
