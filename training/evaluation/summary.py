"""From a comparison's steps to its results: means, intervals and paired differences."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cache_envs import __version__
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.model import COST_TERMS
from cache_envs.settings import Settings
from training.evaluation.exploitability import MEASURES
from training.evaluation.rollout import OWN, Rollout
from training.evaluation.statistics import Interval, block_means, interval, linearised, ratio
from training.policies.names import EMPTY

Results = dict[str, Any]
"""Plain data, as `--json` prints it."""
FORMAT = 1
DISTANCES = {"regret": "best-static", "gap": "clairvoyant"}
SCRIPTED = ("game", "planner", "classic")
RESERVED = {
    *("policy", "kind", "value", "cost", "ci", "paired", "against", "difference", "relative"),
    *("significant", "saving", "tuning", "tuned", "method", "warnings", "no_equilibrium"),
    *("learned_from", "trained_for", "trained_with", "training_seeds", "decision_ms"),
    *("episode_costs", "seed_costs", "layout_costs", *DISTANCES, *MEASURES),
}
"""Keys of a policy's results and of its row in a table."""


def check_metric_names(names: Iterable[str]) -> None:
    if taken := sorted(RESERVED.intersection(names)):
        raise InputError(f"results have a key {taken[0]!r} already; give your metric another name")


def _ratios(rollout: Rollout) -> dict[str, tuple[FloatArray, FloatArray]]:
    """The figures that are ratios of two sums, each with the (episodes, steps) terms of both."""
    extras, counts = rollout.extras, rollout.metrics[..., 3]
    found: dict[str, tuple[FloatArray, FloatArray]] = {}
    found["hit_ratio"] = counts - rollout.metrics[..., 4], counts
    if "delay_seconds" in extras:
        found["delay_seconds"] = extras["delay_seconds"] * counts, counts
    if "wire_hit_ratio" in extras:
        found["wire_hit_ratio"] = extras["wire_hit_ratio"] * counts, counts
    if {"byte_hit_ratio", "requested_bits"} <= extras.keys():
        bits = extras["requested_bits"]
        found["byte_hit_ratio"] = extras["byte_hit_ratio"] * bits, bits
    for name in rollout.extra_metrics:  # Their mean is over the slots that had requests.
        found[name] = extras[OWN + name], np.sign(counts)
    for name, (own, deviating) in MEASURES.items():
        if own in extras:
            found[name] = extras[own] - extras[deviating], extras[own]
    return found


def summarise(rollout: Rollout, by_blocks: bool) -> dict[str, Any]:
    """One policy's entry in the results.

    Args:
        by_blocks: whether the samples are blocks of time. The episodes are then layouts, and add
            their own margin to each interval.
    """

    def sampled(values: FloatArray) -> FloatArray:
        return block_means(values.mean(axis=0)) if by_blocks else values.mean(axis=1)

    def of_sums(above: FloatArray, below: FloatArray, *seeds: Any) -> tuple[float, Interval]:
        layouts = linearised(above.mean(axis=1), np.abs(below.mean(axis=1))) if by_blocks else ()
        return ratio(sampled(above), np.abs(sampled(below)), layouts, *seeds)

    costs, by_seed = rollout.costs, [_ratios(each) for each in rollout.seeds]
    more: dict[str, Any] = {n: float(rollout.extras[n].mean()) for n in rollout.extra_terms}
    for name, terms in _ratios(rollout).items():
        seeds = [of_sums(*each[name])[0] for each in by_seed]
        more[name], more[f"{name}_ci"] = of_sums(*terms, seeds)
    if rollout.seeds:
        more["seed_costs"] = [float(each.costs.mean()) for each in rollout.seeds]
    if by_blocks:
        more["layout_costs"] = costs.mean(axis=1).tolist()
    if "no_equilibrium" in rollout.extras:
        more["no_equilibrium"] = float(rollout.extras["no_equilibrium"].mean())
    replays = len(costs) if by_blocks else 1
    *_, requests, misses = (rollout.metrics.sum(axis=(0, 1)) / replays).tolist()
    return {
        "cost": float(costs.mean()),
        "ci": interval(sampled(costs), *(more.get(k, ()) for k in ("layout_costs", "seed_costs"))),
        "episode_costs": sampled(costs).tolist(),
        **dict(zip(COST_TERMS, rollout.metrics.mean(axis=(0, 1)).tolist(), strict=False)),
        "requests": int(requests) if requests.is_integer() else requests,
        "misses": int(misses) if misses.is_integer() else misses,
        **more,
    }


def cost_terms(result: Results) -> list[str]:
    """The terms of one policy's cost: the usual three, and any that a user has added."""
    return [key for key in result if key.endswith("_cost")]


def extra_metrics(results: Results) -> list[str]:
    """The names of a user's own metrics in the results of a comparison or a sweep."""
    return list(results.get("runs", [results])[0].get("extra_metrics", ()))


def add_distances(policies: dict[str, dict[str, Any]]) -> None:
    """Give each policy its paired difference from each bound that was run."""
    for key, bound in DISTANCES.items():
        for result in policies.values() if policies.get(bound, {}).get("kind") == "bound" else ():
            pair = paired(result, policies[bound])
            result |= {key: pair["difference"], f"{key}_ci": pair["ci"]}


def add_savings(policies: dict[str, dict[str, Any]]) -> None:
    """Give each policy the share that it saves of the cost of empty caches, if those were run."""
    empty = policies.get(EMPTY, {})
    if empty.get("kind") == "classic" and empty["hit_ratio"] == 0 and empty["cost"] > 0:
        bare, layouts = np.array(empty["episode_costs"]), np.array(empty.get("layout_costs", [0]))
        for result in policies.values():
            seeds = [1 - cost / empty["cost"] for cost in result.get("seed_costs", ())]
            by_layout = linearised(np.array(result.get("layout_costs", [0])), layouts)
            _, ci = ratio(bare - result["episode_costs"], bare, by_layout, seeds)
            result |= {"saving": 1 - result["cost"] / empty["cost"], "saving_ci": ci}


def cheapest_reference(costs: Mapping[str, float], kinds: Mapping[str, str]) -> str:
    """The cheapest scripted policy, or failing that the cheapest that is not a bound."""
    return min(costs, key=lambda n: (kinds[n] == "bound", kinds[n] not in SCRIPTED, costs[n]))


def paired(result: Mapping[str, Any], reference: Mapping[str, Any]) -> dict[str, Any]:
    """A policy's cost minus the reference's, on the same episodes."""
    differences = np.subtract(result["episode_costs"], reference["episode_costs"])
    seeds = [each.get("seed_costs", ()) for each in (result, reference) if result is not reference]
    layouts = np.subtract(result.get("layout_costs", ()), reference.get("layout_costs", ()))
    ci = interval(differences, layouts, *seeds)
    mean, scale = float(differences.mean()), abs(reference["cost"])
    return {
        "difference": mean,
        "ci": ci,
        "relative": mean / scale if scale else None,
        "significant": None if ci is None else not ci[0] <= 0 <= ci[1],
    }


@dataclass(frozen=True)
class Comparison:
    """Every policy's figures for each step of the same episodes."""

    env_id: str
    config: Settings
    """With the settings that a trace decides filled in."""
    seed: int
    episode_seeds: list[int]
    rollouts: dict[str, Rollout]
    about: dict[str, dict[str, Any]]
    """Each policy's `kind`, and more keys for its results."""
    reading: str = ""
    """How a trace was read."""
    approximated: dict[str, str] = field(default_factory=dict)
    """As the model's."""

    @property
    def kinds(self) -> dict[str, str]:
        return {name: about["kind"] for name, about in self.about.items()}

    def costs(self) -> dict[str, float]:
        return {name: float(rollout.costs.mean()) for name, rollout in self.rollouts.items()}

    def results(self, against: str | None = None) -> dict[str, Any]:
        """The results as `--json` prints them, with paired differences from `against`."""
        config = self.config.model_dump(mode="json")
        by_blocks = bool(config.get("trace")) and config["split"] != "train"
        policies = {
            name: self.about[name] | summarise(rollout, by_blocks)
            for name, rollout in self.rollouts.items()
        }
        add_distances(policies)
        if config.get("trace"):
            add_savings(policies)
        against = against or cheapest_reference(self.costs(), self.kinds)
        for result in policies.values():
            result["paired"] = paired(result, policies[against])
        metrics = {name: 0 for each in self.rollouts.values() for name in each.extra_metrics}
        return {
            "format": FORMAT,
            "version": __version__,
            "env": self.env_id,
            "config": config,
            **({"reading": self.reading} if self.reading else {}),
            **({"equal_sizes": True} if getattr(self.config, "equal_sizes", False) else {}),
            **({"extra_metrics": list(metrics)} if metrics else {}),
            **({"approximated": self.approximated} if self.approximated else {}),
            "seed": self.seed,
            "episode_seeds": self.episode_seeds,
            "samples": "blocks" if by_blocks else "episodes",
            "against": against,
            "policies": policies,
        }
