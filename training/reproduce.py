"""Runs a paper's experiments, and writes its figures and its table of claims."""

from dataclasses import asdict
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from cache_envs.files import prepare_folder, write_atomically
from training.papers.findings import Findings
from training.plotting import as_csv, write_chart

PAPERS = ("mean-field", "matching", "stackelberg", "restaurant", "evolutionary")
COLUMNS = ("paper", "claim", "stated", "measured", "holds")


def reproduce(paper: str, folder: Path, **options: Any) -> list[dict[str, Any]]:
    """Write every figure of a paper and `claims.csv` into `folder`, and return the claims."""
    prepare_folder(folder)
    experiments = resolve_name(f"training.papers.{paper.replace('-', '_')}:reproduce")
    findings: Findings = experiments(**options)
    for chart in findings.charts:
        write_chart(chart, folder)
    claims = [
        {"paper": paper, **asdict(claim), "holds": bool(claim.holds)} for claim in findings.claims
    ]
    rows = [[claim[column] for column in COLUMNS] for claim in claims]
    write_atomically(folder / "claims.csv", as_csv([COLUMNS, *rows]))
    return claims
