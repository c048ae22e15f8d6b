"""A suite's track of public logs. A score is the share of a classic policy's cost that is saved."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cache_envs.data.published import PUBLISHED
from training.evaluation.statistics import interval
from training.suite.playing import Outcome, Outcomes
from training.suite.protocol import Case


@dataclass(frozen=True)
class LogCase(Case):
    """One log at one capacity. Its samples are blocks of time."""

    track: str = ""
    floor: str = ""

    @property
    def key(self) -> str:
        return f"{self.track}/{self.variation}"

    @property
    def missing(self) -> list[str]:
        """Its logs that have not been fetched."""
        return [name for name in self.settings["trace"] if not PUBLISHED[name].path.is_file()]


def log_cases(suite: str) -> list[LogCase]:
    file = Path(__file__).with_name(f"logs-{suite}.toml")
    tracks = tomllib.loads(file.read_text("utf-8")) if file.exists() else {}
    scored = {"split": "eval", "warm_up": True}
    return [
        LogCase(
            *(
                track["env"],
                1,
                f"{log} {100 * share:g}%",
                settings | scored | {"cache_share": share},
            ),
            *(suite, name, track["floor"]),
        )
        for name, track in tracks.items()
        for log, settings in track["logs"].items()
        for share in track["shares"]
    ]


def _entry(costs: Outcome, floor: Outcome) -> dict[str, Any]:
    if isinstance(costs, str):
        return {"cost": None, "ci": None, "score": None, "cannot_run": costs}
    assert not isinstance(floor, str)
    ci = interval(costs.mean(axis=0), costs.mean(axis=1))
    return {"cost": float(costs.mean()), "ci": ci, "score": float(1 - costs.mean() / floor.mean())}


def summarise_logs(chosen: Sequence[LogCase], outcomes: Outcomes) -> dict[str, Any]:
    """By track: its `floor`, and for each of its `logs` the settings and each policy's results."""
    tracks: dict[str, Any] = {}
    for case in chosen:
        own = outcomes[case.key]
        track = tracks.setdefault(case.track, {"env": case.env_id, "floor": case.floor, "logs": {}})
        policies = {name: _entry(costs, own[case.floor]) for name, costs in own.items()}
        track["logs"][case.variation] = {"settings": case.settings, "policies": policies}
    return tracks
