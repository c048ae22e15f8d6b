"""Sets the stock learners' results as a section of docs/results.md."""

from training.evaluation.exploitability import MEASURES
from training.evaluation.summary import Results
from training.manual.page import difference, share, table
from training.manual.stock import REWARDS, RUNS, Plain

SECTION = """\
## Stock learners

Unchanged Stable-Baselines3 algorithms on [a shortlist](learning.md), from random weights. A cost is
the mean of three training seeds, and the intervals are over episodes. A row in capitals is a plain
call on `MlpPolicy`, with its last weights. The others are [recipes](training.md#recipes), which
keep the best of five validations. `ppo-messages` acts in fractions. The three arguments of DQN are
`gamma=0`, `batch_size=128`, and a learning rate that falls from 0.001 to 0.

{main}

With 6 cells and 70 contents, where the scripted policies are tuned anew:

{nearby}

On `SmallCellWhole-v0`. The benchmark scores `lfu` 0 and `informed` 1, so `ppo-rows` would score
{score:.2f} on these episodes.

{whole}

On `SmallCellDaily-v0`, where `primal-dual` and `greedy` look at one slot and `lookahead` fetches
ahead. `dqn-rows` is paid savings, and `ppo-rows` marginal contributions over about twelve slots.

{daily}

### What each cell is paid

The recipe `ppo-rows`, with its last weights, under each `player_reward`. The cells hold whole
contents, while `nash`, `primal-dual` and the selfish responder may hold fractions. "Won back" is
the share of the gap from `nash` to `primal-dual` that a row closes.
[Exploitability](#exploitability) is in a cell's own cost, whatever it was paid.

{rewards}
"""
NAMES = {
    "ppo-8": "PPO, every default, 8 copies",
    "ppo-1": "PPO, every default, 1 copy",
    "ppo-nearby": "PPO, every default, 8 copies",
    "dqn": "DQN, three arguments",
    "random swaps": "A random action",
    "first swap": "Always action 1",
    "untrained": "PPO, untrained",
}


def _cells(label: str, result: Results) -> tuple[str, ...]:
    run = RUNS.get(label)
    name = label if run is None or isinstance(run, Plain) or run.paid else run.recipe
    seeds = ", ".join(f"{cost:.4f}" for cost in result.get("seed_costs", ()))
    return NAMES.get(label, f"`{name}`"), f"{result['cost']:.4f}", seeds


def ranking(results: Results, rivals: tuple[str, ...]) -> str:
    rows = [
        (*_cells(label, result), *(difference(results, label, rival) for rival in rivals))
        for label, result in sorted(results.items(), key=lambda item: item[1]["cost"])
    ]
    return table(("Policy", "Cost", "By seed", *(f"Against `{n}`" for n in rivals)), rows)


def _closed(results: Results, label: str, start: str, end: str) -> float:
    """The share of the way from one policy's cost to another's."""
    cost, first, last = (results[each]["cost"] for each in (label, start, end))
    return float((first - cost) / (first - last))


def _rewards(results: Results) -> str:
    rows = [
        (
            *_cells(label, result),
            difference(results, label, "nash"),
            f"{_closed(results, label, 'nash', 'primal-dual'):.0%}" if label in REWARDS else "",
            *(share(result[key], *result[f"{key}_ci"]) for key in MEASURES),
        )
        for label, result in results.items()
    ]
    headings = "Reward or policy", "Cost", "By seed", "Against `nash`", "Won back"
    return table((*headings, "Exploitability, mean cell", "Worst cell"), rows)


def stock_section(found: dict[str, Results]) -> str:
    return SECTION.format(
        **{
            where: ranking(found[where], ("lfu", "nash", "greedy"))
            for where in ("main", "nearby", "whole")
        },
        score=_closed(found["whole"], "whole-ppo-rows", "lfu", "informed"),
        daily=ranking(found["daily"], ("lfu", "greedy", "primal-dual")),
        rewards=_rewards(found["rewards"]),
    )
