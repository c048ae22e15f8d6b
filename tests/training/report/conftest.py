from types import SimpleNamespace

import pytest

import training

HOSTILE = {"<script>alert(1)</script>": "lfu", r"$x_1\no$": "lru", "=1+1": "none", "a&b%,c": "fifo"}


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """A comparison of policies with hostile names, and its folder."""
    out = tmp_path_factory.mktemp("report")
    results = training.evaluate(HOSTILE, episodes=3, out=out, horizon=10)
    return SimpleNamespace(out=out, results=results, names=list(HOSTILE))
