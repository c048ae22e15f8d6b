"""What all views share: seeds, the time limit, and the checks of what users pass in."""

import secrets
from collections.abc import Sequence
from copy import deepcopy
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.rng import derive_all, subkeys
from cache_envs.errors import InputError
from cache_envs.limits import Need
from cache_envs.model import COST_TERMS, Choice, Continuous, Model, Players
from cache_envs.models.small_cell.turns.form import Form, open_swaps
from cache_envs.models.small_cell.turns.model import TURN_METRICS, TurnModel
from cache_envs.registry import adopt, registration
from cache_envs.views.building import Steps, build
from cache_envs.views.origin import Origin
from cache_envs.views.picture import Pixels, Scene, check_render_mode, picture
from cache_envs.views.spaces import ActionBox, LayoutBox  # noqa: F401  (saved models look here)
from cache_envs.views.viewer import Viewer

MASK = "action_mask"


def check_seed(seed: Any) -> None:
    if seed is not None and not (isinstance(seed, Integral) and 0 <= int(seed) < 2**64):
        raise InputError(f"a seed cannot be {seed!r}; give a whole number from 0 to 2**64 - 1")


def episode_keys(seeds: IntArray, numbers: IntArray) -> IntArray:
    """(n,) random keys of the episodes with these numbers, from 1, in these seeds' series."""
    return derive_all(subkeys(seeds, 0), numbers)


def first_key(seed: int) -> int:
    """The key of the episode that `reset(seed=seed)` starts."""
    return int(episode_keys(np.array([seed], np.uint64).astype(np.int64), np.array([1]))[0])


def add_masks(infos: list[dict[str, Any]], masks: dict[str, Any]) -> list[dict[str, Any]]:
    """Give each `info` its own row of what `mask_info` gave for all."""
    for info, mask in zip(infos, masks.get(MASK, ()), strict=False):
        info[MASK] = mask
    return infos


class Episodes:
    """A model's copies, each going through the series of episodes that its seed defines."""

    def __init__(
        self,
        env_id: str,
        num_envs: int,
        render_mode: str | None = None,
        least_steps: int = 0,
        steps: Steps = "slots",
        /,
        **settings: Any,
    ) -> None:
        if not isinstance(num_envs, Integral) or num_envs < 1:
            raise InputError(f"num_envs cannot be {num_envs!r}; give a whole number, 1 or more")
        check_render_mode(render_mode)
        self.env_id: str = env_id
        adopt(env_id, settings.pop("registered", None))
        self._registered: list[Any] | None = registration(env_id)
        built = build(env_id, int(num_envs), least_steps, steps, settings)
        self.given: dict[str, Any] = built.config.given()
        """The settings that it was made with, before any file decided more."""
        self.model: Model[Any] = built.model
        self.slots: Model[Any] = built.slots
        """The model that plays the slots, which in turns is not the one that takes the actions."""
        self.form: Form | None = built.form
        """How a view's learners act, if not with the model's plain action."""
        given = built.config.model_dump(mode="json", exclude_unset=True, fallback=repr)
        self.origin: Origin = Origin(env_id, given, self.form, steps == "rounds")
        self.steps_a_slot: int = built.steps_a_slot
        self.need: Need = self.slots.check_size(self.slots.config, int(num_envs))
        self.metrics: tuple[str, ...] = (*self.slots.metrics, *self.slots.extra_costs)
        """The names of a step's metrics."""
        terms = (*COST_TERMS, *self.slots.extra_costs)
        self.cost_columns: list[int] = [self.metrics.index(term) for term in terms]
        """Where the metrics that add up to the cost are."""
        if self.form:
            self.metrics += TURN_METRICS[:1] if self.form.together else TURN_METRICS
        masks = type(self.model).action_masks
        action = self.form.action if self.form else self.model.action
        gives_masks = self.form is not None or masks is not Model.action_masks
        self.has_masks: bool = isinstance(action, Choice) and gives_masks
        is_shipped = masks.__module__.startswith("cache_envs.")
        self._open: slice | None = self.model.layout.slices.get("open") if is_shipped else None
        self.generator: np.random.Generator | None = None
        """Where the episodes of unseeded copies are drawn from, if the user said."""
        self._extra: FloatArray = np.zeros(num_envs)
        self._scored: BoolArray = np.ones(num_envs, np.bool_)
        self.all: IntArray = np.arange(num_envs)
        self.steps_left: IntArray = np.zeros(num_envs, np.int64)
        self._series: IntArray = np.zeros(num_envs, np.int64)
        self._seeded: BoolArray = np.zeros(num_envs, np.bool_)
        self._started: IntArray = np.zeros(num_envs, np.int64)
        self.viewer: Viewer | None = (
            Viewer(env_id, self.slots, render_mode) if render_mode else None
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take copies, since joblib hands a worker read-only arrays and kernels write in place."""
        vars(self).update(deepcopy(state))
        adopt(self.env_id, self._registered)

    def seed(self, envs: IntArray, seeds: Sequence[int | None]) -> None:
        """Put each copy that is given a seed at the start of that seed's series."""
        for seed in seeds:
            check_seed(seed)
        for env, seed in zip(envs, seeds, strict=True):
            if seed is not None:
                self._series[env] = np.uint64(seed).astype(np.int64)
                self._started[env], self._seeded[env] = 0, True

    def seed_of(self, env: int) -> int:
        return int(self._series[env]) % 2**64

    def draw_from(self, generator: np.random.Generator | None) -> None:
        """Let a generator decide each copy's next episodes, until that copy is given a seed."""
        self.generator, self._seeded[:] = generator, False

    def start(self, envs: IntArray, again: bool = False) -> None:
        """Start the next episode in each of `envs`, or with `again` the present one anew."""
        self._started[envs] += not again
        # Drawn only now, so that copies and forks of an unseeded environment go their own ways.
        for env in () if again else envs[~self._seeded[envs]]:
            drawn = (self.generator.bytes if self.generator else secrets.token_bytes)(8)
            self._series[env], self._started[env] = int.from_bytes(drawn) >> 1, 1
        self.model.reset(envs, episode_keys(self._series[envs], self._started[envs]))
        self.steps_left[envs] = self.model.horizon
        if self.viewer:
            self.viewer.start(envs)

    def redraw(self) -> None:
        """Give the episodes that have just started another future, on the same networks."""
        self.model.redraw(episode_keys(self._series, self._started + 1))

    def check_started(self) -> None:
        if not self._started.all():
            raise ResetNeeded("no episode has started; call reset() first")

    def check_running(self) -> None:
        if np.count_nonzero(self.steps_left) < len(self.all):
            self.check_started()
            raise ResetNeeded("the episode has ended; call reset() before the next step()")

    def step(
        self, actions: Any, some_ended: bool = False
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Observations, rewards and metrics after one step with checked actions.

        Args:
            some_ended: whether copies of a model that ends early may have done so.
        """
        if not some_ended:
            self.check_running()
        observations, metrics = self.model.step(actions)
        rewards = np.subtract.reduce(metrics[:, :3], axis=1, initial=0.0)
        if self.slots.extra_costs:
            own, terms = len(self.slots.metrics), self._extra_terms(metrics)
            self._extra = terms.sum(axis=1)
            metrics = np.concatenate([metrics[:, :own], terms, metrics[:, own:]], axis=1)
            rewards -= self._extra
        if isinstance(self.model, TurnModel) and len(self.model.savings):
            rewards = self.model.savings.copy()
        if self.form and self.form.together:
            metrics = np.c_[metrics, np.ones(len(metrics))]
        if self.model.baseline:
            rewards += metrics[:, self.metrics.index(self.model.baseline)]
        if self.viewer:
            shown = metrics.copy()
        if self.model.unscored:
            self._scored = self.model.horizon - self.steps_left >= self.model.unscored
            rewards[~self._scored] = 0
            metrics[~self._scored, : len(self.slots.metrics) + len(self.slots.extra_costs)] = 0
        self.steps_left -= 1
        if self.model.ends_early:
            self.steps_left[self.model.ended()] = 0
        self.last_rewards, self.last_figures = rewards, metrics
        if self.viewer:
            self.viewer.record(shown, self._extra, self._played(shown))
        return observations, rewards, metrics

    def _played(self, metrics: FloatArray) -> IntArray:
        """The copies whose step played a slot."""
        return self.all if self.model is self.slots else np.flatnonzero(metrics[:, -2])

    def _extra_terms(self, metrics: FloatArray) -> FloatArray:
        """(num_envs, terms) the model's `extra_costs`, which are 0 where no slot was played."""
        if self.model is self.slots:
            return self.slots.extra_terms(metrics)
        terms = np.zeros((len(metrics), len(self.slots.extra_costs)))
        if len(played := self._played(metrics)):
            terms[played] = self.slots.extra_terms(metrics[played])
        return terms

    def action_masks(self) -> BoolArray:
        if self.form:
            self.check_started()
        return self.model.action_masks()

    def mask_info(self, observations: FloatArray) -> dict[str, Any]:
        """The masks for the present observation or batch, as `Discrete.sample` takes them.

        Where they can be, they are read from it, which is quicker than asking the model.
        """
        if not self.has_masks:
            return {}
        if self.form:
            masks = open_swaps(observations)
        elif self._open:
            masks = observations[..., self._open] > 0
        else:
            masks = np.array(self.model.action_masks(), bool).reshape(*observations.shape[:-1], -1)
        return {MASK: masks.view(np.int8)}

    def player_costs(self) -> FloatArray:
        """(num_envs, players) with the model's `extra_costs`."""
        costs = self.model.full_player_costs(self._extra)
        return costs * self._scored[:, None] if self.model.unscored else costs

    def player_rewards(self) -> FloatArray:
        rewards = self.model.player_rewards(self._extra)
        return rewards * self._scored[:, None] if self.model.unscored else rewards

    def first_info(self, env: int = 0) -> dict[str, Any]:
        """`reset`'s `info`. It has the keys of a step's, since some libraries stack the two."""
        return dict.fromkeys(self.metrics, np.float64(0)) | self.labels(env)

    def labels(self, env: int) -> dict[str, Any]:
        return {name: np.float64(values[env]) for name, values in self.model.labels().items()}

    def outcome(
        self, metrics: FloatArray, seen: FloatArray | None = None
    ) -> tuple[bool, bool, dict[str, Any]]:
        """The first copy's `terminated`, `truncated` and `info` after a step.

        Its values are NumPy's floats, since TorchRL reads their `dtype`.
        """
        model, ended = self.model, not self.steps_left[0]
        info = dict(zip(self.metrics, metrics.flat, strict=False)) | self.labels(0)
        if self.has_masks and seen is not None:
            info |= self.mask_info(seen)
        return ended and model.terminates, ended and not model.terminates, info

    def scene(self, env: int) -> Scene:
        """What there is to draw of one copy."""
        self.check_started()
        if self.viewer is None:
            raise InputError("there is no picture without a render mode; set it to 'rgb_array'")
        return self.viewer.scene(env)

    def render(self) -> tuple[Pixels, ...] | None:
        """A picture a copy under `rgb_array`. Under `human`, the window is refreshed instead."""
        if self.viewer is None:
            return None
        self.check_started()
        if self.viewer.window:
            self.viewer.show()
            return None
        return tuple(picture(self.scene(env)) for env in range(len(self.all)))

    def close(self) -> None:
        if self.viewer and self.viewer.window:
            self.viewer.window.close()


def find_players(episodes: Episodes) -> tuple[Players, Continuous]:
    """A model's players and the action of one of them, or an error if it has none."""
    players, action = episodes.model.players, episodes.model.action
    if players is None or isinstance(action, Choice):
        raise InputError(
            f"{episodes.env_id} has one mover a step, not players who move at once; "
            f"use gym.make({episodes.env_id!r})"
        )
    model = episodes.model
    episodes.need = model.check_size(model.config, model.num_envs, model.player_bytes())
    return players, Continuous(action.size // players.count)
