import pickle

import gymnasium as gym
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backend_bases import CloseEvent, FigureManagerBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import cache_envs
from cache_envs.model import COST_TERMS
from cache_envs.registry import MAIN_ENV
from cache_envs.views import viewer
from cache_envs.views.picture import compose, picture, share_limits
from tests.cache_envs.driving import MODELS


def play(env, steps, seed=0):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return [env.step(env.action_space.sample()) for _ in range(steps)]


@pytest.mark.parametrize("env_id", [*MODELS, "SmallCellCommute-v0"])
def test_pictures_follow_the_episode_and_change_no_result(env_id):
    plain, drawn = gym.make(env_id), gym.make(env_id, render_mode="rgb_array")
    for env in (plain, drawn):
        env.reset(seed=3)
    first = drawn.render()
    for _ in range(2):
        action = plain.action_space.sample()
        np.testing.assert_equal(drawn.step(action), plain.step(action))
    last = drawn.render()
    assert (last.dtype, last.shape[2], last.shape) == (np.uint8, 3, first.shape)
    assert (first != last).any()
    assert plain.episodes.viewer is None


@pytest.mark.parametrize("kept", [3, 500])
def test_the_cost_curves_are_the_latest_infos_of_this_episode(kept, monkeypatch):
    monkeypatch.setattr(viewer, "KEPT_STEPS", kept)
    env = gym.make(MAIN_ENV, render_mode="rgb_array")
    play(env, 7, seed=1)
    steps = play(env, 5)[-kept:]
    lines = compose(env.episodes.scene(0)).axes[-1].lines
    expected = [[step[4][term] for step in steps] for term in COST_TERMS]
    expected.append([-step[1] for step in steps])
    np.testing.assert_allclose([line.get_ydata() for line in lines], expected)
    assert list(lines[0].get_xdata()) == [1, 2, 3, 4, 5][-kept:]


def test_a_title_is_text_and_a_long_one_stops_short_of_the_summary():
    env = gym.make(MAIN_ENV, render_mode="rgb_array")
    env.reset(seed=0)
    scene = env.episodes.scene(0)
    assert (picture(scene._replace(title=r"$\nonsense{$")) != env.render()).any()
    summary, title = compose(scene._replace(title="runs/" * 40 + "mine")).subfigs[0].texts
    assert title.get_text().endswith("mine")
    assert title.get_window_extent().x1 < summary.get_window_extent().x0


def test_shared_limits_span_both_and_keep_their_direction():
    figures = Figure(), Figure()
    figures[0].subplots().set(xlim=(0, 2), ylim=(5, 0))
    figures[1].subplots().set(xlim=(-1, 1), ylim=(9, 1))
    share_limits(figures)
    assert [figure.axes[0].axis() for figure in figures] == [(-1, 2, 9, 0)] * 2


@pytest.fixture
def no_display():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def display(no_display, monkeypatch):
    """The Agg backend, passing for one with windows."""
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "headless")
    monkeypatch.setattr(FigureManagerBase, "show", lambda self: None)


def test_without_a_display_human_mode_warns_once_and_runs_on(no_display):
    with pytest.warns(UserWarning, match="no display.*rgb_array") as caught:
        play(gym.make(MAIN_ENV, render_mode="human"), 3)
    assert len(caught) == 1
    assert not pyplot.get_fignums()


def test_the_window_shows_each_step_until_it_is_closed(display):
    human, drawn = (gym.make(MAIN_ENV, render_mode=mode) for mode in ("human", "rgb_array"))
    for env in (human, drawn):
        play(env, 1)
    figure, expected = pyplot.gcf(), drawn.render()
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), expected)
    assert pickle.loads(pickle.dumps(human)).render_mode == "human"
    figure.canvas.callbacks.process("close_event", CloseEvent("close_event", figure.canvas))
    human.step(human.action_space.sample())
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda **mode: gym.make(MAIN_ENV, **mode),
        lambda **mode: gym.make_vec(MAIN_ENV, 2, **mode),
        lambda **mode: cache_envs.sb3_env(MAIN_ENV, 2, **mode),
        cache_envs.parallel_env,
        cache_envs.sb3_players_env,
    ],
)
def test_every_view_opens_one_window_and_closes_it(make, display):
    env = make(render_mode="human")
    env.reset()
    assert env.render() is None
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert not pyplot.get_fignums()
