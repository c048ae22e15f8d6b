"""Policies on one episode, side by side, as an animated GIF."""

import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from PIL import Image

from cache_envs import colours
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.predictor import Predictor
from cache_envs.settings import Settings
from cache_envs.views.picture import Pixels, cost_curves, picture
from cache_envs.views.vector import SlotVectorEnv
from cache_envs.views.viewer import KEPT_STEPS
from training.evaluation.rollout import Advance, play
from training.evaluation.seeds import Purpose, episode_seeds, for_evaluation
from training.policies.contender import Contender

STEPS = 60
MOST_POLICIES = 4
MARK = b"Drawn by cache-envs render"
"""A GIF's comment, by which a later run knows that it may replace it."""
FRAME_MS, LAST_FRAME_MS = 250, 2000


def _play(
    envs: SlotVectorEnv, policy: Predictor, seed: int, steps: int
) -> tuple[list[Any], FloatArray]:
    """A policy's actions, and the (steps, metrics) figures that they lead to."""
    played = [(act.copy(), row[0]) for act, row, _ in islice(play(envs, policy, [seed]), steps)]
    return [action for action, _ in played], np.array([figures for _, figures in played])


def as_drawn(config: Settings) -> Settings:
    """As it is scored, but a log starts with empty caches unless the settings say otherwise."""
    is_log = getattr(config, "trace", None)
    return for_evaluation(config.replace(warm_up=dict(config)["warm_up"]) if is_log else config)


def frames(
    env_id: str,
    config: Settings,
    contenders: Sequence[Contender],
    seed: int = 0,
    steps: int | None = None,
    every: int = 1,
    advance: Advance | None = None,
) -> Iterator[Pixels]:
    """Every `every`-th step, and the last, of the first episode that `compare` plays with `seed`.

    The episode is played first, which fixes the cost axis, and its actions are then replayed.
    """
    if not 1 <= len(contenders) <= MOST_POLICIES:
        raise InputError(f"cannot draw {len(contenders)} policies; give 1 to {MOST_POLICIES}")
    if steps is not None and not 1 <= steps <= KEPT_STEPS:
        raise InputError(f"cannot draw {steps} steps; give a number from 1 to {KEPT_STEPS}")
    if every < 1:
        raise InputError(f"--every cannot be {every}; give 1 or more")
    config = as_drawn(config)
    (episode,) = episode_seeds(Purpose.EVALUATION, seed, 1)
    views = [SlotVectorEnv(env_id, render_mode="rgb_array", config=config) for _ in contenders]
    policies = [each.make(envs) for each, envs in zip(contenders, views, strict=True)]
    steps = min(steps or STEPS, views[0].episodes.model.horizon)
    plays = [_play(*pair, episode, steps) for pair in zip(views, policies, strict=True)]
    steps = min(len(actions) for actions, _ in plays)
    costs = np.concatenate([cost_curves(history) for _, history in plays])
    for envs in views:
        envs.reset(seed=episode)
    for step in range(1, steps + 1):
        for envs, (actions, _) in zip(views, plays, strict=True):
            envs.episodes.step(actions[step - 1])
        if step % every == 0 or step == steps:
            scenes = (
                envs.episodes.scene(0)._replace(title=each.label, last_step=steps, cost_range=costs)
                for each, envs in zip(contenders, views, strict=True)
            )
            yield picture(*scenes)
        if advance:
            advance(1 / steps)


def _palette() -> Image.Image:
    """The pictures' colours and their tints. With one palette, what stands still is stored once."""
    inks = np.array([to_rgb(ink) for name, ink in vars(colours).items() if name.isupper()])
    tints = 1 - np.linspace(0, 1, 7)[1:, None, None] * (1 - inks[inks.min(axis=1) < 0.4])
    viridis = colormaps["viridis"](np.linspace(0, 1, 32))[:, :3]
    corners = np.indices((3, 3, 3)).reshape(3, -1).T / 2
    table = np.vstack([inks, tints.reshape(-1, 3), viridis, corners])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.unique((255 * table).round().astype(np.uint8), axis=0).tobytes())
    return palette


def encode_gif(pictures: Iterable[Pixels]) -> bytes:
    """A looping GIF that rests on its last frame."""
    palette, file = _palette(), io.BytesIO()
    first, *rest = (
        Image.fromarray(each).quantize(palette=palette, dither=Image.Dither.NONE)
        for each in pictures
    )
    durations = [FRAME_MS] * len(rest) + [LAST_FRAME_MS]
    played = {"duration": durations, "loop": 0, "comment": MARK}
    first.save(file, "GIF", save_all=True, append_images=rest, optimize=True, **played)
    return file.getvalue()
