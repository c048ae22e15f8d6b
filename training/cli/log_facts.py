"""What `cache-envs inspect` says of a request log."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cache_envs.data import Skipped, Trace
from cache_envs.data.notes import UNUSED_SIZES, span
from cache_envs.data.order import CountedTrace, head
from cache_envs.errors import InputError
from cache_envs.files import prepare_file
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.positions import read_files
from cache_envs.models.small_cell.requests.schedule import schedule
from cache_envs.registry import MAIN_ENV
from cache_envs.settings import Settings
from training.report.wording import slot_length

REPLAY = ("slot_seconds", "requests_per_slot", "num_contents", "num_cells", "num_users")
SHOWN_VALUES = 10
ESTIMATED_FROM = 1_000_000
"""Counts that add up to more never all become requests here."""
Lines = list[tuple[str, str]]


def skipped_facts(skipped: dict[str, Skipped]) -> dict[str, Any]:
    firsts = {reason: {"file": rows.file, "line": rows.line} for reason, rows in skipped.items()}
    counts = {reason: rows.count for reason, rows in skipped.items()}
    return {"skipped": counts, "first_skipped": firsts}


def skipped_lines(facts: dict[str, Any]) -> Lines:
    texts = [
        f"{facts['skipped'][reason]:,} ({reason}), first in {first['file']}, line {first['line']}"
        for reason, first in facts["first_skipped"].items()
    ]
    return [("Skipped rows", text) for text in texts or ["none"]]


def inspect_log(config: Settings, fit_file: Path | None, flags: list[str]) -> dict[str, Any]:
    """`flags` are those that gave the config, for the command that is offered."""
    from training.evaluation.advice import advise
    from training.learning.fitting.demand import fit

    assert isinstance(config, SmallCellConfig)
    if fit_file:
        if fit_file.suffix != ".toml":
            raise InputError(f"--fit writes a config, not {fit_file}; end its name with .toml")
        prepare_file(fit_file)
    fixed = frozenset(config.given())
    config, _, trace = read_files(config)
    assert trace
    facts = _describe(trace, config)
    if fit_file:
        fitted = fit(config, trace)
        fitted.write(fit_file)
        facts["fit"] = {"file": str(fit_file), **asdict(fitted)}
    advice = advise(config, trace, fixed)
    command = ["cache-envs", "compare", *[advice.env_id] * (advice.env_id != MAIN_ENV)]
    return facts | {
        "command": shlex.join([*command, *flags, *advice.flags]),
        "advice": {"env": advice.env_id, "settings": advice.settings}
        | {"saving": advice.saving, "repeats": advice.repeats, "note": str(advice)},
    }


def _describe(trace: Trace, config: SmallCellConfig) -> dict[str, Any]:
    from training.learning.fitting.demand import zipf_exponent

    counts, remarks = trace.popularity(), list(trace.remarks)
    start = head(trace, ESTIMATED_FROM) if isinstance(trace, CountedTrace) else trace
    replay, starts, training = schedule(config.replace(split="train"), start)
    slots = np.array([len(training), len(starts) - 1 - len(training)]) * len(trace) // len(start)
    if start is not trace:
        remarks.append(f"the slots are estimated from the first {len(start):,} requests")
    remarks += [UNUSED_SIZES] * ("size" in trace.columns and not config.uses_sizes)
    return {
        "file_format": trace.format,
        "delimiter": trace.delimiter,
        "columns": trace.columns,
        "requests": len(trace),
        "contents": trace.num_contents,
        "users": trace.num_users,
        "cells": trace.num_cells,
        **dict(zip(("start", "end"), trace.span or (None, None), strict=True)),
        "requested_once": float(np.mean(counts == 1)),
        "zipf": zipf_exponent(counts),
        **skipped_facts(trace.skipped),
        "breakdown": trace.breakdown,
        "remarks": remarks,
        "warnings": list(trace.notes),
        "replay": {name: getattr(replay, name) for name in REPLAY}
        | {"train_slots": int(slots[0]), "eval_slots": int(slots[1])},
    }


def _shares(counts: dict[str, int]) -> str:
    shown = [f"{value}: {count:,}" for value, count in list(counts.items())[:SHOWN_VALUES]]
    rest = sum(list(counts.values())[SHOWN_VALUES:])
    return ", ".join(shown + [f"others: {rest:,}"] * bool(rest))


def log_lines(facts: dict[str, Any]) -> Lines:
    replay, zipf, start, end = (facts[key] for key in ("replay", "zipf", "start", "end"))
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
    lines += skipped_lines(facts) + [("Note", remark) for remark in facts["remarks"]]
    parts = f"{replay['train_slots']:,} to train on and {replay['eval_slots']:,} to evaluate on"
    network = f"num_cells={replay['num_cells']}, num_users={replay['num_users']}"
    lines += [
        ("Slots", f"{slot_length(replay)} each, {parts}"),
        ("Candidate rows", f"{replay['num_contents']:,}, with {network}"),
    ]
    if fitted := facts.get("fit"):
        lines.append(("Fit", ", ".join(f"{k}={v}" for k, v in fitted["settings"].items())))
        lines += [("Note", note) for note in fitted["notes"]]
        lines.append(("Written", f"{fitted['file']}, for --config"))
    return [*lines, ("To compare", f"{facts['advice']['note']}:"), ("", facts["command"])]
