import numpy as np
import pytest
import torch
from scipy.optimize import minimize

from zoo.networks.projection import PenalisedProjection, Projection


def test_a_case_worked_by_hand():
    """At level 0.2, the two free scores give 0.7 and 0.2, and the third pays 0.3 to give 0.1."""
    scores, at_hand = torch.tensor([0.9, 0.4, 0.6, 0.1], requires_grad=True), torch.ones(4)
    at_hand[2] = 0
    held = PenalisedProjection(at_hand, torch.ones(4), torch.ones(1)).fit(scores, 0.3)
    assert held.tolist() == pytest.approx([0.7, 0.2, 0.1, 0], abs=1e-6)
    held[0].backward()
    assert scores.grad.tolist() == pytest.approx([2 / 3, -1 / 3, -1 / 3, 0], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_it_gives_the_nearest_fractions_that_fit(seed):
    rng = np.random.default_rng(seed)
    scores, most, sizes = rng.normal(0.5, 1, 9), rng.uniform(0.2, 1, 9), rng.lognormal(0, 0.5, 9)
    capacity = rng.uniform(0.5, 4, 1)
    nearest = minimize(
        lambda x: sizes @ (x - scores) ** 2,
        np.zeros(9),
        bounds=np.c_[np.zeros(9), most],
        constraints={"type": "ineq", "fun": lambda x: capacity - sizes @ x},
        tol=1e-12,
    )
    found, _ = Projection(*map(torch.tensor, (most, sizes, capacity)))(torch.tensor(scores))
    np.testing.assert_allclose(found, nearest.x, atol=1e-5)


def test_in_a_cache_of_whole_contents_the_weakest_gives_way():
    most = torch.tensor([1.0, 0.5, 0.5, 1.0], requires_grad=True)
    held, _ = Projection(most, torch.ones(4), torch.tensor([2.0]))(torch.tensor([3, 4, 5, 0.5]))
    assert held.tolist() == pytest.approx([1, 0.5, 0.5, 0], abs=1e-6)
    assert torch.autograd.grad(held[0], most)[0].tolist() == pytest.approx([0, -1, -1, 0])
