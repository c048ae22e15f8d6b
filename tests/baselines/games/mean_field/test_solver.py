import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from baselines.games.mean_field.certificate import certify, finite_gains, induced_overlap, judge
from baselines.games.mean_field.closed_form import static_download
from baselines.games.mean_field.game import discretise, popularity_chain
from baselines.games.mean_field.optimum import social_optimum
from baselines.games.mean_field.solver import MIXING, PATIENCE, find_flow
from cache_envs.models.mean_field.config import MeanFieldConfig

SMALL = MeanFieldConfig(horizon=8, popularity_points=7, storage_points=21, download_levels=21)


def static(coupling, **settings):
    return MeanFieldConfig(popularity_noise=0, rate=5, similar_contents=19 / coupling, **settings)


@pytest.mark.parametrize(("coupling", "download"), [(0.05, 0.4615), (2, 0.2308)])
def test_the_download_at_mid_period_is_that_of_proposition_1(coupling, download):
    config = static(coupling, horizon=100, download_levels=401)
    game = discretise(config, 0.4)
    flow = find_flow(game, 1e-5)
    assert static_download(config, 0.4, 0.5) == pytest.approx(download, abs=5e-5)
    assert flow.mean_download[50] == pytest.approx(download, abs=1e-3)
    assert np.gradient(flow.value[50, 0], game.free)[60] == pytest.approx(1 - 0.1 * 0.5)


@pytest.mark.parametrize("coupling", [0.05, 2])
def test_the_error_against_the_closed_form_falls_as_the_grid_is_refined(coupling):
    errors = []
    for steps in (4, 16, 64):
        points = 4 * steps + 1
        config = static(coupling, horizon=steps, storage_points=points, download_levels=points)
        exact = static_download(config, 0.4, np.arange(steps) / steps)
        errors.append(np.abs(find_flow(discretise(config, 0.4), 1e-5).mean_download - exact).max())
    assert errors[0] > 3 * errors[1] > 9 * errors[2]


def test_without_the_final_charge_no_cell_ever_downloads():
    assert not find_flow(discretise(SMALL.replace(unused_price=0), 0.9)).download().any()


def test_the_popularity_chain_has_the_variance_of_its_process():
    offsets, law = popularity_chain(MeanFieldConfig())
    final = np.linalg.matrix_power(law, 20)[10]
    assert final @ offsets**2 == pytest.approx(0.01 * (1 - np.exp(-2)) / 2, rel=0.01)


@given(
    mean=st.floats(0.01, 1),
    config=st.builds(
        SMALL.replace,
        similar_contents=st.floats(4, 400),
        unused_price=st.floats(0, 5),
        storage_price=st.floats(0, 1),
        storage=st.floats(0.5, 2),
        backhaul=st.floats(0.5, 2),
        initial_free=st.floats(0, 1),
        popularity_noise=st.sampled_from([0, 0.1, 0.3]),
    ),
)
def test_the_certificate_confirms_the_solver_on_random_games(mean, config):
    game = discretise(config, mean)
    flow = find_flow(game)
    verdict = certify(game, flow.policy())
    assert flow.converged
    assert verdict.accepted
    assert verdict.cost == pytest.approx(flow.cost)
    assert induced_overlap(game, flow.policy()) == pytest.approx(flow.overlap)
    assert flow.density.min() >= 0
    assert flow.density.sum(axis=(1, 2)) == pytest.approx(1)


def test_a_game_too_steep_for_damping_is_solved_by_continuation():
    game = discretise(SMALL.replace(download_levels=3, unused_price=3, initial_free=0.3), 0.5)
    flow = find_flow(game)
    assert len(flow.history) > PATIENCE
    assert flow.converged
    assert certify(game, flow.policy()).accepted


def test_the_certificate_agrees_with_brute_force():
    """Each action moves storage by whole grid points, so a plan is a sequence of actions."""
    grid = {"horizon": 4, "storage_points": 9, "download_levels": 3}
    start = {"initial_free": 0.5, "initial_free_std": 0, "discard_rate": 0, "backhaul": 1.25}
    game, overlap = discretise(static(1, **grid, **start), 0.8), np.array([0.9, 0.1, 2.0, 0.4])

    def cost(plan):
        free, total = 0.5, 0.0
        for p, shared in zip(plan, overlap, strict=True):
            total += (-np.log(1 - p / 1.25) * (1 + shared) / 4 + 0.1 * (1 - free)) / 4
            free = max(free - p / 4, 0)
        return total + free

    least = min(map(cost, itertools.product((0, 0.5, 1), repeat=4)))
    always_most = np.broadcast_to([0.0, 0.0, 1.0], (4, 1, 9, 3))
    assert judge(game, always_most, overlap) == pytest.approx(
        (cost([1] * 4), cost([1] * 4) - least)
    )


def test_the_certificate_rejects_what_is_no_equilibrium():
    game = discretise(SMALL, 0.4)
    ignoring_overlap = find_flow(game._replace(coupling=0.0)).policy()
    uniform = np.full_like(ignoring_overlap, 1 / 21)
    for policy in (ignoring_overlap, uniform, social_optimum(game).policy()):
        assert not certify(game, policy).accepted


def test_the_social_optimum_is_the_least_cost_of_a_common_download():
    game = discretise(static(2, storage_price=0, download_levels=201), 0.4)
    best = minimize_scalar(lambda p: -np.log(1 - p) * (1 + 2 * p) / 2 + 0.8 - p, bounds=(0, 0.9))
    optimum = social_optimum(game, 1e-4)
    assert optimum.cost == pytest.approx(best.fun, rel=MIXING)
    assert optimum.mean_download == pytest.approx(best.x, abs=5e-3)


def test_exploitability_among_n_cells_falls_as_n_grows():
    game, rng = discretise(SMALL.replace(download_levels=101), 0.3), np.random.default_rng(0)
    policy = find_flow(game, 1e-4, mixing=1e-6).policy()
    gains = [finite_gains(game, policy, cells, 30, rng).mean() for cells in (2, 10, 100)]
    assert gains[0] > 3 * gains[1] > 9 * gains[2] > 0
