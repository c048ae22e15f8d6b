"""A comparison's unit of work: one policy through a few episodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from baselines.games.responder import responder_type
from baselines.registry import make_replayer
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.limits import explaining_memory
from cache_envs.model import Model
from cache_envs.registry import make_config
from cache_envs.settings import Settings
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.exploitability import (
    TRIAL_EPISODES,
    best_deviator,
    deviations,
    make_responder,
    most_tempted,
)
from training.evaluation.inputs import without_notes
from training.evaluation.rollout import Advance, Rollout, join, over_seeds, roll_out, roll_out_bound
from training.evaluation.seeds import earlier_part
from training.evaluation.threads import fixed_threads
from training.policies.contender import Contender

MOST_EPISODES = 16
MOST_ACTION_ENTRIES = 2**18
MOST_BYTES = 2**28
STEP_SECONDS = 2e-4
"""Roughly one step of a policy on the default network, whose action has `STEP_ENTRIES`."""
STEP_ENTRIES = 400
BOUND_STEPS = 30
"""Roughly how many times longer a bound takes."""

Outcome = Rollout | str
"""Or for a batch that `may_fail`, why it did."""
Shared = dict[str, Any]
"""What earlier work in this process has left. It saves time, and never changes a result."""


def reused_envs(
    shared: Shared, key: str, env_id: str, count: int, settings: dict[str, Any]
) -> SlotVectorEnv:
    """Those that were left under `key`, if they are the same, since a log is slow to read."""
    if key not in shared or shared[key][0] != (env_id, count, settings):
        shared.pop(key, None)  # Their memory is freed before more is taken.
        with without_notes():
            shared[key] = (env_id, count, settings), SlotVectorEnv(env_id, count, config=settings)
    envs: SlotVectorEnv = shared[key][1]
    return envs


def batch_size(model: Model[Any]) -> int:
    """The environment alone decides, since a network's sums vary with the batch."""
    each = model.memory_bytes(model.config, 1)
    return max(min(MOST_EPISODES, MOST_ACTION_ENTRIES // model.action.size, MOST_BYTES // each), 1)


def _guess_seconds(model: Model[Any], contender: Contender, episodes: int) -> float:
    if model.ends_early:  # Rules are compiled, and a step is a small one.
        return 0.0 if contender.in_hindsight else model.horizon * STEP_SECONDS / 4
    steps = episodes * model.horizon * max(model.action.size / STEP_ENTRIES, 1)
    return steps * STEP_SECONDS * (BOUND_STEPS if contender.in_hindsight else 1)


@dataclass(frozen=True)
class Batch:
    env_id: str
    settings: dict[str, Any]
    contender: Contender
    seeds: list[int]
    first: int
    """The place of its first episode in the comparison."""
    seconds: float
    """A guess at how long it takes."""
    may_fail: bool

    def _envs(self, shared: Shared, settings: dict[str, Any]) -> SlotVectorEnv:
        return reused_envs(shared, "envs", self.env_id, len(self.seeds), settings)

    def _deviations(self, shared: Shared) -> dict[str, FloatArray]:
        """On a trace, the deviator and the worst player are chosen on the earlier part."""
        config = responder_type(self.env_id).measured_under(make_config(self.env_id, self.settings))
        contender, envs = self.contender, self._envs(shared, earlier_part(config).given())
        make, knobs = contender.make, contender.responder or {}
        about = shared["envs"][0], contender.policy, contender.identity(), knobs
        if shared.get("chosen for") != about:
            episodes = min(TRIAL_EPISODES, 4 * batch_size(envs.episodes.model))
            shared["choice"] = best_deviator(envs, make, knobs, episodes)
            shared["chosen for"] = about
        choice = shared["choice"]
        worst = most_tempted(envs, make, self.seeds, make_responder(envs, choice.knobs).deviate)
        return deviations(self._envs(shared, config.given()), make, self.seeds, choice, worst)

    def play(self, shared: Shared, advance: Advance) -> Outcome:
        try:
            return self._roll_out(shared, advance)
        except InputError as error:
            if self.may_fail:
                return str(error)
            raise

    @explaining_memory("a policy")
    def _roll_out(self, shared: Shared, advance: Advance) -> Rollout:
        envs = self._envs(shared, self.settings)
        if self.contender.in_hindsight:
            bound = make_replayer(self.contender.name, envs, **self.contender.knobs)
            return roll_out_bound(envs, bound, *self.seeds)
        rollout = roll_out(envs, self.contender.make(envs), self.seeds, advance)
        if self.contender.responder is not None:
            rollout.extras.update(self._deviations(shared))
        return rollout


Runner = Callable[[SlotVectorEnv | None, Sequence[Batch], Advance], list[Outcome]]
"""`run_here`, or whatever gives the same outcomes from elsewhere."""
Cut = list[list[Batch]]
"""For each of a contender's training seeds, its batches in order."""


def left_by(envs: SlotVectorEnv | None) -> Shared:
    """What lets the first batch use an environment that has been made already."""
    return {"envs": ((envs.env_id, envs.num_envs, envs.episodes.given), envs)} if envs else {}


def run_here(
    envs: SlotVectorEnv | None, batches: Sequence[Batch], advance: Advance
) -> list[Outcome]:
    """One batch after another. `envs` is an environment with their settings, if they share them."""
    shared = left_by(envs)
    with fixed_threads():
        return [b.play(shared, lambda share: advance(share / len(batches))) for b in batches]


def cut_into_batches(
    envs: SlotVectorEnv,
    config: Settings,
    contender: Contender,
    seeds: list[int],
    may_fail: bool = False,
) -> Cut:
    """`envs` is an environment with that config, for which the contender has been made."""
    model, settings = envs.episodes.model, contender.config_for(envs.env_id, config).given()

    def batch(member: Contender, first: int, size: int) -> Batch:
        some = seeds[first : first + size]
        seconds = _guess_seconds(model, member, len(some))
        return Batch(envs.env_id, settings, member, some, first, seconds, may_fail)

    sizes = ((each, 1 if each.one_at_a_time else batch_size(model)) for each in contender.each_seed)
    return [[batch(each, at, size) for at in range(0, len(seeds), size)] for each, size in sizes]


def play_all(
    cuts: Sequence[Cut], run: Runner, envs: SlotVectorEnv | None, advance: Advance
) -> list[Outcome]:
    """Each contender's episodes together, or the first of its failures."""
    batches = [batch for cut in cuts for member in cut for batch in member]
    # Bounds take longest, so they start first. A policy that is an object stays in this process.
    batches.sort(key=lambda each: (not each.contender.in_hindsight, each.env_id, -len(each.seeds)))
    held = [batch for batch in batches if batch.contender.policy]
    sent = [batch for batch in batches if not batch.contender.policy]
    parts = run_here(envs, held, lambda share: advance(share * len(held) / len(batches)))
    parts += run(envs, sent, lambda share: advance(share * len(sent) / max(len(batches), 1)))
    played: dict[int, Any] = dict(zip(map(id, held + sent), parts, strict=True))

    def together(cut: Cut) -> Outcome:
        members = [[played[id(batch)] for batch in member] for member in cut]
        failures = [each for member in members for each in member if isinstance(each, str)]
        return failures[0] if failures else over_seeds([join(member) for member in members])

    return [together(cut) for cut in cuts]
