"""Demand like a real log's: contents appear all the time, and most are requested once.

It is the shot-noise model of Traverso et al. (2013), with a home user for each content. Other kinds
of traffic can be mixed in.
"""

import numpy as np
from pydantic import Field

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.demand.zipf import zipf
from cache_envs.settings import Settings

Columns = dict[str, IntArray]
DAY = 86_400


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
    steady: float = Field(0.0, ge=0, le=100)
    """Further requests for a fixed catalogue, over `requests`. So are `loops` and `scans`."""
    catalogue: int = Field(10_000, ge=1, le=10**6)
    zipf: float = Field(0.8, ge=0, le=20)
    """That catalogue's exponent."""
    loops: float = Field(0.0, ge=0, le=100)
    """These go round and round `run` contents."""
    scans: float = Field(0.0, ge=0, le=100)
    """These come in bursts of `run` new contents, each of which is read `passes` times."""
    run: int = Field(1000, ge=1, le=10**6)
    passes: int = Field(1, ge=1, le=100)
    echoes: float = Field(0.0, ge=0, le=1)
    """Chance that a request is made again, typically `echo_gap` requests later."""
    echo_gap: float = Field(3.0, gt=0, le=1e9)
    echo_spread: float = Field(0.0, ge=0, le=10)
    """Standard deviation of the logarithm of a factor on each gap."""
    echo_rounds: int = Field(1, ge=1, le=10)
    """How often an echo may have an echo of its own."""
    session: float = Field(1.0, ge=1, le=1e6)
    """Mean requests in a row by one user, who asks for nothing twice in them."""
    swing: float = Field(0.0, ge=0, lt=1)
    """If above 0, the log has times: a request per second, give or take this share over a day."""
    size_spread: float = Field(0.0, ge=0, le=3)
    """If above 0, it has sizes, whose logarithms have this standard deviation."""

    def _others(self, rng: np.random.Generator) -> list[tuple[IntArray, FloatArray]]:
        """The contents and times of the steady requests, the loops and the scans."""
        span = self.requests
        steady, loops, scans = (int(span * each) for each in (self.steady, self.loops, self.scans))
        skewed = rng.choice(self.catalogue, steady, p=zipf(self.catalogue, self.zipf))
        scan, within = np.divmod(np.arange(scans), self.run)
        begins = rng.uniform(0, span, scans // self.run + 1)
        return [
            (skewed, rng.uniform(0, span, steady)),
            (np.arange(loops) % self.run, np.linspace(0, span, loops)),
            (scan // self.passes * self.run + within, np.sort(begins)[scan] + 0.1 * within),
        ]

    def _finish(self, rng: np.random.Generator, content: IntArray, user: IntArray) -> Columns:
        if self.session > 1:
            lengths = rng.lognormal(np.log(self.session) - 0.5, 1, len(content))
            visit = np.searchsorted(lengths.cumsum(), np.arange(len(content)))
            kept = np.sort(np.unique(visit * (content.max() + 1) + content, return_index=True)[1])
            content, user = content[kept], rng.integers(self.users, size=visit[-1] + 1)[visit[kept]]
        columns: Columns = {"content": content, "user": user}
        if self.swing:
            load = 1 + self.swing * np.sin(np.arange(len(content) + DAY) * (2 * np.pi / DAY))
            columns["time"] = np.searchsorted(load.cumsum(), np.arange(len(content)))
        if self.size_spread:
            sizes = rng.lognormal(10, self.size_spread, content.max() + 1)
            columns["size"] = np.ceil(sizes).astype(np.int64)[content]
        return columns

    def draw(self, seed: int) -> Columns:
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
        for more, when in self._others(rng):
            content, times = np.append(content, more + content.max() + 1), np.append(times, when)
            users = np.append(users, rng.integers(self.users, size=len(more)))
        first = 0
        for _ in range(self.echo_rounds):
            again = first + np.flatnonzero(rng.random(len(times) - first) < self.echoes)
            gaps, first = rng.exponential(self.echo_gap, len(again)), len(times)
            if self.echo_spread:
                gaps *= rng.lognormal(0, self.echo_spread, len(again))
                gaps = (times[again] + gaps) % self.requests - times[again]
            times = np.append(times, times[again] + gaps)
            content, users = np.append(content, content[again]), np.append(users, users[again])
        order = times.argsort()
        return self._finish(rng, content[order], users[order])
