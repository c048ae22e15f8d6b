"""Every policy on the same episodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.registry import entry
from cache_envs.errors import InputError
from cache_envs.model import COST_TERMS
from cache_envs.settings import Settings
from cache_envs.views.vector import CachingVectorEnv
from training.contenders import Contender
from training.rollout import Advance, Rollout, join, roll_out, roll_out_bound
from training.seeds import Purpose, episode_seeds
from training.statistics import block_means, interval

FORMAT = 1
EPISODES = 32
DISTANCES = {"regret": "best-static", "gap": "clairvoyant"}


def summarise(rollout: Rollout, by_blocks: bool) -> dict[str, Any]:
    """One policy's entry in the results."""
    costs = rollout.costs
    samples = block_means(costs.mean(axis=0)) if by_blocks else costs.mean(axis=1)
    *_, requests, misses = rollout.metrics.sum(axis=(0, 1)).tolist()
    return {
        "cost": float(costs.mean()),
        "ci": interval(samples),
        "episode_costs": samples.tolist(),
        **dict(zip(COST_TERMS, rollout.metrics.mean(axis=(0, 1)).tolist(), strict=False)),
        "hit_ratio": 1 - misses / requests if requests else 0.0,
        "requests": int(requests) if requests.is_integer() else requests,
        "misses": int(misses) if misses.is_integer() else misses,
    }


def add_distances(policies: dict[str, dict[str, Any]]) -> None:
    """Give each policy its paired difference from each bound that was run."""
    for key, bound in DISTANCES.items():
        for result in policies.values() if bound in policies else ():
            differences = np.subtract(result["episode_costs"], policies[bound]["episode_costs"])
            result |= {key: float(differences.mean()), f"{key}_ci": interval(differences)}


def compare(
    env_id: str,
    config: Settings,
    contenders: Sequence[Contender],
    episodes: int | None = None,
    seed: int = 0,
    advance: Advance | None = None,
) -> dict[str, Any]:
    """The results as `--json` prints them.

    A trace is replayed once, its later part unless `split` says otherwise, and its intervals come
    from blocks of time. More episodes replay it on more layouts, and average each block over them.
    """
    if not contenders:
        raise InputError("no policy to compare; name some, such as --policies lfu,greedy")
    on_trace = bool(getattr(config, "trace", None))
    if on_trace and "split" not in config.model_fields_set:
        config = config.replace(split="eval")
    count = (1 if on_trace else EPISODES) if episodes is None else episodes
    seeds = episode_seeds(Purpose.EVALUATION, seed, count)
    envs = CachingVectorEnv(env_id, count, config=config)
    by_blocks = on_trace and envs.config.split != "train"
    policies = {c.name: c.make(envs) for c in contenders if c.kind != "bound"}
    results = {}
    for contender in contenders:
        if contender.kind == "bound":
            bound = entry(contender.name, env_id).policy_type(envs.config)
            one = CachingVectorEnv(env_id, 1, config=config)
            rollout = join([roll_out_bound(one, bound, each) for each in seeds])
        else:
            rollout = roll_out(envs, policies[contender.name], seeds, advance)
        results[contender.name] = {"kind": contender.kind, **summarise(rollout, by_blocks)}
    add_distances(results)
    return {
        "format": FORMAT,
        "env": env_id,
        "config": envs.config.model_dump(mode="json"),
        "seed": seed,
        "episode_seeds": seeds,
        "samples": "blocks" if by_blocks else "episodes",
        "policies": results,
    }
