"""Choosing each scripted policy's settings, on tuning seeds or the earlier part of a trace."""

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import baselines
from baselines.games.responder import RESPONDER, responder_type
from baselines.policy import in_effect
from baselines.registry import TUNED_FOR, entries, entry, make_replayer, shipped_knobs
from cache_envs.registry import lineage, make_config
from cache_envs.settings import FORMAT, Settings
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.contenders import Contender
from training.evaluation.exploitability import make_responder, own_costs
from training.evaluation.inputs import fingerprint, without_notes
from training.evaluation.rollout import Advance, join, roll_out, roll_out_bound
from training.evaluation.seeds import Purpose, episode_seeds, for_training

EPISODES = 24
MOST_ENTRIES = EPISODES * 400
"""A large network averages over many cells, so `compare --tune` gives it fewer episodes."""
BESIDE_THE_POINT = ("horizon", "split", "max_neighbours", "max_audience")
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


def tune(
    env_id: str,
    config: Settings,
    name: str,
    episodes: int,
    seed: int,
    start: Mapping[str, Any] | None = None,
) -> tuple[dict[str, Any], float]:
    """The best settings found for one policy, starting from its present ones, and their cost."""
    seeds = episode_seeds(Purpose.TUNING, seed, episodes)
    shown = entry(name, env_id).config_for(for_training(config))
    replayed = entry(name, env_id).in_hindsight
    envs = CachingVectorEnv(env_id, 1 if replayed else episodes, config=shown)
    make = partial(make_replayer if replayed else baselines.make, name, envs)

    def cost(knobs: dict[str, Any]) -> float:
        if replayed:
            return float(join([roll_out_bound(envs, make(**knobs), s) for s in seeds]).costs.mean())
        return float(roll_out(envs, make(**knobs), seeds).costs.mean())

    present = make(**(start or {})).knobs.model_dump()
    return coordinate_search(cost, present, entry(name, env_id).policy_type.search_under(config))


def tune_responder(
    env_id: str, config: Settings, against: Sequence[Contender], episodes: int, seed: int
) -> tuple[dict[str, Any], float]:
    """The responder's settings that cost it least among these policies, and that mean cost."""
    seeds, found = episode_seeds(Purpose.TUNING, seed, episodes), responder_type(env_id)
    size = 1 if any(each.one_at_a_time for each in against) else episodes
    envs = CachingVectorEnv(env_id, size, config=found.measured_under(for_training(config)))

    def cost(knobs: dict[str, Any]) -> float:
        deviate, groups = (
            make_responder(envs, knobs).deviate,
            np.reshape(seeds, (-1, size)).tolist(),
        )
        costs = [own_costs(envs, c.make(envs), some, deviate) for c in against for some in groups]
        return float(np.mean(costs))

    present = found.knobs_type(**shipped_knobs(env_id).get(RESPONDER, {})).model_dump()
    return coordinate_search(cost, present, in_effect(found.search, config))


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
    env_id: str, config: Settings, contenders: Sequence[Contender], advance: Advance
) -> list[Contender]:
    """The contenders, with each scripted one that has knobs, and each responder, tuned."""
    config = type(config)(**{k: v for k, v in config.given().items() if k != "split"})
    entries_each = CachingVectorEnv(env_id, config=config).episodes.model.action.size
    episodes, tuned = min(max(MOST_ENTRIES // entries_each, 2), EPISODES), []
    for each in contenders:
        if each.kind not in ("learned", "own") and each.name in tunable(env_id):
            knobs = tune(env_id, config, each.name, episodes, 0, each.knobs)[0]
            each = replace(each, knobs=knobs, tuned_for=None)
        if each.responder is not None and responder_type(env_id).search:
            each = replace(
                each, responder=tune_responder(env_id, config, [each], episodes, 0)[0]
            ).packed(env_id)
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
