"""Which scripted policies need tuning, and on what: tuning seeds, or a log's earlier part."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import baselines
from baselines.games.responder import RESPONDER, responder_type
from baselines.registry import (
    TUNED_FOR,
    entries,
    entry,
    make_replayer,
    shipped_for,
    shipped_knobs,
)
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.config import FORM, TRACE_PART
from cache_envs.registry import lineage, make_config, model_type
from cache_envs.settings import FORMAT, Settings
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.batches import STEP_SECONDS, Shared, reused_envs
from training.evaluation.exploitability import make_responder, own_costs
from training.evaluation.inputs import fingerprint, without_notes
from training.evaluation.rollout import Advance, join, roll_out, roll_out_bound
from training.evaluation.search import Knobs, Problem
from training.evaluation.seeds import (
    Purpose,
    earlier_part,
    episode_seeds,
    slot_work,
    usual_episodes,
)
from training.policies.contender import Contender

EPISODES = 24
"""Of the full search. A large network averages over many cells, and gets fewer."""
QUICK_SLOTS, QUICK_TRIALS = 800, 30
"""The quick search judges settings on so many slots of the default network, and may play those
this many times."""
QUICK_SHARE = 1.8
"""On a large network or log, the slots that it may play, over those of the comparison."""
FEATURES = ("feature_columns", "feature_file", "feature_names")
BESIDE_THE_POINT = (*TRACE_PART, "max_neighbours", "max_audience", *FORM, *FEATURES)
"""Settings that do not make a tuning stale."""


def tunable(env_id: str) -> list[str]:
    return [
        name
        for name, found in entries(env_id).items()
        if getattr(found.policy_type, "search", None)
    ]


def departures(env_id: str, config: Settings) -> dict[str, Any]:
    """The settings that bear on tuning and are not the defaults, and any terms' names."""
    usual = fingerprint(make_config(lineage(env_id)[-1]))
    terms = {"extra_costs": list(model_type(env_id).extra_costs) or None}
    return {
        name: value
        for name, value in (fingerprint(config) | terms).items()
        if value not in (usual.get(name), None) and name not in BESIDE_THE_POINT
    }


def is_tunable(env_id: str, contender: Contender) -> bool:
    return contender.kind not in ("learned", "own") and contender.name in tunable(env_id)


def has_tunable_responder(env_id: str, contender: Contender) -> bool:
    return contender.responder is not None and bool(responder_type(env_id).search)


def is_stale(env_id: str, here: Mapping[str, Any], contender: Contender) -> bool:
    """Whether a tunable policy's settings were chosen for other `departures` than these."""
    if contender.knobs:  # A file that does not say what it was tuned for is taken as it is.
        before = contender.tuned_for
        return before is not None and any(
            before.get(name) != here.get(name) for name in {*before, *here.keys() - {"horizon"}}
        )
    task = shipped_for(contender.name, env_id, here.get("observe_misses", True))
    if task is None or model_type(task[0]) is not model_type(env_id):
        return True
    return departures(env_id, make_config(*task)) != here


@dataclass(frozen=True)
class Trial:
    """The episodes on which values of a policy's settings are compared."""

    env_id: str
    settings: dict[str, Any]
    unscored: int
    """The first slots of each, in which the caches fill."""
    quick_episodes: int
    """On which the quick search judges a value."""
    allowed_episodes: int
    """All that it may play."""
    full_episodes: int
    seconds: float
    """A guess at the time of the quick search."""

    @classmethod
    @without_notes()
    def before(cls, scored: SlotVectorEnv) -> "Trial":
        """For a comparison in this environment, whatever its number of episodes.

        On a log, an episode is a long stretch of the earlier part, with a warm-up if the scored
        one has that.
        """
        env_id, work = scored.env_id, slot_work(scored)
        config = make_config(env_id, scored.episodes.given)
        slots = getattr(scored.config, "episode_slots", scored.episodes.model.horizon)
        allowed = max(
            QUICK_TRIALS * QUICK_SLOTS / work, QUICK_SHARE * usual_episodes(scored) * slots
        )
        if getattr(config, "trace", None):
            longest = min(slots, math.ceil(allowed / QUICK_TRIALS / 2))
            config = earlier_part(config).replace(horizon=longest)
            slots = SlotVectorEnv(env_id, config=config).config.horizon
        quick = min(max(round(allowed / QUICK_TRIALS / slots), 2), EPISODES // 2)
        return cls(
            env_id,
            config.given(),
            unscored=min(getattr(scored.config, "unscored_slots", 0), slots // 4),
            quick_episodes=quick,
            allowed_episodes=min(int(allowed / slots), quick * QUICK_TRIALS),
            full_episodes=min(max(int(EPISODES / work), 2 * quick), EPISODES),
            seconds=min(allowed, quick * QUICK_TRIALS * slots) * work * STEP_SECONDS,
        )

    @property
    def config(self) -> Settings:
        return make_config(self.env_id, self.settings)

    def _envs(self, shared: Shared, config: Settings, count: int) -> SlotVectorEnv:
        return reused_envs(shared, f"tuning {count}", self.env_id, count, config.given())

    def of_policy(self, name: str, shared: Shared, start: Mapping[str, Any] = {}) -> Problem:
        found = entry(name, self.env_id)
        shown = found.config_for(self.config)

        def costs(knobs: Knobs, seeds: list[int]) -> FloatArray:
            envs = self._envs(shared, shown, 1 if found.in_hindsight else len(seeds))
            if found.in_hindsight:
                rule = partial(make_replayer, name, envs, **knobs)
                rollout = join([roll_out_bound(envs, rule(), each) for each in seeds])
            else:
                rollout = roll_out(envs, baselines.make(name, envs, **knobs), seeds)
            return np.asarray(rollout.costs[:, self.unscored :].mean(axis=1))

        shipped = shipped_knobs(self.env_id, self.config).get(name, {})
        present = found.policy_type.knobs_type(**shipped | dict(start))
        return Problem(costs, present, found.policy_type.search_under(self.config))

    def of_responder(self, against: Contender, shared: Shared) -> Problem:
        """The responder's own cost among players of one policy."""
        found = responder_type(self.env_id)
        shown = found.measured_under(self.config)

        def costs(knobs: Knobs, seeds: list[int]) -> FloatArray:
            envs = self._envs(shared, shown, 1 if against.one_at_a_time else len(seeds))
            deviate = make_responder(envs, knobs).deviate
            groups = np.reshape(seeds, (-1, envs.num_envs)).tolist()
            each = [own_costs(envs, against.make(envs), group, deviate) for group in groups]
            return np.asarray(np.concatenate(each)[:, self.unscored :].mean(axis=1))

        present = found.knobs_type(**shipped_knobs(self.env_id, self.config).get(RESPONDER, {}))
        return Problem(costs, present, found.search_under(self.config))

    def first_cost(self, contender: Contender, shared: Shared) -> float | None:
        """Of one episode, before tuning. It tells apart a user's classes that read a variable."""
        if not is_tunable(self.env_id, contender):
            return None
        problem = self.of_policy(contender.name, shared, contender.knobs)
        return float(problem.costs(dict(contender.knobs), episode_seeds(Purpose.TUNING, 0, 1))[0])

    def tune(
        self,
        contender: Contender,
        full: bool,
        shared: Shared,
        advance: Advance = lambda share: None,
    ) -> Contender:
        """The contender with its own settings tuned, and in the full search its responder's too."""
        seeds = episode_seeds(
            Purpose.TUNING, 0, self.full_episodes if full else self.quick_episodes
        )
        if is_tunable(self.env_id, contender):
            problem = self.of_policy(contender.name, shared, contender.knobs)
            if full:
                knobs, _ = problem.full_search(seeds)
            else:
                knobs, _ = problem.quick_search(seeds, self.allowed_episodes, advance)
            contender = replace(contender, knobs=knobs, tuning="full" if full else "quick")
        if full and has_tunable_responder(self.env_id, contender):
            knobs, _ = self.of_responder(contender, shared).full_search(seeds)
            contender = replace(contender, responder=knobs)
        return contender


def as_toml(tuned: Mapping[str, Mapping[str, Any]]) -> str:
    tables = {json.dumps(name): tuned[name] for name in sorted(tuned.keys() - {TUNED_FOR})}
    for name, settings in sorted(tuned.get(TUNED_FOR, {}).items()):
        tables[f"{json.dumps(TUNED_FOR)}.{json.dumps(name)}"] = settings
    lines = ["# Written by `cache-envs tune`.", f"format = {FORMAT}"]
    for heading, values in tables.items():
        lines += ["", f"[{heading}]"]
        lines += [f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in values.items()]
    return "\n".join(lines) + "\n"
