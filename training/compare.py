"""Every policy on the same episodes."""

from collections.abc import Sequence
from typing import Any

from cache_envs.errors import InputError
from cache_envs.model import COST_TERMS
from cache_envs.settings import Settings
from cache_envs.views.vector import CachingVectorEnv
from training.contenders import Contender
from training.rollout import Advance, Rollout, roll_out
from training.seeds import Purpose, episode_seeds
from training.statistics import block_means, interval

FORMAT = 1
EPISODES = 32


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
    policies = [contender.make(envs) for contender in contenders]
    results = {}
    for contender, policy in zip(contenders, policies, strict=True):
        rollout = roll_out(envs, policy, seeds, advance)
        results[contender.name] = {"kind": contender.kind, **summarise(rollout, by_blocks)}
    return {
        "format": FORMAT,
        "env": env_id,
        "config": envs.config.model_dump(mode="json"),
        "seed": seed,
        "episode_seeds": seeds,
        "samples": "blocks" if by_blocks else "episodes",
        "policies": results,
    }
