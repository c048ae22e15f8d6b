"""Demand like a real log's: contents appear all the time, and most are requested once.

It is the shot-noise model of Traverso et al. (2013), with a home user for each content.
"""

import numpy as np
from pydantic import Field

from cache_envs.arrays import IntArray
from cache_envs.settings import Settings


class MadeUpLog(Settings):
    """Time is counted in requests."""

    requests: int = Field(200_000, ge=100, le=10**7)
    """About how many the log holds."""
    users: int = Field(32, ge=1, le=10**6)
    tail: float = Field(1.2, gt=0.1, le=10)
    """A content gets n requests or more with chance n^-tail."""
    most: int = Field(1000, ge=1, le=10**6)
    """The most requests for one content."""
    life: float = Field(2000.0, gt=0, le=1e9)
    """The median, over contents, of the mean time from a content's birth to a request for it."""
    life_spread: float = Field(1.5, ge=0, le=10)
    """Standard deviation of the logarithm of the contents' lives."""
    locality: float = Field(0.3, ge=0, le=1)
    """Chance that a request comes from its content's home user, and not from any user."""

    def draw(self, seed: int) -> dict[str, IntArray]:
        """The columns of the log, in order of time."""
        rng = np.random.default_rng(seed)
        volumes = np.minimum(rng.pareto(self.tail, self.requests) + 1, self.most).astype(np.int64)
        count = int(np.searchsorted(volumes.cumsum(), self.requests)) + 1
        content = np.repeat(np.arange(count), volumes[:count])
        births = rng.uniform(0, self.requests, count)
        lives = rng.lognormal(np.log(self.life), self.life_spread, count)
        # Time wraps round, so that the log's start is like its middle.
        times = (births[content] + rng.exponential(lives[content])) % self.requests
        homes, anyone = (
            rng.integers(self.users, size=count),
            rng.integers(self.users, size=len(times)),
        )
        users = np.where(rng.random(len(times)) < self.locality, homes[content], anyone)
        order = times.argsort()
        return {"content": content[order], "user": users[order]}
