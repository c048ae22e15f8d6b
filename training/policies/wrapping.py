"""A model behind its user's wrappers, as an actor in the unwrapped environment.

Wrappers call `step`, while a policy is called. So the wrapped loop runs in a thread, on a stand-in
whose `step` hands the action over and waits for what the real environment makes of it. The two
threads take turns, and never run at once.
"""

import threading
import weakref
from dataclasses import replace
from itertools import zip_longest
from queue import SimpleQueue
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import NormalizeObservation

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import FORM, SmallCellConfig
from cache_envs.models.small_cell.turns.model import TURN_METRICS
from cache_envs.views.base import View
from cache_envs.views.episodes import MASK, Episodes, find_players
from cache_envs.views.forms import Viewpoint
from cache_envs.views.learners import Learners
from cache_envs.views.origin import layers
from cache_envs.views.single import CachingEnv
from cache_envs.views.spaces import action_space, observation_space
from training.policies.actor import Actor, Check, Masks, check_wrappers, index, open_actions
from training.policies.saved_model import STATISTICS, is_fitted


class _Over(BaseException):
    """Ends the loop of an episode that is no longer played."""


class _Channel:
    """Between the two threads. Actions go one way, and (rows, size) observations the other."""

    def __init__(self, scored: Episodes, viewpoint: Viewpoint, rows: int) -> None:
        self.scored, self.viewpoint, self.steps = scored, viewpoint, 0
        self.seen: FloatArray = np.zeros((rows, viewpoint.layout.size), np.float32)
        self.actions: SimpleQueue[Any] = SimpleQueue()
        self.observations: SimpleQueue[Any] = SimpleQueue()

    def receive(self) -> None:
        if (seen := self.observations.get()) is None:
            raise _Over
        self.seen = seen

    def masks(self) -> Any:
        return open_actions(self.viewpoint, self.seen)

    def step(self, actions: Any, stand_in: Episodes) -> tuple[bool, dict[str, Any]]:
        """Wait for the step. Returns whether it played a slot, and its `info`."""
        self.actions.put(actions)
        self.receive()
        self.steps += 1
        played, info = not self.steps % stand_in.steps_a_slot, stand_in.first_info()
        if played:
            info |= self.scored.outcome(self.scored.last_figures)[2]
        if stand_in.form:
            cell = self.steps % stand_in.slots.config.num_deciding
            turn = zip(TURN_METRICS, (played, cell), strict=True)
            info |= {name: np.float64(value) for name, value in turn if name in info}
        return played, info


class _Central(CachingEnv):
    """The stand-in for the Gymnasium view."""

    def __init__(self, channel: _Channel, settings: dict[str, Any]) -> None:
        super().__init__(channel.scored.env_id, config=settings)
        spec = gymnasium.spec(self.env_id)
        self.channel, self.spec = channel, replace(spec, kwargs=spec.kwargs | {"config": settings})

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        """A wrapper that draws from `np_random` does so as in the episode of this seed."""
        if not self.channel.steps:
            gymnasium.Env.reset(self, seed=self.channel.scored.seed_of(0))
        return self.channel.seen[0], self.episodes.first_info() | self._mask_info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """The reward is minus the cost. A saving would tell of requests to come."""
        played, info = self.channel.step([action], self.episodes)
        reward = float(self._reward(self.channel.scored)) if played else 0.0
        return self.channel.seen[0], reward, False, False, info | self._mask_info()

    def action_masks(self) -> Any:
        return self.channel.masks()[0]

    def _mask_info(self) -> dict[str, Any]:
        return {MASK: self.action_masks().astype(np.int8)} if self.episodes.has_masks else {}

    def _reward(self, scored: Episodes) -> Any:
        return scored.last_rewards[0]


class _Player(_Central):
    """The stand-in for one player's view."""

    steps = "rounds"

    def __init__(self, channel: _Channel, settings: dict[str, Any], player: int) -> None:
        super().__init__(channel, settings)
        self.player, learners = player, Learners(self, (), None, None)
        self.observation_space = observation_space(learners.layout)
        self.action_space = action_space(learners.block)

    def _reward(self, scored: Episodes) -> Any:
        return -scored.player_costs()[0, self.player]


class _AllPlayers(Learners):
    """With these as its `learners`, a view of all players is a stand-in."""

    def __init__(self, channel: _Channel, stand_in: View) -> None:
        super().__init__(stand_in, (), None, None)
        self.channel = channel

    def start(self) -> FloatArray:
        self.episodes.start(self.episodes.all)  # Or the view would refuse to step.
        return self.channel.seen

    def step(self, blocks: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
        played, info = self.channel.step(blocks, self.episodes)
        metrics = np.array([[info[name] for name in self.episodes.metrics]])
        return self.channel.seen, -self.channel.scored.player_costs()[0] * played, metrics

    def action_masks(self) -> Any:
        return self.channel.masks()

    def state(self) -> FloatArray:
        raise InputError("a wrapper cannot read state() in a comparison; leave it out of wrap")


def _stand_in(actor: Actor, channel: _Channel, player: int | None) -> Any:
    """The view that the actor's wrappers were on, with the settings on which it is scored."""
    asked = FORM if isinstance(channel.scored.model.config, SmallCellConfig) else ()
    settings = {name: value for name, value in channel.scored.given.items() if name not in asked}
    if rounds := channel.viewpoint.rounds:
        settings |= {"actions": rounds.form.actions, "turns": rounds.count}
    if player is not None:
        return _Player(channel, settings, player)
    if actor.players_env is None:
        return _Central(channel, settings)
    stand_in = actor.players_env(channel.scored.env_id, config=settings)
    stand_in.learners = _AllPlayers(channel, stand_in)
    return stand_in


def _normalising(env: Any) -> list[NormalizeObservation[Any, Any, Any]]:
    return [each for each in layers(env) if isinstance(each, NormalizeObservation)]


def _freeze_normalisation(env: Any, actor: Actor) -> Actor:
    """Make the wrappers normalise as in training, and give the actor for what they put out."""
    from stable_baselines3.common.vec_env import VecNormalize

    for layer, trained in zip_longest(_normalising(env), _normalising(actor.env)):
        if layer and not is_fitted(layer.obs_rms):
            if not trained:
                raise InputError(
                    "wrap makes a new NormalizeObservation, which knows nothing of training; in "
                    "wrap, set its obs_rms to the trained wrapper's"
                )
            layer.obs_rms = trained.obs_rms
        if layer:
            layer.update_running_mean = False
    found = [each for each in layers(env) if isinstance(each, VecNormalize) and each.norm_obs]
    if not found:
        check_wrappers([name for name in actor.missing if name == "VecNormalize"])
        return actor
    for vec in found:
        vec.training = False
    vec = found[0]
    if actor.normalize is not None and (actor.named_statistics or not is_fitted(vec.obs_rms)):
        vars(vec).update({name: vars(actor.normalize)[name] for name in STATISTICS})
    elif not is_fitted(vec.obs_rms):
        raise InputError(
            "wrap makes a new VecNormalize, which knows nothing of training; pass the trained "
            "statistics, as in training.wrapped(model, wrap, normalize=FILE)"
        )
    return replace(actor, normalize=None)


def _play(actor: Actor, env: Any, channel: _Channel) -> None:
    """The usual loop, on a `VecEnv`, a PettingZoo environment or a Gymnasium one."""
    from sb3_contrib.common.maskable.utils import get_action_masks

    def masks() -> BoolArray | None:
        if isinstance(actor.network.action_space, gymnasium.spaces.Box):
            return None
        if actor.players_env:  # PettingZoo's wrappers do not pass them on.
            return np.tile(channel.masks(), (len(starts) // len(channel.seen), 1))
        return np.reshape(get_action_masks(env), (len(starts), -1))

    def shaped(actions: Any, _: Any) -> Any:
        return np.reshape(actions, (-1, *actor.network.action_space.shape))

    try:
        channel.receive()
        is_vector, by_agent = hasattr(env, "step_wait"), actor.players_env is not None
        seen, state = env.reset() if is_vector else env.reset()[0], None
        starts = np.ones(env.num_envs if is_vector else len(seen) if by_agent else 1, np.bool_)
        while True:
            if is_vector:
                action, state = actor.ask(seen, state, starts, masks, shaped)
            elif by_agent:
                rows, state = actor.ask(np.stack([*seen.values()]), state, starts, masks, shaped)
                action = dict(zip(seen, rows, strict=True))
            else:
                (action,), state = actor.ask(index(seen, None), state, starts, masks, shaped)
            seen, starts = env.step(action)[0], np.zeros_like(starts)
    except _Over:
        pass
    except Exception as error:
        channel.actions.put(error)


def _space(env: Any, name: str) -> Any:
    space = getattr(env, name)
    return space(env.possible_agents[0]) if callable(space) else space


class BehindWrappers:
    """Plays one episode. It is asked as an `Actor` is, and keeps its state in its thread.

    Args:
        player: the one for whom it acts, if it does not act for all.
    """

    def __init__(self, actor: Actor, view: View, viewpoint: Viewpoint, player: int | None) -> None:
        actor = actor if player is None else replace(actor, players_env=None)
        assert actor.wrap
        rows = find_players(view.episodes)[0].count if actor.players_env else 1
        self.channel = channel = _Channel(view.episodes, viewpoint, rows)
        env = actor.wrap(stand_in := _stand_in(actor, channel, player))
        if not hasattr(env, "step"):
            raise InputError("wrap must return the wrapped environment")
        actor = _freeze_normalisation(env, actor)
        for name in ("observation_space", "action_space"):
            space, own = _space(env, name), getattr(actor.network, name)
            if space.shape != own.shape or (space != own and not hasattr(own, "layout")):
                raise InputError(
                    f"its {name} is {own}, and wrap gives {space}; "
                    "use the wrappers and the settings that it was trained with"
                )
        actor = actor.fitted_to(_space(stand_in, "observation_space"))
        self.thread = threading.Thread(target=_play, args=(actor, env, channel), daemon=True)
        weakref.finalize(self, channel.observations.put, None)

    def ask(
        self, seen: Any, state: Any, starts: BoolArray, masks: Masks, check: Check
    ) -> tuple[Any, None]:
        if self.thread.ident is None:
            self.thread.start()
        self.channel.observations.put(seen)
        if isinstance(answer := self.channel.actions.get(), Exception):
            self.thread.join()
            self.channel.actions.put(answer)  # Any later call fails too, and does not wait.
            raise answer
        return check(answer, starts.shape), None
