"""The scripted policies by environment and name, and their tuned settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from baselines.policy import Policy
from cache_envs.errors import InputError, unknown
from cache_envs.registry import MAIN_ENV, lineage
from cache_envs.settings import read_toml
from cache_envs.views.base import View, find_view
from cache_envs.views.forms import check_acts_on_slots

KINDS = ("game", "planner", "classic", "bound")
TUNED_FOR = "tuned for"
"""The table of a tuned file that says, for each policy, which settings it was tuned on."""
TUNED = Path(__file__).with_name("tuned")
"""A file for each environment whose policies have been tuned."""
TINY = "SmallCellTiny-v0"
HITS_ONLY = "hits-only"
"""The file for the main environment under `observe_misses=false`."""


@dataclass(frozen=True)
class Entry:
    kind: str
    location: str

    @property
    def policy_type(self) -> Any:
        """A `Policy` subclass, a `Bound` or an eviction `Rule`."""
        return resolve_name(self.location)

    @property
    def in_hindsight(self) -> bool:
        """Whether it runs on a whole recorded episode, as most bounds and the eviction rules do."""
        return not issubclass(self.policy_type, Policy)

    def config_for(self, config: Any) -> Any:
        """The settings under which it plays. A bound's may show it more than others see."""
        reveal = self.kind == "bound" and getattr(self.policy_type, "reveal", None)
        return reveal(config) if reveal else config

    @property
    def summary(self) -> str:
        return (self.policy_type.__doc__ or "").strip().partition("\n")[0]


_POLICIES: dict[str, dict[str, Entry]] = {}


def register(name: str, policy: str, kind: str = "classic", env_id: str = MAIN_ENV) -> None:
    """Offer a `Policy` subclass, named as `module:Class`, for one environment."""
    if kind not in KINDS:
        raise unknown("kind of policy", kind, KINDS)
    _POLICIES.setdefault(env_id, {})[name] = Entry(kind, policy)


def own_entries(env_id: str) -> dict[str, Entry]:
    return dict(_POLICIES.get(env_id, {}))


def entries(env_id: str) -> dict[str, Entry]:
    """An environment's own policies, and those of the environments that it is a variant of."""
    return {k: v for each in reversed(lineage(env_id)) for k, v in own_entries(each).items()}


def by_name(env_id: str) -> dict[str, Entry]:
    """`entries`, and the tiny task's `optimal`, which fits any variant with settings that small."""
    return own_entries(TINY if MAIN_ENV in lineage(env_id) else env_id) | entries(env_id)


def entry(name: str, env_id: str) -> Entry:
    if name not in (found := by_name(env_id)):
        raise unknown(f"policy for {env_id},", name, entries(env_id))
    return found[name]


def names(env_id: str = MAIN_ENV) -> list[str]:
    """The scripted policies for an environment."""
    return list(entries(env_id))


def read_tuned(path: str | PathLike[str], may_be_empty: bool = False) -> dict[str, dict[str, Any]]:
    """Each policy's settings, from a file that `cache-envs tune` wrote."""
    tables = read_toml(path, may_be_blank=True)
    notes = tables.get(TUNED_FOR)
    named = [*tables.items(), *(notes.items() if isinstance(notes, Mapping) else ())]
    if loose := [name for name, table in named if not isinstance(table, Mapping)]:
        raise InputError(
            f"{path}: {loose[0]!r} is not a policy's table; give a file from `cache-envs tune`"
        )
    if not (may_be_empty or tables.keys() - {TUNED_FOR}):
        raise InputError(f"{path} has no policy's settings; write it again with `cache-envs tune`")
    return tables


_read_shipped = cache(read_tuned)


def shipped_knobs(env_id: str, config: Any = None) -> dict[str, dict[str, Any]]:
    """`read_tuned` for an environment. What was not tuned for it is as in the one it varies.

    A `config` that hides misses gets settings of its own, since the others would never explore.
    """
    tables: dict[str, dict[str, Any]] = {}
    files = [HITS_ONLY] if not getattr(config, "observe_misses", True) else lineage(env_id)
    for each in reversed(files):
        if (path := TUNED / f"{each}.toml").is_file():
            own = _read_shipped(path)
            tables |= own | {TUNED_FOR: tables.get(TUNED_FOR, {}) | own.get(TUNED_FOR, {})}
    return tables


def shipped_for(name: str, env_id: str, observes_misses: bool) -> tuple[str, dict[str, Any]] | None:
    """The id, and the settings over its own, for which a policy's `shipped_knobs` were tuned."""
    if not observes_misses:
        is_there = name in _read_shipped(TUNED / f"{HITS_ONLY}.toml")
        return (MAIN_ENV, {"observe_misses": False}) if is_there else None
    for each in lineage(env_id):
        if (path := TUNED / f"{each}.toml").is_file() and name in _read_shipped(path):
            return each, {}
    return None


def _fitting(name: str, view: View) -> Entry:
    if (found := entry(name, view.env_id)).kind == "bound":
        view.episodes.slots.check_exact(f"the bound {name}")
    return found


def make_replayer(name: str, env: Any, **settings: Any) -> Any:
    """A bound or a rule that runs on a recorded episode, with `settings` over its tuned ones."""
    view = find_view(env)
    knobs = shipped_knobs(view.env_id).get(name, {}) | settings
    return _fitting(name, view).policy_type(view.config, **knobs)


def make(name: str, env: Any, **settings: Any) -> Policy[Any, Any]:
    """A scripted policy for an environment or a batch. `settings` override its tuned ones."""
    view = find_view(env)
    found = _fitting(name, view)
    check_acts_on_slots(view, name)
    if as_policy := getattr(found.policy_type, "as_policy", None):
        policy: Policy[Any, Any] = as_policy(
            view.config, view.layout, as_policy.knobs_type(**settings)
        )
        return policy
    if found.in_hindsight and found.kind != "bound":
        raise InputError(
            f"{name} chooses over the whole cache, and so has no predict; name it in a comparison, "
            f"as in `cache-envs compare {view.env_id} --policies lru,{name}`"
        )
    if found.in_hindsight or dict(found.config_for(view.config)) != dict(view.config):
        raise InputError(
            f"{name} sees the future, which this environment hides; name it in a comparison, "
            f"as in `cache-envs compare --policies lfu,{name}`"
        )
    policy_type: type[Policy[Any, Any]] = found.policy_type
    tuned = shipped_knobs(view.env_id, view.config).get(name, {})
    return policy_type(view.config, view.layout, policy_type.knobs_type(**(tuned | settings)))
