"""From the names that a user gives to the policies that run."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count, takewhile
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import zoo
from baselines.games.responder import RESPONDER
from baselines.registry import TUNED_FOR, entries, entry, shipped_knobs
from cache_envs.errors import InputError, unknown
from cache_envs.registry import MAIN_ENV, lineage, make_config, model_type
from training.policies.contender import Contender
from training.policies.own_policy import OwnPolicy, import_policy
from training.policies.saved_model import JOINER
from zoo.catalogue import find
from zoo.manifest import MANIFEST, read_manifest, read_weights

PLAYER = "{}"
EMPTY = "none"
"""The policy that caches nothing."""
NO_MATTER = ("checkpoint_seconds", "threads")
"""The keys of a recipe that do not change what is learned."""
MAIN_CLASSICS = ("lfu", "lru", "random")
BANDIT_CLASSICS = ("lfu", "ucb", "thompson", "epsilon-greedy", "random")


def default_names(env_id: str, observes_misses: bool = True, on_log: bool = False) -> list[str]:
    """The zoo's `ppo` and `es`, every game and planner, and the usual classic policies.

    On a log, caching may not pay at all, so empty caches are among them.
    """
    classics = (*(MAIN_CLASSICS if observes_misses else BANDIT_CLASSICS), EMPTY)
    scripted = [
        name
        for name, found in entries(env_id).items()
        if found.kind in ("game", "planner")
        or (found.kind == "classic" and (MAIN_ENV not in lineage(env_id) or name in classics))
    ]
    if not on_log and "trace" in model_type(env_id).config_type.model_fields:
        scripted = [name for name in scripted if name != EMPTY]
    config, agents = make_config(env_id), ("ppo", "es", *["dqn"] * model_type(env_id).ends_early)
    if not (getattr(config, "daily", False) or getattr(config, "demand", "") == "shot-noise"):
        scripted = [name for name in scripted if name != "lookahead"]  # It has nothing to foresee.
    # The shipped agents go by counts of all requests, and without those would hold nothing.
    return [name for name in agents if name in zoo.names(env_id) and observes_misses] + scripted


def contender(name: str, env_id: str, tuned: Mapping[str, Mapping[str, Any]]) -> Contender:
    """A scripted policy, a shipped agent, a folder of runs, a model's file, or `module:name`."""
    if name in (*entries(env_id), *zoo.names(env_id)) and _holds_agents(Path(name)):
        message = f"{name} is the shipped policy of that name; for your folder, write ./{name}"
        warnings.warn(message, stacklevel=2)
    if name in entries(env_id):
        found, shipped = entry(name, env_id), shipped_knobs(env_id)
        tuned_for = (tuned if name in tuned else shipped).get(TUNED_FOR, {}).get(name)
        knobs, in_hindsight = tuned.get(name, {}), found.in_hindsight
        return Contender(name, found.kind, knobs, in_hindsight=in_hindsight, tuned_for=tuned_for)
    if name in zoo.names(env_id):
        return _learned(name, find(name, env_id))
    if Path(name).is_dir():
        return from_folder(name)
    if name.endswith(".zip") or f".zip{JOINER}" in name:
        return Contender(name, "own", policy=OwnPolicy(name, _files(name)))
    if ":" in name and not Path(name).is_absolute():
        return Contender(name, "own", policy=OwnPolicy(name, import_policy(name)))
    raise unknown("policy or folder", name, [*entries(env_id), *zoo.names(env_id)])


def _learned(name: str, folder: Path) -> Contender:
    manifest = read_manifest(folder)
    return Contender(name, "learned", saved=(manifest, read_weights(folder, manifest)))


def _holds_agents(folder: Path) -> bool:
    return (folder / MANIFEST).exists() or any(folder.glob("seed-*"))


def from_folder(name: str, seeds: Collection[int] | None = None) -> Contender:
    """A run, or the runs `seed-N` or models `seed-N.zip` in a folder: all, or these `seeds`."""
    members = _seeds_in(Path(name), seeds)
    found = Contender(name, "learned", members=members) if members else _learned(name, Path(name))
    manifests = {Path(each.name): each.saved[0] for each in found.each_seed if each.saved}
    for run, each in manifests.items():
        if each.steps < (planned := each.recipe.get("steps", 0)):
            done = f"{each.steps:,} of {planned:,} steps"
            warnings.warn(f"{run} stopped after {done}; finish it with --resume", stacklevel=2)
    methods = [
        (each.env, each.config, {k: v for k, v in each.recipe.items() if k not in NO_MATTER})
        for each in manifests.values()
    ]
    if any(each != methods[0] for each in methods):
        warnings.warn(
            f"the seeds in {name} were trained with different recipes or settings, and count as "
            "one policy; name them one by one to keep them apart",
            stacklevel=2,
        )
    return found


def _seeds_in(folder: Path, seeds: Collection[int] | None) -> list[Contender]:
    """An unbegun run is among them, and gives an error."""
    if (folder / MANIFEST).exists():
        return []
    named = ((path.name[5:].removesuffix(".zip"), str(path)) for path in folder.glob("seed-*"))
    return [
        Contender(name, "own", policy=OwnPolicy(name, name))
        if name.endswith(".zip")
        else _learned(name, Path(name))
        for seed, name in sorted((int(seed), name) for seed, name in named if seed.isdecimal())
        if seeds is None or seed in seeds
    ]


def _files(name: str) -> str | list[str]:
    """One model's file, or with `{}` in its name, one for each player from 0 on."""
    if PLAYER not in name:
        return name
    names = (name.replace(PLAYER, str(player)) for player in count())
    found = takewhile(lambda each: Path(each.partition(".zip")[0] + ".zip").is_file(), names)
    return list(found) or name.replace(PLAYER, "0")


def labelled(policies: Any) -> dict[str, Any]:
    """By label, from a list of names or `label=name`, or a dict from a label to any policy."""
    if isinstance(policies, list | tuple) and all(isinstance(p, str | PathLike) for p in policies):
        pairs = [
            split_label(each) if isinstance(each, str) else (fspath(each), each)
            for each in dict.fromkeys(policies)
        ]
        if len(policies := dict(pairs)) < len(pairs):
            raise InputError("two policies have one label; give each its own")
    if not isinstance(policies, Mapping) or not all(isinstance(k, str) and k for k in policies):
        raise InputError(
            "policies must be a list of names, or a dict that gives each policy a label, "
            "such as {'mine': model, 'lfu': 'lfu'}"
        )
    return dict(policies)


def as_name(policy: str | PathLike[str]) -> str:
    """A path object is a path, even if a shipped policy has its name."""
    name = fspath(policy)
    return f"./{name}" if isinstance(policy, PathLike) and Path(name).name == name else name


def split_label(text: str) -> tuple[str, str]:
    """The label and the name in `label=name`. A path that has `=` in it is its own label."""
    label, equals, name = text.partition("=")
    is_path = Path(text.partition(JOINER)[0]).exists() or Path(label).name != label
    return (label, name) if label and equals and not is_path else (text, text)


def gather(
    policies: Any,
    env_id: str,
    tuned: Mapping[str, Mapping[str, Any]] | None = None,
    exploited: bool = False,
) -> list[Contender]:
    """The contenders for what `labelled` takes. Files are read here, and never again.

    Args:
        exploited: whether their exploitability is measured. A bound is no strategy, and has none.
    """
    tuned = tuned or {}
    for name in sorted(tuned.keys() - {TUNED_FOR, RESPONDER, *entries(env_id)}):
        cause = unknown(f"policy for {env_id},", name, entries(env_id))
        warnings.warn(f"some tuned settings are not used: {cause}", stacklevel=2)
    found = (
        replace(contender(as_name(policy), env_id, tuned), alias=label)
        if isinstance(policy, str | PathLike)
        else Contender(label, "own", policy=OwnPolicy(label, policy))
        for label, policy in labelled(policies).items()
    )
    responder = tuned.get(RESPONDER, {}) if exploited else None
    return [each if each.kind == "bound" else replace(each, responder=responder) for each in found]
