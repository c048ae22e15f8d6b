"""One argument as a policy for each of several tasks."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError
from training.policies.contender import Contender
from training.policies.names import as_name, gather

TASK = "{task}"
"""In a policy's name, it stands for the task's id."""

ByTask = dict[str, Contender | str]
"""By a task's id, the policy, or why there is none."""


def _for_task(label: str, policy: Any, env_id: str) -> Contender | str:
    """A folder with a folder for each task, as `--train` writes, gives that task's agent."""
    if isinstance(policy, str | Path):
        policy = as_name(policy).replace(TASK, env_id)
        if (Path(policy) / env_id).is_dir():
            policy = Path(policy) / env_id
    try:
        return gather({label: policy}, env_id)[0]
    except InputError as error:
        return str(error)


def gather_by_task(policies: Mapping[str, Any], env_ids: Sequence[str]) -> dict[str, ByTask]:
    """By label. A name that means nothing on any task is a mistake."""
    found = {}
    for label, policy in policies.items():
        found[label] = {env_id: _for_task(label, policy, env_id) for env_id in env_ids}
        if all(isinstance(each, str) for each in found[label].values()):
            raise InputError(found[label][env_ids[-1]])
    return found
