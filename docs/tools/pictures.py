"""The manual's pictures of measured results."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context

from cache_envs.files import write_atomically
from cache_envs.registry import MAIN_ENV
from training.evaluation.summary import Results
from training.report.drawing import STYLE, colours_for, draw, draw_alone, encode
from training.report.figures import exploitability_plot
from training.report.panels import Chart, Lines
from zoo.catalogue import find
from zoo.manifest import read_manifest

SELF_PLAY = ("self-play", "self-play-seed-1", "self-play-seed-2")
SELF_PLAYED = (MAIN_ENV, "MeanFieldCaching-v0", "D2DCaching-v0")


def _self_play(env_id: str, column: int, y_label: str) -> Lines:
    curves = [np.array(read_manifest(find(name, env_id)).game_curve) for name in SELF_PLAY]
    series = {f"Seed {seed}": 100 * curve[:, column] for seed, curve in enumerate(curves)}
    return Lines("Training steps (millions)", y_label, curves[0][:, 0] / 1e6, series, env_id)


def draw_games(folder: Path, shown: Results) -> None:
    labels = {1: "Exploitability (%)", 2: "Distance from equilibrium (%)"}
    panels = [_self_play(env_id, *label) for label in labels.items() for env_id in SELF_PLAYED]
    with rc_context(STYLE):
        figure = draw_alone(exploitability_plot(shown, worst=True).panel, colours_for(shown))
        write_atomically(folder / "exploitability.png", encode(figure, "png"))
        write_atomically(folder / "self-play.png", encode(draw(Chart("", "", panels)), "png"))
