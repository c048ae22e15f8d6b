"""Runs a paper's experiments, and writes its figures and its table of claims."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from cache_envs.arrays import IntArray
from cache_envs.data import read_trace
from cache_envs.data.notes import skipped_notes, warn
from cache_envs.data.options import TraceOptions
from training.papers.findings import Claim
from training.report import output
from training.report.drawing import chart_files
from training.report.panels import Chart
from training.report.tables import as_csv

PAPERS = ("mean-field", "matching", "stackelberg", "restaurant", "evolutionary")
COLUMNS = ("paper", "claim", "stated", "measured", "holds", "verdict", "depends_on", "counted")
CLAIMS = "claims.csv"
RANKED_BY_TRACE = "stackelberg"
"""The paper that ranks its contents by a real log."""


def request_counts(files: Sequence[Path], settings: Mapping[str, Any]) -> IntArray:
    """(contents,) requests for each content of a log, which is read with these settings."""
    trace = read_trace(files, TraceOptions(**settings))
    warn(skipped_notes(trace.skipped))
    return np.bincount(trace.content)


def reproduce(paper: str, folder: Path, **options: Any) -> list[dict[str, Any]]:
    """Write every figure of a paper and `claims.csv` into `folder`, and return the claims."""
    output.claim(folder, [CLAIMS])
    experiments = resolve_name(f"training.papers.{paper.replace('-', '_')}:reproduce")
    findings = list(experiments(**options))
    charts = [each for each in findings if isinstance(each, Chart)]
    files = {name: data for chart in charts for name, data in chart_files(chart).items()}
    claims = [
        {
            "paper": paper,
            **{name: getattr(claim, name) for name in ("claim", "stated", "measured")},
            "holds": bool(claim.holds),
            "verdict": claim.verdict,
            "depends_on": claim.depends_on,
            "counted": not claim.any_policy,
            "trials": [trial._asdict() for trial in claim.trials],
        }
        for claim in findings
        if isinstance(claim, Claim)
    ]
    rows = [[claim[column] for column in COLUMNS] for claim in claims]
    output.publish(folder, files | {CLAIMS: as_csv([COLUMNS, *rows]).encode()})
    return claims
