"""The projection onto a cache's capacity, against a general solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

from cache_envs.models.small_cell.cost.projection import find_level, project

cases = given(seed=st.integers(0, 999), contents=st.integers(1, 12), room=st.floats(0.001, 8))


def nearest(scores, sizes, room, weights, free=1.0, penalty=0.0):
    """A fraction is a free part and a part above it that pays the penalty."""
    count, free = len(scores), np.broadcast_to(free, len(scores))

    def loss(parts):
        away = parts[:count] + parts[count:] - scores
        gradient = np.append(weights * away, weights * (away + penalty))
        return weights @ (away**2 / 2 + penalty * parts[count:]), gradient

    solved = minimize(
        loss,
        np.zeros(2 * count),
        jac=True,
        method="SLSQP",
        bounds=[(0, most) for most in (*free, *(1 - free))],
        constraints=LinearConstraint(np.tile(sizes, 2), ub=room),
        tol=1e-13,
        options={"maxiter": 500},
    )
    return solved.x[:count] + solved.x[count:]


@pytest.mark.parametrize(("top", "spread", "kind"), [(None, 1, np.float32), (1.0, 3, float)])
@cases
def test_the_euclidean_projection(top, spread, kind, seed, contents, room):
    draw = np.random.default_rng(seed)
    scores, sizes = 0.5 + spread * (draw.random(contents) - 0.5), draw.lognormal(0, 0.7, contents)
    project(point := scores.astype(kind), sizes.astype(kind), room, True, top, None)
    assert point == pytest.approx(nearest(scores, sizes, room, np.ones(contents)), abs=1e-5)


@cases
def test_the_projection_by_size_with_a_penalty_on_growth(seed, contents, room):
    draw = np.random.default_rng(seed)
    scores, sizes = draw.uniform(-1, 3, contents), draw.lognormal(0, 0.7, contents)
    free, penalty = draw.uniform(-0.5, 1.5, contents).clip(0, 1), draw.random()
    project(point := scores.copy(), sizes, room, None, 1.0, (free, np.full(len(free), penalty)))
    assert point == pytest.approx(nearest(scores, sizes, room, sizes, free, penalty), abs=1e-5)


def test_the_level_is_found_across_a_stretch_on_which_no_fraction_moves():
    """From 1 to 4 the first is full and the second empty, and at 4.5 the first is half full."""
    assert find_level(np.array([5.0, 1.0]), np.ones(2), 0.5, None, 1.0, None) == 4.5
