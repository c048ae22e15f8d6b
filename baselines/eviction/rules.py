"""The rules as a comparison runs them, and the simplest of them as policies."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.eviction import replay
from baselines.eviction.heaps import Heaps
from baselines.eviction.queues import new_queues
from baselines.policy import Policy, observation_rng
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.limits import check_memory
from cache_envs.models.request.config import RequestConfig
from cache_envs.models.request.ledger import new_ledger, slot_figures
from cache_envs.models.request.stream import Stream
from cache_envs.settings import Settings


class _OldestRequest(Policy[RequestConfig, Settings]):
    """Admits every content, and evicts the first candidate with the highest `badness`."""

    def badness(self, observations: FloatArray) -> FloatArray:
        return np.zeros((len(observations), self.config.candidates + 1))

    def act(self, observations: FloatArray) -> IntArray:
        badness = np.where(self.layout.views(observations)["open"], self.badness(observations), -3)
        badness[:, 0] = -2
        return np.asarray(badness.argmax(axis=1))


class _OldestAdmission(_OldestRequest):
    def badness(self, observations: FloatArray) -> FloatArray:
        return np.asarray(self.layout.views(observations)["age"])


class _FewestUses(_OldestRequest):
    def badness(self, observations: FloatArray) -> FloatArray:
        return -np.asarray(self.layout.views(observations)["uses"])


class _Any(_OldestRequest):
    def badness(self, observations: FloatArray) -> FloatArray:
        return np.array(
            [observation_rng(o).random(self.config.candidates + 1) for o in observations]
        )


class _Decline(_OldestRequest):
    def act(self, observations: FloatArray) -> IntArray:
        return np.zeros(len(observations), np.int64)


class Rule:
    """Chooses over the whole cache, and so replays an episode beside the model."""

    number: ClassVar[int]
    knobs_type: ClassVar[type[Settings]] = Settings
    search: ClassVar[Mapping[str, Sequence[Any]]] = {}
    as_policy: ClassVar[type[Policy[Any, Any]] | None] = None
    """The same rule among the candidates, which is exact while they are the whole cache."""

    def __init__(self, config: RequestConfig, **knobs: Any) -> None:
        self.config, self.knobs = config, self.knobs_type(**knobs)

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        return dict(cls.search)

    def metrics(self, stream: Stream) -> FloatArray:
        """(slots, figures) for the first copy's episode."""
        config, cells = self.config, self.config.num_cells
        check_memory(28 * cells * stream.catalogue, "an eviction rule", "lower num_cells")
        queues = new_queues(config.capacities.astype(np.float64), stream.catalogue)
        held = cells, min(config.most_held, stream.catalogue)
        width = 2 ** int(16 * min(config.capacities.max() + 1, 2**24)).bit_length()
        foresees = self.number == replay.BELADY
        state = replay.State(
            queues,
            Heaps(np.zeros(held, np.int64), np.zeros((*held, 2))),
            sketches=np.zeros((cells, 4 * width * (self.number == replay.W_TINYLFU)), np.int8),
            next_use=replay.next_uses(stream, queues) if foresees else np.zeros((0, 0), np.int32),
            uses=np.zeros(len(queues.nodes) * (self.number == replay.GDSF), np.int32),
            inflation=np.zeros(cells),
            served=np.zeros((*stream.cells.shape[2:], 2)),
            chance=getattr(self.knobs, "q", 1.0),
            key=zlib.crc32(stream.airtime[0, 0].tobytes()),
        )
        replay.replay(self.number, state, stream, ledger := new_ledger(config, 1, stream.catalogue))
        return np.asarray(slot_figures(ledger)[0, stream.unscored :])


class Nothing(Rule):
    """Declines every content."""

    number, as_policy = replay.NONE, _Decline


class Lru(Rule):
    """Evicts what the cell's users requested longest ago."""

    number, as_policy = replay.LRU, _OldestRequest


class Fifo(Rule):
    """Evicts what it admitted longest ago."""

    number, as_policy = replay.FIFO, _OldestAdmission


class Lfu(Rule):
    """Evicts what has been requested least since it was admitted, and of those the stalest."""

    number, as_policy = replay.LFU, _FewestUses


class Random(Rule):
    """Evicts at random."""

    number, as_policy = replay.RANDOM, _Any


class Arc(Rule):
    """Adaptive replacement, between recency and frequency (Megiddo and Modha, 2003)."""

    number = replay.ARC


class Sieve(Rule):
    """One queue, and a hand that spares what has had a hit (Zhang et al., 2024)."""

    number = replay.SIEVE


class S3Fifo(Rule):
    """A small queue that soon drops newcomers, a main one, and ghosts (Yang et al., 2023)."""

    number = replay.S3_FIFO


class WTinyLfu(Rule):
    """A small window, behind which a sketch of frequencies admits (Einziger et al., 2017)."""

    number = replay.W_TINYLFU


class Gdsf(Rule):
    """Keeps the most requests for their size, with ageing (Cherkasova, 1998)."""

    number = replay.GDSF


class MultiLru(Rule):
    """multi-LRU-One: a hit refreshes the copy that served it (Giovanidis and Avranas, 2016)."""

    number = replay.MULTI_LRU


class QlruKnobs(Settings):
    q: float = Field(0.1, gt=0, le=1)
    """Chance that each cell in reach inserts a content that has missed."""


class QlruDelta(Rule):
    """Refreshes only a sole copy, and inserts by chance (Neglia et al., 2021, for hits)."""

    number, knobs_type = replay.QLRU_DELTA, QlruKnobs
    search: ClassVar[dict[str, Any]] = {"q": (0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)}


class Belady(Rule):
    """Drops what is next needed latest. It has the fewest misses in one cell with equal sizes."""

    number = replay.BELADY
