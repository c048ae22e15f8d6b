"""The settings on which a user's models were trained, against those on which they are scored."""

import json
import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cache_envs.data.files.listing import is_many
from cache_envs.data.published import located
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import FORM, TRACE_PART
from cache_envs.registry import FILE_SETTINGS, MAIN_ENV, env_ids, make_config, model_type
from cache_envs.settings import Settings
from training.policies.contender import Contender

Task = tuple[str, dict[str, Any]]
"""An environment's id, and its settings."""


def _world(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Without what only says how a learner acts, and which stretch of a log it meets."""
    left_out = (*FORM, *TRACE_PART, *["horizon"] * bool(settings.get("trace")))
    return {name: value for name, value in settings.items() if name not in left_out}


def _files(value: Any) -> list[Path]:
    values = value if isinstance(value, list | tuple) else [value]
    return [Path(each) for each in values if isinstance(each, str)]


def _same(name: str, one: Any, other: Any) -> bool:
    if name in FILE_SETTINGS and _files(one):
        return [each.resolve() for each in _files(one)] == [
            each.resolve() for each in _files(other)
        ]
    return bool(one == other)


def differences(task: Task, env_id: str, *scored: Settings) -> dict[str, Any]:
    """The settings of training that are not those `scored`: as given, and as files fill them in."""
    try:
        trained = make_config(*task)
    except InputError:  # Its id is the user's own, and is not registered here as it was then.
        return {"env": task[0]}
    values, here = trained.model_dump(mode="json"), [c.model_dump(mode="json") for c in scored]
    named = _world(trained.given() | scored[0].given() | {"trace": values.get("trace")})
    found = {
        name: value
        for name, value in values.items()
        if name in named and name in here[0] and not any(_same(name, value, h[name]) for h in here)
    }
    terms = (model_type(each).extra_costs for each in (task[0], env_id))
    is_same = type(trained) is type(scored[0]) and operator.eq(*terms)
    return found | ({} if is_same else {"env": task[0]})


def in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in settings.items())


def with_differences(
    contenders: Sequence[Contender], env_id: str, *scored: Settings, swept: str = ""
) -> list[Contender]:
    """Each with its `trained_with`. It warns of those, except of a setting that is swept."""
    found = []
    for each in contenders:
        other = differences(each.trained_on, env_id, *scored) if each.trained_on else {}
        if named := {name: value for name, value in other.items() if name != swept}:
            message = f"{each.label} is scored on other settings than it was trained on"
            warnings.warn(f"{message}: it had {in_words(named)}", stacklevel=2)
        found.append(replace(each, trained_with=other))
    return found


def task_of(policies: Mapping[str, Any], env_id: str | None, given: Mapping[str, Any]) -> Task:
    """The id, and the settings under the user's: if those are none, what the models agree on.

    Args:
        policies: by label, with the user's own ones as contenders.
    """
    known = {n: p.trained_on for n, p in policies.items() if getattr(p, "trained_on", None)}
    tasks = [(each[0], _world(each[1])) for each in known.values()]
    if not tasks or _world(given) or tasks[0][0] not in ([env_id] if env_id else env_ids()):
        return env_id or MAIN_ENV, {}
    (own_id, settings), label = tasks[0], next(iter(known))
    for name in FILE_SETTINGS:
        for path in _files(settings.get(name)):
            if not (is_many(path) or located(str(path)).exists()):
                raise InputError(
                    f"{label} was trained with {name}={path}, which is not here; give its settings "
                    "again, or those on which to score it"
                )
    config = make_config(own_id, settings)
    if any(each[0] != own_id or differences(each, own_id, config) for each in tasks[1:]):
        return env_id or MAIN_ENV, {}
    changed = differences((own_id, settings), own_id, make_config(own_id))
    if changed or own_id != (env_id or MAIN_ENV):
        where = own_id + f" with {in_words(changed)}" * bool(changed)
        message = f"no settings were given, so all play where {label} was trained: {where}"
        warnings.warn(message, stacklevel=2)
    return own_id, settings if changed else {}
