"""The certified equilibrium of one instance, beside the optimum and every rival."""

from collections.abc import Callable

from baselines.games.solution import Solution, sized
from baselines.games.stackelberg import rivals
from baselines.games.stackelberg.certificate import Judge
from baselines.games.stackelberg.instance import play, play_as_printed
from baselines.games.stackelberg.optimum import optimum
from cache_envs.arrays import BoolArray
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.model import MultiCellModel
from cache_envs.models.multi_cell.network import Network, draw_network

RIVALS: dict[str, Callable[[Network], BoolArray]] = {
    "smsa": lambda network: play_as_printed(network).placement,
    "depth-first-greedy": rivals.depth_first_greedy,
    "local-greedy-swapping": rivals.local_greedy_swapping,
    "random": rivals.random_caching,
}


def solver_bytes(config: MultiCellConfig) -> int:
    """Peak memory of `solve`."""
    return MultiCellModel.memory_bytes(config, 1)


@sized(solver_bytes, MultiCellModel.size_cure)
def solve(config: MultiCellConfig, key: int) -> Solution:
    """Solve the instance that the episode with this key draws."""
    network = draw_network(config, key)
    judge, (placement, history, settled) = Judge(network), play(network)
    swaps, replacements = judge.improving_swaps(placement), judge.improving_replacements(placement)
    metrics = judge.figures(placement)._asdict()
    metrics |= {"improving_swaps": swaps, "improving_replacements": replacements}
    metrics["improving_swaps_between_cells"] = judge.improving_swaps(placement, between_cells=True)
    if best := optimum(network, config.optimum_seconds):
        metrics["optimal_cost"] = least = judge.figures(best.placement).cost
        if least > 0:
            metrics["price_of_anarchy"] = metrics["cost"] / least
            for name, rival in RIVALS.items():
                gap = judge.figures(rival(network)).cost / least - 1
                metrics[f"{name.replace('-', '_')}_gap"] = gap
    moves = swaps + replacements * config.refill
    return Solution(
        strategy=placement.astype(int),
        converged=settled and moves == 0,
        exploitability=float(moves),
        certificate="improving swaps within a cell" + ", and replacements" * config.refill,
        history=history,
        residual="leader's cost",
        metrics={name: float(value) for name, value in metrics.items()},
    )
