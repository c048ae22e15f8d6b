"""The equilibrium and its rivals as policies for `MultiCellCaching-v0`."""

from abc import abstractmethod

from baselines.games.stackelberg import rivals
from baselines.games.stackelberg.instance import play, play_as_printed
from baselines.games.stackelberg.solver import Outcome
from baselines.games.stationary import Stationary
from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import Network
from cache_envs.settings import Settings


class Placer(Stationary[MultiCellConfig, Settings]):
    instance = ("popularity", "coverage")

    @abstractmethod
    def place(self, network: Network) -> BoolArray:
        """The (caches, contents) placement."""

    def placement(self, observation: FloatArray) -> BoolArray:
        seen = self.layout.views(observation)
        return self.place(Network(self.config, seen["popularity"], seen["coverage"] > 0.5))


def _settled(outcome: Outcome) -> BoolArray:
    if not outcome.settled:
        raise InputError(
            f"leader and follower have not settled after {len(outcome.history)} rounds; "
            "raise max_rounds"
        )
    return outcome.placement


class Stackelberg(Placer):
    """A frog-leaping leader and a swapping follower, in turn, until neither gains."""

    def place(self, network: Network) -> BoolArray:
        return _settled(play(network))


class PrintedSmsa(Placer):
    """The paper's algorithm alone: no refill, and swaps only along each cell's chain."""

    def place(self, network: Network) -> BoolArray:
        return _settled(play_as_printed(network))


class DepthFirstGreedy(Placer):
    """Caches fill once, leaves first, with what saves the network most delay."""

    def place(self, network: Network) -> BoolArray:
        return rivals.depth_first_greedy(network)


class LocalGreedySwapping(Placer):
    """Each cache trades one content at a time, for the users in its own range."""

    def place(self, network: Network) -> BoolArray:
        return rivals.local_greedy_swapping(network)


class RandomCaching(Placer):
    """Fills each cache at random once, and keeps it so."""

    def place(self, network: Network) -> BoolArray:
        return rivals.random_caching(network)
