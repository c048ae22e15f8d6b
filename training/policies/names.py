"""From the names that a user gives to the policies that run."""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from glob import escape, glob
from itertools import count, takewhile
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import zoo
from baselines.games.responder import RESPONDER
from baselines.registry import TUNED_FOR, by_name, entries, entry
from cache_envs.errors import InputError, unknown
from cache_envs.registry import MAIN_ENV, lineage, make_config, model_type
from cache_envs.retired import refuse_retired
from training.policies.actor import JOINER
from training.policies.contender import Contender
from training.policies.own_policy import OwnPolicy
from training.policies.saved_model import split_files
from training.policies.user_code import import_policy
from zoo.catalogue import find, shipped
from zoo.manifest import MANIFEST, read_manifest, read_weights

PLAYER = "{}"
SEEDS = "*"
"""In a file's name, it stands for each training seed."""
GENERALIST = "generalist"
EMPTY = "none"
"""The policy that caches nothing."""
NO_MATTER = ("checkpoint_seconds", "threads", "device")
"""The keys of a recipe that do not change what is learned."""
MAIN_CLASSICS = ("lfu", "lru", "random")
BANDIT_CLASSICS = ("lfu", "ucb", "thompson", "epsilon-greedy", "random")


def default_names(env_id: str, observes_misses: bool = True, on_log: bool = False) -> list[str]:
    """The best of the zoo, every game and planner, and the usual classic policies.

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
    config = make_config(env_id)
    if not (getattr(config, "daily", False) or getattr(config, "demand", "") == "shot-noise"):
        scripted = [name for name in scripted if name != "lookahead"]  # It has nothing to foresee.
    # The others go by counts of all requests, and without those would hold nothing.
    others = ("ppo", "es", *["dqn"] * model_type(env_id).ends_early) if observes_misses else ()
    return [name for name in (GENERALIST, *others) if name in zoo.names(env_id)] + scripted


def contender(name: str, env_id: str, tuned: Mapping[str, Mapping[str, Any]]) -> Contender:
    """A scripted policy, a shipped agent, a folder of runs, a model's file, or `module:name`."""
    if name in (*by_name(env_id), *shipped(env_id)) and _holds_agents(Path(name)):
        message = f"{name} is the shipped policy of that name; for your folder, write ./{name}"
        warnings.warn(message, stacklevel=2)
    if name in by_name(env_id):
        found, tuned_for = entry(name, env_id), tuned.get(TUNED_FOR, {}).get(name)
        knobs, in_hindsight = tuned.get(name, {}), found.in_hindsight
        return Contender(name, found.kind, knobs, in_hindsight=in_hindsight, tuned_for=tuned_for)
    if name in shipped(env_id):
        return _learned(name, find(name, env_id))
    if own := _users(name):
        return own
    refuse_retired(name)
    raise unknown("policy or folder", name, [*entries(env_id), *zoo.names(env_id)])


def _users(name: str) -> Contender | None:
    """Code runs only from a name that itself shows a `.zip` or a module."""
    if Path(name).is_dir():
        return from_folder(name)
    if name.endswith(".zip") or f".zip{JOINER}" in name:
        if SEEDS in name and not Path(split_files(name)[0]).exists():
            members = [_own(each, _files(each)) for each in _matches(name)]
            return _of_seeds(name, members)
        return _own(name, _files(name))
    if ":" in name and not Path(name).is_absolute():
        return _own(name, import_policy(name))
    return None


def _own(name: str, source: Any) -> Contender:
    policy = OwnPolicy(name, source)
    return Contender(name, "own", policy=policy, trained_on=policy.trained_under)


def _matches(pattern: str) -> list[str]:
    """The name for each seed that fits. All of its stars stand for the same text."""
    first, *rest = split_files(pattern)[0].replace(PLAYER, "0").split(SEEDS)
    paths = glob(SEEDS.join(map(escape, [first, *rest])))  # noqa: PTH207
    plain = [re.escape(part.replace("\\", "/")) for part in (first, *rest)]
    form = re.compile(plain[0] + "(.*)" + r"(?:\1)".join(plain[1:]))
    seeds = [found[1] for path in paths if (found := form.fullmatch(path.replace("\\", "/")))]
    if not seeds:
        raise InputError(f"no file matches {pattern}; check the path")
    return [pattern.replace(SEEDS, seed) for seed in sorted(seeds, key=lambda s: (len(s), s))]


def _of_seeds(name: str, members: list[Contender]) -> Contender:
    return Contender(name, "learned", members=members, trained_on=members[0].trained_on)


def _learned(name: str, folder: Path) -> Contender:
    manifest = read_manifest(folder)
    return Contender(name, "learned", saved=(manifest, read_weights(folder, manifest)))


def _run(folder: str) -> Contender:
    found = _learned(folder, Path(folder))
    assert found.saved
    return replace(found, trained_on=(found.saved[0].env, found.saved[0].config))


def _holds_agents(folder: Path) -> bool:
    return (folder / MANIFEST).exists() or any(folder.glob("seed-*"))


def from_folder(name: str, seeds: Collection[int] | None = None) -> Contender:
    """A run, or the runs `seed-N` in a folder: all, or these `seeds`."""
    members = _seeds_in(Path(name), seeds)
    found = _of_seeds(name, members) if members else _run(name)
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
    if any(folder.glob("seed-*.zip")):
        raise InputError(
            f"{folder} holds models, and loading one runs any code in it; if you trust them, name "
            f"them as '{folder / 'seed-*.zip'}'"
        )
    named = ((path.name.removeprefix("seed-"), str(path)) for path in folder.glob("seed-*"))
    numbered = sorted((int(seed), name) for seed, name in named if seed.isdecimal())
    return [_run(name) for seed, name in numbered if seeds is None or seed in seeds]


def _files(name: str) -> str | list[str]:
    """One model's file, or with `{}` in its name, one for each player from 0 on."""
    if PLAYER not in name:
        return name
    names = (name.replace(PLAYER, str(player)) for player in count())
    found = takewhile(lambda each: Path(split_files(each)[0]).is_file(), names)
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


def _is_path(name: str) -> bool:
    """Whether there is such a file or folder, for some player, seed or task."""
    parts = re.split(r"\{\}|\{task\}|\*", split_files(name)[0])
    return bool(name and glob("*".join(map(escape, parts))))  # noqa: PTH207


def split_label(text: str) -> tuple[str, str]:
    """The label and the name in `label=name`. Either may have `=` in it too."""
    if _is_path(text) or "=" not in text[1:]:
        return text, text
    splits = [(text[:at], text[at + 1 :]) for at in range(1, len(text)) if text[at] == "="]
    return next((pair for pair in splits if _is_path(pair[1])), splits[-1])


def with_own_loaded(policies: Any, env_id: str) -> dict[str, Any]:
    """`labelled`, with the user's own policies as contenders, which need no environment yet."""
    found, ours = labelled(policies), (*by_name(env_id), *shipped(env_id))
    for label, policy in found.items():
        if not isinstance(policy, str | PathLike | Contender):
            found[label] = _own(label, policy)
        elif not isinstance(policy, Contender) and (name := as_name(policy)) not in ours:
            own = _users(name)
            found[label] = replace(own, alias=label) if own else policy
    return found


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
        policy
        if isinstance(policy, Contender)
        else replace(contender(as_name(policy), env_id, tuned), alias=label)
        for label, policy in with_own_loaded(policies, env_id).items()
    )
    responder = tuned.get(RESPONDER, {}) if exploited else None
    return [each if each.kind == "bound" else replace(each, responder=responder) for each in found]
