"""Choosing each scripted policy's settings, on tuning seeds or the earlier part of a trace."""

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import baselines
from baselines.games.responder import RESPONDER, responder_type
from baselines.registry import TUNED_FOR, entries, entry, make_replayer, shipped_knobs
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.config import FORM
from cache_envs.registry import lineage, make_config
from cache_envs.settings import FORMAT, Settings
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.exploitability import make_responder, own_costs
from training.evaluation.inputs import fingerprint, without_notes
from training.evaluation.rollout import Advance, join, roll_out, roll_out_bound
from training.evaluation.seeds import Purpose, earlier_part, episode_seeds, for_training
from training.policies.contender import Contender

EPISODES = 24
MOST_ENTRIES = EPISODES * 400
"""A large network averages over many cells, so `compare --tune` gives it fewer episodes."""
BESIDE_THE_POINT = (
    "horizon",
    "split",
    "warm_up",
    "warm_slots",
    "max_neighbours",
    "max_audience",
    *FORM,
)
"""Settings that do not make a tuning stale."""


def tunable(env_id: str) -> list[str]:
    return [
        name
        for name, found in entries(env_id).items()
        if getattr(found.policy_type, "search", None)
    ]


def coordinate_search(
    cost: Callable[[dict[str, Any]], float],
    start: dict[str, Any],
    search: Mapping[str, Sequence[Any]],
) -> tuple[dict[str, Any], float]:
    """Try every value of one setting at a time, until a whole pass changes nothing."""
    best = dict(start)
    costs = {tuple(best.values()): cost(best)}
    changed = True
    while changed:
        changed = False
        for name, values in search.items():
            for value in values:
                trial = best | {name: value}
                if (key := tuple(trial.values())) not in costs:
                    costs[key] = cost(trial)
                if costs[key] < costs[tuple(best.values())]:
                    best, changed = trial, True
    return best, costs[tuple(best.values())]


class Problem(NamedTuple):
    """What there is to tune for one policy."""

    costs: Callable[[dict[str, Any], list[int]], FloatArray]
    """Under some settings, the cost of each seed's episode."""
    present: Settings
    search: Mapping[str, Sequence[Any]]

    def solve(
        self, episodes: int, seed: int, start: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Any], float]:
        """The best settings found, starting from the present ones, and their cost."""
        seeds = episode_seeds(Purpose.TUNING, seed, episodes)

        def cost(knobs: dict[str, Any]) -> float:
            return float(self.costs(knobs, seeds).mean())

        return coordinate_search(
            cost, self.present.replace(**start or {}).model_dump(), self.search
        )


def policy_problem(env_id: str, config: Settings, name: str) -> Problem:
    found = entry(name, env_id)
    batch = cache(partial(SlotVectorEnv, env_id, config=found.config_for(for_training(config))))
    make = partial(make_replayer if found.in_hindsight else baselines.make, name)

    def costs(knobs: dict[str, Any], seeds: list[int]) -> FloatArray:
        envs = batch(1 if found.in_hindsight else len(seeds))
        if found.in_hindsight:
            rollout = join([roll_out_bound(envs, make(envs, **knobs), each) for each in seeds])
        else:
            rollout = roll_out(envs, make(envs, **knobs), seeds)
        return np.asarray(rollout.costs.mean(axis=1))

    present = found.policy_type.knobs_type(**shipped_knobs(env_id, config).get(name, {}))
    return Problem(costs, present, found.policy_type.search_under(config))


def responder_problem(env_id: str, config: Settings, against: Contender) -> Problem:
    """The responder's own cost among players of one policy."""
    found = responder_type(env_id)
    shown = found.measured_under(for_training(config))
    batch = cache(partial(SlotVectorEnv, env_id, config=shown))

    def costs(knobs: dict[str, Any], seeds: list[int]) -> FloatArray:
        envs = batch(1 if against.one_at_a_time else len(seeds))
        deviate = make_responder(envs, knobs).deviate
        groups = np.reshape(seeds, (-1, envs.num_envs)).tolist()
        each = [own_costs(envs, against.make(envs), group, deviate) for group in groups]
        return np.asarray(np.concatenate(each).mean(axis=1))

    present = found.knobs_type(**shipped_knobs(env_id, config).get(RESPONDER, {}))
    return Problem(costs, present, found.search_under(config))


def departures(env_id: str, config: Settings) -> dict[str, Any]:
    """The settings that bear on tuning and are not the model's defaults."""
    usual = fingerprint(make_config(lineage(env_id)[-1]))
    return {
        name: value
        for name, value in fingerprint(config).items()
        if value not in (usual[name], None) and name not in BESIDE_THE_POINT
    }


def warn_if_untuned(env_id: str, config: Settings, contenders: Sequence[Contender]) -> None:
    known = {c.label: c.tuned_for for c in contenders if c.tuned_for is not None}
    if not getattr(config, "observe_misses", True):  # The shipped settings are then others.
        shipped = shipped_knobs(env_id, config).get(TUNED_FOR, {})
        known |= {c.label: shipped[c.name] for c in contenders if c.name in shipped and not c.knobs}
    here = departures(env_id, config) if known else {}
    stale = {label: before for label, before in known.items() if before != here}
    changed = {n for b in stale.values() for n in (*b, *here) if b.get(n) != here.get(n)}
    if stale:
        warnings.warn(
            f"{', '.join(stale)}: tuned for another {', '.join(sorted(changed))}, so perhaps "
            "weaker here than need be; add --tune (in Python, tune=True) before you publish",
            stacklevel=2,
        )


@without_notes()
def tuned_contenders(
    envs: SlotVectorEnv, config: Settings, contenders: Sequence[Contender], advance: Advance
) -> list[Contender]:
    """The contenders, with each scripted one that has knobs, and each responder, tuned.

    `envs` is an environment with that config, or on a trace with any part of it.
    """
    env_id, config = envs.env_id, earlier_part(config)
    entries_each = envs.episodes.model.action.size
    episodes, tuned = min(max(MOST_ENTRIES // entries_each, 2), EPISODES), []
    for each in contenders:
        if each.kind not in ("learned", "own") and each.name in tunable(env_id):
            knobs = policy_problem(env_id, config, each.name).solve(episodes, 0, each.knobs)[0]
            each = replace(each, knobs=knobs, tuned_for=None)
        if each.responder is not None and responder_type(env_id).search:
            knobs = responder_problem(env_id, config, each).solve(episodes, 0)[0]
            each = replace(each, responder=knobs)
        tuned.append(each)
        advance(1 / len(contenders))
    return tuned


def as_toml(tuned: Mapping[str, Mapping[str, Any]]) -> str:
    tables = {json.dumps(name): tuned[name] for name in sorted(tuned.keys() - {TUNED_FOR})}
    for name, settings in sorted(tuned.get(TUNED_FOR, {}).items()):
        tables[f"{json.dumps(TUNED_FOR)}.{json.dumps(name)}"] = settings
    lines = ["# Written by `cache-envs tune`.", f"format = {FORMAT}"]
    for heading, values in tables.items():
        lines += ["", f"[{heading}]"]
        lines += [f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in values.items()]
    return "\n".join(lines) + "\n"
