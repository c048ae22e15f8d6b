"""Every policy on the same episodes."""

from collections.abc import Sequence
from typing import cast

from baselines.registry import make_replayer
from cache_envs.data import describe_reading
from cache_envs.errors import InputError, unknown
from cache_envs.limits import check_episodes, explaining_memory
from cache_envs.settings import Settings
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.batches import Runner, cut_into_batches, play_all, run_here
from training.evaluation.exploitability import make_responder
from training.evaluation.inputs import check_unchanged, hash_files, named_files
from training.evaluation.rollout import Advance, Rollout
from training.evaluation.seeds import Purpose, episode_seeds, for_evaluation, usual_episodes
from training.evaluation.summary import Comparison, check_metric_names
from training.policies.contender import Contender


def check_reference(against: str | None, contenders: Sequence[Contender]) -> None:
    labels = [contender.label for contender in contenders]
    if against is not None and against not in labels:
        raise unknown("policy in this comparison,", against, labels)


@explaining_memory("a policy")
def check_contenders(contenders: Sequence[Contender], envs: SlotVectorEnv) -> None:
    """Make each policy once, so that a mistake shows before the work starts."""
    names = [contender.label for contender in contenders]
    if not names:
        raise InputError("no policy to compare; name some, such as --policies lfu,greedy")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two policies are called {twice[0]!r}; give each its own name")
    if any(contender.responder is not None for contender in contenders):
        make_responder(envs, {})
    check_metric_names(envs.episodes.slots.extra_metrics)
    for contender in contenders:
        if contender.in_hindsight:
            make_replayer(contender.name, envs, **contender.knobs)
        elif contender.kind == "bound":
            contender.make(
                SlotVectorEnv(envs.env_id, config=contender.config_for(envs.env_id, envs.config))
            )
        else:
            for member in contender.each_seed:
                member.make(envs)


def set_up(env_id: str, config: Settings, contenders: Sequence[Contender]) -> SlotVectorEnv:
    """An environment that every contender has been made for."""
    envs = SlotVectorEnv(env_id, 1, config=for_evaluation(config))
    check_contenders(contenders, envs)
    return envs


def evaluation_seeds(envs: SlotVectorEnv, episodes: int | None, seed: int) -> list[int]:
    count = usual_episodes(envs) if episodes is None else episodes
    seeds = episode_seeds(Purpose.EVALUATION, seed, count)
    check_episodes(envs.episodes.slots, count)
    return seeds


def compare(
    env_id: str,
    config: Settings,
    contenders: Sequence[Contender],
    episodes: int | None = None,
    seed: int = 0,
    advance: Advance = lambda share: None,
    run: Runner = run_here,
) -> Comparison:
    """Run every contender, as it is, on the same episodes.

    On a trace, each episode replays the same requests on another layout.
    """
    files = hash_files(named_files(config.given()))
    envs, config = set_up(env_id, config, contenders), for_evaluation(config)
    seeds = evaluation_seeds(envs, episodes, seed)
    cuts = [cut_into_batches(envs, config, each, seeds) for each in contenders]
    played = cast(list[Rollout], play_all(cuts, run, envs, advance))
    check_unchanged(files)
    rollouts = {each.label: rollout for each, rollout in zip(contenders, played, strict=True)}
    about = {each.label: {"kind": each.kind} | each.about() for each in contenders}
    notes = describe_reading(config), dict(envs.episodes.slots.approximated)
    return Comparison(env_id, envs.config, seed, seeds, rollouts, about, *notes)
