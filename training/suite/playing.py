"""Playing policies on the suite's cases. One that fails on a task does not end the run."""

from collections.abc import Mapping, Sequence

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.registry import make_config
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.batches import Runner, cut_into_batches, play_all
from training.evaluation.compare import check_contenders
from training.evaluation.rollout import Advance
from training.policies.by_task import ByTask
from training.policies.contender import Contender
from training.suite.protocol import Case

Outcome = FloatArray | str
"""(training seeds, episodes) costs, or why the policy cannot run."""
Outcomes = dict[str, dict[str, Outcome]]
"""By a case's key, and then by policy."""


def checked(policy: ByTask, envs: SlotVectorEnv) -> Contender:
    """The policy for this environment's task, or an error that says why it cannot play there."""
    if isinstance(found := policy[envs.env_id], str):
        raise InputError(found)
    check_contenders([found], envs)
    return found


def play(
    chosen: Sequence[Case], policies: Mapping[str, ByTask], run: Runner, advance: Advance
) -> Outcomes:
    """A policy plays the cases of the tasks that it lists."""
    outcomes: Outcomes = {case.key: {} for case in chosen}
    cuts = {}
    for case in chosen:
        config = make_config(case.env_id, case.settings)
        envs = SlotVectorEnv(case.env_id, config=config)
        for label in (label for label, tasks in policies.items() if case.env_id in tasks):
            try:
                found = checked(policies[label], envs)
                cuts[case.key, label] = cut_into_batches(envs, config, found, case.seeds, True)
            except InputError as error:
                outcomes[case.key][label] = str(error)
    played = play_all(list(cuts.values()), run, None, advance)
    for (key, label), each in zip(cuts, played, strict=True):
        if isinstance(each, str):
            outcomes[key][label] = each
        else:
            outcomes[key][label] = np.array(
                [one.costs.mean(axis=1) for one in each.seeds or [each]]
            )
    return outcomes
