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
from training.evaluation.statistics import block_means
from training.policies.contender import Contender
from training.suite.protocol import Case

Lineup = Mapping[str, Contender | str]
"""By label, the policies of one case, or why one has none for it."""
Outcome = FloatArray | str
"""(training seeds, episodes or a log's blocks of time) costs, or why the policy cannot run."""
Outcomes = dict[str, dict[str, Outcome]]
"""By a case's key, and then by policy."""


def checked(found: Contender | str, envs: SlotVectorEnv) -> Contender:
    """The policy, or an error that says why it cannot play in this environment."""
    if isinstance(found, str):
        raise InputError(found)
    check_contenders([found], envs)
    return found


def play(lineups: Sequence[tuple[Case, Lineup]], run: Runner, advance: Advance) -> Outcomes:
    """All cases at once, so that workers share them."""
    outcomes: Outcomes = {case.key: {} for case, _ in lineups}
    cuts = {}
    for case, lineup in lineups:
        if not lineup:
            continue
        config = make_config(case.env_id, case.settings)
        envs = SlotVectorEnv(case.env_id, config=config)
        for label, policy in lineup.items():
            try:
                found = checked(policy, envs)
                cuts[case.key, label] = cut_into_batches(envs, config, found, case.seeds, True)
            except InputError as error:
                outcomes[case.key][label] = str(error)
    played = play_all(list(cuts.values()), run, None, advance)
    on_logs = {case.key for case, _ in lineups if "trace" in case.settings}
    for (key, label), each in zip(cuts, played, strict=True):
        if isinstance(each, str):
            outcomes[key][label] = each
        else:
            costs = (one.costs for one in each.seeds or [each])
            outcomes[key][label] = np.array(
                [block_means(c.mean(axis=0)) if key in on_logs else c.mean(axis=1) for c in costs]
            )
    return outcomes
